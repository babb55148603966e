"""What a user should know about a fit, in plain sentences."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..wording import listing
from .graph import Graph, unconnected
from .tuning.fitting import Fit
from .tuning.schedules import EXACT_TOL

_MOST_NAMED = 8


def remarks_on(fit: Fit, graph: Graph, y: Floats, names: Sequence[str] | None) -> list[str]:
    """Return the remarks that apply. Without ``names``, channels go by their index."""
    path, remarks = fit.path, []
    if (flat := np.flatnonzero(fit.moments.flat)).size:
        remarks.append(f"Flat (the same for everyone), so of no use: {_listed(flat, names)}.")
    if (wild := np.flatnonzero(fit.moments.damping < 1)).size:
        remarks.append(
            "Far larger than the other electrodes, and scaled down so as not to drown them: "
            f"{_listed(wild, names)}. If that is a bad contact, leave them out."
        )
    if (alone := unconnected(graph)).size:
        remarks.append(f"Unconnected in the graph, so never smoothed: {_listed(alone, names)}.")
    if not path.active().any():
        remarks.append(
            "Every electrode is switched off: none helped to predict held-out people, "
            "so the model gives everyone the same prediction."
        )
    elif path.cv_loss[path.row()] > 1 - path.cv_se[path.row()] / 2:
        remarks.append(
            "During tuning the model did little or no better than the base rate, "
            "so its maps may show only noise."
        )
    if path.family == "binomial" and fit.held_out[y == 1].min() > fit.held_out[y == 0].max():
        remarks.append(
            "The groups are perfectly separable, even for held-out people. The probabilities are "
            "held back from 0 and 1. Check that nothing but the EEG of interest differs between "
            "the groups, such as the amplifier or the preprocessing."
        )
    if path.lambda_agg is not None and max(path.primal.max(), path.dual.max()) > EXACT_TOL:
        remarks.append("ADMM has not converged for some models of the exact path.")
    return remarks


def _listed(channels: Ints, names: Sequence[str] | None) -> str:
    return listing((f"channel {i}" if names is None else names[i] for i in channels), _MOST_NAMED)
