"""What a model with coupling has learned about each pair of electrodes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..analysis.fitting.coupling import COUPLING, LAPLACIAN_COUPLING
from ..analysis.fitting.model import Model
from ..arrays import Floats

PATTERN_UNIT = "log covariance per SD of the coupling’s score"


@dataclass(frozen=True, eq=False)
class Partners:
    """One part of a model for coupling. Its arrays are symmetric in the two electrodes.

    Attributes
    ----------
    weights : ndarray, shape (n_bands, n_channels, n_channels)
        What one unit of a pair's log covariance adds to the part's score. The local models of both
        electrodes see that number, so this is the sum of their weights. It acts on the prediction
        times ``ensemble.slope``.
    pattern : ndarray, shape (n_bands, n_channels, n_channels)
        In ``PATTERN_UNIT``.
    """

    bands: tuple[tuple[float, float], ...]
    weights: Floats
    pattern: Floats

    @property
    def band_names(self) -> list[str]:
        """Such as "8–13 Hz"."""
        return [f"{low:g}–{high:g} Hz" for low, high in self.bands]


def partners_of(model: Model, name: str = COUPLING) -> Partners | None:
    """Return the part of that name, if the model has it."""
    ensemble = model.ensemble
    if ensemble is None or ensemble.coupling is None:
        return None
    part = next((part for part in ensemble.parts if part.name == name), None)
    if part is None or part.pattern is None:
        return None
    n_channels = len(model.ch_names)

    def by_band(rows: Floats) -> Floats:
        return rows.reshape(n_channels, -1, n_channels).transpose(1, 0, 2)

    weights = by_band(part.weights)
    weights = weights + between_electrodes(weights).transpose(0, 2, 1)
    return Partners(ensemble.coupling.bands, weights, by_band(part.pattern))


def between_electrodes(values: Floats) -> Floats:
    """Return the pairs with zero for each electrode's own power, which would drown the rest."""
    return np.asarray(values * (1 - np.eye(values.shape[-1])))


def coupling_table(model: Model) -> pd.DataFrame:
    """Return the chosen iterate with one row per part, band and pair, each pair once."""
    first, second = np.triu_indices(len(model.ch_names))
    names = np.array(model.ch_names, dtype=object)
    tables = []
    for name in (COUPLING, LAPLACIAN_COUPLING):
        partners = partners_of(model, name)
        if partners is None or model.ensemble is None:
            continue
        slope = model.ensemble.slope[model.path.row(model.iterate)]
        for band, (low, high) in enumerate(partners.bands):
            columns = {
                "part": name,
                "from_hz": low,
                "to_hz": high,
                "channel": names[first],
                "partner": names[second],
                "weight": slope * partners.weights[band, first, second],
                "pattern": partners.pattern[band, first, second],
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
