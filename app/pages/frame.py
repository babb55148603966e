"""The page around the steps: header, banner and footer."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

from .. import widgets
from ..session import address
from ..session.state import OPENING, State
from ..widgets.background import explain
from .data.page import DataPage
from .evidence.page import EvidencePage
from .explore import ExplorePage
from .export.page import ExportPage
from .fit.page import FitPage
from .graph import GraphPage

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
        shown = [
            "step",
            "source",
            "cohort",
            "settings",
            "run",
            "group",
            "iterate",
            "cursor",
            "evidence",
        ]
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
    return (
        f"{Path(state.source.study).name} · {len(set(state.cohort.participant_ids))} participants"
    )
