"""EEG in long and wide text tables."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....arrays import Floats
from ....data.axis import Axis, is_even
from ....data.notes import Note
from ....wording import listing
from ...electrodes.names import standard_name
from ...errors import FileError
from ...files.fence import FileAccess
from ...limits import require_memory
from ...tables.spellings import group_key
from ...tables.text import trim
from ...tables.values import is_missing, number
from ..given import Given
from ..recording import Channels, Recording, Segments, in_seconds, microvolts
from ..uci_trials import SINGLE_STIMULUS, group_of, tidy_condition
from .csv_cells import LABELS, numbers_in, read_bare, read_cells
from .csv_shape import Shape, axis_unit, channel_and_sample, sample_of, shape_of
from .sample_rows import from_rows, is_ongoing, marker_columns


def read_csv(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read a table of EEG, which may hold many people, conditions and trials."""
    shape = shape_of(path)
    if shape is None:
        raise FileError(
            path.name,
            "is not laid out as EEG. It needs the columns subject, channel, time and "
            "value; or a time column and one column per channel; or one row per channel.",
            code="wrong_format",
        )
    if shape.layout == "bare":
        return [read_bare(shape, path, given)]
    table = read_cells(path, shape)
    keys = [shape.roles[role] for role in ("subject", "session", "run") if role in shape.roles]
    people = table.groupby(keys, sort=False) if keys else [(None, table)]
    if keys and _lacks_axis(shape) and not table.duplicated(keys).any():
        cause = "has one value for each person and channel, and no column of times or frequencies."
        raise FileError(path.name, f"{cause} Export the EEG itself.", code="incomplete")
    return [_recording(rows, shape, path, given) for _, rows in people]


def _lacks_axis(shape: Shape) -> bool:
    return shape.layout == "samples in rows" and not {"time", "frequency"} & set(shape.roles)


def _recording(rows: pd.DataFrame, shape: Shape, path: Path, given: Given) -> Recording:
    if is_ongoing(rows, shape):
        return _ongoing(rows, shape, path, given)
    if not _lacks_axis(shape):
        return _person(rows, shape, path, given)
    rate = given.require(path, "trials", rate=None, named=True)
    trials = [shape.roles[role] for role in ("condition", "trial") if role in shape.roles]
    rows = rows.copy()
    rows[len(shape.header)] = rows.groupby(trials).cumcount() / rate
    timed = replace(
        shape, header=[*shape.header, "time (s)"], roles=shape.roles | {"time": len(shape.header)}
    )
    note = Note("warning", "Time zero was put at each trial's first sample.", code="no_time_zero")
    return _person(rows, timed, path, given).noting(note)


def _ongoing(rows: pd.DataFrame, shape: Shape, path: Path, given: Given) -> Recording:
    markers = marker_columns(shape, given, path)
    used = list(shape.signals) or [i for i in _signal_columns(rows, shape) if i not in markers]
    stated, factors = _stated_unit(shape, used, spectrum=False)
    cells = {role: str(rows[i].iloc[0]) for role, i in shape.roles.items() if role in LABELS}
    unit = "µV" if shape.signals else cells.get("unit", stated)
    data = numbers_in(rows, used, shape, path) * factors * (microvolts(unit) or 1)
    labels = [re.sub(r"\s*[(\[].*", "", shape.header[i]) for i in used]
    recording = replace(
        from_rows(rows, data, labels, shape, path, given),
        unit=None if microvolts(unit) else unit,
        subject=cells.get("subject"),
        columns={} if shape.signals else _constants(rows, shape, used + markers),
        part={role: cells[role] for role in ("session", "run") if role in cells},
    )
    return recording if shape.signals else _noting_unread(recording, shape, used + markers)


def _signal_columns(rows: pd.DataFrame, shape: Shape) -> list[int]:
    free = [i for i, name in enumerate(shape.header) if name and i not in shape.roles.values()]
    return [i for i in free if standard_name(shape.header[i]) or _is_signal(rows[i])]


def _person(rows: pd.DataFrame, shape: Shape, path: Path, given: Given) -> Recording:
    keys = [shape.roles[role] for role in ("condition", "trial") if role in shape.roles]
    segment = (
        rows.groupby(keys, sort=False).ngroup().to_numpy() if keys else np.zeros(len(rows), int)
    )
    channel, sample, values, unit, used = _unfold(rows, shape, path)
    if not np.isfinite(sample).all():
        raise FileError(
            path.name, "has rows without a time. Fill them in or remove them.", code="incomplete"
        )
    codes, labels = pd.factorize(channel.ravel())
    points, places = np.unique(sample, return_inverse=True)
    size = (segment.max() + 1, len(labels), len(points))
    require_memory(path.name, 8 * np.prod(size, dtype=float))
    index = (segment[:, None], codes.reshape(channel.shape), places.reshape(sample.shape))
    flat = np.ravel_multi_index(np.broadcast_arrays(*index), size).ravel()
    if len(np.unique(flat)) < len(flat):
        raise FileError(
            path.name,
            "has several values for the same channel and time. Add a subject, "
            "condition or trial column that tells them apart.",
            code="ambiguous",
        )
    if given.rate and not unit and (np.diff(points) == 1).all():  # they count the samples
        points, unit = points / given.rate, "s"
    stated, factors = _stated_unit(shape, used, spectrum=unit == "hz")
    data = np.full(size, np.nan)
    data.flat[flat] = (values * factors).ravel()
    firsts = rows.iloc[np.unique(segment, return_index=True)[1]]
    columns = _constants(rows, shape, used)
    recording = _describe(data, list(labels), points, (unit, stated), firsts, columns, shape)
    return _noting_unread(recording, shape, used)


