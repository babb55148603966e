"""The cells of an SPSS or Stata file."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.notes import Note
from ...errors import InputError
from ...wording import quoted
from .text import Sheet, read_bytes
from .workbook import as_text

SUFFIXES = (".sav", ".zsav", ".dta")
_MOST_GROUPS = 4  # a scale with more labelled steps than this is a rating


def read_statistics_file(path: Path) -> Sheet:
    """Return the table, without the values that it declares as missing."""
    import pyreadstat  # slow to import, and most tables are text

    data = io.BytesIO(read_bytes(path))
    read = pyreadstat.read_dta if path.suffix.lower() == ".dta" else pyreadstat.read_sav
    try:
        frame, about = read(data)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be opened as an SPSS or Stata file ({error}). Save it again, "
            "without a password, or as xlsx or CSV."
        ) from error
    labelled = []
    for name, labels in about.variable_value_labels.items():
        if _are_groups(frame[name], labels, about.variable_measure.get(name)):
            frame[name] = frame[name].map(labels)
            labelled.append(name)
    rows = [list(frame.columns)]
    for row in frame.itertuples(index=False):
        rows.append(["" if pd.isna(value) else as_text(value) for value in row])
    if not labelled:
        return Sheet(rows)
    text = f"In {path.name}, the codes of {quoted(labelled)} were replaced by their labels."
    note = Note("info", text, code="value_labels", fields={"columns": labelled})
    return Sheet(rows, notes=(note,))


def _are_groups(column: pd.Series, labels: Mapping[Any, str], measure: str | None) -> bool:
    """Say whether a column's numbers are mere codes, as 1 for "control" is."""
    values = set(column.dropna()) - {""}
    if not values <= set(labels):
        return False
    return measure == "nominal" or len(values) <= (2 if measure == "ordinal" else _MOST_GROUPS)
