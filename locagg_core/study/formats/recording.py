"""What every reader returns."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from ...arrays import Floats
from ...data.axis import Axis, is_even, usual_step
from ...data.notes import Note
from ...errors import InputError
from ..errors import FileError
from .header import Header

SENSOR_UNITS = {"eeg": "µV", "mag": "fT", "grad": "fT/cm"}
FROM_SI = {"eeg": 1e6, "mag": 1e15, "grad": 1e13}
LONGEST_TRIAL = 10  # s
# Exports put their own kind of marker in front. EEGLAB writes -99 where types are numbers.
_BREAK = re.compile(
    r"(comment/|status/)?((bad[ _]|edge[ _])?boundary|new segment|bad_acq_skip|edge$|-99$)",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Channels:
    """The channels of a recording, as the file lists them.

    ``types`` are MNE's, such as "eeg", and all are EEG if it is None. ``positions``, shape
    (n_channels, 3), are in head coordinates of any unit, and NaN or zero where unknown.
    """

    labels: Sequence[str]
    types: Sequence[str] | None = None
    positions: Floats | None = None
    bads: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Event:
    """A marker in a continuous recording. ``start`` and ``length`` count samples.

    ``alias`` is a fuller name that a user may ask for, and ``is_state`` is set where the format
    itself says that it is no stimulus.
    """

    name: str
    start: int
    length: int = 0
    alias: str = ""
    is_state: bool = False

    @property
    def is_break(self) -> bool:
        """Whether the data before and after it do not join up."""
        return bool(_BREAK.match(self.name))

    @property
    def stop(self) -> int:
        """Where it ends. A boundary's length is that of data removed, so it covers none."""
        is_cut = self.is_break and "bad_acq_skip" not in self.name.lower()
        return self.start + (0 if is_cut else max(self.length, 1))

    @property
    def is_artefact(self) -> bool:
        """Whether no trial may overlap it. As in MNE, any name that begins with "bad"."""
        return self.is_break or self.name.lower().startswith(("bad", "comment/bad"))


@dataclass(frozen=True, eq=False, kw_only=True)
class _Common:
    """One person's data, in the units of ``SENSOR_UNITS`` unless ``unit`` says otherwise.

    ``subject``, ``columns`` and ``part`` are set where the file itself says who this is, what is
    known of them, and which session or run it holds. An empty ``unit`` means that the file does
    not state one. ``notes`` name nobody, so that equal ones can be merged.
    """

    channels: Channels
    unit: str | None = None
    subject: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    part: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    simulated: bool = False
    header: Header = field(default_factory=Header)

    def common(self) -> dict[str, Any]:
        """Return the fields that both kinds of recording have."""
        return {each.name: getattr(self, each.name) for each in fields(_Common)}

    def noting(self, *notes: Note) -> Self:
        """Return the recording with these notes added."""
        return replace(self, notes=(*self.notes, *notes))


@dataclass(frozen=True, eq=False, kw_only=True)
class Segments(_Common):
    """Trials or averages. ``read(i)`` has shape (n_channels, n_times).

    ``conditions`` has a name for each segment, empty if the file gives none. ``n_trials`` is None
    for single trials, and otherwise says how many are in each average, with 0 for unknown.
    ``preferred`` is the condition to read when none is asked for. ``left_out`` are the trials that
    were found dead or spoiled.
    """

    read: Callable[[int], Floats]
    times: Floats
    conditions: Sequence[str] = ("",)
    n_trials: Sequence[int] | None = None
    axis: Axis = Axis.TIME
    preferred: str | None = None
    left_out: frozenset[int] = frozenset()

    def or_continuous(self) -> "Recording":
        """Return a lone segment that is too long for a trial as the ongoing recording it is."""
        duration = float(np.ptp(self.times))
        lone = self.axis == Axis.TIME and len(self.conditions) == 1
        if not lone or duration <= LONGEST_TRIAL or not is_even(self.times):
            return self
        n = len(self.times)
        read = slices_of(self.read(0))
        return Continuous(read=read, sfreq=(n - 1) / duration, n_samples=n, **self.common())


@dataclass(frozen=True, eq=False, kw_only=True)
class Continuous(_Common):
    """An ongoing recording. ``read(start, stop)`` has shape (n_channels, stop - start).

    ``triggers_read`` says that ``events`` has the pulses of its trigger channels. MNE's files of
    events call the first sample ``first_sample``. ``task`` is the task that its path names.
    """

    read: Callable[[int, int], Floats]
    sfreq: float
    n_samples: int
    events: Sequence[Event] = ()
    triggers_read: bool = False
    first_sample: int = 0
    task: str = ""

    def as_waveform(self) -> Segments:
        """Return all of it as one average, with time zero at its only marker or at its start."""
        marks = [event for event in self.events if not event.is_artefact]
        starts = {e.start for e in marks if e.name.startswith("Time 0")} or {e.start for e in marks}
        zero = starts.pop() if len(starts) == 1 else 0
        text = (
            "A short continuous file was read as one waveform, with time zero at its "
            f"{'marker' if zero else 'first sample'}."
        )
        return Segments(
            read=lambda _: self.read(0, self.n_samples),
            times=(np.arange(self.n_samples) - zero) / self.sfreq,
            n_trials=[0],
            **self.common(),
        ).noting(Note("warning", text, code="one_waveform"))


Recording: TypeAlias = Segments | Continuous


def microvolts(unit: str) -> float | None:
    """Return the microvolts in one ``unit``, or None if it is no voltage."""
    name = unit.strip().lower().strip("()[]").removesuffix("s").replace("volt", "v")
    name = re.sub(r"[ -]", "", name)
    factors = {"v": 1e6, "mv": 1e3, "milliv": 1e3, "nv": 1e-3, "nanov": 1e-3}
    # Code pages turn the micro sign into all sorts of other signs.
    return (
        1.0 if re.fullmatch(r"(u|mu|mc|mk|mi[ck]ro|[?._]+|[^ -~]+)v", name) else factors.get(name)
    )


def map_data(recording: Recording, function: Callable[[Floats], Floats]) -> Recording:
    """Return the recording with ``function`` applied to whatever is read from it."""
    if isinstance(recording, Segments):
        return replace(recording, read=lambda i: function(recording.read(i)))
    return replace(recording, read=lambda start, stop: function(recording.read(start, stop)))


def slices_of(data: Floats, scale: Floats | float = 1.0) -> Callable[[int, int], Floats]:
    """Return the ``read`` of a continuous recording held in an array or a memory map."""
    return lambda start, stop: np.asarray(data[:, start:stop], dtype=float) * scale


def cut_off(path: Path, evidence: str) -> InputError:
    """Return the error for a file that ends too early."""
    return FileError(
        path.name, f"is cut off (truncated): {evidence}. Copy or export it again.", code="cut_off"
    )


def in_seconds(times: Floats, unit: str = "") -> tuple[Floats, tuple[Note, ...]]:
    """Return times in seconds. Without a ``unit``, steps too long for EEG are milliseconds."""
    if unit == "ms":
        return times / Axis.TIME.scale, ()
    # Steps of 0.12 s would be a rate of 8 Hz, while 0.125 ms are the 8 kHz of real amplifiers.
    if unit or usual_step(times) < 0.12 or np.ptp(times) < 20:
        return times, ()
    note = Note("info", "The times were taken to be milliseconds.", code="times_in_ms")
    return times / Axis.TIME.scale, (note,)
