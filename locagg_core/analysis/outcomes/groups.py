"""Groups as a table has them, one value each or several pooled, for any number of groups."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arrays import Floats
from ...errors import InputError
from ...wording import quoted
from ..columns import labels_of, spelled_as

POOL = "+"
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}")


def values_named(name: str, levels: Sequence[str], target: str) -> tuple[str, ...]:
    """Return the values of a column that a name such as "control" or "AD+FTD" stands for."""
    values = _split(name, levels)
    if not values:
        raise InputError(f'"{target}" has no group "{name}". Choose from {quoted(levels)}.')
    return tuple(dict.fromkeys(values))


def _split(name: str, levels: Sequence[str]) -> list[str]:
    """Split at the plus signs that are no part of a value, as that of "HIV+" is."""
    if (whole := spelled_as(name, levels)) in levels:
        return [whole]
    for sign in reversed(list(re.finditer(re.escape(POOL), name))):
        first = spelled_as(name[: sign.start()], levels)
        if first in levels and (others := _split(name[sign.end() :], levels)):
            return [first, *others]
    return []


def group_numbers(column: pd.Series, groups: Sequence[Sequence[str]]) -> Floats:
    """Return which of ``groups``, each a list of values, everyone is in; NaN for none."""
    labels = list(labels_of(column))
    codes = {}
    for number, values in enumerate(groups):
        codes.update({spelled_as(value, labels): float(number) for value in values})
    return np.array([codes.get(label, np.nan) for label in labels])


def as_in_table(predicted: Sequence[str | None], groups: Sequence[str]) -> NDArray[Any]:
    """Return people's groups as an array, of numbers if the table codes them so."""
    if all(_WHOLE_NUMBER.fullmatch(group) for group in groups):
        return np.asarray(predicted).astype(int)
    return np.asarray(predicted)


def percent(probability: float) -> str:
    """Write a probability without rounding it to a certainty."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"
