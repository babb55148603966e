"""Markers, breaks and sidecars decide which samples are averaged, so each is held to the truth."""

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from locagg_core import Recipe, read_cohort
from locagg_core.data.cohort import Grid
from locagg_core.data.source import Source
from locagg_core.study.electrodes.standard import standard_positions
from locagg_core.study.errors import StudyError
from locagg_core.study.formats.triggers import with_pulses
from locagg_core.study.read import read_source
from tests.study import writers as w

DATA = w.noise(0, seconds=20)
ONSETS = np.arange(100, 1800, 141)


def assert_mean_at(onsets, path, condition):
    cohort = read_cohort(path, recipe=Recipe(condition=condition, window=(0, 0.3)))
    rows = [w.CAP.index(name) for name in cohort.ch_names]
    assert_allclose(cohort.X[0], np.mean([DATA[rows, i : i + 31] for i in onsets], 0), atol=2e-3)
    return cohort


def signals():
    return [
        edfio.EdfSignal(row, 100, label=name, physical_dimension="uV")
        for row, name in zip(DATA, w.CAP, strict=True)
    ]


@pytest.mark.parametrize(
    ("stretches", "expected"),
    [
        ([(0, 5), (1, 20), (3, 20), (1, 20), (2, 20)], [("1", 5), ("3", 25), ("1", 45), ("2", 65)]),
        ([(0, 30), (3, 20), (1, 20)], [("3", 30), ("1", 50)]),
        ([(0, 50), (4, 3), (132, 3), (4, 3), (0, 50)], [("4", 50), ("132", 53)]),
        ([(0, 50), (1, 1), (3, 4), (2, 1), (0, 50), (1, 1), (0, 9)], [("3", 51), ("1", 106)]),
        ([(255, 50), (5, 3), (255, 50)], [("5", 50)]),
        ([(0x10FF00, 50), (0x10FF05, 3), (0x11FF00, 50)], [("5", 50)]),
        ([(0, 50)], []),
    ],
    ids=["held", "held after a wait", "overlapping", "slow bits", "idle high", "BioSemi", "empty"],
)
def test_the_codes_on_a_trigger_line(stretches, expected):
    line = np.repeat(*np.transpose(stretches))
    assert [(e.name, e.start) for e in with_pulses([], {"": line}, len(line))] == expected


@pytest.mark.parametrize("faster", [1, 4])
def test_an_edf_trigger_channel_of_any_rate_and_scale(tmp_path, faster):
    line = np.zeros(2000)
    line[ONSETS] = [1, 2, 7, 1] * 3 + [1]  # 16 bits from 0 to 7 store the 2 as 1.99996
    trigger = edfio.EdfSignal(line.repeat(faster), 100 * faster, label="Trigger")
    edfio.Edf([*signals(), trigger]).write(tmp_path / "s1.edf")
    assert_mean_at(ONSETS[1::4], tmp_path, "2")


def test_edf_channels_at_other_rates_leave_the_eeg_as_it_is(tmp_path):
    slow = edfio.EdfSignal(DATA[0, ::2], 50, label="Fp1", physical_dimension="uV")
    fast = edfio.EdfSignal(DATA[0].repeat(5), 500, label="Mic", physical_dimension="mV")
    marks = [edfio.EdfAnnotation(onset / 100, None, "go") for onset in ONSETS]
    edfio.Edf([slow, *signals()[1:], fast], annotations=marks).write(tmp_path / "s1.edf")
    cohort = assert_mean_at(ONSETS, tmp_path, "go")
    assert w.said(cohort, "another sampling rate than the EEG: Fp1, Mic").level == "warning"


@pytest.mark.parametrize("kind", ["boundary", -99, "Comment/EDGE boundary"])
def test_a_boundary_costs_only_the_trial_that_it_cuts(tmp_path, kind):
    events = [(11, onset + 1, 0) for onset in ONSETS]
    # One lies within the first trial, and two just after the last sample of others.
    events += [(kind, at + 0.5, 500) for at in (ONSETS[0] + 30, *(ONSETS[2:4] + 31))]
    fields = [("type", "O"), ("latency", "O"), ("duration", "O")]
    eeg = {"data": DATA, "srate": 100, "pnts": 2000, "nbchan": 19, "xmin": 0}
    eeg |= {"chanlocs": w.chanlocs(w.CAP), "event": np.array(events, dtype=fields)}
    savemat(tmp_path / "s1.set", {"EEG": eeg}, appendmat=False)
    assert_mean_at(ONSETS[1:], tmp_path, "11")


