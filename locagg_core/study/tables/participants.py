"""Reading the participants table."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pandas as pd

from ...data.notes import Note
from ...errors import InputError
from ...wording import listing
from . import statistics_files
from .ids import match_ids, n_spelt_alike
from .rows import one_row_each
from .spellings import is_row_of_units
from .text import Sheet, read_bytes, read_sheet, slug
from .values import is_missing, typed
from .workbook import OLD_EXCEL, ZIP, read_workbook

PERSON = re.compile(
    r"(participant|subject|subj|sub|patient|person|proband|vp|pp|record|study(?=id))"
    r"(id|code|no|nr|num|number|name|label|identifier)?s?"
)
_OTHER_ID = re.compile(r"id|pid|sid|code|name|case|file|filename|recording")
_COUNTER = re.compile(r"column[0-9]+|unnamed[0-9]*|row|index|no|nr|n|number|")
_CERTAIN = 4  # the rank of participant_id


@dataclass(frozen=True, eq=False)
class Table:
    """A participants table as text, before anyone is looked up in it.

    ``bids`` says whether it belongs to a BIDS data set, whose rule for missing values then holds.
    """

    name: str
    cells: pd.DataFrame
    delimiter: str = ""
    notes: tuple[Note, ...] = ()
    bids: bool = False

    def id_columns(self) -> list[str]:
        """Return the columns that are named like ids, the likeliest first."""
        named = [name for name in self.cells.columns if _id_rank(name)]
        # A column called "patient" may as well hold yes and no.
        most = max((len(self.ids(name)) for name in named), default=0)
        return sorted(named, key=lambda name: (len(self.ids(name)) <= most / 2, -_id_rank(name)))

    def certain_ids(self) -> Self | None:
        """Return the column participant_id as a table of its own, if there is one."""
        columns = [name for name in self.cells.columns if _id_rank(name) == _CERTAIN]
        return replace(self, cells=self.cells[columns]) if columns else None

    def ids(self, column: str) -> list[str]:
        """Return the distinct entries of a column."""
        return [cell for cell in self.cells[column].unique() if not is_missing(cell)]

    def look_up(self, people: Collection[str]) -> tuple[str, dict[str, str]]:
        """Return the column that holds the ids of ``people``, and each one's id in it."""
        named = self.id_columns()
        first = (named or [c for c in self.cells if not self._counts_rows(c)] or [*self.cells])[0]
        peers = [column for column in named if _id_rank(column) == _id_rank(first)] or [first]
        found = {c: match_ids(people, self.ids(c)) for c in peers if not self._counts_rows(c)}
        if likely := [column for column in found if len(found[column]) * 2 >= len(people)]:
            best = max(likely, key=lambda column: n_spelt_alike(found[column]))
            return best, found[best]
        found = {first: {}} | self._matches(people)
        best = max(found, key=lambda column: len(found[column]))
        return best, found[best]

    def require_no_rival(self, column: str, pairs: Mapping[str, str]) -> None:
        """Refuse a table in which another column fits as well, but gives people other rows."""
        if _id_rank(column) == _CERTAIN or len(pairs) < 2:
            return
        merit = (n_spelt_alike(pairs), _id_rank(column))
        for other, theirs in self._matches(pairs).items():
            if len(theirs) < len(pairs) or (n_spelt_alike(theirs), _id_rank(other)) < merit:
                continue
            together = set(zip(self.cells[column], self.cells[other], strict=True))
            if moved := [who for who in pairs if (pairs[who], theirs[who]) not in together]:
                raise InputError(
                    f'In {self.name}, both "{column}" and "{other}" fit the names of the '
                    f"recordings, but give different rows for {listing(moved, 5)}. Rename the "
                    "right column to participant_id."
                )

    def _matches(self, people: Collection[str]) -> dict[str, dict[str, str]]:
        named = self.id_columns()
        found = {column: match_ids(people, self.ids(column)) for column in named}
        for column in self.cells.columns.difference(named):
            # Only words: an age or a row count can equal a person's number by chance.
            words = [cell for cell in self.ids(column) if re.search(r"[^\W\d]", cell)]
            found[column] = match_ids([p for p in people if not p.isdigit()], words)
        return found

    def _counts_rows(self, column: str) -> bool:
        """Say whether a column numbers the rows, so that matching by it would be by row order."""
        counts = [[str(i + start) for i in range(len(self.cells))] for start in (0, 1)]
        return bool(_COUNTER.fullmatch(slug(column))) and self.cells[column].tolist() in counts

    def rows_of(
        self, column: str, ids: list[str], chosen: Mapping[str, str] | None = None
    ) -> tuple[pd.DataFrame, list[Note]]:
        """Return one typed row for each id, with the ids first. Unknown ids get empty rows.

        Of several rows for one id, that of the ``chosen`` task, session and run is read.
        """
        rows = self.cells[self.cells[column].isin(ids)].set_index(column)
        rows = rows.mask(rows.map(lambda cell: is_missing(cell, bids=self.bids)).astype(bool))
        rows, merging = one_row_each(rows, self.name, chosen or {})
        cells = rows.reindex(pd.Index(ids, name=column)).astype(object).fillna("").reset_index()
        frame, remarks = typed(cells, self.delimiter, bids=self.bids)
        return frame, [*self.notes, *merging, *remarks]


