"""Reading electrode files.

MNE's reader takes each ending in one dialect only, and misreads or refuses many real files.
"""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ..files.fence import FileAccess
from ..tables.text import read_bytes, read_text, slug, split_cells, trim
from ..tables.values import number
from .names import key, standard_among, tidy_names
from .sphere import from_angles, from_axes, from_polar
from .standard import standard_positions
from .xml_files import bvef_rows, captrak_rows, egi_rows, values_of

SUFFIXES = (
    ".loc",
    ".locs",
    ".eloc",
    ".ced",
    ".elc",
    ".sfp",
    ".bvef",
    ".elp",
    ".xyz",
    ".csd",
    ".bvct",
)
NAME_COLUMNS = (
    "name",
    "label",
    "labels",
    "site",
    "electrode",
    "channel",
    "chname",
    "channelname",
    "chan",
)
_NOSE_ALONG_X = ("CTF", "EEGLAB", "EEGLAB-HJ", "4DBti", "KitYokogawa")
_UNIT = r"[(\[]?([mc]?m|deg(rees?)?|°|units?|-|)[)\]]?"
_Rows = list[tuple[str, Floats]]


@dataclass(frozen=True)
class Coordinates:
    """Named points in any unit.

    ``declared`` says whether the format fixes where the nose is, and ``stretched`` whether the
    points had been shrunk towards the vertex.
    """

    points: dict[str, Floats]
    declared: bool
    stretched: bool = False


def read_electrodes(path: Path, access: FileAccess) -> Coordinates:
    """Read any electrode file. Rows without a position hold NaN."""
    text, suffix = read_text(access.admit(path)), path.suffix.lower()
    parser = _PARSERS.get(suffix, _table)
    try:
        xml = _XML_PARSERS.get(suffix)
        rows, declared = (xml(read_bytes(path)), True) if xml else parser(text)
        points = _by_name(rows)
    except (ValueError, SyntaxError) as error:  # the XML parser's errors are SyntaxErrors
        raise InputError(
            f"{path.name} cannot be read as an electrode file: {str(error).rstrip('.')}. "
            "Export it again, or use a table with the columns name, x, y and z."
        ) from error
    if suffix == ".ced" and not declared:
        points = {name: from_axes(point, "ALS") for name, point in points.items()}
    if parser is _polar:
        return _unshrunk(points)
    coordinates = Coordinates(points, declared or suffix == ".ced")
    system = path.with_name(path.name.removesuffix("electrodes.tsv") + "coordsystem.json")
    return _in_system(coordinates, access.admit(system)) if system.is_file() else coordinates


def _by_name(rows: _Rows) -> dict[str, Floats]:
    named = (point for name, point in rows if name and (name.isdigit() or number(name) is None))
    if not any(np.isfinite(point).all() for point in named):
        raise ValueError("it has no row with a name and a position")
    points: dict[str, Floats] = {}
    seen: dict[str, Floats] = {}
    for name, (_, point) in zip(tidy_names([name for name, _ in rows]), rows, strict=True):
        if key(name) in ("", "headshape", "hsp"):
            continue
        first = seen.setdefault(key(name), point)
        if first is point:
            points[name] = point
        elif np.linalg.norm(first - point) > 0.1 * np.linalg.norm(point):
            raise ValueError(f"it lists {name} twice, in different places")
    return points


def _unshrunk(points: dict[str, Floats]) -> Coordinates:
    """Undo the shrinking by which some polar files fit all electrodes into the drawn head."""
    x, y, z = np.array(list(points.values())).T
    down = dict(zip(points, np.arccos(z), strict=True))
    names = [name for name in standard_among(points) if down[name] > 0.2]
    if len(names) < 5:
        return Coordinates(points, declared=True)
    factor = np.median(np.arccos(standard_positions(names)[:, 2]) / [down[n] for n in names])
    if factor < 1.3:  # conventions for the equator differ by up to 1.25
        return Coordinates(points, declared=True)
    places = from_angles(np.degrees(factor * np.arccos(z)), np.degrees(np.arctan2(y, x)))
    return Coordinates(dict(zip(points, places, strict=True)), declared=True, stretched=True)


