"""From the ensemble's score to a prediction: one slope and one offset."""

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
    middle, spread = score.mean(), score.std()
    design = np.stack([np.ones(len(y)), (score - middle) / (spread or 1)])
    terms = np.array([family.base_rate(y), 0.0])
    if design[1] @ (y - y.mean()) > 0:  # else the convex loss is least at slope zero
        terms = _newton(family, y, design, terms)
    slope = terms[1] / (spread or 1)
    return Calibration(slope, terms[0] - slope * middle, family.deviance(y, terms @ design))


def _newton(family: Family, y: Floats, design: Floats, terms: Floats) -> Floats:
    prior = np.diag([0, _PRIOR_PRECISION])
    for _ in range(100):
        mean = family.mean(terms @ design)
        hessian = (design * family.variance(mean)) @ design.T + prior
        step = np.linalg.solve(hessian, design @ (y - mean) - prior @ terms)
        reach = np.abs(step @ design).max()
        # Curvature changes by at most e^reach over a step, so this damping always descends.
        terms = terms + (step * np.log1p(reach) / reach if reach > 0.1 else step)
        if reach < 1e-6:
            break
    return terms
