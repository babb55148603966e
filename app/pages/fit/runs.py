"""The list of earlier runs."""

from dataclasses import fields
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

from locagg_core.jobs.run import Record, Run
from locagg_core.jobs.runner import shared_runner
from locagg_core.jobs.status import Status
from locagg_core.jobs.store import MAX_NAME_LENGTH
from locagg_core.messages import worded
from locagg_core.results.command import command_line
from locagg_core.wording import listing

from ... import widgets
from ...session.access import as_uploaded
from ...session.state import State
from ...widgets.background import session_document
from ...widgets.names import as_control
from ..shared.views import duration

_REFRESH_MS = 1000
_PHASES = {
    "queued": ("queued", "info"),
    "running": ("running", "info"),
    "done": ("finished", "good"),
    "cancelled": ("cancelled", ""),
    "failed": ("failed", "error"),
    "interrupted": ("interrupted", "warning"),
}


def choices_of(record: Record) -> str:
    """Name what was read and what is not at its default, by which runs of one study differ."""
    source, settings = record.source, record.settings
    read = {
        "task": source.task,
        "session": source.session,
        "minus session": source.minus_session,
        "run": source.run,
        "condition": source.recipe.condition,
        "minus": source.recipe.minus,
        "left out": listing([*source.exclude, *source.recipe.drop_channels], 3),
    }
    changed = {name: value for name, value in read.items() if value}
    for field in fields(settings):
        value = getattr(settings, field.name)
        if field.name != "target" and value != field.default:
            changed[field.name.replace("_", " ")] = _plain(value)
    return " · ".join(f"{name}: {value}" for name, value in changed.items())


def _plain(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


class RunTable(JSComponent):
    """Draws ``rows``, and sets ``request`` to an action, a run's id and perhaps a name."""

    rows = param.List()
    name_length = param.Integer(default=MAX_NAME_LENGTH)
    request = param.Dict()

    _esm = widgets.STATIC / "runs.js"
    _stylesheets: ClassVar[list[Any]] = [(widgets.STATIC / "runs.css").read_text("utf-8")]


class RunList(pn.viewable.Viewer):
    """Every run of this user: to open, name, repeat, cancel or delete."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._table = RunTable(margin=0, sizing_mode="stretch_width")
        self._unreadable = widgets.html(visible=False)
        self._timer = pn.state.add_periodic_callback(self._refresh, _REFRESH_MS, start=False)
        self._table.param.watch(lambda event: self._act(**event.new), "request")
        state.param.watch(self._refresh, ["runs_changed", "step", "run", "evidence_run"])
        self._refresh()
        pn.state.onload(self._refresh)

    def __panel__(self) -> pn.Column:
        return widgets.card(
            "Runs",
            self._table,
            self._unreadable,
            help="Every run is kept with its settings and a copy of its data, until you delete it.",
        )

    def _refresh(self, *_: object) -> None:
        state = self._state
        active = False
        if state.step == "fit":
            runs, problems = state.store.scan()
            statuses = [shared_runner().status(run) for run in runs]
            active = any(status.active for status in statuses)
            rows = list(map(self._row, runs, statuses))
            if rows != self._table.rows:
                self._table.rows = rows
            markup = widgets.notice_html("\n".join(problems), "warning")
            self._unreadable.param.update(object=markup, visible=bool(problems))
        if session_document() and pn.state.loaded:
            self._timer.running = active

    def _row(self, run: Run, status: Status) -> dict[str, Any]:
        record, (label, tone) = run.record, _PHASES[status.phase]
        simulated = "simulated " if record.simulated else ""
        return {
            "id": run.id,
            "name": record.name,
            "choices": choices_of(record),
            "kind": "Fit" if record.kind == "fit" else "Evaluation",
            "people": f"{record.n_subjects} {simulated}participants",
            "started": f"{record.time:%Y-%m-%d %H:%M}",
            "status": label,
            "tone": tone,
            "took": duration(status.seconds) if status.phase == "done" and status.seconds else "",
            "message": worded(status.message, as_control) if status.phase != "cancelled" else "",
            "active": status.active,
            "finished": status.phase == "done",
            "shown": run in (self._state.run, self._state.evidence_run),
            "command": command_line(record.kind, as_uploaded(record.source), record.settings),
            "folder": str(run.folder),
        }

    def _act(self, action: str, run: str, name: str = "", **_: object) -> None:
        state = self._state
        try:
            chosen = state.store.get(run)
            if action == "open":
                state.open_run(chosen, then=lambda: self._go_to(chosen))
            elif action == "rename":
                state.rename_run(chosen, name)
            elif action == "repeat":
                state.repeat(chosen)
            elif action == "cancel":
                shared_runner().cancel(chosen)
            elif action == "delete":
                state.delete_run(chosen)
        finally:
            self._refresh()

    def _go_to(self, run: Run) -> None:
        if run.record.kind == "evaluate":
            self._state.step = "evidence"
        elif run.result_path.is_file():
            self._state.step = "explore"
