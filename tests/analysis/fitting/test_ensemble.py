from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import logm
from scipy.special import logit
from sklearn.metrics import roc_auc_score

from locagg_core import (
    InputError,
    Settings,
    apply_model,
    evaluate,
    fit_model,
    read_cohort,
    read_model,
    write_model,
)
from locagg_core.analysis.fitting.coupling import CouplingFeatures, regularised
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.analysis.fitting.learn import learn
from locagg_core.study.demo import demo_cohort
from tests.resting import coupled_cohort

GROUP = Settings(target="group")


@pytest.fixture(scope="module")
def model(small):
    return fit_model(small, GROUP)


@pytest.fixture(scope="module")
def coupled():
    return fit_model(coupled_cohort(), GROUP)


def auc_on(model, cohort):
    expected = apply_model(model, cohort).expected
    return roc_auc_score(cohort.participants.group == "patient", expected)


@pytest.mark.parametrize("iterate", [1, 30])
def test_contributions_add_up_to_the_score(small, model, iterate):
    found = apply_model(model.at(iterate), small)
    offset = model.ensemble.offset[iterate - 1]
    np.testing.assert_allclose(offset + found.contributions.sum(axis=1), logit(found.expected))
    np.testing.assert_allclose(found.expected, model.at(iterate).predict_proba(small.X)[:, 1])
    assert model.ensemble.shares[iterate - 1].sum() == pytest.approx(1)


def test_the_weights_are_what_the_prediction_does_with_the_prepared_data(small, model):
    silent = [replace(part, weights=0 * part.weights) for part in model.ensemble.parts]
    alone = replace(model, ensemble=replace(model.ensemble, parts=tuple(silent)))
    score = logit(alone.expected(small.X))
    weighted = (model.prepare(small.X) * model.weights()).sum(axis=(1, 2))
    np.testing.assert_allclose(score - score.mean(), weighted - weighted.mean(), atol=1e-8)


def test_an_outer_fold_stops_early_at_the_model_that_the_whole_path_gives(small):
    dataset, *_ = make_dataset(small, GROUP)
    whole, short = (learn(dataset, 0, extent=extent).predictor for extent in ("whole", "chosen"))
    assert len(short.path) == whole.path.best < len(whole.path)
    np.testing.assert_array_equal(short.expected(dataset.inputs), whole.expected(dataset.inputs))


def test_the_chosen_iterate_is_at_least_as_smooth_as_the_one_with_the_lowest_loss(model):
    path = model.path
    assert path.cv_loss[path.row()] <= path.cv_loss[: path.best].min() + path.cv_se.max()
    assert path.best > path.cv_loss[: path.best + 1].argmin()


def test_neither_the_unit_nor_the_reference_matters(small, model):
    reference = 30 * np.random.default_rng(0).normal(size=(36, 1, 14))
    other = replace(small, X=1e-6 * (small.X + reference), unit="V")
    found = fit_model(other, GROUP).expected(other.X)
    np.testing.assert_allclose(found, model.expected(small.X), atol=0.01)


def test_a_few_extreme_people_do_not_steer_the_model():
    train, new = (demo_cohort(s, n_subjects=60, n_channels=19, n_times=14) for s in (1, 2))
    X = train.X.copy()
    X[:4] += 40 * np.random.default_rng(0).normal(size=X[:4].shape)
    clean, spoilt = (fit_model(replace(train, X=x), GROUP) for x in (train.X, X))
    assert auc_on(spoilt, new) > auc_on(clean, new) - 0.06


@pytest.mark.parametrize("n_channels", [2, 19])
def test_what_all_electrodes_share_is_cancelled_in_spectra_and_small_caps(n_channels):
    def cohort(seed):
        rng, whole = np.random.default_rng(seed), coupled_cohort(seed, 60)
        X = 0.2 * whole.X + 3 * rng.normal(size=(60, 1, 1))
        X[:, 0] += 0.6 * (whole.participants.group == "patient").to_numpy()[:, None]
        keep = slice(n_channels)
        names, positions = whole.ch_names[keep], whole.positions[keep]
        return replace(whole, X=X[:, keep], ch_names=names, positions=positions, coupling=None)

    train, new = cohort(0), cohort(1)
    assert auc_on(fit_model(train, GROUP), new) > 0.9
    assert auc_on(fit_model(train, GROUP.with_preset("classic")), new) < 0.7


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_numbers_and_counts_are_predicted_on_their_own_scale(small, family):
    large = replace(
        small, participants=small.participants.assign(n=1000 * small.participants.score)
    )
    large.participants["n"] = large.participants.n.round()
    predicted = fit_model(large, Settings(target="n", family=family)).predict(small.X)
    assert np.mean((predicted - large.participants.n) ** 2) < large.participants.n.var() / 2


