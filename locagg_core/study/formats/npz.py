"""NumPy's archives of arrays."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FileError
from ..files.fence import FileAccess
from ..limits import MAX_CHANNELS, MAX_SAMPLES, MAX_SUBJECTS, require_memory, require_shape
from .arrays import array_names, from_variables, require_one_array
from .given import Given
from .recording import (
    Recording,
    cut_off,
)
from .triggers import is_trigger


def read_npz(path: Path, access: FileAccess, given: Given) -> list[Recording]:
    """Read NumPy arrays. Nothing is unpickled."""
    try:
        with path.open("rb") as stream, zipfile.ZipFile(stream) as archive:
            members = {name.removesuffix(".npy"): name for name in archive.namelist()}
            require_one_array(members, path)
            roles = array_names(members)
            wanted = [
                n
                for n in members
                if "X" not in roles or n in roles.values() or is_trigger(n, given.marker_channel)
            ]
            variables = {name: _member(archive, members[name], path) for name in wanted}
            return from_variables(variables, path, given)
    except zipfile.BadZipFile as error:
        raise cut_off(path, "it is damaged, or is no .npz file") from error


def header_of(archive: zipfile.ZipFile, name: str) -> tuple[tuple[int, ...], Any]:
    """Return the shape and the type of an array in an ``.npz`` file."""
    formats = np.lib.format
    with archive.open(name) as file:
        first = formats.read_magic(file) == (1, 0)
        read = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        shape, _, dtype = read(file)
    return shape, dtype


def _member(archive: zipfile.ZipFile, name: str, path: Path) -> Any:
    shape, dtype = header_of(archive, name)
    with archive.open(name) as file:
        if dtype.hasobject:
            raise FileError(
                path.name,
                f"keeps {name.removesuffix('.npy')} as Python objects, and loading "
                "such a pickle could run code. Save text as np.array(names, dtype=str).",
                code="unsupported",
            )
        limits = sorted((MAX_SUBJECTS, MAX_CHANNELS, MAX_SAMPLES))
        if len(shape) == 3 and any(n > most for n, most in zip(sorted(shape), limits, strict=True)):
            require_shape(path.name, shape)
        require_memory(path.name, math.prod(shape) * (dtype.itemsize + 16))
        return np.lib.format.read_array(file, allow_pickle=False)
