"""The markers on trigger channels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...messages import Option
from ...wording import listing
from ..electrodes.names import key
from ..errors import FileError
from .recording import Continuous, Event

_MOSTLY = 0.8  # of the time, which a line that carries pulses spends at rest
_TRIGGER = re.compile(
    r"(eeg|pol)?(status|trig(ger)?s?|trg|mark(er)?s?|mrk|events?|evt|sti(m|mulus)?|ttl|din"
    r"|digital(in(put)?)?)(channel|chan|ch|code|id|value|valueint|hardware|marker|in)?[0-9]*"
)
_STRETCH = 2**16  # samples


def is_trigger(label: str, named: str | None = None) -> bool:
    """Say whether a channel is the one ``named``, or else has a trigger's everyday name."""
    if named:
        return key(label) == key(named)
    return bool(_TRIGGER.fullmatch(re.sub(r"[\W_]", "", label.casefold())))


def no_such_channel(path: Path, named: str, labels: Sequence[str]) -> FileError:
    """Return the error for a file that lacks the marker channel that the user named."""
    return FileError(
        path.name,
        f'has no channel "{named}" to take markers from (it has {listing(labels[::-1], 12)}). '
        "Choose another",
        Option("marker_channel"),
        ".",
        code="no_marker_channel",
    )


def with_trigger_channels(recording: Continuous, named: str | None, path: Path) -> Continuous:
    """Add the markers on trigger channels, unless the format's own reader has done so."""
    if recording.triggers_read:
        return recording
    labels = recording.channels.labels
    rows = [row for row, label in enumerate(labels) if is_trigger(label, named)]
    if named and not rows:
        raise no_such_channel(path, named, labels)
    if not rows:
        return replace(recording, events=merged(recording.events))
    n = recording.n_samples
    pieces = [recording.read(at, min(at + _STRETCH, n))[rows] for at in range(0, n, _STRETCH)]
    lines = {labels[row]: line for row, line in zip(rows, np.hstack(pieces), strict=True)}
    types = list(recording.channels.types or ["eeg"] * len(labels))
    for row in rows:
        types[row] = "stim"
    channels = replace(recording.channels, types=types)
    return replace(recording, channels=channels, events=with_pulses(recording.events, lines, n))


def merged(events: Iterable[Event]) -> list[Event]:
    """Return as one event what is marked again in each sample that it lasts, as by EGI."""
    kept: list[Event] = []
    latest: dict[str, int] = {}
    for event in sorted(events, key=lambda event: event.start):
        i = latest.get(event.name)
        if i is not None and event.length <= 1 and not event.is_break:
            first = kept[i]
            if first.stop == event.start:
                kept[i] = replace(first, length=event.stop - first.start)
                continue
        latest[event.name] = len(kept)
        kept.append(event)
    return kept


def with_pulses(
    annotations: Iterable[Event], lines: Mapping[str, Floats], n_samples: int
) -> list[Event]:
    """Add the pulses that are not annotated already. Each line spans ``n_samples``, at any rate."""
    events = merged(annotations)
    annotated = {event.start for event in events if not event.is_artefact}
    for name, values in lines.items():
        ratio = n_samples / len(values)
        for code, at, length in _pulses(_codes(values)):
            if (start := round(at * ratio)) not in annotated:
                label = f"{name}/{code}" if len(lines) > 1 else str(code)
                events.append(Event(label, start, round(length * ratio)))
    return events


def carries_pulses(values: Floats) -> bool:
    """Say whether a stretch of a channel rests at one value, and leaves it again and again."""
    at_rest = values == np.median(values)
    return bool(at_rest.mean() > _MOSTLY and np.count_nonzero(at_rest[:-1] & ~at_rest[1:]) > 2)


def _codes(values: Floats) -> Floats:
    """Return the codes on a line. A voltage gives 1 where it is on, and anything else gives 0."""
    values = np.nan_to_num(values)
    largest = np.abs(values).max()
    # Converters take codes for microvolts, and turn them into volts or back.
    if 0 < largest < 0.07:
        values = values * 1e6
    elif largest >= 1e6 and np.allclose(values / 1e6, np.round(values / 1e6), rtol=0, atol=1e-4):
        values = values / 1e6
    codes = values.round()
    if np.mean(np.diff(codes) == 0) > 0.5 and np.ptp(codes):
        return codes
    swing = np.abs(values - np.median(values))
    between = (swing > 0.25 * swing.max()) & (swing < 0.75 * swing.max())
    on = swing > 0.5 * swing.max()
    has_two_levels = between.sum() < 0.5 * on.sum()
    return np.asarray(on & has_two_levels, dtype=float)


def _pulses(values: Floats) -> list[tuple[int, int, int]]:
    """Return the code, the first sample and the length of each pulse."""
    codes = values.astype(np.int64) & 0xFFFF  # higher bits are status
    usual = int(np.bincount(codes).argmax())  # some amplifiers keep a few lines high
    # Where each code stays until the next, the commonest is a marker like any other.
    held = bool(usual & 0xFF) and np.mean(codes == usual) < _MOSTLY
    idle = int(np.bitwise_and.reduce(codes)) & 0xFF00 if held else usual
    starts = np.flatnonzero(np.diff(codes)) + 1
    lengths = np.diff(starts, append=len(codes))
    before, now, after = (codes[np.minimum(starts + i, len(codes) - 1)] ^ idle for i in (-1, 0, 1))
    # The bits of a port do not switch at once, and pulses that overlap end one by one.
    rising = (now != after) & (now & ~after == 0)
    returns_to_rest = 5 * np.count_nonzero(now == 0) > len(now)
    falling = (now & ~before == 0) & returns_to_rest
    real = (now != 0) & (codes[starts] != 0) & ~rising & ~falling
    return [
        (int(codes[at] & ~(idle & 0xFF00)), int(at), int(length))
        for at, length in zip(starts[real], lengths[real], strict=True)
    ]
