import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import ElasticNet, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV

from benchmarks.paper.methods import replicate
from benchmarks.paper.rivals import tuned
from benchmarks.paper.rivals.paths import elastic_net_path, nuclear_path, ridge_path
from benchmarks.paper.simulation import Simulation
from locagg_core.analysis.evidence.baselines import fit_rival
from locagg_core.model.solver.families import FAMILIES

FAMILY_NAMES = ["gaussian", "binomial"]


def small(family, correlation="none", seed=0, n_times=8):
    return replicate(Simulation(family, (4, 2), 40, n_times, correlation=correlation), seed)


def mean_loss(family, y, eta):
    if family == "gaussian":
        return cp.sum_squares(y - eta) / (2 * len(y))
    return cp.sum(cp.logistic(eta) - cp.multiply(y, eta)) / len(y)


def convex_minimum(sample, penalty):
    """Return CVXPY's coefficients, its minimum, and the objective at any other answer."""
    coef, intercept = cp.Variable(sample.X.shape[1:]), cp.Variable()
    eta = sample.X.reshape(len(sample.y), -1) @ cp.vec(coef, order="C") + intercept
    objective = mean_loss(sample.family, sample.y, eta) + penalty(coef)
    minimum = cp.Problem(cp.Minimize(objective)).solve(solver=cp.CLARABEL)

    def value_at(weights, offset):
        coef.value, intercept.value = weights.reshape(coef.shape).astype(float), offset
        return objective.value

    return coef.value, minimum, value_at


@pytest.mark.parametrize("family", FAMILY_NAMES)
def test_ridge_agrees_with_scikit_learn(family):
    sample, penalties = small(family), np.array([1.0, 0.1, 0.003])
    X, y = sample.X.reshape(40, -1).astype(float), sample.y
    steps = ridge_path(FAMILIES[family], X @ X.T, y, penalties, tol=1e-8)
    for penalty, (dual, intercept) in zip(penalties, steps, strict=True):
        peer = (
            Ridge(40 * penalty)
            if family == "gaussian"
            else LogisticRegression(C=1 / (40 * penalty), solver="newton-cg", tol=1e-10)
        ).fit(X, y)
        assert dual @ X == pytest.approx(peer.coef_.ravel(), abs=1e-6)
        assert intercept == pytest.approx(peer.intercept_, abs=1e-6)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(seed=st.integers(0, 999), l1_ratio=st.sampled_from([1.0, *tuned.L1_RATIOS]))
def test_elastic_net_agrees_with_scikit_learn(seed, l1_ratio):
    sample, penalties = small("gaussian", seed=seed), np.array([9, 0.4, 0.2, 0.08]) / l1_ratio
    X, y = sample.X.reshape(40, -1).astype(float), sample.y
    steps = elastic_net_path(FAMILIES["gaussian"], X, y, penalties, l1_ratio, tol=1e-5)
    for penalty, (coef, intercept) in zip(penalties, steps, strict=True):
        peer = ElasticNet(penalty, l1_ratio=l1_ratio, tol=1e-10, max_iter=100_000).fit(X, y)
        assert coef == pytest.approx(peer.coef_, abs=1e-3)
        assert intercept == pytest.approx(peer.intercept_, abs=1e-3)


@pytest.mark.parametrize("family", FAMILY_NAMES)
@pytest.mark.parametrize("l1_ratio", [1.0, 0.05])
def test_elastic_net_is_at_its_minimum_at_the_benchmarks_tolerance(family, l1_ratio):
    sample = small(family, "large", n_times=40)
    penalties = np.geomspace(0.5, 0.02, 8) / l1_ratio
    X = sample.X.reshape(40, -1)
    *_, answer = elastic_net_path(FAMILIES[family], X, sample.y, penalties, l1_ratio)
    _, minimum, value_at = convex_minimum(
        sample,
        lambda B: (
            penalties[-1] * (l1_ratio * cp.sum(cp.abs(B)) + (1 - l1_ratio) * cp.sum_squares(B) / 2)
        ),
    )
    assert value_at(*answer) == pytest.approx(minimum, rel=2e-3)


@pytest.mark.parametrize("family", FAMILY_NAMES)
@pytest.mark.parametrize("correlation", ["none", "small"])
def test_nuclear_norm_agrees_with_cvxpy(family, correlation):
    sample, penalties = small(family, correlation, n_times=10), np.geomspace(1, 0.1, 6)
    coef, minimum, value_at = convex_minimum(sample, lambda B: penalties[-1] * cp.normNuc(B))
    *_, usual = nuclear_path(FAMILIES[family], sample.X, sample.y, penalties)
    *_, close = nuclear_path(FAMILIES[family], sample.X.astype(float), sample.y, penalties, 1e-6)
    assert close[0] == pytest.approx(coef.ravel(), abs=1e-3)
    assert value_at(*usual) == pytest.approx(minimum, rel=2e-3)


@pytest.mark.parametrize("family", FAMILY_NAMES)
def test_matrix_glm_agrees_with_cvxpy(family):
    sample, ratio, penalty = small(family), 0.3, 0.2
    graph = sample.graph.toarray() / sample.graph.diagonal().mean()

    def smoothing(B):
        uneven = sum(cp.quad_form(B[:, t], cp.psd_wrap(graph)) for t in range(B.shape[1]))
        return penalty / 2 * (cp.sum_squares(cp.diff(B, 2, axis=1)) + ratio * uneven)

    ((features, lift),) = tuned.smooth_features(sample.X, sample.graph, [ratio])
    ((dual, _),) = ridge_path(
        FAMILIES[family], features @ features.T, sample.y, np.array([penalty])
    )
    assert lift(dual @ features) == pytest.approx(convex_minimum(sample, smoothing)[0], abs=1e-3)


def test_svm_coefficients_give_the_baselines_predictions():
    sample, new = small("binomial"), small("binomial", seed=1).X
    expected = fit_rival("svm", sample.X.astype(float), sample.y, new, "binomial", sample.splits)
    found = FAMILIES["binomial"].mean(sample.fit_rival("svm").score(new))
    assert np.ptp(found) > 0.1
    assert found == pytest.approx(expected.expected, abs=1e-3)


def test_tuning_picks_what_a_grid_search_picks():
    sample = replicate(Simulation("gaussian", (4, 2), 100, 8, correlation="none"), 0)
    X, y = sample.X.reshape(100, -1), sample.y
    largest = np.abs((y - y.mean()) @ X).max() / 100
    peer = GridSearchCV(
        ElasticNet(l1_ratio=1, tol=1e-6, max_iter=100_000),
        {"alpha": largest * tuned.SHARES[:10]},
        scoring="neg_mean_squared_error",
        cv=sample.splits,
    ).fit(X, y)
    assert 0 < peer.best_index_ < 9
    assert sample.fit_rival("lasso").score(sample.X) == pytest.approx(peer.predict(X), abs=0.03)


@pytest.mark.parametrize("name", [name for name in tuned.RIVALS if name != "svm"])
def test_rivals_follow_the_units(name):
    sample = replicate(Simulation("gaussian", (4, 2), 80, 6, correlation="none"), 0)
    X = 1e-6 * (sample.X.astype(float) + 3)
    other = tuned.tune_rival(name, X, 50 * sample.y + 7, "gaussian", sample.graph, sample.splits)
    expected = sample.fit_rival(name).score(sample.X)
    assert np.ptp(expected) > 1
    assert (other.score(X) - 7) / 50 == pytest.approx(expected, abs=0.02)
