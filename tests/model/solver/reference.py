"""The local step in plain NumPy, one model at a time, which the compiled kernel must follow."""

import numpy as np

from locagg_core.model.solver.penalties import soft_threshold


def group_shrink(linear, stiffness, sparse, norm):
    """Minimise ``b'diag(stiffness) b / 2 - linear'b + sparse ||b||``: one Newton step."""
    if sparse == 0:
        return linear / stiffness, norm, True
    if np.linalg.norm(linear) <= sparse:
        return 0 * linear, 0.0, True
    scale = stiffness * norm + sparse
    direction = linear / scale
    length, slope = direction @ direction, direction**2 @ (stiffness / scale)
    norm = max(norm + (np.sqrt(length) - 1) * length / slope, 0)
    direction = linear / (stiffness * norm + sparse)
    return norm * direction, norm, abs(direction @ direction - 1) < 2e-3


def minimize(family, design, y, weights, terms, coef, curvature, tolerance):
    """Return the coefficients, the curvature, the squared gradient that is left, and the steps.

    ``design`` has shape (n_terms, n_subjects), and ``terms`` are those of one model.
    """
    quadratic, linear, sparse, lasso = terms
    diagonal = (design**2).sum(axis=1)
    diagonal += 1e-9 * diagonal[1:].max()
    ahead, norm, streak = coef, np.linalg.norm(coef[1:]), 0
    for n_steps in range(1, 501):  # noqa: B007 (it is returned)
        mean = family.mean(ahead @ design)
        metric = curvature * diagonal
        stiffness = metric + quadratic
        right_side = metric * ahead - design @ (weights * (mean - y)) + linear
        trial = right_side / stiffness
        trial[1:], norm, settled = group_shrink(
            soft_threshold(right_side[1:], lasso), stiffness[1:], sparse, norm
        )

        step = trial - ahead
        force = metric * step
        met = (step @ design) @ (weights * (family.mean(trial @ design) - mean))
        if met > force @ step + 1e-3 * tolerance:
            ahead, streak, curvature = coef, 0, 2 * curvature
            continue
        streak = streak + 1 if force @ (trial - coef) > 0 else 0
        coef, ahead = trial, trial + streak / (streak + 3) * (trial - coef)
        curvature = max(0.85 * curvature, 1e-9)
        if settled and force @ (force / stiffness) <= tolerance:
            break
    return coef, curvature, force[1:] @ force[1:], n_steps
