from dataclasses import replace

import mne
import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from locagg_core import LocalAggregateClassifier, kernel_laplacian
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.fitting.spatial import AUTO_FILTERS, candidate_filters, make_filter
from locagg_core.analysis.settings import Settings
from locagg_core.errors import InputError
from locagg_core.study.demo import PLANTED, demo_cohort

CLASSIC = Settings(target="group").with_preset("classic")


def test_the_laplacian_is_mnes_current_source_density(small):
    evoked = mne.EvokedArray(
        small.X[0] * 1e-6, mne.create_info(small.ch_names, 20, "eeg"), verbose="error"
    )
    places = dict(zip(small.ch_names, 0.095 * small.positions, strict=True))
    evoked.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    volts_per_m2 = mne.preprocessing.compute_current_source_density(evoked, (0, 0, 0, 0.095)).data
    laplacian = make_filter("laplacian", small.positions, "µV")
    assert laplacian.unit == "µV/cm²"
    np.testing.assert_allclose(laplacian.apply(small.X[0]), volts_per_m2 * 1e6 / 1e4, atol=1e-9)


def test_the_laplacian_of_a_spherical_harmonic_has_its_closed_form():
    positions = demo_cohort(n_subjects=1, n_times=7).positions
    found = make_filter("laplacian", positions, "µV").apply(positions[:, :1])
    np.testing.assert_allclose(found, 2 * positions[:, :1] / 9.5**2, atol=2e-3)


@pytest.mark.parametrize("name", ["average", "laplacian"])
def test_a_filter_removes_the_reference(small, name):
    spatial = make_filter(name, small.positions, small.unit)
    np.testing.assert_allclose(
        spatial.apply(small.X - small.X[:, :1]), spatial.apply(small.X), atol=1e-8
    )


@pytest.mark.parametrize(
    "change", [{"axis": "frequency"}, {"unit": "fT"}, {"ch_names": list("abcde")}]
)
def test_filters_are_for_eeg_waveforms_with_enough_electrodes(small, change):
    cohort = replace(small, **change)
    assert [f.name for f in candidate_filters(cohort, "auto")] == ["none"]
    with pytest.raises(InputError, match="surface Laplacian"):
        candidate_filters(cohort, "laplacian")


def test_auto_finds_the_filter_that_removes_a_noisy_reference(small):
    noise = 30 * np.random.default_rng(0).normal(size=(36, 1, 14))
    cohort, stages = replace(small, X=small.X + noise), []
    model = fit_model(cohort, CLASSIC, progress=stages.append)
    assert tuple(model.filter_losses) == AUTO_FILTERS
    assert model.filter_losses[model.spatial_filter.name] < model.filter_losses["none"] / 2
    assert "surface Laplacian, 1 of 2" in stages[0].stage
    pinned = fit_model(cohort, replace(CLASSIC, spatial_filter=model.spatial_filter.name))
    np.testing.assert_array_equal(model.coef, pinned.coef)


def test_auto_leaves_the_laplacian_where_it_removes_the_effect(small):
    rng = np.random.default_rng(0)
    patient = (small.participants.group == "patient").to_numpy()
    everywhere = rng.normal(size=small.X.shape) + 2 * patient[:, None, None]
    model = fit_model(replace(small, X=everywhere), CLASSIC)
    assert model.spatial_filter.label == "as recorded"


def test_patterns_are_the_covariance_times_the_weights(small, small_model):
    covariance = np.cov(small.X.reshape(36, -1).T)
    for iterate in (1, len(small_model.path)):
        weights = (small_model.spatial_filter.matrix.T @ small_model.weights(iterate)).ravel()
        expected = covariance @ weights / np.sqrt(weights @ covariance @ weights)
        np.testing.assert_allclose(small_model.pattern(iterate).ravel(), expected, atol=1e-5)


def test_the_pattern_peaks_where_and_when_the_effect_was_planted(small_model):
    channel, sample = np.unravel_index(small_model.pattern().argmax(), small_model.coef.shape)
    assert small_model.ch_names[channel] in PLANTED.electrodes
    assert PLANTED.window[0] <= small_model.times[sample] <= PLANTED.window[1]


def test_the_demos_largest_coefficients_lie_where_and_when_the_effect_was_planted():
    demo = demo_cohort()
    model = fit_model(demo, Settings(target="group"))
    estimator = LocalAggregateClassifier(kernel_laplacian(demo.positions))
    estimator.fit(demo.X, demo.participants["group"])
    for coef in (model.coef, model.weights(), estimator.coef_):
        channels, samples = np.unravel_index(np.argsort(-abs(coef), axis=None)[:5], coef.shape)
        assert {demo.ch_names[channel] for channel in channels} <= set(PLANTED.electrodes)
        assert PLANTED.window[0] <= demo.times[samples].min()
        assert demo.times[samples].max() <= PLANTED.window[1]
        assert (coef[channels, samples] > 0).all()


def test_a_model_predicts_groups_from_any_iterate(small, small_model):
    assert np.mean(small_model.predict(small.X) == small.participants.group) > 0.85
    other = small_model.at(small_model.iterate % len(small_model.path) + 1)
    assert other.hand_picked
    assert not small_model.hand_picked
    assert not np.array_equal(other.predict_proba(small.X), small_model.predict_proba(small.X))
    with pytest.raises(InputError, match="no iterate 0"):
        small_model.at(0)
    with pytest.raises(InputError, match="shape"):
        small_model.predict(small.X[:, 1:])


def test_the_papers_preset_averages_the_local_predictions(small):
    model = fit_model(small, Settings(target="score").with_preset("paper"))
    local = model.path.intercept[model.iterate - 1] + np.einsum("nlt,lt->nl", small.X, model.coef)
    np.testing.assert_allclose(model.predict(small.X), local.mean(axis=1))
    assert (model.theta, model.spatial_filter.name) == (0.1, "none")


def test_regressing_out_is_least_squares_learned_from_the_training_people(small):
    task, *_ = make_dataset(small, Settings(target="group", regress_out=("age", "sex", "n_trials")))
    train, test = task.subset(np.arange(24)), task.subset(np.arange(24, 36))
    design = np.column_stack([task.table.age, task.table.sex == "M", small.n_trials])
    flat = small.X.reshape(36, -1)
    effect = LinearRegression().fit(design[:24], flat[:24]).predict(design[24:]) - flat[:24].mean(
        axis=0
    )
    found = test.adjusted(train.learn_adjustment(train.X)).reshape(12, -1)
    np.testing.assert_allclose(found, flat[24:] - effect, atol=1e-8)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": "diagnosis"}, 'no column "diagnosis" .*"group"'),
        ({"regress_out": ("group",)}, "is the outcome"),
        ({"regress_out": ("participant_id",)}, "fewer than 3 people"),
        ({"fold_by": "same"}, "Everyone has the same"),
        ({"target": "rare"}, "too few to tune"),
    ],
)
def test_impossible_settings_are_refused(small, settings, message):
    table = small.participants.assign(same="a", rare=np.arange(36) < 2)
    with pytest.raises(InputError, match=message):
        fit_model(replace(small, participants=table), Settings(**{"target": "group", **settings}))
