"""Pooling some of a column's groups, or leaving them out."""

from collections.abc import Callable
from functools import partial

import panel as pn

from locagg_core.analysis.outcomes.groups import POOL

from ... import widgets
from ...widgets.controls import Dropdown
from ...widgets.names import LABELS

_HELP = "Whether these people are a group of their own, join another group, or are left out."


class Pooling(pn.viewable.Viewer):
    """One list for each value of the column. It calls ``changed`` with the groups' names."""

    def __init__(self, changed: Callable[[tuple[str, ...]], object]) -> None:
        super().__init__()
        self._changed = changed
        self._groups: list[tuple[str, ...]] = []
        self._lists: dict[str, Dropdown] = {}
        self._rows = widgets.stack()
        self.view = widgets.advanced(self._rows, label=LABELS["groups"])

    def __panel__(self) -> pn.Column:
        return self.view

    def display(self, levels: list[str], groups: list[tuple[str, ...]]) -> None:
        """Show which of the column's ``levels`` make up each of the ``groups``."""
        self._groups = groups
        if list(self._lists) != levels:
            self._lists = {
                level: Dropdown(level, _HELP, partial(self._move, level)) for level in levels
            }
            self._rows[:] = list(self._lists.values())
        for level, dropdown in self._lists.items():
            options: dict[str, tuple[str, ...] | None] = {"A group of its own": ()}
            chosen = None
            for group in groups:
                others = tuple(value for value in group if value != level)
                if others:
                    options[f"Pooled with {POOL.join(others)}"] = others
                if level in group:
                    chosen = others
            dropdown.offer({**options, "Left out": None}, chosen)

    def _move(self, level: str, partners: tuple[str, ...] | None) -> None:
        groups = [tuple(value for value in group if value != level) for group in self._groups]
        groups = [group for group in groups if group and group != partners]
        if partners is not None:
            groups.append((*partners, level))
        if groups:
            self._changed(tuple(sorted(POOL.join(sorted(group)) for group in groups)))
        else:  # no groups would mean all of them
            self.display(list(self._lists), self._groups)
