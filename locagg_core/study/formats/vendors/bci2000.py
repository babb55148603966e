"""BCI2000 data files. MNE's reader passes over their gains, offsets and channel names."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ....arrays import Floats
from ...errors import FileError
from ...files.fence import FileAccess
from ...limits import MAX_TABLE_BYTES
from ..given import Given
from ..recording import Channels, Continuous, Recording, cut_off, microvolts
from ..triggers import is_trigger, no_such_channel, with_pulses

_NUMBERS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_MARKER_STATES = ("StimulusCode", "TargetCode")


def read_bci2000(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read a ``.dat`` file: a text header, then each sample's signals and state bits."""
    with path.open("rb") as file:
        first = dict(re.findall(r"(\w+)= *(\S+)", file.readline(500).decode("latin-1")))
        length = int(first["HeaderLen"])
        file.seek(0)
        header = file.read(min(length, MAX_TABLE_BYTES)).decode("latin-1")
    n_channels = int(first["SourceCh"])
    n_state_bytes = int(first.get("StatevectorLen") or first["StateVectorLength"])
    signal = _NUMBERS[first.get("DataFormat", "int16")]
    frame = np.dtype([("signals", signal, (n_channels,)), ("states", "u1", (n_state_bytes,))])
    n_samples, rest = divmod(path.stat().st_size - length, frame.itemsize)
    if n_samples < 1 or rest:
        raise cut_off(path, "it ends in the middle of a sample")
    frames = np.memmap(path, frame, "r", offset=length)
    gains = [_gain(gain) for gain in _list(header, "SourceChGain")[:n_channels]]
    offsets = [float(offset) for offset in _list(header, "SourceChOffset")[:n_channels]]
    rate = re.search(r" SamplingRate= *([0-9.]+)(k?)", header)
    if not rate or len(gains) < n_channels or len(offsets) < n_channels:
        raise FileError(
            path.name,
            "lacks its sampling rate, or a gain and offset for each channel. Export it again.",
            code="incomplete",
        )
    names = _list(header, "ChannelNames")[:n_channels]
    names += [f"Ch{i + 1}" for i in range(len(names), n_channels)]
    lines = _marker_lines(header, frames["states"], given.marker_channel, names, path)
    return [
        Continuous(
            channels=Channels(names),
            read=lambda start, stop: ((frames["signals"][start:stop] - offsets) * gains).T,
            sfreq=float(rate[1]) * (1000 if rate[2] else 1),
            n_samples=n_samples,
            events=with_pulses([], lines, n_samples),
            triggers_read=bool(lines and given.marker_channel),
        )
    ]


def _list(header: str, parameter: str) -> list[str]:
    """Return the values of a list, which begins with their number or with their labels."""
    found = re.search(rf" {parameter}= *(?:([0-9]+)|[{{\[]([^}}\]]*)[}}\]])(.*)", header)
    if not found:
        return []
    n = int(found[1]) if found[1] else len(found[2].split())
    return [unquote(value) for value in found[3].split()[:n]]


def _gain(text: str) -> float:
    """Return microvolts a step. A gain may end in its unit, as 0.1muV does."""
    unit = re.findall(r"[A-Za-z]*$", text)[0]
    return float(text.removesuffix(unit)) * (microvolts(unit) or 1)


def _marker_lines(
    header: str, states: Any, named: str | None, channels: list[str], path: Path
) -> dict[str, Floats]:
    # Each state has a name, a length in bits, a first value, and the byte and bit where it begins.
    defined = re.findall(r"(?m)^(\w+) ([0-9]+) [0-9]+ ([0-9]+) ([0-9]+)\s*$", header)
    lines = {}
    for name, n_bits, byte, bit in defined:
        if is_trigger(name, named) if named else name in _MARKER_STATES:
            own = states[:, int(byte) : int(byte) + 5]
            bits = np.unpackbits(own, axis=1, bitorder="little")[:, int(bit) :][:, : int(n_bits)]
            lines[name] = bits @ 2.0 ** np.arange(bits.shape[1])
    if named and not lines and not any(is_trigger(name, named) for name in channels):
        raise no_such_channel(path, named, [name for name, *_ in defined])
    return {name: line for name, line in lines.items() if named or line.any()}
