"""Choosing a folder or a file on the server, inside the data root."""

import os
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import ClassVar

import panel as pn
import param
from panel.custom import JSComponent

from locagg_core.errors import InputError
from locagg_core.study.files.fence import inside
from locagg_core.wording import natural

from ... import widgets
from ...session.access import is_uploaded
from ...session.state import State
from ...widgets.background import explain
from .upload import Upload

_MOST_ENTRIES = 1000
_MOST_SCANNED = 50_000


def entries(folder: Path, root: Path) -> list[tuple[str, bool]]:
    """Return each visible name in ``folder`` and whether it is a folder, folders first.

    Links that lead out of ``root`` are left out.
    """

    def visible(entry: os.DirEntry[str]) -> bool:
        allowed = not entry.is_symlink() or inside(entry, root)
        return allowed and entry.name.isprintable() and not entry.name.startswith(".")

    try:
        with os.scandir(folder) as scan:
            seen = filter(visible, islice(scan, _MOST_SCANNED))
            found = [(entry.name, os.path.isdir(entry)) for entry in seen]  # noqa: PTH112
    except OSError as error:
        raise InputError(f"{folder} cannot be listed: {error.strerror}. Choose another.") from error
    return sorted(found, key=lambda entry: (not entry[1], natural(entry[0])))


class Listing(JSComponent):
    """The names in a folder, as buttons. A click sends the name."""

    entries = param.List(default=[], doc="[name, is a folder] for each row.")
    selected = param.String(default="")
    footer = param.String(default="")

    _esm = widgets.STATIC / "listing.js"
    _stylesheets: ClassVar = [(widgets.STATIC / "lists.css").read_text(encoding="utf-8")]


class Browser(pn.viewable.Viewer):
    """A path, what lies there, and a button that hands the path to ``choose``."""

    def __init__(
        self, state: State, choose: Callable[[Path], object], label: str = "Open", height: int = 240
    ) -> None:
        super().__init__()
        self._state, self._choose = state, choose
        self._folder = state.data_root
        self._path = pn.widgets.TextInput(
            label="Folder or file",
            description="Type or paste a path, or click your way there in the list below.",
            margin=0,
            sizing_mode="stretch_width",
        )
        self._up = widgets.button(
            "Up", lambda: self.go_to(self._folder.parent), "Go to the folder above.", align="end"
        )
        accept = widgets.button(
            label, self._accept, "Use the folder or file named here.", primary=True, align="end"
        )
        self._listing = Listing(height=height, margin=0, sizing_mode="stretch_width")
        self._problem = widgets.html(visible=False)
        self._view = widgets.stack(
            widgets.line(self._path, self._up, accept), self._problem, self._listing
        )
        self._path.param.watch(lambda _: self._look(), "value")
        self._listing.on_msg(lambda event: self.go_to(self._folder / str(event.data)))
        self.go_to(state.data_root)

    def __panel__(self) -> pn.Column:
        return self._view

    def go_to(self, path: Path) -> None:
        """Show a folder, or a file in its folder."""
        self._path.value = str(path)

    def start_near(self, path: Path) -> None:
        """Go to ``path`` if this session may read there, and otherwise stay."""
        with suppress(InputError):
            self.go_to(self._resolve(str(path))[0])

    def _accept(self) -> None:
        if path := self._look():
            self._choose(path)

    def _look(self) -> Path | None:
        """List the path that is typed and return it, or say what is wrong with it."""
        try:
            path, root = self._resolve(self._path.value or "")
            self._list(path, root)
        except InputError as error:
            self._problem.param.update(
                object=widgets.notice_html(explain(error), "error"), visible=True
            )
            return None
        self._problem.visible = False
        return path

    def _resolve(self, typed: str) -> tuple[Path, Path]:
        typed = typed.strip().strip("\"'")  # file managers copy paths with quotes
        try:
            path = self._state.data_root / Path(typed).expanduser()
            root = self._state.root_for(path)
            return path.resolve(strict=True), root
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"{typed} cannot be found. Check the spelling.") from error

    def _list(self, path: Path, root: Path) -> None:
        folder = path if path.is_dir() else path.parent
        found = entries(folder, root)
        footer = "" if found else "This folder is empty."
        if len(found) > _MOST_ENTRIES:
            footer = f"and {len(found) - _MOST_ENTRIES:,} more"
        self._folder, self._up.disabled = folder, folder == root
        self._listing.param.update(
            entries=[list(entry) for entry in found[:_MOST_ENTRIES]],
            selected="" if path == folder else path.name,
            footer=footer,
        )


def companion_picker(
    state: State, study: Path, choose: Callable[[Path], object], label: str = "Use"
) -> pn.Column:
    """Return the ways to choose one file that goes with a study, such as its participants table.

    A study is read from the data root or from uploads, never from both.
    """

    def take(path: Path) -> None:
        found = list(islice(path.iterdir(), 2)) if path.is_dir() else [path]
        if len(found) != 1 or not found[0].is_file():
            raise InputError("Choose or upload one file here, not a folder or several files.")
        state.problem = ""
        choose(found[0])

    browser = Browser(state, take, label, height=180)
    browser.start_near(study)
    return widgets.stack(browser, *([Upload(state, take)] if is_uploaded(study) else []))
