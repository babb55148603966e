"""What in the study itself can make held-out scores mislead."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Ints
from ...data.cohort import Cohort
from ...study.assembly.identity import LIKENESS
from ...study.assembly.likeness import look_alikes
from ...study.assembly.quality import duplicates
from ...wording import listing
from ..columns import labels_of, levels_of, words_of
from ..fitting.dataset import Dataset

_KIN = {
    *("family", "fam", "household", "twin", "pair", "sibship", "pedigree", "kindred"),
    *("person", "subject", "participant", "patient"),  # one person under several ids
}
_SETS_SHOWN = 3
_CODE = {"id", "no", "nr", "number", "code"}


def study_cautions(dataset: Dataset, cohort: Cohort, fold: Ints) -> Iterator[str]:
    """Yield a sentence for each; ``fold`` has shape (n_repeats, n_subjects)."""
    yield from (note.text for note in duplicates(cohort))
    yield from _look_alikes(cohort, fold)
    yield from _split_relatives(dataset, fold)


def _look_alikes(cohort: Cohort, fold: Ints) -> Iterator[str]:
    advice = 'Say who is who in a column "person" of the participants table.'
    split = [rows for rows in look_alikes(cohort) if np.ptp(fold[:, rows], axis=1).any()]
    if split:
        sets = (" and ".join(cohort.subjects[row] for row in rows) for rows in split)
        yield (
            f"Some {LIKENESS} were in different folds: {listing(sets, _SETS_SHOWN)}. If one person "
            f"stands under several ids, the model may only recognise them. {advice}"
        )
    elif any(note.fields.get("sign") == LIKENESS for note in cohort.notes):
        yield (
            f"Some people seem to stand under several ids, to judge by {LIKENESS}. Those were kept "
            f"in one fold, but any that were missed flatter the scores. {advice}"
        )


def _split_relatives(dataset: Dataset, fold: Ints) -> Iterator[str]:
    for name, column in dataset.table.items():
        words = words_of(name) - _CODE
        if not words or not words <= _KIN:
            continue
        levels = levels_of(column)
        if len(levels) <= 2:  # a yes and a no, or the groups, rather than the names of families
            continue
        labels = labels_of(column).to_numpy()
        split = any(np.ptp(fold[:, labels == level], axis=1).any() for level in levels)
        if split and name != dataset.outcome.target:
            yield (
                f'People with the same "{name}" were in different folds. If they are related, the '
                "model may only recognise their relatives: split the folds by that column to check."
            )
