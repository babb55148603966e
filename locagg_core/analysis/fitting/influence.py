"""When a model's prediction is made, which the size of its weights does not tell."""

from typing import Literal, TypeAlias

import numpy as np

from ...arrays import Floats
from .model import Model

Quantity: TypeAlias = Literal["weights", "pattern"]

_LARGE, _IDLE = 0.5, 0.1  # shares of the largest weights, and of the largest influence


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


def idle_ends(model: Model) -> list[str]:
    """Return a remark if large weights at an end of the axis could be taken for an effect."""
    size, effect = np.linalg.norm(model.weights(), axis=0), np.abs(influence(model))
    idle = (size > _LARGE * size.max()) & (effect < _IDLE * effect.max())
    ends = " and ".join(name for name, at in (("start", 0), ("end", -1)) if idle[at])
    remark = (
        f"The large weights at the {ends} of the {model.axis} axis add almost nothing to the "
        "prediction, and are no sign of an effect there: smoothing carries weights on in a "
        "straight line."
    )
    return [remark] if ends else []
