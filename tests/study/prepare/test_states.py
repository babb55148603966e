"""Stimuli, states, remarks and marks of bad data, wherever the markers come from."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.study.errors import NeedsChoice
from locagg_core.study.formats.event_files import with_event_file
from locagg_core.study.formats.given import Given
from locagg_core.study.formats.recording import Channels, Continuous, Event, slices_of
from locagg_core.study.formats.triggers import merged, with_pulses
from tests.study import writers as w

DATA = w.noise(0, seconds=40)
ONSETS = np.arange(100, 3800, 300)
MEAN = np.mean([DATA[:, at : at + 31] for at in ONSETS], axis=0)
SHORT = Recipe(window=(0, 0.3))
LINE = 8.0 * np.isin(np.arange(4000), ONSETS)
seeded = settings(derandomize=True, max_examples=30, deadline=None)


def fif(path, marks=(), data=DATA, names=w.CAP, first=0):
    info = mne.create_info(names, 100, "eeg")
    raw = mne.io.RawArray(data * 1e-6, info, first_samp=first, verbose="error")
    raw.set_annotations(mne.Annotations([at for at, _ in marks], 0, [name for _, name in marks]))
    raw.save(path, verbose="error")
    return raw


def codes(cohort):
    return {note.code: note.level for note in cohort.notes}


@pytest.mark.parametrize("name", ["MarkerValueInt", "TRIG", "STI 014", "Event", "Trigger1"])
def test_trigger_channels_under_everyday_names(tmp_path, name):
    data, names = np.vstack([DATA, LINE]), [*w.CAP, name]
    w.edf(tmp_path / "p1.edf", data, names)
    w.brainvision(tmp_path / "p2", data, names, 100)
    fif(tmp_path / "p3_raw.fif", data=data, names=names)
    savemat(tmp_path / "p4.mat", {"data": DATA, "channels": w.CAP, "fs": 100, "trig": LINE})
    cohort = read_cohort(tmp_path, recipe=SHORT)
    assert cohort.recipe.condition == "8"
    assert_allclose(cohort.X, [MEAN] * 4, atol=2e-3)


def test_a_trigger_channel_of_any_name_is_pointed_out_and_can_be_named(tmp_path):
    w.edf(tmp_path / "p1.edf", np.vstack([DATA, LINE]), [*w.CAP, "Reiz"])
    assert w.said(read_cohort(tmp_path), '"Reiz" seems to carry pulses').level == "warning"
    assert_allclose(
        read_cohort(tmp_path, recipe=SHORT, marker_channel="Reiz").X[0], MEAN, atol=2e-3
    )
    with pytest.raises(InputError, match='no channel "Ton"'):
        read_cohort(tmp_path, marker_channel="Ton")


def test_a_voltage_gives_pulses_only_if_it_has_two_levels():
    assert with_pulses([], {"": DATA[0]}, 4000) == []
    diode = DATA[0] + 200 * np.convolve(LINE, np.ones(9))[:4000]
    assert [event.start for event in with_pulses([], {"": diode}, 4000)] == ONSETS.tolist()


@seeded
@given(st.lists(st.booleans(), max_size=40))
def test_a_run_of_marked_samples_is_one_event(marked):
    events = merged(Event("a", at) for at in np.flatnonzero(marked))
    edges = np.flatnonzero(np.diff([0, *marked, 0])).reshape(-1, 2)
    assert [[event.start, event.stop] for event in events] == edges.tolist()


@pytest.mark.parametrize(
    ("name", "header", "factor", "options"),
    [
        ("p1_intervalMarker.csv", "latency,type", 0.01, {}),
        ("p1.txt", "Onset (ms)\tlabel", 10, {}),
        ("events_p1.csv", "sample;code", 1, {}),
        ("P1-markers.txt", "time,event", 10, {"onset_unit": "ms"}),
    ],
)
def test_markers_in_a_table_beside_the_recording(tmp_path, name, header, factor, options):
    w.edf(tmp_path / "p1.edf", DATA)
    between = next(mark for mark in ",;\t" if mark in header)
    (tmp_path / name).write_text(header + "".join(f"\n{at * factor}{between}tone" for at in ONSETS))
    if options:
        with pytest.raises(NeedsChoice, match="counts samples or ms"):
            read_cohort(tmp_path)
    assert_allclose(read_cohort(tmp_path, recipe=SHORT, **options).X[0], MEAN, atol=2e-3)


def test_one_table_of_everyones_markers_is_not_given_to_each(tmp_path):
    w.edf(tmp_path / "p1.edf", DATA)
    rows = "".join(f"p{i % 2},{at / 100},tone\n" for i, at in enumerate(ONSETS))
    (tmp_path / "events.csv").write_text("subject,onset,type\n" + rows)
    assert w.said(read_cohort(tmp_path), "markers of several people").level == "warning"


def test_mnes_own_files_of_markers_count_from_the_first_sample_recorded(tmp_path):
    events = np.column_stack([ONSETS + 500, 0 * ONSETS, 0 * ONSETS + 3])
    fif(tmp_path / "p1_raw.fif", first=500)
    mne.write_events(tmp_path / "p1_raw-eve.fif", events)
    fif(tmp_path / "p2_raw.fif", first=500)
    marked = fif(tmp_path / ".marked_raw.fif", [(at / 100, "3") for at in ONSETS], first=500)
    marked.annotations.save(tmp_path / "p2-annot.fif")
    assert_allclose(read_cohort(tmp_path, recipe=SHORT).X, [MEAN] * 2, atol=1e-4)


WORDS = st.sampled_from(["go", "null", "NA", '"Hello', 'Bob,"', "it's", "a b", "é"])


@seeded
@given(
    st.lists(st.tuples(st.integers(0, 3999), WORDS), min_size=1), st.sampled_from(["\n", "\r\n"])
)
def test_each_line_of_a_bids_table_is_one_event(tmp_path_factory, events, line_end):
    rows = ["onset\tduration\ttrial_type", *(f"{at / 100}\tn/a\t{name}" for at, name in events)]
    path = tmp_path_factory.mktemp("bids") / "sub-1_events.tsv"
    path.write_bytes(line_end.join(rows).encode())
    blank = Continuous(channels=Channels(w.CAP), read=slices_of(DATA), sfreq=100, n_samples=4000)
    assert [(e.start, e.name) for e in with_event_file(blank, path, Given()).events] == events


def test_a_bids_event_has_the_same_name_for_everyone(tmp_path):
    for person, more in (("1", "39\tstimulus\t12\n"), ("2", "")):
        w.edf(tmp_path / f"sub-{person}_eeg.edf", DATA)
        rows = "".join(f"{at / 100}\tstimulus\t11\n" for at in ONSETS) + more
        (tmp_path / f"sub-{person}_events.tsv").write_text("onset\ttrial_type\tvalue\n" + rows)
    cohort = read_cohort(tmp_path, recipe=Recipe(condition="stimulus/11", window=(0, 0.3)))
    assert_allclose(cohort.X, [MEAN] * 2, atol=2e-3)


@pytest.mark.parametrize(
    ("between", "warned"),
    [("Comment/patient coughs", False), ("SyncStatus/Sync On", False), ("dog barks", True)],
)
@pytest.mark.parametrize("closed", ["Eyes Closed", "EC"])
def test_a_state_gives_its_spectrum_and_outlasts_remarks(tmp_path, closed, between, warned):
    fif(tmp_path / "p1_raw.fif", [(5, closed), (8, between), (25, "Eyes Open")])
    fif(tmp_path / "p2_raw.fif", data=DATA[:, 500:2500])
    cohort = read_cohort(tmp_path / "p1_raw.fif", recipe=Recipe(condition=closed.lower()))
    assert_allclose(cohort.X, read_cohort(tmp_path / "p2_raw.fif").X)
    assert ("remarks_in_state" in codes(cohort)) == warned


def test_a_lone_code_begins_a_state_that_the_next_one_ends(tmp_path):
    fif(tmp_path / "p1_raw.fif", [(5, "Stimulus/S  1"), (20, "Stimulus/S  2")])
    cohort = read_cohort(tmp_path, recipe=Recipe(condition="S1"))
    assert (cohort.axis, cohort.n_trials.tolist()) == ("frequency", [14])
    as_erp = read_cohort(tmp_path, recipe=Recipe(condition="S1", kind="erp"))
    assert codes(as_erp)["state_as_erp"] == "warning"


@pytest.mark.parametrize(
    ("name", "marker", "warned"),
    [
        ("p1", "SyncStatus/Sync On", False),
        ("p1", "Impedance", False),
        ("p1", "eyes closed", False),
        ("p1", "swallow", True),
        ("p1", "word {}", True),
        ("sub-1_task-oddball", "Recording starts", True),
    ],
)
def test_what_is_no_stimulus_makes_no_erp_and_a_task_is_not_rest_in_silence(
    tmp_path, name, marker, warned
):
    fif(tmp_path / f"{name}_raw.fif", [(at / 100, marker.format(at)) for at in ONSETS])
    cohort = read_cohort(tmp_path)
    assert cohort.axis == "frequency"
    assert ("task_as_resting" in codes(cohort)) == warned


def test_housekeeping_beside_a_stimulus_leaves_nothing_to_choose(tmp_path):
    marks = [(at / 100 + lag, name) for at in ONSETS for lag, name in ((0, "go"), (1, "Sync On"))]
    fif(tmp_path / "p1_raw.fif", marks)
    assert_allclose(read_cohort(tmp_path, recipe=SHORT).X[0], MEAN, atol=1e-4)


@pytest.mark.parametrize("bad", ["BAD_eye", "badblink", "BADmuscle", "Bad Interval", "bad"])
def test_what_mne_takes_for_bad_is_left_out(tmp_path, bad):
    raw = fif(tmp_path / "p1_raw.fif", [(at / 100, "go") for at in ONSETS])
    raw.annotations.append(4.1, 3, bad)
    raw.save(tmp_path / "p1_raw.fif", overwrite=True, verbose="error")
    events = np.column_stack([ONSETS, 0 * ONSETS, 0 * ONSETS + 1])
    expected = mne.Epochs(raw, events, tmin=0, tmax=0.3, baseline=None, verbose="error").average()
    assert expected.nave == len(ONSETS) - 2
    assert_allclose(read_cohort(tmp_path, recipe=SHORT).X[0], expected.data * 1e6, atol=1e-4)


@pytest.mark.parametrize("field", ["rejthresh", "rejjp", "rejkurt", "icarejfreq", "rejglobal"])
def test_each_of_eeglabs_rejection_fields(tmp_path, field):
    marks = {"rejmanual": np.arange(12) == 1, field: 1.0 * (np.arange(12) == 0), "rejconst": []}
    cohort = read_cohort(w.eeglab_with_fdt(tmp_path / "p1", w.erp(0), reject=marks))
    assert_allclose(cohort.X[0], w.erp(0).trials[2:].mean(axis=0), atol=1e-4)


@pytest.mark.parametrize(("wanted", "rows"), [("B1", [0, 1]), ("bin 3", [1]), ("B2+B3", [1, 2])])
def test_erplabs_bins(tmp_path, wanted, rows):
    labels = ["B1(11)", "B1,3(12)", "B2,13(21)"] * 4
    event = np.array(
        [(label, 30 * i + 11) for i, label in enumerate(labels)], [("type", "O"), ("latency", "O")]
    )
    path = w.eeglab_with_fdt(tmp_path / "p1", w.erp(0), event=event)
    expected = w.erp(0).trials[np.isin(np.arange(12) % 3, rows)].mean(axis=0)
    assert_allclose(read_cohort(path, recipe=Recipe(condition=wanted)).X[0], expected, atol=1e-4)


def test_a_filter_that_is_longer_than_the_data_is_reported(tmp_path):
    w.fif_average(tmp_path / "p1", w.erp(0, n_times=100))
    assert (
        w.said(read_cohort(tmp_path, recipe=Recipe(highpass=0.1)), "33 s long").level == "warning"
    )
    assert "long_filter" not in codes(read_cohort(tmp_path, recipe=Recipe(lowpass=30)))
