"""The two formats that end in ``.cnt``: Neuroscan's and ANT Neuro's."""

import struct
from pathlib import Path

import mne
import numpy as np

from ....messages import Option
from ...errors import FileError, NeedsChoice
from ...files.fence import FileAccess
from ..given import Given
from ..mne_files import from_raw, needing_packages, require_marker_channel
from ..recording import Recording, cut_off

# Neuroscan's header: its size, that of each channel's entry, and where three numbers lie.
_HEADER, _ENTRY = 900, 75
_N_CHANNELS, _N_SAMPLES, _EVENT_TABLE = 370, 864, 886
_LARGE = 2e9  # bytes, beyond which the place of the event table overflows


def read_cnt(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read a continuous recording of either maker."""
    with path.open("rb") as file:
        header = file.read(_HEADER)
    if header.startswith((b"RIFF", b"RF64")):
        raw = _ant(path, header, access)
    else:
        bits = _sample_bits(path, header, given)
        # Where the header's count of samples disagrees with the data, it is the count that errs.
        count_again = path.stat().st_size < _LARGE
        raw = mne.io.read_raw_cnt(
            path, data_format=f"int{bits}", recompute_n_samples=count_again, verbose="error"
        )
    require_marker_channel(raw, given, path)
    return [from_raw(raw, given.marker_channel)]


def _ant(path: Path, header: bytes, access: FileAccess) -> mne.io.BaseRaw:
    for suffix in (".evt", ".seg", ".trg"):  # its library opens these itself
        access.admit(path.with_suffix(suffix))
    with needing_packages(path, "ANT Neuro's format"):
        import antio  # noqa: F401 (MNE would ask for it in words of its own)
    if b"eeph" not in header and not _has_chunk(path, b"eeph"):
        raise cut_off(path, "it begins as an ANT Neuro file, but has no header")
    return mne.io.read_raw_ant(path, verbose="error")


def _has_chunk(path: Path, name: bytes) -> bool:
    """Look for a chunk near the end, where ANT's recorder writes the header when it stops."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 2**24))
        return name in file.read()


def _sample_bits(path: Path, header: bytes, given: Given) -> int:
    """Return the width of a sample, which the format does not state."""
    if len(header) < _HEADER:
        raise cut_off(path, "it ends within its header")
    (n_channels,) = struct.unpack_from("<H", header, _N_CHANNELS)
    (n_samples,) = struct.unpack_from("<i", header, _N_SAMPLES)
    (end,) = struct.unpack_from("<i", header, _EVENT_TABLE)
    n_bytes, size = end - _HEADER - _ENTRY * n_channels, path.stat().st_size
    if size < _LARGE:
        if not n_channels or n_bytes <= 0 or n_bytes % (2 * n_channels):
            cause = "is neither a Neuroscan nor an ANT Neuro recording. Export it again, as EDF."
            raise FileError(path.name, cause, code="wrong_format")
        if end > size:
            raise cut_off(path, f"it holds {size:,} of over {end:,} bytes")
        if n_bytes in (2 * n_channels * n_samples, 4 * n_channels * n_samples):
            return int(8 * n_bytes // (n_channels * n_samples))
        if n_bytes % (4 * n_channels):
            return 16
    if given.sample_bits == 16 and _looks_wide(path, _HEADER + _ENTRY * n_channels):
        cause = "has samples of 32 bits: read as 16, every other value is empty. Choose 32"
        raise FileError(path.name, cause, Option("sample_bits"), ".", code="inconsistent")
    if given.sample_bits:
        return given.sample_bits
    text = (
        f"{path.name} is a Neuroscan file that does not show whether its samples have 16 or 32 "
        "bits. Say which"
    )
    hint = ". SynAmps2 and NuAmps record 32, and older amplifiers 16."
    raise NeedsChoice((text, Option("sample_bits"), hint), "sample_bits", ["16", "32"])


def _looks_wide(path: Path, start: int) -> bool:
    """Say whether the first samples are plainly small numbers in 32 bits."""
    values = np.fromfile(path, "<i4", count=2**16, offset=start)
    values = values[values != 0]
    return bool(values.size and np.mean(np.abs(values) < 2**15) > 0.9)
