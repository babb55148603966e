"""Averaging trials into a waveform or a spectrum."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.signal import periodogram

from ...arrays import Floats
from ...data.axis import is_even
from ...data.notes import Note
from ...data.recipe import Recipe
from ...messages import Option
from ..electrodes.names import is_bipolar, standard_among
from ..errors import RecordingError
from ..formats.recording import Continuous, Recording, Segments
from ..interpolation import resample
from .conditions import DEFAULT_EPOCH, Absent, conditions_of
from .trials import band_pass, cut, unbroken
from .window import within

_WELCH = 2.0  # s, which gives steps of 0.5 Hz
_SHORTEST = 0.5  # s


@dataclass(frozen=True, eq=False)
class Mean:
    """An average, shape (n_channels, len(times)). ``n_trials`` is 0 if unknown."""

    data: Floats
    times: Floats
    n_trials: int


def sfreq_of(recording: Recording) -> float:
    """Return the sampling rate in Hz."""
    if isinstance(recording, Continuous):
        return recording.sfreq
    if len(recording.times) < 2 or not is_even(recording.times):
        raise RecordingError(
            "has unevenly spaced samples, which cannot be filtered or made a spectrum.",
            code="uneven_samples",
        )
    return (len(recording.times) - 1) / float(np.ptp(recording.times))


def evoked(recording: Continuous, recipe: Recipe, chosen: set[str], notes: list[Note]) -> Mean:
    """Return the mean of the trials around the ``chosen`` markers."""
    limits = (*(recipe.window or DEFAULT_EPOCH), *(recipe.baseline or ()))
    first, last = (round(limit(limits) * recording.sfreq) for limit in (min, max))
    starts = {event.start + first for event in recording.events if event.name in chosen}
    trials = cut(recording, starts, last - first + 1, recipe)
    data, n = _average(_clean(trials, recording, recipe, notes), notes)
    return Mean(data, np.arange(first, last + 1) / recording.sfreq, n)


def segment_mean(recording: Segments, recipe: Recipe, chosen: set[str], notes: list[Note]) -> Mean:
    """Return the mean of the trials or averages of the ``chosen`` conditions."""
    rows = [i for i, name in enumerate(conditions_of(recording)) if name in chosen]
    filtered = recipe.highpass or recipe.lowpass
    sfreq = sfreq_of(recording) if filtered else 1.0
    if recording.n_trials is None and recipe.reject:
        limits = (*recipe.window, *(recipe.baseline or ())) if recipe.window else recording.times
        span = within(recording.times, (min(limits), max(limits)), "window")
        trials = (band_pass(recording.read(i), sfreq, recipe) for i in rows)
        data, n = _average(_clean(trials, recording, recipe, notes, span), notes)
        return Mean(data, recording.times, n)
    if recording.n_trials is None:
        data, n = _average(map(recording.read, rows), notes)
    else:
        rows = _filled(recording, recording.n_trials, rows)
        counts = [int(recording.n_trials[i]) for i in rows]
        weights, n = (counts, sum(counts)) if all(counts) else (None, 0)
        averages = [recording.read(i) for i in rows]
        data = averages[0] if len(rows) == 1 else np.average(averages, axis=0, weights=weights)
        if recipe.reject:
            notes.append(Note("warning", "The file holds averages, so no trial could be rejected."))
    return Mean(band_pass(data, sfreq, recipe), recording.times, n)


def _filled(recording: Segments, n_trials: Sequence[int], rows: list[int]) -> list[int]:
    """Leave out the averages of no trial, which ERPLAB saves as zeros and MNE as NaN."""
    if not any(n_trials):  # the file does not count them
        return rows
    if filled := [i for i in rows if n_trials[i] or np.nan_to_num(recording.read(i)).any()]:
        return filled
    raise Absent(
        f'has no trial in "{recording.conditions[rows[0]]}". Choose another condition',
        Option("condition"),
        code="empty_average",
        or_leave_out="this person",
    )


def spectrum(
    recording: Recording, recipe: Recipe, chosen: set[str] | None, notes: list[Note]
) -> Mean:
    """Return Welch's estimate from Hann windows of 2 s that overlap by half, as log10."""
    sfreq = sfreq_of(recording)
    edges = unbroken(recording) if isinstance(recording, Continuous) else [0, len(recording.times)]
    available = int(np.diff(edges).max())
    n_fft = round(_WELCH * sfreq)
    length = min(n_fft, available)
    if length < _SHORTEST * sfreq:
        raise RecordingError(
            f"lasts {available / sfreq:.2f} s at a stretch, which is too short for a "
            f"spectrum: that needs {_SHORTEST} s at the very least. Export a longer one.",
            code="too_short",
        )
    if length < 0.95 * n_fft:
        notes.append(
            Note("warning", "The data last under 2 s at a time, which blurs the spectrum.")
        )
    windows = _clean(_windows(recording, recipe, chosen, length), recording, recipe, notes)
    power, n = _average((periodogram(w, sfreq, "hann", n_fft)[1] for w in windows), notes)
    freqs = np.arange(int(sfreq / 2 * _WELCH) + 1) / _WELCH
    power = resample(power, np.fft.rfftfreq(n_fft, 1 / sfreq), freqs, band_limited=False)
    # What rounding leaves of a flat channel has no meaningful logarithm.
    return Mean(np.log10(np.where(power > 1e-18, power, np.nan)), freqs, n)


