"""Conditions, tasks, sessions or runs that the same people went through.

There is a row for each person and level, and the model still predicts each row from that
recording alone. Only the scoring puts a person's rows side by side.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats
from ...data.notes import Note
from .group_scores import GroupScorer
from .scores import Estimate
from .scoring import ratio
from .two_groups import TwoGroups

PAIRS = "pairs_correct"


class PairScorer(GroupScorer):
    """Scores how a person's two recordings are ordered, and how each is classified by itself.

    The AUC is that of single recordings, so it never compares two of the same person. Every fold
    trains on equal shares of both levels, so predictions of different folds can be compared.
    """

    def main_score(self, predicted: Floats, counts: Floats) -> Floats:
        """Return the share of people whose positive recording has the higher probability."""
        positive, negative = np.nonzero(self._same_person & (self.y[:, None] > self.y))
        order = np.sign(predicted[:, positive] - predicted[:, negative])
        right = (1 + order.mean(axis=0)) / 2  # a tie counts half
        return ratio(counts[:, positive] @ right, counts[:, positive].sum(axis=1))

    def all_scores(self, predicted: Floats, counts: Floats) -> dict[str, Floats]:
        """Return the share of pairs in the right order, and the scores of single recordings."""
        single = super().all_scores(predicted, counts)
        return {PAIRS: single["auc"], **single, "auc": self._auc(predicted, counts)}

    def fold_notes(self) -> Iterator[Note]:
        """Yield nothing, as every fold holds both levels."""
        yield from ()

    @cached_property
    def _same_person(self) -> Bools:
        assert self.people is not None
        return np.asarray(self.people[:, None] == self.people)

    def _auc(self, predicted: Floats, counts: Floats) -> Floats:
        positive = self.y == 1
        strangers = ~self._same_person[np.ix_(positive, ~positive)]
        won = np.zeros(strangers.shape)
        for score in predicted:
            won += (1 + np.sign(score[positive, None] - score[~positive])) / 2 / len(predicted)
        positives, negatives = counts[:, positive], counts[:, ~positive]
        n_won = (positives @ (won * strangers) * negatives).sum(axis=1)
        return ratio(n_won, (positives @ strangers * negatives).sum(axis=1))

    def _roc_parts(self, predicted: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Set each positive recording against the negative ones of everyone else."""
        for score in predicted:
            for row in np.flatnonzero(self.y == 1):
                compared = (self.y == 0) & ~self._same_person[row]
                if compared.any():
                    compared[row] = True
                    yield self.y[compared], score[compared]


@dataclass(frozen=True)
class TwoConditions(TwoGroups):
    """Each person's recording of ``positive``, coded 1, against that of ``negative``, coded 0."""

    is_within = True
    scorer = PairScorer
    metric = PAIRS
    base_rate_label = "Guessing"
    relation_tests = "a test that shuffles the values within each person"

    def people_needed(self, part: int) -> str:
        return f"{part} people"

    @property
    def full_title(self) -> str:
        return f"{self.title} within people"

    def score_sentences(self, estimates: Mapping[str, Estimate]) -> list[str]:
        pairs, error = estimates[PAIRS], estimates["error"]
        right = Estimate(1 - error.value, 1 - error.high, 1 - error.low)
        return [
            "Given both recordings of a held-out person, the model put them in the right order in "
            f"{pairs.in_full(PAIRS)}; chance is 50%.",
            "Given a single recording, with nothing else of that person, it was right in "
            f"{right.in_full('error')}; chance is 50%.",
        ]

    @property
    def decision_rule(self) -> str:
        return (
            "Each recording was predicted by itself, and a participant’s recordings were held out "
            f"together. A pair was in the right order when the recording of {self.high} had the "
            "higher probability; a tie counted half. All other scores are of single recordings, "
            "and the AUC compares those of different participants only."
        )

    def limitation(self, y: Floats) -> str:
        return (
            "The share of pairs in the right order holds only where both recordings of a person "
            "are at hand. Anything else that differs between them, such as their order or their "
            "number of trials, can be what the model tells apart."
        )

    def head_count(self, y: Floats) -> str:
        return f'{self.n_people(len(y))} people with both "{self.high}" and "{self.low}"'

    def describe(self, y: Floats) -> str:
        n = self.n_people(len(y))
        return f"{self.high} (the positive one) and {self.low}, in each of {n} participants"
