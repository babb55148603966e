"""From the ensemble's score to a prediction: one slope and one offset."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..solver.families import Family

# A weak prior on the slope per standard deviation of the score. Separable classes need it.
_PRIOR_PRECISION = 1 / 25


@dataclass(frozen=True, eq=False)
class Calibration:
    """``offset + slope * score`` on the scale of the link, with each subject's deviance."""

    slope: float
    offset: float
    deviance: Floats


def calibrate(family: Family, y: Floats, score: Floats) -> Calibration:
    """Fit a slope that is zero or more, and an offset, to out-of-fold scores."""
    middle, spread = score.mean(), score.std() or 1.0
    standard = (score - middle) / spread
    intercept, slope = family.base_rate(y), 0.0
    gain = standard @ (y - y.mean())
    if gain > 0 and family.name == "gaussian":
        slope = gain / (len(y) + _PRIOR_PRECISION)
    elif gain > 0:  # else the convex loss is least at slope zero
        intercept, slope = _newton(family, y, standard, intercept)
    deviance = family.deviance(y, intercept + slope * standard)
    return Calibration(slope / spread, intercept - slope / spread * middle, deviance)


def shrunk(family: Family, y: Floats, score: Floats, n_fitted: int) -> Calibration:
    """Calibrate a score in which ``n_fitted`` numbers were already fitted to these outcomes.

    Each of those gains about one unit of chi-squared on noise alone, so the slope is too steep by
    about that share. This is the heuristic shrinkage of van Houwelingen & le Cessie (1990), in a
    form that never reaches zero and so keeps the order of the predictions.
    """
    fit = calibrate(family, y, score)
    null, deviance = family.null_deviance(y), fit.deviance.sum()
    chi_squared = max(null - deviance, 0.0)
    if family.name == "gaussian":  # whose variance is not known
        chi_squared *= len(y) / max(deviance, 1e-12 * null)
    kept = chi_squared / (chi_squared + n_fitted)
    slope = kept * fit.slope
    offset = kept * fit.offset + (1 - kept) * family.base_rate(y)
    return Calibration(slope, offset, family.deviance(y, offset + slope * score))


def _newton(family: Family, y: Floats, score: Floats, intercept: float) -> tuple[float, float]:
    """Return the intercept and the slope. The 2 x 2 system is written out, for speed."""
    powers = np.stack([np.ones(len(y)), score, score**2])
    low, high = float(score.min()), float(score.max())
    slope = 0.0
    for _ in range(100):
        mean = family.mean(intercept + slope * score)
        h00, h01, h11 = (powers @ family.variance(mean)).tolist()
        g0, g1, _ = (powers @ (y - mean)).tolist()
        h11 += _PRIOR_PRECISION
        g1 -= _PRIOR_PRECISION * slope
        determinant = h00 * h11 - h01 * h01
        step0 = (h11 * g0 - h01 * g1) / determinant
        step1 = (h00 * g1 - h01 * g0) / determinant
        reach = max(abs(step0 + step1 * low), abs(step0 + step1 * high))
        # Curvature changes by at most e^reach over a step, so this damping always descends.
        damping = math.log1p(reach) / reach if reach > 0.1 else 1.0
        intercept += damping * step0
        slope += damping * step1
        if reach < 1e-4:  # the next step would be about its square
            break
    return intercept, slope