def _noting_unread(recording: Recording, shape: Shape, used: list[int]) -> Recording:
    columns = recording.columns
    taken = {*shape.roles.values(), *used}
    unread = [n for i, n in enumerate(shape.header) if n and i not in taken and n not in columns]
    if unread and not shape.uci:
        note = Note(
            "info",
            f"These columns were not read, since they vary within a person: {listing(unread)}.",
            code="columns_not_read",
            fields={"columns": unread},
        )
        return recording.noting(note)
    return recording


def _unfold(
    rows: pd.DataFrame, shape: Shape, path: Path
) -> tuple[NDArray[Any], Floats, Floats, str, list[int]]:
    """Return channels, samples and values that broadcast, the axis unit, and the columns used."""
    roles, header = shape.roles, shape.header
    free = [i for i in range(len(header)) if i not in roles.values() and header[i]]
    channel = rows[[roles["channel"]]].to_numpy() if "channel" in roles else np.empty(0)
    if shape.layout in ("long", "samples in rows"):
        axis_column = roles.get("time", roles.get("frequency", 0))
        unit = axis_unit(shape)
        sample = numbers_in(rows, [axis_column], shape, path)
        if shape.layout == "long":
            used = [roles["value"]]
        else:
            used = _signal_columns(rows, shape)
            channel = np.array([[re.sub(r"\s*[(\[].*", "", header[i]) for i in used]])
    else:
        if shape.layout == "people in rows":
            parts = {i: part for i in free if (part := channel_and_sample(header[i]))}
            channel = np.array([[part[0] for part in parts.values()]])
            samples = {i: part[1:] for i, part in parts.items()}
        else:
            samples = {i: found for i in free if (found := sample_of(header[i]))}
        used = list(samples)
        sample, unit = np.array([[samples[i][0] for i in used]]), samples[used[0]][1]
        if 0 in (roles.get("time"), roles.get("frequency")) and roles.get("channel") == 0:
            unit = unit or axis_unit(shape)
    return channel, sample, numbers_in(rows, used, shape, path), unit, used


def _is_signal(column: pd.Series) -> bool:
    known = column.dropna()
    return known.nunique() > 1 and number(trim(str(known.iloc[0]))) is not None


def _constants(rows: pd.DataFrame, shape: Shape, used: list[int]) -> dict[str, str]:
    """Return the further columns that hold one value for this person, such as their group."""
    taken = {*shape.roles.values(), *used}
    constants = {}
    for i, name in enumerate(shape.header):
        if name and i not in taken:
            cells = [trim(str(cell)).removesuffix(".0") for cell in rows[i].dropna().unique()]
            values = {group_key(name, cell) for cell in cells if not is_missing(cell)}
            if len(values) < 2:
                constants[name] = next((cell for cell in cells if not is_missing(cell)), "")
    return constants


def _describe(
    data: Floats,
    labels: list[str],
    points: Floats,
    units: tuple[str, str],
    firsts: pd.DataFrame,
    columns: dict[str, str],
    shape: Shape,
) -> Recording:
    cells = {role: firsts[i].tolist() for role, i in shape.roles.items() if role in LABELS}
    unit_of_axis, stated = units
    spectrum = unit_of_axis == "hz"
    points, notes = (points, ()) if spectrum else in_seconds(points, unit_of_axis)
    unit = cells["unit"][0] if "unit" in cells else stated
    factor = None if spectrum else microvolts(unit)
    data *= factor or 1
    recording = Segments(
        channels=Channels([str(label) for label in labels]),
        read=lambda i: data[i],
        times=points if spectrum else _unrounded(points),
        conditions=cells.get("condition", [""] * len(data)),
        n_trials=None if "trial" in cells else [0] * len(data),
        axis=Axis.FREQUENCY if spectrum else Axis.TIME,
        unit=None if factor else unit,
        subject=cells.get("subject", [None])[0],
        columns=columns,
        notes=notes,
        part={role: cells[role][0] for role in ("session", "run") if role in cells},
    )
    if shape.uci:
        names = [tidy_condition(name) for name in recording.conditions]
        group = group_of(cells["subject"][0])
        return replace(
            recording, conditions=names, preferred=SINGLE_STIMULUS, columns=group, unit=None
        )
    return recording.or_continuous()


def _stated_unit(shape: Shape, used: list[int], *, spectrum: bool) -> tuple[str, Floats]:
    """Return the unit that the headings state, and the factor that brings each column to it."""
    if spectrum or "unit" in shape.roles:
        return shape.header[shape.roles["value"]] if "value" in shape.roles else "", np.ones(1)
    headings = [shape.header[i] for i in used]
    factors = [microvolts("".join(re.findall(r"[^\W_]+", name)[-1:])) for name in headings]
    usual = Counter(factors).most_common(1)[0][0]  # one "ECG (mV)" says nothing of the others
    return "µV" if usual else "", np.array([factor or usual or 1 for factor in factors])


def _unrounded(times: Floats) -> Floats:
    """Undo the rounding of evenly spaced times to a few decimals."""
    if len(times) < 3 or not is_even(times) or np.ptp(np.diff(times)) < 1e-9:
        return times
    steps = np.arange(len(times))
    step, start = np.polyfit(steps, times, 1)
    rate = round(1 / step)
    exact = (steps + round(start * rate)) / max(rate, 1)
    return np.asarray(exact if np.abs(exact - times).max() < 0.15 * step else start + step * steps)
