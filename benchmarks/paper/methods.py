"""The variants of Local-Aggregate that are measured, and fitting any method to a replicate."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from locagg_core import LocalAggregateClassifier, LocalAggregateRegressor
from locagg_core.analysis.fitting.folds import Splits, inner_splits
from locagg_core.analysis.outcomes.define import make_outcome
from locagg_core.analysis.settings import PRESETS
from locagg_core.arrays import Floats, Ints
from locagg_core.model.graph import Graph
from locagg_core.model.path import ModelPath

from .linear import Linear
from .rivals.tuned import RIVALS, tune_rival
from .simulation import Simulation
from .store import Rows

_PRESET = {key: PRESETS["paper"][key] for key in ("tuning", "stacking", "calibrate", "path")}
VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "shuffled": {},
    "equal": {"stacking": False},
    "calibrated": _PRESET | {"calibrate": True},
    "preset": _PRESET,
}
# Local models with no aggregation are the first iterate of a fit, so they need none of their own.
FIRST_ITERATES = {"default": "local", "equal": "equal_local"}
LABELS = {
    "default": "Defaults",
    "shuffled": "Defaults, graph shuffled",
    "local": "Local models (iterate 1)",
    "equal": "Equal votes",
    "equal_local": "Equal votes, iterate 1",
    "calibrated": "Paper preset, calibrated",
    "preset": "Paper preset",
    **RIVALS,
}
_TEST_SUBJECTS = 1000


@dataclass(frozen=True, eq=False)
class Sample:
    """Training data, with the folds that tune every method."""

    X: Floats
    y: Floats
    family: str
    graph: Graph
    splits: Splits

    def fit(self, **options: Any) -> Any:
        """Return the fitted estimator of this family."""
        kind = LocalAggregateClassifier if self.family == "binomial" else LocalAggregateRegressor
        return kind(self.graph, cv=self.splits, n_jobs=1, **options).fit(self.X, self.y)

    def fit_rival(self, name: str) -> Linear:
        """Return one of ``RIVALS``, tuned."""
        return tune_rival(name, self.X, self.y, self.family, self.graph, self.splits)

    def shuffled(self, seed: int) -> Self:
        """Return the same data on a graph whose locations have swapped places at random."""
        order = shuffle(self.X.shape[1], seed)
        return type(self)(self.X, self.y, self.family, self.graph[order][:, order], self.splits)


def shuffle(n_locations: int, seed: int) -> Ints:
    """Return the order of the locations in a shuffled graph."""
    return np.random.default_rng([seed, 2]).permutation(n_locations)


@lru_cache(maxsize=1)
def replicate(setting: Simulation, seed: int) -> Sample:
    """Draw one training set."""
    X, y = setting.draw(seed)
    splits = inner_splits(y, make_outcome("y", setting.family, "a", "b"), None, seed)
    return Sample(X, y, setting.family, setting.graph, splits)


def as_linear(path: ModelPath, iterate: int | None = None) -> Linear:
    """Return an iterate of a path that is calibrated or Gaussian, and therefore linear."""
    origin = np.zeros((1, *path.center.shape))
    return Linear(path.weights(iterate), float(path.score(origin, iterate)[0]))


def measure(setting: Simulation, method: str, seed: int) -> Rows:
    """Fit a rival or a variant to one replicate, and score it against the truth."""

    def scores(model: Linear) -> dict[str, float]:
        return {"error": setting.error(model), **setting.recovery(model.coef)}

    sample = replicate(setting, seed)
    if method in RIVALS:
        return {method: scores(sample.fit_rival(method))}
    estimator = (sample.shuffled(seed) if method == "shuffled" else sample).fit(**VARIANTS[method])
    path = estimator.path_
    rows = {method: scores(as_linear(path)) | choices(path, estimator.penalties_)}
    if not path.calibrated and setting.family == "binomial":
        # A mean of probabilities is not linear, so this error takes a test set.
        X, y = setting.draw([seed, 1], _TEST_SUBJECTS)
        rows[method]["error"] = np.mean(estimator.predict(X) != y)
    if method in FIRST_ITERATES:
        rows[FIRST_ITERATES[method]] = scores(as_linear(path, 1))
    return rows


def choices(path: ModelPath, penalties: dict[str, Any]) -> dict[str, float]:
    """Return what cross-validation chose."""
    return {"iterate": path.best, "first": path.best == 1, "stacked": penalties["stacked"]}
