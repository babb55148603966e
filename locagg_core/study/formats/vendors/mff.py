"""EGI's ``.mff`` folders. MNE reads segments and averages as if they were one recording."""

from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Floats
from ....data.notes import Note
from ...electrodes.files import read_electrodes
from ...electrodes.xml_files import egi_names
from ...errors import FileError
from ...files.fence import FileAccess
from ...tables.text import read_bytes
from ..given import Given
from ..mne_files import read_other
from ..recording import Channels, Recording, Segments

_MICROSECOND = 1e-6


def read_mff(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read a continuous, segmented or averaged recording."""
    import mffpy  # slow to import

    for name in ("info.xml", "signal1.bin"):
        if not (path / name).is_file():
            cause = f"lacks its file {name}. Copy the whole folder again."
            raise FileError(path.name, cause, code="missing_companion")
    if not (path / "categories.xml").is_file():
        return read_other(path, access, given)
    reader = mffpy.Reader(str(path))
    try:
        return [_segments(reader, path, access)]
    finally:
        for blob in reader._blobs.values():  # mffpy has no public way to close its files
            blob.close()


def _segments(reader: Any, path: Path, access: FileAccess) -> Segments:
    sfreq = float(reader.sampling_rates["EEG"])
    reader.set_unit("EEG", "uV")
    epochs = {epoch.beginTime: epoch for epoch in reader.epochs.epochs}
    listed = [(name, s) for name, own in reader.categories.categories.items() for s in own]
    kept = [(name, segment) for name, segment in listed if segment["status"] != "bad"]
    counts = [int(_key(segment, "#seg") or 0) for _, segment in kept]
    averaged = any(counts) or any(segment.get("name") == "Average" for _, segment in kept)
    if averaged and len({name for name, _ in kept}) < len(kept):
        cause = "holds the averages of several people. Export a file for each person."
        raise FileError(path.name, cause, code="unsupported")
    data: list[Floats] = []
    for _, segment in kept:
        samples, _ = reader.get_physical_samples_from_epoch(epochs[segment["beginTime"]])["EEG"]
        data.append(samples)
    zeros = {round((s["evtBegin"] - s["beginTime"]) * _MICROSECOND * sfreq) for _, s in kept}
    if len(zeros) > 1 or len({samples.shape for samples in data}) > 1:
        cause = "has segments that cover different times. Export one segmentation at a time."
        raise FileError(path.name, cause, code="inconsistent")
    text = "Segments that are marked as bad in Net Station were left out."
    marked = Note("info", text, code="marked_trials_left_out")
    return Segments(
        channels=_channels(path, reader.num_channels["EEG"], [s for _, s in kept], access),
        read=lambda i: np.asarray(data[i], dtype=float),
        times=(np.arange(data[0].shape[1] if data else 0) - min(zeros, default=0)) / sfreq,
        conditions=[name for name, _ in kept],
        n_trials=counts if averaged else None,
        notes=(marked,) if len(kept) < len(listed) else (),
    )


def _key(segment: dict[str, Any], code: str) -> Any:
    return (segment.get("keys") or {}).get(code, {}).get("data")


def _channels(path: Path, n: int, segments: list[dict[str, Any]], access: FileAccess) -> Channels:
    labels = [f"E{i + 1}" for i in range(n)]
    positions = np.full((n, 3), np.nan)
    if (file := path / "coordinates.xml").is_file():
        points = read_electrodes(file, access).points
        positions = np.array([points.get(label, np.full(3, np.nan)) for label in labels])
        names = egi_names(read_bytes(file))
        labels = [names.get(i + 1) or label for i, label in enumerate(labels)]
    # A channel that is bad in any segment would spoil the average.
    bads = set()
    for segment in segments:
        for status in segment.get("channelStatus") or ():
            if status["exclusion"] == "badChannels" and status["signalBin"] == 1:
                bads |= {labels[number - 1] for number in status["channels"]}
    return Channels(labels, positions=positions, bads=frozenset(bads))
