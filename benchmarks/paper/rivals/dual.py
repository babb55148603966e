"""Newton's method on the dual of a penalised GLM, which has one unknown per subject."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from locagg_core.arrays import Floats
from locagg_core.model.solver.families import Family

# From residuals r to the penalty's conjugate at X'r, with its gradient (which is X w) and a
# function that computes its Hessian.
Conjugate: TypeAlias = Callable[[Floats], tuple[float, Floats, Callable[[], Floats]]]

_MOST_STEPS = 100


def solve_dual(
    family: Family, y: Floats, conjugate: Conjugate, eta: Floats, tol: float
) -> tuple[Floats, float]:
    """Minimise ``sum(nll) + penalty`` with a free intercept, starting at the predictor ``eta``.

    Returns the residuals and the intercept. It stops when the duality gap is about ``tol**2`` of
    the loss of the base rate.
    """

    def evaluate(eta: Floats) -> tuple[float, Floats, Floats, Floats, Callable[[], Floats]]:
        # The round trip bounds log-odds, beyond which the line search would see no slope.
        eta, residual = _balanced(family, y, family.link(family.mean(eta)))
        value, fitted, hessian = conjugate(residual)
        return value - family.nll(y, eta).sum() - residual @ eta, eta, residual, fitted, hessian

    enough = tol**2 * len(y) * y.var() / family.variance(np.asarray(y.mean())) / 2
    value, eta, residual, fitted, hessian = evaluate(eta)
    for _ in range(_MOST_STEPS):
        weight = np.maximum(family.variance(y - residual), 1e-15)
        intercept = weight @ (eta - fitted) / weight.sum()
        gap = fitted + intercept - eta
        if (family.nll(y, eta + gap) - family.nll(y, eta)).sum() + residual @ gap <= enough:
            return residual, float(intercept)
        step, length = solve_bordered(hessian(), weight, gap)[0] / weight, 1.0
        while (trial := evaluate(eta + length * step))[0] > value + 1e-11 and length > 1e-9:
            length /= 3
        value, eta, residual, fitted, hessian = trial
    raise RuntimeError(f"Newton's method has not converged in {_MOST_STEPS} steps.")


def solve_bordered(matrix: Floats, weight: Floats, right: Floats) -> tuple[Floats, float]:
    """Solve ``matrix a + a / weight + b = right`` with ``sum(a) = 0``, overwriting ``matrix``."""
    matrix.flat[:: len(right) + 1] += 1 / weight
    factor = cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    free, shift = cho_solve(factor, np.array([right, np.ones(len(right))]).T, check_finite=False).T
    offset = free.sum() / shift.sum()
    return free - offset * shift, float(offset)


def _balanced(family: Family, y: Floats, eta: Floats) -> tuple[Floats, Floats]:
    """Shift ``eta`` until the residuals sum to zero, as a free intercept demands."""
    for _ in range(_MOST_STEPS):
        mean = family.mean(eta)
        excess = (y - mean).sum()
        if abs(excess) < 1e-11 * len(y):
            break
        eta = eta + max(-1.0, min(1.0, excess / (family.variance(mean).sum() + 1e-12)))
    return eta, y - mean
