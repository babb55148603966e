"""Combining the local models of an iterate, and scoring that on held-out subjects."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from .aggregate import Smoother
from .block import Block
from .calibration import calibrate
from .families import Family
from .folds import Folds
from .stacking import clearly_better, prune, stack
from .workers import Workers


@dataclass(frozen=True, eq=False)
class Combination:
    """The final fit's ``offset + slope * mean(votes * X b)``, and how the folds' fared.

    ``held_out`` and ``deviance`` have one out-of-fold value for each subject.
    """

    votes: Floats
    slope: float
    offset: float
    held_out: Floats
    deviance: Floats


class PlainAverage:
    """The paper's ensemble: the mean of the local predictions."""

    stacked = False

    def __init__(self, workers: Workers, family: Family, y: Floats, folds: Folds) -> None:
        self.workers, self.family, self.y, self.folds = workers, family, y, folds

    def combine(self, blur: float) -> Combination:
        """Combine the models that the workers hold now."""
        n_locations = self.workers.shape[1]
        means = np.sum(self.workers.map(Block.predictions), axis=0) / n_locations
        eta = self.family.link(self.folds.held_out(means))
        offset = float(self.family.link(np.asarray(means[-1].mean())))
        return Combination(np.ones(n_locations), 1, offset, eta, self.family.deviance(self.y, eta))


class Calibrated(PlainAverage):
    """A calibrated sum of the local scores, with equal votes unless stacking is clearly better."""

    def __init__(
        self, workers: Workers, family: Family, y: Floats, folds: Folds, flat: Bools
    ) -> None:
        super().__init__(workers, family, y, folds)
        self._equal = np.repeat(~flat[:, None], folds.count + 1, axis=1).astype(float)

    def consider_stacking(self, scores: Floats, smoother: Smoother) -> None:
        """Decide on the first iterate, given the out-of-fold scores that tuning left."""
        training = enumerate(self.folds.training)
        votes = np.column_stack([stack(scores[:, c, on], self.y[on]) for c, on in training])
        self._votes, self._smoother = prune(votes), smoother
        self.stacked = clearly_better(
            self._with(self._votes).deviance, self._with(self._equal).deviance
        )

    def combine(self, blur: float) -> Combination:
        """Combine the models that the workers hold now. Votes are smoothed as the models are."""
        if not self.stacked:
            return self._with(self._equal)
        return self._with(prune(self._smoother(self._votes, blur)) * self._equal)

    def _with(self, votes: Floats) -> Combination:
        scores = np.sum(self.workers.map(Block.vote, votes), axis=0)
        # Columns differ in their votes and shrinkage, so each is standardised before pooling.
        training = self.folds.training
        scores -= scores.mean(axis=1, where=training, keepdims=True)
        spread = scores.std(axis=1, where=training)
        unit = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        held_out = self.folds.held_out(scores * unit[:, None])
        fit = calibrate(self.family, self.y, held_out)
        slope = fit.slope * unit[-1] * len(votes)
        offset = fit.offset if slope else float(self.family.link(np.asarray(self.y.mean())))
        return Combination(votes[:, -1], slope, offset, held_out, fit.deviance)
