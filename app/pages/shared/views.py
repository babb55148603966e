"""Views of the session's state that several steps show."""

import panel as pn

from locagg_core.jobs.status import Status
from locagg_core.messages import worded

from ... import widgets
from ...session.state import State
from ...session.watch import Watch
from ...widgets.names import as_control


def go_button(state: State, step: str, label: str, *, primary: bool = True) -> pn.widgets.Button:
    """Return a button that leads to another step."""
    return widgets.button(
        label,
        lambda: state.param.update(step=step),
        f"Go to the {step.capitalize()} step.",
        primary=primary,
    )


def needs_study(state: State) -> pn.Column:
    """Return what a step shows while no study is open."""
    return widgets.empty(
        "No study is open",
        "Open your own study or the simulated demo, and choose what to predict.",
        go_button(state, "data", "Choose a study"),
    )


def needs_model(state: State) -> pn.Column:
    """Return what a step shows while there is no model."""
    return widgets.empty(
        "No model yet",
        "Fit a model, or open an earlier run.",
        go_button(state, "fit", "Go to Fit"),
    )


def stale_notice(state: State, *, evidence: bool = False) -> pn.pane.HTML:
    """Return a warning that is visible while the model, or the evidence, is out of date."""
    return widgets.notice(
        "Out of date: the data or the settings have changed since this was computed. "
        f"{'Evaluate' if evidence else 'Fit'} again to see their effect.",
        "warning",
        visible=state.param.evidence_stale if evidence else state.param.stale,
    )


def status_pane(watch: Watch) -> pn.pane.HTML:
    """Return a run's live progress and time left, or why it ended. Success shows nothing."""
    markup = watch.param.status.rx.pipe(_status_html)
    return widgets.html(markup, visible=markup.rx.bool())


def duration(seconds: float) -> str:
    """Return a length of time, no more exactly than it can be foreseen."""
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _status_html(status: Status | None) -> str:
    if status is None or status.phase == "done":
        return ""
    if status.phase == "queued":
        ahead = f"{status.ahead} ahead in the queue" if status.ahead else "next in the queue"
        return widgets.busy_html("Waiting for a free core", aside=ahead)
    if status.phase == "running":
        parts = [f"{status.done} of {status.total}"] if status.total > 1 else []
        if status.seconds_left is not None:
            parts.append(f"about {duration(status.seconds_left)} left in this stage")
        stage = status.stage or "Running in another locagg server"
        return widgets.busy_html(stage, status.done, status.total, " · ".join(parts))
    return widgets.notice_html(
        worded(status.message, as_control), "info" if status.phase == "cancelled" else "error"
    )
