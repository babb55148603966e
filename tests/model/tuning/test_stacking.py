import numpy as np
from sklearn.linear_model import Ridge

from locagg_core.model.tuning.stacking import stack
from tests.model.problems import simulate


def test_stacking_is_non_negative_ridge():
    X, y, _ = simulate("gaussian")
    scores = X.sum(axis=2).T
    alpha = 0.5 * len(y) * scores.var(axis=1).max()
    peer = Ridge(alpha, positive=True, tol=1e-12).fit(scores.T, y)
    np.testing.assert_allclose(stack(scores, y), peer.coef_, atol=1e-6)
    assert (peer.coef_ == 0).any()
