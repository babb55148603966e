"""The hot loop: many penalised GLMs at once, by accelerated proximal gradient.

This is FISTA (Beck and Teboulle, 2009) with backtracking in a diagonal metric, and with the
gradient restart of O'Donoghue and Candès (2015).

Every location has the same *columns*: problems that share its data and differ in their subject
weights (folds) and penalties. Arrays have shape ([n_terms or n_subjects,] n_locations, n_columns),
so that element-wise work runs along one long axis. Term 0 is the intercept.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...arrays import Bools, Floats, Ints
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

    def predictor(self, coef: Floats) -> Floats:
        """Return the linear predictors ``X b``."""
        return _products(self.design, coef)

    def gradient(self, mean: Floats) -> Floats:
        """Return ``X'W (mean - y)``."""
        residual = mean - self.y
        residual *= self.weights
        return _products(self.design.transpose(0, 2, 1), residual)

    def diagonal(self) -> Floats:
        """Return the diagonal of each ``X'X``, which says much: the basis nearly decorrelates."""
        squares = np.einsum("lnp,lnp->pl", self.design, self.design)
        squares += 1e-9 * squares[1:].max(axis=0)
        return np.repeat(squares[:, :, None], self.y.shape[2], axis=2)

    def take(self, rows: Ints) -> "Losses":
        """Return the losses of some locations."""
        same = np.s_[:, : len(rows)]  # every location has the same outcome and weights
        return replace(self, design=self.design[rows], y=self.y[same], weights=self.weights[same])


class Terms(NamedTuple):
    """``b'diag(quadratic) b / 2 - linear'b + sparse ||b||``, and the diagonal of ``X'X``."""

    quadratic: Floats
    linear: Floats
    sparse: Floats
    diagonal: Floats


class LocalModels(NamedTuple):
    """Where the solver stands, which is also the warm start of the next problem.

    ``curvature`` times the diagonal of ``X'X`` is the current guess at the Hessian of the loss,
    and ``error`` the squared size of the coefficients' gradient that is left.
    """

    coef: Floats
    eta: Floats
    curvature: Floats
    error: Floats


class _Motion(NamedTuple):
    """What one step hands to the next."""

    coef: Floats  # extrapolated
    eta: Floats
    norm: Floats
    streak: Floats
    running: Bools


def base_rates(losses: Losses) -> LocalModels:
    """Return the models that have only an intercept."""
    rate = inner(losses.y, losses.weights) / losses.weights.sum(axis=0)
    coef = np.zeros((losses.design.shape[2], *rate.shape), rate.dtype)
    coef[0] = losses.family.link(rate.astype(float))
    curvature = np.maximum(2 * losses.family.variance(rate), 1e-6)
    return LocalModels(coef, losses.predictor(coef), curvature, np.zeros_like(rate))


def minimize(losses: Losses, terms: Terms, at: LocalModels, lasso: float, tolerance: float) -> None:
    """Move ``at`` to the minimum of ``losses + terms + lasso ||b||_1``.

    Each problem searches its own step size, restarts its own momentum and stops by itself, once
    a step has less than ``tolerance`` left to gain. So none depends on its companions.
    """

    def descend(losses: Losses, terms: Terms, at: LocalModels, motion: _Motion, steps: int) -> None:
        for step in range(steps):
            motion = _step(losses, terms, at, motion, lasso, tolerance)
            rows = np.flatnonzero(motion.running.any(axis=1))
            if not rows.size:
                return
            if 2 * rows.size <= len(motion.running):  # the slow few go on alone
                few = _take(at, rows)
                descend(
                    losses.take(rows), _take(terms, rows), few, _take(motion, rows), steps - step
                )
                for whole, part in zip(at, few, strict=True):
                    whole[..., rows, :] = part
                return

    norm = np.sqrt(inner(at.coef[1:], at.coef[1:]))
    rest = _Motion(at.coef.copy(), at.eta.copy(), norm, 0 * norm, np.ones(norm.shape, bool))
    descend(losses, terms, at, rest, _MAX_STEPS)


def _step(
    losses: Losses, terms: Terms, at: LocalModels, ahead: _Motion, lasso: float, tolerance: float
) -> _Motion:
    """Take one proximal gradient step from ``ahead``, whose memory is used up."""
    mean = losses.family.mean(ahead.eta)
    metric = terms.diagonal * at.curvature
    stiffness = metric + terms.quadratic
    right_side = metric * ahead.coef
    right_side -= losses.gradient(mean)
    right_side += terms.linear
    coef, norm, settled = _proximal(right_side, stiffness, terms.sparse, lasso, ahead.norm)
    eta = losses.predictor(coef)

    # The step stands if the loss curved no more along it than the metric allows for.
    step = np.subtract(coef, ahead.coef, out=ahead.coef)
    force = np.multiply(metric, step, out=metric)
    change = losses.family.mean(eta) - mean
    change *= losses.weights
    met = inner(np.subtract(eta, ahead.eta, out=ahead.eta), change)
    accepted = ahead.running & (met <= inner(force, step) + 1e-3 * tolerance)

    coef -= at.coef
    eta -= at.eta
    streak = (ahead.streak + 1) * (accepted & (inner(force, coef) > 0))
    taken, momentum = accepted.astype(coef.dtype), streak / (streak + 3)
    for point, move in ((at.coef, coef), (at.eta, eta)):
        move *= taken
        point += move
        move *= momentum
        move += point

    curvature = at.curvature * np.where(accepted, _RELAX, _TIGHTEN)
    np.copyto(at.curvature, np.maximum(curvature, 1e-9), where=ahead.running)
    np.copyto(at.error, inner(force[1:], force[1:]), where=ahead.running)
    gain = inner(force, np.divide(force, stiffness, out=stiffness))
    running = ahead.running & ~(accepted & settled & (gain <= tolerance))
    return _Motion(coef, eta, norm, streak, running)


def _proximal(
    right_side: Floats, stiffness: Floats, sparse: Floats, lasso: float, norm: Floats
) -> tuple[Floats, Floats, Bools | bool]:
    """Minimise the penalties plus a diagonal quadratic. The intercept has no penalty."""
    if lasso:
        right_side[1:] = soft_threshold(right_side[1:], lasso)
    if not sparse.any():
        return right_side / stiffness, norm, True
    intercept = right_side[0] / stiffness[0]
    right_side[0] = 0
    coef, norm, settled = group_shrink(right_side, stiffness, sparse, norm)
    coef[0] = intercept
    return coef, norm, settled


_Arrays = TypeVar("_Arrays", Terms, LocalModels, _Motion)


def _take(arrays: _Arrays, rows: Ints) -> _Arrays:
    parts: list[Any] = [np.take(array, rows, axis=-2) for array in arrays]
    return type(arrays)(*parts)


def _products(matrices: Floats, columns: Floats) -> Floats:
    """Multiply each location's matrix by its columns, with one BLAS call each and no copies."""
    out = np.empty((matrices.shape[1], *columns.shape[1:]), columns.dtype)
    np.matmul(matrices, columns.transpose(1, 0, 2), out=out.transpose(1, 0, 2))
    return out
