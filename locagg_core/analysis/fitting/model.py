"""A fitted model, with all that is needed to show it and to apply it to new people."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arrays import Bools, Floats
from ...data.axis import Axis
from ...data.cohort import Cohort
from ...data.recipe import Recipe
from ...errors import InputError
from ...model.path import ModelPath
from ...wording import listing, quoted
from ..columns import column_of
from ..outcomes.base import Outcome
from ..settings import Settings
from .adjustment import Adjustment
from .amplitude import AmplitudeRange
from .predictor import Ensemble, Inputs, Predictor
from .spatial import SpatialFilter

WEIGHTS_MEANING = (
    "Weights show how the model computes its prediction; a large one may only cancel noise, "
    "so they do not show where the effect is."
)
PATTERNS_MEANING = (
    "Patterns show how the recorded EEG differs in people with a higher score, "
    "and can be read like a difference wave."
)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Model:
    """A path of Local-Aggregate models, one of which is chosen. It names no participant.

    Where an ``iterate`` argument is None, the chosen one is meant.

    Attributes
    ----------
    path : ModelPath
        Every iterate. It acts on data that have been through ``prepare``.
    ensemble : Ensemble | None
        The other parts that the path's model is averaged with; None for a single linear model.
    iterate : int
        The chosen iterate, counted from 1: ``path.best`` unless it was picked by hand.
    ch_names, positions, times, axis, unit, recipe, session_change, simulated
        As in the cohort that the model was fitted to.
    spatial_filter : SpatialFilter
        The filter that was pinned or chosen.
    filter_losses : dict
        The best tuning loss of each filter that was tried, by name.
    adjustment : Adjustment | None
        The effect of the confounds that are regressed out.
    patterns : ndarray, shape (n_iterates, n_channels, n_times)
        Activation patterns (Haufe et al. 2014): the change in the data, before any spatial
        filter and in ``unit``, that goes with one standard deviation of the score.
    theta : float
        The width of the graph's kernel that was used.
    n_subjects, n_positive : int
        How many people it was fitted to, and how many were in the positive group (else None).
    """

    path: ModelPath
    iterate: int
    ch_names: list[str]
    positions: Floats
    times: Floats
    axis: Axis
    unit: str
    recipe: Recipe
    outcome: Outcome
    settings: Settings
    spatial_filter: SpatialFilter
    filter_losses: dict[str, float]
    adjustment: Adjustment | None
    patterns: Floats
    amplitude: AmplitudeRange
    theta: float
    n_subjects: int
    n_positive: int | None
    penalties: dict[str, Any]
    remarks: tuple[str, ...]
    simulated: bool
    versions: dict[str, str]
    session_change: tuple[str, str] | None = None
    ensemble: Ensemble | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "axis", Axis(self.axis))

    def __repr__(self) -> str:
        return (
            f"<Model | {self.outcome.title}, {self.n_subjects} participants, "
            f"iterate {self.iterate} of {len(self.path)}, {self.spatial_filter.label}>"
        )

    def at(self, iterate: int) -> Self:
        """Return this model with another iterate chosen."""
        return replace(self, iterate=self.path.row(iterate) + 1)

    @property
    def hand_picked(self) -> bool:
        """Whether the chosen iterate is not the one that cross-validation chose."""
        return self.iterate != self.path.best

    @property
    def coef(self) -> Floats:
        """The chosen iterate's local coefficients, shape (n_channels, n_times)."""
        return np.asarray(self.path.coef[self._row(None)])

    @property
    def weight_unit(self) -> str:
        """The unit of ``weights``."""
        return f"{self.outcome.score_unit} per {self.spatial_filter.unit}"

    @property
    def pattern_unit(self) -> str:
        """The unit of ``patterns``."""
        return f"{self.unit} per SD of the score"

    def weights(self, iterate: int | None = None) -> Floats:
        """Return the coefficients as they act on the prediction, shape (n_channels, n_times)."""
        return predictor_of(self).weights(self._row(iterate) + 1)

    def pattern(self, iterate: int | None = None) -> Floats:
        """Return the activation pattern, shape (n_channels, n_times)."""
        return np.asarray(self.patterns[self._row(iterate)])

    def active(self, iterate: int | None = None) -> Bools:
        """Return which electrodes are in use, shape (n_channels,)."""
        return self.path.active(self._row(iterate) + 1)

    def prepare(self, X: Floats, participants: pd.DataFrame | None = None) -> Floats:
        """Return the data that ``weights`` act on.

        The confounds, which ``participants`` must then hold, are regressed out, the spatial filter
        is applied, and the default model damps extreme values.
        """
        predictor = predictor_of(self)
        return predictor.prepared(predictor.adjusted(_inputs(self, X, participants)))

    def expected(self, X: Floats, participants: pd.DataFrame | None = None) -> Floats:
        """Return each person's expected outcome: for groups, the positive one's probability."""
        return predictor_of(self).expected(checked_inputs(self, X, participants), self.iterate)

    def predict(self, X: Floats, participants: pd.DataFrame | None = None) -> NDArray[Any]:
        """Return each person's group or number, for data in the model's channels, times and unit.

        Groups that the table codes as whole numbers come back as numbers, so that they compare
        equal to that column.
        """
        return self.outcome.predictions(self.expected(X, participants))

    def predict_proba(self, X: Floats, participants: pd.DataFrame | None = None) -> Floats:
        """Return the negative and the positive group's probability, shape (n_subjects, 2)."""
        return self.outcome.probabilities(self.expected(X, participants))

    def _row(self, iterate: int | None) -> int:
        return self.path.row(self.iterate if iterate is None else iterate)


