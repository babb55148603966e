"""Handing files to the browser.

A file travels over the session's own socket and never has an address, so whoever cannot open
the page cannot fetch it. It is made in a thread, and the server keeps no copy.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import panel as pn
from panel.custom import JSComponent

from locagg_core.progress import Progress

from .. import widgets
from .background import Background


class Saver(JSComponent):
    """Has the browser save what it is sent."""

    _esm = widgets.STATIC / "saver.js"

    def send(self, name: str, data: bytes) -> None:
        """Start a download."""
        self._send_msg({"name": name, "data": data})


class Downloads(pn.viewable.Viewer):
    """Makes files on request, and shows the progress or the failure of each."""

    def __init__(self) -> None:
        super().__init__()
        self._saver = Saver(width=0, height=0, margin=0)
        self._tasks: dict[str, Background] = {}
        self._status = widgets.stack()

    def __panel__(self) -> pn.Column:
        return pn.Column(self._saver, self._status, margin=0, sizing_mode="stretch_width")

    def start(self, name: str, write: Callable[[Path, Progress], object]) -> None:
        """Call ``write(path, progress)``, and download what it wrote as ``name``."""

        def work(progress: Progress) -> bytes:
            with tempfile.TemporaryDirectory(prefix="locagg-download-") as folder:
                write(Path(folder, name), progress)
                return Path(folder, name).read_bytes()

        # One task for each file, or a second click would abandon the first file.
        self._tasks = {other: task for other, task in self._tasks.items() if task.busy}
        task = self._tasks.setdefault(name, Background())
        self._status[:] = list(self._tasks.values())
        task.start(f"Preparing {name}", work, partial(self._saver.send, name))
