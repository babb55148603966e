import numpy as np
import pytest

from locagg_core.analysis.fitting.influence import influence


@pytest.mark.parametrize("iterate", [1, 25])
def test_influence_shares_out_the_spread_of_the_score(small_model, small, iterate):
    added = (small_model.prepare(small.X) * small_model.weights(iterate)).sum(axis=1)
    score = added.sum(axis=1)
    expected = [np.cov(column, score)[0, 1] / score.std(ddof=1) for column in added.T]
    found = influence(small_model, iterate)
    np.testing.assert_allclose(found, expected, atol=1e-5 * max(expected))
    assert found.sum() == pytest.approx(score.std(ddof=1), rel=1e-5)
