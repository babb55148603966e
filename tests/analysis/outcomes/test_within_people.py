"""Levels that the same people went through: scores, folds, shuffles, maps, files and new people."""

import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from locagg_core import (
    InputError,
    Settings,
    apply_model,
    evaluate,
    fit_model,
    localize,
    read_for,
    read_model,
    write_model,
    write_report,
)
from locagg_core.analysis.evidence.confounds import confound_columns, relation
from locagg_core.analysis.evidence.permutation import shuffler_for
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.analysis.outcomes.within_scores import SeveralLevelScorer, TwoLevelScorer
from locagg_core.jobs.snapshot import read_snapshot, write_snapshot
from tests.commands import attempt, locagg
from tests.paired import EFFECT_SAMPLES, paired_cohort, write_conditions, write_paired
from tests.study import writers as w

SETTINGS = Settings(target="within", folds=3, repeats=1, spatial_filter="none")


@pytest.fixture(scope="module")
def cohort():
    return paired_cohort(effect=5.0)


@pytest.fixture(scope="module")
def model(cohort):
    return fit_model(cohort, SETTINGS)


@pytest.fixture(scope="module")
def evidence(cohort):
    return evaluate(cohort, SETTINGS)


def with_columns(cohort, **columns):
    return replace(cohort, participants=cohort.participants.assign(**columns))


def test_pairs_and_single_recordings_are_scored_apart():
    rng = np.random.default_rng(0)
    low = rng.uniform(0, 0.9, 12)
    high = low + np.array([0.01] * 9 + [0, -0.01, -0.01])
    order = rng.permutation(24)
    y, people = np.repeat([0.0, 1.0], 12)[order], np.tile(np.arange(12), 2)[order]
    predicted = np.concatenate([low, high])[None, order]
    scorer = TwoLevelScorer(y, people[None] % 3, people=people)
    scores = scorer.estimates(predicted)
    assert scores["pairs_correct"].value == pytest.approx(9.5 / 12)
    auc = np.mean([high[i] > low[j] for i in range(12) for j in range(12) if i != j])
    assert scores["auc"].value == pytest.approx(auc)
    assert np.trapezoid(*scorer.curves(predicted).roc.T[::-1]) == pytest.approx(auc)
    assert scores["error"].value == pytest.approx(np.mean((predicted > 0.5) != y))


def test_with_three_levels_every_two_recordings_of_a_person_are_a_pair():
    predicted = np.random.default_rng(0).dirichlet(np.ones(3), (1, 8, 3))
    y, people = np.tile([0.0, 1.0, 2.0], 8), np.repeat(np.arange(8), 3)
    scores = SeveralLevelScorer(y, people[None] % 2, people=people).estimates(
        predicted.reshape(1, 24, 3)
    )
    right, aucs = [], []
    for a, b in permutations(range(3), 2):
        odds = predicted[0, :, :, a] / predicted[0, :, :, b]
        right.append(odds[:, a] > odds[:, b])
        own, others = predicted[0, :, a, a], predicted[0, :, b, a]
        aucs += [own[i] > others[j] for i, j in permutations(range(8), 2)]
    assert scores["pairs_correct"].value == pytest.approx(np.mean(right))
    assert scores["auc"].value == pytest.approx(np.mean(aucs))


def test_three_levels_from_the_maps_to_new_people(tmp_path):
    cohort = paired_cohort(n_people=12, n_levels=3, effect=8.0)
    settings = replace(SETTINGS, folds=2, baselines=())
    found = localize(cohort, settings, n_shuffles=99)
    X = cohort.X.reshape(12, 3, 19, 10)
    X = X - X.mean(axis=1, keepdims=True)
    between = 12 * (X.mean(axis=0) ** 2).sum(axis=0) / 2
    assert_allclose(found.t, between / (((X - X.mean(axis=0)) ** 2).sum(axis=(0, 1)) / 22))
    assert found.significant[1:3, EFFECT_SAMPLES].all()

    evidence = evaluate(cohort, settings)
    assert evidence.scores["pairs_correct"] > 0.8
    assert evidence.verdict.reasons[1].endswith("chance is 33%.")
    write_model(fit_model(cohort, settings), tmp_path / "model.locagg")
    model = read_model(tmp_path / "model.locagg")
    assert (model.outcome, model.n_subjects) == (evidence.outcome, 12)
    predictions = apply_model(model, read_for(model, write_paired(tmp_path / "study", cohort)))
    assert (predictions.expected.shape, predictions.validation.n_subjects) == ((36, 3), 12)
    assert "training_people" in [note.code for note in predictions.notes]


def test_the_verdict_states_both_scores_and_people_stay_whole(evidence):
    assert evidence.verdict.level == "evidence"
    assert evidence.scores["pairs_correct"] > 0.85
    both, single = evidence.verdict.reasons[:2]
    assert "both recordings" in both
    assert f"{evidence.scores['pairs_correct']:.1%}" in both
    assert "single recording" in single
    assert f"{1 - evidence.scores['error']:.1%}" in single
    assert (evidence.fold[:, ::2] == evidence.fold[:, 1::2]).all()


def test_a_held_out_recording_is_predicted_without_that_persons_others(cohort, evidence):
    X = cohort.X.copy()
    X[0] += np.random.default_rng(0).normal(0, 3, X[0].shape)
    changed = evaluate(replace(cohort, X=X), replace(SETTINGS, baselines=()))
    assert changed.held_out[0, 0] != evidence.held_out[0, 0]
    assert changed.held_out[0, 1] == pytest.approx(evidence.held_out[0, 1], abs=1e-12)


