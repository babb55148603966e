"""The hot loop: many penalised GLMs at once, by accelerated proximal gradient.

Every location has the same *columns*: problems that share its data and differ in their subject
weights (folds) and penalties. Arrays have shape (n_terms or n_subjects, n_locations, n_columns),
so that element-wise work runs along one long axis. Term 0 is the intercept.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from .families import Family
from .penalties import group_shrink, inner, soft_threshold

_MAX_STEPS = 500
_RELAX, _TIGHTEN = 0.85, 2.0  # how the guessed curvature follows an accepted and a refused step


@dataclass(frozen=True, eq=False)
class Losses:
    """The weighted negative log-likelihoods of a block of locations.

    Attributes
    ----------
    design : ndarray, shape (n_locations, n_subjects, n_terms)
        Ones, then the centred data in some orthonormal basis.
    y, weights : ndarray, shape (n_subjects, n_locations, n_columns)
    """

    family: Family
    design: Floats
    y: Floats
    weights: Floats

    @cached_property
    def diagonal(self) -> Floats:
        """The diagonal of each ``X'X``. EEG is nearly uncorrelated in the basis of Omega."""
        squares = np.einsum("lnp,lnp->pl", self.design, self.design)
        squares += 1e-9 * squares[1:].max(axis=0)
        return np.repeat(squares[:, :, None], self.y.shape[2], axis=2)

    def predictor(self, coef: Floats) -> Floats:
        """Return the linear predictors ``X b``."""
        return _products(self.design, coef)

    def gradient(self, mean: Floats) -> Floats:
        """Return ``X'W (mean - y)``."""
        residual = mean - self.y
        residual *= self.weights
        return _products(self.design.transpose(0, 2, 1), residual)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where the solver stands, which is also the warm start of the next problem.

    ``curvature`` times the diagonal of ``X'X`` is the current guess at the Hessian of the loss,
    and ``error`` the squared size of the gradient that is left.
    """

    coef: Floats
    eta: Floats
    curvature: Floats
    error: float = np.inf


def base_rates(losses: Losses) -> Estimate:
    """Return the models that have only an intercept."""
    rate = inner(losses.y, losses.weights) / losses.weights.sum(axis=0)
    coef = np.zeros((losses.design.shape[2], *rate.shape), rate.dtype)
    coef[0] = losses.family.link(rate.astype(float))
    curvature = np.maximum(2 * losses.family.variance(rate), 1e-6)
    return Estimate(coef, losses.predictor(coef), curvature)


def minimize(
    losses: Losses,
    start: Estimate,
    *,
    quadratic: Floats,
    linear: Floats | float,
    sparse: Floats,
    lasso: float,
    tolerance: float,
) -> Estimate:
    """Minimise ``loss + b'diag(quadratic) b / 2 - linear'b + sparse ||b|| + lasso ||b||_1``.

    Each problem searches its own step size, restarts its own momentum and stops by itself, once
    a step has less than ``tolerance`` left to gain. So none depends on its companions.
    """
    coef, eta, curvature = start.coef.copy(), start.eta.copy(), start.curvature
    ahead, eta_ahead = coef.copy(), eta.copy()
    norm = np.sqrt(inner(coef[1:], coef[1:]))
    streak, error = np.zeros_like(norm), np.zeros_like(norm)
    running = np.ones(norm.shape, bool)
    for _ in range(_MAX_STEPS):
        mean = losses.family.mean(eta_ahead)
        metric = losses.diagonal * curvature
        stiffness = metric + quadratic
        pull = metric * ahead
        pull -= losses.gradient(mean)
        pull += linear
        trial, norm, settled = _proximal(pull, stiffness, sparse, lasso, norm)
        eta_trial = losses.predictor(trial)

        step = np.subtract(trial, ahead, out=ahead)
        force = np.multiply(metric, step, out=metric)
        change = losses.family.mean(eta_trial) - mean
        change *= losses.weights
        met = inner(np.subtract(eta_trial, eta_ahead, out=eta_ahead), change)
        accepted = running & (met <= inner(force, step) + 1e-3 * tolerance)

        # Problems that were refused or have stopped move by zero.
        taken = accepted.astype(coef.dtype)
        trial -= coef
        streak = (streak + 1) * (accepted & (inner(force, trial) > 0))
        momentum = streak / (streak + 3)
        eta_trial -= eta
        ahead = _advance(coef, trial, taken, momentum)
        eta_ahead = _advance(eta, eta_trial, taken, momentum)

        curvature = curvature * (1 + (_RELAX - _TIGHTEN) * taken + (_TIGHTEN - 1) * running)
        curvature = np.maximum(curvature, 1e-9, dtype=coef.dtype)
        error = np.where(running, inner(force, force), error)
        gain = inner(force, np.divide(force, stiffness, out=stiffness))
        running &= ~(accepted & settled & (gain <= tolerance))
        if not running.any():
            break
    return Estimate(coef, eta, curvature, float(error.sum(dtype=float)))


def _proximal(
    pull: Floats, stiffness: Floats, sparse: Floats, lasso: float, norm: Floats
) -> tuple[Floats, Floats, Bools | bool]:
    """Minimise the penalties plus a diagonal quadratic. The intercept has no penalty."""
    if lasso:
        pull[1:] = soft_threshold(pull[1:], lasso)
    if not sparse.any():
        return pull / stiffness, norm, True
    intercept = pull[0] / stiffness[0]
    pull[0] = 0
    coef, norm, settled = group_shrink(pull, stiffness, sparse, norm)
    coef[0] = intercept
    return coef, norm, settled


def _advance(point: Floats, move: Floats, taken: Floats, momentum: Floats) -> Floats:
    """Move ``point`` in place, and return the extrapolated point in the memory of ``move``."""
    move *= taken
    point += move
    move *= momentum
    move += point
    return move


def _products(matrices: Floats, columns: Floats) -> Floats:
    """Multiply each location's matrix by its columns, with one BLAS call each and no copies."""
    out = np.empty((matrices.shape[1], *columns.shape[1:]), columns.dtype)
    np.matmul(matrices, columns.transpose(1, 0, 2), out=out.transpose(1, 0, 2))
    return out
