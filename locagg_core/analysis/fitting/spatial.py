"""Spatial filters, each a channels x channels matrix that depends on the cap alone."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...data.axis import Axis
from ...data.cohort import Cohort
from ...errors import InputError
from ...messages import Option
from ...study.electrodes.laplacian import FEWEST_FOR_LAPLACIAN, surface_laplacian

FILTER_LABELS = {
    "none": "as recorded",
    "average": "average reference",
    "laplacian": "surface Laplacian",
}
# The first is kept unless another is clearly better: it gives each local model a local signal.
AUTO_FILTERS = ("laplacian", "none")
AUTO_ELECTRODES = 16
_USE_NONE = ('Set the spatial filter to "auto" or "none"', Option("spatial_filter"), ".")
_FEWEST_ELECTRODES = {"average": 2, "laplacian": FEWEST_FOR_LAPLACIAN}


@dataclass(frozen=True, eq=False)
class SpatialFilter:
    """The filter ``name``, whose output is in ``unit``. "none" has no ``operator``."""

    name: str
    unit: str
    n_channels: int
    operator: Floats | None = None

    @property
    def matrix(self) -> Floats:
        """The filter as a matrix, shape (n_channels, n_channels)."""
        return np.eye(self.n_channels) if self.operator is None else self.operator

    @property
    def label(self) -> str:
        """The filter's name on a map."""
        return FILTER_LABELS[self.name]

    def apply(self, X: Floats) -> Floats:
        """Filter data of shape (..., n_channels, n_times)."""
        return X if self.operator is None else self.operator @ X


def make_filter(name: str, positions: Floats, unit: str) -> SpatialFilter:
    """Return the named filter for electrodes on the unit sphere, and data in ``unit``."""
    n = len(positions)
    if name == "laplacian":
        return SpatialFilter(name, f"{unit}/cm²", n, surface_laplacian(positions))
    if name == "average":
        return SpatialFilter(name, unit, n, np.eye(n) - 1 / n)
    return SpatialFilter(name, unit, n)


def are_voltages(axis: Axis, unit: str) -> bool:
    """Tell whether data are EEG waveforms, which alone have a reference."""
    return axis is Axis.TIME and unit.endswith("V")


def candidate_filters(cohort: Cohort, choice: str) -> tuple[SpatialFilter, ...]:
    """Return the filters among which a fit chooses."""
    voltages = are_voltages(cohort.axis, cohort.unit)
    n_channels = len(cohort.ch_names)
    names: tuple[str, ...] = (choice,)
    if choice == "auto":
        names = AUTO_FILTERS if voltages and n_channels >= AUTO_ELECTRODES else ("none",)
    elif choice != "none" and not voltages:
        kind = "spectra" if cohort.axis is Axis.FREQUENCY else f"in {cohort.unit}"
        raise InputError(
            f"The {FILTER_LABELS[choice]} is for EEG waveforms, and these data are {kind}. ",
            _USE_NONE,
        )
    elif n_channels < _FEWEST_ELECTRODES.get(choice, 0):
        raise InputError(
            f"The {FILTER_LABELS[choice]} needs at least {_FEWEST_ELECTRODES[choice]} electrodes, "
            f"and there are {n_channels}. ",
            _USE_NONE,
        )
    return tuple(make_filter(name, cohort.positions, cohort.unit) for name in names)
