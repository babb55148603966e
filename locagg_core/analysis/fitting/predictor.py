"""All that is learned from the training people, and how it predicts others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...model.path import ModelPath
from ...model.solver.families import FAMILIES
from ...model.transforms import Mixing, SoftClip
from .adjustment import Adjustment
from .coupling import COUPLING, LAPLACIAN_COUPLING, CouplingFeatures
from .spatial import SpatialFilter

LOCAL, WHITENED, JOINT = "local", "whitened", "joint"
PART_LABELS = {
    LOCAL: "one model per electrode",
    WHITENED: "one model per electrode, without what the electrodes share",
    JOINT: "one model of all electrodes",
    COUPLING: "coupling",
    LAPLACIAN_COUPLING: "coupling after the surface Laplacian",
}


class Inputs(NamedTuple):
    """What is known of some people: ``X``, their ``table``, and any features of ``coupling``."""

    X: Floats
    table: pd.DataFrame
    coupling: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Part:
    """A model that is averaged with the one on the path, and is linear after its ``steps``.

    Attributes
    ----------
    name : str
        A key of ``PART_LABELS``. The parts for coupling read the features of that name.
    adjustment : Adjustment | None
        The effect of the confounds on those features. The other parts are given adjusted data.
    weights, center : ndarray, shape (n_channels, n_features)
        The calibrated weights times the part's vote, and the training people's mean.
    pattern : ndarray, shape (n_channels, n_features) | None
        For coupling, the change in the features with one standard deviation of this part's score.
    """

    name: str
    adjustment: Adjustment | None
    steps: tuple[SoftClip | Mixing, ...]
    weights: Floats
    center: Floats
    pattern: Floats | None = None

    def contributions(self, inputs: Inputs) -> Floats:
        """Return what each electrode adds to the part's score, shape (n_subjects, n_channels)."""
        features = inputs.coupling.get(self.name, inputs.X)
        if self.adjustment is not None:
            features = self.adjustment.apply(features, inputs.table)
        for step in self.steps:
            features = step.apply(features)
        return np.asarray(np.einsum("nlt,lt->nl", features - self.center, self.weights))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """``offset + slope * (the path's model + the other parts)``, each relative to the average.

    Attributes
    ----------
    clip : SoftClip
        What the path's model does to the filtered data first.
    coupling : CouplingFeatures | None
        How band covariances become features, if any part reads them.
    slope, offset : ndarray, shape (n_iterates,)
    shares : ndarray, shape (n_iterates, 1 + n_parts)
        Each part's share of the variance of the out-of-fold scores, the path's model first.
    """

    clip: SoftClip
    parts: tuple[Part, ...]
    coupling: CouplingFeatures | None
    slope: Floats
    offset: Floats
    shares: Floats


@dataclass(frozen=True, eq=False)
class Predictor:
    """A path of Local-Aggregate models, what comes before it, and what is averaged with it.

    Where ``iterate`` is None, the path's best is meant.
    """

    adjustment: Adjustment | None
    spatial_filter: SpatialFilter
    path: ModelPath
    ensemble: Ensemble | None

    def adjusted(self, inputs: Inputs) -> Inputs:
        """Return the inputs with the confounds regressed out of ``X``."""
        if self.adjustment is None:
            return inputs
        return inputs._replace(X=self.adjustment.apply(inputs.X, inputs.table))

    def prepared(self, adjusted: Inputs) -> Floats:
        """Return the data that the path acts on."""
        filtered = self.spatial_filter.apply(adjusted.X)
        return filtered if self.ensemble is None else self.ensemble.clip.apply(filtered)

    def weights(self, iterate: int | None = None) -> Floats:
        """Return the path's coefficients as they act on the prediction."""
        weights = self.path.weights(iterate)
        if self.ensemble is None:
            return weights
        return np.asarray(self.ensemble.slope[self.path.row(iterate)] * weights)

    def contributions(self, inputs: Inputs, iterate: int | None = None) -> Floats:
        """Return what each electrode adds to the score, shape (n_subjects, n_channels)."""
        adjusted = self.adjusted(inputs)
        total = self.path.contributions(self.prepared(adjusted), iterate)
        if self.ensemble is None:
            return total
        for part in self.ensemble.parts:
            total += part.contributions(adjusted)
        return np.asarray(self.ensemble.slope[self.path.row(iterate)] * total)

    def expected(self, inputs: Inputs, iterate: int | None = None) -> Floats:
        """Return the expected outcome (for groups, a probability), shape (n_subjects,)."""
        if self.ensemble is None:
            return self.path.predict(self.prepared(self.adjusted(inputs)), iterate)
        return FAMILIES[self.path.family].mean(self.score(inputs, iterate))

    def score(self, inputs: Inputs, iterate: int | None = None) -> Floats:
        """Return the prediction on the scale of the link, shape (n_subjects,)."""
        if self.ensemble is None:
            return self.path.score(self.prepared(self.adjusted(inputs)), iterate)
        offset = self.ensemble.offset[self.path.row(iterate)]
        return np.asarray(offset + self.contributions(inputs, iterate).sum(axis=1))

    def scores_along_path(self, inputs: Inputs) -> Floats:
        """Return every iterate's score on the scale of the link, (n_iterates, n_subjects)."""
        adjusted = self.adjusted(inputs)
        prepared, path = self.prepared(adjusted), self.path
        scores = np.array([path.score(prepared, row + 1) for row in range(len(path))])
        if self.ensemble is None:
            return scores
        scores -= path.offset[:, None]
        for part in self.ensemble.parts:
            scores += part.contributions(adjusted).sum(axis=1)
        return np.asarray(self.ensemble.offset[:, None] + self.ensemble.slope[:, None] * scores)


def activation_patterns(X: Floats, scores: Floats) -> Floats:
    """Return the covariance of the data with each standardised row of ``scores``.

    For a linear score this is ``cov(X) @ weights`` (Haufe et al. 2014) over the score's standard
    deviation, with no need for ``cov(X)``. A constant score has a pattern of zeros.
    """
    centred = scores - scores.mean(axis=1, keepdims=True)
    spread = np.where(np.ptp(scores, axis=1) > 0, centred.std(axis=1, ddof=1), np.inf)
    return np.tensordot(centred / spread[:, None] / (len(X) - 1), X, axes=1)
