"""Band covariances as features of each electrode's local model."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Floats
from ...data.cohort import Cohort
from ...data.coupling import Band
from ...study.electrodes.laplacian import surface_laplacian
from .spatial import AUTO_ELECTRODES

COUPLING, LAPLACIAN_COUPLING = "coupling", "laplacian_coupling"
COUPLING_MEANING = (
    "Coupling is covariance at the scalp, which volume conduction and the reference shape. "
    "It is not connectivity between brain regions."
)
# Of the mean variance, added to the diagonal. An average reference, ICA or a short recording
# leaves a covariance singular, and its logarithm would be infinite.
_SHRINKAGE = 1e-3


def regularised(covariance: Floats) -> Floats:
    """Return covariances, shape (..., n_channels, n_channels), made positive definite."""
    n_channels = covariance.shape[-1]
    covariance = covariance.astype(float)
    mean_variance = np.trace(covariance, axis1=-2, axis2=-1) / n_channels
    floor = np.maximum(_SHRINKAGE * mean_variance, np.finfo(np.float32).tiny)
    return np.asarray(covariance + floor[..., None, None] * np.eye(n_channels))


@dataclass(frozen=True, eq=False)
class CouplingFeatures:
    """Gives electrode ``l`` row ``l`` of the matrix logarithm of each band's covariance.

    That is its own power and its coupling with every other electrode. The logarithm makes
    covariances comparable by linear models (the log-Euclidean metric), and needs nobody else's
    data. If there is a ``laplacian``, the same is done once more after that filter.
    """

    bands: tuple[Band, ...]
    laplacian: Floats | None

    @classmethod
    def suited_to(cls, cohort: Cohort) -> Self | None:
        """Return the features that a cohort allows, if it has coupling."""
        if cohort.coupling is None:
            return None
        recipe = cohort.recipe
        are_potentials = recipe.sensor in (None, "eeg") and "laplacian" not in recipe.reference
        if are_potentials and len(cohort.ch_names) >= AUTO_ELECTRODES:
            return cls(cohort.coupling.bands, surface_laplacian(cohort.positions))
        return cls(cohort.coupling.bands, None)

    def of(self, covariance: Floats) -> dict[str, Floats]:
        """Return each set of features, shape (n_subjects, n_channels, n_bands * n_channels)."""
        n_subjects, n_bands, n_channels, _ = covariance.shape
        names = [COUPLING] if self.laplacian is None else [COUPLING, LAPLACIAN_COUPLING]
        shape = (n_subjects, n_channels, n_bands * n_channels)
        features: dict[str, Floats] = {name: np.empty(shape, np.float32) for name in names}
        for row, own in enumerate(covariance):  # one person at a time, to spare the memory
            features[COUPLING][row] = _logarithm_rows(own)
            if self.laplacian is not None:
                filtered = self.laplacian @ own @ self.laplacian.T
                features[LAPLACIAN_COUPLING][row] = _logarithm_rows(filtered)
        return features


def _logarithm_rows(covariances: Floats) -> Floats:
    values, vectors = np.linalg.eigh(regularised(covariances))
    logarithms = (vectors * np.log(values)[:, None]) @ vectors.transpose(0, 2, 1)
    return np.hstack(list(logarithms))
