import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locagg_core.model.solver.penalties import roughness_basis
from tests.model.solver.reference import group_shrink

seeded = settings(max_examples=15, derandomize=True, deadline=None)
seeds = st.integers(0, 10_000)


@seeded
@given(seeds, st.floats(0.05, 1.5))
def test_group_shrink_meets_its_optimality_condition(seed, share):
    rng = np.random.default_rng(seed)
    linear, stiffness = rng.standard_normal(7), 10 ** rng.uniform(-2, 6, 7)
    sparse, norm = share * np.linalg.norm(linear), 0.0
    for _ in range(40):
        b, norm, settled = group_shrink(linear, stiffness, sparse, norm)
    assert settled
    if share >= 1:
        assert not b.any()
    else:
        np.testing.assert_allclose(
            stiffness * b + sparse * b / np.linalg.norm(b), linear, atol=1e-9
        )


@pytest.mark.parametrize("n_times", [1, 2, 3, 50, 600])
def test_roughness_is_diagonal_in_its_basis(n_times):
    values, vectors = roughness_basis(n_times)
    b = np.random.default_rng(0).standard_normal(n_times).cumsum()
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(n_times), atol=1e-12)
    assert values @ (b @ vectors) ** 2 == pytest.approx((np.diff(b, 2) ** 2).sum(), rel=1e-6)
