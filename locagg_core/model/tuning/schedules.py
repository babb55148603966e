"""How rho and ``lambda_agg`` move along a path.

Each schedule is fixed in advance, so that an iterate means the same in every fold and in the final
fit. Constants are relative to ``Ranges.curvature``, for a graph whose mean degree is one.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ...arrays import Floats
from ..solver import admm
from ..solver.splitting import Setting, Splitting
from .search import Ranges

PathKind: TypeAlias = Literal["algorithm", "paper", "exact"]

LENGTHS = {"algorithm": 40, "paper": 40, "exact": 20}
EXACT_TOL = 1e-3
_FIRST_PULL = 0.02  # of the stiffness: weaker pulls change nothing, so the path skips them
_LAST_RHO = 30.0
_LAMBDA_PER_RHO = 2.0
_PAPER_LAMBDA = 100.0
_TOLERANCE = 3e-5
_LEAD = 0.9
_MOST_EXACT_STEPS = 1000


class Step(NamedTuple):
    """An iterate, and roughly the strength of the graph smoothing that it has undergone."""

    iterate: admm.Iterate
    blur: float


def follow(
    kind: PathKind, splitting: Splitting, ranges: Ranges, stiffness: float, switch_off: Floats
) -> Iterator[Step]:
    """Yield the models of a path, from each location alone to smooth across the graph.

    ``stiffness`` is the curvature with which a typical local model resists being moved.
    """
    tolerance, scale = _TOLERANCE * ranges.curvature, float(np.linalg.norm(switch_off))
    first = max(_FIRST_PULL * stiffness, ranges.rho)
    rhos = np.geomspace(first, _LAST_RHO * ranges.curvature, LENGTHS[kind] - 1).tolist()
    lambdas = [0.0, *(_LAMBDA_PER_RHO * rho for rho in rhos)]
    if kind == "exact":
        stream = _solutions(splitting, lambdas, Setting(ranges.rho, 0, tolerance), scale)
    else:
        settings = []
        for number, rho in enumerate([ranges.rho, *rhos]):
            pull = _PAPER_LAMBDA * ranges.curvature if kind == "paper" else _LAMBDA_PER_RHO * rho
            settings.append(Setting(rho, pull, tolerance, lead=_LEAD if number > 1 else 0))
        stream = admm.admm(
            splitting, lambda last: settings[last.number], settings[0], gradient_scale=scale
        )
    return (Step(next(stream), lambda_agg / stiffness) for lambda_agg in lambdas)


def _solutions(
    splitting: Splitting, lambdas: list[float], start: Setting, gradient_scale: float
) -> Iterator[admm.Iterate]:
    """Run to convergence at each ``lambda_agg``, starting from the solution before."""

    def rule(last: admm.Iterate) -> Setting:
        if last.setting.lambda_agg != current:
            return replace(last.setting, lambda_agg=current, tolerance=start.tolerance)
        setting = admm.adaptive_rho(replace(last, number=0))
        # Single precision cannot deliver more.
        return replace(setting, tolerance=max(setting.tolerance, 1e-5 * start.tolerance))

    stream = admm.admm(splitting, rule, start, gradient_scale=gradient_scale)
    for current in lambdas:  # noqa: B007 (the rule reads it)
        for iterate in islice(stream, _MOST_EXACT_STEPS):
            if iterate.within(EXACT_TOL):
                break
        yield iterate
