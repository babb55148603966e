"""The mean EEG of groups, and where they differ."""

from dataclasses import dataclass
from typing import Self

import holoviews as hv
import numpy as np

from locagg_core.analysis.outcomes.base import Outcome
from locagg_core.arrays import Floats
from locagg_core.data.cohort import Cohort

from . import style


@dataclass(frozen=True, eq=False)
class GroupMeans:
    """The positive group and then the negative one, or each of several groups.

    A numeric outcome is split at its median. ``mean`` and its standard ``error`` have shape
    (n_groups, n_channels, n_times).
    """

    names: tuple[str, ...]
    sizes: tuple[int, ...]
    mean: Floats
    error: Floats

    @classmethod
    def of(cls, cohort: Cohort, y: Floats, outcome: Outcome) -> Self:
        """Average the people of a cohort, whose outcomes ``y`` are not all the same."""
        halves = outcome.halves(y)
        groups = [cohort.X[rows] for rows in halves.values()]
        mean = np.array([X.mean(axis=0) for X in groups])
        error = np.array([X.std(axis=0) / np.sqrt(max(1, len(X) - 1)) for X in groups])
        return cls(tuple(halves), tuple(map(len, groups)), mean, error)

    @property
    def colors(self) -> tuple[str, ...]:
        """The colour of each group."""
        return style.group_colors(len(self.names))

    @property
    def difference(self) -> Floats:
        """The positive group minus the negative, or the highest of several minus the lowest."""
        if len(self.names) > 2:
            return np.asarray(np.ptp(self.mean, axis=0))
        return np.asarray(self.mean[0] - self.mean[1])

    def waveforms(self, x: Floats, channel: int, sample: int) -> hv.Overlay:
        """Return the means at one electrode with their error bands, and a line at ``sample``."""
        layers = []
        for mean, error, color in zip(self.mean, self.error, self.colors, strict=True):
            band = hv.Spread((x, mean[channel], error[channel]), "position", ["signal", "error"])
            line = hv.Curve((x, mean[channel]), "position", "signal")
            layers += [
                band.opts(fill_color=color, fill_alpha=0.22, line_color=None, framewise=True),
                line.opts(color=color, line_width=2, framewise=True),
            ]
        return hv.Overlay([*layers, hv.VLine(x[sample]).opts(color=style.ACCENT, line_width=1.5)])
