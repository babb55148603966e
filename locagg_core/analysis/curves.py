"""The ROC curve, confusion matrix and calibration of held-out probabilities."""

import numpy as np
from scipy.stats import beta
from sklearn.metrics import roc_curve

from ..arrays import Floats
from .evidence import Curves
from .scoring import Scorer

_PEOPLE_PER_BIN = 15
_BINS = (2, 10)


def curves_of(scorer: Scorer, predicted: Floats) -> Curves | None:
    """Return the curves of probabilities (n_repeats, n_subjects), if there are two groups."""
    y = scorer.y
    if not scorer.is_groups or np.ptp(y) == 0:
        return None
    called = np.mean(predicted > 0.5, axis=0)
    confusion = np.array([1 - y, y]) @ np.column_stack([1 - called, called])
    return Curves(_roc(scorer, predicted), confusion, _calibration(y, predicted))


def _roc(scorer: Scorer, predicted: Floats) -> Floats:
    """Average the folds' curves vertically, weighting them as the AUC does."""
    curves, pairs = [], []
    for score, block in zip(*scorer.ranking(predicted), strict=True):
        for number in np.unique(block):
            y = scorer.y[block == number]
            curves.append(roc_curve(y, score[block == number])[:2])
            pairs.append(y.sum() * (1 - y).sum())
    corners = np.unique(np.concatenate([fpr for fpr, _ in curves]))
    # A curve may rise vertically at a corner, so it is read on both sides.
    sides = np.column_stack([corners - 1e-12, corners + 1e-12]).ravel()
    tpr = np.average([np.interp(sides, *curve) for curve in curves], axis=0, weights=pairs)
    return np.column_stack([np.repeat(corners, 2), tpr])


def _calibration(y: Floats, predicted: Floats) -> Floats:
    n_bins = int(np.clip(len(y) // _PEOPLE_PER_BIN, *_BINS))
    edges = np.quantile(predicted, np.linspace(0, 1, n_bins + 1)[1:-1])
    bins, rows = np.searchsorted(edges, predicted), []
    for number in np.unique(bins):
        inside = bins == number
        share = inside.mean(axis=0)  # a person counts once in all, however many repeats there are
        positives, negatives = share @ y, share @ (1 - y)
        observed = positives / (positives + negatives)
        low, high = beta.ppf([0.025, 0.975], positives + 0.5, negatives + 0.5)  # Jeffreys
        rows.append([predicted[inside].mean(), observed, min(low, observed), max(high, observed)])
    return np.array(rows)
