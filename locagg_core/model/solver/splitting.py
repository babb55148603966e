"""The two halves of an ADMM iteration, and the basis that each works in."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .aggregate import Smoother
from .block import Block
from .penalties import Penalties, roughness_basis, roughness_matrix
from .workers import Workers


@dataclass(frozen=True, eq=False)
class Parameters:
    """What one iteration of ADMM runs with. ``rho`` is a number, or one for each time point."""

    rho: Floats | float
    lambda_agg: float
    tolerance: float  # what a local model may leave ungained, in units of the objective
    extrapolation: float = 0.0  # see Block.step


class LocalStep(NamedTuple):
    """What ``Block.step`` gives, for all locations."""

    coef: Floats
    intercept: Floats
    error: float


class Splitting:
    """Local models with all their penalties, then the graph; both in the eigenbasis of Omega.

    The blocks must hold their data in ``basis``: eigenvectors of Omega, whose eigenvalues are
    ``roughness``. By default those are all of them.
    """

    def __init__(
        self,
        workers: Workers,
        smoother: Smoother,
        penalties: Penalties,
        eigen: tuple[Floats, Floats] | None = None,
    ) -> None:
        self.workers, self.smoother, self.penalties = workers, smoother, penalties
        self.n_times = workers.shape[2]
        self.roughness, self.basis = eigen or self._diagonalised()
        n_columns = np.atleast_2d(penalties.sparse).shape[1]
        self.shape = (workers.shape[1], n_columns, len(self.roughness))

    def zeros(self) -> Floats:
        """Return coefficients of zero, in the precision of the blocks."""
        return np.zeros(self.shape, self.workers.map(Block.precision)[0])

    def penalize(self) -> None:
        """Send the blocks their penalties."""
        penalties = self.penalties
        self.workers.map(
            Block.penalize,
            np.broadcast_to(penalties.smooth, self.shape[:2]),
            np.broadcast_to(penalties.sparse, self.shape[:2]),
            roughness=self.roughness,
            ridge=penalties.ridge,
            lasso=penalties.lasso,
        )

    def local_step(self, target: Floats, parameters: Parameters) -> LocalStep:
        """Do ``Block.step`` at every location."""
        return self._step(target, parameters.rho, parameters.tolerance, parameters.extrapolation)

    def aggregate(self, values: Floats, parameters: Parameters, guess: Floats) -> Floats:
        """Do the Z-step, which needs no Sylvester solver even with one rho per time point."""
        return self.smoother(values, 2 * parameters.lambda_agg / parameters.rho, guess)

    def in_time(self, coef: Floats) -> Floats:
        """Turn the coefficients of an iterate into time series."""
        return coef @ self.basis.T

    def _diagonalised(self) -> tuple[Floats, Floats]:
        return roughness_basis(self.n_times)

    def _step(
        self, target: Floats, rho: Floats | float, tolerance: float, extrapolation: float = 0
    ) -> LocalStep:
        parts = self.workers.map(
            Block.step, target, rho=rho, tolerance=tolerance, extrapolation=extrapolation
        )
        coef = np.concatenate([terms[:, :, 1:] for terms, _ in parts])
        intercept = np.concatenate([terms[:, :, 0] for terms, _ in parts], dtype=float)
        return LocalStep(coef, intercept, sum(error for _, error in parts))


class _TimeBasis(Splitting):
    """Iterates are time series, so ``diag(rho) + 2 smooth Omega`` has to be diagonalised."""

    _rho: Floats | float = np.nan

    def _diagonalised(self) -> tuple[Floats, Floats]:
        return np.zeros(self.n_times), np.eye(self.n_times)

    def _refactor(self, rho: Floats | float) -> bool:
        """Bring the eigendecomposition up to date, and say whether it changed."""
        if np.array_equal(rho, self._rho):
            return False
        quadratic = 2 * self.penalties.smooth * roughness_matrix(self.n_times)
        values, self._vectors = np.linalg.eigh(quadratic + rho * np.eye(self.n_times))
        self._rho, self._values = rho, np.maximum(values, np.min(rho))
        return True


class PerTimeRho(_TimeBasis):
    """For one rho per time point: the blocks turn to a new basis whenever it changes."""

    def local_step(self, target: Floats, parameters: Parameters) -> LocalStep:
        """Do ``Block.step`` at every location."""
        before = getattr(self, "_vectors", self.basis)
        if self._refactor(parameters.rho):
            self.workers.map(Block.rotate, turn=before.T @ self._vectors)
        target = (parameters.rho * target) @ self._vectors / self._values
        step = self._step(target, self._values, parameters.tolerance)
        return step._replace(coef=step.coef @ self._vectors.T)


class InTime(_TimeBasis):
    """For the lasso, which ties the local models to the time axis: roughness joins the Z-step."""

    def aggregate(self, values: Floats, parameters: Parameters, guess: Floats) -> Floats:
        """Smooth over the graph and over time."""
        self._refactor(parameters.rho)
        values = (parameters.rho * values) @ self._vectors / self._values
        strength = 2 * parameters.lambda_agg / self._values
        smooth = self.smoother(values, strength, guess @ self._vectors)
        return np.asarray(smooth @ self._vectors.T)
