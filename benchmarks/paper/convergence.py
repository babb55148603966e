"""Iterations to converge with a fixed rho, an adaptive one, and one for each time point."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from locagg_core.model.solve import solve

from . import eeg
from .methods import Sample, replicate
from .plan import CHAIN, Plan
from .store import Rows
from .tables import show

TOL, MAX_ITER = 1e-4, 2000
RULES = {"fixed": "Fixed [1270]", "adaptive": "Adaptive [91]", "per_time": "Per time point [45]"}
# The first rho, in units of the graph's curvature: twice lambda_agg times the mean degree.
_STARTS = {"Chosen by solve": None, "× 0.01": 0.01, "× 1": 1.0, "× 100": 100.0}
_MOST_SEEDS = 5


def count_iterations(plan: Plan) -> None:
    """Print the median number of iterations, for each rule and each first rho."""
    chain = plan.sized(CHAIN)
    problems: dict[str, tuple[str, Callable[[int], Sample], int]] = {
        "Simulated chain": (
            chain.name,
            partial(replicate, chain),
            min(plan.replicates, _MOST_SEEDS),
        )
    }
    if plan.eeg and not plan.quick:
        cohort = eeg.study(plan)
        name = f"eeg-{cohort.fingerprint()[:12]}-none"
        problems["EEG"] = (name, partial(eeg.whole_sample, cohort), 1)
    starts = dict(list(_STARTS.items())[:1]) if plan.quick else _STARTS
    rows = []
    for title, (name, draw, seeds) in problems.items():
        frame = plan.store.gather(name, partial(measure, draw, starts), ["rho"], seeds)
        for start in starts:
            rows.append([title, start, *(_count(frame.loc[rule][start]) for rule in RULES)])
    show(f"Iterations to residuals of {TOL:g}", ["Problem", "First rho", *RULES.values()], rows)


def measure(
    draw: Callable[[int], Sample], starts: dict[str, float | None], _method: str, seed: int
) -> Rows:
    """Solve at the tuned local penalties and at the middle ``lambda_agg`` of the exact path."""
    sample = draw(seed)
    tuned = sample.fit(tuning="shared", path="exact")
    penalties = {key: tuned.penalties_[key][0] for key in ("lambda_smooth", "lambda_sparse")}
    penalties["lambda_agg"] = tuned.path_.lambda_agg[len(tuned.path_) // 2]
    curvature = 2 * penalties["lambda_agg"] * sample.graph.diagonal().mean()

    def iterations(rule: str, start: float | None) -> float:
        options: dict[str, Any] = {"rho_rule": rule, "rho": start and start * curvature}
        options |= {"family": sample.family, "tol": TOL, "max_iter": MAX_ITER, **penalties}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the table says so
            solution = solve(sample.X, sample.y, sample.graph, n_jobs=1, **options)
        return solution.n_iter + (not solution.converged)

    return {rule: {key: iterations(rule, starts[key]) for key in starts} for rule in RULES}


def _count(iterations: Any) -> str:
    median = np.median(iterations)
    return f"{median:g}" if median <= MAX_ITER else f"over {MAX_ITER}"
