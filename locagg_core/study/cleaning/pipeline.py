"""The cleaning pipeline: mains, bad channels, eyes, bad windows. It looks at one recording only."""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from ...arrays import Bools, Floats
from ...data.axis import Axis, is_even
from ...data.notes import Note
from ...data.recipe import Recipe
from ..formats.recording import Continuous, Event, Recording, Segments
from ..prepare.cap import Cap
from ..prepare.means import sfreq_of
from ..prepare.rereference import is_recording_reference
from .eyes import FRONTAL, spans_around, spans_in
from .mains import AUDIBLE, without_hum
from .outliers import bad_windows
from .scan import scan
from .screen import FEWEST_WINDOWS, Findings, screen, usable_windows, with_bads
from .spans import Span, end_to_end, marked, mask_of, touches
from .wiener import corrected, eye_filter

_FEWEST_SAMPLES, _LOWEST_RATE = 16, 16.0  # of a trial, and in Hz
_MOST_BAD_CHANNELS, _MOST_REJECTED = 0.2, 1 / 3
_NOT_RAW = Note(
    "warning",
    "Only EEG trials and continuous EEG can be cleaned, and not this.",
    code="not_cleaned",
)
_TOO_SHORT = Note(
    "warning",
    f"Not cleaned: that needs {FEWEST_WINDOWS} s or {FEWEST_WINDOWS} trials of signal in one file.",
    code="too_short_to_clean",
)
_TOO_POOR = Note(
    "warning",
    "Too poor for cleaning to be trusted: over a fifth of the channels or a third of the time is "
    "bad. Look at the recording, and consider leaving it out.",
    code="too_poor_to_clean",
)
_NO_EYES = Note(
    "warning",
    "With no frontal electrode and no eye channel, blinks could not be looked for.",
    code="eyes_not_seen",
)


@dataclass(frozen=True, eq=False)
class Checked:
    """A recording after screening and any cleaning.

    ``measures`` are keyed as ``data.recordings.COLUMNS``. ``suspect`` names the channels that look
    bad; they are among the recording's ``bads`` if they are to be interpolated.
    """

    recording: Recording
    measures: dict[str, float] = field(default_factory=dict)
    suspect: tuple[str, ...] = ()


def check(recording: Recording, whole: Recording, recipe: Recipe, cap: Cap | None) -> Checked:
    """Screen the scalp channels of a recording, and clean them if the recipe says so.

    ``whole`` is the recording with all its channels.
    """
    signal, everything = as_continuous(recording), as_continuous(whole)
    if signal is None or everything is None or recipe.sensor != "eeg":
        return Checked(recording.noting(_NOT_RAW) if recipe.clean else recording)
    signal, dead_seconds, findings = screen(signal, everything, cap)
    measures = {"dead_seconds": dead_seconds, **(findings.measures if findings else {})}
    suspect = set()
    if recipe.clean and findings and cap:
        signal, counts = _cleaned(signal, findings, cap)
        measures |= counts
    elif recipe.clean:
        signal = signal.noting(_TOO_SHORT)
    elif findings:
        suspect = set(compress(signal.channels.labels, findings.suspect))
    suspect |= signal.channels.bads - recording.channels.bads
    result = _as_trials(signal, recording) if isinstance(recording, Segments) else signal
    return Checked(result, measures, tuple(sorted(suspect)))


def as_continuous(recording: Recording) -> Continuous | None:
    """Return the raw signal, with trials laid end to end, or None if there is none to judge."""
    if isinstance(recording, Segments):
        is_raw = recording.axis == Axis.TIME and recording.n_trials is None
        if not is_raw or len(recording.times) < _FEWEST_SAMPLES or not is_even(recording.times):
            return None
        recording = end_to_end(recording, sfreq_of(recording))
    judgeable = recording.sfreq >= _LOWEST_RATE and recording.n_samples >= _FEWEST_SAMPLES
    return recording if judgeable else None


def _as_trials(signal: Continuous, trials: Segments) -> Segments:
    length = len(trials.times)
    bad = touches(marked(signal), np.arange(len(trials.conditions)) * length, length)
    return replace(
        trials,
        read=lambda i: signal.read(i * length, (i + 1) * length),
        left_out=frozenset(np.flatnonzero(bad).tolist()),
        **signal.common(),
    )


def _cleaned(
    recording: Continuous, findings: Findings, cap: Cap
) -> tuple[Continuous, dict[str, float]]:
    start = int(findings.windows.starts[len(findings.windows.starts) // 2])
    sample = recording.read(start, min(start + round(recording.sfreq), recording.n_samples))
    bad = findings.suspect & ~is_recording_reference(sample, recording.channels, cap)
    recording = with_bads(recording, np.flatnonzero(bad).tolist())

    humming = findings.measures["mains"] > AUDIBLE
    filters, n_corrected = _eye_filters(recording, findings)
    if humming:
        recording = without_hum(recording, findings.mains)
    for spans, matrix in filters:
        recording = corrected(recording, spans, matrix, findings.good)
    recording, share = _without_bad_windows(recording, findings.good)

    if findings.eyes.blinks is None:
        recording = recording.noting(_NO_EYES)
    if len(recording.channels.bads) > _MOST_BAD_CHANNELS * len(bad) or share > _MOST_REJECTED:
        recording = recording.noting(_TOO_POOR)
    counts = {
        "mains_removed": findings.mains if humming else 0.0,
        "eye_events_corrected": n_corrected,
        "artefact_share": share,
    }
    return recording, counts


def _eye_filters(
    recording: Continuous, findings: Findings
) -> tuple[list[tuple[list[Span], Floats]], int]:
    """Return each filter with the stretches that it is for, and how many events they hold."""
    eyes = findings.eyes
    if eyes.blinks is None:
        return [], 0
    # The lids and upright movements have nearly the same field.
    kinds = [np.union1d(eyes.blinks, eyes.upright), eyes.sideways]
    spans = [spans_around(peaks, recording) for peaks in kinds]
    quiet = _quiet(recording, [span for own in spans for span in own])
    forward = findings.positions[:, 1]
    # A cap that ends behind the forehead sees the eyes on its foremost row.
    frontal = forward > min(FRONTAL, float(np.fmax.reduce(forward)) - 0.2)
    filters, n_corrected = [], 0
    for peaks, own in zip(kinds, spans, strict=True):
        matrix = eye_filter(recording, own, quiet, findings.good, frontal) if own else None
        if matrix is not None:
            filters.append((own, matrix))
            n_corrected += len(peaks)
    return filters, n_corrected


def _quiet(recording: Continuous, disturbed: list[Span]) -> list[Span]:
    """Return pieces of up to a second, as long as a blink's, in which the eyes rest."""
    free = ~(mask_of(disturbed, recording.n_samples) | marked(recording))
    second = round(recording.sfreq)
    pieces = []
    for start, stop in spans_in(free, recording):
        firsts = range(start, max(stop - second, start) + 1, second)
        pieces += [(first, min(first + second, stop)) for first in firsts]
    return pieces


def _without_bad_windows(recording: Continuous, good: Bools) -> tuple[Continuous, float]:
    found = scan(recording, [])
    windows = usable_windows(recording, found)
    bad = bad_windows(windows, good)
    marks = [Event("BAD_artefact", int(start), found.length) for start in windows.starts[bad]]
    return replace(recording, events=[*recording.events, *marks]), float(bad.mean())