def test_shuffles_and_tuning_folds_keep_to_people_even_with_sites_and_ages(cohort):
    table = {"site": np.repeat(["x", "y"], 16), "age": np.repeat(np.arange(16.0), 2)}
    settings = replace(SETTINGS, fold_by="site", regress_out=("age",))
    dataset, *_ = make_dataset(with_columns(cohort, **table), settings)
    shuffles = shuffler_for(dataset).many(400, 0)
    assert (shuffles[:, ::2] + shuffles[:, 1::2] == 1).all()
    assert_allclose(shuffles.mean(axis=0), 0.5, atol=0.1)
    for train, test in dataset.splits(0):
        assert not set(dataset.people[train]) & set(dataset.people[test])


def test_only_what_varies_within_people_is_a_confound(cohort):
    more = np.array([1] * 13 + [-1] * 3)
    trials = np.column_stack([10 * np.arange(16), 10 * np.arange(16) + more]).ravel() + 30
    cohort = with_columns(cohort, age=np.repeat(np.arange(16), 2), trials=trials)
    dataset, *_ = make_dataset(cohort, replace(SETTINGS, regress_out=("trials",)))
    assert list(confound_columns(dataset)) == ["trials"]
    _, p = relation(dataset.table.trials, True, dataset.y, dataset.outcome, dataset.people)
    assert p == pytest.approx(stats.binomtest(13, 16).pvalue, abs=0.005)
    shuffles = shuffler_for(dataset).many(20, 0)
    assert ((shuffles[:, 1::2] - shuffles[:, ::2]) @ more == 10).all()


def test_where_and_when_is_the_paired_t_test(cohort):
    found = localize(cohort, SETTINGS, n_shuffles=199)
    assert_allclose(found.t, stats.ttest_rel(cohort.X[1::2], cohort.X[::2]).statistic)
    assert_allclose(found.effect, (cohort.X[1::2] - cohort.X[::2]).mean(axis=0))
    assert found.significant[1, EFFECT_SAMPLES].all()
    assert (found.by_electrode.score[1], found.n_subjects) == (1, 16)


def test_where_and_when_keeps_its_level_when_only_people_differ():
    studies = [paired_cohort(seed, n_people=10, effect=0, between=10) for seed in range(20)]
    found = [localize(study, SETTINGS, n_shuffles=39) for study in studies]
    assert sum(each.significant.any() for each in found) <= 3
    assert np.mean([each.by_electrode.score for each in found]) == pytest.approx(0.5, abs=0.03)


def test_a_person_with_a_row_missing_is_left_out_whole(cohort):
    dataset, _, (*_, note) = make_dataset(cohort.select(cohort.subjects[1:]), SETTINGS)
    assert (len(dataset.y), note.subjects) == (30, ("p00 (novel)",))


def test_a_table_with_each_level_once_for_everyone_is_within_people(cohort):
    by_hand = replace(with_columns(cohort, visit=["a", "b"] * 16, arm=list("aabb" * 8)), within=())
    assert make_dataset(by_hand, Settings(target="visit"))[0].outcome.is_within
    assert not make_dataset(by_hand, Settings(target="arm"))[0].outcome.is_within
    with pytest.raises(InputError, match="read one of them alone"):
        make_dataset(replace(by_hand, within=cohort.within), Settings(target="arm"))


def test_files_keep_the_design_and_count_people(cohort, model, evidence, tmp_path):
    write_model(model, tmp_path / "model.locagg")
    assert (read_model(tmp_path / "model.locagg").outcome, model.n_subjects) == (model.outcome, 16)
    write_snapshot(cohort, tmp_path)
    assert read_snapshot(tmp_path, cohort.fingerprint()).within == cohort.within
    write_report(model, tmp_path / "report.html", cohort, evidence)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("of 16 participants", "32 recordings", "AUC, single recordings", "the paired t"):
        assert words in page


def test_new_people_need_not_have_every_level(model, tmp_path):
    new = paired_cohort(1, n_people=6, effect=5.0)
    write_paired(tmp_path / "study", new.select(new.subjects[:-1]))
    predictions = apply_model(model, read_for(model, tmp_path / "study"))
    assert (predictions.subjects, predictions.validation.n_subjects) == (new.subjects[:-1], 6)
    assert_allclose(predictions.expected, model.expected(new.X[:-1]), atol=1e-4)
    assert "pairs_correct" in predictions.validation.scores

    write_conditions(tmp_path / "one" / "q", {"unknown": w.Erp(new.X[3], new.ch_names, tmin=0.0)})
    alone = apply_model(model, read_for(model, tmp_path / "one"))
    assert_allclose(alone.expected, predictions.expected[3], atol=1e-4)
    assert alone.warnings == [""]


def test_the_command_takes_levels_in_place_of_a_target(cohort, tmp_path):
    study = write_paired(tmp_path / "study", cohort)
    within = [study, "--within", "standard", "--within", "novel"]
    assert json.loads(locagg("inspect", *within, "--json").out)["n_subjects"] == 16
    quick = ["--folds", 2, "--repeats", 1, "--n-jobs", 1, "--held-out", tmp_path / "held.csv"]
    found = json.loads(locagg("evaluate", *within, *quick, "--json").out)
    assert (found["n_subjects"], found["within"]) == (16, True)
    assert found["scores"]["pairs_correct"] > 0.5
    assert len(pd.read_csv(tmp_path / "held.csv")) == 32
    assert "--within A --within B" in attempt("evaluate", study).err