def test_an_eeglab_epoch_is_not_named_by_an_event_just_before_zero(tmp_path):
    events = [(kind, 30 * i + at) for i in range(12) for kind, at in (("key", 10), ("go", 11))]
    event = np.array(events, dtype=[("type", "O"), ("latency", "O")])
    path = w.eeglab_with_fdt(tmp_path / "s1", w.erp(0), event=event)
    assert read_cohort(path).recipe.condition == "go"


def test_projectors_and_pauses_are_treated_as_by_mne(tmp_path):
    data = DATA + 500 * np.arange(19)[:, None]
    data[:, 900:1000] = 0
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(data * 1e-6, mne.create_info(w.CAP, 100, "eeg"))
        raw.set_annotations(mne.Annotations(ONSETS / 100, 0, "go"))
        raw.annotations.append(9, 1, "BAD_ACQ_SKIP")
        raw.set_eeg_reference(projection=True).save(tmp_path / "s1_raw.fif", fmt="double")
        expected = mne.Epochs(raw.filter(1, None), tmin=-0.2, tmax=0.8).average()
    cohort = read_cohort(tmp_path, recipe=Recipe(highpass=1))
    assert_allclose(cohort.X[0], expected.data * 1e6, atol=1e-4)


def test_an_erplab_bin_without_trials_is_no_waveform_of_zeros(tmp_path):
    data = w.erp(0).data
    erp = {"bindata": np.stack([data, 0 * data], axis=2), "srate": 100, "xmin": -0.1}
    erp |= {"chanlocs": w.chanlocs(w.CAP), "bindescr": np.array(["hit", "miss"], dtype=object)}
    savemat(tmp_path / "s1.erp", {"ERP": erp | {"ntrials": {"accepted": [30, 0]}}}, appendmat=False)
    assert_allclose(read_cohort(tmp_path, recipe=Recipe(condition="hit+miss")).X[0], data)
    with pytest.raises(StudyError, match='no usable trial of "miss"'):
        read_cohort(tmp_path, recipe=Recipe(condition="hit", minus="miss"))
    w.said(read_cohort(tmp_path, recipe=Recipe(condition="hit+mis")), 'has no "mis"')


def test_fieldtrip_times_in_milliseconds(tmp_path):
    person = w.erp(0)
    savemat(tmp_path / "s1.mat", {"erp1": w.timelock(person) | {"time": person.times * 1000}})
    assert_allclose(read_cohort(tmp_path).times, person.times)


def test_channels_tsv_marks_bad_channels_in_any_spelling(tmp_path):
    w.edf(tmp_path / "sub-1_task-rest_eeg.edf", DATA, [f"EEG {n.upper()}-REF" for n in w.CAP])
    (tmp_path / "sub-1_task-rest_channels.tsv").write_text("name\tstatus\nCz\tbad\nCzz\tbad\n")
    cohort = read_cohort(tmp_path)
    assert set(w.CAP) - set(cohort.ch_names) == {"Cz"}
    w.said(cohort, "marks Czz as bad")


@pytest.mark.parametrize(
    ("n_channels", "n_times", "window", "cause"),
    [(9, 40, None, "lacks 10 of"), (19, 20, None, "runs from"), (19, 20, (0, 0.39), "runs from")],
)
def test_what_a_whole_file_lacks_is_said_once(tmp_path, n_channels, n_times, window, cause):
    X = np.random.default_rng(0).normal(0, 5, (4, n_channels, n_times))
    w.array_study(tmp_path, X, w.CAP[:n_channels])
    grid = Grid(w.CAP, standard_positions(w.CAP), np.arange(40) / 100)
    with pytest.raises(StudyError) as caught:
        read_source(Source(study=str(tmp_path), recipe=Recipe(window=window)), onto=grid)
    (problem,) = caught.value.problems
    assert problem.text.startswith(f"cohort.npz {cause}")
    assert "leave" not in problem.text


def test_an_id_that_counts_samples_is_nobody(tmp_path):
    values = w.noise(0, n_channels=2)[:, :30]
    rows = [f"{i + 1},{i / 100},{fz},{cz}\n" for i, (fz, cz) in enumerate(values.T)]
    (path := tmp_path / "p1.csv").write_text("id,time,Fz,Cz\n" + "".join(rows))
    cohort = read_cohort(path)
    assert cohort.subjects == ["p1"]
    assert_allclose(cohort.X[0], values)
    # Sorted by time, the ids of many people count up too.
    rows = [f"{i + 1},{t},{fz + t},{cz}\n" for t in (0, 4) for i, (fz, cz) in enumerate(values.T)]
    path.write_text("id,time,Fz,Cz\n" + "".join(rows))
    assert read_cohort(path).X.shape == (30, 2, 2)
