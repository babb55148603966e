"""A model's numbers as tables, and CSV files that a spreadsheet opens without running anything."""

import os
import re

import numpy as np
import pandas as pd

from ..analysis.fitting.model import Model
from ..atomic import atomic_path
from ..wording import printable

# A spreadsheet set to semicolons starts a new cell after each of them.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@])')
_SIGNED_NUMBER = re.compile(r"[-+][0-9]+(\.[0-9]+)?")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table atomically. Text that would be taken for a formula gets an apostrophe."""
    words = [name for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)]
    safe = table.copy()
    for name in words:
        safe[name] = table[name].map({value: _as_text(value) for value in table[name].unique()})
    with atomic_path(path) as draft:
        safe.rename(columns=_as_text).to_csv(draft, index=False, lineterminator="\n")


def _as_text(value: object) -> object:
    if not isinstance(value, str) or _SIGNED_NUMBER.fullmatch(value):
        return value
    return _FORMULA.sub(r"\1'", printable(value))


def coefficient_table(model: Model) -> pd.DataFrame:
    """Return the chosen iterate with one row per electrode and sample."""
    return pd.DataFrame(
        {
            "channel": np.repeat(model.ch_names, len(model.times)),
            model.axis.column: np.tile(model.times, len(model.ch_names)),
            "coefficient": model.coef.ravel(),
            "weight": model.weights().ravel(),
            "pattern": model.pattern().ravel(),
        }
    )


def selection_table(model: Model) -> pd.DataFrame:
    """Return which electrodes the chosen iterate uses, and how much."""
    return pd.DataFrame(
        {
            "channel": model.ch_names,
            "in_use": model.active(),
            "weight_norm": np.linalg.norm(model.weights(), axis=1),
            **dict(zip("xyz", model.positions.T, strict=True)),
        }
    )


def tuning_table(model: Model) -> pd.DataFrame:
    """Return the tuning curve with one row per iterate."""
    path, iterates = model.path, np.arange(1, len(model.path) + 1)
    table = pd.DataFrame(
        {
            "iterate": iterates,
            "tuning_loss": path.cv_loss,
            "tuning_loss_se": path.cv_se,
            "electrodes_in_use": [path.active(int(k)).sum() for k in iterates],
            "best": iterates == path.best,
            "exported": iterates == model.iterate,
        }
    )
    return table if path.lambda_agg is None else table.assign(lambda_agg=path.lambda_agg)
