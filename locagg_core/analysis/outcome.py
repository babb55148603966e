"""What is predicted: a contrast of two groups, or a number."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError, check_type
from ..study.cohort import Cohort, Note
from ..wording import quoted
from .adjustment import numeric_columns
from .columns import (
    column_of,
    far_out,
    is_numeric,
    labels_of,
    levels_of,
    mostly_numbers,
    numbers_of,
    table_of,
    words_in,
)
from .settings import Settings

_CONTROL = re.compile(
    r"\b(controls?|ctrls?|ctl|ctr|con|cn|hcs?|hv|nc|td|nt|healthy|normal|neurotypical|typical"
    r"|comparison|placebo|sham|unaffected|kontrollen?|gesund|contr[oô]les?|controll[oi]"
    r"|t[ée]moins?)\b"
)
_NEGATION = re.compile(r"\b(negative|neg|absent|false|not?|non\w*)\b|^(c|n|0)$")
_FEW_VALUES = 4  # a numeric column with no more distinct values may well be a code for groups


@dataclass(frozen=True)
class Outcome:
    """The column ``target``, and for groups the one coded 1 and the one coded 0."""

    target: str
    family: Literal["binomial", "gaussian", "poisson"]
    positive: str | None = None
    negative: str | None = None

    @property
    def is_groups(self) -> bool:
        """Whether two groups are told apart."""
        return self.family == "binomial"

    @property
    def metric(self) -> str:
        """The score that verdicts and comparisons go by."""
        return "auc" if self.is_groups else "r2"

    @property
    def title(self) -> str:
        """Such as "patient vs control", or "age"."""
        return f"{self.positive} vs {self.negative}" if self.is_groups else self.target

    @property
    def high(self) -> str:
        """What a high score points to, such as "patient" or "higher age"."""
        return str(self.positive) if self.is_groups else f"higher {self.target}"

    @property
    def low(self) -> str:
        """What a low score points to."""
        return str(self.negative) if self.is_groups else f"lower {self.target}"

    @property
    def sign_meaning(self) -> str:
        """The legend of a map."""
        return f"Positive: a higher signal points to {self.high}. Negative: to {self.low}."

    @property
    def score_unit(self) -> str:
        """The scale on which electrodes add to a prediction."""
        units = {"binomial": "log-odds", "gaussian": self.target, "poisson": f"log {self.target}"}
        return units[self.family]

    def encode(self, column: pd.Series) -> Floats:
        """Return the outcome as numbers, with NaN for the missing and for other groups."""
        if not self.is_groups:
            return numbers_of(column)
        labels = list(labels_of(column))
        codes = {_find(self.negative, labels): 0.0, _find(self.positive, labels): 1.0}
        return np.array([codes.get(label, np.nan) for label in labels])

    def decode(self, expected: Floats) -> list[str | None] | Floats:
        """Return the likelier group for each probability; numbers stay as they are."""
        if not self.is_groups:
            return expected
        return [
            None if np.isnan(p) else (self.negative, self.positive)[int(p > 0.5)] for p in expected
        ]


def candidate_targets(participants: pd.DataFrame) -> list[str]:
    """Return the columns that could be predicted, the likeliest first."""

    def usable(name: str) -> bool:
        column = participants[name]
        if re.search(r"(^|[\W_])id$|^(subject|participant)s?$", name, re.IGNORECASE):
            return False
        return is_numeric(column) or 2 <= len(levels_of(column)) <= max(2, column.count() // 2)

    def rank(name: str) -> tuple[bool, bool]:
        named = re.search("group|diagnos|dx|class|outcome|status|label", name, re.IGNORECASE)
        return not named, not any(map(_like_control, groups_of(participants, name)))

    return sorted(filter(usable, map(str, participants.columns)), key=rank)


def groups_of(participants: pd.DataFrame, column: str) -> list[str]:
    """Return the groups of a column, or nothing if it holds numbers."""
    values = column_of(participants, column)
    return [] if is_numeric(values) else levels_of(values)


def default_positive(groups: list[str]) -> str:
    """Return the group that is not named like a control; failing that, the last one."""
    return min(reversed(groups), key=_like_control)


def define_outcome(participants: pd.DataFrame, settings: Settings) -> tuple[Outcome, list[Note]]:
    """Settle what the settings leave open about the outcome, and say what was assumed."""
    target = settings.target
    column = column_of(participants, target)
    levels = levels_of(column)
    if len(levels) < 2:
        found = f"only {quoted(levels)}" if levels else "no values"
        raise InputError(
            f'"{target}" has {found}, so there is nothing to predict. Choose another column.'
        )
    named = settings.positive is not None or settings.negative is not None
    if settings.family in ("gaussian", "poisson") and named:
        raise InputError(f"The {settings.family} family has no groups. Name none, or use binomial.")
    numeric = mostly_numbers(column) and not named
    family = settings.family or ("gaussian" if numeric else "binomial")
    if family == "binomial":
        return _contrast(levels, settings)
    _check_numbers(column, target, family)
    notes = []
    if len(levels) <= _FEW_VALUES and settings.family is None:
        text = (
            f'"{target}" is taken as a number, though it has only the values {quoted(levels)}. '
            "If these stand for groups, name the positive and the negative one."
        )
        notes.append(Note("warning", text))
    return Outcome(target, family), notes


def select_outcome(
    cohort: Cohort, settings: Settings
) -> tuple[Cohort, Floats, Outcome, tuple[Note, ...]]:
    """Return the people who can be analysed, their outcome as numbers, its meaning, and notes."""
    table = table_of(cohort)
    check_type("settings", settings, Settings, 'Settings(target="COLUMN")')
    outcome, notes = define_outcome(table, settings)
    y = outcome.encode(table[settings.target])
    needed = [settings.target, *settings.regress_out, *filter(None, [settings.fold_by])]
    if settings.target in needed[1:]:
        raise InputError(
            f'"{settings.target}" is the outcome, so it can neither be regressed out nor '
            "define the folds. Choose another column for that."
        )
    reasons = {f'no value for "{n}"': labels_of(column_of(table, n)) == "" for n in needed}
    reasons[f"neither {outcome.positive} nor {outcome.negative}"] = np.isnan(y)
    subjects, keep = np.array(cohort.subjects, dtype=object), np.ones(len(y), dtype=bool)
    for reason, applies in reasons.items():
        left_out = keep & np.asarray(applies)
        if left_out.any():
            text = f"{left_out.sum()} of {len(y)} participants are left out: {reason}."
            notes.append(Note("warning", text, tuple(subjects[left_out])))
        keep &= ~left_out
    if len(np.unique(y[keep])) < 2:
        raise InputError(
            f'"{settings.target}" does not vary among those who have a value for each of '
            f"{quoted(needed)}. Fill in the table, or use fewer columns."
        )
    quantities = numeric_columns(table[keep], settings.regress_out)
    for name, numeric in {settings.target: not outcome.is_groups, **quantities}.items():
        if numeric:
            notes += _number_notes(table[name][keep], subjects[keep], name in quantities)
    chosen = cohort if keep.all() else cohort.select(list(subjects[keep]))
    return chosen, y[keep], outcome, tuple(notes)


def _number_notes(column: pd.Series, subjects: NDArray[Any], regressed: bool) -> Iterator[Note]:
    """Point out numbers that may be codes."""
    numbers = numbers_of(column)
    if len(far := far_out(numbers[np.isfinite(numbers)])):
        text = (
            f'"{column.name}" has values far from the rest, which sway the result. '
            "If they stand for a missing value, as 999 may, empty those cells."
        )
        yield Note("warning", text, tuple(subjects[np.isin(numbers, far)]))
    if regressed and len(levels := levels_of(column)) <= _FEW_VALUES:
        text = (
            f'"{column.name}" is regressed out as a number, though it has only the values '
            f"{quoted(levels)}. If these stand for categories, write them as words."
        )
        yield Note("warning", text)


def _contrast(groups: list[str], settings: Settings) -> tuple[Outcome, list[Note]]:
    target, notes = settings.target, []
    positive, negative = (
        None if name is None else _find(name, groups)
        for name in (settings.positive, settings.negative)
    )
    for name in (positive, negative):
        if name is not None and name not in groups:
            raise InputError(f'"{target}" has no group "{name}". Choose from {quoted(groups)}.')
    if len(groups) > 2 and None in (positive, negative):
        raise InputError(
            f'"{target}" has {len(groups)} groups ({quoted(groups)}). '
            "Choose two to contrast: the positive and the negative one."
        )
    if positive is None:
        positive = default_positive([group for group in groups if group != negative])
        if negative is None and len(set(map(_like_control, groups))) == 1:
            text = f'"{positive}" is taken as the positive group. Name the other to swap them.'
            notes.append(Note("info", text))
    if negative is None:
        negative = next(group for group in groups if group != positive)
    if positive == negative:
        raise InputError(f'"{positive}" is both the positive and the negative group. Choose two.')
    return Outcome(target, "binomial", positive, negative), notes


def _check_numbers(column: pd.Series, target: str, family: str) -> None:
    if words := words_in(column):
        raise InputError(
            f'"{target}" should hold numbers, but also has {quoted(words)}. '
            "Correct those cells, or empty them to leave those people out."
        )
    numbers = numbers_of(column)
    if family == "poisson" and np.any((numbers < 0) | (numbers % 1 > 0)):
        raise InputError(
            f'The Poisson family is for counts, but "{target}" has negative or fractional values. '
            "Use the Gaussian family."
        )


def _like_control(group: str) -> int:
    """Return 2 for a name like "control", 1 for one like "no" or "non-responder", else 0."""
    name = group.casefold().replace("_", " ")
    return 2 if _CONTROL.search(name) else int(bool(_NEGATION.search(name)))


def _find(name: str | None, groups: list[str]) -> str:
    """Return ``name`` as ``groups`` spell it."""
    name = str(name).strip()
    alike = {group for group in groups if group.casefold() == name.casefold()}
    return alike.pop() if len(alike) == 1 else name