def _in_system(coordinates: Coordinates, path: Path) -> Coordinates:
    """Apply what a BIDS coordsystem file says. Known names can still overrule it."""
    try:
        about = json.loads(read_text(path))
        system = str(about.get("EEGCoordinateSystem"))
        points = dict(coordinates.points)
        if about.get("AnatomicalLandmarkCoordinateSystem", system) == system:
            landmarks = about.get("AnatomicalLandmarkCoordinates", {})
            points |= {name: np.array(xyz, float).reshape(3) for name, xyz in landmarks.items()}
    except (ValueError, TypeError, AttributeError):
        return coordinates
    if system in _NOSE_ALONG_X:
        return Coordinates({n: from_axes(p, "ALS") for n, p in points.items()}, declared=True)
    return Coordinates(points, declared=system in ("CapTrak", "ElektaNeuromag"))


def _words(text: str) -> list[list[str]]:
    lines = (trim(line) for line in text.split("\n"))
    return [line.split() for line in lines if line and not line.startswith(("#", "//", "%", ";"))]


def _records(rows: list[list[str]]) -> list[list[str]]:
    """Skip titles, counts and headings: the rows before the first that has two numbers."""
    if len(rows) > 1 and len(rows[0]) == 2 and rows[0][0] == str(len(rows) - 1):
        rows = rows[1:]  # Cartool begins with the count and a radius
    numeric = [sum(number(cell) is not None for cell in row) > 1 for row in rows]
    return rows[numeric.index(True) :] if any(numeric) else []


def _polar(text: str) -> tuple[_Rows, bool]:
    rows = []
    for row in _records(_words(text)):
        if len(row) == 2 and number(row[1]) is None:  # a channel that has no place
            continue
        name = " ".join(row[3:])
        if not name:
            raise ValueError(f'the row "{" ".join(row)}" lacks a number, angle, radius or name')
        rows.append((name, from_polar(*values_of(row[1:], 2, name))))
    return rows, True


def _csd(text: str) -> tuple[_Rows, bool]:
    return [(row[0], values_of(row[4:], 3, row[0])) for row in _records(_words(text))], True


def _elc(text: str) -> tuple[_Rows, bool]:
    sections: dict[str, list[list[str]]] = {}
    current: list[list[str]] = []
    for row in _words(text.replace(":", " : ").replace("=", " ")):
        if re.fullmatch(
            r"positions\w*|labels|number\w+|unit\w+|headshape\w*|polygons", row[0], re.I
        ):
            current = sections.setdefault(row[0].lower(), [])
            row = row[1:]
        if row:
            current.append(row)
    positions, lines = sections.get("positions", []), sections.get("labels", [])
    labels = [" ".join(row[: row.index(":")]) for row in positions if ":" in row]
    if not labels:
        one_a_line = len(lines) == len(positions)
        labels = [" ".join(row) for row in lines] if one_a_line else [w for r in lines for w in r]
    if len(labels) != len(positions):
        raise ValueError(f"it has {len(positions)} positions but {len(labels)} labels")
    return [(n, values_of(row[-3:], 3, n)) for n, row in zip(labels, positions, strict=True)], False


def _elp(text: str) -> tuple[_Rows, bool]:
    if re.search(r"^%N", text, re.MULTILINE):
        return _polhemus(text), True
    rows = []
    for row in _records(_words(text)):
        typed = len(row) > 4 or (len(row) == 4 and number(row[1]) is None)
        name, *cells = row[1:] if typed else row
        if cells:
            rows.append((name, from_angles(*values_of(cells, 2, name))))
    return rows, True


def _polhemus(text: str) -> _Rows:
    text = re.sub(r"(?m)^//.*\n", "", text)
    triple = r"[ \t]*(\S+)[ \t]+(\S+)[ \t]+(\S+)"
    sensors = re.findall(rf"(?m)^%S.*\s*^%N[ \t]+(.+)\s*^{triple}", text)
    landmarks = zip(("Nz", "LPA", "RPA"), re.findall(rf"(?m)^%F{triple}", text), strict=False)
    rows = [*sensors, *((name, *cells) for name, cells in landmarks)]
    return [(trim(name), from_axes(values_of(cells, 3, name), "ALS")) for name, *cells in rows]


