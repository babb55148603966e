"""The tuned fit: choose the local penalties, follow the path, and choose an iterate."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..arrays import Floats
from ..progress import Progress, Update
from .aggregate import Smoother
from .block import Block, Moments
from .ensemble import Calibrated, PlainAverage
from .families import Family
from .folds import Folds, as_weights
from .graph import Graph
from .path import ModelPath
from .schedules import LENGTHS, PathKind, follow
from .splitting import Splitting
from .tuning import SPARSITIES, Choice, Ranges, derive_ranges, largest_gradient, tune
from .workers import Workers

STAGE = "Following the path"

_PATH_VALUES = 2**25  # a longer path is thinned, down to
_FEWEST_ITERATES = 10


@dataclass(frozen=True)
class Options:
    """The choices that the estimators offer."""

    tuning: Literal["local", "shared"]
    stacking: bool
    calibrate: bool
    path: PathKind


@dataclass(frozen=True, eq=False)
class Fit:
    """A path, with what was learned on the way.

    ``held_out`` is each subject's out-of-fold score at the best iterate.
    """

    path: ModelPath
    penalties: dict[str, Any]
    moments: Moments
    held_out: Floats


def fit_path(
    workers: Workers,
    graph: Graph,
    family: Family,
    y: Floats,
    folds: Folds,
    options: Options,
    progress: Progress,
) -> Fit:
    """Fit all folds and the final model side by side, as columns of one run of ADMM."""
    moments = workers.moments()
    x_unit = float(np.sqrt(moments.variance.mean())) or 1.0
    y_zero, y_unit = (y.mean(), y.std()) if family.name == "gaussian" else (0.0, 1.0)
    y = (y - y_zero) / y_unit
    degree = graph.diagonal().mean() or 1.0
    smoother = Smoother(graph / degree, tolerance=1e-4)

    ranges = derive_ranges(moments, family, y)
    workers.map(Block.project, basis=ranges.basis / x_unit, dtype=np.float32)
    choice = tune(
        workers, family, y, folds, ranges, shared=options.tuning == "shared", progress=progress
    )

    switch_off = largest_gradient(workers, family, y, as_weights(folds.training))
    # On the exact path rho leaves no trace, so the first iterate's ridge is made a penalty.
    penalties = choice.penalties(ranges, switch_off, ranges.rho / 2 * (options.path == "exact"))
    splitting = Splitting(workers, smoother, penalties, len(ranges.roughness))
    stiffness = _stiffness(choice, ranges)
    gradient_scale = float(np.linalg.norm(switch_off))
    ensemble = (
        Calibrated(workers, family, y, folds, moments.flat)
        if options.calibrate
        else PlainAverage(workers, family, y, folds)
    )

    kept = _kept(LENGTHS[options.path], moments.center.size)
    null = family.deviance(y, family.link(np.full(len(y), y.mean()))).mean()
    coef = np.empty((len(kept), *moments.center.shape), np.float32)
    rows: list[dict[str, Any]] = []
    for number, iterate in enumerate(
        follow(options.path, splitting, ranges, stiffness, gradient_scale)
    ):
        if (
            number == 0
            and options.stacking
            and isinstance(ensemble, Calibrated)
            and choice.scores is not None
        ):
            ensemble.consider_stacking(choice.scores, smoother)
        if number not in kept:
            continue
        combined = ensemble.combine(2 * float(iterate.setting.rho) / stiffness if number else 0)
        coef[len(rows)] = splitting.in_time(iterate.coef[:, -1]) * (y_unit / x_unit)
        curves = {
            "cv_loss": combined.deviance.mean() / null,
            "cv_se": combined.deviance.std(ddof=1) / np.sqrt(len(y)) / null,
            "primal": iterate.primal,
            "dual": iterate.dual,
        }
        rows.append(
            curves
            | {
                "intercept": y_zero
                + y_unit * iterate.intercept[:, -1]
                - (moments.center * coef[len(rows)]).sum(axis=1),
                "votes": combined.votes,
                "slope": combined.slope,
                "offset": y_zero + y_unit * combined.offset,
                "held_out": combined.held_out,
                "lambda_agg": iterate.setting.lambda_agg * x_unit**2 / degree,
            }
        )
        progress(
            Update(
                STAGE,
                len(rows),
                len(kept),
                {"iterate": len(rows), **{k: float(v) for k, v in curves.items()}},
            )
        )

    columns = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
    best = int(np.argmin(columns["cv_loss"]))
    held_out, lambdas = columns.pop("held_out")[best], columns.pop("lambda_agg")
    path = ModelPath(
        family=family.name,
        coef=coef,
        center=moments.center,
        calibrated=options.calibrate,
        best=best + 1,
        lambda_agg=lambdas if options.path == "exact" else None,
        **columns,
    )
    described = {
        "tuning": options.tuning,
        "stacked": ensemble.stacked,
        "lambda_smooth": (np.asarray(penalties.smooth)[:, -1] * x_unit**2).tolist(),
        "lambda_sparse": (np.asarray(penalties.sparse)[:, -1] * x_unit * y_unit).tolist(),
        "rho": ranges.rho * x_unit**2,
    }
    return Fit(path, described, moments, held_out)


def _stiffness(choice: Choice, ranges: Ranges) -> float:
    """Estimate the curvature of a typical local model: the group lasso acts like a ridge."""
    share = np.take(SPARSITIES, choice.sparsity).mean()
    return float(ranges.rho + ranges.curvature * share / (1 - share))


def _kept(length: int, values_per_iterate: int) -> set[int]:
    """Return which iterates are stored and can be chosen: all, unless that takes too much memory."""
    count = np.clip(_PATH_VALUES // values_per_iterate, _FEWEST_ITERATES, length)
    return set(np.linspace(0, length - 1, count).round().astype(int).tolist())