def read_table(path: Path, *, bids: bool = False) -> Table:
    """Read a table of any format, with or without a title above its header."""
    sheet = _sheet(path)
    start = header_row(sheet.rows)
    header = sheet.rows[start] if sheet.rows else []
    body = {i + 1: row for i, row in enumerate(sheet.rows) if i > start and any(row)}
    body = {i: row for i, row in body.items() if row != header and not row[0].startswith("# ")}
    if not body:
        raise InputError(
            f"{path.name} has no rows below its header. It needs a row of column names, "
            "then one row for each person."
        )
    notes = list(sheet.notes)
    first, *later = body
    id_column = max(range(len(header)), key=lambda i: _id_rank(header[i]), default=0)
    if is_row_of_units(body[first], [body[i] for i in later], id_column):
        units = listing(filter(None, body.pop(first)), 5)
        text = f"Row {first} of {path.name} ({units}) was taken for units, and skipped."
        notes.append(Note("info", text, code="row_of_units"))
    if sheet.delimiter:
        notes += _check_widths(path.name, header, body)
    width = max(map(len, (header, *body.values())))
    header, *rows = (row + [""] * (width - len(row)) for row in (header, *body.values()))
    cells = pd.DataFrame(rows, dtype=object)
    used = [i for i, name in enumerate(header) if name or (cells[i] != "").any()]
    if len(used) > 1 and not header[used[0]] and _are_row_numbers(cells[used[0]].tolist()):
        del used[0]
        text = f"The first column of {path.name} has no heading, and was taken for row numbers."
        notes.append(Note("info", text, code="row_numbers"))
    names = _distinct([header[i] or f"column {i + 1}" for i in used])
    cells = cells[used].set_axis(names, axis=1)
    return Table(path.name, cells, sheet.delimiter, tuple(notes), bids)


def _are_row_numbers(cells: list[str]) -> bool:
    """Say whether R or pandas numbered the rows. Sorted or thinned, such numbers look like ids."""
    plain = all(re.fullmatch("0|[1-9][0-9]{0,8}", cell) for cell in cells)
    return plain and len(set(cells)) == len(cells) and min(map(int, cells)) <= len(cells)


def header_row(rows: list[list[str]]) -> int:
    """Return the index of the row of column names, below any title."""
    # pandas and R leave the heading of the first column empty.
    filled = [len(row) if row[1:] and all(row[1:]) else sum(map(bool, row)) for row in rows[:200]]
    widths = Counter(n for n in filled if n > 1).most_common(1)
    usual = widths[0][0] if widths else 1
    wide = [i for i, n in enumerate(filled) if n > usual / 2]
    wide = [i for i in wide if not rows[i][0].startswith("# ")] or wide
    named = [i for i in wide[:10] if max(map(_id_rank, rows[i])) > 1]
    # Below the header, "patient" is someone's group: there the row above is just as wide.
    if named and all(filled[i] < usual or rows[i][0].endswith(":") for i in range(named[0])):
        return named[0]
    return next((i for i in wide if filled[i] >= usual - 1), 0)


def _id_rank(heading: str) -> int:
    name = slug(heading)
    if heading.endswith(":"):
        return 0
    if PERSON.fullmatch(name):
        return _CERTAIN if name == "participantid" else 3
    if name == "id":
        return 2
    return int(bool(_OTHER_ID.fullmatch(name) or re.search(r"[\W_][iI][dD]$|[a-z]I[dD]$", heading)))


def _sheet(path: Path) -> Sheet:
    if path.suffix.lower() in statistics_files.SUFFIXES:
        return statistics_files.read_statistics_file(path)
    if path.suffix.lower() in (".numbers", ".sas7bdat", ".rds", ".rdata"):
        raise InputError(
            f"{path.name} is in a format that locagg does not read. Save it as xlsx or CSV."
        )
    if not read_bytes(path).startswith((OLD_EXCEL, ZIP)):
        return read_sheet(path)
    sheets = {title: rows for title, rows in read_workbook(path).items() if any(map(any, rows))}
    if len(sheets) < 2:
        return Sheet(next(iter(sheets.values()), []))
    headers = {title: rows[header_row(rows)] for title, rows in sheets.items()}
    title = max(sheets, key=lambda title: any(_id_rank(cell) > 1 for cell in headers[title]))
    text = f'Of the sheets in {path.name} ({listing(sheets)}), only "{title}" was read.'
    note = Note("info", text, code="sheet_chosen", fields={"sheet": title})
    return Sheet(sheets[title], notes=(note,))


def _check_widths(name: str, header: list[str], body: dict[int, list[str]]) -> list[Note]:
    for number, row in body.items():
        if any(row[len(header) :]):
            raise InputError(
                f"Row {number} of {name}, which begins with {row[0]}, has {len(row)} cells, but "
                f"there are {len(header)} column names. A cell may hold the separator, or a "
                "decimal comma. Save the table again from a spreadsheet, or from R with write.csv."
            )
    named = max(i for i, heading in enumerate(header) if heading) + 1 if any(header) else 0
    short = [row[0] for row in body.values() if 1 < len(row) < named]
    text = (
        f"In {name}, the rows of {listing(short)} have fewer cells than the header. "
        "Their last columns count as missing; check that no cell in between was dropped."
    )
    return (
        [Note("warning", text, tuple(short), code="short_rows", mention="inline")] if short else []
    )


def _distinct(names: list[str]) -> list[str]:
    result: list[str] = []
    for name in names:
        options = (f"{name}.{n}" if n else name for n in range(len(names) + 1))
        result.append(next(option for option in options if option not in result))
    return result
