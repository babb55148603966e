"""Two other first-order methods for the binomial objective, as streams of (coef, intercept)."""

import numpy as np
from scipy.special import expit

from locagg_core.model.solver.penalties import roughness_matrix


def fista(X, y, G, lambda_smooth, lambda_sparse, lambda_agg):
    """Run FISTA with restarts on all coefficients at once, at the step that theory allows."""
    design, omega = _augmented(X, lambda_smooth)
    gram = design.transpose(0, 2, 1) @ design if len(y) > X.shape[2] else design @ design.mT
    largest = np.linalg.eigvalsh(gram)[:, -1].max() / 4
    step = 1 / (largest + 32 * lambda_smooth + 2 * lambda_agg * np.linalg.eigvalsh(G)[-1])
    terms = ahead = np.zeros((X.shape[1], 1 + X.shape[2]))
    streak = 0
    while True:
        gradient = np.vecmat(expit(np.matvec(design, ahead)) - y, design) + ahead @ omega
        gradient[:, 1:] += 2 * lambda_agg * G @ ahead[:, 1:]
        new = _shrink(ahead - step * gradient, step * lambda_sparse)
        streak = streak + 1 if np.vdot(new - ahead, new - terms) > 0 else 0
        terms, ahead = new, new + streak / (streak + 3) * (new - terms)
        yield terms[:, 1:], terms[:, 0]


def algorithm_1(X, y, G, lambda_smooth, lambda_sparse, lambda_agg, rho, inner_tol=1e-4):
    """Run the paper's Algorithm 1, corrected: fixed rho, proximal gradient with a line search.

    All locations step together in NumPy, and each line search starts from twice its last step
    rather than from one. Both favour it.
    """
    design, omega = _augmented(X, lambda_smooth)
    smoother = rho * np.linalg.inv(rho * np.eye(len(G)) + 2 * lambda_agg * G)
    terms, steps = np.zeros((X.shape[1], 1 + X.shape[2])), np.ones((X.shape[1], 1))
    z, u = np.zeros(X.shape[1:]), np.zeros(X.shape[1:])

    def smooth_part(terms):
        eta, away = np.matvec(design, terms), terms[:, 1:] - z + u
        value = (np.logaddexp(0, eta) - y * eta).sum(axis=1) + np.vecdot(terms @ omega, terms) / 2
        return value + rho / 2 * np.vecdot(away, away), eta, away

    while True:
        for _ in range(200):
            value, eta, away = smooth_part(terms)
            gradient = np.vecmat(expit(eta) - y, design) + terms @ omega
            gradient[:, 1:] += rho * away
            steps = np.minimum(2 * steps, 1)
            while True:
                move = _shrink(terms - steps * gradient, steps * lambda_sparse) - terms
                bound = value + np.vecdot(gradient + move / (2 * steps), move)
                if not (failed := smooth_part(terms + move)[0] > bound + 1e-12).any():
                    break
                steps[failed] /= 2
            terms = terms + move
            if np.linalg.norm(move) <= inner_tol * np.linalg.norm(terms):
                break
        z = smoother @ (terms[:, 1:] + u)
        u = u + terms[:, 1:] - z
        yield terms[:, 1:], terms[:, 0]


def _augmented(X, lambda_smooth):
    design = np.pad(X.transpose(1, 0, 2), ((0, 0), (0, 0), (1, 0)), constant_values=1)
    return design, np.pad(2 * lambda_smooth * roughness_matrix(X.shape[2]), ((1, 0), (1, 0)))


def _shrink(terms, threshold):
    norm = np.linalg.norm(terms[:, 1:], axis=1, keepdims=True)
    terms[:, 1:] *= 1 - threshold / np.maximum(norm, threshold)
    return terms
