"""Recordings that MNE opens, turned into locagg's own."""

import glob
import re
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...arrays import Floats
from ...data.cohort import SIMULATED
from ..errors import FileError
from ..files.fence import FileAccess
from .recording import FROM_SI, Channels, Continuous, Event, Recording
from .triggers import with_pulses


def read_other(path: Path, access: FileAccess) -> list[Recording]:
    """Read any continuous format of MNE's that needs no care of its own."""
    own = {".raw": mne.io.read_raw_egi, ".data": partial(mne.io.read_raw_nicolet, ch_type="eeg")}
    reader = own.get(path.suffix.lower(), mne.io.read_raw)
    # MNE opens the companions of these formats itself.
    for companion in path.parent.glob(glob.escape(path.name.split(".")[0]) + ".*"):
        access.admit(companion)
    try:
        raw = reader(path, verbose="error")
    except (ImportError, RuntimeError) as error:
        if not (needed := re.search(r"the module (\w+)|No module named '(\w+)", str(error))):
            raise
        package = needed[1] or needed[2]
        raise FileError(
            path.name,
            f"is in a format that MNE reads with the package {package}. Install it "
            f"with `pip install {package}`, or export the recording as EDF.",
            code="missing_package",
        ) from error
    for name in filter(None, raw.filenames):
        access.admit(Path(name))
    return [from_raw(raw)]


def from_raw(raw: Any) -> Continuous:
    """Wrap an ``mne.io.Raw``, which stays on disk."""
    scale = scale_of(raw.info)
    return Continuous(
        channels=channels_of(raw.info),
        read=lambda start, stop: raw.get_data(start=start, stop=stop, verbose="error") * scale,
        sfreq=raw.info["sfreq"],
        n_samples=raw.n_times,
        events=_events(raw),
        simulated=is_simulated(raw.info),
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


def _events(raw: Any) -> list[Event]:
    sfreq, marks = raw.info["sfreq"], raw.annotations
    events = [
        Event(str(name), round((onset - raw.first_time) * sfreq), round(duration * sfreq))
        for name, onset, duration in zip(
            marks.description, marks.onset, np.nan_to_num(marks.duration), strict=True
        )
    ]
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind == "stim"]
    summed = [name for name in ("STI101", "STI 014") if name in names]
    lines = {name: raw.get_data([name], verbose="error")[0] for name in summed[:1] or names}
    return with_pulses(events, lines, raw.n_times)
