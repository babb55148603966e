from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import recall_score, roc_auc_score

from locagg_core.analysis.apply.predict import apply_model
from locagg_core.analysis.evidence.evaluate import evaluate
from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.fitting.folds import leave_one_out
from locagg_core.analysis.outcomes.define import make_outcome
from locagg_core.analysis.settings import Settings
from locagg_core.results.storage.model_file import read_model, write_model
from locagg_core.study.demo import demo_cohort

GROUPS = make_outcome("group", "binomial", "patient", "control")
QUICK = Settings(
    target="group", spatial_filter="none", ensemble=False, folds=3, repeats=1, baselines=()
)
BALANCED = replace(QUICK, threshold="balanced")


def study(n_patients, n_controls, effect, seed=0):
    cohort = demo_cohort(n_subjects=n_patients + n_controls, n_channels=19, n_times=6)
    X = np.random.default_rng(seed).normal(size=cohort.X.shape)
    X[:n_patients] += effect
    group = ["patient"] * n_patients + ["control"] * n_controls
    table = cohort.participants[["participant_id"]].assign(group=group)
    return replace(cohort, X=X, participants=table, n_trials=None)


def test_each_fold_decides_by_its_own_training_people():
    cohort = study(8, 52, effect=0.3)
    plain, balanced = evaluate(cohort, QUICK), evaluate(cohort, BALANCED)
    np.testing.assert_array_equal(balanced.held_out, plain.held_out)
    y, fold = balanced.observed, balanced.fold[0]
    called = balanced.held_out[0] > np.array([y[fold != own].mean() for own in fold]) + 1e-9
    assert balanced.scores["sensitivity"] == pytest.approx(recall_score(y, called))
    assert balanced.scores["sensitivity"] > plain.scores["sensitivity"]
    np.testing.assert_array_equal(balanced.table().share_correct, called == y)
    assert [note.code for note in plain.notes] == ["unequal_groups"]
    assert not balanced.notes


def test_the_threshold_is_stored_and_decides_for_new_people(tmp_path):
    write_model(fit_model(study(8, 52, effect=0.3), BALANCED), tmp_path / "model.locagg")
    model, new = read_model(tmp_path / "model.locagg"), study(30, 30, effect=0.3, seed=1)
    assert model.outcome.threshold == pytest.approx(8 / 60)
    predictions = apply_model(model, new)
    called = predictions.expected > 8 / 60
    assert (called != (predictions.expected > 0.5)).any()
    np.testing.assert_array_equal(predictions.table().prediction == "patient", called)
    np.testing.assert_array_equal(model.predict(new.X) == "patient", called)
    assert predictions.validation.scores["sensitivity"] == pytest.approx(called[:30].mean())


def test_a_number_has_no_threshold(small):
    model = fit_model(small, replace(BALANCED, target="score"))
    assert model.outcome.threshold is None
    assert any("without a threshold" in remark for remark in model.remarks)


@pytest.mark.parametrize("n_patients", [4, 6, 8])
@pytest.mark.parametrize("threshold", [None, 0.3])
def test_leaving_one_out_puts_a_model_of_the_base_rate_at_chance(n_patients, threshold):
    y = (np.arange(12) < n_patients).astype(float)
    splits = leave_one_out(y, GROUPS, seed=0)
    assert all(test[0] == row and row not in train for row, (train, test) in enumerate(splits))
    predicted = np.array([[y[train].mean() for train, _ in splits]])
    scorer = GROUPS.scorer(y, np.arange(12)[None], threshold=threshold)
    np.testing.assert_allclose(scorer.base_rate, predicted)
    scores = {name: estimate.value for name, estimate in scorer.estimates(predicted).items()}
    assert (scores["auc"], scores["balanced_accuracy"]) == (0.5, 0.5)
    assert scores["error"] == pytest.approx(min(y.mean(), 1 - y.mean()))


def test_as_many_folds_as_people_leaves_one_out():
    found = evaluate(study(5, 7, effect=1.0), replace(QUICK, folds=12, repeats=10))
    assert (found.design, found.held_out.shape) == ("leave-one-out", (1, 12))
    assert found.scores["auc"] == pytest.approx(roc_auc_score(found.observed, found.held_out[0]))
    assert found.scores["auc"] > 0.9
