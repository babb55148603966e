"""Who is in the cohort: matching recordings to the participants table."""

from collections.abc import Iterable, Mapping

import pandas as pd

from ...data.notes import Note
from ...data.source import Source
from ...errors import InputError
from ...messages import Message, Option
from ...wording import listing, natural
from ..files.layout import Layout
from ..tables.further import with_further
from ..tables.ids import match_ids
from ..tables.participants import Table
from ..tables.values import is_missing, typed


class Roster:
    """The ids found in a study's files, and what the table and the user make of each."""

    def __init__(self, found: Iterable[str], layout: Layout, source: Source) -> None:
        table, self._further = layout.table, layout.further_tables
        self._found = sorted(set(found), key=natural)
        self._table, self._source = table, source
        self._column, self._rows = table.look_up(self._found) if table else ("", {})
        # One recording is not refused over a table that merely lies beside it.
        self._stray_table = not self._rows and len(self._found) == 1 and not source.participants
        shown = {self.id_of(name): name for name in self._found}
        self._excluded = {name: name for name in source.exclude if name in self._found}
        self._excluded |= {e: shown[s] for e, s in match_ids(source.exclude, shown).items()}

    def id_of(self, name: str) -> str:
        """Return the id that the cohort uses: the table's, if it has this person."""
        return self._rows.get(name, name)

    def wants(self, name: str) -> bool:
        """Say whether this person belongs in the cohort."""
        listed = name in self._rows or self._table is None or self._stray_table
        return (listed or self._source.keep_unlisted) and name not in self._excluded.values()

    def require_someone(self) -> None:
        """Refuse a study of which nobody would be left."""
        if not self._found or any(map(self.wants, self._found)):
            return
        if self._table is None or self._rows or self._excluded:
            raise InputError(
                "Everyone is excluded. Include at least one person", Option("exclude"), "."
            )
        raise InputError(
            f"No id in {self._table.name} matches a recording. The recordings are of "
            f'{listing(self._found, 5)}; the column "{self._column}" has '
            f"{listing(self._table.ids(self._column), 5)}. Give the table a column "
            "participant_id with the ids that the files have."
        )

    def participants(
        self, columns: Mapping[str, Mapping[str, str]], chosen: Mapping[str, str]
    ) -> tuple[pd.DataFrame, list[Note]]:
        """Return a row for each person in ``columns``, which has what the files say of them.

        That serves if there is no table. ``chosen`` has the task, session and run that were read.
        """
        frame, notes = self._own_rows(columns, chosen)
        more, remarks = with_further(frame, self._further, chosen)
        if more.shape[1] > frame.shape[1]:
            notes = [note for note in notes if note.code != "no_table"]
        return more, notes + remarks

    def _own_rows(
        self, columns: Mapping[str, Mapping[str, str]], chosen: Mapping[str, str]
    ) -> tuple[pd.DataFrame, list[Note]]:
        subjects = list(columns)
        if self._table is not None and not self._stray_table:
            self._table.require_no_rival(self._column, self._rows)
            frame, notes = self._table.rows_of(self._column, subjects, chosen)
            return frame, self._matching_notes(self._table) + self._exclusion_notes() + notes
        rows = [{"participant_id": subject, **columns[subject]} for subject in subjects]
        frame, notes = typed(pd.DataFrame(rows, dtype=object).fillna(""))
        if self._table is not None:
            code = "table_not_used"
            message: Message = f"{self._table.name} has no row for {subjects[0]}, and was not used."
        elif frame.shape[1] > 1:
            code = "columns_from_files"
            message = (
                f"With no participants table, {listing(frame.columns[1:])} came from the files."
            )
        else:
            code = "no_table"
            message = (
                "No participants table was found. Fitting a model needs one",
                Option("participants"),
                ".",
            )
        return frame, [Note("info", message, code=code), *self._exclusion_notes(), *notes]

    def _matching_notes(self, table: Table) -> list[Note]:
        if not self._column.startswith("column ") and match_ids(self._found, [self._column]):
            raise InputError(
                f"{table.name} begins with the row of {self._column}, and has no column names. "
                "Add a first row such as participant_id, group."
            )
        text = f'Participants come from {table.name}, by the column "{self._column}".'
        if loose := [f"{name} is {row}" for name, row in self._rows.items() if name != row]:
            text += f" Ids are spelled differently there: {listing(sorted(loose, key=natural), 3)}."
        fields = {"file": table.name, "column": self._column}
        notes = [Note("info", text, code="table_used", fields=fields)]
        accounted_for = {*self._rows, *self._excluded.values()}
        if unlisted := [name for name in self._found if name not in accounted_for]:
            kept = self._source.keep_unlisted
            fate = "Kept" if kept else "Left out"
            text = f"{fate}, with no row in {table.name} that is clearly theirs"
            notes.append(Note.about(unlisted, "warning", text, "not_in_table", kept=kept))
        taken = set(self._rows.values())
        if unrecorded := [row for row in table.ids(self._column) if row not in taken]:
            text = f"In {table.name}, but with no recording"
            notes.append(Note.about(unrecorded, "warning", text, "not_recorded"))
        if n_blank := sum(map(is_missing, table.cells[self._column])):
            text = f"Rows of {table.name} without an id, skipped: {n_blank}."
            notes.append(Note("warning", text, code="rows_without_id", fields={"n_rows": n_blank}))
        return notes

    def _exclusion_notes(self) -> list[Note]:
        excluded = sorted({self.id_of(name) for name in self._excluded.values()}, key=natural)
        unknown = [name for name in self._source.exclude if name not in self._excluded]
        notes = [Note.about(excluded, "info", "Excluded on request", code="excluded")]
        text = "To be excluded, but not found in the study"
        notes.append(Note.about(unknown, "warning", text, code="excluded_not_found"))
        return [note for note in notes if note.subjects]
