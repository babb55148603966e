import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from scipy.stats import norm
from sklearn import metrics

from locagg_core.analysis.fitting.folds import assign_folds, inner_splits
from locagg_core.analysis.outcomes.define import make_outcome
from locagg_core.analysis.outcomes.scores import format_score

GROUPS, NUMBER = make_outcome("group", "binomial", "a", "b"), make_outcome("age", "gaussian")
quick = settings(derandomize=True, deadline=None, max_examples=12)


def one_fold(y, outcome=GROUPS, repeats=1, **more):
    return outcome.scorer(y, np.zeros((repeats, len(y)), dtype=int), **more)


@quick
@given(seed=st.integers(0, 999), decimals=st.integers(1, 4))
def test_scores_and_curves_agree_with_scikit_learn(seed, decimals):
    rng = np.random.default_rng(seed)
    y = np.repeat([0.0, 1.0], [15, 24])
    p = expit(y + rng.normal(size=(2, 39))).round(decimals)
    fold = np.array([assign_folds(y, GROUPS, None, 3, seed + k) for k in range(2)])
    scorer = GROUPS.scorer(y, fold)
    found, curves = scorer.estimates(p), scorer.curves(p)
    calls, truth = (p > 0.5).ravel(), np.tile(y, 2)
    aucs = [
        metrics.roc_auc_score(y[f == k], q[f == k])
        for f, q in zip(fold, p, strict=True)
        for k in range(3)
    ]
    assert {name: estimate.value for name, estimate in found.items()} == pytest.approx(
        {
            "auc": np.mean(aucs),
            "error": metrics.zero_one_loss(truth, calls),
            "balanced_accuracy": metrics.balanced_accuracy_score(truth, calls),
            "sensitivity": metrics.recall_score(truth, calls),
            "specificity": metrics.recall_score(truth, calls, pos_label=0),
        }
    )
    assert all(0 <= e.low <= e.value <= e.high <= 1 for e in found.values())
    assert metrics.auc(*curves.roc.T) == pytest.approx(found["auc"].value)
    np.testing.assert_allclose(curves.confusion, metrics.confusion_matrix(truth, calls) / 2)


def test_scores_of_numbers_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    y = 1e6 + rng.normal(size=40)
    p = y + rng.normal(size=(3, 40)) / 2
    found = one_fold(y, NUMBER, 3).estimates(p)
    assert found["r2"].value == pytest.approx(np.mean([metrics.r2_score(y, q) for q in p]))
    assert found["mae"].value == pytest.approx(np.abs(p - y).mean())


@pytest.mark.parametrize("fold", [np.arange(22) % 5, np.arange(22)], ids=["five", "one each"])
def test_folds_with_different_base_rates_leave_the_base_rate_at_chance(fold):
    y = np.repeat([0.0, 1.0], [8, 14])
    scorer = GROUPS.scorer(y, fold[None], clusters=fold)
    assert metrics.roc_auc_score(y, scorer.base_rate[0]) < 0.45
    assert scorer.estimates(scorer.base_rate)["auc"].value == 0.5


def test_intervals_cover_the_truth():
    rng, y = np.random.default_rng(0), np.arange(40.0) % 2
    scorer, truth = one_fold(y), norm.cdf(1 / np.sqrt(2))
    found = [scorer.estimates(expit(y + rng.normal(size=(1, 40))))["auc"] for _ in range(200)]
    assert 0.91 <= np.mean([e.low <= truth <= e.high for e in found]) <= 0.99


def test_intervals_follow_people_and_clusters_and_not_repeats():
    def width(scorer, p):
        auc = scorer.estimates(p)["auc"]
        return auc.high - auc.low

    y = np.arange(40.0) % 2
    p = expit(y + np.random.default_rng(0).normal(size=(1, 40)))
    plain = width(one_fold(y), p)
    assert width(one_fold(y, repeats=10), np.tile(p, (10, 1))) == pytest.approx(plain)
    four = np.tile(y, 4), np.tile(p, 4)
    assert width(one_fold(four[0]), four[1]) == pytest.approx(plain / 2, rel=0.15)
    families = one_fold(four[0], clusters=np.tile(np.arange(40), 4))
    assert width(families, four[1]) == pytest.approx(plain, rel=0.15)


def test_a_perfect_score_of_few_people_is_not_certain():
    y = np.arange(12.0) % 2
    found = one_fold(y).estimates(y[None])
    assert found["sensitivity"].low == pytest.approx(0.5407, abs=1e-4)  # Clopper-Pearson, 6 of 6
    assert found["error"].high == pytest.approx(0.2646, abs=1e-4)


def test_calibrated_probabilities_lie_on_the_diagonal():
    rng = np.random.default_rng(0)
    p = rng.random((1, 2000))
    predicted, observed, low, high = (
        one_fold((rng.random(2000) < p[0]) * 1.0).curves(p).calibration.T
    )
    np.testing.assert_allclose(observed, predicted, atol=0.08)
    np.testing.assert_allclose(
        high - low, 3.92 * np.sqrt(observed * (1 - observed) / 200), rtol=0.1
    )


@quick
@given(
    seed=st.integers(0, 999),
    n_clusters=st.integers(2, 20),
    outcome=st.sampled_from([GROUPS, NUMBER]),
)
def test_folds_keep_clusters_whole_and_can_be_learned_from(seed, n_clusters, outcome):
    rng = np.random.default_rng(seed)
    y = rng.permutation(30) % 2.0 if outcome is GROUPS else rng.normal(size=30)
    clusters = rng.integers(n_clusters, size=30)
    fold = assign_folds(y, outcome, clusters, 4, seed)
    assert all(len(set(fold[clusters == k])) == 1 for k in set(clusters))
    assert set(fold) == set(range(min(4, len(set(clusters)))))
    splits = inner_splits(y, outcome, clusters, seed)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(30))
    assert all(np.ptp(y[train]) > 0 for train, _ in splits)


def test_numbers_are_stratified_too():
    y = np.random.default_rng(0).permutation(50) * 1.0
    fold = assign_folds(y, NUMBER, None, 5, 0)
    assert all(np.bincount(y[fold == k].astype(int) // 10).tolist() == [2] * 5 for k in range(5))


def test_a_wild_score_is_written_short():
    assert format_score("r2", -2.33e31) == "−2.33e+31"
