"""Telling from its first rows whether a text table holds EEG, and how it is laid out."""

import gzip
import re
from dataclasses import dataclass
from io import BufferedIOBase
from itertools import pairwise
from pathlib import Path
from typing import Literal

from ...electrodes.names import standard_name, tidy_names
from ...tables.participants import PERSON
from ...tables.text import decode, slug, split_cells
from ...tables.values import is_missing, number
from ..bare import could_be_eeg
from ..vendors.consumer import export_of

_ROLES = {
    "channel": r"(channel|chan|ch|electrode|sensor)(s|name|label|position)?|label",
    "time": r"(time|times|latency|t|timestamp|timepoint)(s|sec|ms|msec)?|ms|seconds",
    "frequency": r"(frequency|freq|freqs)(hz)?|hz",
    "value": r"(value|amplitude|amp|voltage|potential|signal|eeg|power|logpower|psd)(uv|μv|mv|v)?"
    r"|uv|μv|microvolts?|volts?",
    "subject": rf"{PERSON.pattern}|id",
    "condition": r"condition|cond|bin|event|stimulus|trialtype",
    "trial": r"(trial|epoch|segment)(id|no|nr|number)?",
    "session": r"(session|ses|visit)(id)?",
    "run": r"run|block",
    "unit": r"units?",
}
# These may as well count visits or rows, so a plainer heading goes first.
_VAGUE = ("timepoint", "timestamp", "timestamps", "t", "id", "label")
# In the CSV copy of the UCI study, "subject identifier" is the group and "channel" a number.
_UCI = {
    "channel": "sensorposition",
    "time": "time",
    "value": "sensorvalue",
    "subject": "name",
    "condition": "matchingcondition",
    "trial": "trialnumber",
}
_NUMBERED = re.compile(r"(?:EEG|E|Ch|Chan|Channel|[A-H])[ _-]?[0-9]{1,3}", re.IGNORECASE)
_SAMPLE = re.compile(r"(?:[tf]_?|time_?|X)?([+-]?[0-9][0-9.,e+-]*?) ?(ms|s|Hz)?", re.IGNORECASE)
# What may come before a bare matrix: empty lines, and comments, of which #N/A is none.
_REMARK = r'[\s,;]*$|%|#(?![A-Z/0]+[!?]?[,;\t])|"?sep='
TableLayout = Literal["long", "samples in rows", "channels in rows", "people in rows", "bare"]


@dataclass(frozen=True)
class Shape:
    """The layout of a table of EEG. ``roles`` gives the index of the time column, and so on.

    ``signals`` are the columns of EEG in a device's export, and ``rate`` is the one that it states.
    ``doubtful`` says that nothing but its form suggests EEG.
    """

    layout: TableLayout
    header: list[str]
    roles: dict[str, int]
    delimiter: str
    header_line: int
    first_rows: list[list[str]]
    uci: bool = False
    signals: tuple[int, ...] = ()
    rate: float | None = None
    doubtful: bool = False


def sample_of(heading: str) -> tuple[float, str] | None:
    """Return the time or frequency that heads a column, and its unit if one is written."""
    found = _SAMPLE.fullmatch(heading.replace("−", "-"))
    value = number(found[1]) if found else None
    if found is None or value is None:
        return None
    return value, (found[2] or ("hz" if heading[0] in "fF" else "")).lower()


def channel_and_sample(heading: str) -> tuple[str, float, str] | None:
    """Return the parts of a heading such as Fz_100ms."""
    found = re.fullmatch(r"(.+?)[_@: ](\S+)", heading)
    sample = sample_of(found[2]) if found else None
    return (found[1], *sample) if found and sample else None


def shape_of(path: Path) -> Shape | None:
    """Return the layout of a table of EEG, or None for any other text."""
    text = _beginning(path)
    if export := export_of(text, path.name):
        clocks = [i for i, name in enumerate(export.header) if slug(name) == "timestamp"]
        roles = {"time": clocks[0]} if clocks else {}
        return Shape("samples in rows", roles=roles, **vars(export))
    sheet = split_cells(text, path.name)
    for line, header in enumerate(sheet.rows[:20]):
        if _are_numbers(header[1:50]) and (_are_numbers(header[:1]) or standard_name(header[0])):
            continue  # a row of samples, which may be very long
        slugs = [slug(cell) for cell in header]
        uci = set(_UCI.values()) <= set(slugs)
        below = [row for row in sheet.rows[line + 1 :] if any(row)]
        roles = {r: slugs.index(name) for r, name in _UCI.items()} if uci else _roles(slugs, below)
        signed = _with_minus_signs(header)
        if layout := _layout(signed, roles):
            if layout == "people in rows" and not header[0] and not _counts(below):
                roles.setdefault("subject", 0)
            return Shape(layout, signed, roles, sheet.delimiter, line, below, uci)
    return _bare_shape(text, path.name)


