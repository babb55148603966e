"""One outer fold: everything is learned from the training people, then the others are predicted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ..fitting.dataset import Dataset
from ..fitting.fit import learn
from ..settings import BASELINES
from .baselines import fit_rival
from .confounds import confound_models, predict_from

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


def run_fold(dataset: Dataset, confounds: dict[str, bool], client: Any, fold: Fold) -> HeldOut:
    """Fit locagg, its rivals and the confounds' models, all tuned on the same inner folds."""
    train, test = dataset.subset(fold.train), dataset.subset(fold.test)
    tuned = learn(train, fold.seed, client=client)
    X, new = train.adjusted(tuned.adjustment), test.adjusted(tuned.adjustment)
    splits, family = train.splits(fold.seed), dataset.outcome.family
    rivals = {
        name: fit_rival(name, X, train.y, new, family, splits)
        for name in dataset.settings.baselines
    }
    if "ridge" in rivals and [f.name for f in dataset.filters] != ["none"]:
        # Otherwise a lead over ridge could be the spatial filter's alone.
        filtered = (
            rivals["ridge"]
            if f.name == "none"
            else fit_rival("ridge", f.apply(X), train.y, f.apply(new), family, splits)
            for f in dataset.filters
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


def rival_label(name: str, dataset: Dataset) -> str:
    """Return a rival's name in a table."""
    if name != RIDGE_FILTERED:
        return BASELINES[name]
    if len(dataset.filters) > 1:
        return "Ridge with its own choice of spatial filter"
    return f"Ridge after the {dataset.filters[0].label}"