@pytest.mark.parametrize("spatial_filter", ["none", "auto"])
def test_no_weights_lie_at_the_start_of_ucis_waveforms(real_data, spatial_filter):
    uci = read_cohort(real_data / "uci")
    model = fit_model(uci, replace(GROUP, spatial_filter=spatial_filter))
    for iterate in (model.iterate, 15):
        size = np.linalg.norm(model.weights(iterate), axis=0)
        assert size[model.times < 0.07].max() < size.max() / 2


def test_an_electrodes_features_are_its_rows_of_the_matrix_logarithms():
    covariance = coupled_cohort(n_subjects=2).coupling.covariance
    features = CouplingFeatures(((4, 8), (8, 13)), None).of(covariance)["coupling"]
    expected = logm(regularised(covariance[1, 1]))
    np.testing.assert_allclose(features[1, :, 19:], expected, atol=1e-5)


def test_singular_covariances_have_finite_features():
    few_samples = np.random.default_rng(0).normal(size=(2, 1, 19, 3))
    covariance = few_samples @ few_samples.swapaxes(2, 3)
    covariance[1] = 0
    features = CouplingFeatures(((4, 8),), np.eye(19) - 1 / 19).of(covariance)
    assert all(np.isfinite(each).all() for each in features.values())


def test_coupling_predicts_where_spectra_cannot_and_is_found_where_it_was_planted(coupled):
    assert auc_on(coupled, coupled_cohort(1)) > 0.9
    part = next(part for part in coupled.ensemble.parts if part.name == "coupling")
    pattern = part.pattern.reshape(19, 2, 19)
    channel, band, partner = np.unravel_index(pattern.argmax(), pattern.shape)
    assert ({coupled.ch_names[channel], coupled.ch_names[partner]}, band) == ({"F3", "P4"}, 1)


def test_a_coupled_model_is_stored_and_copes_with_a_missing_channel(coupled, tmp_path):
    write_model(coupled, tmp_path / "model.locagg")
    back, new = read_model(tmp_path / "model.locagg"), coupled_cohort(1)
    whole = apply_model(coupled, new).expected
    np.testing.assert_array_equal(apply_model(back, new).expected, whole)
    rows = np.arange(18, 0, -1)  # in another order, and without Fp1
    covariance = new.coupling.covariance[:, :, rows[:, None], rows]
    fewer = replace(
        new,
        X=new.X[:, rows],
        ch_names=[new.ch_names[row] for row in rows],
        positions=new.positions[rows],
        coupling=replace(new.coupling, covariance=covariance),
    )
    assert auc_on(back, fewer) > 0.85


def test_a_coupled_model_refuses_spectra_alone(coupled):
    new = coupled_cohort(1)
    with pytest.raises(InputError, match="also uses the coupling"):
        coupled.predict(new.X)
    with pytest.raises(InputError, match="do not have it"):
        apply_model(coupled, replace(new, coupling=None))


def test_a_confound_is_regressed_out_of_the_coupling_too():
    cohort = coupled_cohort(n_subjects=48)
    group = cohort.participants.group
    table = cohort.participants.assign(score=(group == "patient") + np.arange(48) / 100)
    cohort = replace(cohort, participants=table[["group", "score"]])
    settings = Settings(target="score", folds=3, repeats=1, baselines=("riemann",))
    assert evaluate(cohort, settings).scores["r2"] > 0.3
    adjusted = evaluate(cohort, replace(settings, regress_out=("group",)))
    assert adjusted.scores["r2"] < 0.1
    assert adjusted.baselines[1].estimates["r2"].value < 0.1


def test_settings_that_cannot_use_coupling_or_lack_it_say_so(small):
    single = fit_model(coupled_cohort(), GROUP.with_preset("classic"))
    assert "only the averaged model uses it" in single.remarks[0]
    with pytest.raises(InputError, match=r"band covariances.*coupling=True"):
        evaluate(small, replace(GROUP, baselines=("riemann",)))
