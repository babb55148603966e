"""What in the study itself can make held-out scores mislead."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..study.cohort import Cohort
from ..study.quality import duplicates
from ..wording import listing
from .columns import labels_of, levels_of, words_of
from .task import Task

_KIN = {
    *("family", "fam", "household", "twin", "pair", "sibship", "pedigree", "kindred"),
    *("person", "subject", "participant", "patient"),  # one person under several ids
}
_CODE = {"id", "no", "nr", "number", "code"}
_WILD_ERROR = 10  # times the median person's


def study_cautions(task: Task, cohort: Cohort, fold: Ints, held_out: Floats) -> Iterator[str]:
    """Yield a sentence for each; ``fold`` and ``held_out`` are (n_repeats, n_subjects)."""
    yield from (note.text for note in duplicates(cohort))
    yield from _split_relatives(task, fold)
    if not task.outcome.is_groups:
        yield from _wild_errors(cohort.subjects, ((held_out - task.y) ** 2).mean(axis=0))


def _split_relatives(task: Task, fold: Ints) -> Iterator[str]:
    for name, column in task.table.items():
        words = words_of(name) - _CODE
        # Two values are a yes and a no, or the groups, rather than the names of families.
        if not words or not words <= _KIN or len(levels := levels_of(column)) <= 2:
            continue
        labels = labels_of(column).to_numpy()
        split = any(np.ptp(fold[:, labels == level], axis=1).any() for level in levels)
        if split and name != task.outcome.target:
            yield (
                f'People with the same "{name}" were in different folds. If they are related, the '
                "model may only recognise their relatives: split the folds by that column to check."
            )


def _wild_errors(subjects: list[str], squared: Floats) -> Iterator[str]:
    wild = squared > _WILD_ERROR**2 * np.median(squared)
    if wild.sum() <= max(1, len(wild) / 10) and squared[wild].sum() > squared.sum() / 2:
        yield (
            f"{squared[wild].sum() / squared.sum():.0%} of the squared error, and so most of R², "
            f"is down to {listing(np.array(subjects)[wild])}. Check their outcome and recording."
        )
