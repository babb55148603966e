import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csgraph
from scipy.spatial.transform import Rotation

from locagg_core import InputError, graph_laplacian, grid_laplacian, kernel_laplacian
from locagg_core.model.graph import check_laplacian, default_theta, unconnected

seeded = settings(max_examples=15, derandomize=True, deadline=None)
seeds = st.integers(0, 10_000)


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
