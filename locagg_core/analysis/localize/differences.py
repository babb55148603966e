"""The linear model of each electrode and sample on the outcome, for many draws at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from scipy.linalg import orth

from ...arrays import Floats
from ..fitting.adjustment import design_matrix, learn_covariates
from ..fitting.dataset import Dataset
from .null import Draws

#: Takes the outcome as a unit vector and the leverages, both (n_draws, n_subjects), and returns
#: the weight of each person's squared residual in the variance of the effect.
VarianceWeights: TypeAlias = Callable[[Floats, Floats], Floats]

_ROUNDING = 1e-10  # what is left of a constant, relative to its size
_LEAST_VARIANCE = 1e-12  # of a cell with a sum of squares of one; keeps a perfect fit's t finite


@dataclass(frozen=True, eq=False)
class Residuals:
    """The EEG without its mean and the regressed-out columns, which ``nuisance`` spans.

    ``values`` is (n_subjects, n_cells). Each column was divided by its length, ``scale``, and is
    zero if it was flat. ``nuisance`` has orthonormal rows, shape (n_regressors, n_subjects).
    """

    values: Floats
    squares: Floats
    scale: Floats
    nuisance: Floats

    @classmethod
    def of(cls, X: Floats, nuisance: Floats, dtype: type[np.floating] = np.float64) -> Self:
        """Take the mean and the regressed-out columns from the EEG, an electrode at a time."""
        n_subjects, n_channels, n_times = X.shape
        values = np.empty(X.shape, dtype)
        scale = np.empty((n_channels, n_times))
        for channel in range(n_channels):
            rest, scale[channel] = _unit_residuals(X[:, channel].T, nuisance)
            values[:, channel] = rest.T
        cells = values.reshape(n_subjects, -1)
        return cls(cells, cells**2, scale.ravel(), nuisance)

    @property
    def degrees_of_freedom(self) -> int:
        """What is left once the outcome is in the model too."""
        return max(1, len(self.values) - len(self.nuisance) - 1)

    def slopes(self, y: Floats) -> Floats:
        """Return each cell's change for one unit of the outcome, in the data's unit."""
        direction, length = _unit_residuals(y[None], self.nuisance)
        if not length[0]:
            return np.zeros_like(self.scale)
        return np.asarray(direction[0] @ self.values * self.scale / length[0])

    def t_values(self, draws: Draws, variance_weights: VarianceWeights) -> Floats:
        """Return each slope over its standard error, shape (n_draws, n_cells).

        No draw's residuals are formed. With ``basis`` B spanning the model and weights W, the
        weighted sum of squares of x - B'Bx is x'Wx + (Bx)'(BWB'B - 2BW)x.
        """
        direction, _ = _unit_residuals(draws.y, self.nuisance)
        leverage = direction**2 + (self.nuisance**2).sum(axis=0)
        weights = variance_weights(direction, leverage)

        basis = direction[:, None]
        # Multiplied residuals have a mean again, and confounds' effects.
        if draws.factors is not None:
            nuisance = np.broadcast_to(self.nuisance, (len(draws), *self.nuisance.shape))
            basis = np.concatenate([basis, nuisance], axis=1)
        weighted = basis * weights[:, None]
        correction = weighted @ basis.transpose(0, 2, 1) @ basis - 2 * weighted

        factors = 1.0 if draws.factors is None else draws.factors
        variance = self._times(weights * factors**2, self.squares)
        for row in reversed(range(basis.shape[1])):  # the outcome's own coefficient comes last
            coefficient = self._times(basis[:, row] * factors, self.values)
            variance += coefficient * self._times(correction[:, row] * factors, self.values)
        return np.asarray(draws.stretch * coefficient / np.sqrt(variance.clip(_LEAST_VARIANCE)))

    def bootstrap_t(self, draws: Draws) -> Floats:
        """Return Welch's t of two resampled groups, each about its own true mean."""
        difference, variance = np.zeros((2, len(draws), self.scale.size), self.values.dtype)
        for sign, rows in ((1, draws.y[0] == 1), (-1, draws.y[0] == 0)):
            size = int(rows.sum())
            shares = np.asarray(draws.counts)[:, rows] / size
            deviations = self.values[rows] - self.values[rows].mean(axis=0)
            mean = self._times(shares, deviations)
            difference += sign * mean
            variance += (self._times(shares, deviations**2) - mean**2) / (size - 1)
        return np.asarray(difference / np.sqrt(variance.clip(_LEAST_VARIANCE)))

    @staticmethod
    def _times(rows: Floats, cells: Floats) -> Floats:
        return rows.astype(cells.dtype) @ cells


def nuisance_basis(dataset: Dataset) -> Floats:
    """Return orthonormal rows that span a constant and the regressed-out columns.

    Within people, each person has a constant of their own.
    """
    design = np.ones((len(dataset.y), 1))
    if dataset.people is not None:
        design = (dataset.people[:, None] == np.unique(dataset.people)).astype(float)
    if dataset.regress_out:
        covariates = learn_covariates(dataset.table, dataset.regress_out)
        design = np.hstack([design, design_matrix(covariates, dataset.table)])
    design /= np.linalg.norm(design, axis=0).clip(1e-300)  # so that no unit looks like rank loss
    return np.asarray(orth(design, _ROUNDING).T)


def _unit_residuals(rows: Floats, nuisance: Floats) -> tuple[Floats, Floats]:
    """Return what ``nuisance`` leaves of each row, at length one, and its length before."""
    rest = rows - rows @ nuisance.T @ nuisance
    length = np.linalg.norm(rest, axis=1)
    length[length <= _ROUNDING * np.linalg.norm(rows, axis=1)] = 0
    return rest / np.where(length > 0, length, np.inf)[:, None], length
