import pickle

import numpy as np
import pytest
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.model_selection import KFold, ShuffleSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from locagg_core import (
    InputError,
    LocalAggregateClassifier,
    LocalAggregateRegressor,
    grid_laplacian,
    solve,
)
from locagg_core.model.solver import workers
from locagg_core.model.tuning import fitting
from tests.model.problems import simulate

FAMILIES = ["gaussian", "binomial", "poisson"]


def estimator(family, graph, **params):
    if family == "binomial":
        return LocalAggregateClassifier(graph, **params)
    return LocalAggregateRegressor(graph, family=family, **params)


@pytest.fixture(scope="module")
def data():
    return simulate("binomial", n=60, n_locations=8, n_times=12)


@pytest.fixture(scope="module")
def fitted(data):
    X, y, G = data
    return LocalAggregateClassifier(G).fit(X, y)


@pytest.mark.parametrize("tuning", ["local", "shared"])
@pytest.mark.parametrize("family", FAMILIES)
def test_predicts_new_subjects_and_finds_the_signal(family, tuning):
    X, y, G = simulate(family, n=400, n_locations=8)
    model = estimator(family, G, tuning=tuning).fit(X[:120], y[:120])
    assert set(np.argsort(-np.linalg.norm(model.coef_, axis=1))[:2]) == {0, 1}
    if family == "binomial":
        assert roc_auc_score(y[120:], model.decision_function(X[120:])) > 0.85
    else:
        assert r2_score(y[120:], model.predict(X[120:])) > 0.45
    assert (len(set(model.penalties_["lambda_sparse"])) == 1) == (tuning == "shared")


@pytest.mark.parametrize("family", FAMILIES)
def test_the_first_iterate_is_each_location_alone_with_a_ridge(family):
    X, y, G = simulate(family, n=60)
    model = estimator(family, G).fit(7 * X, y)
    chosen, path = model.penalties_, model.path_
    alone = solve(
        7 * X[:, :1],
        y,
        [[0]],
        family,
        lambda_smooth=chosen["lambda_smooth"][0],
        lambda_sparse=chosen["lambda_sparse"][0],
        lambda_ridge=chosen["rho"] / 2,
    )
    assert alone.coef.any()
    np.testing.assert_allclose(path.coef[0, :1], alone.coef, atol=0.02 * np.abs(alone.coef).max())
    np.testing.assert_allclose(path.intercept[0, 0], alone.intercept, atol=0.03)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_exact_path_holds_solutions(family):
    X, y, G = simulate(family, n=60)
    model = estimator(family, 3 * G, tuning="shared", path="exact", cv=3).fit(7 * X, y)
    chosen, path = model.penalties_, model.path_
    assert path.lambda_agg[0] == 0
    assert (np.diff(path.lambda_agg) > 0).all()
    assert not any("converged" in remark for remark in model.remarks_)
    for row in (0, 8, 15):
        exact = solve(
            7 * X,
            y,
            3 * G,
            family,
            lambda_smooth=chosen["lambda_smooth"][0],
            lambda_sparse=chosen["lambda_sparse"][0],
            lambda_ridge=chosen["rho"] / 2,
            lambda_agg=path.lambda_agg[row],
        )
        np.testing.assert_allclose(path.coef[row], exact.coef, atol=0.02 * np.abs(exact.coef).max())


@pytest.mark.parametrize("kind", ["algorithm", "paper"])
def test_the_path_runs_from_rough_to_smooth(data, kind):
    X, y, G = data
    path = LocalAggregateClassifier(G, path=kind).fit(X, y).path_
    roughness = np.einsum("klt,klt->k", path.coef, G @ path.coef)
    assert 30 <= len(path) <= 50
    assert path.lambda_agg is None
    assert roughness[-1] < 0.01 * roughness[0]
    assert (np.diff(roughness[::4]) < 0.01 * roughness[0]).all()
    assert path.cv_loss[path.best - 1] == pytest.approx(path.cv_loss.min(), abs=1e-6)


def test_coef_and_intercept_are_the_model(data, fitted):
    X = data[0]
    linear = fitted.intercept_ + (X * fitted.coef_).sum(axis=(1, 2))
    np.testing.assert_allclose(fitted.decision_function(X), linear, atol=1e-10)
    np.testing.assert_allclose(fitted.predict_proba(X)[:, 1], 1 / (1 + np.exp(-linear)))