def _bare_shape(text: str, name: str) -> Shape | None:
    """Return the layout of a matrix of numbers that has few names of channels, or none."""
    lines = text.split("\n")
    skipped = 0
    while skipped < len(lines) and re.match(_REMARK, lines[skipped]):
        skipped += 1
    sheet = split_cells("\n".join(line.strip(" ") for line in lines[skipped:]), name)
    filled = [sum(map(bool, row)) for row in sheet.rows]
    titles = 0
    while titles < min(10, len(filled)) and filled[titles] <= max(filled) / 2:
        if _are_numbers(sheet.rows[titles]):
            break
        titles += 1
    skipped += titles
    rows = [row[:-1] if row[-1] == "" else row for row in sheet.rows[titles:] if any(row)]
    if len(rows) < 2 or not could_be_eeg((len(rows), len(rows[1]))):
        return None
    first, below, width = rows[0], rows[1:], len(rows[1])
    corner = _are_channels([row[0] for row in below])
    if not all(_are_numbers(row[corner:50]) for row in below):
        return None
    headings = [cell for cell in first if cell]
    # pandas heads the columns 0, 1, 2 and so on, and R and MATLAB V1 or Var1.
    counted = [re.sub("^(V|X|Var)", "", cell) for cell in headings]
    counts = any(counted == [str(i + start) for i in range(len(counted))] for start in (0, 1))
    if counts or _are_numbers(first[corner:50]):
        roles = {"channel": 0} if corner else {"row": 0} if counts and not first[0] else {}
        header = [str(i + 1) for i in range(width)]
        line, body = (skipped, below) if counts else (skipped - 1, rows)
        return Shape("bare", header, roles, sheet.delimiter, line, body, doubtful=True)
    roles = _roles([slug(cell) for cell in first], below)
    if not _are_channels(headings) or "subject" in roles:
        return None
    return Shape("samples in rows", first, roles, sheet.delimiter, skipped, below, doubtful=True)


def _are_numbers(cells: list[str]) -> bool:
    known = [cell for cell in cells if not is_missing(cell)]
    return bool(known) and all(number(cell) is not None for cell in known)


def axis_unit(shape: Shape) -> str:
    """Return "hz" for spectra, and otherwise the unit that the time's heading states, if any."""
    if "time" not in shape.roles:
        return "hz"
    heading = shape.header[shape.roles["time"]].lower()
    stated = re.search(r"(?<![a-z])(ms|s)(ec\w*)?(?![a-z])", heading)
    return stated[1] if stated else ""


def open_table(path: Path) -> BufferedIOBase:
    """Open a table, unpacking it if it is gzipped. Browsers unpack some and keep their name."""
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")


def _with_minus_signs(header: list[str]) -> list[str]:
    """Undo R's make.names, which turns the headings -200 and Fz_-200 into X.200 and Fz_.200."""
    signed = [re.sub(r"(^X|_)\.(?=[0-9])", r"\1-", cell) for cell in header]
    changed = [new for old, new in zip(header, signed, strict=True) if new != old]
    times = [found[0] for cell in changed if (found := sample_of(cell.rpartition("_")[2]))]
    # Fractions without their zero, as in Fz_.004, would fall instead.
    steps = [second - first for first, second in pairwise(times) if second != first]
    return signed if steps and steps[0] > 0 else header


def _counts(rows: list[list[str]]) -> bool:
    return all(re.fullmatch("0|[1-9][0-9]*", row[0]) for row in rows)


def _beginning(path: Path) -> str:
    size = 4096
    with open_table(path) as file:
        data = file.read(size)
        while len(data) == size < 2**23 and max(data.count(b"\n"), data.count(b"\r")) < 25:
            data += file.read(size)
            size *= 2
    text = decode(data)
    return text if len(data) < size else text.rpartition("\n")[0]


def _roles(slugs: list[str], below: list[list[str]]) -> dict[str, int]:
    roles = {}
    for role, pattern in _ROLES.items():
        columns = [i for i, name in enumerate(slugs) if re.fullmatch(pattern, name)]
        columns.sort(key=lambda i: slugs[i] in _VAGUE)
        if role == "channel" and below:  # names, rather than a count beside them
            columns.sort(key=lambda i: "".join(below[0][i : i + 1]).isdigit())
        if columns:
            roles[role] = columns[0]
    if "subject" in roles and slugs[roles["subject"]] == "id" and _counts_samples(roles, below):
        roles["row"] = roles.pop("subject")
    # Above the channels' names stands nothing, or what the other headings are, as from EEGLAB.
    corner = bool(slugs) and (not slugs[0] or 0 in (roles.get("time"), roles.get("frequency")))
    if corner and _are_channels([row[0] for row in below]):
        roles.setdefault("channel", 0)
    return roles


def _counts_samples(roles: dict[str, int], below: list[list[str]]) -> bool:
    """Say whether the ids go up by one in each row, while no time or channel comes twice."""
    places = [roles[role] for role in ("time", "frequency", "channel") if role in roles]
    rows = [row for row in below if len(row) > max(roles.values())]
    ids = [row[roles["subject"]] for row in rows]
    if len(rows) < 3 or not all(cell.isdecimal() for cell in ids):
        return False
    distinct = len({tuple(row[i] for i in places) for row in rows}) == len(rows)
    return distinct and all(int(second) - int(first) == 1 for first, second in pairwise(ids))


def _layout(header: list[str], roles: dict[str, int]) -> TableLayout | None:
    has_axis = "time" in roles or "frequency" in roles
    if has_axis and "channel" in roles and "value" in roles:
        return "long"
    if "channel" in roles and sum(sample_of(cell) is not None for cell in header) > 2:
        return "channels in rows"
    if _are_channels(header) and (has_axis or sum(bool(standard_name(c)) for c in header) > 7):
        return "samples in rows"
    parts = [found for cell in header if (found := channel_and_sample(cell))]
    named = "subject" in roles or header[:1] == [""]
    if named and len(parts) > 5 and _are_channels(list({p[0] for p in parts})):
        return "people in rows"
    return None


def _are_channels(labels: list[str]) -> bool:
    return sum(bool(standard_name(n) or _NUMBERED.fullmatch(n)) for n in _names(labels)) > 1


def _names(labels: list[str]) -> list[str]:
    return tidy_names([re.sub(r"\s*[(\[].*", "", label) for label in labels])