def predictor_of(model: Model) -> Predictor:
    """Return what makes a model's predictions."""
    return Predictor(model.adjustment, model.spatial_filter, model.path, model.ensemble)


def checked_inputs(model: Model, X: Floats, participants: pd.DataFrame | None) -> Inputs:
    """Refuse an array that the model cannot predict from."""
    if model.ensemble and model.ensemble.coupling:
        raise InputError(
            "This model also uses the coupling between electrodes, which X does not hold. "
            "Use apply_model(model, read_for(model, study))."
        )
    inputs = _inputs(model, X, participants)
    _check_amplitude(model, inputs.X)
    for covariate in model.adjustment.covariates if model.adjustment else ():
        if not covariate.known(column_of(participants, covariate.name)).all():
            raise InputError(
                f'Some people have no "{covariate.name}", or one that the model has not seen. '
                "Use apply_model, which says who they are."
            )
    return inputs


def _inputs(model: Model, X: Floats, participants: pd.DataFrame | None) -> Inputs:
    if isinstance(X, Cohort):
        raise InputError("X must be an array. For a cohort, use apply_model(model, cohort).")
    X = np.asarray(X, dtype=float)
    shape = len(model.ch_names), len(model.times)
    if X.shape[1:] != shape:
        raise InputError(
            f"X has shape {X.shape}, and the model needs (n_subjects, {shape[0]}, {shape[1]}). "
            "Use apply_model to match channels by name."
        )
    if not np.isfinite(X).all():
        raise InputError("X has missing or infinite values. Leave those people out.")
    if model.adjustment is not None and (participants is None or len(participants) != len(X)):
        raise InputError(
            f"The model regresses out {quoted(model.adjustment.columns)}. "
            "Pass a participants table with those columns and one row per person."
        )
    return Inputs(X, participants, {})


def _check_amplitude(model: Model, X: Floats) -> None:
    """Notice another unit: volts in place of microvolts give everyone a plausible number."""
    checks = [model.amplitude.check(x, model.ch_names) for x in X]
    far = {row: text for row, (finding, text) in enumerate(checks) if finding == "refuse"}
    if not far:
        return
    message = (
        f"X is unlike the training data, which are in {model.unit}, in row {listing(far)}. "
        f"Row {min(far)}: {far[min(far)]}"
    )
    if len(far) == len(X):
        raise InputError(message)
    warnings.warn(message, stacklevel=5)
