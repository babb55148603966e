"""The choice of conditions, tasks, sessions or runs to compare within people."""

import re
from collections.abc import Sequence

import panel as pn

from locagg_core.data.recipe import ALL
from locagg_core.data.source import Source
from locagg_core.study.assembly.within import levels_on_offer
from locagg_core.study.errors import NeedsChoice

from ... import widgets
from ...widgets.controls import Control
from ...widgets.names import LABELS
from .reader import Reader

_COMES_FIRST = re.compile("pre|before|baseline|standard|frequent|neutral", re.IGNORECASE)
_MOST_AT_ONCE = 3  # among more, some are seldom meant, so the user should pick


class WithinChoice(pn.viewable.Viewer):
    """Shown for a study with several levels. It is read again once two or none are chosen."""

    def __init__(self, reader: Reader) -> None:
        super().__init__()
        self._reader = reader
        self._levels = Control(
            pn.widgets.MultiChoice,
            LABELS["within"],
            "Two or more conditions, tasks, sessions or runs that the same people went through.",
            self._set,
            placeholder="Choose two or more",
        )

    def __panel__(self) -> pn.widgets.MultiChoice:
        return self._levels.widget  # type: ignore[no-any-return]

    def display(self, source: Source) -> None:
        """Show what ``source`` compares, among what the study offers."""
        options = list(dict.fromkeys([*_on_offer(self._reader), *source.within]))
        self._levels.display(list(source.within), options=options, visible=bool(options))

    def _set(self, levels: list[str]) -> None:
        if len(levels) != 1:
            compare(self._reader, levels)


def compared_parts(reader: Reader, levels: Sequence[str]) -> set[str]:
    """Return whether these levels are conditions, tasks, sessions or runs."""
    return {part for level, part in _on_offer(reader).items() if level in levels}


def compare(reader: Reader, levels: Sequence[str]) -> None:
    """Read these levels, in place of any single one that was chosen among them."""
    undone = compared_parts(reader, levels)
    if "condition" in undone:
        undone.add("minus")
    if levels:
        undone.add("minus_session")
    reader.change(within=tuple(levels), **dict.fromkeys(undone))


def compare_button(reader: Reader, need: NeedsChoice) -> list[pn.widgets.Button]:
    """Return the other way out of a choice between a few conditions or tasks, if it is one."""
    levels = [option for option in need.options if option != ALL]
    levels.sort(key=lambda level: not _COMES_FIRST.match(level))  # the second is the positive one
    source = reader.state.source
    if need.field not in ("condition", "task") or source is None or source.within:
        return []
    if not 2 <= len(levels) <= _MOST_AT_ONCE:
        return []
    help = "Find out whether each person’s EEG tells them apart. It needs no participants table."
    return [widgets.button("Compare them within people", lambda: compare(reader, levels), help)]


def _on_offer(reader: Reader) -> dict[str, str]:
    return levels_on_offer(reader.offer) if reader.offer else {}
