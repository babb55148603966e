"""From cells to numbers and groups."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...data.notes import Note
from ...wording import listing, quoted
from .spellings import as_ceiling, as_negative, group_key
from .text import slug

MISSING = frozenset(
    {"", "n/a", "na", "n.a.", "nan", "null", "<na>", "#n/a", "#null!", "#value!", "#div/0!"}
)
# BIDS has only n/a for a missing value, so there these may be names.
_NAMES_IN_BIDS = frozenset({"na", "null"})
# Among numbers these mean "missing". Among words they may name a group.
_NO_NUMBER = _NAMES_IN_BIDS | {"none", "missing", "unknown", "-", "--", "–", "—", ".", "?"}
_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,2})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def is_missing(cell: str, *, bids: bool = False) -> bool:
    """Say whether a cell is empty or says that there is no value."""
    word = cell.casefold()
    return word in MISSING and not (bids and word in _NAMES_IN_BIDS)


def number(cell: str, thousands: str = "") -> float | None:
    """Return the number in a cell, written with a decimal point or comma, or None.

    The mark in 1,234 or 1.234 is a decimal one unless it is ``thousands``.
    """
    cell = cell.replace("−", "-").replace("–", "-")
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


def typed(
    cells: pd.DataFrame, delimiter: str = "", *, bids: bool = False
) -> tuple[pd.DataFrame, list[Note]]:
    """Turn each column of text but the first, which holds the ids, into numbers or tidy words."""
    mark = decimal_mark(cells.iloc[:, 1:].to_numpy().ravel().tolist())
    ids = cells.iloc[:, 0].tolist()
    columns, notes = {cells.columns[0]: pd.Series(ids)}, list[Note]()
    for name in cells.columns[1:]:
        column = ["" if is_missing(cell, bids=bids) else cell for cell in cells[name]]
        column, respelt = _as_meant(name, column)
        known = [cell for cell in column if cell and cell.casefold() not in _NO_NUMBER]
        words = [cell for cell in known if number(cell) is None]
        if words or _are_codes(known) or (any(column) and not known):
            columns[name], remarks = _groups(name, column)
            if 0 < len(words) < len(known) / 4 or (words and len(set(known) - set(words)) > 4):
                remarks.append(_stray_words(name, column, words, ids))
        else:
            columns[name], remarks = _numbers(name, column, mark, delimiter)
        notes += respelt + remarks
    return pd.DataFrame(columns), notes


def _as_meant(name: str, cells: list[str]) -> tuple[list[str], list[Note]]:
    """Write 89+ and (1.5) as numbers, if that leaves a column of nothing but numbers."""
    known = [cell for cell in dict.fromkeys(cells) if cell and cell.casefold() not in _NO_NUMBER]
    plain = [value for cell in known if (value := number(cell)) is not None]
    words = [cell for cell in known if number(cell) is None]
    meant = {word: as_negative(word) for word in words}
    ceilings = [word for word in words if as_ceiling(word) != word]
    if len(ceilings) == 1 and plain:  # several are grades, as in 1+, 2+ and 3+
        ceiling = as_ceiling(ceilings[0])
        if slug(name).startswith("age") or (len(plain) > 2 and float(ceiling) >= max(plain)):
            meant[ceilings[0]] = ceiling
    if not words or not plain or any(number(cell) is None for cell in meant.values()):
        return cells, []
    examples = listing((f"{word} as {cell}" for word, cell in meant.items()), 3)
    text = f'The column "{name}" was read as numbers: {examples}.'
    note = Note("info", text, code="numbers_respelt", fields={"column": name})
    return [meant.get(cell, cell) for cell in cells], [note]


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
        spellings[group_key(name, cell)][cell] += 1
    chosen = {folded: seen.most_common(1)[0][0] for folded, seen in spellings.items()}
    notes = []
    for folded, seen in spellings.items():
        if len(seen) > 1:
            text = f'In the column "{name}", {quoted(seen)} count as one group, "{chosen[folded]}".'
            notes.append(Note("info", text, code="spellings_merged", fields={"column": name}))
    return pd.Series([chosen.get(group_key(name, cell), np.nan) for cell in cells]), notes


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
