"""What else goes with the outcome, and how well it predicts the outcome without the EEG."""

import numpy as np
import pandas as pd
from scipy import stats

from ..arrays import Floats
from ..wording import listing, true_minus
from .adjustment import design_matrix, is_site, learn_covariates, numeric_columns
from .baselines import fit_rival
from .columns import labels_of, levels_of, numbers_of, words_in, words_of
from .folds import Splits
from .outcome import Outcome
from .task import Task

TOGETHER = "all together"
_USUAL = {"age", "sex", "gender", "trial", "trials", "ntrial", "ntrials", "nave"}
_LEVELS_SHOWN = 6


def confound_columns(task: Task) -> dict[str, bool]:
    """Return the columns to check, each with whether it is a quantity."""
    settings, table = task.settings, task.table
    usual = [name for name in table if _USUAL & words_of(name) or is_site(str(name))]
    columns = numeric_columns(table, [*usual, *settings.confounds, *settings.regress_out])
    return {
        name: numeric
        for name, numeric in columns.items()
        if name != settings.target and len(levels_of(table[name])) > 1
    }


def confound_models(columns: dict[str, bool]) -> dict[str, dict[str, bool]]:
    """Return the columns of each model: one at a time, and then all together."""
    models = {name: {name: numeric} for name, numeric in columns.items()}
    return {**models, TOGETHER: columns} if len(columns) > 1 else models


def predict_from(
    columns: dict[str, bool], train: Task, new: pd.DataFrame, splits: Splits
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
    column: pd.Series, numeric: bool, y: Floats, outcome: Outcome
) -> tuple[str, float | None]:
    """Describe how a column goes with the outcome, with the p-value of a standard test."""
    labels = labels_of(column).to_numpy()
    known = np.isfinite(numbers_of(column)) if numeric else labels != ""
    labels, y = labels[known], y[known]
    missing = "" if known.all() else f" ({(~known).sum()} without a value)"
    if np.ptp(y) == 0:
        return f"known for only one value of {outcome.target}{missing}", None
    if numeric:
        text, p_value = _of_numbers(numbers_of(column)[known], y, outcome)
    else:
        coded = "" if words_in(column) else f"{column.name} "  # "in sex 1" rather than "in 1"
        outcomes = {f"{coded}{level}": y[labels == level] for level in levels_of(column)}
        text, p_value = _of_categories(outcomes, outcome)
    return text + missing, float(p_value) if np.isfinite(p_value) else None


def _of_numbers(values: Floats, y: Floats, outcome: Outcome) -> tuple[str, float]:
    if not outcome.is_groups:
        rho, p_value = stats.spearmanr(values, y)
        return true_minus(f"rank correlation {rho:z.2f}"), p_value
    positive, negative = values[y == 1], values[y == 0]
    text = (
        f"median {np.median(positive):.4g} in {outcome.positive}, "
        f"{np.median(negative):.4g} in {outcome.negative}"
    )
    return text, stats.mannwhitneyu(positive, negative).pvalue


def _of_categories(outcomes: dict[str, Floats], outcome: Outcome) -> tuple[str, float]:
    if outcome.is_groups:
        counts = np.array([[y.sum(), len(y) - y.sum()] for y in outcomes.values()], dtype=int)
        test = stats.fisher_exact if len(counts) == 2 else stats.chi2_contingency
        lead, p_value = f"{outcome.positive}: ", test(counts).pvalue
        parts = [f"{y.sum():.0f} of {len(y)} in {level}" for level, y in outcomes.items()]
    else:
        lead, p_value = f"median {outcome.target}: ", stats.kruskal(*outcomes.values()).pvalue
        parts = [f"{np.median(y):.4g} in {level}" for level, y in outcomes.items()]
    return lead + listing(parts, _LEVELS_SHOWN), p_value
