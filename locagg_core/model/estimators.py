"""The Local-Aggregate model as scikit-learn estimators."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone
from sklearn.utils.validation import check_is_fitted

from ..arrays import Floats
from ..errors import InputError, check_choice
from ..progress import Progress, silent
from .checks import check_family, check_length, check_outcome, check_tensor
from .graph import Graph, check_laplacian
from .remarks import TuningResult, remarks_on_data, remarks_on_result
from .solver.dispatch import start_workers
from .solver.workers import Tensor
from .tuning.fitting import FitOptions, fit_path
from .tuning.folds import make_folds
from .tuning.schedules import LENGTHS, PathKind


class _LocalAggregate(BaseEstimator):  # type: ignore[misc]
    """What the classifier and the regressor share."""

    def __init__(
        self,
        graph: Graph = None,
        *,
        tuning: Literal["local", "shared"] = "local",
        stacking: bool = True,
        calibrate: bool = True,
        path: PathKind = "algorithm",
        cv: Any = 5,
        random_state: Any = 0,
        n_jobs: int | None = None,
        client: Any = None,
    ) -> None:
        self.graph = graph
        self.tuning = tuning
        self.stacking = stacking
        self.calibrate = calibrate
        self.path = path
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.client = client

    def fit(
        self,
        X: Tensor,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        ch_names: Sequence[str] | None = None,
        progress: Progress = silent,
    ) -> Self:
        """Tune the penalties, follow the path and choose an iterate.

        Parameters
        ----------
        X : array, shape (n_subjects, n_channels, n_times)
            In any unit. It may be memory-mapped or chunked.
        y : array, shape (n_subjects,)
        groups : array, shape (n_subjects,) | None
            Subjects of one group, such as a family, stay together in the folds.
        ch_names : list of str | None
            What the remarks call the channels.
        progress : callable
            Is told of each step, and may raise to stop the fit.
        """
        check_choice("tuning", self.tuning, ("local", "shared"))
        check_choice("path", self.path, tuple(LENGTHS))
        X = check_tensor(X)
        graph = check_laplacian(self.graph, X.shape[1])
        name, y = self._encode(check_length(y, X.shape[0]))
        family = check_family(name)
        outcome = check_outcome(y, family, X.shape[0])
        folds = make_folds(
            self.cv, outcome, groups, stratify=name == "binomial", random_state=self.random_state
        )
        options = FitOptions(self.tuning, self.stacking, self.calibrate, self.path)
        with start_workers(X, self.n_jobs, self.client) as workers:
            fit = fit_path(workers, graph, family, outcome, folds, options, progress)

        path = self.path_ = fit.path
        self.best_iterate_ = path.best
        self.coef_ = path.weights()
        self.intercept_ = float(path.offset[path.row()] - (path.center * self.coef_).sum())
        self.cv_loss_ = float(path.cv_loss[path.row()])
        self.penalties_ = fit.penalties
        self.remarks_ = remarks_on_data(fit, graph, ch_names)
        self.remarks_ += remarks_on_result(TuningResult.of(fit), name, outcome)
        self.n_features_in_ = X.shape[1]
        return self

    def _encode(self, y: NDArray[Any]) -> tuple[str, NDArray[Any]]:
        """Return the family's name, and the outcome as it needs it."""
        raise NotImplementedError

    def _checked(self, X: Tensor) -> Floats:
        check_is_fitted(self, "path_")
        data = np.asarray(check_tensor(X))
        if data.shape[1:] != self.coef_.shape:
            raise InputError(
                f"X has (n_channels, n_times) = {data.shape[1:]}, "
                f"but the model was fitted to {self.coef_.shape}."
            )
        if not np.isfinite(data).all():
            raise InputError("X contains NaN or infinity. Interpolate or leave those subjects out.")
        return data

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        with np.printoptions(
            threshold=4, edgeitems=1, precision=2
        ):  # or the graph fills the screen
            return str(super().__repr__(N_CHAR_MAX))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def __sklearn_clone__(self) -> Self:
        # A connection to a cluster is shared, not copied.
        params = self.get_params(deep=False)
        client = params.pop("client")
        return type(self)(**clone(params, safe=False), client=client)


