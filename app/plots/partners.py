"""Packs a model's coupling for Explore, where ``static/explore/partners.js`` draws it."""

from typing import Any

import numpy as np

from locagg_core.analysis.fitting.coupling import COUPLING_MEANING
from locagg_core.analysis.fitting.model import Model
from locagg_core.arrays import Floats
from locagg_core.results.partners import (
    PATTERN_UNIT,
    between_electrodes,
    partners_of,
    partners_scope,
)


def pack_partners(model: Model) -> dict[str, Any] | None:
    """Return the weights and the pattern of each pair, if the model has coupling.

    Along the path they change by a factor alone, so one copy serves all iterates.
    """
    partners = partners_of(model)
    if partners is None or model.ensemble is None:
        return None
    iterates = range(1, len(model.path) + 1)
    outcome = model.outcome
    positive, negative = outcome.pattern_meanings
    weights = {
        "title": "Weights",
        "factors": model.ensemble.slope.tolist(),
        "unit": f"{outcome.score_unit} per unit of log covariance",
        "positive": f"more coupled → {outcome.high}",
        "negative": f"more coupled → {outcome.low}",
    }
    patterns = {
        "title": "Activation pattern",
        "factors": [1.0] * len(iterates),
        "unit": PATTERN_UNIT,
        "positive": f"coupling {positive}",
        "negative": f"coupling {negative}",
    }
    # By the pattern: the largest weights are those of pairs that hardly vary.
    size = np.triu(np.abs(partners.pattern), 1)
    return {
        "strongest": [int(index) for index in np.unravel_index(size.argmax(), size.shape)],
        "bands": partners.band_names,
        "meaning": COUPLING_MEANING,
        "scopes": [partners_scope(model, partners, iterate) for iterate in iterates],
        "weights": weights | _pairs(partners.weights),
        "patterns": patterns | _pairs(partners.pattern),
    }


def _pairs(values: Floats) -> dict[str, Any]:
    values = between_electrodes(values).astype("<f4")
    return {"values": values.tobytes(), "limit": float(np.abs(values).max())}
