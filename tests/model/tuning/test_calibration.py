import pytest
from sklearn.linear_model import LogisticRegression

from locagg_core.model.solver.families import FAMILIES
from locagg_core.model.tuning.calibration import calibrate
from tests.model.problems import simulate


def test_calibration_is_logistic_regression_with_a_slope_of_zero_or_more():
    X, y, _ = simulate("binomial", n=200)
    score = X[:, :2].sum(axis=(1, 2))
    fit = calibrate(FAMILIES["binomial"], y, score)
    peer = LogisticRegression(C=25 / score.var(), tol=1e-10).fit(score[:, None], y)
    assert (fit.slope, fit.offset) == pytest.approx(
        (peer.coef_[0, 0], peer.intercept_[0]), rel=1e-4
    )
    assert calibrate(FAMILIES["binomial"], y, -score).slope == 0
    assert calibrate(FAMILIES["binomial"], y, 0 * score).slope == 0
