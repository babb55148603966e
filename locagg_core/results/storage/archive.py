"""The container of stored results: a zip of JSON and ``.npy`` members, with checksums.

Such files travel between labs, so reading trusts nothing in them: sizes are checked before
anything is unpacked, and no member is ever written to disk or unpickled.
"""

import hashlib
import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from types import UnionType
from typing import Any, Generic, TypeVar

from numpy.lib import format as npy
from numpy.typing import NDArray

from ...atomic import atomic_path
from ...errors import InputError
from . import forms  # noqa: F401 (defining a form registers it)
from .codec import Arrays, Form, LayoutError, from_json, to_json
from .migrations import Migration, migrate

T = TypeVar("T")

MAX_BYTES = 2**31  # over twice a path of 50 iterates x 512 channels x 2,048 samples with patterns
MAX_JSON_BYTES = 2**24
MAX_MEMBERS = 1000
_MANIFEST, _CONTENT = "manifest.json", "content.json"
# What zipfile, zlib, json, NumPy's header parser and a migration raise on what makes no sense.
_GARBLED = (
    zipfile.BadZipFile, zlib.error, TokenError, EOFError, OSError, RuntimeError, TypeError,
    ValueError, KeyError, AttributeError,
)  # fmt: skip


@dataclass(frozen=True)
class Format(Generic[T]):
    """A kind of file: its name (such as "locagg model"), what it holds, and its older versions."""

    name: str
    cls: type[T] | UnionType
    migrations: Sequence[Migration] = ()

    @property
    def version(self) -> int:
        """The version that is written."""
        return len(self.migrations) + 1


@dataclass(frozen=True)
class _Manifest(Form):
    format: str
    format_version: int
    sha256: dict[str, str]


def write_archive(value: T, path: str | os.PathLike[str], kind: Format[T]) -> None:
    """Store ``value`` atomically. The same value always gives the same bytes."""
    arrays: Arrays = {}
    content = _dump_json(to_json(value, arrays))
    if sum(array.nbytes for array in arrays.values()) + 2 * MAX_JSON_BYTES > MAX_BYTES:
        raise InputError(
            f"{path} would be larger than the {MAX_BYTES / 2**30:.0f} GiB that a {kind.name} "
            "file may hold. Choose a shorter window or a lower sampling rate."
        )
    with atomic_path(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        digests = {_CONTENT: _add(archive, _CONTENT, content)}
        for name, array in arrays.items():
            digests[f"{name}.npy"] = _add(archive, f"{name}.npy", _dump_array(array))
        _add(archive, _MANIFEST, _dump_json(to_json(_Manifest(kind.name, kind.version, digests))))


def read_archive(path: str | os.PathLike[str], kind: Format[T]) -> T:
    """Read what ``write_archive`` stored, or raise ``InputError`` saying why not."""
    path = Path(path)
    if not os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, this never raises)
        raise InputError(f"There is no file {path}. Give the path of a {kind.name} file.")
    try:
        _check_size(path, kind, path.stat().st_size, MAX_BYTES)
        with zipfile.ZipFile(path) as archive:
            _check_directory(archive, path, kind)
            manifest = _read_manifest(archive, path, kind)
            digests = manifest.sha256
            content = json.loads(_read_checked(archive, _CONTENT, digests))
            arrays = {
                name.removesuffix(".npy"): _load_array(_read_checked(archive, name, digests))
                for name in digests.keys() - {_CONTENT}
            }
        migrate(content, manifest.format_version, kind.migrations)
        return from_json(kind.cls, content, arrays)
    except LayoutError as error:
        raise damaged(path, str(error)) from error
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path} may not be read. Check its permissions.") from error
    except _GARBLED as error:
        raise InputError(
            f"{path} is cut off, damaged or not a {kind.name} file. Get a fresh copy of it."
        ) from error


def damaged(path: str | os.PathLike[str], cause: str) -> InputError:
    """Return the refusal of a file that is no longer as it was written."""
    return InputError(f"{path} was altered or damaged: {cause}. Get a fresh copy of it.")


def _add(archive: zipfile.ZipFile, name: str, data: bytes) -> str:
    member = zipfile.ZipInfo(name)  # uncompressed and undated
    member.external_attr = 0o644 << 16
    archive.writestr(member, data)
    return hashlib.sha256(data).hexdigest()


def _dump_json(data: object) -> bytes:
    return json.dumps(data, indent=1, allow_nan=False).encode()


def _dump_array(array: NDArray[Any]) -> bytes:
    buffer = io.BytesIO()
    npy.write_array(buffer, array, version=(1, 0), allow_pickle=False)
    return buffer.getvalue()


def _check_size(path: Path, kind: Format[T], size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path} is too large to be a {kind.name} file: it holds {size / 2**20:,.0f} MiB where "
            f"at most {limit / 2**20:,.0f} are allowed. Check that it is the right file."
        )


def _check_directory(archive: zipfile.ZipFile, path: Path, kind: Format[T]) -> None:
    members = archive.infolist()
    if len(members) > MAX_MEMBERS or _MANIFEST not in archive.namelist():
        raise InputError(f"{path} is not a {kind.name} file. Check that it is the right file.")
    # Ours are not compressed. One that was zipped again may be, but not like a zip bomb.
    allowed = min(MAX_BYTES, 2**26 + 20 * path.stat().st_size)
    _check_size(path, kind, sum(member.file_size for member in members), allowed)
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise LayoutError("it is compressed in an unusual way")
        if not member.filename.endswith(".npy"):
            _check_size(path, kind, member.file_size, MAX_JSON_BYTES)


def _read_manifest(archive: zipfile.ZipFile, path: Path, kind: Format[T]) -> _Manifest:
    data = json.loads(_read(archive, _MANIFEST))
    if not isinstance(data, dict) or data.get("format") != kind.name:
        raise InputError(f"{path} is not a {kind.name} file. Check that it is the right file.")
    # Before anything else, since a later version may lay the rest out in another way.
    version = data.get("format_version")
    if isinstance(version, int) and version > kind.version:
        raise InputError(
            f"{path} was written by a newer locagg (format version {version}; this one reads up "
            f"to version {kind.version}). Update locagg to open it."
        )
    manifest = from_json(_Manifest, data)
    if manifest.format_version < 1:
        raise LayoutError(f"there is no format version {manifest.format_version}")
    if sorted(archive.namelist()) != sorted({_MANIFEST, _CONTENT, *manifest.sha256}):
        raise LayoutError("parts were added or removed")
    return manifest


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    # Asking for the declared size keeps a member that lies about it from filling the memory.
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def _read_checked(archive: zipfile.ZipFile, name: str, digests: dict[str, str]) -> bytes:
    data = _read(archive, name)
    if hashlib.sha256(data).hexdigest() != digests.get(name):
        raise LayoutError(f"its part {name[:80]!r} does not match its checksum")
    return data


def _load_array(data: bytes) -> NDArray[Any]:
    buffer = io.BytesIO(data)
    npy.read_magic(buffer)
    shape, _, dtype = npy.read_array_header_1_0(buffer)
    if dtype.kind not in "fiub" or math.prod(shape) * dtype.itemsize != len(data) - buffer.tell():
        raise LayoutError("one of its arrays is not what its header declares")
    buffer.seek(0)
    return npy.read_array(buffer, allow_pickle=False)
