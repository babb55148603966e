"""The further tables of a BIDS study: phenotype/*.tsv, and the sessions.tsv files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...data.notes import Note
from ...errors import InputError
from ...messages import joined
from ...wording import listing
from .participants import Table, read_table

_ID = "participant_id"


def read_further(paths: Sequence[Path]) -> tuple[list[Table], list[Note]]:
    """Read the tables, with all people's own sessions.tsv as one. Those that fail are named."""
    tables, personal, notes = [], [], []
    for path in paths:
        try:
            table = read_table(path, bids=True)
        except InputError as error:
            message = joined("Not read: ", error.message)
            notes.append(Note("warning", message, code="bad_table", fields={"file": path.name}))
            continue
        if path.name.startswith("sub-") and path.name.endswith("_sessions.tsv"):
            personal.append(table.cells.assign(**{_ID: path.name.partition("_")[0]}))
            notes += table.notes
        else:
            tables.append(table)
    if personal:
        cells = pd.concat(personal, ignore_index=True).fillna("")
        tables.append(Table("sessions.tsv", cells, "\t", bids=True))
    return tables, notes


def with_further(
    frame: pd.DataFrame, tables: Sequence[Table], chosen: Mapping[str, str]
) -> tuple[pd.DataFrame, list[Note]]:
    """Add the columns of ``tables`` to ``frame``, whose first column holds the ids."""
    notes = []
    for table in tables:
        try:
            more, remarks = _columns(table, frame.iloc[:, 0].tolist(), chosen)
        except InputError as error:  # the study is still good for its other columns
            message = joined("Not read: ", error.message)
            notes.append(Note("warning", message, code="bad_table", fields={"file": table.name}))
            continue
        added = {}
        for name, column in more.items():
            if name not in frame:
                added[name] = column
            elif not column.equals(frame[name]):
                added[f"{Path(table.name).stem}.{name}"] = column
        frame = pd.concat([frame, pd.DataFrame(added, index=frame.index)], axis=1)
        text = f"From {table.name} come the columns: {listing(added, 10) or 'none that is new'}."
        fields = {"file": table.name, "columns": list(added)}
        notes += [Note("info", text, code="further_table", fields=fields), *remarks]
    return frame, notes


def _columns(
    table: Table, subjects: list[str], chosen: Mapping[str, str]
) -> tuple[pd.DataFrame, list[Note]]:
    column, row_of = (table.certain_ids() or table).look_up(subjects)
    if not row_of:
        raise InputError(f"no id in {table.name} matches a recording. Check its column {_ID}.")
    subject_of = {row: subject for subject, row in row_of.items()}
    cells = table.cells.assign(**{column: table.cells[column].map(subject_of)})
    frame, notes = replace(table, cells=cells).rows_of(column, subjects, chosen)
    # Here, rows that differ between sessions are the rule, and no cause for a warning.
    notes = [replace(n, level="info") if n.code == "rows_merged" else n for n in notes]
    return frame.drop(columns=column), notes
