"""From cells to numbers and groups."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...data.notes import Note
from ...wording import listing, quoted

MISSING = frozenset(
    {"", "n/a", "na", "n.a.", "nan", "null", "<na>", "#n/a", "#null!", "#value!", "#div/0!"}
)
# Among numbers these mean "missing". Among words they may name a group.
_NO_NUMBER = frozenset({"none", "missing", "unknown", "-", "--", "–", "—", ".", "?"})
_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,2})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty or says that there is no value."""
    return cell.casefold() in MISSING


def number(cell: str, thousands: str = "") -> float | None:
    """Return the number in a cell, written with a decimal point or comma, or None.

    The mark in 1,234 or 1.234 is a decimal one unless it is ``thousands``.
    """
    cell = cell.replace("−", "-")
    grouped = _GROUPED.fullmatch(cell)
    if grouped and (grouped[1] == thousands or not _PLAIN.fullmatch(cell)):
        cell = cell.replace(grouped[1], "")
    return float(cell.replace(",", ".")) if _PLAIN.fullmatch(cell) else None


def decimal_mark(cells: Sequence[str]) -> str:
    """Return the decimal mark that cells show beyond doubt, or "" if they show none or both."""
    marks = {
        re.findall("[.,]", cell)[-1]
        for cell in cells
        if re.search(r"[.,][0-9]+$", cell)
        and cell.count(re.findall("[.,]", cell)[-1]) == 1
        and not _AMBIGUOUS.fullmatch(cell)
        and number(cell) is not None
    }
    return marks.pop() if len(marks) == 1 else ""


def typed(cells: pd.DataFrame, delimiter: str = "") -> tuple[pd.DataFrame, list[Note]]:
    """Turn each column of text but the first, which holds the ids, into numbers or tidy words."""
    mark = decimal_mark(cells.iloc[:, 1:].to_numpy().ravel().tolist())
    ids = cells.iloc[:, 0].tolist()
    columns, notes = {cells.columns[0]: pd.Series(ids)}, list[Note]()
    for name in cells.columns[1:]:
        column = ["" if is_missing(cell) else cell for cell in cells[name]]
        known = [cell for cell in column if cell and cell.casefold() not in _NO_NUMBER]
        words = [cell for cell in known if number(cell) is None]
        if words or _are_codes(known) or (any(column) and not known):
            columns[name], remarks = _groups(name, column)
            if 0 < len(words) < len(known) / 4:
                remarks.append(_stray_words(name, column, words, ids))
        else:
            columns[name], remarks = _numbers(name, column, mark, delimiter)
        notes += remarks
    return pd.DataFrame(columns), notes


def _are_codes(cells: list[str]) -> bool:
    return any(re.fullmatch("0[0-9]{2,}|[0-9]{16,}", cell) for cell in cells)


def _numbers(
    name: str, cells: list[str], table_mark: str, delimiter: str
) -> tuple[pd.Series, list[Note]]:
    own_mark = decimal_mark(cells)
    mark = own_mark or table_mark or {",": ".", "": "."}.get(delimiter, "")
    thousands = {".": ",", ",": "."}.get(mark, "")
    doubtful = [cell for cell in cells if _AMBIGUOUS.fullmatch(cell)]
    doubtful = [c for c in doubtful if "," in c or mark == "," or (not mark and delimiter == ";")]
    notes = []
    if doubtful and not own_mark:
        text = (
            f'In the column "{name}", {doubtful[0]} was read as '
            f"{number(doubtful[0], thousands):g}. If that is wrong, save the table as xlsx."
        )
        notes.append(Note("warning", text, code="ambiguous_number", fields={"column": name}))
    values = pd.Series([number(cell, thousands) for cell in cells], dtype=float)
    whole = not any(re.search("[.,eE]", cell) for cell in cells) and values.notna().all()
    return values.astype(np.int64) if whole else values, notes


def _groups(name: str, cells: list[str]) -> tuple[pd.Series, list[Note]]:
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for cell in sorted(filter(None, cells), reverse=True):
        spellings[cell.casefold()][cell] += 1
    chosen = {folded: seen.most_common(1)[0][0] for folded, seen in spellings.items()}
    notes = []
    for folded, seen in spellings.items():
        if len(seen) > 1:
            text = f'In the column "{name}", {quoted(seen)} count as one group, "{chosen[folded]}".'
            notes.append(Note("info", text, code="spellings_merged", fields={"column": name}))
    return pd.Series([chosen.get(cell.casefold(), np.nan) for cell in cells]), notes


def _stray_words(name: str, cells: list[str], words: list[str], ids: list[str]) -> Note:
    found = {who: cell for who, cell in zip(ids, cells, strict=True) if cell in words}
    examples = listing((f'"{cell}" for {who}' for who, cell in found.items()), 5)
    text = (
        f'The column "{name}" holds numbers, but also {examples}, so it was read as text. '
        "To use it as numbers, correct or empty those cells."
    )
    return Note(
        "warning",
        text,
        tuple(found),
        code="words_among_numbers",
        fields={"column": name},
        mention="inline",
    )
