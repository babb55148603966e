"""The release's procedures still give its numbers on the simulated demo study."""

import numpy as np
import pytest

import locagg_core as la
from tests.commands import locagg
from tests.release.internals import released_defaults
from tests.release.recording import assert_holds, recorded

DEMO = recorded("demo")
# The solver works in single precision, and BLAS differs between machines. A probability may be
# off by 0.001, and a number by as much of its range, which is about 20.
TOLERANCE = {"group": 1e-3, "score": 2e-2}


def fit(cohort, target, procedure):
    if procedure == "paper":
        return la.fit_model(cohort, la.Settings(target=target).with_preset("paper"))
    return la.fit_model(cohort, released_defaults(target))


def small_evaluation(study):
    settings = released_defaults("group", folds=2, repeats=1)
    return la.evaluate(la.read_cohort(study), settings, n_jobs=1)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    locagg("simulate", folder)
    return la.read_cohort(folder)


def test_the_demo_study_is_read_as_it_was(demo):
    assert_holds(demo, DEMO["cohort"], "cohort")


@pytest.mark.parametrize("procedure", ["defaults", "paper"])
@pytest.mark.parametrize("target", ["group", "score"])
def test_a_fit_predicts_what_it_did(demo, target, procedure):
    then, model = DEMO[target][procedure], fit(demo, target, procedure)

    assert (model.iterate, model.spatial_filter.name) == (then["iterate"], then["spatial_filter"])
    np.testing.assert_allclose(model.expected(demo.X), then["expected"], 0, TOLERANCE[target])


def test_an_evaluation_scores_what_it_did(small_study):
    then, evidence = DEMO["evaluation"], small_evaluation(small_study)

    np.testing.assert_array_equal(evidence.fold, then["fold"])
    np.testing.assert_allclose(evidence.held_out, then["held_out"], 0, TOLERANCE["group"])
    for metric, score in then["scores"].items():
        # Two people with nearly the same probability may change places, which moves the AUC.
        assert evidence.scores[metric] == pytest.approx(score, abs=0.015), metric
