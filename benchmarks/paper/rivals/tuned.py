"""Choosing each rival's penalties by the deviance on held-out folds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from scipy import sparse

from locagg_core.analysis.evidence.baselines import fit_rival
from locagg_core.analysis.fitting.folds import Splits
from locagg_core.arrays import Floats, Ints
from locagg_core.model.graph import Graph
from locagg_core.model.solver.families import FAMILIES, Family
from locagg_core.model.solver.penalties import roughness_basis

from ..linear import Linear
from .paths import Steps, elastic_net_path, nuclear_path, ridge_path

L1_RATIOS = (0.5, 0.05, 0.005)
SHARES = np.geomspace(1, 0.005, 16)  # of the smallest penalty that leaves no coefficient
N_RIDGES = 24
# The matrix GLM's lambda_agg / lambda_smooth are the roughnesses of these eigenvectors of Omega.
_BALANCES = (2, 3, 5, 9, 17, 33)
# A costly path ends once this many steps in a row are worse than the best by this share.
_PATIENCE, _WORSE = 3, 0.02
_UNSEEN = 1e-5  # time courses with less of the variance than this are left out of the nuclear norm


@dataclass(frozen=True, eq=False)
class Problem:
    """Centred data of variance one, and a Gaussian outcome likewise."""

    X: Floats
    y: Floats
    family: Family
    graph: Graph
    splits: Splits

    @property
    def flat(self) -> Floats:
        """The data, shape (n_subjects, n_locations * n_times)."""
        return self.X.reshape(len(self.X), -1)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A ``path`` from training rows to weights on ``design``, which ``lift`` makes coefficients."""

    design: Floats
    path: Callable[[Ints], Steps]
    lift: Callable[[Floats], Floats] = np.asarray
    costly: bool = True


def tune_rival(
    name: str, X: Floats, y: Floats, family: str, graph: Graph, splits: Splits
) -> Linear:
    """Tune and fit one of ``RIVALS``, in the units of ``X`` and ``y``."""
    center = X.mean(axis=0)
    X = X - center
    x_unit = np.sqrt(np.mean(X * X, dtype=float))
    y_zero, y_unit = (y.mean(), y.std()) if family == "gaussian" else (0.0, 1.0)
    X = np.multiply(X, 1 / x_unit, dtype=np.float32)
    problem = Problem(X, (y - y_zero) / y_unit, FAMILIES[family], graph, splits)
    coef, intercept = _svm(problem) if name == "svm" else _best(problem, _CANDIDATES[name](problem))
    coef = coef.reshape(center.shape) * (y_unit / x_unit)
    return Linear(coef, float(y_zero + y_unit * intercept - (center * coef).sum()))


def _best(problem: Problem, candidates: Iterator[Candidate]) -> tuple[Floats, float]:
    tried = ((_held_out_losses(problem, candidate), candidate) for candidate in candidates)
    losses, best = min(tried, key=lambda pair: min(pair[0]))
    steps = best.path(np.arange(len(problem.y)))
    weights, intercept = next(islice(steps, int(np.argmin(losses)), None))
    return best.lift(weights), intercept


def _held_out_losses(problem: Problem, candidate: Candidate) -> list[float]:
    held_out = [(candidate.design[test], problem.y[test]) for _, test in problem.splits]
    losses: list[float] = []
    for fits in zip(*(candidate.path(train) for train, _ in problem.splits), strict=True):
        losses.append(
            sum(
                problem.family.deviance(y, design @ weights.astype(design.dtype) + intercept).sum()
                for (design, y), (weights, intercept) in zip(held_out, fits, strict=True)
            )
        )
        may_end = candidate.costly and len(losses) >= 2 * _PATIENCE
        if may_end and min(losses[-_PATIENCE:]) > (1 + _WORSE) * min(losses):
            break
    return losses


def _kernel_candidate(
    problem: Problem, features: Floats, lift: Callable[[Floats], Floats] = np.asarray
) -> Candidate:
    """Return ridge on ``features``, in the form that has one weight per subject."""
    kernel, y = np.asarray(features @ features.T, float), problem.y
    # From no direction fitted (but the two that the matrix GLM leaves free) to nearly all.
    values = np.linalg.eigvalsh(kernel)[-min(features.shape) :]
    ridges = np.geomspace(
        30 * values[-3], max(np.median(values) / 100, 1e-9 * values[-1]), N_RIDGES
    )
    penalties = ridges * problem.family.variance(np.asarray(y.mean())) / len(y)

    def path(rows: Ints) -> Steps:
        for dual, intercept in ridge_path(
            problem.family, kernel[rows][:, rows], y[rows], penalties
        ):
            yield np.bincount(rows, dual, len(y)).astype(float), intercept

    return Candidate(kernel, path, lambda dual: lift(dual @ features), costly=False)


