"""Removing the linear effect of confounds from the EEG."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats
from ..columns import column_of, labels_of, levels_of, numbers_of


@dataclass(frozen=True, eq=False)
class Covariate:
    """A column as regressors: itself if it is a number, else one indicator for each of ``levels``.

    ``mean`` holds the mean of each regressor among the training people.
    """

    name: str
    levels: tuple[str, ...]
    mean: Floats

    @classmethod
    def learn(cls, name: str, column: pd.Series, numeric: bool) -> "Covariate":
        """Describe the training people's column."""
        if numeric:
            numbers = numbers_of(column)
            mean = 0 if np.isnan(numbers).all() else np.nanmean(numbers)
            return cls(name, (), np.array([mean]))
        # Levels match in any case, so two spellings would count the same people twice.
        spellings = {level.casefold(): level for level in levels_of(column)}
        levels = tuple(spellings.values()) or ("",)
        indicators = _indicators(column, levels)
        return cls(name, levels, indicators.sum(axis=0) / indicators.sum())

    def known(self, column: pd.Series) -> Bools:
        """Tell who has a number, or one of the levels."""
        if self.levels:
            return np.asarray(_indicators(column, self.levels).any(axis=1))
        return np.asarray(np.isfinite(numbers_of(column)))

    def regressors(self, column: pd.Series) -> Floats:
        """Return centred regressors; a value that is not known counts as the average."""
        values = _indicators(column, self.levels) if self.levels else numbers_of(column)[:, None]
        return np.where(self.known(column)[:, None], values - self.mean, 0.0)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The effect of ``covariates`` on the EEG; ``coef`` is (n_regressors, n_channels, n_times)."""

    covariates: tuple[Covariate, ...]
    coef: Floats

    @classmethod
    def learn(cls, X: Floats, table: pd.DataFrame, covariates: Sequence[Covariate]) -> "Adjustment":
        """Regress the training people's data on their covariates."""
        design = design_matrix(covariates, table)
        scale = np.linalg.norm(design, axis=0).clip(1e-300)  # so that no unit looks like rank loss
        inverse = np.linalg.pinv(design / scale, rcond=1e-10) / scale[:, None]
        return cls(tuple(covariates), np.tensordot(inverse, X, axes=1))

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that a prediction needs."""
        return tuple(covariate.name for covariate in self.covariates)

    def apply(self, X: Floats, table: pd.DataFrame) -> Floats:
        """Return the data as they would be at the training people's average covariates."""
        return X - np.tensordot(design_matrix(self.covariates, table), self.coef, axes=1)


def learn_covariates(table: pd.DataFrame, numeric: dict[str, bool]) -> list[Covariate]:
    """Describe the columns that ``numeric`` names."""
    return [Covariate.learn(name, table[name], kind) for name, kind in numeric.items()]


def design_matrix(covariates: Sequence[Covariate], table: pd.DataFrame) -> Floats:
    """Return all regressors side by side, shape (n_subjects, n_regressors)."""
    return np.hstack([c.regressors(column_of(table, c.name)) for c in covariates])


def _indicators(column: pd.Series, levels: tuple[str, ...]) -> Floats:
    labels = [label.casefold() for label in labels_of(column)]
    return np.array([[label == level.casefold() for level in levels] for label in labels], float)
