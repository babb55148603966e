import datetime

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, lfilter, sosfiltfilt

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.data.recordings import COLUMNS, ChannelStatus
from locagg_core.data.source import Source
from locagg_core.jobs.snapshot import read_snapshot, write_snapshot
from locagg_core.results.labels import cleaning_counts, steps_taken
from locagg_core.study.electrodes.standard import standard_positions
from locagg_core.study.formats.header import brainvision_header
from locagg_core.study.preview import preview_cleaning
from tests.study import writers as w

RATE, CLEAN = 200, Recipe(clean=True)
POSITIONS = standard_positions(w.CAP)
TIMES = np.arange(60 * RATE) / RATE
BLINKS = np.arange(2.3, 59, 4)


def brain(seed=0):
    """Simulated voltages that vary smoothly over the scalp, with alpha at the back."""
    rng = np.random.default_rng(seed)
    sources = lfilter([1], [1, -0.9], rng.normal(0, 3, (19, len(TIMES))))
    alpha = 15 * np.outer(np.exp(-2 * (POSITIONS[:, 1] + 1)), np.sin(2 * np.pi * 10 * TIMES))
    return np.exp(3 * (POSITIONS @ POSITIONS.T - 1)) @ sources + alpha


def blinks():
    course = np.exp(-((TIMES[:, None] - BLINKS) ** 2) / 0.01).sum(axis=1)
    return 250 * np.outer(np.exp(3 * (POSITIONS[:, 1] - 1)), course)


def saved(path, data, names=w.CAP):
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(names, RATE, "eeg"), verbose="error")
    raw.save(f"{path}_raw.fif", fmt="double", verbose="error")
    return f"{path}_raw.fif"


def epochs(path, trials):
    info = mne.create_info(w.CAP, RATE, "eeg")
    mne.EpochsArray(trials * 1e-6, info, tmin=-0.2, verbose="error").save(f"{path}-epo.fif")
    return f"{path}-epo.fif"


def codes(cohort):
    return {note.code: note for note in cohort.notes}


def test_clean_data_stay_as_they_are(tmp_path):
    path = saved(tmp_path / "s1", brain())
    plain, cleaned = read_cohort(path), read_cohort(path, recipe=CLEAN)
    assert_array_equal(cleaned.X, plain.X)
    assert "try_cleaning" in codes(plain).keys() - codes(cleaned).keys()


def test_artefacts_are_measured_and_removed(tmp_path):
    data = brain() + blinks() + 30 * np.sin(2 * np.pi * 50.03 * TIMES)
    data[8] = np.random.default_rng(1).normal(0, 200, len(TIMES))
    data[14, 4050:4150] += 800
    saved(tmp_path / "s1", data), saved(tmp_path / "s2", brain())
    plain = read_cohort(tmp_path, recipe=Recipe(window=(1, 60)))
    cleaned = read_cohort(tmp_path, recipe=Recipe(window=(1, 60), clean=True))

    for cohort, status in ((plain, ChannelStatus.SUSPECT), (cleaned, ChannelStatus.FOUND_BAD)):
        assert cohort.recordings["blinks"].tolist() == pytest.approx([len(BLINKS), 0], abs=1)
        assert cohort.recordings["mains"].gt(10).tolist() == [True, False]
        assert cohort.channel_status.loc["s1", "C3"] == status
        assert cohort.recordings["bad_channels"].tolist() == [1, 0]
    before, after = (10 * (cohort.X[0] - cohort.X[1]) for cohort in (plain, cleaned))  # dB
    assert before[0, :5].mean() > 10
    assert before[0, 98] > 20
    assert np.abs(after[:, :5].mean(axis=1)).max() < 1.5
    assert np.abs(after[:, 98]).max() < 4
    assert abs(after[17, 18]) < 0.2
    assert "1 bad channel in 1 person interpolated" in cleaning_counts(cleaned)

    preview = preview_cleaning(Source(study=str(tmp_path)), plain, "s1")
    stretch = preview.stretch(18, 4)
    assert_allclose(stretch.before, data[:, 3600:4400], atol=1e-6)
    assert np.abs(stretch.after - brain()[:, 3600:4400])[0, :300].max() < 40
    assert stretch.interpolated == ["C3"]
    assert stretch.times[stretch.rejected][[0, -1]] == pytest.approx([20, 21], abs=0.01)


def test_an_eye_channel_serves_a_cap_without_a_forehead(tmp_path):
    data = np.vstack([(brain() + blinks())[2:], -blinks()[0] + brain(1)[0]])
    cohort = read_cohort(saved(tmp_path / "s1", data, [*w.CAP[2:], "VEOG"]), recipe=CLEAN)
    assert cohort.recordings["blinks"].item() == len(BLINKS)
    assert cohort.recordings["eye_events_corrected"].item() >= len(BLINKS)


def test_trials_lose_their_blinks_and_keep_their_erp(tmp_path):
    trials = brain().reshape(19, 60, RATE).transpose(1, 0, 2).copy()
    trials[:, 14] += 8 * np.hanning(RATE)
    spoiled = trials.copy()
    spoiled[::3] += blinks()[:, 360:560]
    spoiled[1, 9, 50:90] += 900
    spoiled[2, :, 150:] = 0
    cleaned = read_cohort(epochs(tmp_path / "s1", spoiled), recipe=CLEAN)
    assert cleaned.n_trials.tolist() == [58]
    assert_allclose(cleaned.X[0], np.delete(trials, [1, 2], axis=0).mean(axis=0), atol=4)


