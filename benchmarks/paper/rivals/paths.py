"""Warm-started paths of ridge, elastic-net and nuclear-norm GLMs.

Each minimises the mean negative log-likelihood plus a penalty, with a free intercept, and yields
the coefficients and the intercept at each of the falling ``penalties``.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from locagg_core.arrays import Floats
from locagg_core.model.solver.families import Family
from locagg_core.model.solver.penalties import soft_threshold

from .dual import solve_bordered, solve_dual

Steps: TypeAlias = Iterator[tuple[Floats, float]]

TOL = 1e-2  # on the conditions for a minimum, relative to the penalty
_NEAR = 0.75  # features whose gradient reaches this share of the threshold are worked on
_MOST_ROUNDS = 100
_MOST_STEPS = 20_000


def ridge_path(
    family: Family, kernel: Floats, y: Floats, penalties: Floats, tol: float = TOL
) -> Steps:
    """Penalise by ``|w|^2 / 2``, given ``kernel = X X'``. Yields ``a``, where ``w = X'a``."""
    dual, intercept = np.zeros(len(y)), float(family.link(np.asarray(y.mean())))
    eta = np.full(len(y), intercept)
    for penalty in len(y) * penalties:
        for _ in range(_MOST_ROUNDS):
            mean = family.mean(eta)
            weight = np.maximum(family.variance(mean), 1e-12)
            aim, offset = solve_bordered(kernel.copy(), weight / penalty, eta + (y - mean) / weight)
            change = offset + kernel @ aim - eta
            reach = 0.0 if family.name == "gaussian" else np.abs(change).max()
            # Curvature changes by at most e^reach over a step, so this damping always descends.
            length = np.log1p(reach) / reach if reach > 1 else 1.0
            dual, eta = dual + length * (aim - dual), eta + length * change
            intercept += length * (offset - intercept)
            if reach**2 <= tol:
                break
        else:
            raise RuntimeError(f"Ridge has not converged in {_MOST_ROUNDS} steps.")
        yield dual, intercept


def elastic_net_path(
    family: Family, X: Floats, y: Floats, penalties: Floats, l1_ratio: float, tol: float = TOL
) -> Steps:
    """Penalise by ``l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2``, for features of variance one.

    Coordinate descent crawls when neighbouring samples are almost equal. Here the dual is solved
    on a working set, and a proximal term that fades from round to round keeps it smooth.
    """
    features = np.ascontiguousarray(X.T)
    coef, residual = np.zeros(len(features)), y - y.mean()
    gradient = np.abs(features @ residual.astype(X.dtype))
    curvature = len(y) * float(family.variance(np.asarray(y.mean())))
    for penalty in len(y) * penalties:
        l1, l2 = penalty * l1_ratio, penalty * (1 - l1_ratio)
        # Residuals shrink about as the penalty does, which makes a start with few active features.
        shrink = min(1.0, (l1 + l2 * np.abs(coef).max()) / gradient.max())
        residual, gradient = shrink * residual, shrink * gradient
        working = np.flatnonzero((gradient > _NEAR * l1) | (coef != 0))
        for number in range(_MOST_ROUNDS):
            proximal = max(0.03 * curvature / min(4.0**number, 100) - l2, 0)
            part, before = features[working].astype(float), coef[working]
            conjugate = partial(_elastic_conjugate, part, proximal * before, l1, l2 + proximal)
            eta = family.link(y - residual)
            residual, intercept = solve_dual(family, y, conjugate, eta, tol)
            pull = part @ residual + proximal * before
            coef[working] = soft_threshold(pull, l1) / (l2 + proximal)
            gradient = np.abs(features @ residual.astype(X.dtype))
            outside = np.delete(gradient, working).max(initial=0) - l1
            if max(outside, proximal * np.abs(coef[working] - before).max(initial=0)) <= tol * l1:
                break
            working = np.union1d(working, np.flatnonzero(gradient > 0.9 * l1))
        else:
            raise RuntimeError(f"The elastic net has not converged in {_MOST_ROUNDS} rounds.")
        yield coef.copy(), intercept


def nuclear_path(
    family: Family, X: Floats, y: Floats, penalties: Floats, tol: float = TOL
) -> Steps:
    """Penalise by the sum of singular values (Zhou & Li), for ``X`` of shape (n, rows, columns).

    This is their accelerated proximal gradient, with restarts and a step that may grow again.
    """
    design = X.reshape(len(X), -1)
    center = design.mean(axis=0)
    design = design - center
    step = 1 / float(np.einsum("np,np->", design, design) / len(y))
    coef, score = np.zeros(design.shape[1], X.dtype), np.zeros(len(y))
    intercept = float(family.link(np.asarray(y.mean())))
    for penalty in len(y) * penalties:
        ahead, ahead_score, run = coef, score, 0
        for _ in range(_MOST_STEPS):
            mean = family.mean(intercept + ahead_score)
            intercept += (y - mean).sum() / family.variance(mean).sum()
            residual = y - family.mean(intercept + ahead_score)
            descent = residual.astype(X.dtype) @ design
            step *= 1.15
            while True:
                moved = (ahead + step * descent).reshape(X.shape[1:])
                new = _shrink_singular_values(moved, float(step * penalty)).ravel()
                new_score, change = design @ new, new - ahead
                bend = (residual - y + family.mean(intercept + new_score)) @ (
                    new_score - ahead_score
                )
                if step * bend <= change @ change or not change.any():
                    break
                step /= 2
            advance = new - coef
            run = 0 if change @ advance < 0 else run + 1
            momentum = run / (run + 3)
            ahead, ahead_score = (
                new + momentum * advance,
                new_score + momentum * (new_score - score),
            )
            coef, score = new, new_score
            if np.linalg.norm(change) <= 3 * tol * step * penalty:
                break
        else:
            raise RuntimeError(f"The matrix regression has not converged in {_MOST_STEPS} steps.")
        yield coef, float(intercept - center @ coef)


def _elastic_conjugate(
    features: Floats, pull: Floats, l1: float, l2: float, residual: Floats
) -> tuple[float, Floats, Callable[[], Floats]]:
    excess = soft_threshold(features @ residual + pull, l1)
    on = np.flatnonzero(excess)
    active, excess = features[on], excess[on]
    return float(excess @ excess / (2 * l2)), excess @ active / l2, lambda: active.T @ active / l2


def _shrink_singular_values(matrix: Floats, threshold: float) -> Floats:
    if matrix.shape[0] < matrix.shape[1]:
        return _shrink_singular_values(matrix.T, threshold).T
    squares, vectors = np.linalg.eigh(matrix.T @ matrix)  # several times faster than an SVD
    keep = squares > threshold**2
    vectors = vectors[:, keep]
    return np.asarray(matrix @ vectors * (1 - threshold / np.sqrt(squares[keep])) @ vectors.T)
