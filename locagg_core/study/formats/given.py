"""What the user says about files that do not say it themselves."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ...data.axis import Axis
from ...data.notes import Note
from ...data.source import UNITS, Source
from ...errors import InputError
from ...messages import Message, Option
from ...wording import count, quoted
from ..electrodes.files import NAME_COLUMNS, SUFFIXES, read_electrodes
from ..electrodes.names import is_auxiliary, standard_among, tidy_names
from ..electrodes.orientation import is_landmark
from ..errors import FileError, NeedsChoice
from ..files.fence import FileAccess
from ..tables.text import read_text, slug, split_cells, trim
from ..tables.values import number
from .recording import Recording, Segments, map_data, microvolts


@dataclass(frozen=True, kw_only=True)
class Given:
    """The fields of ``Source`` that readers need. What a file states itself comes first."""

    rate: float | None = None
    channel_names: tuple[str, ...] = ()
    unit: str | None = None
    marker_channel: str | None = None
    onset_unit: str | None = None
    sample_bits: int | None = None

    @classmethod
    def of(cls, source: Source, access: FileAccess) -> Self:
        """Return what ``source`` gives, with the channels' names read if they are in a file."""
        return cls(
            rate=source.rate,
            channel_names=_names(source, access),
            unit=source.unit,
            marker_channel=source.marker_channel,
            onset_unit=source.onset_unit,
            sample_bits=source.sample_bits,
        )

    def require(self, path: Path, holds: str, *, rate: float | None, named: bool) -> float:
        """Return the sampling rate, or ask for all that a file lacks in one question."""
        rate = rate or self.rate
        lacks_names = not named and not self.channel_names
        if rate and not lacks_names:
            return rate
        the_rate = ("the rate in Hz", Option("rate"))
        the_names = ("the names in their order, or a file of them", Option("channel_names"))
        message: Message
        if rate:
            message = ("no channel names. Give ", *the_names)
        elif lacks_names:
            message = (
                "no sampling rate and no channel names. Give ",
                *the_rate,
                " and ",
                *the_names,
            )
        else:
            message = ("no sampling rate. Give ", *the_rate)
        field = "channel_names" if rate else "rate"
        raise NeedsChoice((f"{path.name} holds {holds}, with ", *message, "."), field, ())

    def factors(
        self, path: Path, labels: Sequence[str], units: Sequence[str]
    ) -> list[float | None]:
        """Return the microvolts in each channel's unit, or None where that is no voltage.

        A channel that states no unit gets 1.
        """
        factors = [microvolts(unit) if unit else 1.0 for unit in units]
        names = tidy_names(labels)
        scalp = set(standard_among(names)) or {name for name in names if not is_auxiliary(name)}
        rows = [row for row, name in enumerate(names) if name in scalp]
        odd = [row for row in rows if factors[row] is None]
        if len(odd) <= len(rows) / 2:
            return factors
        if self.unit is None:
            stated = quoted(dict.fromkeys(units[row] for row in odd))
            text = f"{path.name} gives the unit of its EEG as {stated}, which is no known voltage."
            raise NeedsChoice((f"{text} Say which it is", Option("unit"), "."), "unit", UNITS)
        for row in odd:
            factors[row] = microvolts(self.unit)
        return factors

    def overruled(self, rate: float) -> tuple[Note, ...]:
        """Return a warning if a file's own ``rate`` is not the one given."""
        if self.rate is None or abs(rate - self.rate) < 1e-3 * rate:
            return ()
        text = f"The file's own rate of {rate:g} Hz was used, and not the {self.rate:g} Hz given"
        return (Note("warning", (text, Option("rate"), "."), code="rate_not_used"),)


def with_unit(recording: Recording, given: Given) -> Recording:
    """Convert a recording that states no unit from the one given."""
    spectra = isinstance(recording, Segments) and recording.axis == Axis.FREQUENCY
    if given.unit is None or recording.unit != "" or spectra:
        return recording
    factor = microvolts(given.unit) or 1.0
    return map_data(replace(recording, unit=None), lambda data: data * factor)


