from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNet, LogisticRegression, PoissonRegressor

from benchmarks.objective import cvxpy_problem, objective
from locagg_core import InputError, grid_laplacian, solve
from locagg_core.model.solver import workers
from locagg_core.model.solver.penalties import roughness_matrix
from tests.model.problems import gradients_at_zero, simulate

FAMILIES = ["gaussian", "binomial", "poisson"]
RULES = ["fixed", "adaptive", "per_time"]


@cache
def reference(family, n, n_times, extra=()):
    X, y, G = simulate(family, n=n, n_times=n_times)
    between = np.sort(gradients_at_zero(X, y))[3:5].mean()
    penalties = {"lambda_smooth": 5.0, "lambda_sparse": between, "lambda_agg": 3.0} | dict(extra)
    problem, coef, _ = cvxpy_problem(X, y, G, family, **penalties)
    problem.solve(solver="CLARABEL")
    return (X, y, G, family), penalties, problem.value, coef.value


def check_against_cvxpy(case, rule):
    data, penalties, best, coef = case
    fit = solve(*data, rho_rule=rule, **penalties)
    assert fit.converged
    assert objective(fit.coef, fit.intercept, *data, **penalties) == pytest.approx(best, rel=1e-6)
    np.testing.assert_allclose(fit.coef, coef, atol=2e-3 * np.abs(coef).max())
    return fit


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("n", "n_times"), [(40, 8), (14, 20)])
@pytest.mark.parametrize("family", FAMILIES)
def test_agrees_with_cvxpy(family, n, n_times, rule):
    fit = check_against_cvxpy(reference(family, n, n_times), rule)
    on = fit.coef.any(axis=1)
    assert on.any()
    assert not on.all()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("family", FAMILIES)
def test_elastic_net_agrees_with_cvxpy(family, rule):
    extra = (("lambda_sparse", 0.5), ("lambda_lasso", 3.0), ("lambda_ridge", 1.0))
    fit = check_against_cvxpy(reference(family, 40, 8, extra), rule)
    zeros = (fit.coef == 0).sum(axis=1)
    assert ((zeros > 0) & (zeros < 8)).any()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("smooth", "agg"), [(1e5, 1e4), (0.0, 0.3)])