def _ridge(problem: Problem) -> Iterator[Candidate]:
    yield _kernel_candidate(problem, problem.flat.astype(float))


def _matrix_glm(problem: Problem) -> Iterator[Candidate]:
    ratios = roughness_basis(problem.X.shape[2])[0].take(_BALANCES, mode="clip")
    for features, lift in smooth_features(problem.X, problem.graph, np.unique(ratios)):
        yield _kernel_candidate(problem, features, lift)


def smooth_features(
    X: Floats, graph: Graph, ratios: Floats
) -> Iterator[tuple[Floats, Callable[[Floats], Floats]]]:
    """Yield features on which ridge is the penalty ``tr(B Omega B') + ratio tr(B' G B)``.

    With them comes the map from their weights to B. The penalty is diagonal in the two eigenbases.
    Straight lines that all locations share are free, which a negligible ridge stands in for.
    """
    roughness, in_time = roughness_basis(X.shape[2])
    laplacian = sparse.csr_array(graph).toarray()
    unevenness, in_space = np.linalg.eigh(laplacian / laplacian.diagonal().mean())
    turned = in_space.T.astype(X.dtype) @ X @ in_time.astype(X.dtype)

    def lift(scale: Floats, weights: Floats) -> Floats:
        return np.asarray(in_space @ (weights.reshape(scale.shape) * scale) @ in_time.T)

    for ratio in ratios:
        penalty = roughness + ratio * unevenness.clip(0)[:, None]
        scale = (penalty + 1e-3 * min(roughness[2], ratio)) ** -0.5
        yield (turned * scale).reshape(len(X), -1), partial(lift, scale)


def _elastic_net(l1_ratios: tuple[float, ...], problem: Problem) -> Iterator[Candidate]:
    X, y = problem.flat, problem.y
    largest = np.abs((y - y.mean()) @ X).max() / len(y)

    def path(l1_ratio: float, rows: Ints) -> Steps:
        penalties = SHARES * largest / l1_ratio
        return elastic_net_path(problem.family, X[rows], y[rows], penalties, l1_ratio)

    return (Candidate(X, partial(path, l1_ratio)) for l1_ratio in l1_ratios)


def _nuclear(problem: Problem) -> Iterator[Candidate]:
    # The norm is the same in any orthonormal basis, and smooth data fill only a few directions.
    series, y = problem.X.reshape(-1, problem.X.shape[2]), problem.y
    variance, basis = np.linalg.eigh(series.T @ series)
    basis = basis[:, variance > _UNSEEN * variance.sum()]
    X = problem.X @ basis
    penalties = SHARES * np.linalg.norm(np.tensordot(y - y.mean(), X, 1), 2) / len(y)
    yield Candidate(
        X.reshape(len(X), -1),
        lambda rows: nuclear_path(problem.family, X[rows], y[rows], penalties),
        lambda weights: weights.reshape(X.shape[1:]) @ basis.T,
    )


def _svm(problem: Problem) -> tuple[Floats, float]:
    """Read the coefficients off the library's own baseline, by predicting for unit vectors."""
    X = problem.flat.astype(float)
    values, vectors = np.linalg.eigh(X @ X.T)
    keep = values > 1e-9 * values[-1]
    lengths, vectors = np.sqrt(values[keep]), vectors[:, keep]
    probes = np.eye(len(lengths) + 1, len(lengths))
    rival = fit_rival(
        "svm", vectors * lengths, problem.y, probes, problem.family.name, problem.splits
    )
    *scores, intercept = problem.family.link(rival.expected)
    return vectors @ ((np.array(scores) - intercept) / lengths) @ X, float(intercept)


_CANDIDATES: dict[str, Callable[[Problem], Iterator[Candidate]]] = {
    "lasso": partial(_elastic_net, (1.0,)),
    "ridge": _ridge,
    "elastic_net": partial(_elastic_net, L1_RATIOS),
    "nuclear": _nuclear,
    "matrix_glm": _matrix_glm,
}
RIVALS = {
    "lasso": "Lasso",
    "ridge": "Ridge",
    "elastic_net": "Elastic net",
    "svm": "Linear SVM",
    "nuclear": "Nuclear norm",
    "matrix_glm": "Matrix GLM",
}
