"""A prediction task: the people who can be analysed, and all that is settled before any fit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError
from ..study.cohort import Cohort, Note
from ..wording import quoted
from .adjustment import Adjustment, learn_covariates, numeric_columns
from .columns import labels_of, table_of, words_in
from .folds import Splits, inner_splits, smallest_part
from .outcome import Outcome, select_outcome
from .settings import Settings
from .spatial import SpatialFilter, candidate_filters

FEWEST = 3  # people in each group, or half of all people, that a model is fitted to


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """The data ``X``, outcomes ``y``, ``table`` and ``clusters`` of some people, row by row.

    ``regress_out`` tells for each such column whether it is a quantity.
    """

    X: Floats
    y: Floats
    table: pd.DataFrame
    clusters: Ints | None
    ch_names: list[str]
    positions: Floats
    outcome: Outcome
    settings: Settings
    filters: tuple[SpatialFilter, ...]
    regress_out: dict[str, bool]

    def subset(self, rows: Ints) -> Self:
        """Return the task of these people alone."""
        clusters = None if self.clusters is None else self.clusters[rows]
        table = self.table.iloc[rows]
        return replace(self, X=self.X[rows], y=self.y[rows], table=table, clusters=clusters)

    def splits(self, seed: int) -> Splits:
        """Return the splits that tune a model on these people."""
        return inner_splits(self.y, self.outcome.is_groups, self.clusters, seed)

    def learn_adjustment(self) -> Adjustment | None:
        """Return the effect of the confounds on these people's data, if it is to be removed."""
        if not self.regress_out:
            return None
        return Adjustment.learn(self.X, self.table, learn_covariates(self.table, self.regress_out))

    def adjusted(self, adjustment: Adjustment | None) -> Floats:
        """Return the data without the confounds' effect."""
        return self.X if adjustment is None else adjustment.apply(self.X, self.table)


def make_task(cohort: Cohort, settings: Settings) -> tuple[Task, Cohort, tuple[Note, ...]]:
    """Check the settings against a cohort; return the task, its people, and what was assumed."""
    cohort, y, outcome, notes = select_outcome(cohort, settings)
    broken = [
        name for name, x in zip(cohort.subjects, cohort.X, strict=True) if not np.isfinite(x).all()
    ]
    if broken:
        raise InputError(
            f"The data of {quoted(broken)} have missing or infinite values. Leave them out."
        )
    if smallest_part(y, outcome.is_groups) < FEWEST:
        raise InputError(
            f"There are {head_count(y, outcome)}, too few to tune a model. It takes at least "
            + (f"{FEWEST} in each group." if outcome.is_groups else f"{2 * FEWEST}.")
        )
    table = table_of(cohort)
    regress_out = numeric_columns(table, settings.regress_out)
    for name, numeric in regress_out.items():
        if not numeric:
            _check_levels(name, table[name])
        elif words := words_in(table[name]):
            raise InputError(
                f'"{name}" has {quoted(words)} among its numbers. Correct or empty those cells.'
            )
    clusters = None
    if settings.fold_by is not None:
        clusters = np.unique(labels_of(table[settings.fold_by]), return_inverse=True)[1]
        if not clusters.any():
            raise InputError(
                f'Everyone has the same "{settings.fold_by}", so it cannot define folds. '
                "Choose another column, or none."
            )
    task = Task(
        X=np.asarray(cohort.X, dtype=float),
        y=y,
        table=table,
        clusters=clusters,
        ch_names=cohort.ch_names,
        positions=cohort.positions,
        outcome=outcome,
        settings=settings,
        filters=candidate_filters(cohort, settings.spatial_filter),
        regress_out=regress_out,
    )
    return task, cohort, notes


def head_count(y: Floats, outcome: Outcome) -> str:
    """Say how many people there are, such as '9 "patient" and 2 "control" participants'."""
    if not outcome.is_groups:
        return f"{len(y)} participants"
    positive, negative = int(y.sum()), int((1 - y).sum())
    return f'{positive} "{outcome.positive}" and {negative} "{outcome.negative}" participants'


def _check_levels(name: str, column: pd.Series) -> None:
    """Refuse a category so small that its effect, which a model stores, is someone's signal."""
    counts = labels_of(column).value_counts()
    if rare := sorted(counts.index[counts < FEWEST]):
        raise InputError(
            f'"{name}" cannot be regressed out: fewer than {FEWEST} people have the value '
            f"{quoted(rare)}. Merge small categories, or leave those people out."
        )
