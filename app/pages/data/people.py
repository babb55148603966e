"""The participants table, in which people are included or left out."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
import panel as pn
import param
from panel.custom import JSComponent

from locagg_core.analysis.columns import labels_of, table_of
from locagg_core.data.cohort import Cohort
from locagg_core.wording import natural

from ... import widgets
from ...widgets.names import LABELS, as_control
from .reader import Reader

_MOST_COLUMNS = 20


class PeopleTable(JSComponent):
    """Rows of text whose first cell is an id. It sends the ids that the user has unticked."""

    table = param.Dict(default={"header": [], "rows": [], "excluded": []})

    _esm = widgets.STATIC / "people.js"
    _stylesheets: ClassVar = [(widgets.STATIC / "lists.css").read_text(encoding="utf-8")]


class People(pn.viewable.Viewer):
    """Everyone who was read, and everyone whom the user has left out."""

    def __init__(self, reader: Reader) -> None:
        super().__init__()
        self._reader = reader
        self._study: str | None = None
        self._seen: dict[str, dict[str, str]] = {}  # keeps the rows of those who are left out
        self._table = PeopleTable(height=300, margin=0, sizing_mode="stretch_width")
        self._table.on_msg(lambda event: reader.change(exclude=tuple(map(str, event.data))))
        self._view = widgets.card(
            "Participants", self._table, help="Untick someone to leave them out of the analysis."
        )
        reader.state.param.watch(self._follow_state, ["source", "cohort", "settings"])
        self._follow_state()

    def __panel__(self) -> pn.Column:
        return self._view

    def _follow_state(self, *_: object) -> None:
        state = self._reader.state
        source = state.source
        self._view.visible = bool(source and (state.cohort or source.exclude))
        if source is None:
            return
        if source.study != self._study:
            self._study, self._seen = source.study, {}
        ids = list(self._seen)
        if state.cohort is not None:
            self._seen |= _rows(state.cohort)
            ids = state.cohort.participant_ids
        self._table.table = self._content(ids, source.exclude)

    def _content(self, ids: list[str], excluded: tuple[str, ...]) -> dict[str, Any]:
        cohort, settings = self._reader.state.cohort, self._reader.state.settings
        columns = list(dict.fromkeys(name for row in self._seen.values() for name in row))
        columns.sort(key=lambda name: not settings or name != settings.target)
        columns = columns[:_MOST_COLUMNS]
        warnings = _warnings(cohort) if cohort else {}
        rows = [
            [id_, warnings.get(id_, ""), *(self._seen.get(id_, {}).get(c, "") for c in columns)]
            for id_ in sorted({*ids, *excluded}, key=natural)
        ]
        header = [LABELS["exclude"], "To check" if warnings else "", *columns]
        return {"header": header, "rows": rows, "excluded": list(excluded)}


def _rows(cohort: Cohort) -> dict[str, dict[str, str]]:
    table = table_of(cohort).iloc[:, 1:]  # the first column is the id
    labels = pd.DataFrame({str(n): labels_of(c) for n, c in table.items()}, index=table.index)
    return {
        person: {name: " / ".join(dict.fromkeys(cells)) for name, cells in own.items()}
        for person, own in labels.groupby(np.array(cohort.participant_ids))
    }


def _warnings(cohort: Cohort) -> dict[str, str]:
    texts: dict[str, list[str]] = {}
    for note in cohort.notes:
        if note.level == "warning":
            for subject in note.subjects:
                texts.setdefault(subject, []).append(note.worded(as_control))
    return {subject: " ".join(found) for subject, found in texts.items()}
