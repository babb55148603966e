"""The page around the steps: header, banner and footer."""

import logging
import weakref
import zlib
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
from bokeh.document import Document
from panel.custom import JSComponent
from tornado.websocket import WebSocketClosedError

from . import address, widgets
from .access import is_loopback, remove_abandoned_uploads
from .options import Options
from .outbox import mend_outbox
from .pages.data import DataPage
from .pages.evidence import EvidencePage
from .pages.explore import ExplorePage
from .pages.export import ExportPage
from .pages.fit import FitPage
from .pages.graph import GraphPage
from .state import OPENING, State
from .tasks import explain

TEMPLATES = Path(__file__).parent / "templates"

# Browsers keep a file for as long as its "?v=" stays the same.
_EDITION = zlib.crc32(b"".join(path.read_bytes() for path in sorted(widgets.STATIC.glob("*.*"))))
_NO_LOGIN = "This server has no log-in, so locagg opens only on the machine where it runs."
_STEPS: dict[str, tuple[Callable[[State], pn.viewable.Viewer], str, str]] = {
    "data": (DataPage, "Data", "Open a study and choose what to predict."),
    "graph": (GraphPage, "Graph", "See which electrodes count as neighbours."),
    "fit": (FitPage, "Fit", "Fit a model, or go back to an earlier run."),
    "explore": (ExplorePage, "Explore", "See where and when the model looks."),
    "evidence": (EvidencePage, "Evidence", "See how well it predicts people it has not seen."),
    "export": (ExportPage, "Export and apply", "Download results, or predict for new people."),
}


class Header(JSComponent):
    """The logo, the steps, the open study and the switch between light and dark."""

    logo = param.String()
    steps = param.List()
    step = param.String()
    done = param.List()
    study = param.String()
    simulated = param.Boolean()
    activity = param.String()
    user = param.String()
    query = param.String()
    # A click only asks. Were both sides to set ``step``, their changes could cross.
    request = param.Dict()

    _esm = widgets.STATIC / "header.js"
    _stylesheets: ClassVar[list[Any]] = [(widgets.STATIC / "header.css").read_text("utf-8")]


class Frame:
    """Keeps the header, the banner and the visible step in line with the state."""

    def __init__(self, state: State, static: str) -> None:
        self._state = state
        self._steps: dict[str, pn.Column] = {}
        self.header = Header(
            logo=f"{static}/logo.svg",
            steps=[[name, *texts] for name, (_, *texts) in _STEPS.items()],
            user=state.user or "",
            margin=0,
            sizing_mode="stretch_width",
        )
        self._message = widgets.html()
        dismiss = widgets.button(
            "Dismiss", lambda: state.param.update(problem=""), "Hide this message.", align="center"
        )
        self._banner = widgets.line(self._message, dismiss, margin=(12, 16, 0, 16))
        self._opening = widgets.html(
            f'<div class="empty">{widgets.busy_html(OPENING)}</div>',
            css_classes=["step"],
            sizing_mode="stretch_both",
        )
        self.body = pn.Column(self._banner, self._opening, sizing_mode="stretch_both", margin=0)

        self.header.param.watch(lambda event: state.param.update(step=event.new["step"]), "request")
        shown = ["step", "source", "cohort", "settings", "run", "iterate", "cursor", "evidence"]
        state.param.watch(self._describe, [*shown, "stale", "evidence_stale", "busy", "problem"])
        # After the header, which thus answers a click while the step is still being built.
        state.param.watch(self._show_step, ["step", "busy"])
        for watch in (state.fitting, state.evaluating):
            watch.param.watch(self._describe, ["run", "status"])
        self._describe()
        self._show_step()

    def _show_step(self, *_: object) -> None:
        step = self._state.step
        self._opening.visible = self._state.busy == OPENING and not self._steps
        if step not in _STEPS or self._opening.visible:
            return
        for name, column in self._steps.items():
            column.visible = name == step
        if step not in self._steps:
            self._steps[step] = pn.Column(
                self._build(step), css_classes=["step", step], sizing_mode="stretch_both", margin=0
            )
            self.body.append(self._steps[step])

    def _build(self, step: str) -> object:
        try:
            return pn.panel(_STEPS[step][0](self._state))
        except Exception as error:
            return widgets.notice(explain(error), "error")

    def _describe(self, *_: object) -> None:
        state = self._state
        done = {
            "data": state.cohort is not None and state.settings is not None,
            "fit": state.model is not None and not state.stale,
            "evidence": state.evidence is not None and not state.evidence_stale,
        }
        doing = {"Fitting": state.fitting.active, "Evaluating": state.evaluating.active}
        self.header.param.update(
            step=state.step,
            done=[step for step, is_done in done.items() if is_done],
            study=_study_line(state),
            simulated=bool(state.cohort and state.cohort.simulated),
            activity=" · ".join(name for name, active in doing.items() if active) or state.busy,
        )
        if not state.busy:  # a run that is still opening stays in the address bar
            self.header.query = address.query_of(state) or "?"
        self._message.object = widgets.notice_html(state.problem, "error")
        self._banner.visible = bool(state.problem)


def _study_line(state: State) -> str:
    if state.source is None or state.cohort is None:
        return ""
    return f"{Path(state.source.study).name} · {len(state.cohort.subjects)} participants"


def _is_news(record: logging.LogRecord) -> bool:
    """Return False for the traceback of a page that was closed while it was being written to."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def _show_error(session: weakref.ref[State], error: Exception) -> None:
    # Panel keeps this handler as long as the document lives, which the state would keep alive.
    message = explain(error)
    if state := session():
        state.problem = message


def open_session(options: Options) -> None:
    """Fill the document of a new browser session."""
    document: Document = pn.state.curdoc  # type: ignore[assignment]
    # `panel serve` listens on every address unless it is told otherwise.
    visitor = getattr(document.session_context.request, "remote_ip", "localhost")  # type: ignore[union-attr]
    if pn.state.user is None and not is_loopback(visitor):
        widgets.text(_NO_LOGIN, margin=20).server_doc(document, title="locagg", location=False)
        return
    remove_abandoned_uploads()
    mend_outbox()
    logging.getLogger("asyncio").addFilter(_is_news)
    # Relative to the page, so that it holds under a prefix and behind a proxy.
    static = f"{Path(pn.state.app_url or 'app').name}/static"
    state = State(options, pn.state.user)
    pn.extension(
        css_files=[f"{static}/widgets.css?v={_EDITION}"],
        exception_handler=partial(_show_error, weakref.ref(state)),
    )
    query = {
        key: values[0].decode(errors="replace") for key, values in pn.state.session_args.items()
    }
    address.restore(state, query)
    frame = Frame(state, static)

    template = pn.Template((TEMPLATES / "page.html").read_text(encoding="utf-8"))
    template.add_variable("static", static)
    template.add_variable("edition", _EDITION)
    template.add_variable("version", version("locagg"))
    template.add_variable("app_favicon", "")
    template.add_panel("header", frame.header)
    template.add_panel("steps", frame.body)
    template.server_doc(document, title="locagg", location=False)
    # A page that has missed updates cannot be trusted, so it asks for a reload instead.
    document.config.update(reconnect_session=False, notify_connection_status=False)
    document.on_session_destroyed(lambda _context: state.close())
