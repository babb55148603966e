"""EEGLAB datasets and ERPLAB averages.

MNE's reader follows any path to the ``.fdt``, and names an epoch after all the events in it and
not the one at time zero, so the structure is read here.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from ...data.notes import Note
from ..electrodes.sphere import from_axes, from_polar
from ..errors import FileError
from ..files.fence import FileAccess
from .given import Given
from .markers import BIN_LABEL
from .matlab import items, load_mat, records, scalar, text
from .recording import Channels, Continuous, Event, Recording, Segments, cut_off, slices_of

_AXES = {"+X": "ALS", "-X": "PRS", "+Y": "RAS", "-Y": "LPS"}
_REJECTION_METHODS = ("manual", "thresh", "const", "jp", "kurt", "freq", "global")
_NOT_EEG = (
    "eog",
    "heog",
    "veog",
    "ecg",
    "ekg",
    "emg",
    "misc",
    "stim",
    "trig",
    "fid",
    "resp",
    "gsr",
)


def read_set(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read a continuous or epoched ``.set``."""
    variables = load_mat(path)
    return [from_eeglab(variables.get("EEG", variables), path, access)]


def read_erp(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read an ERPLAB ``.erp``, with each bin as a condition."""
    variables = load_mat(path)
    return [from_erplab(variables.get("ERP", variables), path)]


def from_eeglab(eeg: dict[str, Any], path: Path, access: FileAccess) -> Recording:
    """Return the recording in an EEG structure."""
    _require(eeg, ("data", "srate", "pnts", "nbchan"), path, "EEGLAB dataset")
    shape = (int(eeg["nbchan"]), int(eeg["pnts"]), int(eeg.get("trials", 1)))
    data, sfreq = _data(eeg["data"], shape, path, access), float(eeg["srate"])
    channels, start = from_chanlocs(eeg, shape[0], path), np.nan_to_num(scalar(eeg.get("xmin")))
    listed = records(eeg.get("event"), "latency")
    events = [_event(event) for event in listed if np.isfinite(scalar(event.get("latency")))]
    if shape[2] == 1 and start >= 0 and not records(eeg.get("epoch"), "eventlatency"):
        read = slices_of(data[:, :, 0])
        return Continuous(
            channels=channels, read=read, sfreq=sfreq, n_samples=shape[1], events=events
        )
    names = _epoch_names(eeg, events, shape, zero=-start * sfreq)
    kept = np.flatnonzero(~_rejected(eeg.get("reject"), shape[2])).tolist()
    marked = Note(
        "info",
        "Epochs that are marked for rejection in EEGLAB were left out.",
        code="marked_trials_left_out",
    )
    return Segments(
        channels=channels,
        read=lambda i: np.asarray(data[:, :, kept[i]], dtype=float),
        times=_times(start, sfreq, shape[1]),
        conditions=[names[i] for i in kept],
        n_trials=[0] * len(kept) if shape[2] == 1 else None,
        notes=(marked,) if len(kept) < shape[2] else (),
    )


def _event(event: dict[str, Any]) -> Event:
    name, bins = text(event.get("type")), text(event.get("binlabel"))
    # Latencies count from 1, and a boundary lies half a sample before the data that follow it.
    start = int(scalar(event["latency"]) - 0.5)
    length = round(np.nan_to_num(scalar(event.get("duration"))))
    return Event(name, start, length, alias=bins if BIN_LABEL.fullmatch(bins) else "")


def _rejected(marks: Any, n_epochs: int) -> Bools:
    """Return which epochs any method has marked, as EEGLAB's eeg_rejsuperpose does."""
    rejected = np.zeros(n_epochs, bool)
    for method in _REJECTION_METHODS if isinstance(marks, dict) else ():
        for name in (f"rej{method}", f"icarej{method}"):
            if len(values := items(marks.get(name, []))) == n_epochs:
                rejected |= np.nan_to_num(np.array(values, dtype=float)) != 0
    return rejected


def from_erplab(erp: dict[str, Any], path: Path) -> Recording:
    """Return the averages in an ERP structure."""
    _require(erp, ("bindata", "srate", "xmin", "chanlocs"), path, "ERPLAB file")
    if (kind := text(erp.get("datatype", "ERP")).upper()) not in ("ERP", ""):
        raise FileError(
            path.name,
            f"holds {kind} data and not voltages. Save the ERPs instead.",
            code="unsupported",
        )
    names = [text(name) for name in items(erp.get("bindescr", ""))] or [""]
    n_channels = len(records(erp["chanlocs"], "labels")) or len(erp["bindata"])
    data = np.asarray(erp["bindata"], dtype=float).reshape(n_channels, -1, len(names))
    trials = erp.get("ntrials")
    counts = [int(n) for n in items(trials.get("accepted", []))] if isinstance(trials, dict) else []
    return Segments(
        channels=from_chanlocs(erp, n_channels, path),
        read=lambda i: data[:, :, i],
        times=_times(float(erp["xmin"]), float(erp["srate"]), data.shape[1]),
        conditions=names,
        n_trials=counts if len(counts) == len(names) else [0] * len(names),
    )


def _require(struct: Any, fields: tuple[str, ...], path: Path, what: str) -> None:
    if missing := [name for name in fields if not isinstance(struct, dict) or name not in struct]:
        raise FileError(
            path.name,
            f"is cut off or is no single {what}: it lacks {', '.join(missing)}. Save it again.",
            code="cut_off",
        )


def _times(start: float, sfreq: float, n: int) -> Floats:
    first = start * sfreq
    return (np.arange(n) + (round(first) if abs(first - round(first)) < 0.05 else first)) / sfreq


def _data(stored: Any, shape: tuple[int, int, int], path: Path, access: FileAccess) -> Floats:
    if not isinstance(stored, str):
        return np.reshape(stored, shape)
    if not stored.lower().endswith(".fdt"):
        raise FileError(
            path.name,
            f"keeps its data in {stored}, which is no .fdt file. "
            "Save it again with a current EEGLAB.",
            code="unsupported",
        )
    file, expected = access.companion(path, stored), 4 * shape[0] * shape[1] * shape[2]
    if (size := file.stat().st_size) < expected:
        raise cut_off(file, f"it holds {size:,} of {expected:,} bytes")
    if size > expected:
        raise FileError(
            file.name,
            f"holds more data than {path.name} describes, so they do not belong "
            "together. Save the dataset again.",
            code="inconsistent",
        )
    return np.memmap(file, "<f4", "r", shape=shape, order="F")


def from_chanlocs(struct: Mapping[str, Any], n: int, path: Path) -> Channels:
    """Return the ``n`` channels in the ``chanlocs`` of a structure."""
    places = records(struct.get("chanlocs"), "labels")
    if len(places) != n:
        raise FileError(
            path.name,
            f"names {len(places)} of its {n} channels. Load the channel locations "
            "in EEGLAB and save it again.",
            code="incomplete",
        )
    numbers = np.array(
        [[scalar(p.get(f)) for f in ("X", "Y", "Z", "theta", "radius")] for p in places]
    )
    about = struct.get("chaninfo")
    nose = text(about.get("nosedir")).upper() if isinstance(about, dict) else ""
    positions = from_axes(numbers[:, :3], _AXES.get(nose, "ALS"))
    if not np.isfinite(positions).any():
        positions = from_polar(numbers[:, 3], numbers[:, 4])
    types = ["misc" if text(p.get("type")).lower() in _NOT_EEG else "eeg" for p in places]
    return Channels([text(place["labels"]) for place in places], types, positions)


def _epoch_names(
    eeg: dict[str, Any], events: list[Event], shape: tuple[int, int, int], zero: float
) -> list[str]:
    """Name each epoch after its event at time zero, or else after its only event."""
    _, length, n_epochs = shape
    if len(events) == n_epochs and len(records(eeg.get("epoch"), "event")) in (0, n_epochs):
        numbers = [scalar(e.get("epoch")) for e in records(eeg.get("event"), "latency")]
        if numbers == list(range(1, n_epochs + 1)):
            return [_with_bins(event) for event in events]
    names = [""] * n_epochs
    distances = [np.inf] * n_epochs
    for event in events:
        epoch = round((event.start - zero) / length)
        distance = abs(event.start - zero - epoch * length)
        if 0 <= epoch < n_epochs and distance <= 1 and distance < distances[epoch]:
            names[epoch], distances[epoch] = _with_bins(event), distance
    return names


def _with_bins(event: Event) -> str:
    """Return the name of an epoch, with the bins that ERPLAB has sorted it into."""
    if not event.alias or BIN_LABEL.fullmatch(event.name):
        return event.name
    return event.alias if event.alias.endswith(f"({event.name})") else f"{event.name}/{event.alias}"
