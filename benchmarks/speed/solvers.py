"""``solve`` against conic solvers and first-order methods, each to 1e-6 in the objective."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter

import cvxpy as cp
import numpy as np

from locagg_core import solve

from ..objective import cvxpy_problem, objective
from .first_order import algorithm_1, fista
from .studies import Rows, seconds, studies

GAP = 1e-6
# lambda_smooth and lambda_agg in units of n / 4; lambda_sparse is 0.2 of what switches all off.
SETTINGS = {"mild": (1.0, 1.0), "stiff": (1e3, 100.0)}
LIMIT = 30.0  # seconds for any peer


def solvers(quick: bool) -> Rows:
    """Time each method at the loosest tolerance that reaches the gap."""
    limit = 1.0 if quick else LIMIT
    for name, X, y, graph in studies(quick):
        switch_off = np.linalg.norm(np.einsum("n,nlt->lt", y - y.mean(), X), axis=1).max()
        for setting, (smooth, agg) in SETTINGS.items():
            h, data = len(y) / 4, (X, y, graph, "binomial")
            penalties = {
                "lambda_smooth": smooth * h,
                "lambda_sparse": 0.2 * switch_off,
                "lambda_agg": agg * h,
            }
            run = partial(solve, *data, **penalties)
            reached = _judge(
                partial(objective, X=X, y=y, G=graph, family=data[3], **penalties), run
            )
            for tol in 10.0 ** -np.arange(2, 9):
                if reached((fit := run(tol=tol)).coef, fit.intercept):
                    break
            ours = seconds(partial(run, tol=tol))
            problem = cvxpy_problem(*data, **penalties)
            scs = _conic(problem, "SCS", reached, limit)
            # Only the faster conic solver matters.
            patience = min(limit, 3 * scs[0] + 1)
            rho = np.sqrt(2 * h * penalties["lambda_agg"] * graph.diagonal().mean())
            peers = {
                "SCS": scs,
                "Clarabel": _conic(problem, "CLARABEL", reached, patience),
                "Algorithm 1": _stream(
                    algorithm_1(*data[:3], **penalties, rho=rho), reached, limit
                ),
                "FISTA": _stream(fista(*data[:3], **penalties), reached, limit),
            }
            row = {"study": name, "setting": setting, "solve": f"{ours:.3f} s (tol {tol:g})"}
            row["at the default tol"] = f"{seconds(run):.3f} s"
            for peer, (time, done) in peers.items():
                row[peer] = f"{'' if done else '> '}{time:.2f} s ({time / ours:.3g}x)"
            yield row


def _judge(value: Callable[..., float], run: Callable) -> Callable[..., bool]:
    exact = run(tol=1e-10)
    best = value(exact.coef, exact.intercept)

    def reached(coef: np.ndarray, intercept: np.ndarray) -> bool:
        gap = value(coef, intercept) / best - 1
        assert gap > -1e-9, "a peer found a lower objective than solve"
        return gap <= GAP

    return reached


def _conic(posed: tuple, solver: str, reached: Callable, limit: float) -> tuple[float, bool]:
    """Return the solver's own time, without CVXPY's, and whether it got there."""
    problem, coef, intercept = posed
    time = limit
    for eps in (1e-3, 1e-4, 1e-5, 1e-6) if solver == "SCS" else (GAP,):
        options = {"eps": eps, "time_limit_secs": limit}
        if solver == "CLARABEL":
            options = {"tol_gap_rel": eps, "tol_feas": eps, "time_limit": limit, "max_threads": 1}
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(solver=solver, warm_start=False, **options)
        except cp.SolverError:
            break
        stats = problem.solver_stats
        time = stats.solve_time + (stats.setup_time or 0)
        if coef.value is not None and reached(coef.value, intercept.value):
            return time, True
        if time >= limit:
            break
    return time, False


def _stream(iterates: Iterator, reached: Callable, limit: float) -> tuple[float, bool]:
    """Return the time of the steps alone, since the method is spared a stopping rule."""
    time = 0.0
    while time < limit:
        start = perf_counter()
        iterate = next(iterates)
        time += perf_counter() - start
        if reached(*iterate):
            return time, True
    return time, False
