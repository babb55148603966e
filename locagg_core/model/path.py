"""A fitted path of models, and prediction from any of its iterates."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from .solver.families import FAMILIES


@dataclass(frozen=True, eq=False)
class ModelPath:
    """Models from each location alone to smooth across the graph.

    Iterates count from 1, as on screen: iterate ``k`` is row ``k - 1`` of every array.
    Where an ``iterate`` argument is None, the best one is meant.

    Attributes
    ----------
    family : str
        "gaussian", "binomial" or "poisson".
    coef : ndarray, shape (n_iterates, n_locations, n_times)
        Coefficients of the local models, per unit of the data.
    intercept : ndarray, shape (n_iterates, n_locations)
        Intercepts of the local models.
    votes : ndarray, shape (n_iterates, n_locations)
        The weight of each local model in the ensemble: ones, unless they were stacked.
    center : ndarray, shape (n_locations, n_times)
        Mean of the training data.
    slope, offset : ndarray, shape (n_iterates,)
        The calibration of each iterate.
    calibrated : bool
        False if the prediction is the plain average of the local predictions.
    cv_loss, cv_se : ndarray, shape (n_iterates,)
        The tuning curve: out-of-fold deviance relative to that of the base rate, and its standard
        error. It chose the model, so it is optimistic and no estimate of accuracy.
    primal, dual : ndarray, shape (n_iterates,)
        Relative residuals of ADMM.
    best : int
        The iterate that cross-validation chose.
    lambda_agg : ndarray, shape (n_iterates,), or None
        The penalty of each model on the exact path. Iterates of the algorithm path have none.
    """

    family: str
    coef: Floats
    intercept: Floats
    votes: Floats
    center: Floats
    slope: Floats
    offset: Floats
    calibrated: bool
    cv_loss: Floats
    cv_se: Floats
    primal: Floats
    dual: Floats
    best: int
    lambda_agg: Floats | None = None

    def __repr__(self) -> str:
        _, n_locations, n_times = self.coef.shape
        return f"<ModelPath | {len(self)} iterates of {n_locations} × {n_times}, best {self.best}>"

    def __len__(self) -> int:
        return len(self.coef)

    def row(self, iterate: int | None = None) -> int:
        """Return the row of the arrays that holds ``iterate``."""
        iterate = self.best if iterate is None else iterate
        if not isinstance(iterate, int | np.integer) or not 1 <= iterate <= len(self):
            raise InputError(f"There is no iterate {iterate!r}. Choose one from 1 to {len(self)}.")
        return int(iterate) - 1

    def active(self, iterate: int | None = None) -> Bools:
        """Return which locations are in use, shape (n_locations,)."""
        return np.asarray(self.weights(iterate).any(axis=1))

    def weights(self, iterate: int | None = None) -> Floats:
        """Return the coefficients as they act on the prediction, shape (n_locations, n_times).

        They are in log-odds (or units of the outcome) per unit of the data.
        """
        row = self.row(iterate)
        factor = self.slope[row] * self.votes[row] / self.coef.shape[1]
        return np.asarray(self.coef[row] * factor[:, None])

    def contributions(self, X: Floats, iterate: int | None = None) -> Floats:
        """Return what each location adds to the score, shape (n_subjects, n_locations)."""
        weights = self.weights(iterate)
        return np.asarray(np.einsum("nlt,lt->nl", X, weights) - (self.center * weights).sum(axis=1))

    def score(self, X: Floats, iterate: int | None = None) -> Floats:
        """Return the prediction on the scale of the link (log-odds), shape (n_subjects,)."""
        if not self.calibrated:
            return FAMILIES[self.family].link(self.predict(X, iterate))
        return np.asarray(self.offset[self.row(iterate)] + self.contributions(X, iterate).sum(1))

    def predict(self, X: Floats, iterate: int | None = None) -> Floats:
        """Return the expected outcome (for groups, a probability), shape (n_subjects,)."""
        family, row = FAMILIES[self.family], self.row(iterate)
        if self.calibrated:
            return family.mean(self.score(X, iterate))
        local = self.intercept[row] + np.einsum("nlt,lt->nl", X, self.coef[row])
        return np.asarray(family.mean(local).mean(axis=1))
