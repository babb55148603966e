from dataclasses import replace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.data.cohort import Grid
from locagg_core.data.source import Source
from locagg_core.study.demo import PLANTED, demo_cohort, write_demo
from locagg_core.study.electrodes.standard import standard_positions
from locagg_core.study.errors import StudyError
from locagg_core.study.interpolation import interpolation_matrix
from locagg_core.study.read import read_source
from locagg_core.study.summary import summarize
from tests.study import writers as w


def smooth(times):
    return 5 * np.outer(np.arange(1, 20), np.sin(2 * np.pi * 5 * times + 1)) / 19


def smooth_person(sfreq, tmin, n_times):
    return w.Erp(smooth(tmin + np.arange(n_times) / sfreq), w.CAP, sfreq, tmin)


def test_channels_are_aligned_by_name(tmp_path):
    X = w.folder_study(tmp_path)
    old = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
    names = [f"EEG {old.get(name, name).upper()}-REF" for name in w.CAP]
    person = w.Erp(np.vstack([X[0], np.ones((2, 30))]), [*names, "ECG1", "Counter"])
    w.fif_average(tmp_path / "sub-01", person.pick(range(20, -1, -1)))
    cohort = read_cohort(tmp_path)
    assert cohort.ch_names == w.CAP
    assert_allclose(cohort.X, X, atol=1e-4)
    assert w.said(cohort, "Counter, ECG1").subjects == ("sub-01",)


def test_interpolation_is_mnes():
    positions, person = standard_positions(w.CAP), w.erp(0)
    average = w.evoked(person, bads=["Fp1", "Fp2"])
    places = dict(zip(w.CAP, 0.09 * positions, strict=True))
    average.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    average.interpolate_bads(origin=(0, 0, 0), verbose="error")
    ours = interpolation_matrix(positions[2:], positions[:2]) @ person.data[2:]
    assert_allclose(ours, average.data[:2] * 1e6, atol=1e-5)


def test_missing_bad_and_nan_channels_are_interpolated_or_dropped(tmp_path):
    X = w.folder_study(tmp_path)
    w.fif_average(tmp_path / "sub-01", w.erp(0).pick(range(1, 19)))
    w.fif_average(tmp_path / "sub-02", w.erp(1), bads=["Cz"])
    holed = w.erp(2)
    holed.data[18, 4] = np.nan
    w.fif_average(tmp_path / "sub-03", holed)
    cohort = read_cohort(tmp_path)
    for row, (channel, why) in enumerate([(0, "Fp1 (missing"), (9, "Cz (marked"), (18, "O2 (NaN")]):
        others = np.arange(19) != channel
        weights = interpolation_matrix(cohort.positions[others], cohort.positions[[channel]])
        assert_allclose(cohort.X[row, [channel]], weights @ X[row, others], atol=1e-4)
        assert_allclose(cohort.X[row, others], X[row, others], atol=1e-4)
        assert w.said(cohort, why).subjects == (f"sub-0{row + 1}",)
    dropped = read_cohort(tmp_path, missing_channels="drop")
    assert_allclose(dropped.X, np.delete(X, [0, 9, 18], axis=1), atol=1e-4)
    assert w.said(dropped, "Dropped for everyone: Cz").subjects == ("sub-02",)


def test_rates_and_epoch_limits_are_aligned_by_time(tmp_path):
    people = [(100, -0.2, 101), (100, -0.2, 101), (250, -0.1, 251), (100, -0.3, 91), (80, -0.2, 81)]
    for i, timing in enumerate(people):
        w.fif_average(tmp_path / f"s{i}", smooth_person(*timing))
    cohort = read_cohort(tmp_path)
    assert_allclose(cohort.times, np.arange(-10, 61) / 100, atol=1e-7)
    assert_allclose(cohort.X, [smooth(cohort.times)] * 5, atol=0.03)
    assert w.said(cohort, "cut to -100 to 600 ms").subjects == ("s2", "s3")
    assert w.said(cohort, "from 250 to 100 Hz").level == "info"
    assert w.said(cohort, "from 80 to 100 Hz").level == "warning"


def test_one_odd_file_does_not_shrink_the_study(tmp_path):
    X = w.folder_study(tmp_path, 5)
    w.fif_average(tmp_path / "sub-04", w.erp(3).pick(range(5)))
    w.fif_average(tmp_path / "sub-05", w.erp(4, tmin=0.18))
    with pytest.raises(StudyError, match=r"(?s)04-ave.fif lacks 14 of.*05-ave.fif runs from 180"):
        read_cohort(tmp_path)
    assert_allclose(read_cohort(tmp_path, skip_unreadable=True).X, X[:3], atol=1e-4)