@pytest.mark.parametrize("rows", [slice(None), [4]])
def test_a_dead_stretch_enters_no_spectrum(tmp_path, rows):
    data = brain() + 2000
    saved(tmp_path / "s2", data)
    data[rows, 5950:6050] = 0  # across two of the blocks that are read
    saved(tmp_path / "s1", data)
    cohort = read_cohort(tmp_path, recipe=Recipe(highpass=1))
    assert codes(cohort)["dead_stretches"].subjects == ("s1",)
    assert cohort.recordings["dead_seconds"].tolist() == [0.5, 0]
    assert np.abs((cohort.X[0] - cohort.X[1]).mean(axis=1)).max() < 0.02


def test_what_cannot_be_cleaned_is_said_and_not_claimed(tmp_path):
    short = read_cohort(saved(tmp_path / "s1", brain()[:, : 6 * RATE]), recipe=CLEAN)
    assert "too_short_to_clean" in codes(short)
    path = w.fif_average(tmp_path / "s2", w.erp(0))
    average = read_cohort(path, recipe=Recipe(clean=True, reject=100))
    assert "not_cleaned" in codes(average)
    assert steps_taken(average) == steps_taken(short)[:-1] == []
    with pytest.raises(InputError, match="nothing to clean"):
        preview_cleaning(Source(study=str(path)), average, "s2")
    poor = brain()
    poor[2:7] = np.random.default_rng(0).normal(0, 500, poor[2:7].shape)
    assert "too_poor_to_clean" in codes(read_cohort(saved(tmp_path / "s3", poor), recipe=CLEAN))


def test_the_facts_of_a_recording_are_kept(tmp_path):
    (study := tmp_path / "study").mkdir()
    for name, hz in (("s1", 70), ("s2", 30)):
        data = sosfiltfilt(butter(2, hz, fs=RATE, output="sos"), brain())
        signals = [
            edfio.EdfSignal(
                row, RATE, label=n, physical_dimension="uV", prefiltering=f"HP:0.5Hz LP:{hz}Hz"
            )
            for row, n in zip(data, w.CAP, strict=True)
        ]
        when = edfio.Recording(startdate=datetime.date(2020, 1, 1), equipment_code="Amp1")
        edf = edfio.Edf(signals, patient=edfio.Patient(code="MRN-7"), recording=when)
        edf.write(study / f"{name}.edf")
    cohort = read_cohort(study)
    table = cohort.recordings
    assert list(table) == list(COLUMNS)
    facts = ["format", "device", "date", "rate", "highpass", "lowpass", "seconds"]
    assert table.loc["s2", facts].tolist() == ["edf", "Amp1", 2020, RATE, 0.5, 30, 60]
    assert table["patient_key"].nunique() == 1
    assert table.loc["s1", "patient_key"] not in ("", "MRN-7")
    assert table.loc["s2", "roll_off"] > table.loc["s1", "roll_off"] + 10

    write_snapshot(cohort, tmp_path)
    for again in (read_cohort(study), read_snapshot(tmp_path, cohort.fingerprint())):
        pd.testing.assert_frame_equal(again.select(["s2"]).recordings, table.loc[["s2"]])
        pd.testing.assert_frame_equal(again.channel_status, cohort.channel_status)


def test_brainvision_states_its_high_pass_as_a_time_constant():
    text = "# Name Low Cutoff [s]  High Cutoff [Hz]  Notch [Hz]\n1  Fp1  1  0.1 µV  10  250  Off"
    header = brainvision_header(text, "Mk1=New Segment,,1,1,0,20131113161403794232")
    assert (header.highpass, header.lowpass) == (0.0159, 250)
    assert header.day == datetime.date(2013, 11, 13)


def test_a_wild_channel_and_an_impossible_study_are_named(tmp_path):
    X = np.random.default_rng(0).normal(0, 2, (8, 19, 30))
    X[4, 7] *= 50
    about = {"subjects": list("abcdefgh"), "ch_names": w.CAP, "times": np.arange(30) / 50}
    for unit in ("uV", "mV"):
        np.savez(tmp_path / f"{unit}.npz", X=X, unit=unit, **about)
        notes = codes(read_cohort(tmp_path / f"{unit}.npz"))
        assert notes["wild_channels"].fields == {"channels": {"e": ["T7"]}}
        assert ("impossible_amplitude" in notes) == (unit == "mV")


def test_real_blinks_go_and_alpha_stays(real_data):
    path = real_data / "blinks" / "eeglab_data.set"
    before, after = (read_cohort(path, recipe=Recipe(kind="spectrum", clean=c)) for c in (0, 1))

    def change(channel, low, high):
        cells = 0, before.ch_names.index(channel), (before.times >= low) & (before.times <= high)
        return 10 * np.log10((10 ** after.X[cells]).mean() / (10 ** before.X[cells]).mean())

    assert change("Fpz", 1, 3) < -6
    assert abs(change("Oz", 8, 13)) < 0.5
