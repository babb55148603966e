"""Recordings that MNE opens, turned into locagg's own."""

import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...arrays import Floats
from ...data.cohort import SIMULATED
from ..electrodes.names import standard_name
from ..errors import FileError
from ..files.fence import FileAccess
from .given import Given
from .header import mne_header
from .recording import FROM_SI, Channels, Continuous, Event, Recording
from .triggers import is_trigger, no_such_channel, with_pulses


def read_other(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read any continuous format of MNE's that needs little care of its own."""
    own = {
        ".raw": mne.io.read_raw_egi,
        ".dat": mne.io.read_raw_curry,
        ".data": partial(mne.io.read_raw_nicolet, ch_type="eeg"),
        ".eeg": _read_nihon_kohden,
    }
    reader = own.get(path.suffix.lower(), mne.io.read_raw)
    # MNE opens the companions of these formats itself.
    for companion in path.parent.glob(glob.escape(path.name.split(".")[0]) + ".*"):
        access.admit(companion)
    with needing_packages(path, "a format"):
        raw = reader(path, verbose="error")
    for name in filter(None, raw.filenames):
        access.admit(Path(name))
    require_marker_channel(raw, given, path)
    return [from_raw(raw, given.marker_channel)]


def _read_nihon_kohden(path: Path, verbose: str) -> Any:
    raw = mne.io.read_raw_nihon(path, verbose=verbose)
    # MNE takes any label with a capital Z for no EEG, and so loses FZ, CZ and PZ.
    scalp = {name: "eeg" for name in raw.ch_names if standard_name(name)}
    return raw.set_channel_types(scalp, on_unit_change="ignore", verbose=verbose)


@contextmanager
def needing_packages(path: Path, kind: str) -> Iterator[None]:
    """Name the package to install if one is missing for this ``kind`` of file."""
    try:
        yield
    except (ImportError, RuntimeError) as error:
        needed = re.search(r"(?:the module |No module named '|import of )(\w+)", str(error))
        if not needed:
            raise
        raise FileError(
            path.name,
            f"is in {kind} that MNE reads with the package {needed[1]}. Install it "
            f"with `pip install {needed[1]}`, or export the recording as EDF.",
            code="missing_package",
        ) from error


def require_marker_channel(raw: Any, given: Given, path: Path) -> None:
    """Refuse an ``mne.io.Raw`` that lacks the marker channel that the user named."""
    named = given.marker_channel
    if named and not any(is_trigger(name, named) for name in raw.ch_names):
        raise no_such_channel(path, named, raw.ch_names)


def from_raw(
    raw: Any, marker_channel: str | None = None, *, read_triggers: bool = True
) -> Continuous:
    """Wrap an ``mne.io.Raw``, which stays on disk."""
    scale = scale_of(raw.info)
    channels = channels_of(raw.info)
    triggers = _triggers(raw, marker_channel) if read_triggers else []
    pairs = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    types = ["stim" if name in triggers else kind for name, kind in pairs]
    return Continuous(
        channels=replace(channels, types=types),
        read=lambda start, stop: raw.get_data(start=start, stop=stop, verbose="error") * scale,
        sfreq=raw.info["sfreq"],
        n_samples=raw.n_times,
        events=_events(raw, triggers),
        triggers_read=True,
        first_sample=raw.first_samp,
        simulated=is_simulated(raw.info),
        header=mne_header(raw.info),
    )


def channels_of(info: Any) -> Channels:
    """Return the channels of an ``mne.Info``."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    return Channels(info["ch_names"], info.get_channel_types(), positions, frozenset(info["bads"]))


def scale_of(info: Any) -> Floats:
    """Return the factors, shape (n_channels, 1), from SI units to locagg's."""
    return np.array([[FROM_SI.get(kind, 1.0)] for kind in info.get_channel_types()])


def is_simulated(info: Any) -> bool:
    """Say whether locagg simulated this recording."""
    return str(info["description"]).startswith(SIMULATED)


def _triggers(raw: Any, named: str | None) -> list[str]:
    """Return the channels to take markers from."""
    if named:
        return [name for name in raw.ch_names if is_trigger(name, named)]
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    typed = [name for name, kind in kinds if kind == "stim"]
    summed = [name for name in ("STI101", "STI 014") if name in typed]
    return summed[:1] or typed or list(filter(is_trigger, raw.ch_names))


def _events(raw: Any, triggers: list[str]) -> list[Event]:
    sfreq, marks = raw.info["sfreq"], raw.annotations
    events = [
        Event(str(name), round((onset - raw.first_time) * sfreq), round(duration * sfreq))
        for name, onset, duration in zip(
            marks.description, marks.onset, np.nan_to_num(marks.duration), strict=True
        )
    ]
    lines = {name: raw.get_data([name], verbose="error")[0] for name in triggers}
    return with_pulses(events, lines, raw.n_times)
