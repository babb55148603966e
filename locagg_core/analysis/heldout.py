"""One outer fold: everything is learned from the training people, then the others are predicted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from .baselines import fit_rival
from .confounds import confound_models, predict_from
from .fit import tune
from .settings import BASELINES
from .task import Task

RIDGE_FILTERED = "ridge_filtered"


@dataclass(frozen=True, eq=False)
class Fold:
    """The rows to ``train`` on and to ``test``, in one ``repeat``."""

    repeat: int
    train: Ints
    test: Ints
    seed: int


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The held-out people's expected outcomes by each model, and the signs of locagg's weights."""

    expected: Floats
    rivals: dict[str, Floats]
    confounds: dict[str, Floats]
    spatial_filter: str
    signs: NDArray[np.int8]


def run_fold(task: Task, confounds: dict[str, bool], client: Any, fold: Fold) -> HeldOut:
    """Fit locagg, its rivals and the confounds' models, all tuned on the same inner folds."""
    train, test = task.subset(fold.train), task.subset(fold.test)
    tuned = tune(train, fold.seed, client=client)
    X, new = train.adjusted(tuned.adjustment), test.adjusted(tuned.adjustment)
    splits, family = train.splits(fold.seed), task.outcome.family
    rivals = {
        name: fit_rival(name, X, train.y, new, family, splits) for name in task.settings.baselines
    }
    if "ridge" in rivals and [f.name for f in task.filters] != ["none"]:
        # Otherwise a lead over ridge could be the spatial filter's alone.
        filtered = (
            rivals["ridge"]
            if f.name == "none"
            else fit_rival("ridge", f.apply(X), train.y, f.apply(new), family, splits)
            for f in task.filters
        )
        rivals[RIDGE_FILTERED] = min(filtered, key=lambda rival: rival.loss)
    return HeldOut(
        expected=tuned.path.predict(tuned.spatial_filter.apply(new)),
        rivals={name: rival.expected for name, rival in rivals.items()},
        confounds={
            name: predict_from(columns, train, test.table, splits)
            for name, columns in confound_models(confounds).items()
        },
        spatial_filter=tuned.spatial_filter.name,
        signs=np.sign(tuned.path.weights()).astype(np.int8),
    )


def rival_label(name: str, task: Task) -> str:
    """Return a rival's name in a table."""
    if name != RIDGE_FILTERED:
        return BASELINES[name]
    if len(task.filters) > 1:
        return "Ridge with its own choice of spatial filter"
    return f"Ridge after the {task.filters[0].label}"