def _table(text: str) -> tuple[_Rows, bool]:
    rows = [row for row in split_cells(text, "it").rows if any(row)]
    for candidate in (rows, _words(text)):
        for i, row in enumerate(candidate[:20]):
            header = [re.sub("(?<=^[xyz])(mm|cm|m)$", "", slug(cell)) for cell in row]
            if {"x", "y", "z"} <= set(header) or "theta" in header:
                return _with_header(header, candidate[i + 1 :])
            if {"x", "y"} <= set(header) and len(header) <= 3:  # they would pass for angles
                raise ValueError("it has x and y but no z, as a layout for drawing does")
    rows = _records([[c for c in row if c] for row in rows if not row[0].startswith(("#", "//"))])
    if not rows or any(len(row) < 3 for row in rows):  # tabs and spaces are mixed
        rows = _records(_words(text)) or rows
    return _without_header(rows)


def _with_header(header: list[str], rows: list[list[str]]) -> tuple[_Rows, bool]:
    rows = [row for row in rows if not row[0].startswith("#")]
    if rows and all(re.fullmatch(_UNIT, cell.lower()) for cell in rows[0]):  # a row of units
        rows = rows[1:]
    rows = [row + [""] * (len(header) - len(row)) for row in rows]
    named = [header.index(name) for name in NAME_COLUMNS if name in header] or [0]
    # Beside the names, a column called "channel" may merely count.
    label = max(named, key=lambda i: any(number(row[i]) is None for row in rows))

    def columns(*names: str) -> Floats:
        if not set(names) <= set(header):
            return np.full((len(rows), len(names)), np.nan)
        cells = [[row[header.index(name)] for name in names] for row in rows]
        values = [values_of(c, len(names), row[label]) for c, row in zip(cells, rows, strict=True)]
        return np.reshape(values, (len(rows), len(names)))

    points = columns("x", "y", "z")
    if angular := not np.isfinite(points).any():
        polar = "phi" not in header
        pair = columns("theta", "radius" if polar else "phi").T
        points = from_polar(*pair) if polar else _from_degrees(pair)
    return [(row[label], point) for row, point in zip(rows, points, strict=True)], angular


def _without_header(rows: list[list[str]]) -> tuple[_Rows, bool]:
    if not rows:
        return [], False
    if number(rows[0][0]) is not None and number(rows[0][-1]) is None:  # the name comes last
        counted = len(rows[0]) > 4 and number(rows[0][3]) is not None
        rows = [[" ".join(row[3 + counted :]), *row[counted : 3 + counted]] for row in rows]
    elif all(len(row) == 5 and row[0].isdigit() for row in rows):
        rows = [row[1:] if number(row[1]) is None else [row[4], *row[1:4]] for row in rows]
    elif all(len(row) == 3 for row in rows):
        if number(rows[0][0]) is not None and not rows[0][0].isdigit():
            raise ValueError("its positions have no names")
        points = _from_degrees(np.array([values_of(row[1:], 2, row[0]) for row in rows]).T)
        return [(row[0], point) for row, point in zip(rows, points, strict=True)], True
    return [_name_first(row) for row in rows], False


def _from_degrees(angles: Floats) -> Floats:
    if 0 < np.abs(np.nan_to_num(angles)).max(initial=0) < 7:
        raise ValueError("its two numbers for each electrode are too small to be angles in degrees")
    return from_angles(*angles)


def _name_first(row: list[str]) -> tuple[str, Floats]:
    name = " ".join(row[: max(1, len(row) - 3)]) if row[0].upper() == "EEG" else row[0]
    return name, values_of(row[-3:] if name != row[0] else row[1:], 3, name)


_PARSERS: dict[str, Callable[[str], tuple[_Rows, bool]]] = {
    ".loc": _polar,
    ".locs": _polar,
    ".eloc": _polar,
    ".csd": _csd,
    ".elc": _elc,
    ".elp": _elp,
}


_XML_PARSERS = {".bvef": bvef_rows, ".bvct": captrak_rows, ".xml": egi_rows}
