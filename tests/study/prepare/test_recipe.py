import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.data.source import Source
from locagg_core.study.errors import NeedsChoice, StudyError
from locagg_core.study.survey import survey
from tests.study import writers as w

ONSETS = np.arange(1.0, 98.0, 1.5)
EVENTS = [(onset, None, "rare" if i % 3 == 0 else "common") for i, onset in enumerate(ONSETS)]


@pytest.fixture(scope="module")
def oddball(tmp_path_factory):
    data = w.noise(0, seconds=100) + 300
    data[3, 560:570] += 400  # a blink in the second rare trial
    events = [*EVENTS, (19.0, 0.5, "BAD_movement"), (99.9, None, "rare")]
    return w.edf(tmp_path_factory.mktemp("oddball") / "s1.edf", data, events=events)


def by_mne(path, condition, band=None, **options):
    with mne.use_log_level("error"):
        raw = mne.io.read_raw(path, preload=True)
        raw = raw.filter(*band) if band else raw
        events, names = mne.events_from_annotations(raw)
        return mne.Epochs(raw, events, names, preload=True, **options)[condition].average()


def test_the_erp_of_a_continuous_recording_is_mnes(oddball):
    recipe = Recipe(condition="rare", window=(-0.1, 0.5), highpass=0.5, lowpass=20, reject=100)
    cohort = read_cohort(oddball, recipe=recipe)
    expected = by_mne(oddball, "rare", (0.5, 20), tmin=-0.1, tmax=0.5, reject={"eeg": 100e-6})
    assert cohort.n_trials.tolist() == [expected.nave] == [20]
    assert_allclose(cohort.times, expected.times)
    assert_allclose(cohort.X[0], expected.data * 1e6, atol=1e-6)
    assert cohort.recipe.baseline == (-0.1, 0)
    assert_allclose(read_cohort(oddball, recipe=cohort.recipe).X, cohort.X)


def test_a_channel_that_is_left_out_rejects_no_trial(oddball):
    blinking = f"EEG {w.CAP[3].upper()}"
    recipe = Recipe(condition="rare", highpass=0.5, reject=100, drop_channels=[blinking, "Fzz"])
    everything = read_cohort(oddball, recipe=Recipe(condition="rare", highpass=0.5))
    for _ in ("read", "cached"):
        cohort = read_cohort(oddball, recipe=recipe)
        assert cohort.ch_names == [*w.CAP[:3], *w.CAP[4:]]
        assert_allclose(cohort.X, np.delete(everything.X, 3, axis=1))
        assert cohort.recipe.drop_channels == (blinking, "Fzz")
        assert w.said(cohort, 'no channel "Fzz"')


def test_difference_and_pooling(oddball):
    rare, common, both = (
        by_mne(oddball, name, tmin=-0.2, tmax=0.8).data * 1e6
        for name in ("rare", "common", ["rare", "common"])
    )
    difference = read_cohort(oddball, recipe=Recipe(condition="rare", minus="common"))
    assert_allclose(difference.X[0], rare - common, atol=1e-6)
    for name in ("all", "rare+common"):
        assert_allclose(read_cohort(oddball, recipe=Recipe(condition=name)).X[0], both, atol=1e-6)


def test_the_user_chooses_among_frequent_markers(oddball):
    with pytest.raises(NeedsChoice) as choice:
        read_cohort(oddball)
    assert choice.value.options == ("common", "rare")
    found = survey(Source(study=str(oddball)))
    assert (found.conditions, found.kinds) == (("common", "rare"), ("erp", "spectrum"))


def test_triggers_on_a_status_channel(tmp_path):
    data, status = w.noise(0, seconds=20), np.full(2000, 0x100000)
    onsets = np.arange(100, 1800, 120)
    status[(onsets[:, None] + np.arange(3)).ravel()] += 5
    info = mne.create_info([*w.CAP, "Status"], 100, ["eeg"] * 19 + ["stim"])
    raw = mne.io.RawArray(np.vstack([data * 1e-6, status]), info, first_samp=777, verbose="error")
    raw.save(tmp_path / "s1_raw.fif", verbose="error")
    cohort = read_cohort(tmp_path, recipe=Recipe(window=(0, 0.3)))
    assert cohort.recipe.condition == "5"
    assert_allclose(cohort.X[0], np.mean([data[:, i : i + 31] for i in onsets], axis=0), atol=1e-4)


