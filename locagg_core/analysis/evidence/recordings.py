"""Whether the outcome goes with how people were recorded, rather than with their brains."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints
from ...data.axis import Axis, mean_step
from ...data.cohort import Cohort
from ...data.recordings import COLUMNS
from ...messages import Message, Option
from ...study.cleaning.eyes import FRONTAL
from ...study.prepare.reference import AVERAGE
from ..columns import FEW_VALUES
from ..fitting.dataset import Dataset
from .confounds import can_confound, relation
from .findings import Concern, RecordingCheck
from .verdict import ALPHA

_UNSTATED = "none stated"
_SETTINGS = ("rate", "highpass", "lowpass")  # numbers, but mostly of a few values
_EYES = ("blinks", "eye_movements")
# The brain moves these measures a little as well, so the groups' means must differ by this much.
# Slowing or a flatter background changes the slope of a spectrum by up to about 3 dB an octave.
_LEAST_DIFFERENCE = {
    "roll_off": 4.0,
    "mains": 3.0,
    "muscle": 1.0,
    "blinks": 1.0,
    "eye_movements": 1.0,
    "bad_channels": 0.5,
    # Ordinary blinks touch a tenth of the seconds, and count as artefacts only in a small EEG.
    "artefact_share": 0.1,
    "rejected_share": 0.02,
}
# Unless some group's mean is above this, there is no filter and no hum.
_LEAST_LEVEL = {"roll_off": 10.0, "mains": 3.0}
_FILTER_REACH = 3  # times its edge, or a third of it: there even a first-order filter costs 0.5 dB
_MUSCLE_FROM, _MAINS_FROM = 20.0, 45.0  # Hz
_SHORT = 30.0  # s; the log spectrum of less is biased by its length
_AFTER_CLEANING = (
    "Cleaning can leave traces of the eyes, so check without the frontal channels",
    Option("drop_channels"),
    ".",
)


def recording_columns(cohort: Cohort) -> tuple[pd.DataFrame, dict[str, bool]]:
    """Return the facts and measures as they are tested, and whether each is a quantity."""
    table, numeric = pd.DataFrame(index=range(len(cohort.subjects))), {}
    if cohort.recordings is None:
        return table, {}
    for name, column in COLUMNS.items():
        if not column.remedy or name not in cohort.recordings:
            continue
        values = cohort.recordings[name].reset_index(drop=True)
        is_setting = name in _SETTINGS and values.nunique() <= FEW_VALUES
        numeric[name] = column.is_quantity and not is_setting
        if is_setting:
            values = values.map(lambda hz: _UNSTATED if pd.isna(hz) else f"{hz:g} Hz")
        elif name == "reference":  # whether the values show any other one depends on the brain
            values = values.where(values == AVERAGE, "another")
        elif not column.is_quantity:
            values = values.fillna("").replace("", _UNSTATED)
        table[name] = values
    return table, numeric


def check_recordings(dataset: Dataset, cohort: Cohort) -> list[RecordingCheck]:
    """Test each fact and measure that varies against the outcome, allowing for their number."""
    table, numeric = recording_columns(cohort)
    rows = _independent_rows(dataset, cohort)
    table, y = table.iloc[rows], dataset.y[rows]
    tested = {}
    for name in numeric:
        if can_confound(table[name], dataset.people):
            text, p_value = relation(table[name], numeric[name], y, dataset.outcome, dataset.people)
            if p_value is not None:
                tested[name] = text, p_value

    checks = []
    adjusted = holm(np.array([p_value for _, p_value in tested.values()]))
    for (name, (text, _)), p_value in zip(tested.items(), adjusted, strict=True):
        concern: Concern = "none"
        if p_value < ALPHA and _is_large(
            name, table[name], list(dataset.outcome.halves(y).values())
        ):
            concern = "direct" if _reaches_model(name, dataset, cohort) else "indirect"
        column = COLUMNS[name]
        unit = f" ({column.unit})" if numeric[name] and column.unit else ""
        remedy = _remedy(name, cohort) if concern == "direct" else ""
        checks.append(
            RecordingCheck(name, column.label, text + unit, float(p_value), concern, remedy)
        )
    return checks


def holm(p_values: Floats) -> Floats:
    """Adjust p-values by Holm's method, which bounds the chance of any false finding."""
    order = np.argsort(p_values)
    remaining = np.arange(len(p_values), 0, -1)
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(remaining * p_values[order]).clip(max=1)
    return adjusted


def cleared_line(checks: Sequence[RecordingCheck]) -> str:
    """Name the facts and measures that gave no concern, if there are any."""
    labels = [check.label for check in checks if check.concern == "none"]
    return f"Checked in the recordings, with no concern: {'; '.join(labels)}." if labels else ""


def _independent_rows(dataset: Dataset, cohort: Cohort) -> Ints:
    """Return the rows to test: someone's further recordings are no further evidence."""
    if cohort.person_ids is None or dataset.people is not None:
        return np.arange(len(dataset.y))
    cases = pd.DataFrame({"person": cohort.person_ids, "outcome": dataset.y})
    return np.flatnonzero(~cases.duplicated())


def _is_large(name: str, values: pd.Series, groups: Sequence[Ints]) -> bool:
    if name not in _LEAST_DIFFERENCE:
        return True
    means = pd.Series([values.iloc[rows].mean() for rows in groups])
    is_present = means.max() >= _LEAST_LEVEL.get(name, -np.inf)
    return bool(is_present and means.max() - means.min() >= _LEAST_DIFFERENCE[name])


def _reaches_model(name: str, dataset: Dataset, cohort: Cohort) -> bool:
    """Tell whether a difference is still in the data, or whether its remedy has been applied."""
    assert cohort.recordings is not None
    facts = cohort.recordings.reindex(columns=list(COLUMNS))
    low, high = _band(cohort)
    match name:
        case "lowpass":
            edges = facts.lowpass[~(facts.lowpass >= facts.rate / 2)]  # Nyquist stands for none
            return bool(high > edges.min() / _FILTER_REACH)
        case "rate":  # filters against aliasing begin at about half of Nyquist
            return bool(high > facts.rate.min() / 4)
        case "highpass":
            return bool(low < facts.highpass.max() * _FILTER_REACH)
        case "muscle":
            return high > _MUSCLE_FROM
        case "mains":
            return high > _MAINS_FROM and not cohort.recipe.clean
        case "reference" | "stated_reference":
            return any(each.name == "none" for each in dataset.filters)
        case "blinks" | "eye_movements":
            return bool((cohort.positions[:, 1] > FRONTAL).any())
        case "bad_channels" | "artefact_share" | "rejected_share":
            return not cohort.recipe.clean
        case "seconds":
            return cohort.axis == Axis.FREQUENCY and bool(facts.seconds.min() < _SHORT)
        case "dead_seconds":  # such stretches are never used
            return False
    return True


def _band(cohort: Cohort) -> tuple[float, float]:
    """Return the lowest and the highest frequency that the model sees."""
    if cohort.axis == Axis.FREQUENCY:
        return float(cohort.times[0]), float(cohort.times[-1])
    nyquist = 0.5 / mean_step(cohort.times) if len(cohort.times) > 1 else np.inf
    return cohort.recipe.highpass or 0.0, min(cohort.recipe.lowpass or np.inf, nyquist)


def _remedy(name: str, cohort: Cohort) -> Message:
    return _AFTER_CLEANING if name in _EYES and cohort.recipe.clean else COLUMNS[name].remedy