def _windows(
    recording: Recording, recipe: Recipe, chosen: set[str] | None, length: int
) -> Iterator[Floats]:
    step = length - length // 2
    if isinstance(recording, Continuous):
        spans = pairwise(unbroken(recording)) if chosen is None else _spans(recording, chosen)
        starts = {at for start, stop in spans for at in range(start, stop - length + 1, step)}
        yield from cut(recording, starts, length, recipe)
        return
    for i, name in enumerate(conditions_of(recording)):
        if chosen is None or name in chosen:
            data = band_pass(recording.read(i), sfreq_of(recording), recipe)
            yield from (
                data[:, at : at + length] for at in range(0, data.shape[1] - length + 1, step)
            )


def _spans(recording: Continuous, chosen: set[str]) -> Iterator[tuple[int, int]]:
    """Yield where a state such as "eyes closed" holds: for its duration, or to the next marker."""
    onsets = np.unique(
        [e.start for e in recording.events if not e.is_artefact] + [recording.n_samples]
    )
    for event in recording.events:
        if event.name in chosen and event.start < recording.n_samples:
            following = int(onsets[onsets > event.start][0])
            yield event.start, event.start + event.length if event.length > 1 else following


def _clean(
    trials: Iterable[Floats],
    recording: Recording,
    recipe: Recipe,
    notes: list[Note],
    span: slice = slice(None),
) -> Iterator[Floats]:
    """Yield the trials that pass amplitude rejection on the good scalp channels."""
    if recipe.reject is None:
        yield from trials
        return
    labels = recording.channels.labels
    scalp = set(standard_among(labels) or (n for n in labels if not is_bipolar(n)))
    watched = [i for i, name in enumerate(labels) if name in scalp - recording.channels.bads]
    threshold, n_kept, n_rejected = f"{recipe.reject:g} {recording.unit}", 0, 0
    for trial in trials:
        if (np.ptp(trial[watched, span], axis=1) > recipe.reject).any():
            n_rejected += 1
        else:
            n_kept += 1
            yield trial
    if n_rejected and not n_kept:
        raise Absent(
            f"has no trial within {threshold} from peak to peak. Raise the threshold",
            Option("reject"),
            ", add a high-pass",
            Option("highpass"),
            code="all_rejected",
            or_leave_out="this person",
        )
    if n_rejected > n_kept:
        notes.append(Note("warning", f"More than half of the trials exceeded {threshold}."))


def _average(trials: Iterable[Floats], notes: list[Note]) -> tuple[Floats, int]:
    total, counts, n = np.zeros(()), np.zeros((), int), 0
    for trial in trials:
        known = np.isfinite(trial)
        total, counts, n = total + np.where(known, trial, 0), counts + known, n + 1
    if not n:
        raise Absent(
            "has no whole trial: each runs past an end of the recording, or into a break or a "
            "stretch marked as bad. Shorten the window",
            Option("window"),
            code="no_whole_trial",
            or_leave_out="this person",
        )
    if ((counts > 0) & (counts < n)).any():
        notes.append(Note("warning", "Some trials have missing values (NaN), which were skipped."))
    return total / np.where(counts, counts, np.nan), n
