"""What a cohort holds, in plain values."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from ..data.axis import mean_step
from ..data.cohort import Cohort
from ..messages import Naming, as_argument

_MOST_GROUPS = 12


def summarize(cohort: Cohort, naming: Naming = as_argument) -> dict[str, Any]:
    """Return what was read, assumed and left out, ready for JSON."""
    _, n_channels, n_times = cohort.X.shape
    trials = cohort.n_trials
    return {
        "n_subjects": len(set(cohort.participant_ids)),
        "within": list(cohort.within),
        "n_channels": n_channels,
        "n_times": n_times,
        "axis": cohort.axis,
        "axis_unit": cohort.axis.unit,
        "start": float(cohort.times[0]),
        "stop": float(cohort.times[-1]),
        "step": mean_step(cohort.times) if n_times > 1 else None,
        "unit": cohort.unit,
        "simulated": cohort.simulated,
        "subjects": list(cohort.subjects),
        "ch_names": list(cohort.ch_names),
        "n_trials": None if trials is None else _range(pd.Series(trials)),
        "columns": {str(name): _column(values) for name, values in cohort.participants.items()},
        "recipe": asdict(cohort.recipe),
        "notes": [note.summary(naming) for note in cohort.notes],
        "fingerprint": cohort.fingerprint(),
    }


def _column(values: pd.Series) -> dict[str, Any]:
    known = values.dropna()
    missing = len(values) - len(known)
    if len(known) and pd.api.types.is_numeric_dtype(known):
        return {"kind": "number", "missing": missing, **_range(known)}
    counts = known.astype(str).value_counts().sort_index()
    if len(counts) > _MOST_GROUPS or len(counts) == len(known):
        return {"kind": "text", "missing": missing, "distinct": len(counts)}
    return {"kind": "groups", "missing": missing, "counts": {k: int(n) for k, n in counts.items()}}


def _range(values: pd.Series) -> dict[str, float]:
    return {name: float(values.agg(name)) for name in ("min", "median", "max")}
