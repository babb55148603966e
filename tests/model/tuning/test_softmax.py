import numpy as np
import pytest
from scipy.special import softmax
from sklearn.metrics import log_loss

from locagg_core.model.tuning.softmax import calibrate_softmax


def test_it_recovers_the_softmax_that_made_the_groups():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(20_000, 3)) * 3 + [5, 0, -2]
    truth = softmax(0.4 * scores + [-2, 0.5, 1], axis=1)
    group = rng.multinomial(1, truth).argmax(axis=1)
    fitted, loss = calibrate_softmax(group, scores)

    found = fitted.probabilities(scores)
    np.testing.assert_allclose(found, truth, atol=0.02)
    base_rates = np.tile(np.bincount(group) / len(group), (len(group), 1))
    assert loss == pytest.approx(log_loss(group, found) / log_loss(group, base_rates))


@pytest.mark.parametrize("factor", [0.0, -1.0])
def test_useless_scores_give_the_base_rates(factor):
    group = np.repeat([0, 1, 2], [5, 3, 2])
    scores = factor * np.eye(3)[group]
    fitted, loss = calibrate_softmax(group, scores)

    np.testing.assert_allclose(fitted.probabilities(scores), [[0.5, 0.3, 0.2]] * 10, atol=1e-6)
    assert loss == pytest.approx(1)


def test_separable_groups_are_no_surer_than_their_own_models():
    group = np.repeat([0, 1, 2], 4)
    scores = 3 * np.eye(3)[group] - 2
    fitted, _ = calibrate_softmax(group, scores)

    np.testing.assert_allclose(fitted.probabilities(scores), softmax(scores, axis=1), atol=1e-6)
