"""Which markers of a recording are stimuli, which begin a state, and how long that lasts."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Collection

import numpy as np

from ...data.notes import Note
from ...messages import Message, Option, joined
from ...wording import quoted
from ..electrodes.names import standard_name, tidy_names
from ..formats.markers import is_eye_state, is_housekeeping, is_remark, names_a_state
from ..formats.recording import LONGEST_TRIAL, Continuous, Event
from ..formats.triggers import carries_pulses

FEWEST_STIMULI = 10
_LOOKED_AT = 30  # s of a recording, in which to look for pulses
_SHORTEST_STATE = 0.5  # s; a shorter duration is that of the trigger's pulse


def _meant(recording: Continuous) -> list[Event]:
    """Return the markers that belong to the experiment."""
    return [
        event
        for event in recording.events
        if not (event.is_artefact or is_housekeeping(event.name) or is_remark(event.name))
    ]


def stimuli(recording: Continuous) -> Counter[str]:
    """Return how often each marker occurs that could be a stimulus or a response."""
    counts = Counter(event.name for event in _meant(recording))
    # With many names, as when each stimulus has its own, only a few are worth a closer look.
    for name in [name for name in counts if len(counts) < 50 or names_a_state(name)]:
        if is_state(recording, {name}):
            del counts[name]
    return counts


def is_state(recording: Continuous, names: Collection[str]) -> bool:
    """Say whether these markers begin something that lasts, such as "eyes closed"."""
    events = [event for event in recording.events if event.name in names]
    if not events:
        return False
    if all(event.is_state or is_eye_state(event.name) for event in events):
        return True
    timed = all(_has_duration(event, recording) for event in events)
    is_rare = len(events) < (FEWEST_STIMULI if timed else 3)
    if not is_rare and not all(map(names_a_state, names)):
        return False
    lengths = [stop - start for start, stop in spans(recording, names)]
    return bool(lengths and np.median(lengths) >= LONGEST_TRIAL * recording.sfreq)


def spans(recording: Continuous, names: Collection[str]) -> list[tuple[int, int]]:
    """Return where a state holds: for its duration, or else until another marker ends it."""
    passed = _passed_over(recording, names)
    ends = sorted(event.start for event in _meant(recording) if event.name not in passed)
    ends.append(max([recording.n_samples, *ends]))
    found = []
    for event in recording.events:
        if event.name in names and event.start < recording.n_samples:
            following = ends[bisect_right(ends, event.start)]
            stop = event.start + event.length if _has_duration(event, recording) else following
            found.append((event.start, min(stop, recording.n_samples)))
    return found


def _passed_over(recording: Continuous, names: Collection[str]) -> set[str]:
    """Return the free text that does not end a state of the eyes, although it is no known remark.

    Any other state ends at any marker of the experiment, since nothing says what its opposite is.
    """
    if not all(map(is_eye_state, names)):
        return set()
    counts = Counter(event.name for event in _meant(recording))
    rare = [name for name in counts if counts[name] < 3 and not names_a_state(name)]
    is_code = re.compile(r"(.*/)?\w? *[0-9]+").fullmatch
    return {name for name in rare if not is_code(name)}


def remarks_within(recording: Continuous, names: Collection[str]) -> list[Note]:
    """Return a warning if a state was read on past markers whose meaning is unknown."""
    if not names:
        return []
    passed, stretches = _passed_over(recording, names), spans(recording, names)
    if all(_has_duration(event, recording) for event in recording.events if event.name in names):
        return []
    within = set()
    for event in recording.events:
        if event.name in passed and any(start < event.start < stop for start, stop in stretches):
            within.add(event.name)
    text = (
        f"{quoted(sorted(within), 8)}: taken for remarks, which do not end the state. "
        "If one begins something else, give the state's marker a duration."
    )
    return [Note("warning", text, code="remarks_in_state")] if within else []


def taken_as_resting(recording: Continuous, *, resting: bool) -> Note:
    """Return the note that all of a recording became a spectrum: a warning if it looks like a task.

    ``resting`` says that its name calls it resting EEG.
    """
    text = "The recordings were taken to be resting EEG, and turned into log power spectra"
    choose = (" For ERPs, choose one of their markers as the condition", Option("condition"), ".")
    if resting or not (doubt := _signs_of_a_task(recording)):
        marked = any(not e.is_artefact and not is_housekeeping(e.name) for e in recording.events)
        return Note("info", joined(text, ".", choose if marked else ""), code="taken_as_resting")
    sign, remedy = doubt
    confirm = (" If spectra are what you want, say so", Option("kind", "spectrum"), ".")
    message = joined(f"{text}, although {sign}.", remedy or choose, confirm)
    return Note("warning", message, code="task_as_resting")


def _signs_of_a_task(recording: Continuous) -> tuple[str, Message] | None:
    """Return what speaks against rest, and the next step unless that is to choose a marker."""
    counts = stimuli(recording)
    remarks = Counter(
        event.name for event in recording.events if is_remark(event.name) and not event.is_artefact
    )
    repeated = [name for name in counts if counts[name] > 2]
    repeated += [name for name in remarks if remarks[name] >= FEWEST_STIMULI]
    if repeated or counts.total() >= FEWEST_STIMULI:
        return f"they have markers such as {quoted(sorted(repeated or counts)[:3])}", ""
    name_it = (" For ERPs, name the channel that has the markers", Option("marker_channel"), ".")
    if pulsed := _pulsed_channels(recording):
        return f"{quoted(pulsed, 3)} seems to carry pulses", name_it
    if recording.task and not counts:
        beside = " Or put a table of their onsets beside each recording."
        return f'their names say "{recording.task}"', (*name_it, beside)
    return None


def _pulsed_channels(recording: Continuous) -> list[str]:
    labels = recording.channels.labels
    rows = [row for row, name in enumerate(tidy_names(labels)) if not standard_name(name)]
    if not rows:
        return []
    middle, half = recording.n_samples // 2, round(_LOOKED_AT * recording.sfreq / 2)
    data = recording.read(max(0, middle - half), min(recording.n_samples, middle + half))
    return [labels[row] for row in rows if carries_pulses(data[row])]


def _has_duration(event: Event, recording: Continuous) -> bool:
    return event.length >= _SHORTEST_STATE * recording.sfreq
