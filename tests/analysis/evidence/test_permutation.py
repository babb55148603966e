from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locagg_core.analysis.evidence.findings import Baseline, Confound, PermutationTest
from locagg_core.analysis.evidence.permutation import Shuffler, sequential_test, shuffler_for
from locagg_core.analysis.evidence.verdict import judge
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.analysis.outcomes.define import make_outcome
from locagg_core.analysis.outcomes.scores import Estimate
from locagg_core.analysis.settings import Settings
from locagg_core.progress import silent


def p_value(observed, losses, requested, stop=lambda: False, progress=silent):
    return sequential_test(observed, losses, requested, "", progress, stop).p_value


def test_p_is_uniform_under_the_null_although_most_tests_end_early():
    losses = np.random.default_rng(0).random((3000, 100))
    tests = [sequential_test(row[0], row[1:], 99, "", silent, lambda: False) for row in losses]
    assert np.mean([len(test.null) for test in tests]) < 40
    for level in (0.01, 0.05, 0.2, 0.5):
        rate = np.mean([test.p_value <= level for test in tests])
        assert rate == pytest.approx(level, abs=3 * np.sqrt(level * (1 - level) / 3000))


def test_ties_count_against_significance():
    assert p_value(1 - 1e-9, [1.0] * 99, 99) == 1


def test_a_stopped_test_is_a_shorter_one_and_gives_no_hint_when_to_stop():
    seen = []
    assert p_value(0.5, [1.0] * 99, 99, lambda: len(seen) == 24, seen.append) == 1 / 25
    assert not any(update.values for update in seen)
    assert sequential_test(0.5, [1.0], 99, "", silent, lambda: True) is None


@settings(derandomize=True, deadline=None, max_examples=25)
@given(seed=st.integers(0, 999), n_clusters=st.integers(1, 12), n_strata=st.integers(1, 3))
def test_outcomes_stay_in_their_stratum_and_with_their_cluster(seed, n_clusters, n_strata):
    rng = np.random.default_rng(seed)
    strata, clusters = rng.integers(n_strata, size=30), rng.integers(n_clusters, size=30)
    source = Shuffler(np.arange(30.0), strata, clusters)(seed).astype(int)
    assert sorted(source) == list(range(30)) != list(source)
    np.testing.assert_array_equal(strata[source], strata)
    assert all(len(set(clusters[source[clusters == k]])) == 1 for k in set(clusters))


def false_alarms(small, study, **how):
    """Return how often a simple statistic is significant under our shuffles and under free ones."""
    rng, found = np.random.default_rng(0), []
    for _ in range(60):
        y, signal, column = study(rng)
        cohort = replace(small, participants=small.participants.assign(y=y, c=column))
        task, *_ = make_dataset(cohort, Settings(target="y", spatial_filter="none", **how))
        signal, ours = signal - signal.mean(), shuffler_for(task)
        found.append(
            [
                p_value(-abs(signal @ task.y), (-abs(signal @ shuffle(k)) for k in range(39)), 39)
                <= 0.05
                for shuffle in (ours, lambda _, y=task.y: rng.permutation(y))
            ]
        )
    return np.mean(found, axis=0)


def families(rng):
    family = np.repeat(np.arange(9), [2, 3, 3, 4, 4, 4, 5, 5, 6])
    return (rng.permutation(9) % 2)[family], rng.normal(size=9)[family], family


def sites(rng):
    site = np.arange(36) % 3
    return site + rng.normal(size=36) / 2, site + rng.normal(size=36), np.array(list("abc"))[site]


def ages(rng):
    age = rng.normal(size=36)
    return age + rng.normal(size=36) > 0, age + rng.normal(size=36), age


@pytest.mark.parametrize(
    ("study", "how"),
    [
        (families, {"fold_by": "c"}),
        (sites, {"regress_out": ("c",)}),
        (ages, {"regress_out": ("c",)}),
    ],
)
def test_shuffles_stay_valid_where_free_ones_are_not(small, study, how):
    ours, free = false_alarms(small, study, **how)
    assert ours < 0.14
    assert free > 0.25


GROUPS = make_outcome("group", "binomial", "patient", "control")
CLEAR, NEAR, CHANCE = (
    Estimate(0.85, 0.77, 0.92),
    Estimate(0.65, 0.52, 0.78),
    Estimate(0.48, 0.3, 0.6),
)


def shuffled(p, count=99):
    return PermutationTest(0.9, np.ones(count), p, count, "complete", "")


@pytest.mark.parametrize(
    ("score", "test", "level"),
    [
        (CLEAR, None, "evidence"),
        (NEAR, None, "inconclusive"),
        (CHANCE, None, "none"),
        (Estimate(0.5, 0.5, 0.5), None, "none"),
        (CLEAR, shuffled(0.01), "evidence"),
        (NEAR, shuffled(0.03), "evidence"),
        (NEAR, shuffled(0.3), "none"),
        (CLEAR, shuffled(0.3), "inconclusive"),
        (CHANCE, shuffled(0.03), "inconclusive"),
        (CLEAR, shuffled(0.1, 9), "evidence"),
        (NEAR, shuffled(0.1, 9), "inconclusive"),
    ],
)
def test_the_verdict(score, test, level):
    verdict = judge(GROUPS, {"auc": score}, test, [], [])
    assert verdict.level == level
    assert ("no evidence" in verdict.headline) == (level == "none")
    assert ("No permutation test was run." in verdict.reasons) == (test is None)


def test_the_verdict_names_a_rival_that_wins_and_a_confound():
    rivals = [
        Baseline(name, name, {"auc": Estimate(0.85 - lead, 0, 1)}, Estimate(lead, -0.1, 0.4))
        for name, lead in [("Base rate", 0.35), ("Ridge", -0.03), ("Lasso", 0.02)]
    ]
    confounds = [Confound("age", "", 0.001, NEAR, False), Confound("sex", "", 0.6, CHANCE, False)]
    ridge, age = judge(GROUPS, {"auc": CLEAR}, None, rivals, confounds).cautions
    assert ridge.startswith("Ridge did better on the same folds (AUC 0.88), though")
    assert age.startswith('"age" also goes with the outcome')


def test_there_is_not_said_to_be_no_evidence_when_a_rival_finds_some():
    rivals = [
        Baseline(name, name, {"auc": score}, Estimate(CHANCE.value - score.value, -0.5, 0))
        for name, score in [("Base rate", Estimate(0.5, 0.5, 0.5)), ("Ridge", CLEAR)]
    ]
    assert judge(GROUPS, {"auc": CHANCE}, None, rivals, []).level == "inconclusive"