def test_steps_on_epochs_are_mnes(tmp_path):
    person = w.erp(0, n_times=120, tmin=-0.2)
    path = w.fif_epochs(tmp_path / "s1", person)
    recipe = Recipe(lowpass=20, baseline=(-0.2, 0), window=(0.1, 0.6))
    with mne.use_log_level("error"):
        expected = mne.read_epochs(path).filter(None, 20).apply_baseline((-0.2, 0)).average()
    cohort = read_cohort(path, recipe=recipe)
    assert_allclose(cohort.X[0], expected.crop(0.1, 0.6).data * 1e6, atol=1e-6)


def test_resampling_keeps_slow_waves_and_does_not_alias_fast_ones(tmp_path):
    times = np.arange(-100, 401) / 500
    wave = np.sin(2 * np.pi * 7 * times) + np.sin(2 * np.pi * 95 * times)
    w.array_study(tmp_path, np.tile(wave, (1, 19, 1)), times=times)
    cohort = read_cohort(tmp_path, recipe=Recipe(resample=128, window=(0, 0.5)))
    assert_allclose(cohort.times, np.arange(65) / 128)
    assert_allclose(cohort.X[0, 0], np.sin(2 * np.pi * 7 * cohort.times), atol=0.01)


@pytest.mark.parametrize("sfreq", [100, 256])
def test_resting_eeg_gives_welchs_spectrum(tmp_path, sfreq):
    data = w.noise(0, seconds=70, sfreq=sfreq)
    cohort = read_cohort(w.edf(tmp_path / "s1.edf", data, sfreq=sfreq))
    freqs, power = welch(data, sfreq, nperseg=2 * sfreq)
    assert (cohort.axis, cohort.recipe.kind) == ("frequency", "spectrum")
    assert_allclose(cohort.times, freqs[2:81])
    assert_allclose(cohort.X[0], np.log10(power[:, 2:81]), atol=1e-3)


def test_the_spectrum_of_one_state(tmp_path):
    data = w.noise(0, seconds=30)
    events = [(0, None, "eyes open"), (10, None, "eyes closed"), (22, None, "eyes open")]
    path = w.edf(tmp_path / "s1.edf", data, events=events)
    cohort = read_cohort(path, recipe=Recipe(kind="spectrum", condition="eyes closed"))
    power = welch(data[:, 1000:2200], 100, nperseg=200)[1]
    assert_allclose(cohort.X[0], np.log10(power[:, 2:81]), atol=1e-3)


def test_a_recording_is_never_in_memory_whole(tmp_path):
    data = w.noise(0, seconds=600)
    path = w.brainvision(tmp_path / "s1", data, w.CAP, 100)
    read_cohort(path, recipe=Recipe(window=(1, 20)))  # imports and caches what it needs
    tracemalloc.start()
    read_cohort(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Screening keeps a dozen channels at 50 Hz, which at this low rate is a sixth of the data.
    assert peak < data.nbytes / 2


@pytest.mark.parametrize(
    ("recipe", "cause"),
    [
        (Recipe(window=(0, 300)), "does not cover the window"),
        (Recipe(baseline=(-0.5, 0)), "does not cover the baseline"),
        (Recipe(reject=1), "no trial within 1 µV"),
        (Recipe(highpass=60), "holds nothing above 60 Hz"),
        (Recipe(sensor="mag"), "has no MAG channels"),
        (Recipe(drop_channels=w.CAP), "no channel but"),
        (Recipe(kind="spectrum"), "too short for a spectrum"),
    ],
)
def test_a_recipe_that_the_file_cannot_meet(tmp_path, recipe, cause):
    with pytest.raises(StudyError, match=f"s1-epo.fif .*{cause}"):
        read_cohort(w.fif_epochs(tmp_path / "s1", w.erp(0)), recipe=recipe)


@pytest.mark.parametrize(
    "fields",
    [
        {"window": (0.5, 0.1)},
        {"baseline": (0, np.nan)},
        {"highpass": 30, "lowpass": 1},
        {"reject": -1},
        {"minus": "a"},
        {"kind": "wavelet"},
    ],
)
def test_a_recipe_that_makes_no_sense(fields):
    with pytest.raises(InputError):
        Recipe(**fields)