def test_stiff_and_slack_penalties_agree_with_cvxpy(family, smooth, agg):
    extra = (("lambda_smooth", smooth), ("lambda_agg", agg), ("lambda_sparse", 0.3))
    check_against_cvxpy(reference(family, 14, 20, extra), "adaptive")


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 1000),
    n_times=st.integers(1, 9),
    logs=st.tuples(*[st.floats(-2, 3)] * 2),
    rule=st.sampled_from(RULES[1:]),
)
def test_gaussian_closed_form(seed, n_times, logs, rule):
    X, y, G = simulate("gaussian", n_times=n_times, seed=seed)
    smooth, agg = 10.0 ** np.array(logs)
    blocks = (X - X.mean(axis=0)).transpose(1, 0, 2)
    omega = roughness_matrix(n_times)
    hessian = sparse.block_diag([x.T @ x + 2 * smooth * omega for x in blocks]).toarray()
    hessian += 2 * agg * np.kron(G, np.eye(n_times))
    expected = np.linalg.solve(hessian, (y @ blocks).ravel()).reshape(-1, n_times)
    fit = solve(X, y, G, lambda_smooth=smooth, lambda_agg=agg, rho_rule=rule, tol=1e-8)
    np.testing.assert_allclose(fit.coef, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("family", "peer", "penalties"),
    [
        ("binomial", LogisticRegression(C=0.5, tol=1e-10), {"lambda_ridge": 1}),
        ("poisson", PoissonRegressor(alpha=2 / 40, tol=1e-10), {"lambda_ridge": 1}),
        ("gaussian", ElasticNet(alpha=0.1, tol=1e-12), {"lambda_ridge": 1, "lambda_lasso": 2}),
    ],
)
def test_without_the_graph_each_location_is_scikit_learns_model(family, peer, penalties):
    X, y, G = simulate(family)
    fit = solve(X, y, G, family, **penalties, tol=1e-8)
    peer.fit(X[:, 1], y)
    np.testing.assert_allclose(fit.coef[1], peer.coef_.ravel(), atol=1e-5)
    np.testing.assert_allclose(fit.intercept[1], peer.intercept_, atol=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_everything_switches_off_at_the_largest_gradient(family):
    X, y, G = simulate(family)
    edge = gradients_at_zero(X, y).max()
    off = solve(X, y, G, family, lambda_sparse=1.001 * edge, lambda_agg=1)
    assert off.converged
    assert not off.coef.any()
    mean = {"gaussian": y.mean(), "poisson": np.log(y.mean())}.get(family)
    np.testing.assert_allclose(off.intercept, mean or np.log(y.mean() / (1 - y.mean())))
    assert solve(X, y, G, family, lambda_sparse=0.99 * edge, lambda_agg=1).coef.any()


@pytest.mark.parametrize("unit", [1e-6, 1e3])
def test_the_unit_only_rescales_the_problem(unit):
    X, y, G = simulate("binomial")
    fits = [
        solve(X * u, y, G, "binomial", lambda_smooth=u**2, lambda_sparse=3 * u, lambda_agg=u**2)
        for u in (1, unit)
    ]
    np.testing.assert_allclose(fits[1].coef * unit, fits[0].coef, atol=1e-5)


def test_says_when_it_has_not_converged():
    with pytest.warns(ConvergenceWarning, match="not converged in 2 iterations"):
        fit = solve(*simulate("gaussian"), lambda_agg=100, max_iter=2)
    assert (fit.converged, fit.n_iter) == (False, 2)


@pytest.mark.parametrize("rho", [1.0, 1000.0])
def test_stops_only_when_both_residuals_are_small(rho):
    fit = solve(*simulate("gaussian"), lambda_agg=20, rho_rule="fixed", rho=rho, tol=1e-4)
    small = fit.residuals <= 1e-4
    assert small[-1].all()
    assert not small[:-1].all(axis=1).any()
    assert small[:-1].any()


def test_threads_and_sparse_graphs_change_nothing(monkeypatch):
    monkeypatch.setattr(workers, "_BLOCK_SIZE", 80)
    X, y, G = simulate("poisson")
    penalties = {"lambda_sparse": 5, "lambda_agg": 5}
    one = solve(X, y, G, "poisson", **penalties)
    two = solve(X, y, grid_laplacian(6), "poisson", **penalties, n_jobs=2)
    np.testing.assert_array_equal(one.coef, two.coef)


def test_a_large_graph_is_never_made_dense(monkeypatch):
    X, y, _ = simulate("gaussian", n=20, n_locations=600, n_times=3)
    graph = grid_laplacian((20, 30))
    with monkeypatch.context() as patch:
        patch.setattr(sparse.csr_array, "toarray", None)
        fit = solve(X, y, graph, lambda_agg=10)
    centered = X - X.mean(axis=0)
    residual = np.einsum("nlt,lt->nl", centered, fit.coef) - (y - y.mean())[:, None]
    gradient = np.einsum("nlt,nl->lt", centered, residual) + 20 * graph @ fit.coef
    assert np.abs(gradient).max() < 1e-3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"family": "gamma"}, "one of gaussian, binomial, poisson"),
        ({"family": "binomial"}, "only 0 and 1"),
        ({"family": "poisson", "y": np.arange(40) - 1}, "negative"),
        ({"y": np.arange(39)}, "each of the 40 subjects"),
        ({"y": ["a"] * 40}, "must hold numbers"),
        ({"X": np.zeros((40, 6))}, "n_subjects, n_channels, n_times"),
        ({"G": np.eye(5)}, "5 locations and X has 6"),
        ({"G": 1 - np.eye(6)}, "not a Laplacian"),
        ({"G": np.triu(np.ones((6, 6)))}, "not symmetric"),
        ({"lambda_agg": -1}, "zero or more"),
        ({"rho_rule": "fast"}, "rho_rule must be one of"),
        ({"tol": 0}, "must be positive"),
    ],
)
def test_bad_input(change, message):
    arguments = dict(zip(["X", "y", "G"], simulate("gaussian"), strict=True))
    with pytest.raises(InputError, match=message):
        solve(**arguments | change)
