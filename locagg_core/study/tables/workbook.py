"""The cells of an Excel or OpenDocument workbook."""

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

#: How xls files begin, and the zip files that all newer workbooks are.
OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_MOST_CELLS = 5_000_000


def read_workbook(path: Path) -> dict[str, list[list[str]]]:
    """Return the rows of each visible sheet, with cells as the text that Excel shows."""
    data = io.BytesIO(read_bytes(path))
    try:
        if data.getvalue().startswith(OLD_EXCEL):
            return _other_sheets(data)
        with zipfile.ZipFile(data) as archive:
            if sum(member.file_size for member in archive.infolist()) > 5 * MAX_TABLE_BYTES:
                raise ValueError("it is far too large once unpacked")
            is_xlsx = not {"content.xml", "xl/workbook.bin"} & set(archive.namelist())
        return _xlsx_sheets(data) if is_xlsx else _other_sheets(data)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # whatever the parsers raise; a panic in Rust is no Exception
        raise InputError(
            f"{path.name} cannot be opened as a workbook ({error}). Save it again as xlsx, "
            "without a password, or as CSV."
        ) from error


def _other_sheets(data: io.BytesIO) -> dict[str, list[list[str]]]:
    """Read xls, xlsb or ods."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    data.seek(0)
    book = CalamineWorkbook.from_filelike(data)
    sheets = {}
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(about.name)
            if sheet.height * sheet.width > _MOST_CELLS:
                raise ValueError(f"it has more than {_MOST_CELLS:,} cells")
            sheets[about.name] = [list(map(as_text, row)) for row in sheet.to_python()]
    return sheets


def _xlsx_sheets(data: io.BytesIO) -> dict[str, list[list[str]]]:
    """Read xlsx with openpyxl, which also tells the format of a number."""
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
    text = as_text(cell.value)
    # An id such as 007 is often the number 7 in the format 000.
    if type(cell.value) in (int, float) and re.fullmatch("0+", cell.number_format or ""):
        return text.zfill(len(cell.number_format)) if text.isdigit() else text
    return text


def as_text(value: object) -> str:
    """Return a typed cell as text: 7.0 as "7", and a date without its midnight."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return trim(str(value))
