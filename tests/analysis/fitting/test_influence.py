import numpy as np
import pytest

from locagg_core import Settings, fit_model, read_cohort
from locagg_core.analysis.fitting.influence import influence, strength
from locagg_core.results.scalp import strongest_samples


@pytest.mark.parametrize("iterate", [1, 25])
def test_influence_shares_out_the_spread_of_the_score(small_model, small, iterate):
    added = (small_model.prepare(small.X) * small_model.weights(iterate)).sum(axis=1)
    score = added.sum(axis=1)
    expected = [np.cov(column, score)[0, 1] / score.std(ddof=1) for column in added.T]
    found = influence(small_model, iterate)
    np.testing.assert_allclose(found, expected, atol=1e-5 * max(expected))
    assert found.sum() == pytest.approx(score.std(ddof=1), rel=1e-5)
    assert not any("straight line" in remark for remark in small_model.remarks)


def test_large_weights_before_the_brain_can_respond_are_not_shown_as_an_effect(real_data):
    model = fit_model(
        read_cohort(real_data / "uci"), Settings(target="group", spatial_filter="none")
    )
    size = np.linalg.norm(model.weights(), axis=0)
    assert size[0] > size.max() / 2
    assert 0.3 < model.times[influence(model).argmax()] < 0.35
    assert 0 not in strongest_samples(strength(model, "weights"))
    assert "at the start of the time axis" in model.remarks[-1]