def with_names(recording: Recording, given: Given, path: Path) -> Recording:
    """Give the names to a recording whose channels are merely numbered."""
    channels, names = recording.channels, given.channel_names
    labels = list(channels.labels)
    if not names or tuple(labels) == names:
        return recording
    if standard_among(tidy_names(labels)):
        text = "The file names its channels itself, so the names given were not used"
        note = Note("warning", (text, Option("channel_names"), "."), code="names_not_used")
        return recording if tidy_names(labels) == tidy_names(names) else recording.noting(note)
    types = channels.types or ["eeg"] * len(labels)
    rows = list(range(len(labels)))
    if len(names) != len(labels):
        rows = [row for row in rows if types[row] == "eeg" and not is_auxiliary(labels[row])]
    if len(names) != len(rows):
        raise misfit(path, count(len(rows), "EEG channel"), given)
    bads = {name for row, name in zip(rows, names, strict=True) if labels[row] in channels.bads}
    for row, name in zip(rows, names, strict=True):
        labels[row] = name
    return replace(recording, channels=replace(channels, labels=labels, bads=frozenset(bads)))


def misfit(path: Path, holds: str, given: Given) -> InputError:
    """Return the error for a file that has more or fewer channels than there are names."""
    return FileError(
        path.name,
        f"holds {holds}, which does not fit the {count(len(given.channel_names), 'name')} given. "
        "Give one name for each channel",
        Option("channel_names"),
        ', and call a column of times or counts "time".',
        code="names_do_not_fit",
    )


def _names(source: Source, access: FileAccess) -> tuple[str, ...]:
    text = source.channel_names
    if not text:
        return ()
    for path in (Path(text), Path(source.study, text), Path(source.study).parent / text):
        path = Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 (Path's can raise)
        if access.allows(path) and os.path.isfile(path):  # noqa: PTH113 (a list is too long a name)
            return _names_in(access.admit(path), access)
    names = split_names(text)
    if len(names) < 2 or ("," not in text and re.search(r"[/\\]", text)):
        raise InputError(
            f'"{text}" is neither a file that can be read nor a list of channels. '
            "Give names such as Fp1,Fp2,Cz",
            Option("channel_names"),
            ".",
            code="no_file",
        )
    return names


def split_names(text: str) -> tuple[str, ...]:
    """Return the names in a list as people type it, or as MATLAB and Python print it."""
    text = text.strip().strip("[]{}")
    cells = re.split(r"[,;|\t\n]" if re.search(r"[,;|\t\n]", text) else r"\s+", text)
    names = (trim(trim(cell).strip("'\"")) for cell in cells)
    return tuple(filter(None, names))


def _names_in(path: Path, access: FileAccess) -> tuple[str, ...]:
    """Return the names in an electrode file, a table or a plain list, in their order."""
    if path.suffix.lower() in (*SUFFIXES, ".xml"):
        return tuple(n for n in read_electrodes(path, access).points if not is_landmark(n))
    if not (text := read_text(path).strip()):
        raise FileError(path.name, "is empty. List the channels' names in it.", code="empty_file")
    rows = [row for row in split_cells(text, path.name).rows if any(row)]
    for i, row in enumerate(rows[:5]):
        for column, heading in enumerate(row):
            cells = [cell for below in rows[i + 1 :] for cell in below[column : column + 1]]
            if slug(heading).removesuffix("s") in NAME_COLUMNS and _are_words(cells):
                return tuple(cells)
    # Without a header, numbers beside the names count them or give their positions.
    names = split_names(text)
    if len(rows) > 1 and all(number(row[0]) is not None or len(row) > 2 for row in rows):
        names = tuple(cell for row in rows for cell in row if cell and number(cell) is None)
    return names


def _are_words(cells: list[str]) -> bool:
    return bool(cells) and all(cell and number(cell) is None for cell in cells)
