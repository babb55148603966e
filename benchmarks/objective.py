"""The objective of ``solve``, written out independently in NumPy and in CVXPY."""

import cvxpy as cp
import numpy as np


def objective(coef, intercept, X, y, G, family, **penalties):
    """Return what ``solve`` minimises."""
    eta = intercept + np.einsum("nlt,lt->nl", X, coef)
    nll = {
        "gaussian": lambda: (y[:, None] - eta) ** 2 / 2,
        "binomial": lambda: np.logaddexp(0, eta) - y[:, None] * eta,
        "poisson": lambda: np.exp(eta) - y[:, None] * eta,
    }[family]()
    terms = {
        "lambda_smooth": (np.diff(coef, 2) ** 2).sum(),
        "lambda_sparse": np.linalg.norm(coef, axis=1).sum(),
        "lambda_ridge": (coef**2).sum(),
        "lambda_lasso": np.abs(coef).sum(),
        "lambda_agg": np.trace(coef.T @ G @ coef),
    }
    return nll.sum() + sum(value * terms[name] for name, value in penalties.items())


def cvxpy_problem(X, y, G, family, **penalties):
    """Return the problem, and its variables ``coef`` and ``intercept``."""
    _, n_locations, n_times = X.shape
    coef, intercept = cp.Variable((n_locations, n_times)), cp.Variable(n_locations)
    eta = cp.hstack([intercept[k] + X[:, k] @ coef[k] for k in range(n_locations)])
    tiled = np.tile(y, n_locations)
    nll = {
        "gaussian": lambda: cp.sum_squares(tiled - eta) / 2,
        "binomial": lambda: cp.sum(cp.logistic(eta)) - tiled @ eta,
        "poisson": lambda: cp.sum(cp.exp(eta)) - tiled @ eta,
    }[family]()
    values, vectors = np.linalg.eigh(G)
    root = (vectors * np.sqrt(np.maximum(values, 0))).T
    terms = {
        "lambda_smooth": cp.sum_squares(cp.diff(coef, 2, axis=1)),
        "lambda_sparse": cp.sum(cp.norm(coef, axis=1)),
        "lambda_ridge": cp.sum_squares(coef),
        "lambda_lasso": cp.sum(cp.abs(coef)),
        "lambda_agg": cp.sum_squares(root @ coef),
    }
    total = nll + sum(value * terms[name] for name, value in penalties.items())
    return cp.Problem(cp.Minimize(total)), coef, intercept
