"""How well three or more groups are told apart: the AUC of each pair, and who is taken for whom."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, combinations, islice

import numpy as np

from ...arrays import Floats
from ...data.notes import Note
from .group_scores import GroupScorer
from .scores import Estimate, GroupCurves, Pair
from .scoring import Scorer, ratio, widened


@dataclass(frozen=True, eq=False)
class _OneAgainstOne(GroupScorer):
    """Scores the people of two groups, whose models were trained on the other groups as well."""

    rates: Floats = field(kw_only=True)

    @cached_property
    def base_rate(self) -> Floats:
        return self.rates


class SeveralGroupsScorer(Scorer):
    """Scores probabilities of shape (n_repeats, n_subjects, n_groups); ``y`` numbers the groups.

    The AUC is Hand & Till's (2001), which scikit-learn calls "ovo": a pair's is the mean of the two
    that its groups' probabilities give. As with two groups, people are ranked within their folds.
    """

    def main_score(self, predicted: Floats, counts: Floats) -> Floats:
        """Return the mean AUC of the pairs of groups, or NaN if a group is absent."""
        if len(self._present) < predicted.shape[-1]:
            return np.full(len(counts), np.nan)
        aucs = [self._pair_auc(*pair, predicted, counts) for pair in self._pairs]
        return np.asarray(np.mean(aucs, axis=0))

    def all_scores(self, predicted: Floats, counts: Floats) -> dict[str, Floats]:
        """Return the AUC, and how often the most probable group is the wrong or the right one."""
        right = np.mean(predicted.argmax(axis=-1) == self.y, axis=0)
        member = self.y[:, None] == np.arange(predicted.shape[-1])
        recall = ratio(counts @ (right[:, None] * member), counts @ member)
        return {
            "auc": self.main_score(predicted, counts),
            "error": counts @ (1 - right) / counts.sum(axis=1),
            "balanced_accuracy": recall.mean(axis=1),
        }

    def estimates(self, predicted: Floats) -> dict[str, Estimate]:
        """Return every score, none of them surer than a count of these people can be."""
        smallest = int(np.unique(self.y, return_counts=True)[1].min())
        estimates = {}
        for metric, estimate in super().estimates(predicted).items():
            estimates[metric] = widened(estimate, len(self.y) if metric == "error" else smallest)
        return estimates

    def curves(self, predicted: Floats) -> GroupCurves | None:
        """Return the confusion matrix and the pairs' AUCs, if two groups or more are there."""
        if not self._pairs:
            return None
        groups = np.arange(predicted.shape[-1])
        called = np.mean(predicted.argmax(axis=-1)[..., None] == groups, axis=0)
        confusion = (self.y == groups[:, None]) @ called
        pairs = tuple(self._pair(first, second, predicted) for first, second in self._pairs)
        calibration = []
        for group in groups:
            alone = GroupScorer((self.y == group).astype(float), self.fold)
            curves = alone.curves(predicted[..., group])
            calibration.append(np.empty((0, 4)) if curves is None else curves.calibration)
        return GroupCurves(confusion, pairs, tuple(calibration))

    def fold_notes(self) -> Iterator[Note]:
        """Yield a warning if, for some pair, people of different folds had to be compared."""
        if self._leaves_one_out:
            return
        notes = (self._against(*pair).fold_notes() for pair in self._pairs)
        yield from islice(chain.from_iterable(notes), 1)

    @cached_property
    def base_rate(self) -> Floats:
        """The groups' shares of each person's training fold, (n_repeats, n_subjects, n_groups)."""
        member = self.y[:, None] == np.arange(self.y.max() + 1)
        rates = np.zeros((*self.fold.shape, member.shape[1]))
        if not self.fold.any():  # new people, who have no training fold
            return rates
        if self._leaves_one_out:  # and with them one person of each other group
            sizes = member.sum(axis=0) - 1
            return np.asarray(rates + sizes / sizes.sum())
        for rate, fold in zip(rates, self.fold, strict=True):
            for number in np.unique(fold):
                rate[fold == number] = member[fold != number].mean(axis=0)
        return rates

    @cached_property
    def _present(self) -> list[int]:
        return [int(group) for group in np.unique(self.y)]

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(self._present, 2))

    def _against(self, group: int, other: int) -> GroupScorer:
        rows = np.isin(self.y, [group, other])
        is_group = (self.y[rows] == group).astype(float)
        return _OneAgainstOne(is_group, self.fold[:, rows], rates=self.base_rate[:, rows, group])

    def _pair_auc(self, first: int, second: int, predicted: Floats, counts: Floats) -> Floats:
        rows = np.isin(self.y, [first, second])
        total = np.zeros(len(counts))
        for group, other in ((first, second), (second, first)):
            scorer = self._against(group, other)
            total += scorer.main_score(predicted[:, rows, group], counts[:, rows])
        return total / 2

    def _pair(self, first: int, second: int, predicted: Floats) -> Pair:
        auc = self._pair_auc(first, second, predicted, self._once_each)[0]
        resamples = [self._pair_auc(first, second, predicted, b.counts) for b in self._bootstraps]
        smaller = min(np.sum(self.y == first), np.sum(self.y == second))
        return Pair(first, second, widened(self._with_interval(auc, resamples), int(smaller)))
