"""An ongoing recording in a table that has a row for each sample."""

import re
import warnings
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from ....arrays import Floats
from ....data.axis import is_even
from ....data.notes import Note
from ....wording import count
from ...errors import FileError
from ...tables.text import slug, trim
from ...tables.values import number
from ..given import Given
from ..recording import LONGEST_TRIAL, Channels, Continuous, Event, in_seconds, slices_of
from ..triggers import is_trigger, no_such_channel, with_pulses
from .clock import check_clock, measured_rate, usual_rate
from .csv_shape import Shape, axis_unit

_UNIX = 1e8  # s; only a clock that counts from 1970 is this far on
_FEWEST_ROWS = 200
_SLOWEST_EEG = 30  # Hz


def is_ongoing(rows: pd.DataFrame, shape: Shape) -> bool:
    """Say whether one person's rows are a continuous recording, and not trials or averages."""
    if shape.layout != "samples in rows" or {"trial", "frequency"} & set(shape.roles):
        return False
    if shape.signals or "time" not in shape.roles:
        return True
    if len(rows) < _FEWEST_ROWS:
        return False
    column = rows[shape.roles["time"]]
    if not pd.api.types.is_numeric_dtype(column):
        return ":" in str(column.iloc[0])
    times = _seconds(column, shape)[0]
    return bool(times[0] > _UNIX or (np.ptp(times) > LONGEST_TRIAL and (np.diff(times) >= 0).all()))


def marker_columns(shape: Shape, given: Given, path: Path) -> list[int]:
    """Return the columns that hold markers."""
    found = [i for i, name in enumerate(shape.header) if is_trigger(name, given.marker_channel)]
    if given.marker_channel:
        if not found:
            raise no_such_channel(path, given.marker_channel, list(filter(None, shape.header)))
        return found
    for i, name in enumerate(shape.header):
        if i == shape.roles.get("condition") or slug(name) in ("elements", "annotation"):
            found.append(i)
    return sorted(set(found))


def from_rows(
    rows: pd.DataFrame, data: Floats, labels: list[str], shape: Shape, path: Path, given: Given
) -> Continuous:
    """Return the recording whose EEG is ``data``, shape (n_rows, n_channels)."""
    # A device gives a marker a row of its own, and OpenBCI begins with a row of zeros.
    is_sample = np.ones(len(data), bool)
    if shape.signals:
        is_sample &= np.isfinite(data).any(axis=1)
        is_sample[0] &= data[0].any()
    n_samples = int(is_sample.sum())
    if n_samples < 2:
        raise FileError(path.name, "has no samples of EEG. Export it again.", code="no_samples")
    sample_of_row = np.cumsum(is_sample) - is_sample
    sfreq, events, notes = _timing(rows[is_sample], len(labels), shape, path, given)
    lines = {}
    for i in marker_columns(shape, given, path):
        cells = rows[i].astype(str).where(rows[i].notna(), "")
        codes = {cell: number(trim(cell) or "0") for cell in cells.unique()}
        if None in codes.values():
            events += _runs(cells.tolist(), sample_of_row.tolist())
        else:
            lines[shape.header[i]] = np.zeros(n_samples + 1)
            values = cells.map(codes).to_numpy(dtype=float)
            lines[shape.header[i]][sample_of_row[values != 0]] = values[values != 0]
    used = {name: line[:-1] for name, line in lines.items() if line.any()}
    return Continuous(
        channels=Channels(labels),
        read=slices_of(data[is_sample].T),
        sfreq=sfreq,
        n_samples=n_samples,
        events=with_pulses(events, used, n_samples),
        triggers_read=True,
        notes=notes,
    )


def _runs(cells: Sequence[str], sample_of_row: Sequence[int]) -> list[Event]:
    """Return an event for each run of rows that have the same word."""
    events, row = [], 0
    for cell, run in groupby(map(trim, cells)):
        length = len(list(run))
        if cell and number(cell) != 0:
            events.append(Event(cell, sample_of_row[row], length))
        row += length
    return events


def _timing(
    rows: pd.DataFrame, n_channels: int, shape: Shape, path: Path, given: Given
) -> tuple[float, list[Event], tuple[Note, ...]]:
    """Return the sampling rate, the interruptions, and what was assumed."""
    holds = f"{count(len(rows), 'sample')} of {count(n_channels, 'channel')}"
    times, notes = np.array([np.nan]), tuple[Note, ...]()
    if "time" in shape.roles:
        times, notes = _seconds(rows[shape.roles["time"]], shape)
    counts_rows = "time" in shape.roles and _counts(rows[shape.roles["time"]], shape)
    if not np.isfinite(times).all() or (counts_rows and (shape.rate or given.rate)):
        return given.require(path, holds, rate=shape.rate, named=True), [], ()
    if times[0] < _UNIX and not shape.signals and is_even(times):
        exact = (len(times) - 1) / float(np.ptp(times))
        is_rounded = abs(round(exact) - exact) * np.ptp(times) < 0.5  # samples, over all of it
        return (round(exact) if is_rounded else exact), [], notes
    measured = measured_rate(times)
    if 0 < measured < _SLOWEST_EEG and not shape.rate:
        raise FileError(
            path.name,
            f"has only {measured:.2g} rows a second, so it is a summary and not the raw EEG. "
            'Record every sample; in Mind Monitor, set the recording interval to "Constant".',
            code="unsupported",
        )
    holds += f" whose time stamps are uneven (about {measured:.0f} a second)"
    known = shape.rate or given.rate or usual_rate(measured)
    sfreq = given.require(path, holds, rate=known, named=True)
    if not shape.rate and not given.rate:
        text = f"The sampling rate of {sfreq:g} Hz was taken from the time stamps."
        notes += (Note("info", text, code="rate_from_clock"),)
    breaks, doubts = check_clock(times, sfreq)
    return sfreq, breaks, notes + doubts


def _counts(column: pd.Series, shape: Shape) -> bool:
    is_number = pd.api.types.is_numeric_dtype(column)
    return bool(is_number and not axis_unit(shape) and (np.diff(column) == 1).all())


def _seconds(column: pd.Series, shape: Shape) -> tuple[Floats, tuple[Note, ...]]:
    """Return a column of times, dates or clock readings in seconds, NaN where it has none."""
    if not pd.api.types.is_numeric_dtype(column):
        if not re.search(r"[0-9]:[0-9]{2}:[0-9]", str(column.iloc[0])):
            return np.full(len(column), np.nan), ()
        with warnings.catch_warnings(action="ignore"):  # that the format had to be inferred
            dates = pd.to_datetime(column, errors="coerce", utc=True)
            if dates.isna().any():  # whole seconds are often written without their decimals
                dates = pd.to_datetime(column, errors="coerce", utc=True, format="mixed")
        return (dates - dates.iloc[0]).dt.total_seconds().to_numpy() + 2 * _UNIX, ()
    times = column.to_numpy(dtype=float)
    if not times[0] > _UNIX:
        return in_seconds(times, axis_unit(shape))
    thousands = int(np.log10(times[0] / _UNIX) // 3)  # milliseconds, microseconds or nanoseconds
    return times / 1000**thousands, ()
