"""Three groups, from the fit to the files."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit, softmax

import locagg_core as la
from locagg_core.analysis.evidence.permutation import shuffler_for
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.analysis.fitting.groups_model import at_iterates, iterates_of
from locagg_core.results.export import exports
from locagg_core.results.storage.evidence_file import read_evidence, write_evidence
from locagg_core.results.summary import evidence_summary
from locagg_core.study.demo import write_demo
from tests.commands import locagg
from tests.groups import GROUPS, three_groups

SETTINGS = la.Settings(target="group", folds=3, repeats=1, baselines=("ridge", "forest"))


@pytest.fixture(scope="module")
def cohort():
    return three_groups()


@pytest.fixture(scope="module")
def model(cohort):
    return la.fit_model(cohort, SETTINGS)


@pytest.fixture(scope="module")
def evidence(cohort):
    return la.evaluate(cohort, replace(SETTINGS, permutations=2))


def test_probabilities_are_the_softmax_of_the_groups_own_models(cohort, model):
    own = [logit(model.against_rest(group).expected(cohort.X)) for group in GROUPS]
    expected = softmax(model.softmax.offset + model.softmax.slope * np.transpose(own), axis=1)

    np.testing.assert_allclose(model.predict_proba(cohort.X), expected, atol=1e-6)
    assert list(model.predict(cohort.X)) == [GROUPS[k] for k in expected.argmax(axis=1)]
    shares = cohort.participants["group"].value_counts(normalize=True)[list(GROUPS)]
    np.testing.assert_allclose(expected.mean(axis=0), shares, atol=0.08)


@pytest.mark.parametrize("name", ["weights", "pattern", "coef", "path", "iterate"])
def test_no_groups_map_passes_for_the_models(model, name):
    with pytest.raises(AttributeError, match="against_rest"):
        getattr(model, name)


def test_each_group_has_its_own_iterate(model):
    best = iterates_of(model)

    assert iterates_of(model.at(2, "B")) == [best[0], 2, best[2]]
    assert iterates_of(at_iterates(model, [1, 2, 3])) == [1, 2, 3]
    with pytest.raises(la.InputError, match="one for each"):
        at_iterates(model, [1, 2])


def test_the_evidence_says_which_pairs_are_told_apart(evidence, tmp_path):
    write_evidence(evidence, tmp_path / "evidence.zip")
    summary = evidence_summary(read_evidence(tmp_path / "evidence.zip"))

    assert json.dumps(summary) == json.dumps(evidence_summary(evidence))
    assert list(summary["scores"]) == ["auc", "error", "balanced_accuracy"]
    kinds, *against_controls = (pair["scores"]["auc"] for pair in summary["pairs"])
    assert kinds < 0.7 < min(against_controls)
    assert "It was not shown to tell <i>A from B" in str(evidence.verdict)
    assert evidence.permutation.observed < evidence.permutation.null.min()
    np.testing.assert_allclose(evidence.table().filter(like="probability").sum(axis=1), 1)
    with pytest.raises(la.InputError, match="Each group"):
        evidence.stability_for(None)


def test_a_stored_model_predicts_and_scores_new_people(model, tmp_path):
    la.write_model(model.at(2, "B"), tmp_path / "model.locagg")
    stored, new = la.read_model(tmp_path / "model.locagg"), three_groups(seed=1)
    found = la.apply_model(stored, new)

    np.testing.assert_allclose(found.expected, model.at(2, "B").predict_proba(new.X))
    assert found.contributions.shape == (36, 3, 19)
    assert list(found.table())[1:5] == ["prediction", *(f"probability_{g}" for g in GROUPS)]
    without_b = la.apply_model(stored, new.select(new.participants["group"] != "B")).validation
    assert list(without_b.scores) == ["error"]
    assert [(pair.first, pair.second) for pair in without_b.curves.pairs] == [(0, 2)]


def test_a_file_whose_groups_are_out_of_order_is_refused(model, tmp_path):
    la.write_model(replace(model, members=model.members[::-1]), tmp_path / "model.locagg")
    with pytest.raises(la.InputError, match="model of group 1"):
        la.read_model(tmp_path / "model.locagg")


def test_the_report_and_the_export_have_each_groups_maps(cohort, model, evidence, tmp_path):
    la.write_report(model.at(1, "B"), tmp_path / "report.html", cohort, evidence)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    files = {file.name: file for file in exports(model)}
    files["group-3-coefficients.csv"].write(tmp_path / "table.csv")

    assert "<i>A" not in page
    for part in ('id="pairs"', "Predicted control", "<h3>B vs the rest", 'id="weights-3"'):
        assert part in page
    assert "--iterate {},{},{}".format(*iterates_of(model.at(1, "B"))) in page
    weights = np.loadtxt(tmp_path / "table.csv", delimiter=",", skiprows=1, usecols=3)
    np.testing.assert_allclose(weights, model.against_rest("control").weights().ravel(), 1e-5)
    assert "coefficients.csv" not in files


def test_the_command_takes_groups_and_an_iterate_for_each(cohort, tmp_path):
    study, path = write_demo(tmp_path / "study", cohort), tmp_path / "model.locagg"
    groups = [word for group in reversed(GROUPS) for word in ("--groups", group)]
    locagg("fit", study, "--target", "group", *groups, "--iterate", "1,2,3", "--out", path)
    printed = locagg("predict", path, study, "--out", tmp_path / "new.csv").out

    stored = la.read_model(path)
    assert (stored.groups, iterates_of(stored)) == (GROUPS[::-1], [1, 2, 3])
    assert "control vs B" in printed
    assert "Called control" in printed


def test_where_and_when_is_a_studentised_f(cohort):
    found = la.localize(cohort, SETTINGS, n_shuffles=99)
    members = [cohort.participants["group"].to_numpy() == group for group in GROUPS]
    terms = [
        (1 - rows.mean())
        * stats.ttest_ind(cohort.X[rows], cohort.X[~rows], equal_var=False)[0] ** 2
        for rows in members
    ]

    np.testing.assert_allclose(found.t, np.sum(terms, axis=0) / 2)
    means = [cohort.X[rows].mean(axis=0) for rows in members]
    np.testing.assert_allclose(found.effect, np.ptp(means, axis=0))
    assert found.sentence.startswith("The signal differs between the groups at")


def test_shuffles_keep_two_confounds_that_go_with_different_groups():
    cohort, rng = three_groups(n_subjects=120), np.random.default_rng(0)
    group = cohort.participants["group"].to_numpy()
    columns = {name: 3 * (group == name) + rng.normal(size=120) for name in GROUPS[:2]}
    cohort = replace(cohort, participants=cohort.participants.assign(**columns))
    dataset, *_ = make_dataset(cohort, replace(SETTINGS, regress_out=GROUPS[:2]))
    shuffled = shuffler_for(dataset)(0)

    for number, name in enumerate(GROUPS[:2]):
        assert columns[name][shuffled == number].mean() > 2


def test_the_classifier_takes_several_classes():
    rng = np.random.default_rng(0)
    y = np.resize(["x", "y", "z"], 150)
    X = rng.normal(size=(150, 3, 6)) + 1.5 * (y[:, None] == ["x", "y", "z"])[..., None]
    fitted = la.LocalAggregateClassifier(la.grid_laplacian((3,)), cv=3).fit(X[:45], y[:45])

    logits = fitted.intercept_ + np.einsum("nlt,klt->nk", X, fitted.coef_)
    np.testing.assert_allclose(fitted.decision_function(X), logits, atol=1e-4)
    np.testing.assert_allclose(fitted.predict_proba(X), softmax(logits, axis=1), atol=1e-4)
    assert fitted.score(X[45:], y[45:]) > 0.9
