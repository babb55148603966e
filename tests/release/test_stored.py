"""What the release stored opens whole, and predicts and shows what it did then."""

import numpy as np
import pandas as pd
import pytest

import locagg_core as la
from tests.release.internals import open_run, read_evidence, released_defaults
from tests.release.recording import FIXTURES, assert_holds, recorded

STORED = recorded("stored")


def model_view(model):
    shape = 3, len(model.ch_names), len(model.times)
    X = model.amplitude.mean + 0.5 * np.sin(np.arange(np.prod(shape))).reshape(shape)
    people = pd.DataFrame({"age": [25, 40, 60], "sex": ["F", "M", "F"]})
    view = {"model": model, "hand_picked": model.hand_picked, "n_iterates": len(model.path)}
    for name, iterate in (("chosen", model.iterate), ("last", len(model.path))):
        picked = model.at(iterate)
        view[name] = {
            "expected": picked.expected(X, people),
            "predict": picked.predict(X, people),
            "coef": picked.coef,
            "weights": picked.weights(),
            "pattern": picked.pattern(),
            "active": picked.active(),
        }
    return view


def evidence_view(evidence):
    return {
        "evidence": evidence,
        "metric": evidence.metric,
        "scores": evidence.scores,
        "table": evidence.table(),
    }


def run_view(folder):
    run = open_run(folder)
    result, cohort = run.pop("result"), run["cohort"]
    run["cohort_fingerprint"] = cohort.fingerprint()
    if run["kind"] == "evaluate":
        return run | evidence_view(result)
    return run | model_view(result) | {"applied": la.apply_model(result, cohort).table()}


def view_of(path):
    if path.is_dir():
        return run_view(path)
    if path.suffix == ".locagg":
        return model_view(la.read_model(path))
    return evidence_view(read_evidence(path))


@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_shows_what_it_did(name):
    assert_holds(view_of(FIXTURES / name), STORED[name], name)


@pytest.mark.parametrize("name", [name for name in STORED if "model" in STORED[name]])
def test_a_stored_model_loses_nothing_when_it_is_saved_again(name, tmp_path):
    la.write_model(view_of(FIXTURES / name)["model"], tmp_path / "again.locagg")

    again = view_of(tmp_path / "again.locagg")
    for part in ("model", "chosen", "last"):
        assert_holds(again[part], STORED[name][part], part)


@pytest.mark.parametrize("name", [name for name in STORED if "settings" in STORED[name]])
def test_a_stored_run_would_be_repeated_with_the_released_procedure(name):
    assert open_run(FIXTURES / name)["settings"] == released_defaults(**STORED[name]["settings"])
