"""The headers of the text files that OpenBCI, Emotiv and Muse apps export."""

import re
from dataclasses import dataclass

from ...electrodes.names import standard_name
from ...tables.text import split_cells
from ...tables.values import number

# The table begins with its headings or, in older exports, with a row of numbers.
_TABLE_BEGINS = re.compile(
    r'(?i)(?!"?(%|title:)).*(EXG Channel|RAW_TP9|EEG\.Counter)|\s*"?[0-9.]+"?[,;\t]'
)
_GANGLION_RATE = 200  # Hz; no other OpenBCI board has it


@dataclass(frozen=True)
class Export:
    """The columns of an export, of which ``signals`` hold EEG in microvolts."""

    header: list[str]
    signals: tuple[int, ...]
    rate: float | None
    delimiter: str
    header_line: int
    first_rows: list[list[str]]


def export_of(text: str, name: str) -> Export | None:
    """Return the layout of the export that begins with ``text``, or None for any other text."""
    if not re.search(r"%OpenBCI|EXG Channel|RAW_TP9|EEG\.Counter|labels: ?COUNTER", text, re.I):
        return None
    lines = text.split("\n")
    remarks = next((i for i, line in enumerate(lines) if _TABLE_BEGINS.match(line)), len(lines))
    about = "\n".join(lines[:remarks])
    sheet = split_cells("\n".join(lines[remarks:]), name)
    rows = sheet.rows or [[]]
    stated = re.search(r"(?:sample rate *=|sampling(?: rate)?:)\s*(?:eeg_)?([0-9.]+)", about, re.I)
    rate = number(stated[1]) if stated else None
    if not rows[0] or number(rows[0][0]) is None:
        header, rows, last_remark = rows[0], rows[1:], remarks
    else:
        header, last_remark = _older_header(about, rows, rate), remarks - 1
    signals = _signals(header)
    if not signals:
        return None
    header = [signals.get(i, cell) for i, cell in enumerate(header)]
    body = [row for row in rows if any(row)]
    return Export(header, tuple(signals), rate, sheet.delimiter, last_remark, body)


def _older_header(about: str, rows: list[list[str]], rate: float | None) -> list[str]:
    """Return the headings of Emotiv's TestBench, or of the OpenBCI GUI before version 5."""
    width = max(map(len, rows))
    if labels := re.search(r'labels:([^,;"]+)', about):
        header = labels[1].split()
    elif "%OpenBCI" in about:
        # A count of samples, the channels, three accelerometers, and perhaps the time.
        stated = re.search(r"Number of channels *= *([0-9]+)", about)
        by_board = 4 if rate == _GANGLION_RATE else 16 if width >= 20 else 8
        n_channels = int(stated[1]) if stated else by_board
        header = ["Sample Index", *(f"EXG Channel {i}" for i in range(n_channels))]
    else:
        return []
    return header + [""] * (width - len(header))


def _signals(header: list[str]) -> dict[int, str]:
    """Return the columns of raw EEG, and not of band power or contact quality, with their names."""
    signals = {}
    for i, heading in enumerate(header):
        name = re.sub(r"(?i)^(RAW_|EEG\.)", "", heading)
        if re.fullmatch(r"(?i)EXG Channel [0-9]+", name) or standard_name(name):
            signals[i] = name
    return signals
