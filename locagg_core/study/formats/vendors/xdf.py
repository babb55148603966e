"""XDF, in which LabRecorder keeps the streams of the Lab Streaming Layer."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Floats
from ....data.notes import Note
from ....wording import label, quoted
from ...errors import FileError
from ...files.fence import FileAccess
from ...limits import require_memory
from ..given import Given
from ..recording import Channels, Continuous, Event, Recording, slices_of
from ..text.clock import check_clock
from ..triggers import is_trigger, with_pulses

_Stream = dict[str, Any]
_UNFINISHED = Note(
    "warning",
    "The file was not closed properly, so the end of the recording may be missing.",
    code="unfinished_file",
)
# It would otherwise print to the terminal what the notes say.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


def read_xdf(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read the stream of EEG, with the markers of the others placed by their time stamps."""
    import pyxdf

    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise FileError(path.name, "is not an XDF file. Export it again.", code="wrong_format")
    require_memory(path.name, 4 * path.stat().st_size)
    streams = [s for s in pyxdf.load_xdf(str(path))[0] if len(s["time_stamps"])]
    eeg = _eeg_stream(streams, path)
    stamps, data = eeg["time_stamps"], eeg["time_series"].T
    sfreq = given.require(path, "a stream of EEG", rate=_rate(eeg), named=True)
    labels, types, units = _described(eeg, len(data))
    factors = given.factors(path, labels, units)
    events, notes = check_clock(stamps, sfreq)
    others = [stream for stream in streams if stream is not eeg]
    named = [s for s in others if is_trigger(_text(s["info"], "name"), given.marker_channel)]
    if not given.marker_channel:
        named = [s for s in others if not _rate(s) or is_trigger(_text(s["info"], "type"))]
    for stream in named:
        events += _markers(stream, stamps, sfreq)
    return [
        Continuous(
            channels=Channels(
                labels, [t if f else "misc" for t, f in zip(types, factors, strict=True)]
            ),
            read=slices_of(data, np.array([[factor or 1] for factor in factors])),
            sfreq=sfreq,
            n_samples=len(stamps),
            events=events,
            triggers_read=bool(named and given.marker_channel),
            unit=None if any(units) else "",
            notes=notes if "footer" in eeg else (*notes, _UNFINISHED),
        )
    ]


def _child(node: Any, name: str) -> Any:
    """Return the first child of that name in pyxdf's form of XML, or None."""
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, name: str) -> str:
    return str(_child(node, name) or "").strip()


def _rate(stream: _Stream) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _eeg_stream(streams: list[_Stream], path: Path) -> _Stream:
    numeric = [stream for stream in streams if isinstance(stream["time_series"], np.ndarray)]
    found = [s for s in numeric if _text(s["info"], "type").lower() in ("eeg", "exg")]
    found = found or [stream for stream in numeric if _rate(stream)]
    if len(found) == 1:
        return found[0]
    names = quoted(_text(stream["info"], "name") for stream in found or streams) or "none"
    how_many = "several streams that could be the EEG" if found else "no stream of EEG"
    cause = f"has {how_many} (it has {names}). Export the right one as EDF or FIF."
    raise FileError(path.name, cause, code="ambiguous" if found else "no_recording")


def _described(stream: _Stream, n: int) -> tuple[list[str], list[str], list[str]]:
    """Return each channel's label, type and unit. A stream need not describe its channels."""
    listed = _child(_child(stream["info"], "desc"), "channels")
    nodes = listed.get("channel", []) if isinstance(listed, dict) else []
    nodes = nodes if len(nodes) == n else [None] * n
    labels = [_text(node, "label") or f"Ch{i + 1}" for i, node in enumerate(nodes)]
    types = [
        "eeg" if _text(node, "type").lower() in ("", "eeg", "exg") else "misc" for node in nodes
    ]
    return labels, types, [_text(node, "unit") for node in nodes]


def _markers(stream: _Stream, stamps: Floats, sfreq: float) -> list[Event]:
    """Return the markers at their nearest samples, but for those that fell in an interruption."""
    times, values = stream["time_stamps"], stream["time_series"]
    if _rate(stream) and isinstance(values, np.ndarray):  # a trigger line
        pulses = with_pulses([], {"": values[:, 0].astype(float)}, len(times))
        marked = [(pulse.name, times[pulse.start]) for pulse in pulses]
    else:
        marked = [(label(row[0]), time) for row, time in zip(values, times, strict=True)]
    events = []
    for name, time in marked:
        after = int(np.clip(np.searchsorted(stamps, time), 1, len(stamps) - 1))
        nearest = after if stamps[after] - time < time - stamps[after - 1] else after - 1
        if name and abs(stamps[nearest] - time) < 2 / sfreq:
            events.append(Event(name, nearest))
    return events
