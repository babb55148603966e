"""The URL of a view: its step, run, group, iterate and time (in ms, or Hz for spectra)."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from urllib.parse import urlencode

import panel as pn

from locagg_core.errors import InputError

from ..widgets.background import explain
from .state import OPENING, STEPS, State


def query_of(state: State) -> str:
    """Return the part of the URL that leads back to what is on screen."""
    fit, evaluation = state.fitting, state.evaluating
    run = fit.run if fit.active else state.run or fit.run or evaluation.run
    if evaluation.run and (state.step == "evidence" or (evaluation.active and not run)):
        run = evaluation.run
    if run is None:
        return ""
    query: dict[str, object] = {"step": state.step, "run": run.id}
    if (model := state.shown_model) and run == state.run:
        if state.group:
            query["group"] = state.group + 1
        query["iterate"] = state.iterate or model.iterate
        if state.cursor is not None:
            query["time"] = f"{model.axis.shown(state.cursor):.6g}"
    return f"?{urlencode(query)}"


def restore(state: State, query: Mapping[str, str]) -> None:
    """Show the view that a URL names, or as much of it as exists."""
    if "run" in query:
        try:
            run = state.store.get(query["run"])
        except InputError as error:
            state.param.update(step="fit", problem=explain(error))
            return
        state.step = "explore" if run.record.kind == "fit" else "evidence"
        state.set_busy("open", OPENING)
        # What changes while the browser is still connecting never reaches it.
        pn.state.onload(partial(state.open_run, run, partial(_place_cursor, state, query)))
    if query.get("step") in STEPS:
        state.step = query["step"]


def _place_cursor(state: State, query: Mapping[str, str]) -> None:
    groups = state.model.outcome.groups if state.model else ()
    if query.get("group") in [str(number + 1) for number in range(len(groups))]:
        state.show_group(int(query["group"]) - 1)
    if (model := state.shown_model) is None:
        return
    if "iterate" in query:
        try:
            state.iterate = model.at(int(query["iterate"])).iterate
        except ValueError:
            state.problem = "This run has no such iterate as the link names. It opens at its star."
    with suppress(KeyError, ValueError):
        if math.isfinite(time := float(query["time"]) / model.axis.scale):
            state.cursor = float(model.times[abs(model.times - time).argmin()])
