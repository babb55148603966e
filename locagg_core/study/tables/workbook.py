"""The cells of an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..limits import MAX_TABLE_BYTES
from .text import read_bytes, trim

_MOST_CELLS = 5_000_000


def read_workbook(path: Path) -> dict[str, list[list[str]]]:
    """Return the rows of each visible sheet, with cells as the text that Excel shows."""
    data = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(data) as archive:
            if sum(member.file_size for member in archive.infolist()) > 5 * MAX_TABLE_BYTES:
                raise ValueError("it is far too large once unpacked")
        return _sheets(data)
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise InputError(
            f"{path.name} cannot be opened as a workbook ({error}). Save it again as xlsx, "
            "without a password, or as CSV."
        ) from error


def _sheets(data: io.BytesIO) -> dict[str, list[list[str]]]:
    import openpyxl  # slow to import, and most tables are text

    with warnings.catch_warnings(action="ignore"):  # about styles and validation rules
        book = openpyxl.load_workbook(data, read_only=True, data_only=True)
        return {s.title: _rows(s) for s in book.worksheets if s.sheet_state == "visible"}


def _rows(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, n_cells = [], 0
    for row in sheet.iter_rows():
        rows.append([_text(cell) for cell in row])
        n_cells += len(row) + 1
        if n_cells > _MOST_CELLS:
            raise ValueError(f"it has more than {_MOST_CELLS:,} cells")
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if type(value) in (int, float) and value == int(value):
        # An id such as 007 is often the number 7 in the format 000.
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return trim(str(value))
