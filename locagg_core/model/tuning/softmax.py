"""From each group's log-odds against the rest to probabilities that sum to one."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax, xlogy

from ...arrays import Floats, Ints

_PRIOR_PRECISION = 1 / 25  # a weak prior on the slope, which separable groups need


@dataclass(frozen=True, eq=False)
class Softmax:
    """``softmax(offset + slope * scores)``: temperature scaling with an offset for each group."""

    slope: float
    offset: Floats

    def logits(self, scores: Floats) -> Floats:
        """Return the log probabilities up to a constant; both are (n_subjects, n_groups)."""
        return self.offset + self.slope * scores

    def probabilities(self, scores: Floats) -> Floats:
        """Return each group's probability, shape (n_subjects, n_groups)."""
        return np.asarray(softmax(self.logits(scores), axis=1))


def calibrate_softmax(group: Ints, scores: Floats) -> tuple[Softmax, float]:
    """Fit a slope that is zero or more, and the offsets, to out-of-fold scores.

    ``group`` has each subject's column of ``scores``. Also returns the deviance relative to that of
    the groups' base rates.
    """
    n_groups = scores.shape[1]
    member = np.eye(n_groups)[group]
    sizes = member.sum(axis=0)
    middle = scores.mean(axis=0)
    spread = float((scores - middle).std()) or 1.0
    standard = (scores - middle) / spread

    def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
        slope, offset = parameters[0], parameters[1:]
        log_p = log_softmax(offset + slope * standard, axis=1)
        excess = np.exp(log_p) - member
        loss = -(member * log_p).sum() + _PRIOR_PRECISION * slope**2 / 2
        along_slope = (excess * standard).sum() + _PRIOR_PRECISION * slope
        return loss, np.append(along_slope, excess.sum(axis=0))

    start = np.append(0.0, np.log(sizes / len(group)))
    bounds = [(0, None), *[(None, None)] * n_groups]
    best = minimize(loss_and_gradient, start, jac=True, bounds=bounds, tol=1e-12).x
    slope = float(best[0]) / spread
    fitted = Softmax(slope, best[1:] - slope * middle)

    log_likelihood = (member * log_softmax(fitted.logits(scores), axis=1)).sum()
    return fitted, float(log_likelihood / xlogy(sizes, sizes / len(group)).sum())
