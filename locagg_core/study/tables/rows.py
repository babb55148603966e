"""One row for each person, from a table that may have one for each session."""

import re
from collections.abc import Mapping

import pandas as pd

from ...data.notes import Note
from ...errors import InputError
from ...messages import Option
from ...wording import listing, quoted
from .labels import chosen_labels
from .text import slug

_HEADINGS = {
    "session": r"session|ses|visit|timepoint|time|wave|night|day",
    "run": r"run|block",
    "task": r"task|condition",
}


def one_row_each(
    rows: pd.DataFrame, name: str, chosen: Mapping[str, str]
) -> tuple[pd.DataFrame, list[Note]]:
    """Merge the rows of the table ``name`` that share an id. Missing cells are NaN.

    ``chosen`` has the task, session and run that were read. Their rows settle any disagreement.
    """
    merged, clashes = _merged(rows)
    varying = list(clashes.columns[clashes.any()])
    own, columns = _chosen_rows(rows, chosen)
    repeated = rows.index.has_duplicates
    if not columns or not (repeated or columns == ["session_id"]):
        return merged, [_merging_note(rows, clashes, name)] if repeated else []
    # What never changes within a person, such as their sex, may stand in any of their rows.
    if not repeated:
        varying = list(rows.columns)
    of_session, clashes = _merged(own)
    merged[varying] = of_session[varying].reindex(merged.index)
    labels = quoted(own[columns[0]].dropna().unique())
    text = f'In {name}, the rows whose "{columns[0]}" is {labels} were read.'
    notes = [Note("info", text, code="session_rows", fields={"columns": columns})]
    lacking = merged.index.difference(own.index)
    if varying and len(lacking):
        text = f"{name} has no row for {labels}, so {quoted(varying, 5)} count as missing, for"
        notes.append(Note.about(lacking, "warning", text, code="no_session_row"))
    if clashes.any(axis=None):
        notes.append(_merging_note(own, clashes, name))
    return merged, notes


def _merged(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return what each person's rows agree on, and where they disagree."""
    clashes = rows.map(str.casefold, na_action="ignore").groupby(level=0).nunique() > 1
    return rows.groupby(level=0).first().mask(clashes), clashes


def _chosen_rows(rows: pd.DataFrame, chosen: Mapping[str, str]) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows of the chosen task, session and run, and the columns that told them."""
    columns = []
    for part, wanted in chosen.items():
        candidates = [column for column in rows if _part_of(column) == part]
        if not re.fullmatch("[0-9+]+", wanted):  # a word such as "post" is telling in any column
            candidates += list(rows.columns)
        for column in candidates:
            if labels := chosen_labels(wanted, set(rows[column].dropna())):
                rows = rows[rows[column].isin(labels)]
                columns.append(column)
                break
    return rows, columns


def _part_of(heading: str) -> str | None:
    for part, pattern in _HEADINGS.items():
        if re.fullmatch(f"({pattern})(id|no|nr|number|name|label)?", slug(heading)):
            return part
    return None


def _merging_note(rows: pd.DataFrame, clashes: pd.DataFrame, name: str) -> Note:
    who = tuple(rows.index[rows.index.duplicated()].unique())
    columns = list(clashes.columns[clashes.any()])
    text = f"{name} has several rows for {listing(who)}, which were merged."
    fields = {"columns": columns}
    if not columns:
        return Note("info", text, who, code="rows_merged", fields=fields, mention="inline")
    parts = [part for column in columns if (part := _part_of(column))]
    if not parts:
        raise InputError(
            f"{name} has several rows for {listing(clashes.index[clashes.any(axis=1)])}, "
            f"which disagree in {quoted(columns)}. Keep one row for each person.",
            code="rows_disagree",
        )
    message = (
        f"{text} Where they disagree, in {quoted(columns)}, the value counts as missing. To read "
        f"one row, choose a {parts[0]} that the files and the table name alike",
        Option(parts[0]),
        ".",
    )
    return Note("warning", message, who, code="rows_merged", fields=fields, mention="inline")
