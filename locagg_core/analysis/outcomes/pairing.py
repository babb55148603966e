"""Which rows are one person's, where the outcome varies within people."""

import numpy as np
import pandas as pd

from ...arrays import Bools, Ints
from ...data.cohort import Cohort
from ...data.source import WITHIN
from ...errors import InputError
from ...messages import Option
from ...wording import quoted
from ..columns import labels_of, mostly_numbers
from ..settings import Settings


def is_within(cohort: Cohort, settings: Settings) -> bool:
    """Tell whether the target names levels that the same people went through.

    A study says so when it is read with ``within``. A table says so if it gives everyone one row
    of each level.
    """
    target = settings.target
    if cohort.within and target != WITHIN:
        raise InputError(
            f"The study was read to compare {quoted(cohort.within)} within people",
            Option("within"),
            f', so its outcome is "{WITHIN}". To predict "{target}", read one of them alone.',
            code="within_and_target",
        )
    if cohort.within:
        return True
    if cohort.person_ids is None or target not in cohort.participants:
        return False
    column = cohort.participants[target]
    if mostly_numbers(column) or settings.family not in (None, "binomial"):
        return False
    counts = pd.crosstab(np.array(cohort.person_ids), labels_of(column).to_numpy())
    return counts.shape[1] > 1 and "" not in counts and bool((counts.to_numpy() == 1).all())


def people_of(cohort: Cohort) -> Ints:
    """Return a number for each row, the same for the rows that are compared with each other."""
    ids = cohort.participant_ids if cohort.within else cohort.person_ids or cohort.subjects
    return np.asarray(np.unique(ids, return_inverse=True)[1])


def incomplete(people: Ints, keep: Bools, rows_per_person: int) -> Bools:
    """Return the rows of those who keep fewer rows than there are levels."""
    return np.asarray(np.bincount(people, weights=keep)[people] < rows_per_person)
