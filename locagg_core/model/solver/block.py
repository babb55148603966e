"""A block of locations: the only place where their data are held and touched."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from ...arrays import Bools, Floats
from ...errors import InputError
from .families import Family
from .local import LocalModels, Losses, Terms, base_rates, minimize

_PIECE = 2**19  # values that are converted at once
_WILD = 10.0  # times the median location's standard deviation: a bad contact, not physiology


@dataclass(frozen=True, eq=False)
class Moments:
    """What the client needs to know of the data.

    Attributes
    ----------
    center : ndarray, shape (n_locations, n_times)
    power : ndarray, shape (n_locations, n_times)
        The variance between subjects, by half-cycles along the time axis.
    """

    center: Floats
    power: Floats

    @property
    def variance(self) -> Floats:
        """Each location's variance, summed over time; exactly zero where it is flat."""
        return np.asarray(self.power.sum(axis=1))

    @property
    def damping(self) -> Floats:
        """The factor, usually one, that keeps each location from drowning the others."""
        spread = np.sqrt(self.variance)
        most = _WILD * np.median(spread[spread > 0]) if spread.any() else 1.0
        return np.asarray(most / np.maximum(spread, most))

    @property
    def flat(self) -> Bools:
        """Which locations are the same for every subject."""
        return np.asarray(self.variance == 0)


class Block:
    """The local models of some locations.

    Arrays that come and go have the locations first. ``load`` gives the data with shape
    (n_subjects, n_locations, n_times); only their projection on a basis is kept.
    """

    losses: Losses
    models: LocalModels

    def __init__(self, load: Callable[[], Floats]) -> None:
        self._load = load
        self._before: list[Floats] = []

    def moments(self) -> Moments:
        """Describe the data, and refuse any that are not finite."""
        X = self._load()
        if not np.isfinite(X).all():
            subject = np.argwhere(~np.isfinite(X))[0, 0]
            raise InputError(
                f"X contains NaN or infinity, as for subject {subject} (counting from 0). "
                "Interpolate those values, or leave such subjects out."
            )
        center, power = np.empty((2, *X.shape[1:]))
        for span, deviations, mean in _centered(X):
            waves = dct(deviations, norm="ortho", overwrite_x=True)
            center[span], power[span] = mean, np.einsum("nlt,nlt->lt", waves, waves) / len(X)
        return Moments(center, power)

    def project(self, gain: Floats, *, basis: Floats, dtype: type[np.floating]) -> None:
        """Keep the centred data times each location's ``gain`` and ``basis`` (n_times, n_kept)."""
        X = self._load()
        n_subjects, n_locations, n_times = X.shape
        self._design = np.ones((n_locations, 1 + basis.shape[1], n_subjects), dtype)
        for span, deviations, _ in _centered(X):
            rotated = (deviations.reshape(-1, n_times) @ basis).reshape(*deviations.shape[:2], -1)
            rotated *= gain[span, None]
            self._design[span, 1:] = rotated.transpose(1, 2, 0)

    def start_models(self, *, family: Family, y: Floats, weights: Floats) -> Floats:
        """Start one column per row of ``weights``, shape (n_columns, n_subjects).

        Returns
        -------
        ndarray, shape (n_locations, n_columns)
            The smallest group lasso that keeps each model switched off.
        """
        self.losses = Losses(family, self._design, y, weights)
        self.models, gradient = base_rates(self.losses)
        self._before = []
        return np.asarray(np.linalg.norm(gradient[:, :, 1:], axis=2), dtype=float)

    def penalize(
        self, smooth: Floats, sparse: Floats, *, roughness: Floats, ridge: float, lasso: float
    ) -> None:
        """Set the penalties. ``roughness`` is the diagonal of Omega in the block's basis."""
        self._sparse, self._lasso = np.array(sparse, self._design.dtype, order="C"), lasso
        self._quadratic = np.zeros_like(self.models.terms)
        self._quadratic[:, :, 1:] = 2 * (smooth[:, :, None] * roughness + ridge)

    def step(
        self,
        target: Floats | None,
        *,
        rho: Floats | float,
        tolerance: float,
        extrapolation: float = 0,
    ) -> tuple[Floats, float]:
        """Fit the local models, each with the term ``rho/2 ||b - target||^2`` (None for zero).

        The warm start is moved on by ``extrapolation`` times the last move, as paths are smooth.

        Returns
        -------
        coef : ndarray, shape (n_locations, n_columns, 1 + n_components)
            With the intercept first.
        error : float
            The squared size of the gradient that is left.
        """
        models = self.models
        rhos = np.zeros(models.terms.shape[2], models.terms.dtype)
        rhos[1:] = rho
        linear = np.zeros_like(models.terms)
        if target is not None:
            linear[:, :, 1:] = target
            linear *= rhos
        self._extrapolate(extrapolation)
        terms = Terms(self._quadratic + rhos, linear, self._sparse, self._lasso)
        minimize(self.losses, terms, models, tolerance)
        return models.terms, float(models.error.sum(dtype=float))

    def rotate(self, *, turn: Floats) -> None:
        """Change to the basis ``old @ turn``, keeping the current models."""
        self._design[:, 1:] = turn.T @ self._design[:, 1:]
        self.models.terms[:, :, 1:] = self.models.terms[:, :, 1:] @ turn
        self.losses.update_diagonal()

    def vote(self, votes: Floats) -> Floats:
        """Return the sum of ``votes`` times ``X b``, shape (n_columns, n_subjects)."""
        terms = self.models.terms
        scores = self.models.predictors - terms[:, :, :1]
        votes = votes * terms[:, :, 1:].any(axis=2)  # what is off adds no rounding noise
        return np.asarray(np.einsum("lcn,lc->cn", scores, votes.astype(scores.dtype)), dtype=float)

    def predictions(self) -> Floats:
        """Return the sum of the local predictions, shape (n_columns, n_subjects)."""
        return np.asarray(self.losses.family.mean(self.models.predictors).sum(axis=0, dtype=float))

    def _extrapolate(self, share: float) -> None:
        """Move the models on by ``share`` of their move since the last call."""
        now = (self.models.terms, self.models.predictors)
        before = self._before
        self._before = [values.copy() for values in now] if share else []
        for values, earlier in zip(now, before, strict=False):
            earlier -= values
            earlier *= share
            values -= earlier


def _centered(X: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
    """Yield a few locations at a time: which, their deviations in double precision, their mean."""
    count = max(_PIECE // X[:, 0].size, 1)
    for start in range(0, X.shape[1], count):
        span = slice(start, start + count)
        # By way of the first subject, so that a flat channel comes out as exact zeros.
        first = X[0, span].astype(float)
        deviations = np.subtract(X[:, span], first, dtype=float, order="C")
        shift = deviations.mean(axis=0)
        deviations -= shift
        yield span, deviations, first + shift