def test_on_a_given_grid_nobody_depends_on_the_others(tmp_path):
    grid = Grid(w.CAP, standard_positions(w.CAP), np.arange(40) / 100)
    path = w.fif_average(tmp_path / "s1", smooth_person(250, -0.1, 200).pick(range(17)))
    alone = read_source(Source(study=str(path)), onto=grid)
    w.fif_average(tmp_path / "s2", w.erp(0, n_times=60))
    together = read_source(Source(study=str(tmp_path)), onto=grid)
    assert together.X.shape == (2, 19, 40)
    assert_array_equal(alone.X[0], together.X[0])
    w.fif_average(tmp_path / "s3", w.erp(0, n_times=30))
    with pytest.raises(StudyError, match="0 to 390 ms is needed"):
        read_source(Source(study=str(tmp_path)), onto=grid)


def test_people_who_look_wrong_are_flagged_by_name(tmp_path):
    X = w.folder_study(tmp_path, 12)
    changes = {2: X[1] * 1e-6, 3: X[2] * 1e6, 4: X[3] * 1e3, 5: X[4] * 0, 6: X[5] * np.nan}
    changes |= {7: X[0].round(2), 9: X[8] * (np.arange(19) != 4)[:, None]}
    for i, data in changes.items():
        w.fif_average(tmp_path / f"sub-{i:02d}", replace(w.erp(0), data=data))
    w.fif_average(tmp_path / "sub-08", w.erp(7), nave=2)
    cohort = read_cohort(tmp_path)
    flagged = {
        "taken to be volts": ("sub-02",),
        "million times too large": ("sub-03",),
        "times larger than": ("sub-04",),
        "Flat on every channel": ("sub-05",),
        "having NaN": ("sub-06",),
        "Duplicates": ("sub-01", "sub-07"),
        "Very few trials": ("sub-08",),
        "Fz flat": ("sub-09",),
    }
    for words, who in flagged.items():
        note = w.said(cohort, words)
        assert (note.level, note.subjects) == ("warning", who)
        assert all(subject in note.text for subject in who)
    assert len(w.warnings_of(cohort)) == len(flagged)
    assert_allclose(cohort.X[:3], X[:3], atol=1e-4)
    assert np.isfinite(cohort.X).all()


def test_offsets_that_drown_the_waveforms_are_flagged_until_a_baseline_is_set(tmp_path):
    cohort = demo_cohort(n_subjects=6, n_channels=19, n_times=14)
    offsets = np.random.default_rng(0).normal(scale=100, size=(6, 19, 1))
    write_demo(tmp_path, replace(cohort, X=cohort.X + offsets))
    assert w.said(read_cohort(tmp_path), "constant offsets").level == "warning"
    assert not w.warnings_of(read_cohort(tmp_path, recipe=Recipe(baseline=(-0.1, 0))))


def test_a_spectrum_in_another_unit_is_flagged(tmp_path):
    X = np.random.default_rng(0).normal(1, 0.3, (6, 19, 20))
    X[2] -= 12
    w.array_study(tmp_path, X, freqs=np.arange(1.0, 21), unit="log10 power")
    assert w.said(read_cohort(tmp_path), "times smaller").subjects == ("s3",)


class TestDemo:
    def test_the_groups_differ_most_where_the_effect_was_planted(self):
        cohort = demo_cohort()
        patient = (cohort.participants.group == "patient").to_numpy()
        difference = cohort.X[patient].mean(axis=0) - cohort.X[~patient].mean(axis=0)
        channel, sample = np.unravel_index(np.abs(difference).argmax(), difference.shape)
        assert cohort.ch_names[channel] in PLANTED.electrodes
        assert PLANTED.window[0] < cohort.times[sample] < PLANTED.window[1]
        assert (cohort.positions[channel, :2] < 0).all()

    @pytest.mark.parametrize("n_channels", [19, 128])
    def test_its_files_read_back_and_say_that_they_are_simulated(self, tmp_path, n_channels):
        demo = demo_cohort(n_subjects=6, n_channels=n_channels)
        cohort = read_cohort(write_demo(write_demo(tmp_path, demo), demo))
        assert cohort.simulated
        assert cohort.participants.to_dict() == demo.participants.to_dict()
        assert_allclose(cohort.X, demo.X, atol=1e-4)
        assert_allclose(cohort.positions, demo.positions, atol=1e-5)
        assert w.warnings_of(cohort) == []

    def test_it_is_not_written_over_a_real_study(self, tmp_path):
        w.table(tmp_path, ["a"])
        with pytest.raises(InputError, match="already holds other files"):
            write_demo(tmp_path, demo_cohort(n_subjects=2))

    def test_selection_fingerprint_and_summary(self):
        demo = demo_cohort(n_subjects=6, n_channels=19)
        two = demo.select(["sim-004", "sim-002"])
        assert_array_equal(two.X, demo.X[[3, 1]])
        assert two.participants.participant_id.tolist() == two.subjects
        assert demo.select(demo.subjects).fingerprint() == demo.fingerprint()
        older = replace(demo, participants=demo.participants.assign(age=99))
        assert len({cohort.fingerprint() for cohort in (demo, two, older)}) == 3
        assert summarize(demo)["columns"]["group"]["counts"] == {"control": 3, "patient": 3}
        with pytest.raises(InputError, match="nobody"):
            demo.select(["nobody"])
