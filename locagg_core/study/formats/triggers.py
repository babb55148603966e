"""The markers on trigger channels."""

from collections.abc import Iterable, Mapping

import numpy as np

from ...arrays import Floats
from .recording import Event

_MOSTLY = 0.8  # of the time, which a line that carries pulses spends at rest


def with_pulses(
    annotations: Iterable[Event], lines: Mapping[str, Floats], n_samples: int
) -> list[Event]:
    """Add the pulses that are not annotated already. Each line spans ``n_samples``, at any rate."""
    events = list(annotations)
    annotated = {event.start for event in events if not event.is_artefact}
    return events + [
        Event(f"{name}/{code}" if len(lines) > 1 else str(code), start)
        for name, values in lines.items()
        for code, at in _pulses(values)
        if (start := round(at * n_samples / len(values))) not in annotated
    ]


def _pulses(values: Floats) -> list[tuple[int, int]]:
    """Return the code and the first sample of each pulse."""
    codes = np.nan_to_num(values).round().astype(np.int64) & 0xFFFF  # higher bits are status
    usual = int(np.bincount(codes).argmax())  # some amplifiers keep a few lines high
    # Where each code stays until the next, the commonest is a marker like any other.
    held = bool(usual & 0xFF) and np.mean(codes == usual) < _MOSTLY
    idle = int(np.bitwise_and.reduce(codes)) & 0xFF00 if held else usual
    starts = np.flatnonzero(np.diff(codes)) + 1
    before, now, after = (codes[np.minimum(starts + i, len(codes) - 1)] ^ idle for i in (-1, 0, 1))
    # The bits of a port do not switch at once, and pulses that overlap end one by one.
    rising = (now != after) & (now & ~after == 0)
    returns_to_rest = 5 * np.count_nonzero(now == 0) > len(now)
    falling = (now & ~before == 0) & returns_to_rest
    starts = starts[(now != 0) & (codes[starts] != 0) & ~rising & ~falling]
    return [(int(codes[i] & ~(idle & 0xFF00)), int(i)) for i in starts]
