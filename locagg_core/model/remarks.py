"""What a user should know about a fit, in plain sentences."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..wording import listing
from .graph import Graph, unconnected
from .tuning.fitting import Fit
from .tuning.schedules import EXACT_TOL

_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class TuningResult:
    """How the chosen model did in the folds that tuned it.

    Attributes
    ----------
    loss, error : float
        The deviance relative to that of the base rate, and its standard error.
    held_out : ndarray, shape (n_subjects,)
        The out-of-fold scores, on the scale of the link.
    predicts : bool
        False if it gives everyone the same prediction.
    """

    loss: float
    error: float
    held_out: Floats
    predicts: bool

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """Return the result of a path's best iterate."""
        path, row = fit.path, fit.path.row()
        loss, error = float(path.cv_loss[row]), float(path.cv_se[row])
        return cls(loss, error, fit.held_out[row], bool(path.active().any()))


def remarks_on_data(fit: Fit, graph: Graph, names: Sequence[str] | None) -> list[str]:
    """Return the remarks on channels and convergence. Without ``names``, channels go by index."""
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
    if path.lambda_agg is not None and max(path.primal.max(), path.dual.max()) > EXACT_TOL:
        remarks.append("ADMM has not converged for some models of the exact path.")
    return remarks


def remarks_on_result(result: TuningResult, family: str, y: Floats) -> list[str]:
    """Return the remarks on a model that predicts nothing, or too well."""
    remarks = []
    if not result.predicts:
        remarks.append(
            "Every electrode is switched off: none helped to predict held-out people, "
            "so the model gives everyone the same prediction."
        )
    elif result.loss > 1 - result.error / 2:
        remarks.append(
            "During tuning the model did little or no better than the base rate, "
            "so its maps may show only noise."
        )
    if family == "binomial" and result.held_out[y == 1].min() > result.held_out[y == 0].max():
        remarks.append(
            "The groups are perfectly separable, even for held-out people. The probabilities are "
            "held back from 0 and 1. Check that nothing but the EEG of interest differs between "
            "the groups, such as the amplifier or the preprocessing."
        )
    return remarks


def _listed(channels: Ints, names: Sequence[str] | None) -> str:
    return listing((f"channel {i}" if names is None else names[i] for i in channels), _MOST_NAMED)
