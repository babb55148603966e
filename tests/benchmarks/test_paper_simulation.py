import numpy as np
import pytest

from benchmarks.paper.linear import Linear
from benchmarks.paper.methods import as_linear, replicate
from benchmarks.paper.paths import distances_from
from benchmarks.paper.plan import TABLES
from benchmarks.paper.simulation import SIGNAL_VARIANCE, Simulation


def test_covariance_is_the_product_of_two_kernels():
    X, _ = Simulation(shape=(3, 2), n_times=20, correlation="small").draw(0, 20_000)
    places = np.array([(row, column) for row in range(3) for column in range(2)])
    space = np.exp(-((places[:, None] - places) ** 2).sum(axis=2) / 1)
    time = np.exp(-(np.subtract.outer(np.arange(20), np.arange(20)) ** 2) / 100)
    assert np.abs(np.cov(X.reshape(len(X), -1).T) - np.kron(space, time)).max() < 0.05


@pytest.mark.parametrize("table", ["regression", "classification"])
def test_truth_has_eight_locations_and_the_stated_rank(table):
    for setting in TABLES[table].values():
        assert setting.truth.any(axis=1).sum() == 8
        assert np.linalg.matrix_rank(setting.truth) == setting.rank


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_exact_error_agrees_with_a_large_test_set(family):
    setting = Simulation(family, (4, 2), n_times=30, correlation="small")
    X, y = setting.draw(0, 40_000)
    noise = np.random.default_rng(0).normal(0, setting.truth.std(), setting.truth.shape)
    model = Linear(0.6 * setting.truth + noise, 0.4)
    score = model.score(X)
    seen = (
        np.mean((y - score) ** 2) / y.var() if family == "gaussian" else np.mean((score > 0) != y)
    )
    assert setting.error(model) == pytest.approx(seen, rel=0.03)
    assert Linear(setting.truth, 0).score(X).var() == pytest.approx(SIGNAL_VARIANCE[family], 0.03)


@pytest.mark.parametrize(("family", "chance"), [("gaussian", 1), ("binomial", 0.5)])
def test_an_empty_model_scores_at_chance(family, chance):
    setting = Simulation(family, (4, 2), n_times=30)
    assert setting.error(Linear(0 * setting.truth, 0)) == pytest.approx(chance)


def test_recovery_counts_locations():
    setting = Simulation(shape=(6, 6), n_times=10)
    coef = setting.truth.copy()
    coef[[7, 8]], coef[0, 3] = 0, 1e-9
    assert setting.recovery(coef) == pytest.approx({"coef_error": 0.5, "fpr": 1 / 28, "tpr": 0.75})


@pytest.mark.parametrize("calibrate", [True, False])
def test_the_scored_model_is_the_one_that_predicts(calibrate):
    sample = replicate(Simulation(shape=(4, 2), n_subjects=60, n_times=8, correlation="none"), 0)
    fitted = sample.fit(calibrate=calibrate)
    for iterate in (1, None):
        expected = fitted.predict(sample.X, iterate)
        assert as_linear(fitted.path_, iterate).score(sample.X) == pytest.approx(expected, abs=1e-4)


def test_a_shuffled_graph_keeps_its_shape_but_not_its_edges():
    sample = replicate(Simulation(shape=(5, 5), n_times=8), 0)
    true, shuffled = sample.graph.toarray(), sample.shuffled(0).graph.toarray()
    assert np.linalg.eigvalsh(shuffled) == pytest.approx(np.linalg.eigvalsh(true))
    assert (shuffled[true < 0] < 0).mean() < 0.3


def test_distance_is_to_the_line_between_models():
    curve = np.array([[0.0, 4], [6, 4], [6, 0]])
    points = np.array([[3.0, 4], [0, 5], [6, -8]])
    assert distances_from(curve, points) == pytest.approx([0, 1 / 5, 8 / 10])
