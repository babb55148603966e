"""The weight of each local model in the ensemble, by stacked regression (Breiman, 1996)."""

import numpy as np
from scipy.optimize import nnls

from ...arrays import Floats

_RIDGE = 0.5  # relative to the sum of squares of the strongest location
_MOST_LOCATIONS = 1024  # only the best are stacked, which keeps large graphs cheap
_LEAST_VOTE = 0.1  # relative to the largest


def stack(scores: Floats, y: Floats) -> Floats:
    """Regress ``y`` on out-of-fold ``scores`` (n_locations, n_subjects) by non-negative ridge."""
    y = y - y.mean()
    merit = scores @ y.astype(scores.dtype)
    best = np.argsort(-merit, kind="stable")[:_MOST_LOCATIONS]
    best = best[scores[best].any(axis=1)]
    votes = np.zeros(len(scores))
    if best.size:
        design = scores[best].T.astype(float)
        design -= design.mean(axis=0)
        ridge = np.sqrt(_RIDGE * (design**2).sum(axis=0).max()) * np.eye(best.size)
        votes[best] = nnls(np.vstack([design, ridge]), np.pad(y, (0, best.size)))[0]
    return votes


def prune(votes: Floats) -> Floats:
    """Scale each column of ``votes`` to a largest value of one, and drop the negligible."""
    largest = votes.max(axis=0)
    votes = votes / np.where(largest > 0, largest, 1)
    return np.where(votes >= _LEAST_VOTE, votes, 0)


def clearly_better(deviance: Floats, rival: Floats) -> bool:
    """Return whether per-subject ``deviance`` beats ``rival`` by more than a standard error."""
    gain = rival - deviance
    return bool(gain.mean() > gain.std(ddof=1) / np.sqrt(len(gain)))
