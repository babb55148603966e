"""What else goes with the outcome, and how well it predicts the outcome without the EEG."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ..columns import is_site, labels_of, levels_of, numbers_of, numeric_columns, words_in, words_of
from ..fitting.adjustment import design_matrix, learn_covariates
from ..fitting.dataset import Dataset
from ..fitting.folds import Splits
from ..outcomes.base import Outcome
from .baselines import fit_rival

TOGETHER = "all together"
_SHUFFLES = 9999
_USUAL = {"age", "sex", "gender", "trial", "trials", "ntrial", "ntrials", "nave"}


def confound_columns(dataset: Dataset) -> dict[str, bool]:
    """Return the columns to check, each with whether it is a quantity."""
    settings, table = dataset.settings, dataset.table
    usual = [name for name in table if _USUAL & words_of(name) or is_site(str(name))]
    columns = numeric_columns(table, [*usual, *settings.confounds, *settings.regress_out])
    return {
        name: numeric
        for name, numeric in columns.items()
        if name != settings.target and can_confound(table[name], dataset.people)
    }


def can_confound(column: pd.Series, people: Ints | None) -> bool:
    """Tell whether a column varies as the outcome does: age cannot explain a person's change."""
    if people is None:
        return len(levels_of(column)) > 1
    return any(len(levels_of(own)) > 1 for _, own in column.groupby(people))


def confound_models(columns: dict[str, bool]) -> dict[str, dict[str, bool]]:
    """Return the columns of each model: one at a time, and then all together."""
    models = {name: {name: numeric} for name, numeric in columns.items()}
    return {**models, TOGETHER: columns} if len(columns) > 1 else models


def predict_from(
    columns: dict[str, bool], train: Dataset, new: pd.DataFrame, splits: Splits
) -> Floats:
    """Predict the new people's outcome from these columns alone, by ridge regression."""
    covariates = learn_covariates(train.table, columns)
    design = design_matrix(covariates, train.table)
    scale = np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), np.inf)
    unseen = design_matrix(covariates, new) / scale
    return fit_rival(
        "ridge", design / scale, train.y, unseen, train.outcome.family, splits
    ).expected


def relation(
    column: pd.Series, numeric: bool, y: Floats, outcome: Outcome, people: Ints | None = None
) -> tuple[str, float | None]:
    """Describe how a column goes with the outcome, with the p-value of a standard test."""
    labels = labels_of(column).to_numpy()
    known = np.isfinite(numbers_of(column)) if numeric else labels != ""
    labels, y = labels[known], y[known]
    missing = "" if known.all() else f" ({(~known).sum()} without a value)"
    if np.ptp(y) == 0:
        return f"known for only one value of {outcome.target}{missing}", None
    if numeric:
        text, p_value = outcome.relation_to_numbers(numbers_of(column)[known], y)
    else:
        coded = "" if words_in(column) else f"{column.name} "  # "in sex 1" rather than "in 1"
        outcomes = {f"{coded}{level}": y[labels == level] for level in levels_of(column)}
        text, p_value = outcome.relation_to_categories(outcomes)
    if people is not None:
        values = numbers_of(column)[known] if numeric else labels
        p_value = _p_within(values, y, people[known], numeric)
    return text + missing, float(p_value) if np.isfinite(p_value) else None


def _p_within(values: NDArray[Any], y: Floats, people: Ints, numeric: bool) -> float:
    """Test whether a column goes with the level, by shuffling its values within each person.

    Numbers count by their rank within the person, as in Friedman's test and the sign test.
    """
    column = pd.Series(values)
    scores = column.groupby(people).rank().to_frame() if numeric else pd.get_dummies(column)
    scores = scores.astype(float)
    deviations = (scores - scores.groupby(people).transform("mean")).to_numpy()

    rng = np.random.default_rng(0)
    levels = np.tile(y, (1 + _SHUFFLES, 1))  # the first row stays as it is
    for person in np.unique(people):
        levels[1:, people == person] = rng.permuted(levels[1:, people == person], axis=1)
    spread = np.zeros(len(levels))
    for level in np.unique(y):
        spread += (((levels == level) @ deviations) ** 2).sum(axis=1)
    return float(np.mean(spread >= spread[0] - 1e-9))
