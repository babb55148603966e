"""Uploading files or a whole folder, piece by piece, straight to the disk."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from locagg_core.errors import InputError
from locagg_core.paths import safe_parts
from locagg_core.study.limits import MAX_UPLOAD_BYTES, size_text

from ... import widgets
from ...session.state import State
from ...widgets.background import explain

_MOST_FILES = 20_000
_ADVICE = "Put the study under the data root and open it there."


class Batch:
    """The files of one upload, in a folder of their own inside ``parent``.

    ``sizes`` has each file's path, with forward slashes, and the bytes that it will have.
    """

    def __init__(self, parent: Path, sizes: list[tuple[str, int]]) -> None:
        _check_room(parent, sizes)
        self._missing = dict(sizes)
        self._paths = {name: Path(*safe_parts(name)) for name, _ in sizes}
        self._folder = Path(tempfile.mkdtemp(dir=parent))

    def add(self, name: str, piece: bytes) -> None:
        """Append a piece to a file."""
        if len(piece) > self._missing.get(name, -1):
            raise InputError(f"{name} changed while it was being sent. Upload it again.")
        path = self._folder / "upload" / self._paths[name]
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.write(piece)
        self._missing[name] -= len(piece)

    def finish(self) -> Path:
        """Return the folder that holds the files: the uploaded folder itself, if it was one."""
        if any(self._missing.values()):
            raise InputError("Not all of the files arrived. Upload them again.")
        folder = self._folder / "upload"
        inside = list(folder.iterdir())
        return inside[0] if len(inside) == 1 and inside[0].is_dir() else folder

    def discard(self) -> None:
        """Remove what has arrived."""
        shutil.rmtree(self._folder, ignore_errors=True)


def _check_room(parent: Path, sizes: list[tuple[str, int]]) -> None:
    if not 0 < len(sizes) <= _MOST_FILES:
        raise InputError(
            f"An upload takes 1 to {_MOST_FILES:,} files, not {len(sizes):,}. Upload a zip of them."
        )
    if len({"/".join(safe_parts(name)).casefold() for name, _ in sizes}) < len(sizes):
        raise InputError("Two files have the same name. Rename one, or upload their folder.")
    total = sum(max(0, size) for _, size in sizes)
    held = sum(path.stat().st_size for path in parent.rglob("*") if path.is_file())
    if held + total > MAX_UPLOAD_BYTES:
        earlier = " with your earlier uploads" if total <= MAX_UPLOAD_BYTES else ""
        raise InputError(
            f"These files{earlier} come to more than the {size_text(MAX_UPLOAD_BYTES)} "
            f"that can be uploaded. {_ADVICE}"
        )
    if total > shutil.disk_usage(parent).free:
        raise InputError(f"The server’s disk has no room for these files. {_ADVICE}")


class Upload(JSComponent):
    """A place to drop or choose files. ``arrived`` is called with the folder that holds them."""

    limit = param.String(default=f"Up to {size_text(MAX_UPLOAD_BYTES)} in all.")

    _esm = widgets.STATIC / "upload.js"
    _constants: ClassVar = {"template": (widgets.STATIC / "upload.html").read_text("utf-8")}
    _stylesheets: ClassVar = [(widgets.STATIC / "upload.css").read_text(encoding="utf-8")]

    def __init__(self, state: State, arrived: Callable[[Path], object]) -> None:
        super().__init__(margin=0, sizing_mode="stretch_width")
        self._state, self._arrived = state, arrived
        self._batch: Batch | None = None

    def _handle_msg(self, data: dict[str, Any]) -> None:
        """Take one message and answer it. The browser sends the next only after the answer."""
        try:
            folder = self._take(data)
        except (InputError, OSError) as error:
            self._drop()
            failure = f"The files could not be saved: {getattr(error, 'strerror', '')}. {_ADVICE}"
            self._send_msg({"error": explain(error) if isinstance(error, InputError) else failure})
            return
        self._send_msg({})
        if folder:
            self._arrived(folder)

    def _take(self, message: dict[str, Any]) -> Path | None:
        if "sizes" in message:
            self._drop()
            self._batch = Batch(self._state.upload_folder, message["sizes"])
        elif self._batch is None or "cancel" in message:
            self._drop()
        elif "piece" in message:
            self._batch.add(message["name"], bytes(message["piece"]))
        else:
            folder, self._batch = self._batch.finish(), None
            return folder
        return None

    def _drop(self) -> None:
        if self._batch:
            self._batch.discard()
        self._batch = None
