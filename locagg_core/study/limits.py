"""How large a study may be."""

from collections.abc import Sequence

import psutil

from ..errors import InputError

MAX_SUBJECTS = 10_000
MAX_CHANNELS = 1_024
MAX_SAMPLES = 16_384
MAX_FILES = 200_000
MAX_UPLOAD_BYTES = 2 * 10**9
MAX_UNPACKED_BYTES = 50 * 10**9
MAX_TABLE_BYTES = 100 * 10**6


class TooLarge(InputError):
    """A limit is passed. Reading stops at once, since other files will not mend it."""


def size_text(n_bytes: float) -> str:
    """Return a size in MB or GB."""
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:,.0f} MB"


def require_shape(what: str, shape: Sequence[int]) -> None:
    """Refuse more people, channels or samples, in that order, than the limits allow."""
    limits = (
        (MAX_SUBJECTS, "people", "Split the study."),
        (MAX_CHANNELS, "channels", "Export fewer channels."),
        (MAX_SAMPLES, "samples per waveform", "Resample, or choose a shorter window."),
    )
    for n, (most, things, remedy) in zip(shape, limits, strict=True):
        if n > most:
            raise TooLarge(f"{what} has {n:,} {things}, and the limit is {most:,}. {remedy}")


def require_memory(what: str, n_bytes: float) -> None:
    """Refuse work that would not fit into the memory that is free now."""
    free = psutil.virtual_memory().available
    if n_bytes > free:
        raise TooLarge(
            f"{what} needs about {size_text(n_bytes)} of memory, and {size_text(free)} is free. "
            "Use fewer samples or people, close other programs, or use a larger computer."
        )
