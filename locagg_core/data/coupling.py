"""How the electrodes of resting recordings vary together, band by band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self, TypeAlias

from ..arrays import Floats

Band: TypeAlias = tuple[float, float]

#: The distance between the frequencies of a spectrum, in Hz.
STEP = 0.5
_EDGES = (1.0, 4.0, 8.0, 13.0, 20.0, 30.0, 40.0)  # Hz


@dataclass(frozen=True, eq=False, repr=False)
class Coupling:
    """The covariance between electrodes in each frequency band.

    It is covariance at the scalp, which volume conduction and the reference shape. It is not
    connectivity between brain regions.

    Attributes
    ----------
    bands : tuple of (float, float)
        In Hz. Each holds its lower edge, and the last one its upper edge too.
    covariance : ndarray of float32, shape (n_subjects, n_bands, n_channels, n_channels)
        The real part of Welch's cross-spectrum, averaged over each band, in µV²/Hz for EEG. It is
        neither regularised nor logged, so it may be singular, as after an average reference.
    """

    bands: tuple[Band, ...]
    covariance: Floats

    def __repr__(self) -> str:
        return f"<Coupling | shape {self.covariance.shape}, bands {self.bands} Hz>"

    def select(self, rows: Sequence[int]) -> Self:
        """Return the coupling of the people in these rows."""
        return replace(self, covariance=self.covariance[list(rows)])


def bands_within(window: Band) -> tuple[Band, ...]:
    """Return the usual bands cut to ``window``, and one more if that goes on above them."""
    low, high = window
    bands = []
    for start, stop in pairwise((*_EDGES, max(high, _EDGES[-1]))):
        first, last = float(max(start, low)), float(min(stop, high))
        if math.ceil(first / STEP) * STEP < last:  # it holds a frequency of the spectrum
            bands.append((first, last))
    return tuple(bands)
