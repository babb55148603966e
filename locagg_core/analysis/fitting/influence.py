"""When a model's prediction is made, which the size of its weights does not tell."""

from typing import Literal, TypeAlias

import numpy as np

from ...arrays import Floats
from .model import Model

Quantity: TypeAlias = Literal["weights", "pattern"]


def influence(model: Model, iterate: int | None = None) -> Floats:
    """Return the part of the score's standard deviation that is due to each sample.

    It is the covariance of what the sample adds to the score with the whole, standardised score.
    So a weight counts only where people differ, and noise that cancels does not count.
    """
    filtered = model.spatial_filter.apply(model.pattern(iterate))
    return np.asarray((model.weights(iterate) * filtered).sum(axis=0))


def strength(model: Model, quantity: Quantity, iterate: int | None = None) -> Floats:
    """Return how much each sample's map of ``quantity`` deserves to be shown."""
    if quantity == "weights":
        return np.maximum(influence(model, iterate), 0)
    return np.asarray(np.linalg.norm(model.pattern(iterate), axis=0))
