"""A matrix of numbers, of which the user says what it is."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...data.notes import Note
from ...wording import quoted
from ..errors import FileError
from ..files.fence import FileAccess
from ..limits import MAX_CHANNELS, require_memory
from .given import Given, misfit
from .recording import Channels, Continuous, Recording, Segments, cut_off, slices_of

_FEWEST_SAMPLES = 24


def could_be_eeg(shape: Sequence[int]) -> bool:
    """Say whether an array of this shape has room for channels and samples."""
    sides = [n for n in shape if n != 1]
    return len(sides) in (2, 3) and 1 < min(sides) <= MAX_CHANNELS and max(sides) >= _FEWEST_SAMPLES


def read_npy(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read one NumPy array. Nothing is unpickled."""
    try:
        data = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "mmap length" in str(error) or "EOF" in str(error):
            raise cut_off(path, "it ends before its array does") from error
        raise FileError(
            path.name,
            "holds Python objects, whose loading could run code, or is no NumPy file. "
            "Save the EEG as an array of numbers.",
            code="unsupported",
        ) from error
    return [from_matrix(data, path, given)]


def only_matrix(variables: Mapping[str, Any], path: Path, given: Given) -> str | None:
    """Return the name of the one variable that could be the EEG, if there is one."""
    arrays = {name: v for name, v in variables.items() if isinstance(v, np.ndarray)}
    names = [n for n, v in arrays.items() if v.dtype.kind in "fiu" and could_be_eeg(v.shape)]
    if len(names) > 1:
        given.require(path, f"the matrices {quoted(names, 4)}", rate=1, named=False)
        names = [name for name in names if len(given.channel_names) in arrays[name].shape] or names
    if len(names) > 1:
        raise several_arrays(path, names)
    return names[0] if names else None


def several_arrays(path: Path, names: Sequence[str]) -> FileError:
    """Return the error for a file in which more than one variable could be the EEG."""
    return FileError(
        path.name,
        f"has several arrays that could be the EEG: {quoted(names)}. Call the right one X.",
        code="ambiguous",
    )


def from_matrix(
    data: Any,
    path: Path,
    given: Given,
    *,
    labels: Sequence[str] = (),
    rate: float | None = None,
) -> Recording:
    """Return one person's recording. The number of names shows which axis has the channels."""
    data = np.squeeze(data)
    holds = f"a matrix of {' × '.join(map(str, data.shape))} numbers"
    if data.dtype.kind not in "fiu" or not could_be_eeg(data.shape):
        raise FileError(
            path.name,
            f"holds an array of shape {data.shape} and type {data.dtype}, which is not channels "
            "by samples. Save the EEG as a matrix of real numbers.",
            code="unsupported",
        )
    sfreq = given.require(path, holds, rate=rate, named=bool(labels))
    names = labels or given.channel_names
    axes = [axis for axis, n in enumerate(data.shape) if n == len(names)]
    if not axes and not labels:
        raise misfit(path, holds, given)
    if len(axes) != 1:
        raise FileError(
            path.name,
            f"holds {holds}, in which its {len(names)} channels cannot be told from the rest. "
            "Save it with the variables X, ch_names and times.",
            code="inconsistent",
        )
    if data.ndim == 3:
        return _trials(data, axes[0], Channels(names), sfreq, path)
    rows = data.T if axes[0] else data
    return Continuous(
        channels=Channels(names),
        read=slices_of(rows),
        sfreq=sfreq,
        n_samples=rows.shape[1],
        unit="",
    )


def _trials(data: Any, channel_axis: int, channels: Channels, sfreq: float, path: Path) -> Segments:
    require_memory(path.name, 8 * data.size)
    # The samples lie beside the channels, in EEGLAB's order, in MNE's and in that of Keras.
    trials = data.transpose([(2, 0, 1), (0, 1, 2), (0, 2, 1)][channel_axis])
    order = ["channels × samples × trials", "trials × channels × samples"]
    order.append("trials × samples × channels")
    text = (
        f"The matrix was taken to be one person's {order[channel_axis]}, with time zero at the "
        "first sample."
    )
    return Segments(
        channels=channels,
        read=lambda i: np.asarray(trials[i], dtype=float),
        times=np.arange(trials.shape[2]) / sfreq,
        conditions=[""] * len(trials),
        unit="",
        notes=(Note("warning", text, code="bare_trials"),),
    )
