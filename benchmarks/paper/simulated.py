"""The regression, classification and supplement tables, and what each part of the model adds."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from .methods import LABELS, measure
from .plan import CLASSIFICATION, REGRESSION, Plan
from .rivals.tuned import RIVALS
from .simulation import Simulation
from .tables import mean_and_error, number, show, show_metric

_OURS = ("default", "calibrated", "preset")
_RIVALS = {
    "regression": tuple(name for name in RIVALS if name != "svm"),
    "classification": tuple(RIVALS),
    "supplement": ("ridge", "matrix_glm"),
}
_SELECTING = (*_OURS, "local", "lasso", "elastic_net")
# What changes, as the rows before and after.
STEPS = {
    "Smoothing, with equal votes": ("equal_local", "equal"),
    "Smoothing, with the default votes": ("local", "default"),
    "Stacking, at iterate 1": ("equal_local", "local"),
    "Stacking, at the chosen iterate": ("equal", "default"),
    "The true graph for a shuffled one": ("shuffled", "default"),
}


def paper_table(table: str, plan: Plan) -> None:
    """Print one of the paper's tables, a metric at a time."""
    frames = {
        label: _gather(plan, setting, (*_OURS, *_RIVALS[table]))
        for label, setting in plan.settings(table).items()
    }
    name, percent = table.capitalize(), table == "classification"
    show_metric(f"{name}: prediction error", table, frames, "error", percent)
    if table != "supplement":
        show_metric(f"{name}: coefficient error", table, frames, "coef_error", False)
        show_metric(f"{name}: false positives", table, frames, "fpr", True, _SELECTING)
        show_metric(f"{name}: true positives", table, frames, "tpr", True, _SELECTING)
    leads = [_lead(frame, _RIVALS[table], percent) for frame in frames.values()]
    show(
        f"{name}: the defaults' error less that of the best rival, and their choices",
        ["", *frames],
        ([key, *(lead[key] for lead in leads)] for key in leads[0]),
    )


def parts(plan: Plan) -> None:
    """Print what smoothing, stacking and the graph's edges each add."""
    settings = {"Regression": REGRESSION, "Classification, %": CLASSIFICATION}
    frames = [
        _gather(plan, plan.sized(setting), ("default", "equal", "shuffled"))
        for setting in settings.values()
    ]
    show(
        "Change in the prediction error",
        ["Through", *settings],
        (
            [step, change(frames[0], *rows, percent=False), change(frames[1], *rows, percent=True)]
            for step, rows in STEPS.items()
        ),
    )


def change(frame: Any, before: str, after: str, *, percent: bool) -> str:
    """Format the change in error from one row to another, paired by seed."""
    return mean_and_error(frame.loc[after].error - frame.loc[before].error, percent, sign="+")


def _gather(plan: Plan, setting: Simulation, methods: Iterable[str]) -> Any:
    return plan.store.gather(setting.name, partial(measure, setting), methods, plan.seeds(setting))


def _lead(frame: Any, rivals: tuple[str, ...], percent: bool) -> dict[str, str]:
    best = min(rivals, key=lambda rival: frame.loc[rival].error.mean())
    ours = frame.loc["default"]
    return {
        "Replicates": str(len(ours)),
        "Best rival": LABELS[best],
        "Difference" + ", points" * percent: change(frame, best, "default", percent=percent),
        "Median iterate": f"{ours.iterate.median():g}",
        "Iterate 1 chosen, %": number(ours["first"].mean(), percent=True),
        "Votes stacked, %": number(ours.stacked.mean(), percent=True),
    }