class LocalAggregateClassifier(ClassifierMixin, _LocalAggregate):  # type: ignore[misc]
    """One logistic model per channel, blended across a graph, for telling two groups apart.

    It tunes itself by cross-validation among the subjects that it is fitted to.

    Parameters
    ----------
    graph : array or sparse array, shape (n_channels, n_channels)
        A graph Laplacian, such as ``kernel_laplacian(positions)``.
    tuning : "local" | "shared"
        Whether each channel chooses its own penalties, or all share theirs.
    stacking : bool
        With local tuning, let the channels have unequal votes where that is clearly better.
    calibrate : bool
        False predicts with the plain average of the local predictions, as the paper does.
    path : "algorithm" | "paper" | "exact"
        The iterates of ADMM as ``lambda_agg`` grows with rho; its iterates at one large
        ``lambda_agg``; or, more slowly, the solutions over a range of ``lambda_agg``.
    cv : int | splitter | list of splits
        At least three folds that hold out each subject once.
    random_state : int | RandomState | None
        Shuffles the folds.
    n_jobs : int | None
        Threads for the local models. The result does not depend on it.
    client : distributed.Client | None
        Fit the local models on this cluster instead.

    Attributes
    ----------
    classes_ : ndarray, shape (2,)
        Positive coefficients point to ``classes_[1]``.
    coef_ : ndarray, shape (n_channels, n_times)
        The chosen model, in log-odds per unit of ``X``.
    intercept_ : float
        A calibrated model's log-odds are ``intercept_ + (X * coef_).sum(axis=(1, 2))``.
    path_ : ModelPath
        Every iterate, with the tuning curve.
    best_iterate_ : int
        The chosen iterate, counting from 1.
    cv_loss_ : float
        Its out-of-fold deviance relative to the base rate's. It is optimistic: not an accuracy.
    penalties_ : dict
        The chosen local penalties, as ``solve`` takes them, and whether votes were stacked.
    remarks_ : list of str
        What is unusual about the fit.
    """

    def decision_function(self, X: Tensor, iterate: int | None = None) -> Floats:
        """Return the log-odds of ``classes_[1]``, from the best iterate or another."""
        X = self._checked(X)
        return self.path_.score(X, iterate)

    def predict_proba(self, X: Tensor, iterate: int | None = None) -> Floats:
        """Return the probability of each class, shape (n_subjects, 2)."""
        X = self._checked(X)
        positive = self.path_.predict(X, iterate)
        return np.column_stack([1 - positive, positive])

    def predict(self, X: Tensor, iterate: int | None = None) -> NDArray[Any]:
        """Return the more probable class."""
        positive = self.decision_function(X, iterate) > 0
        return np.asarray(self.classes_[positive.astype(int)])

    def _encode(self, y: NDArray[Any]) -> tuple[str, NDArray[Any]]:
        if any(label is None or str(label) in ("nan", "<NA>") for label in y):
            raise InputError("y contains NaN. Leave out the subjects who have no group.")
        classes, codes = np.unique(y, return_inverse=True)
        if len(classes) == 1:
            raise InputError(f"y has a single class, {classes.tolist()[0]!r}. Two are needed.")
        if len(classes) > 2:
            raise InputError(
                f"y has {len(classes)} classes. Keep the subjects of the two to contrast, "
                "or use LocalAggregateRegressor for a score."
            )
        self.classes_ = classes
        return "binomial", codes

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class LocalAggregateRegressor(RegressorMixin, _LocalAggregate):  # type: ignore[misc]
    """One linear or Poisson model per channel, blended across a graph, for predicting a number.

    It has the parameters and attributes of ``LocalAggregateClassifier``, with ``coef_`` in units
    of the outcome (or of its logarithm, for counts) per unit of ``X``, and one more parameter.

    Parameters
    ----------
    family : "gaussian" | "poisson"
        For scores, or for counts.
    """

    def __init__(
        self,
        graph: Graph = None,
        *,
        family: Literal["gaussian", "poisson"] = "gaussian",
        tuning: Literal["local", "shared"] = "local",
        stacking: bool = True,
        calibrate: bool = True,
        path: PathKind = "algorithm",
        cv: Any = 5,
        random_state: Any = 0,
        n_jobs: int | None = None,
        client: Any = None,
    ) -> None:
        super().__init__(
            graph,
            tuning=tuning,
            stacking=stacking,
            calibrate=calibrate,
            path=path,
            cv=cv,
            random_state=random_state,
            n_jobs=n_jobs,
            client=client,
        )
        self.family = family

    def predict(self, X: Tensor, iterate: int | None = None) -> Floats:
        """Return the expected outcome, from the best iterate or another."""
        X = self._checked(X)
        return self.path_.predict(X, iterate)

    def _encode(self, y: NDArray[Any]) -> tuple[str, NDArray[Any]]:
        check_choice("family", self.family, ("gaussian", "poisson"))
        return self.family, y