def test_predicts_from_any_iterate(data, fitted):
    X = data[0]
    best = fitted.predict_proba(X, fitted.best_iterate_)
    np.testing.assert_array_equal(best, fitted.predict_proba(X))
    assert np.abs(fitted.predict_proba(X, 1) - fitted.predict_proba(X, 40)).max() > 0.01
    for missing in (0, 41, 1.5):
        with pytest.raises(InputError, match="from 1 to 40"):
            fitted.predict(X, missing)


def test_the_plain_average_is_the_mean_of_the_local_probabilities(data):
    X, y, G = data
    model = LocalAggregateClassifier(G, calibrate=False).fit(X, y)
    eta = model.path_.intercept[4] + np.einsum("nlt,lt->nl", X, model.path_.coef[4])
    expected = (1 / (1 + np.exp(-eta))).mean(axis=1)
    np.testing.assert_allclose(model.predict_proba(X, 5)[:, 1], expected)
    assert expected.mean() == pytest.approx(y.mean(), abs=0.01)


def test_unit_offset_and_channel_order_make_no_difference(data, fitted):
    X, y, G = data
    order = np.random.default_rng(0).permutation(8)
    volts = (X[:, order] + 100) * 1e-6
    model = LocalAggregateClassifier(G[np.ix_(order, order)]).fit(volts, y)
    np.testing.assert_allclose(model.predict_proba(volts), fitted.predict_proba(X), atol=1e-5)
    np.testing.assert_allclose(model.coef_ * 1e-6, fitted.coef_[order], atol=1e-5)


def test_the_unit_of_the_outcome_makes_no_difference():
    X, y, G = simulate("gaussian")
    plain, scaled = (LocalAggregateRegressor(G).fit(X, v).predict(X) for v in (y, 1e4 * y - 7))
    np.testing.assert_allclose((scaled + 7) / 1e4, plain, atol=1e-5)


def test_the_result_does_not_depend_on_n_jobs(data, monkeypatch):
    monkeypatch.setattr(workers, "_BLOCK_SIZE", 160)
    X, y, G = data
    one, two = (LocalAggregateClassifier(G, n_jobs=n, cv=3).fit(X, y).path_ for n in (1, 2))
    np.testing.assert_array_equal(one.coef, two.coef)
    np.testing.assert_array_equal(one.cv_loss, two.cv_loss)


def test_a_listener_can_stop_the_threads(data, monkeypatch):
    monkeypatch.setattr(workers, "_BLOCK_SIZE", 160)
    X, y, G = data
    seen = []

    def listen(update):
        seen.append(update)
        if update.values.get("iterate") == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        LocalAggregateClassifier(G, n_jobs=2).fit(X, y, progress=listen)
    assert set(seen[-1].values) == {"iterate", "cv_loss", "cv_se", "primal", "dual"}


def test_a_long_path_is_thinned(data, fitted, monkeypatch):
    monkeypatch.setattr(fitting, "_MOST_STORED", 1)
    X, y, G = data
    path = LocalAggregateClassifier(G).fit(X, y).path_
    assert len(path) == 10
    np.testing.assert_array_equal(path.coef[[0, -1]], fitted.path_.coef[[0, -1]])


def test_the_tuning_curve_finds_nothing_in_noise():
    rng = np.random.default_rng(0)
    model = LocalAggregateRegressor(grid_laplacian(30), cv=4)
    losses = [
        model.fit(rng.standard_normal((60, 30, 6)), rng.standard_normal(60)).cv_loss_
        for _ in range(8)
    ]
    assert np.mean(losses) > 0.94


def test_follows_scikit_learn(data, fitted):
    X, y, G = data
    names = np.where(y == 1, "patient", "control")
    pipeline = make_pipeline(FunctionTransformer(np.negative), clone(fitted).set_params(cv=3))
    assert cross_val_score(pipeline, X, names, cv=4, scoring="roc_auc").mean() > 0.7
    assert set(pipeline.fit(X, names).predict(X)) == {"patient", "control"}
    assert is_classifier(fitted)
    assert is_regressor(LocalAggregateRegressor(G))
    assert len(repr(fitted)) < 200
    assert repr(fitted.path_) == f"<ModelPath | 40 iterates of 8 × 12, best {fitted.best_iterate_}>"
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(X), fitted.predict(X))
    with pytest.raises(NotFittedError):
        clone(fitted).predict(X)


