"""Floors that a broken model would miss. ``benchmarks/accuracy.py`` measures the real figures."""

import numpy as np
import pytest
from sklearn.model_selection import StratifiedKFold, cross_validate

from locagg_core import LocalAggregateClassifier, kernel_laplacian, read_cohort


@pytest.mark.parametrize(("shuffle", "low", "high"), [(False, 0.8, 1), (True, 0.35, 0.65)])
def test_uci(real_data, shuffle, low, high):
    cohort = read_cohort(real_data / "uci")
    y = cohort.participants["group"].to_numpy()
    y = np.random.default_rng(0).permutation(y) if shuffle else y
    model = LocalAggregateClassifier(graph=kernel_laplacian(cohort.positions))
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    scores = cross_validate(model, cohort.X, y, cv=folds, scoring="roc_auc")
    assert low < scores["test_score"].mean() < high
