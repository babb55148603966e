"""The form that every method's answer takes."""

from dataclasses import dataclass

import numpy as np

from locagg_core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Linear:
    """The score ``intercept + <X, coef>``, with ``coef`` of shape (n_locations, n_times)."""

    coef: Floats
    intercept: float

    def score(self, X: Floats) -> Floats:
        """Return the outcome or its log-odds, for ``X`` of shape (n, n_locations, n_times)."""
        return np.asarray(self.intercept + np.tensordot(X, self.coef))
