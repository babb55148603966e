"""Choosing the local penalties by cross-validation, over ranges that follow the data."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...progress import Progress, Update
from ..solver.block import Block
from ..solver.families import Family
from ..solver.penalties import Penalties, roughness_basis
from ..solver.workers import Workers
from .calibration import calibrate
from .folds import Folds, as_weights

STAGE = "Tuning the local penalties"

# docs/method.md says how these candidates were chosen.
# Group lasso, as shares of the smallest value that switches every location off.
SPARSITIES = (0.65, 0.5, 0.3, 0.08, 0.01)
# Smoothing sets in at the wiggles below which these shares of the data's variance lie.
_VARIANCE_KEPT = (0.5, 0.99)
_FEWEST_HALF_CYCLES = (4, 16)
# The rest are relative to ``Ranges.curvature``.
_STIFFNESS_AT_CUTOFF = 1 / 32
_RIDGE = 3e-3
_TOLERANCE = 5e-4  # looser than on the path: candidates need only be ranked
_TIE = 1e-5  # a difference in loss that single precision may have made


@dataclass(frozen=True, eq=False)
class Ranges:
    """The scales of one problem, for data whose variance per location averages one.

    Attributes
    ----------
    curvature : float
        The trace of an average location's Hessian at the base rate.
    cutoffs : tuple of int
        Candidate smoothings, as the half-cycles along the axis at which each sets in.
    smooth : ndarray
        The ``lambda_smooth`` of each cutoff.
    roughness, basis : ndarray
        The eigenvalues and eigenvectors of Omega that the mildest smoothing leaves any room for.
    """

    curvature: float
    cutoffs: tuple[int, ...]
    smooth: Floats
    roughness: Floats
    basis: Floats

    @property
    def rho(self) -> float:
        """The first rho, which acts on the first iterate as a slight ridge."""
        return _RIDGE * self.curvature


@dataclass(frozen=True, eq=False)
class Selection:
    """What tuning chose for each location and each column of the path.

    Attributes
    ----------
    smoothing, sparsity : ndarray, shape (n_locations, n_columns)
        Indices into ``Ranges.cutoffs`` and ``SPARSITIES``.
    scores : ndarray, shape (n_locations, n_columns, n_subjects), or None
        Out-of-fold scores of the chosen models, if each location chose for itself.
    """

    smoothing: Ints
    sparsity: Ints
    scores: Floats | None

    def penalties(self, ranges: Ranges, switch_off: Floats, ridge: float) -> Penalties:
        """Return the chosen penalties, given each column's ``largest_gradient``."""
        sparse = np.take(SPARSITIES, self.sparsity) * switch_off
        return Penalties(ranges.smooth[self.smoothing], sparse, ridge)

    def stiffness(self, ranges: Ranges) -> float:
        """Estimate how hard a typical local model is to move: the group lasso acts as a ridge."""
        share = np.take(SPARSITIES, self.sparsity).mean()
        return float(ranges.rho + ranges.curvature * share / (1 - share))


def derive_ranges(spectrum: Floats, family: Family, y: Floats) -> Ranges:
    """Derive the candidate penalties, so that they follow the unit and the sampling rate.

    ``spectrum`` is the variance between subjects, by half-cycles along the time axis.
    """
    n_times = len(spectrum)
    curvature = family.information(y)
    cumulative = np.cumsum(spectrum)
    cutoffs = np.searchsorted(cumulative, np.multiply(_VARIANCE_KEPT, cumulative[-1]))
    cutoffs = np.minimum(np.maximum(cutoffs, _FEWEST_HALF_CYCLES), n_times)
    at_cutoff = (2 * np.sin(np.pi * cutoffs / (2 * n_times))) ** 4
    roughness, basis = (a[..., : 2 * cutoffs[-1]] for a in roughness_basis(n_times))
    smooth = _STIFFNESS_AT_CUTOFF * curvature / (2 * at_cutoff)
    return Ranges(curvature, tuple(cutoffs.tolist()), smooth, roughness, basis)


def largest_gradient(workers: Workers, family: Family, y: Floats, weights: Floats) -> Floats:
    """Start the models, and return for each the group lasso that switches every location off."""
    gradients = np.concatenate(workers.map(Block.start_models, family=family, y=y, weights=weights))
    return np.asarray(np.maximum(gradients.max(axis=0), 1e-3))


def search_penalties(
    workers: Workers,
    family: Family,
    y: Floats,
    folds: Folds,
    ranges: Ranges,
    shared: bool,
    progress: Progress,
) -> Selection:
    """Try every candidate at the first iterate, where each location still stands alone."""
    switch_off = largest_gradient(workers, family, y, as_weights(folds.pair_training))
    candidates = list(product(range(len(ranges.smooth)), range(len(SPARSITIES))))
    shape = (workers.shape[1], folds.count + 1)
    chosen, best_loss = np.zeros(shape, int), np.full(shape, np.inf)
    scores = np.zeros((*shape, len(y)), np.float32)
    shared_losses = []
    for number, (smoothing, sparsity) in enumerate(candidates):
        progress(Update(STAGE, number, len(candidates)))
        trials = workers.map(
            _try_candidate,
            best_loss,
            smooth=ranges.smooth[smoothing],
            sparse=SPARSITIES[sparsity] * switch_off,
            ranges=ranges,
            folds=folds,
        )
        for span, trial in zip(workers.spans, trials, strict=True):
            chosen[span][trial.better] = number
            best_loss[span][trial.better] = trial.loss
            scores[span][trial.better] = trial.scores
        if shared:
            summed = np.sum([trial.summed_scores for trial in trials], axis=0)
            columns = zip(summed, folds.training, strict=True)
            shared_losses.append(
                [calibrate(family, y[on], score[on]).deviance.sum() for score, on in columns]
            )
    if shared:
        chosen[:] = np.argmin(shared_losses, axis=0)
    smoothings, sparsities = np.transpose(candidates)
    return Selection(smoothings[chosen], sparsities[chosen], None if shared else scores)


class _Trial(NamedTuple):
    """How a candidate did in a block. Only the models that are the best so far are sent back."""

    better: Bools  # shape (n_locations, n_columns)
    loss: Floats  # shape (n_better,)
    scores: Floats  # shape (n_better, n_subjects)
    summed_scores: Floats  # over all locations, shape (n_columns, n_subjects)


def _try_candidate(
    block: Block, best_loss: Floats, *, smooth: float, sparse: Floats, ranges: Ranges, folds: Folds
) -> _Trial:
    """Fit one candidate without each pair of folds, and score it on those left out."""
    shape = block.models.curvature.shape
    penalties = np.full(shape, smooth), np.broadcast_to(sparse, shape)
    block.penalize(*penalties, roughness=ranges.roughness, ridge=0, lasso=0)
    block.step(None, rho=ranges.rho, tolerance=_TOLERANCE * ranges.curvature)

    losses, models = block.losses, block.models
    loss = folds.inner_held_out(losses.family.nll(losses.y, models.eta)).sum(1, dtype=float)
    loss = np.vstack([loss, loss.sum(axis=0)]).T
    scores = models.eta - (models.eta * losses.weights).mean(axis=0)
    scores = folds.inner_held_out(scores * models.coef[1:].any(axis=0))
    scores = np.vstack([scores, scores.sum(axis=0, keepdims=True) / (folds.count - 1)])
    scores = scores.transpose(2, 0, 1)

    better = loss < best_loss - _TIE * ranges.curvature  # ties go to the simpler model
    return _Trial(better, loss[better], scores[better], scores.sum(axis=0, dtype=float))