def test_groups_stay_together():
    X, y, G = simulate("gaussian", n=60, n_times=60)
    rng = np.random.default_rng(0)
    twins, labels = np.repeat(X[:30], 2, axis=0), np.repeat(rng.standard_normal(30), 2)
    model = LocalAggregateRegressor(G)
    leaky = model.fit(twins, labels).cv_loss_
    assert leaky < 0.7 < model.fit(twins, labels, groups=np.arange(len(y)) // 2).cv_loss_


def awkward(X, y, G, case):
    X, G = X.copy(), G.copy()
    if case == "separable":
        X[:, :3] += 20 * y[:, None, None]
    elif case == "Flat":
        X[:, 2] = 0.1
    elif case == "Unconnected":
        G[-1], G[:, -1], G[-2, -2] = 0, 0, 1
    else:
        X[:] = 3
    return X, G


@pytest.mark.parametrize("params", [{}, {"calibrate": False}, {"path": "exact", "cv": 3}])
@pytest.mark.parametrize("case", ["separable", "Flat", "Unconnected", "switched off"])
def test_awkward_data_give_finite_results_and_a_remark(data, case, params):
    X, G = awkward(*data, case)
    model = LocalAggregateClassifier(G, **params).fit(X, data[1], ch_names=list("abcdefgh"))
    for values in (model.path_.coef, model.path_.cv_loss, model.decision_function(X)):
        assert np.isfinite(values).all()
    (remark,) = [remark for remark in model.remarks_ if case in remark]
    assert remark.endswith({"Flat": ": c.", "Unconnected": ": h."}.get(case, "."))
    if case == "switched off":
        np.testing.assert_allclose(model.predict_proba(X)[:, 1], data[1].mean(), atol=1e-3)


@pytest.mark.parametrize(
    ("params", "y", "message"),
    [
        ({}, np.ones(60), "single class"),
        ({}, np.arange(60) / 7, "continuous"),
        ({}, np.r_[np.nan, np.arange(59) % 2], "NaN"),
        ({}, np.array([None] + ["a", "b"] * 29 + ["a"]), "NaN"),
        ({}, np.arange(60) < 4, "Too few people for 5 folds: the smaller group has 4"),
        ({"cv": 2}, None, "at least 3 folds"),
        ({"cv": ShuffleSplit(4, random_state=0)}, None, "exactly once"),
        ({"graph": None}, None, "A graph is needed"),
        ({"tuning": "each"}, None, "tuning must be one of local, shared"),
    ],
)
def test_bad_input(data, params, y, message):
    X, good, G = data
    with pytest.raises(InputError, match=message):
        LocalAggregateClassifier(G).set_params(**params).fit(X, good if y is None else y)


def test_bad_data(data, fitted):
    X, y, G = data
    holed = X.copy()
    holed[7, 1, 2] = np.nan
    with pytest.raises(InputError, match=r"NaN.*subject 7"):
        clone(fitted).fit(holed, y)
    with pytest.raises(InputError, match="NaN"):
        fitted.predict(holed)
    with pytest.raises(InputError, match=r"fitted to \(8, 12\)"):
        fitted.predict(X[:, :, :5])
    with pytest.raises(InputError, match="Too few people"):
        LocalAggregateRegressor(G).fit(X[:9], np.arange(9))
    assert LocalAggregateRegressor(G, cv=KFold(3)).fit(X[:9], np.arange(9)).coef_.shape == (8, 12)


def test_a_wild_channel_does_not_drown_the_others():
    X, y, G = simulate("gaussian", n=260, n_locations=8)
    clean = LocalAggregateRegressor(G).fit(X[:60], y[:60])
    X[:, 5] *= 1e4
    model = LocalAggregateRegressor(G).fit(X[:60], y[:60])
    assert model.score(X[60:], y[60:]) > 0.6
    assert "drown them: channel 5." in model.remarks_[0]
    assert not clean.remarks_

    X[:, 0] *= 1e4  # one that carries the signal keeps its say, in its own unit
    model = LocalAggregateRegressor(G).fit(X[:60], y[:60])
    assert model.score(X[60:], y[60:]) > 0.6
