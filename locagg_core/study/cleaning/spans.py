"""Stretches of a recording, as pairs of a first sample and the one after the last."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..formats.recording import Continuous, Event, Segments

Span: TypeAlias = tuple[int, int]


def runs(mask: Bools, shortest: int = 1) -> list[Span]:
    """Return where ``mask`` is true for at least ``shortest`` samples on end."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    long = changes[changes[:, 1] - changes[:, 0] >= shortest]
    return [(int(start), int(stop)) for start, stop in long]


def mask_of(spans: Iterable[Span], n_samples: int) -> Bools:
    """Return whether each sample lies in one of the spans."""
    mask = np.zeros(n_samples, bool)
    for start, stop in spans:
        mask[max(start, 0) : max(stop, 0)] = True
    return mask


def marked(recording: Continuous) -> Bools:
    """Return whether each sample is marked as bad or dead."""
    spans = ((event.start, event.stop) for event in recording.events if event.is_artefact)
    return mask_of(spans, recording.n_samples)


def touches(mask: Bools, starts: Ints, length: int) -> Bools:
    """Return whether ``mask`` is true anywhere in each of the windows."""
    return np.array([mask[start : start + length].any() for start in starts], bool)


def end_to_end(trials: Segments, sfreq: float) -> Continuous:
    """Return the trials as one recording, with a break between each two."""
    length, n_trials = len(trials.times), len(trials.conditions)

    def read(start: int, stop: int) -> Floats:
        first, last = start // length, (stop - 1) // length
        data = np.hstack([trials.read(i) for i in range(first, last + 1)])
        return data[:, start - first * length : stop - first * length]

    breaks = [Event("boundary", i * length) for i in range(1, n_trials)]
    breaks += [Event("bad", i * length, length) for i in sorted(trials.left_out)]
    return Continuous(
        read=read, sfreq=sfreq, n_samples=n_trials * length, events=breaks, **trials.common()
    )
