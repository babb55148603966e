"""The last axis of the data: time or frequency, and the spacing of its samples."""

from enum import StrEnum
from typing import TypeVar

import numpy as np

from ..arrays import Floats

_Points = TypeVar("_Points", float, Floats)

#: How far a sample may lie from an even grid, in steps. A text file's rounding takes this much.
ROUNDED = 0.3
#: The same where samples are written or drawn as if they were even.
EXACT = 0.05


class Axis(StrEnum):
    """What the samples run along. Each member equals its name as a string."""

    TIME = "time"
    FREQUENCY = "frequency"

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def unit(self) -> str:
        """The unit in which samples are stored."""
        return "s" if self is Axis.TIME else "Hz"

    @property
    def shown_unit(self) -> str:
        """The unit in which people read them."""
        return "ms" if self is Axis.TIME else "Hz"

    @property
    def scale(self) -> float:
        """How many of ``shown_unit`` make one ``unit``."""
        return 1000.0 if self is Axis.TIME else 1.0

    @property
    def label(self) -> str:
        """The title of a plot's axis, such as "Time (ms)"."""
        return f"{self.capitalize()} ({self.shown_unit})"

    @property
    def column(self) -> str:
        """The name of a table's column of samples."""
        return "time_s" if self is Axis.TIME else "frequency_hz"

    @property
    def signals(self) -> str:
        """What data along this axis are called."""
        return "waveforms" if self is Axis.TIME else "spectra"

    @property
    def quantity(self) -> str:
        """What is higher or lower in them."""
        return "signal" if self is Axis.TIME else "power"

    @property
    def sample(self) -> str:
        """What one place on the axis is called."""
        return "latency" if self is Axis.TIME else "frequency"

    def shown(self, points: _Points) -> _Points:
        """Return samples in ``shown_unit``."""
        return points * self.scale

    def span(self, points: Floats, digits: int = 4) -> str:
        """Such as "100 to 500 ms"."""
        first, last = self.shown(points[[0, -1]])
        return f"{first:.{digits}g} to {last:.{digits}g} {self.shown_unit}"


def mean_step(points: Floats) -> float:
    """Return the mean distance between samples, or 0 if there is only one."""
    return float(np.ptp(points)) / max(len(points) - 1, 1)


def usual_step(points: Floats) -> float:
    """Return the median distance between samples, which ignores gaps; 0 if there is only one."""
    return float(np.median(np.diff(points))) if len(points) > 1 else 0.0


def is_even(points: Floats, tolerance: float = ROUNDED) -> bool:
    """Say whether every sample lies within ``tolerance`` steps of an even grid."""
    if len(points) < 3:
        return True
    grid = np.linspace(points[0], points[-1], len(points))
    return bool(np.abs(points - grid).max() < tolerance * (grid[1] - grid[0]))


def cell_edges(points: Floats) -> Floats:
    """Return the borders between samples, for drawing each as a cell; shape (n_samples + 1,)."""
    if len(points) == 1:
        return np.asarray(points[0] + np.array([-0.5, 0.5]))
    middles = (points[1:] + points[:-1]) / 2
    return np.concatenate([[2 * points[0] - middles[0]], middles, [2 * points[-1] - middles[-1]]])
