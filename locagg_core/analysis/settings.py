"""The one description of an analysis, shared by the dashboard, the command and Python."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What to predict, and how. Only ``target`` is needed.

    Parameters
    ----------
    target : str
        The column of the participants table to predict.
    positive, negative : str | None
        The groups to contrast. By default the positive one is not named like a control.
    family : "binomial" | "gaussian" | "poisson" | None
        By default binomial for groups and Gaussian for numbers.
    theta : float | None
        Width of the graph's kernel, in squared radians. By default from the electrode spacing.
    spatial_filter : "auto" | "none" | "average" | "laplacian"
        "auto" chooses by cross-validation among the training people.
    tuning : "shared" | "local"
        Whether all electrodes share their penalties or each tunes its own.
    calibrate : bool
        False predicts with the plain average of the local models.
    path : "algorithm" | "exact"
        The iterates of ADMM, or the slower exact solutions over ``lambda_agg``.
    regress_out : tuple of str
        Columns whose linear effect on the EEG is removed, as learned from the training people.
    fold_by : str | None
        A column (site, family) whose people always stay together in a fold.
    folds, repeats : int
        The outer cross-validation of ``evaluate``.
    baselines : tuple of str
        Rivals beside the base rate: "ridge", "lasso", "elastic_net", "svm".
    permutations : int
        Size of the permutation test; 0 leaves it out.
    seed : int
        Seeds every random choice.
    """

    target: str
    positive: str | None = None
    negative: str | None = None
    family: Literal["binomial", "gaussian", "poisson"] | None = None
    theta: float | None = None
    spatial_filter: Literal["auto", "none", "average", "laplacian"] = "auto"
    tuning: Literal["shared", "local"] = "shared"
    calibrate: bool = True
    path: Literal["algorithm", "exact"] = "algorithm"
    regress_out: tuple[str, ...] = ()
    fold_by: str | None = None
    folds: int = 5
    repeats: int = 10
    baselines: tuple[str, ...] = ("ridge",)
    permutations: int = 0
    seed: int = 0
