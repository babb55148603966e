"""The local penalties: roughness, group lasso, ridge and lasso."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.fft import dst

from ...arrays import Floats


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


@lru_cache(maxsize=4)
def anchored_basis(n_times: int) -> tuple[Floats, Floats]:
    """Return the same for coefficients that are taken to be zero just outside the axis.

    Omega lets straight lines cost nothing, so weights run on to the ends of the axis and grow
    there, wherever the data say little. Anchored at zero, every shape has its cost. The second
    differences then have the sines as their eigenvectors.
    """
    half_cycles = np.arange(1, n_times + 1)
    values = (2 * np.sin(np.pi * half_cycles / (2 * (n_times + 1)))) ** 4
    vectors = dst(np.eye(n_times), type=1, norm="ortho")
    values.flags.writeable = vectors.flags.writeable = False
    return values, vectors


def soft_threshold(values: Floats, threshold: float) -> Floats:
    """Return the proximal map of the lasso."""
    return np.asarray(values - np.clip(values, -threshold, threshold))
