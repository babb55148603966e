"""Small simulated problems."""

import numpy as np

from locagg_core import grid_laplacian


def simulate(family, n=40, n_locations=6, n_times=8, seed=0, strength=1.0):
    """The first two locations of a chain carry the signal."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, n_locations, n_times)) + rng.standard_normal(n_times)
    shape = np.hanning(n_times + 2)[1:-1]
    eta = (X - X.mean(axis=0))[:, :2].sum(axis=1) @ shape * strength / np.linalg.norm(shape)
    y = {
        "gaussian": lambda: 3 + eta + 0.5 * rng.standard_normal(n),
        "binomial": lambda: (2 * eta + rng.logistic(size=n) > 0).astype(float),
        "poisson": lambda: rng.poisson(np.exp(1 + eta / 2)).astype(float),
    }[family]()
    return X, y, grid_laplacian(n_locations).toarray()


def gradients_at_zero(X, y):
    return np.linalg.norm(np.einsum("n,nlt->lt", y - y.mean(), X), axis=1)
