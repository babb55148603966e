"""Opening MATLAB files, and undoing how they collapse lists of one."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..errors import FileError
from ..limits import require_memory
from .recording import cut_off

# Histories and copies, which can take far longer to read than the data.
_UNUSED = ("previous", "urevent", "urchanlocs", "icaact", "etc", "history", "EVENTLIST")


def load_mat(path: Path) -> dict[str, Any]:
    """Return the variables of a MATLAB file of any version."""
    import h5py  # these two are slow to import
    import pymatreader

    require_memory(path.name, 3 * path.stat().st_size)
    try:
        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                _check_hdf5(path, file)
        with warnings.catch_warnings(action="ignore"):  # about classes that it has not met
            variables = pymatreader.read_mat(path, ignore_fields=list(_UNUSED))
    except (InputError, PermissionError):
        raise
    except Exception as error:  # SciPy raises a dozen kinds
        with path.open("rb") as file:
            if file.read(6) == b"MATLAB":
                raise cut_off(path, "it is damaged or ends too early") from error
        raise FileError(
            path.name, "is not a MATLAB file. Export it again.", code="wrong_format"
        ) from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _check_hdf5(path: Path, file: Any) -> None:
    import h5py

    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    external = any(isinstance(link, h5py.ExternalLink) for link in links.values())
    arrays = [] if external else [file[n] for n in links if isinstance(file[n], h5py.Dataset)]
    if external or any(array.external or array.is_virtual for array in arrays):
        raise FileError(
            path.name,
            "points to data in files outside itself, where locagg does not look. "
            "Save it again from MATLAB.",
            code="outside_folder",
        )
    require_memory(path.name, 2 * sum(array.nbytes for array in arrays))


def items(value: Any) -> list[Any]:
    """Return a cell array, a vector or a single value as a list."""
    if isinstance(value, list | tuple):
        return list(value)
    return value.ravel().tolist() if isinstance(value, np.ndarray) else [value]


def text(value: Any) -> str:
    """Return a string or a code as text, with 4.0 as "4" and an empty array as ""."""
    if isinstance(value, np.ndarray | list):
        return "".join(map(text, items(value)))
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return "" if value is None else str(int(value) if whole else value).strip()


def scalar(value: Any) -> float:
    """Return one number, or NaN for an empty or missing one."""
    values = items(value)
    return float(values[0]) if values and not isinstance(values[0], str | None) else np.nan


def records(structs: Any, by: str) -> list[dict[str, Any]]:
    """Return an array of structs as one dict each. ``by`` is a field that holds single values."""
    if isinstance(structs, list):
        return [struct for struct in structs if isinstance(struct, dict)]
    if not isinstance(structs, dict) or by not in structs:
        return []
    if not isinstance(structs[by], list) and np.size(structs[by]) <= 1:
        return [structs] if np.size(structs[by]) else []
    n = len(structs[by])
    fields = {name: items(v) for name, v in structs.items() if len(items(v)) == n}
    return [{name: values[i] for name, values in fields.items()} for i in range(n)]
