"""Scores of held-out predictions, with intervals from resampling people.

Every score is a function of how often each person is counted: a row of ones gives the score
itself, and each row of a bootstrap gives one resample of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from ..arrays import Floats, Ints
from .evidence import Estimate

_RESAMPLES = 2000
_TAIL = 0.025


@dataclass(frozen=True, eq=False)
class Scorer:
    """Scores predictions of shape (n_repeats, n_subjects), made in ``fold``, against ``y``.

    Models of different folds start from different base rates, which run against those of their
    held-out people; ranking predictions across folds would therefore put a useless model below
    chance. So the AUC compares only people who were held out together. Where some fold holds a
    single group it has to compare everyone, by how far each lies above their fold's base rate.
    """

    y: Floats
    is_groups: bool
    fold: Ints
    clusters: Ints | None = None
    seed: int = 0

    @cached_property
    def base_rate(self) -> Floats:
        """The mean outcome of each person's training fold, shape (n_repeats, n_subjects)."""
        means = [[self.y[row != k].mean() for k in range(row.max() + 1)] for row in self.fold]
        return np.array([np.array(mean)[row] for mean, row in zip(means, self.fold, strict=True)])

    @cached_property
    def within_folds(self) -> bool:
        """Whether people are ranked only against those of their own fold."""
        mixed = (np.ptp(self.y[row == k]) > 0 for row in self.fold for k in np.unique(row))
        return not self.fold.any() or all(mixed)

    def ranking(self, predicted: Floats) -> tuple[Floats, Ints]:
        """Return what people are ranked by, and the blocks within which they are compared."""
        if self.within_folds:
            return predicted, self.fold
        return np.round(predicted - self.base_rate, 9), np.zeros_like(self.fold)

    def estimates(self, predicted: Floats) -> dict[str, Estimate]:
        """Return every score that is defined for these people."""
        resampled = [self._scores(predicted, counts) for counts, _ in self._resamples]
        found = {}
        for metric, (value,) in self._scores(predicted, np.ones((1, len(self.y)))).items():
            if np.isfinite(value):
                low, high = self._interval(value, [scores[metric] for scores in resampled])
                found[metric] = self._no_surer_than_counts(
                    metric, Estimate(float(value), low, high)
                )
        return found

    def lead(self, predicted: Floats, rival: Floats) -> Estimate:
        """Return the difference in AUC or R², with both scored on the same resamples."""
        score = self._auc if self.is_groups else self._r2
        (value,), *resampled = (
            score(predicted, counts) - score(rival, counts)
            for counts in [np.ones((1, len(self.y))), *(counts for counts, _ in self._resamples)]
        )
        return Estimate(float(value), *self._interval(value, resampled))

    @cached_property
    def _resamples(self) -> list[tuple[Floats, float]]:
        """Counts of shape (n_resamples, n_subjects), each with the tail to cut off."""
        rng, found = np.random.default_rng(self.seed), []
        # Few clusters can agree by luck, so people are resampled too and the wider end is kept.
        for units in [np.arange(len(self.y)), *([] if self.clusters is None else [self.clusters])]:
            n = int(units.max()) + 1
            counts = rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES)[:, units].astype(float)
            # Percentiles of few units are too narrow; this widens them as Student's t does.
            tail = stats.norm.cdf(np.sqrt(n / (n - 1)) * stats.t.ppf(_TAIL, n - 1)) if n > 1 else 0
            found.append((counts, float(tail)))
        return found

    def _interval(self, value: float, resampled: Sequence[Floats]) -> tuple[float, float]:
        ends = [value]
        for scores, (_, tail) in zip(resampled, self._resamples, strict=True):
            if np.isfinite(scores).any():
                ends.extend(np.quantile(scores[np.isfinite(scores)], [tail, 1 - tail]))
        return float(min(ends)), float(max(ends))

    def _no_surer_than_counts(self, metric: str, estimate: Estimate) -> Estimate:
        """Widen to the exact interval of n out of n: resampling finds no spread in a full score."""
        if not self.is_groups:
            return estimate
        positives, negatives = self.y.sum(), (1 - self.y).sum()
        sizes = {"error": len(self.y), "sensitivity": positives, "specificity": negatives}
        edge = float(_TAIL ** (1 / sizes.get(metric, min(positives, negatives))))
        low = min(estimate.low, edge) if estimate.value > 0.5 else estimate.low
        high = max(estimate.high, 1 - edge) if estimate.value < 0.5 else estimate.high
        return Estimate(estimate.value, low, high)

    def _scores(self, predicted: Floats, counts: Floats) -> dict[str, Floats]:
        y = self.y
        if not self.is_groups:
            mae = counts @ np.abs(predicted - y).mean(axis=0) / counts.sum(axis=1)
            return {"r2": self._r2(predicted, counts), "mae": mae}
        right = np.mean((predicted > 0.5) == y, axis=0)
        sensitivity = _ratio(counts @ (right * y), counts @ y)
        specificity = _ratio(counts @ (right * (1 - y)), counts @ (1 - y))
        return {
            "auc": self._auc(predicted, counts),
            "error": counts @ (1 - right) / counts.sum(axis=1),
            "balanced_accuracy": (sensitivity + specificity) / 2,
            "sensitivity": sensitivity,
            "specificity": specificity,
        }

    def _r2(self, predicted: Floats, counts: Floats) -> Floats:
        y = self.y - self.y.mean()
        total = counts @ y**2 - (counts @ y) ** 2 / counts.sum(axis=1)
        total[total <= 1e-10 * (counts @ y**2)] = 0
        return 1 - _ratio(counts @ ((predicted - self.y) ** 2).mean(axis=0), total)

    def _auc(self, predicted: Floats, counts: Floats) -> Floats:
        positive = self.y == 1
        pairs, won = np.zeros((2, positive.sum(), (~positive).sum()))
        for score, block in zip(*self.ranking(predicted), strict=True):
            together = block[positive, None] == block[~positive]
            pairs += together
            won += together * (1 + np.sign(score[positive, None] - score[~positive])) / 2
        first, second = counts[:, positive], counts[:, ~positive]
        return _ratio((first @ won * second).sum(axis=1), (first @ pairs * second).sum(axis=1))


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))
