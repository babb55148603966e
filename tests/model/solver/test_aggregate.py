import numpy as np
import pytest

from locagg_core import grid_laplacian
from locagg_core.model.solver import aggregate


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
