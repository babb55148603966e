"""A quick look at a study: what there is to choose from."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

from ..data.axis import Axis
from ..data.source import Source
from ..errors import InputError
from ..progress import silent
from .assembly.collect import is_resting, recordings_of
from .files.fence import FileAccess
from .files.layout import Entry, Layout, labels_of, lay_out
from .files.selection import select
from .formats.recording import SENSOR_UNITS, Continuous, Recording
from .formats.registry import explained
from .prepare.channels import sensor_types
from .prepare.conditions import conditions_of, distinct, with_bins
from .prepare.suitability import steps_for, steps_for_all

_FILES_OPENED = 6
_TRIAL_FILES_OPENED = 60


@dataclass(frozen=True, kw_only=True)
class Survey:
    """The values that the fields of ``Source`` and ``Recipe`` can take for one study.

    ``steps`` has the recipe's switches that the recordings allow with the other choices as they
    are, and whether each is advised.
    """

    n_files: int
    conditions: tuple[str, ...] = ()
    tasks: tuple[str, ...] = ()
    sessions: tuple[str, ...] = ()
    runs: tuple[str, ...] = ()
    sensors: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    steps: dict[str, bool] = field(default_factory=dict)


def survey(source: Source, *, root: Path | None = None) -> Survey:
    """List the choices that a study offers, from its paths and a few of its files."""
    return survey_of(lay_out(source, root, silent), source)


def survey_of(layout: Layout, source: Source) -> Survey:
    """Do the same for a study whose files have been found."""
    try:
        entries, _ = select(layout, source)
    except InputError:
        entries = layout.entries
    found: dict[str, list[str]] = {name: [] for name in ("conditions", "sensors", "kinds")}
    parts = {name: labels_of(layout.entries, name) for name in ("task", "session", "run")}
    steps = []
    compared_tasks = set(source.within) & set(parts["task"])
    for entry, recording in _some_recordings(entries, layout.access):
        if not compared_tasks or entry.task in compared_tasks:
            with suppress(InputError):
                steps.append(steps_for(recording, source, resting=is_resting(entry)))
        found["conditions"] += conditions_of(recording)
        found["sensors"] += sensor_types(recording.channels)
        found["kinds"] += _kinds(recording)
        for name, label in recording.part.items():
            parts[name].append(label)
    return Survey(
        n_files=len(layout.entries),
        conditions=tuple(with_bins(found["conditions"])),
        tasks=tuple(parts["task"]),
        sessions=(*distinct(parts["session"]), *_complementary_sessions(layout.entries)),
        runs=tuple(distinct(parts["run"])),
        sensors=tuple(sensor for sensor in SENSOR_UNITS if sensor in found["sensors"]),
        kinds=tuple(distinct(found["kinds"])),
        steps=steps_for_all(steps),
    )


def _complementary_sessions(entries: Sequence[Entry]) -> list[str]:
    """Return pairs such as "hc+off": sessions of different people, who together are most."""
    people = {label: set[str]() for label in labels_of(entries, "session")}
    for entry in entries:
        if entry.session:
            people[entry.session].add(entry.subject)
    n_people = len({entry.subject for entry in entries})
    pairs = []
    for (first, ours), (second, theirs) in combinations(people.items(), 2):
        if ours.isdisjoint(theirs) and 2 * len(ours | theirs) > n_people:
            pairs.append(f"{first}+{second}")
    return pairs


def _some_recordings(
    entries: Sequence[Entry], access: FileAccess
) -> Iterator[tuple[Entry, Recording]]:
    trial_files = len(entries) > 3 * len({e.subject for e in entries}) and entries[0].own_ids
    most = _TRIAL_FILES_OPENED if trial_files else _FILES_OPENED
    for entry in entries[:: max(1, len(entries) // most)]:
        # Reading the study reports the files that cannot be opened.
        with suppress(InputError), explained(entry.path):
            for recording in recordings_of(entry, access):
                yield entry, recording


def _kinds(recording: Recording) -> list[str]:
    if isinstance(recording, Continuous):
        return ["erp", "spectrum"] if conditions_of(recording) else ["spectrum"]
    if recording.axis == Axis.FREQUENCY:
        return ["spectrum"]
    return ["erp", "spectrum"] if recording.n_trials is None else ["erp"]
