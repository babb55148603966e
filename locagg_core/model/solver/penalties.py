"""The local penalties: roughness, group lasso, ridge and lasso."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Penalties:
    """``smooth b'Omega b + sparse ||b||_2 + ridge ||b||_2^2 + lasso ||b||_1``.

    ``smooth`` and ``sparse`` broadcast to (n_locations, n_columns).
    """

    smooth: Floats | float
    sparse: Floats | float
    ridge: float = 0.0
    lasso: float = 0.0


def roughness_matrix(n_times: int) -> Floats:
    """Return Omega, for which ``b'Omega b`` sums the squared second differences of ``b``."""
    differences = np.diff(np.eye(n_times), n=2, axis=0)
    return np.asarray(differences.T @ differences)


@lru_cache(maxsize=4)
def roughness_basis(n_times: int) -> tuple[Floats, Floats]:
    """Return the eigenvalues and eigenvectors (columns) of Omega, smoothest first.

    In this basis roughness is diagonal and the group norm is unchanged, so stiffness is free.
    """
    values, vectors = np.linalg.eigh(roughness_matrix(n_times))
    # Straight lines have no roughness. Of their bases, level and slope are the least correlated.
    values[:2] = 0
    vectors[:, :2] = np.linalg.qr(np.vander(np.arange(n_times), 2, increasing=True))[0]
    vectors = np.linalg.qr(vectors)[0]
    values.flags.writeable = vectors.flags.writeable = False
    return values, vectors


def soft_threshold(values: Floats, threshold: float) -> Floats:
    """Return the proximal map of the lasso."""
    return np.asarray(values - np.clip(values, -threshold, threshold))


def group_shrink(
    linear: Floats, stiffness: Floats, sparse: Floats, norm: Floats
) -> tuple[Floats, Floats, Bools]:
    """Minimise ``b'diag(stiffness) b / 2 - linear'b + sparse ||b||`` along the first axis.

    The answer is ``s linear / (s stiffness + sparse)``, where ``s = ||b||`` solves one scalar
    equation, the secular equation of Moré and Sorensen (1983). One Newton step is taken on it from
    the guess ``norm``: the caller iterates anyway.

    Returns
    -------
    b, norm, settled
        The minimiser, the next guess, and where that guess was good.
    """
    on = inner(linear, linear) > sparse * sparse
    scale = stiffness * norm
    scale += sparse
    direction = linear / scale
    length = inner(direction, direction)
    np.divide(stiffness, scale, out=scale)
    scale *= direction
    slope = np.where(on, inner(scale, direction), 1)
    # On 1 / ||direction|| = 1, which is concave and nearly linear in s.
    norm = np.maximum(norm + (np.sqrt(length) - 1) * (length / slope), 0) * on
    np.multiply(stiffness, norm, out=scale)
    scale += sparse
    np.divide(linear, scale, out=direction)
    settled = ~on | (np.abs(inner(direction, direction) - 1) < 2e-3)
    direction *= norm
    return direction, norm, settled


def inner(a: Floats, b: Floats) -> Floats:
    """Return inner products along the first axis."""
    return np.asarray(np.einsum("i...,i...->...", a, b))
