"""The one ADMM loop, as an endless stream of iterates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeAlias

import numpy as np

from ...arrays import Floats
from .splitting import Setting, Splitting

_TINY = 1e-300
_IMBALANCE, _RHO_FACTOR = 3.0, 2.0
_ADAPT_UNTIL = 1000  # from here on rho stays put, which is what guarantees convergence


@dataclass(frozen=True, eq=False)
class Iterate:
    """The local models after one iteration.

    Attributes
    ----------
    coef : ndarray, shape (n_locations, n_columns, n_components)
    intercept : ndarray, shape (n_locations, n_columns)
    primal_parts, dual_parts : ndarray, shape (n_components,)
        Each component's part of the relative residuals.
    local : float
        The gradient that the local models left, on the scale of the dual residual.
    movement : float
        The smaller of the two residuals, per local model and in units of the objective.
    """

    number: int
    setting: Setting
    coef: Floats
    intercept: Floats
    primal_parts: Floats
    dual_parts: Floats
    local: float
    movement: float

    @property
    def primal(self) -> float:
        """The distance between the local and the smoothed coefficients, relative to their size."""
        return float(np.linalg.norm(self.primal_parts))

    @property
    def dual(self) -> float:
        """The gradient of the objective that is left, relative to the pull of the graph."""
        return float(np.hypot(np.linalg.norm(self.dual_parts), self.local))

    def within(self, tol: float) -> bool:
        """Return whether both residuals are small."""
        return max(self.primal, self.dual) <= tol


Rule: TypeAlias = Callable[[Iterate], Setting]


def admm(
    splitting: Splitting,
    rule: Rule,
    setting: Setting,
    *,
    gradient_scale: float,
    relaxation: float = 1.0,
) -> Iterator[Iterate]:
    """Alternate between the local models B and their smoothed copy Z, with scaled dual U.

    ``rule`` gives the next setting. ``gradient_scale`` is the size of the gradient at B = 0: it
    keeps the dual residual meaningful where the graph pulls at nothing.
    """
    splitting.penalize()
    z: Floats = np.zeros(splitting.shape)
    u = z.copy()
    for number in count(1):
        rho = setting.rho
        terms, error = splitting.local_step(z - u, setting)
        b = terms[:, :, 1:]
        u += b if relaxation == 1 else relaxation * b + (1 - relaxation) * z
        previous, z = z, splitting.aggregate(u, setting, z)
        u -= z

        apart, moved = _squares(b - z), _squares(np.subtract(z, previous, out=previous))
        size = max(_squares(b).sum(), _squares(z).sum(), _TINY)
        pull = max((rho**2 * _squares(u)).sum(), (1e-2 * gradient_scale) ** 2, _TINY)
        iterate = Iterate(
            number,
            setting,
            coef=b,
            intercept=terms[:, :, 0],
            primal_parts=np.sqrt(apart / size),
            dual_parts=np.sqrt(rho**2 * moved / pull),
            local=float(np.sqrt(error / pull)),
            movement=float(min((rho * apart).sum(), (rho * moved).sum()) / z[..., 0].size),
        )
        yield iterate
        setting = rule(iterate)
        u *= rho / setting.rho


def fixed_rho(iterate: Iterate) -> Setting:
    """Keep rho, and solve the local models as closely as the residuals call for."""
    return replace(
        iterate.setting, tolerance=1e-2 * iterate.movement or iterate.setting.tolerance / 10
    )


def adaptive_rho(iterate: Iterate) -> Setting:
    """Move rho to balance the relative residuals."""
    return _balanced(iterate, iterate.primal, float(np.linalg.norm(iterate.dual_parts)))


def per_time_rho(iterate: Iterate) -> Setting:
    """Move each time point's rho to balance its own residuals."""
    return _balanced(iterate, iterate.primal_parts, iterate.dual_parts)


def _balanced(iterate: Iterate, primal: Floats | float, dual: Floats | float) -> Setting:
    setting = fixed_rho(iterate)
    if iterate.number > _ADAPT_UNTIL:
        return setting
    # A residual at the level of rounding would otherwise drive rho to zero or infinity.
    up = (primal > _IMBALANCE * dual) & (primal > 1e-13)
    down = (
        (dual > _IMBALANCE * primal) & (dual > 1e-13) & (iterate.local < 10 * np.linalg.norm(dual))
    )
    return replace(setting, rho=setting.rho * _RHO_FACTOR ** (1.0 * up - 1.0 * down))


def _squares(values: Floats) -> Floats:
    return np.asarray(np.einsum("lcp,lcp->p", values, values))
