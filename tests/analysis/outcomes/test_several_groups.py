"""Which groups are meant, and their scores against scikit-learn's."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn import metrics

from locagg_core.analysis.outcomes.define import define_outcome
from locagg_core.analysis.outcomes.several_scores import SeveralGroupsScorer
from locagg_core.analysis.settings import Settings
from locagg_core.errors import InputError

TABLE = pd.DataFrame(
    {
        "dx": ["AD", "FTD", "control", "MCI", None],
        "code": [0, 1, 2, 2, 1],
        "hiv": ["HIV+", "HIV", "none", "HIV+", "none"],
    }
)
NAN = np.nan


@pytest.mark.parametrize(
    ("target", "settings", "title", "codes"),
    [
        ("dx", {}, "AD vs FTD vs MCI vs control", [0, 1, 3, 2, NAN]),
        ("dx", {"groups": ["control", "ad", "FTD"]}, "control vs AD vs FTD", [1, 2, 0, NAN, NAN]),
        ("dx", {"groups": ["AD+FTD", "MCI", "control"]}, None, [0, 0, 2, 1, NAN]),
        ("dx", {"groups": ["control", "AD + FTD"]}, "AD+FTD vs control", [1, 1, 0, NAN, NAN]),
        ("dx", {"positive": "AD+FTD", "negative": "control"}, None, [1, 1, 0, NAN, NAN]),
        ("dx", {"negative": "MCI+FTD+AD"}, "control vs MCI+FTD+AD", [0, 0, 1, 0, NAN]),
        ("code", {}, "code", [0, 1, 2, 2, 1]),
        ("code", {"groups": [2, 1.0, "0"]}, "2 vs 1 vs 0", [2, 1, 0, 0, 1]),
        ("hiv", {"positive": "HIV+", "negative": "none"}, None, [1, NAN, 0, 1, 0]),
        ("hiv", {"positive": "HIV++HIV"}, "HIV++HIV vs none", [1, 1, 0, 1, 0]),
    ],
)
def test_the_groups_that_are_meant(target, settings, title, codes):
    outcome, _ = define_outcome(TABLE, Settings(target=target, **settings))

    assert title in (None, outcome.title)
    np.testing.assert_array_equal(outcome.encode(TABLE[target]), codes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"groups": ["AD"]}, "no group to be told from"),
        ({"groups": ["AD+FTD", "AD", "control"]}, '"AD" is in two'),
        ({"groups": ["AD+PD", "control"]}, 'no group "AD\\+PD"'),
        ({"groups": ["AD", "FTD"], "positive": "AD"}, "either the groups"),
        ({"positive": "AD"}, "Choose two"),
        ({"family": "binomial"}, "Choose two"),
        ({"groups": ["AD", "FTD"], "family": "gaussian"}, "has no groups"),
    ],
)
def test_groups_that_make_no_sense_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        define_outcome(TABLE, Settings(target="dx", **settings))


def test_a_column_of_names_is_no_outcome():
    with pytest.raises(InputError, match="at most 12"):
        define_outcome(pd.DataFrame({"name": list("abcdefghijklm")}), Settings(target="name"))


def test_shifted_codes_are_noticed_but_an_absent_group_is_not():
    outcome, _ = define_outcome(TABLE, Settings(target="code", groups=(0, 1, 2)))

    assert outcome.is_coded_otherwise(pd.Series([1, 2, 3]))
    assert not outcome.is_coded_otherwise(pd.Series([1, 2]))


@pytest.mark.parametrize("n_groups", [3, 5])
def test_scores_agree_with_scikit_learn(n_groups):
    rng = np.random.default_rng(n_groups)
    y = rng.integers(n_groups, size=70)
    p = softmax(np.eye(n_groups)[y] + rng.normal(size=(70, n_groups)), axis=1)
    scorer = SeveralGroupsScorer(y.astype(float), np.zeros((1, 70), int))
    found, curves = scorer.estimates(p[None]), scorer.curves(p[None])

    assert {metric: estimate.value for metric, estimate in found.items()} == pytest.approx(
        {
            "auc": metrics.roc_auc_score(y, p, multi_class="ovo"),
            "error": 1 - metrics.accuracy_score(y, p.argmax(axis=1)),
            "balanced_accuracy": metrics.balanced_accuracy_score(y, p.argmax(axis=1)),
        }
    )
    np.testing.assert_allclose(curves.confusion, metrics.confusion_matrix(y, p.argmax(axis=1)))
    for pair in curves.pairs:
        both = [pair.first, pair.second]
        rows = np.isin(y, both)
        aucs = [metrics.roc_auc_score(y[rows] == group, p[rows, group]) for group in both]
        assert pair.auc.value == pytest.approx(np.mean(aucs))
        assert pair.auc.low < pair.auc.value < pair.auc.high


@pytest.mark.parametrize("n_folds", [4, 23])
def test_the_base_rate_is_at_chance_in_any_folds(n_folds):
    y = np.repeat([0.0, 1.0, 2.0], [10, 8, 5])
    scorer = SeveralGroupsScorer(y, (np.arange(23) % n_folds)[None])

    assert scorer.estimates(scorer.base_rate)["auc"].value == pytest.approx(0.5)
