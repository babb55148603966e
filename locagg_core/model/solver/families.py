"""The three GLM families, each with its canonical link."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import logit, xlogy

from ...arrays import Floats

_TINY = 1e-12


class Family(ABC):
    """A negative log-likelihood ``nll(y, eta)`` whose gradient in eta is ``mean(eta) - y``."""

    name: str

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """Return the expected outcome for a linear predictor."""

    @abstractmethod
    def link(self, mean: Floats) -> Floats:
        """Invert ``mean``, staying finite at the edge of its range."""

    @abstractmethod
    def variance(self, mean: Floats) -> Floats:
        """Return the curvature of ``nll`` where the expected outcome is ``mean``."""

    @abstractmethod
    def nll(self, y: Floats, eta: Floats) -> Floats:
        """Return each subject's negative log-likelihood, up to a constant."""

    def deviance(self, y: Floats, eta: Floats) -> Floats:
        """Return each subject's deviance, which is zero for a perfect prediction."""
        return 2 * self.nll(y, eta)

    def base_rate(self, y: Floats) -> float:
        """Return the best constant linear predictor."""
        return float(self.link(np.asarray(y.mean())))

    def null_deviance(self, y: Floats) -> float:
        """Return the total deviance of the base rate."""
        return float(self.deviance(y, np.full(len(y), self.base_rate(y))).sum())

    def information(self, y: Floats) -> float:
        """Return the curvature of the summed ``nll`` at the base rate."""
        return len(y) * float(self.variance(np.asarray(y.mean())))


class Gaussian(Family):
    """For scores."""

    name = "gaussian"

    def mean(self, eta: Floats) -> Floats:
        return eta

    def link(self, mean: Floats) -> Floats:
        return mean

    def variance(self, mean: Floats) -> Floats:
        return np.ones_like(mean)

    def nll(self, y: Floats, eta: Floats) -> Floats:
        return (y - eta) ** 2 / 2


class Binomial(Family):
    """For two groups, coded 0 and 1."""

    name = "binomial"

    def mean(self, eta: Floats) -> Floats:
        # NumPy's exp is vectorised, and several times faster than SciPy's expit.
        with np.errstate(over="ignore"):
            return np.asarray(1 / (1 + np.exp(-eta)))

    def link(self, mean: Floats) -> Floats:
        return np.asarray(logit(np.clip(mean, _TINY, 1 - _TINY)))

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def nll(self, y: Floats, eta: Floats) -> Floats:
        return np.asarray(np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta))) - y * eta)


class Poisson(Family):
    """For counts."""

    name = "poisson"

    def mean(self, eta: Floats) -> Floats:
        # The cap is far above any count, and keeps a trial step of the solver from overflowing.
        return np.asarray(np.exp(np.minimum(eta, 40)))

    def link(self, mean: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(mean, _TINY)))

    def variance(self, mean: Floats) -> Floats:
        return mean

    def nll(self, y: Floats, eta: Floats) -> Floats:
        return self.mean(eta) - y * eta

    def deviance(self, y: Floats, eta: Floats) -> Floats:
        return np.asarray(2 * (self.nll(y, eta) - y + xlogy(y, y)))


FAMILIES: dict[str, Family] = {f.name: f for f in (Gaussian(), Binomial(), Poisson())}
