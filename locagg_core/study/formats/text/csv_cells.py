"""The cells of a text table of EEG, as labels and numbers."""

import io
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from ....arrays import Floats
from ...electrodes.names import key
from ...errors import FileError
from ...limits import require_memory
from ...tables.text import decode, trim
from ...tables.values import MISSING, decimal_mark, is_missing, number
from ..bare import from_matrix
from ..given import Given
from ..recording import Recording, cut_off
from .csv_shape import Shape, open_table

LABELS = ("subject", "condition", "trial", "session", "run", "channel", "unit")
_BLOCK = 2**24  # bytes


def _content(path: Path) -> bytes:
    require_memory(path.name, 12 * path.stat().st_size)
    blocks = []
    with open_table(path) as file:
        while block := file.read(_BLOCK):  # a gzipped file's size says nothing of its content's
            blocks.append(block)
            require_memory(path.name, 11 * sum(map(len, blocks)))
    return b"".join(blocks)


def read_cells(path: Path, shape: Shape) -> pd.DataFrame:
    """Return the table, with columns by index, labels trimmed, and times and values as numbers."""
    body = decode(_content(path)).split("\n", shape.header_line + 1)[-1]
    labels = [shape.roles[role] for role in LABELS if role in shape.roles]
    last = body.rstrip("\n").rpartition("\n")[2]
    short = shape.delimiter != " " and 0 < last.count(shape.delimiter) < max(
        shape.signals or [len(shape.header) - 1]
    )
    if not shape.first_rows or (short and not body.endswith("\n")):
        raise cut_off(path, "its last row is incomplete" if short else "it has only a header")
    table = pd.read_csv(
        io.StringIO(body),
        sep=r"\s+" if shape.delimiter == " " else shape.delimiter,
        header=None,
        names=range(max(len(shape.header), *map(len, shape.first_rows))),
        index_col=False,
        dtype=dict.fromkeys(labels, str),
        decimal=decimal_mark([c for row in shape.first_rows for c in row[:200]]) or ".",
        skipinitialspace=True,
        keep_default_na=False,
        na_values=[*MISSING, *map(str.upper, MISSING), "NaN"],
        low_memory=False,
    ).dropna(how="all")
    if table.iloc[:, len(shape.header) :].notna().any(axis=None):
        raise FileError(
            path.name,
            "has rows with more cells than its header. Save it again.",
            code="inconsistent",
        )
    for i in labels:
        column = table[i].fillna("")
        table[i] = column.map(_one_spelling(column.unique(), i == shape.roles.get("channel")))
    for role in ("subject", "channel"):
        if role in shape.roles and (table[shape.roles[role]] == "").any():
            raise FileError(
                path.name,
                f"has rows without a {role}. Fill them in or remove them.",
                code="incomplete",
            )
    return table


def _one_spelling(cells: Sequence[str], are_channels: bool) -> dict[str, str]:
    """Map the spellings of each label, such as FZ and Fz, to the first of them."""
    first: dict[str, str] = {}
    fold = key if are_channels else str.casefold
    return {cell: first.setdefault(fold(trim(cell)), trim(cell)) for cell in cells}


def numbers_in(rows: pd.DataFrame, columns: Sequence[int], shape: Shape, path: Path) -> Floats:
    """Return these columns as numbers, with NaN where a value is missing."""
    block = rows[list(columns)].copy()
    for i in block.select_dtypes(exclude="number"):
        cells = [trim(str(cell)) for cell in block[i].fillna("")]
        values = [np.nan if is_missing(cell) else number(cell) for cell in cells]
        if None in values:
            raise FileError(
                path.name,
                f'has "{cells[values.index(None)]}" in the column '
                f'"{shape.header[i]}", where a number belongs. Correct that cell.',
                code="not_a_number",
            )
        block[i] = values
    return np.asarray(block.to_numpy(dtype=float))


def read_bare(shape: Shape, path: Path, given: Given) -> Recording:
    """Read a matrix of numbers line by line, since a line may hold a whole channel."""
    lines = decode(_content(path)).split("\n")[shape.header_line + 1 :]
    labels, rows = [], []
    for line_number, line in enumerate(lines, shape.header_line + 2):
        line = line.replace('"', "").rstrip(shape.delimiter + " ")
        cells = line.split(None if shape.delimiter == " " else shape.delimiter)
        if not trim(line):
            continue
        if "channel" in shape.roles:
            labels.append(trim(cells[0]))
        rows.append(_row(cells[1:] if shape.roles else cells, line_number, path))
        if len(rows[-1]) != len(rows[0]):
            raise cut_off(path, f"line {line_number} has {len(rows[-1])} of {len(rows[0])} numbers")
    return from_matrix(np.array(rows), path, given, labels=labels)


def _row(cells: list[str], line_number: int, path: Path) -> Floats:
    with suppress(ValueError):
        return np.array(cells, dtype=float)
    values = [np.nan if is_missing(trim(cell)) else number(trim(cell)) for cell in cells]
    if None in values:
        cause = f'has "{cells[values.index(None)]}" in line {line_number}, where a number belongs.'
        raise FileError(path.name, f"{cause} Correct that cell.", code="not_a_number")
    return np.array(values, dtype=float)
