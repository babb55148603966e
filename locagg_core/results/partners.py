"""What a model with coupling has learned about each pair of electrodes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..analysis.fitting.coupling import COUPLING, LAPLACIAN_COUPLING
from ..analysis.fitting.model import Model
from ..arrays import Floats
from .labels import part_shares

PATTERN_UNIT = "log covariance per SD of the coupling’s score"


@dataclass(frozen=True, eq=False)
class Partners:
    """One part of a model for coupling. Its arrays are symmetric in the two electrodes.

    Attributes
    ----------
    name : str
        A key of ``PART_LABELS``.
    weights : ndarray, shape (n_bands, n_channels, n_channels)
        What one unit of a pair's log covariance adds to the part's score. The local models of both
        electrodes see that number, so this is the sum of their weights. It acts on the prediction
        times ``ensemble.slope``.
    pattern : ndarray, shape (n_bands, n_channels, n_channels)
        In ``PATTERN_UNIT``.
    """

    name: str
    bands: tuple[tuple[float, float], ...]
    weights: Floats
    pattern: Floats

    @property
    def band_names(self) -> list[str]:
        """Such as "8–13 Hz"."""
        return [f"{low:g}–{high:g} Hz" for low, high in self.bands]


def partners_of(model: Model) -> Partners | None:
    """Return the part for coupling that makes most of the prediction, if the model has any.

    The one without the surface Laplacian may have no vote where the one with it has much.
    """
    shares = part_shares(model, model.path.best)
    return max(_all_parts(model), key=lambda part: shares[part.name], default=None)


def _all_parts(model: Model) -> list[Partners]:
    ensemble = model.ensemble
    if ensemble is None or ensemble.coupling is None:
        return []
    n_channels = len(model.ch_names)

    def by_band(rows: Floats) -> Floats:
        return rows.reshape(n_channels, -1, n_channels).transpose(1, 0, 2)

    found = []
    for part in ensemble.parts:
        if part.name in (COUPLING, LAPLACIAN_COUPLING) and part.pattern is not None:
            own = by_band(part.weights)
            weights = own + between_electrodes(own).transpose(0, 2, 1)
            found.append(
                Partners(part.name, ensemble.coupling.bands, weights, by_band(part.pattern))
            )
    return found


def partners_scope(model: Model, partners: Partners, iterate: int | None = None) -> str:
    """Say which part is shown, and how much of the prediction it and all coupling make."""
    shares = part_shares(model, iterate)
    own = f"{shares[partners.name]:.0%} of the prediction"
    if LAPLACIAN_COUPLING not in shares:
        return f"Coupling makes {own}."
    how = "after" if partners.name == LAPLACIAN_COUPLING else "without"
    both = shares[COUPLING] + shares[LAPLACIAN_COUPLING]
    return f"This is coupling {how} the surface Laplacian: {own}, of {both:.0%} for all coupling."


def between_electrodes(values: Floats) -> Floats:
    """Return the pairs with zero for each electrode's own power, which would drown the rest."""
    return np.asarray(values * (1 - np.eye(values.shape[-1])))


def coupling_table(model: Model) -> pd.DataFrame:
    """Return the chosen iterate with one row per part, band and pair, each pair once."""
    first, second = np.triu_indices(len(model.ch_names))
    names = np.array(model.ch_names, dtype=object)
    tables = []
    slope = model.ensemble.slope[model.path.row(model.iterate)] if model.ensemble else 1.0
    for partners in _all_parts(model):
        for band, (low, high) in enumerate(partners.bands):
            columns = {
                "part": partners.name,
                "from_hz": low,
                "to_hz": high,
                "channel": names[first],
                "partner": names[second],
                "weight": slope * partners.weights[band, first, second],
                "pattern": partners.pattern[band, first, second],
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
