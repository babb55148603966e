"""Arrays in ``.npz`` and ``.mat`` files: a whole study, or one person."""

import math
import zipfile
from collections.abc import Collection, Mapping
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ..cohort import Note
from ..fence import Fence
from ..limits import MAX_CHANNELS, MAX_SAMPLES, MAX_SUBJECTS, require_memory, require_shape
from .eeglab import from_eeglab, from_erplab
from .fieldtrip import from_fieldtrip, is_fieldtrip
from .matlab import items, load_mat, text
from .recording import Channels, Recording, Segments, cut_off, in_seconds, microvolts

_NAMES = {
    "X": ("x", "data"),
    "subjects": ("subjects", "subject", "subject_ids", "ids", "participant_id"),
    "ch_names": ("ch_names", "channels", "channel_names", "chan_names"),
    "times": ("times", "time"),
    "freqs": ("freqs", "frequencies"),
    "unit": ("unit", "units"),
}


def array_names(variables: Collection[str]) -> dict[str, str]:
    """Return which of a file's variables is the X, the subjects, and so on, of an array study."""
    lower = {name.lower(): name for name in variables}
    return {
        role: next(lower[name] for name in names if name in lower)
        for role, names in _NAMES.items()
        if lower.keys() & set(names)
    }


def read_npz(path: Path, fence: Fence) -> list[Recording]:
    """Read NumPy arrays. Nothing is unpickled."""
    try:
        with path.open("rb") as stream, zipfile.ZipFile(stream) as archive:
            members = {name.removesuffix(".npy"): name for name in archive.namelist()}
            wanted = {name: members[name] for name in array_names(members).values()}
            return _from_arrays({n: _member(archive, m, path) for n, m in wanted.items()}, path)
    except zipfile.BadZipFile as error:
        raise cut_off(path, "it is damaged, or is no .npz file") from error


def _member(archive: zipfile.ZipFile, name: str, path: Path) -> Any:
    formats = np.lib.format
    with archive.open(name) as file:
        first = formats.read_magic(file) == (1, 0)
        shape, _, dtype = (
            formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        )(file)
        if dtype.hasobject:
            raise InputError(
                f"{path.name} keeps {name.removesuffix('.npy')} as Python objects, and loading "
                "such a pickle could run code. Save text as np.array(names, dtype=str)."
            )
        limits = sorted((MAX_SUBJECTS, MAX_CHANNELS, MAX_SAMPLES))
        if len(shape) == 3 and any(n > most for n, most in zip(sorted(shape), limits, strict=True)):
            require_shape(path.name, shape)
        require_memory(path.name, math.prod(shape) * (dtype.itemsize + 16))
        file.seek(0)
        return formats.read_array(file, allow_pickle=False)


def read_mat(path: Path, fence: Fence) -> list[Recording]:
    """Read a MATLAB file by what it holds. One that holds no EEG gives no recording."""
    variables = load_mat(path)
    if is_fieldtrip(variables) and not {"X", "ch_names"} <= set(array_names(variables)):
        variables = {"data": variables}
    if structs := {name: value for name, value in variables.items() if is_fieldtrip(value)}:
        return [from_fieldtrip(structs, path)]
    for struct in (variables, *(value for value in variables.values() if isinstance(value, dict))):
        if "bindata" in struct:
            return [from_erplab(struct, path)]
        if {"nbchan", "srate", "data"} <= set(struct):
            return [from_eeglab(struct, path, fence)]
        found = array_names(struct)
        if "X" in found and np.ndim(struct[found["X"]]) > 1 and len(found) > 1:
            return _from_arrays(struct, path)
    return []


def _from_arrays(variables: Mapping[str, Any], path: Path) -> list[Recording]:
    found = {role: variables[name] for role, name in array_names(variables).items()}
    spectrum = "freqs" in found
    needed = ["X", "ch_names", "freqs" if spectrum else "times"]
    needed += ["subjects"] * (np.ndim(found.get("X", 0)) > 2)
    if missing := [name for name in needed if name not in found]:
        raise InputError(
            f"{path.name} lacks {', '.join(missing)}. An array study has X, subjects, ch_names, "
            "unit, and times (s) or freqs (Hz)."
        )
    subjects = [text(name) for name in items(found.get("subjects", ""))]
    channels = Channels([text(name) for name in items(found["ch_names"])])
    axis = np.ravel(found[needed[2]]).astype(float)
    axis, notes = (axis, ()) if spectrum else in_seconds(axis)
    shape = (len(subjects), len(channels.labels), len(axis))
    X, turned = _in_order(np.asarray(found["X"]), shape, path)
    require_shape(path.name, (*shape[:2], 0))
    unit = text(found.get("unit"))
    factor = None if spectrum else microvolts(unit)

    def person(row: Floats, subject: str) -> Segments:
        return Segments(
            channels=channels,
            read=lambda _: row if factor in (None, 1) else row.astype(float) * (factor or 1),
            times=axis,
            n_trials=[0],
            axis="frequency" if spectrum else "time",
            unit=None if factor else unit,
            subject=subject or None,
            notes=notes + turned,
        )

    if len(subjects) > 1 and not all(subjects):
        raise InputError(f"{path.name} has an empty id among its subjects. Give everyone an id.")
    return [person(row, subject) for row, subject in zip(X, subjects, strict=True)]


def _in_order(X: Any, shape: tuple[int, ...], path: Path) -> tuple[Floats, tuple[Note, ...]]:
    if X.dtype.kind not in "fiu":
        raise InputError(f"{path.name} has an X of type {X.dtype}. Save it as real numbers.")
    if not X.size:
        raise InputError(f"{path.name} has an empty X, of shape {X.shape}. Save it again.")
    if X.squeeze().shape == tuple(n for n in shape if n != 1):
        return X.reshape(shape), ()
    full = X[None] if X.ndim == 2 else X
    orders = [o for o in permutations(range(full.ndim)) if full.transpose(o).shape == shape]
    if len(orders) != 1:
        raise InputError(
            f"{path.name} has an X of shape {X.shape}, but lists {shape[0]} subjects, {shape[1]} "
            f"channels and {shape[2]} samples. Save X as subjects × channels × samples."
        )
    note = Note("info", "The axes of X were told apart by their lengths, and put in order.")
    return full.transpose(orders[0]), (note,)
