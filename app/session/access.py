"""What a session may read: the data root and its own uploads."""

import ipaddress
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from locagg_core.data.source import Source
from locagg_core.errors import InputError
from locagg_core.study.files.fence import inside

_UPLOADS = ".locagg-upload-"  # hidden, so that no listing and no search for recordings enters


def is_loopback(address: str) -> bool:
    """Return whether ``address`` stays on this machine. No name but localhost is looked up."""
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return address == "localhost"
    return (getattr(parsed, "ipv4_mapped", None) or parsed).is_loopback


def is_uploaded(path: str | Path) -> bool:
    """Return whether ``path`` lies among the uploads of some session."""
    return any(part.startswith(_UPLOADS) for part in Path(path).parts)


def as_uploaded(source: Source) -> Source:
    """Name uploaded files as their owner knows them, since the copies end with the session."""

    def name(path: str) -> str:
        parts = Path(path).parts
        top = next(i for i, part in enumerate(parts) if part.startswith(_UPLOADS))
        return str(Path(*parts[top + 3 :]))  # below the session, the batch and its "upload"

    paths = {field: getattr(source, field) for field in ("study", "participants", "electrodes")}
    names: dict[str, Any] = {f: name(p) for f, p in paths.items() if p and is_uploaded(p)}
    return replace(source, **names)


class Access:
    """The folders of one session."""

    def __init__(self, data_root: Path) -> None:
        self._data_root = data_root
        self._uploads: tempfile.TemporaryDirectory[str] | None = None

    def upload_folder(self) -> Path:
        """Return the folder for this session's uploads, having made it if need be."""
        if self._uploads is None:
            self._uploads = tempfile.TemporaryDirectory(
                prefix=f"{_UPLOADS}{os.getpid()}-", ignore_cleanup_errors=True
            )
        return Path(self._uploads.name).resolve()

    def root_for(self, path: str | Path) -> Path:
        """Return the folder that reading ``path`` is confined to, or refuse the path."""
        whole = self._data_root / path
        if self._uploads and inside(whole, self.upload_folder()):
            return self.upload_folder()
        if inside(whole, self._data_root) and _UPLOADS not in os.path.realpath(whole).lower():
            return self._data_root
        raise InputError(
            f"{path} is outside what this dashboard may read, which is {self._data_root} and "
            "your own uploads. Move the files there, upload them, or start locagg with another "
            "--data-root."
        )

    def close(self) -> None:
        """Remove the uploads."""
        if self._uploads:
            self._uploads.cleanup()


def remove_abandoned_uploads() -> None:
    """Remove the uploads that a server left behind when it was killed."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_UPLOADS}*"):
        owner = folder.name.removeprefix(_UPLOADS).partition("-")[0]
        if owner.isdecimal() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(folder, ignore_errors=True)
