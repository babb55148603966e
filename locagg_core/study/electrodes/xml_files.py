"""Electrode files in XML: Brain Products' .bvef and CapTrak, and EGI's coordinates.xml."""

from typing import Any

import numpy as np
from defusedxml import ElementTree

from ...arrays import Floats
from ..tables.text import decode, trim
from ..tables.values import is_missing, number
from .sphere import from_angles

_EGI_LANDMARKS = {"nasion": "Nz", "left": "LPA", "right": "RPA"}
_EGI_ELECTRODES = ("0", "1")  # the types of the recording electrodes and of the reference


def values_of(cells: list[str], n: int, name: str) -> Floats:
    """Return the first ``n`` cells as the coordinates of the electrode ``name``."""
    values = [np.nan if is_missing(cell) else number(cell) for cell in cells[:n]]
    if len(values) < n or None in values:
        raise ValueError(f'{name} needs {n} numbers, but has "{" ".join(cells)}"')
    return np.array(values)


def _records(data: bytes, element: str, *fields: str) -> list[list[str]]:
    nodes: list[Any] = ElementTree.fromstring(decode(data).lstrip()).findall(".//{*}" + element)
    return [[trim(node.findtext("{*}" + field, "")) for field in fields] for node in nodes]


def bvef_rows(data: bytes) -> list[tuple[str, Floats]]:
    """Return the named points of a BrainVision electrode file."""
    rows = []
    for name, *cells in _records(data, "Electrode", "Name", "Theta", "Phi", "Radius"):
        theta, phi, radius = values_of(cells, 3, name)
        rows.append((name, radius * from_angles(theta, phi)))
    return rows


def captrak_rows(data: bytes) -> list[tuple[str, Floats]]:
    """Return the named points that CapTrak measured."""
    records = _records(data, "CapTrakElectrode", "Name", "X", "Y", "Z")
    return [(name, values_of(cells, 3, name)) for name, *cells in records]


def egi_rows(data: bytes) -> list[tuple[str, Floats]]:
    """Return EGI's sensors as E1, E2 and so on, also under any name of their own."""
    rows = []
    for name, count, kind, *cells in _records(data, "sensor", "name", "number", "type", *"xyz"):
        point = values_of(cells, 3, name or f"E{count}")
        if kind in _EGI_ELECTRODES:
            rows += [(label, point) for label in (f"E{count}", name) if label not in ("", "None")]
        elif landmark := _EGI_LANDMARKS.get(name.lower().partition(" ")[0]):
            rows.append((landmark, point))
    return rows


def egi_names(data: bytes) -> dict[int, str]:
    """Return the names of those of EGI's electrodes that have one, by their number."""
    records = _records(data, "sensor", "name", "number", "type")
    named = [(n, name) for name, n, kind in records if kind in _EGI_ELECTRODES]
    return {int(n): name for n, name in named if name not in ("", "None")}
