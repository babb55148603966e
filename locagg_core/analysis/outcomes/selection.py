"""Who can be analysed: the people who have the outcome and every column that goes with it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arrays import Floats
from ...data.cohort import Cohort
from ...data.notes import Note
from ...errors import InputError, check_type
from ...wording import quoted
from ..columns import (
    FEW_VALUES,
    column_of,
    far_out,
    labels_of,
    levels_of,
    numbers_of,
    numeric_columns,
    table_of,
)
from ..settings import Settings
from .base import Outcome
from .define import define_outcome, define_within
from .number import Number
from .pairing import incomplete, is_within, people_of


def select_outcome(
    cohort: Cohort, settings: Settings
) -> tuple[Cohort, Floats, Outcome, tuple[Note, ...]]:
    """Return the people who can be analysed, their outcome as numbers, its meaning, and notes."""
    table = table_of(cohort)
    check_type("settings", settings, Settings, 'Settings(target="COLUMN")')
    if is_within(cohort, settings):
        outcome, notes = define_within(cohort, settings)
    else:
        outcome, notes = define_outcome(table, settings)
    y = outcome.encode(table[settings.target])
    needed = _needed_columns(settings)

    reasons = {}
    for name in needed:
        reasons[f'no value for "{name}"'] = labels_of(column_of(table, name)).to_numpy() == ""
    reasons["neither " + " nor ".join(outcome.groups or reversed(outcome.levels))] = np.isnan(y)
    subjects = np.array(cohort.subjects, dtype=object)
    if outcome.is_within:
        usable = ~np.any(list(reasons.values()), axis=0)
        lacking = incomplete(people_of(cohort), usable, outcome.rows_per_person)
        reasons["another recording of that person is missing"] = lacking
    rows = "recordings" if outcome.is_within else "participants"
    keep = np.ones(len(y), dtype=bool)
    for reason, applies in reasons.items():
        left_out = keep & applies
        if left_out.any():
            text = f"{left_out.sum()} of {len(y)} {rows} are left out: {reason}."
            notes.append(Note("warning", text, tuple(subjects[left_out]), code="left_out"))
        keep &= ~left_out
    if len(np.unique(y[keep])) < 2:
        raise InputError(
            f'"{settings.target}" does not vary among those who have a value for each of '
            f"{quoted(needed)}. Fill in the table, or use fewer columns."
        )

    table, subjects = table[keep], subjects[keep]
    if isinstance(outcome, Number):
        notes += _far_values(table[settings.target], subjects)
    for name, is_quantity in numeric_columns(table, settings.regress_out).items():
        if is_quantity:
            notes += _far_values(table[name], subjects)
            notes += _few_values(table[name])
    chosen = cohort if keep.all() else cohort.select(list(subjects))
    return chosen, y[keep], outcome, tuple(notes)


def _needed_columns(settings: Settings) -> list[str]:
    others = list(settings.regress_out)
    if settings.fold_by:
        others.append(settings.fold_by)
    if settings.target in others:
        raise InputError(
            f'"{settings.target}" is the outcome, so it can neither be regressed out nor '
            "define the folds. Choose another column for that."
        )
    return [settings.target, *others]


def _far_values(column: pd.Series, subjects: NDArray[np.object_]) -> Iterator[Note]:
    numbers = numbers_of(column)
    far = far_out(numbers[np.isfinite(numbers)])
    if len(far):
        text = (
            f'"{column.name}" has values far from the rest, which sway the result. '
            "If they stand for a missing value, as 999 may, empty those cells."
        )
        who = tuple(subjects[np.isin(numbers, far)])
        yield Note("warning", text, who, code="far_values", fields={"column": str(column.name)})


def _few_values(column: pd.Series) -> Iterator[Note]:
    levels = levels_of(column)
    if len(levels) <= FEW_VALUES:
        text = (
            f'"{column.name}" is regressed out as a number, though it has only the values '
            f"{quoted(levels)}. If these stand for categories, write them as words."
        )
        fields = {"column": str(column.name), "values": levels}
        yield Note("warning", text, code="few_values_as_number", fields=fields)
