"""Fitting one model to a cohort."""

import platform
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from ...arrays import Floats
from ...data.cohort import Cohort
from ...model.estimators import LocalAggregateClassifier, LocalAggregateRegressor
from ...model.graph import default_theta, kernel_laplacian
from ...model.path import ModelPath
from ...progress import Progress, silent
from ..settings import Settings
from .adjustment import Adjustment
from .amplitude import AmplitudeRange
from .dataset import Dataset, make_dataset
from .influence import idle_ends
from .model import Model
from .spatial import SpatialFilter

_LIBRARIES = ("locagg", "numpy", "scipy", "scikit-learn", "mne", "pandas")


@dataclass(frozen=True, eq=False)
class Tuned:
    """All that is learned from the training people."""

    adjustment: Adjustment | None
    spatial_filter: SpatialFilter
    filter_losses: dict[str, float]
    path: ModelPath
    penalties: dict[str, Any]
    remarks: tuple[str, ...]


def fit_model(
    cohort: Cohort,
    settings: Settings,
    *,
    n_jobs: int | None = None,
    client: Any = None,
    progress: Progress = silent,
) -> Model:
    """Tune and fit a model to everyone in the cohort whose outcome is known.

    Parameters
    ----------
    cohort : Cohort
        As ``read_cohort`` returns it.
    settings : Settings
        What to predict, and how.
    n_jobs : int | None
        The number of workers; -1 for all cores. The result does not depend on it.
    client : distributed.Client | None
        Fit on this Dask cluster instead.
    progress : callable
        Called with each step; it may raise to stop the fit.
    """
    dataset, cohort, notes = make_dataset(cohort, settings)
    tuned = learn(dataset, settings.seed, n_jobs=n_jobs, client=client, progress=progress)
    X = dataset.adjusted(tuned.adjustment)
    model = Model(
        path=tuned.path,
        iterate=tuned.path.best,
        ch_names=list(cohort.ch_names),
        positions=cohort.positions,
        times=cohort.times,
        axis=cohort.axis,
        unit=cohort.unit,
        recipe=cohort.recipe,
        session_change=cohort.session_change,
        outcome=dataset.outcome,
        settings=settings,
        spatial_filter=tuned.spatial_filter,
        filter_losses=tuned.filter_losses,
        adjustment=tuned.adjustment,
        patterns=activation_patterns(X, path_scores(tuned.path, tuned.spatial_filter.apply(X))),
        amplitude=AmplitudeRange.learn(dataset.X),
        theta=float(settings.theta or default_theta(cohort.positions)),
        n_subjects=len(dataset.y),
        n_positive=dataset.outcome.n_positive(dataset.y),
        penalties=tuned.penalties,
        remarks=(*(note.text for note in notes), *tuned.remarks),
        simulated=cohort.simulated,
        versions={"python": platform.python_version(), **{n: version(n) for n in _LIBRARIES}},
    )
    return replace(model, remarks=(*model.remarks, *idle_ends(model)))


def learn(
    dataset: Dataset,
    seed: int,
    *,
    n_jobs: int | None = None,
    client: Any = None,
    progress: Progress = silent,
) -> Tuned:
    """Fit the estimator after each candidate filter, on the same inner folds, and keep one."""
    settings, adjustment = dataset.settings, dataset.learn_adjustment()
    X = dataset.adjusted(adjustment)
    graph = kernel_laplacian(dataset.positions, settings.theta)
    options = {
        "tuning": settings.tuning,
        "stacking": settings.stacking,
        "calibrate": settings.calibrate,
        "path": settings.path,
        "cv": dataset.splits(seed),
        "random_state": seed,
        "n_jobs": n_jobs,
        "client": client,
    }
    losses: dict[str, float] = {}
    to_beat = np.inf
    for number, candidate in enumerate(dataset.filters):
        estimator = _estimator(graph, dataset.outcome.family, options)
        listener = _named(progress, dataset.filters, number)
        estimator.fit(candidate.apply(X), dataset.y, ch_names=dataset.ch_names, progress=listener)
        losses[candidate.name] = loss = float(estimator.cv_loss_)
        if number == 0 or loss < to_beat:
            # A difference within one standard error is mostly noise, and following it costs.
            margin = estimator.path_.cv_se[estimator.path_.row()] if number == 0 else 0
            chosen, best, to_beat = candidate, estimator, loss - margin
    return Tuned(adjustment, chosen, losses, best.path_, best.penalties_, tuple(best.remarks_))


def path_scores(path: ModelPath, X: Floats) -> Floats:
    """Return the score of every iterate, shape (n_iterates, n_subjects)."""
    return np.array([path.score(X, iterate) for iterate in range(1, len(path) + 1)])


def activation_patterns(X: Floats, scores: Floats) -> Floats:
    """Return the covariance of the data with each standardised row of ``scores``.

    For a linear score this is ``cov(X) @ weights`` (Haufe et al. 2014) over the score's standard
    deviation, with no need for ``cov(X)``. A constant score has a pattern of zeros.
    """
    centred = scores - scores.mean(axis=1, keepdims=True)
    spread = np.where(np.ptp(scores, axis=1) > 0, centred.std(axis=1, ddof=1), np.inf)
    return np.tensordot(centred / spread[:, None] / (len(X) - 1), X, axes=1)


def _estimator(graph: Floats, family: str, options: dict[str, Any]) -> Any:
    if family == "binomial":
        return LocalAggregateClassifier(graph, **options)
    return LocalAggregateRegressor(graph, **{**options, "family": family})


def _named(progress: Progress, filters: tuple[SpatialFilter, ...], number: int) -> Progress:
    if len(filters) == 1:
        return progress
    which = f"{filters[number].label}, {number + 1} of {len(filters)}"
    return lambda update: progress(replace(update, stage=f"{update.stage} ({which})"))
