from dataclasses import fields

import panel as pn
import pytest
from locagg_app.pages.data.findings import notes_html
from locagg_app.pages.data.outcome import OutcomeForm
from locagg_app.pages.data.reader import Reader
from locagg_app.pages.data.source_form import SourceForm
from locagg_app.pages.evidence.page import EvidencePage
from locagg_app.pages.fit.runs import RunList
from locagg_app.pages.fit.settings import FitSettings
from locagg_app.pages.shared.views import status_pane
from locagg_app.session.config import ServerConfig
from locagg_app.session.state import State
from locagg_app.widgets.background import explain
from locagg_app.widgets.names import ADVANCED, LABELS, as_control

from locagg_core.analysis.settings import Settings
from locagg_core.data.notes import Note
from locagg_core.data.recipe import Recipe
from locagg_core.data.source import Source
from locagg_core.errors import InputError
from locagg_core.jobs.status import Status
from locagg_core.messages import Option
from tests.runs import small_cohort

TOO_MANY = ("Use at most 4", Option("folds"), ".")
NAMED = 'Use at most 4 ("Folds" under Advanced in the Evidence step).'


@pytest.fixture
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("LOCAGG_HOME", str(tmp_path))
    return State(ServerConfig(tmp_path))


def labels_in(view):
    return {widget.label for widget in view.select(pn.widgets.Widget)}


def test_every_field_has_a_label_or_is_known_to_have_no_control():
    names = {field.name for kind in (Source, Recipe, Settings) for field in fields(kind)}
    assert names ^ set(LABELS) == {"study", "recipe", "keep_unlisted"}
    assert explain(InputError("Keep them", Option("keep_unlisted", True), ".")) == "Keep them."


def test_a_control_is_where_messages_say_it_is(state):
    steps = {
        "Data": pn.Column(OutcomeForm(state), SourceForm(Reader(state))),
        "Fit": pn.panel(FitSettings(state)),
        "Evidence": pn.panel(EvidencePage(state)),
    }
    found = set()
    for step, view in steps.items():
        (advanced,) = (c for c in view.select(pn.Column) if c and _is_toggle(c[0]))
        for field, label in LABELS.items():
            if label in labels_in(view):
                under = "under Advanced " if label in labels_in(advanced) else ""
                assert as_control(Option(field)) == f'"{label}" {under}in the {step} step'
                found.add(field)
    # These are made, or labelled, only once there is a study.
    assert set(LABELS) - found == {"window", "baseline", "exclude", "skip_unreadable", "theta"}


def _is_toggle(widget):
    return isinstance(widget, pn.widgets.Toggle) and widget.label == ADVANCED


def test_errors_notes_and_failed_runs_name_the_control(state):
    assert explain(InputError(TOO_MANY)) == NAMED
    escaped = NAMED.replace('"', "&quot;")
    assert f"{escaped} (sub-1)" in notes_html([Note("warning", TOO_MANY, ("sub-1",))])

    state.evaluating.status = failed = Status(phase="failed", message=TOO_MANY)
    assert escaped in status_pane(state.evaluating).object
    run = state.store.create(
        "evaluate", small_cohort(), Source(study="s"), Settings(target="group")
    )
    assert RunList(state)._row(run, failed)["message"] == NAMED
