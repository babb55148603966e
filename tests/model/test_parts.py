import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csgraph
from scipy.spatial.transform import Rotation
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss, mean_poisson_deviance, mean_squared_error

from locagg_core import InputError, graph_laplacian, grid_laplacian, kernel_laplacian
from locagg_core.model.graph import check_laplacian, default_theta, unconnected
from locagg_core.model.solver import aggregate
from locagg_core.model.solver.families import FAMILIES
from locagg_core.model.solver.penalties import group_shrink, roughness_basis
from locagg_core.model.tuning.calibration import calibrate
from locagg_core.model.tuning.folds import Folds
from locagg_core.model.tuning.stacking import stack
from tests.model.problems import simulate

seeded = settings(max_examples=15, derandomize=True, deadline=None)
seeds = st.integers(0, 10_000)


@pytest.mark.parametrize("name", FAMILIES)
def test_family_derivatives_and_deviance(name):
    family, y = FAMILIES[name], simulate(name)[1]
    eta, step = np.linspace(-3, 3, len(y)), 1e-6
    slope = (family.nll(y, eta + step) - family.nll(y, eta - step)) / (2 * step)
    curvature = (family.mean(eta + step) - family.mean(eta - step)) / (2 * step)
    np.testing.assert_allclose(slope, family.mean(eta) - y, atol=1e-6)
    np.testing.assert_allclose(curvature, family.variance(family.mean(eta)), atol=1e-6)
    np.testing.assert_allclose(family.link(family.mean(eta)), eta, atol=1e-12)
    peer = {
        "gaussian": mean_squared_error,
        "binomial": lambda *pair: 2 * log_loss(*pair),
        "poisson": mean_poisson_deviance,
    }[name]
    assert family.deviance(y, eta).mean() == pytest.approx(peer(y, family.mean(eta)))
    assert np.isfinite(family.nll(y[:2], np.array([-1e4, 1e4]))).all()


@seeded
@given(seeds, st.floats(0.05, 1.5))
def test_group_shrink_meets_its_optimality_condition(seed, share):
    rng = np.random.default_rng(seed)
    pull, stiffness = rng.standard_normal((7, 1)), 10 ** rng.uniform(-2, 6, (7, 1))
    sparse, norm = share * np.linalg.norm(pull, axis=0), np.zeros(1)
    for _ in range(40):
        b, norm, settled = group_shrink(pull, stiffness, sparse, norm)
    assert settled
    if share >= 1:
        assert not b.any()
    else:
        np.testing.assert_allclose(stiffness * b + sparse * b / np.linalg.norm(b), pull, atol=1e-9)


@pytest.mark.parametrize("n_times", [1, 2, 3, 50, 600])
def test_roughness_is_diagonal_in_its_basis(n_times):
    values, vectors = roughness_basis(n_times)
    b = np.random.default_rng(0).standard_normal(n_times).cumsum()
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(n_times), atol=1e-12)
    assert values @ (b @ vectors) ** 2 == pytest.approx((np.diff(b, 2) ** 2).sum(), rel=1e-6)


def test_kernel_uses_great_circles():
    graph = kernel_laplacian([[0, 0, 1], [2, 0, 0], [-1, 0, 0]], theta=2)
    quarter, half = np.exp(-((np.pi / 2) ** 2) / 2), np.exp(-(np.pi**2) / 2)
    np.testing.assert_allclose(graph[1], [-quarter, quarter + half, -half])


@seeded
@given(seeds)
def test_kernel_laplacian_ignores_rotation_and_unit(seed):
    points = np.random.default_rng(seed).standard_normal((12, 3))
    graph = kernel_laplacian(points)
    turned = kernel_laplacian(85 * Rotation.random(rng=seed).apply(points))
    np.testing.assert_allclose(turned, graph, atol=1e-12)
    np.testing.assert_allclose(graph.sum(axis=1), 0, atol=1e-12)
    assert np.linalg.eigvalsh(graph).min() > -1e-12


def test_default_theta_is_the_squared_spacing_even_with_paired_sensors():
    angles = np.arange(10) * 0.2
    ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    assert default_theta(ring) == pytest.approx(0.04)
    assert default_theta(np.repeat(ring, 2, axis=0)) == pytest.approx(0.04)
    assert unconnected(kernel_laplacian(np.vstack([ring, [0, 0, 1]]))).tolist() == [10]


def test_neighbourhood_graphs_agree_with_scipy():
    cells = np.argwhere(np.ones((2, 3, 4)))
    adjacency = (np.abs(cells[:, None] - cells).sum(axis=2) == 1).astype(float)
    expected = csgraph.laplacian(adjacency)
    np.testing.assert_array_equal(grid_laplacian((2, 3, 4)).toarray(), expected)
    np.testing.assert_array_equal(graph_laplacian(adjacency + np.eye(24)).toarray(), expected)
    np.testing.assert_array_equal(grid_laplacian(3).toarray()[1], [-1, 2, -1])
    assert check_laplacian(csgraph.laplacian(adjacency, normed=True), 24).shape == (24, 24)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kernel_laplacian(np.ones((4, 2))), r"shape \(n_channels, 3\)"),
        (lambda: kernel_laplacian([[0, 0, 1], [np.nan, 0, 0]]), r"Rows \[1\]"),
        (lambda: kernel_laplacian(np.eye(3), theta=0), "theta must be a positive"),
        (lambda: graph_laplacian(grid_laplacian(3)), "not a Laplacian"),
    ],
)
def test_bad_graphs(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("limit", [0, 100])
def test_smoother_solves_its_system(monkeypatch, limit):
    monkeypatch.setattr(aggregate, "_DENSE_LIMIT", limit)
    graph, strength = grid_laplacian((5, 6)), np.geomspace(0.01, 100, 9)
    values = np.random.default_rng(0).standard_normal((30, 2, 9))
    values[:, 0, 3] = 0
    smooth = aggregate.Smoother(graph, 1e-12)(values, strength)
    np.testing.assert_allclose(
        smooth + strength * np.tensordot(graph.toarray(), smooth, 1), values, atol=1e-9
    )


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


def test_stacking_is_non_negative_ridge():
    X, y, _ = simulate("gaussian")
    scores = X.sum(axis=2).T
    alpha = 0.5 * len(y) * scores.var(axis=1).max()
    peer = Ridge(alpha, positive=True, tol=1e-12).fit(scores.T, y)
    np.testing.assert_allclose(stack(scores, y), peer.coef_, atol=1e-6)
    assert (peer.coef_ == 0).any()


def test_inner_predictions_come_from_models_that_saw_neither_fold():
    folds = Folds(np.arange(12) % 4)
    pairs = np.broadcast_to(np.arange(6), (12, 1, 6))
    for fold, picked in enumerate(folds.inner_held_out(pairs)[:, :, 0]):
        for subject in np.flatnonzero(folds.of != fold):
            left_out = set(folds.of[~folds.pair_training[picked[subject]]])
            assert left_out == {fold, folds.of[subject]}
