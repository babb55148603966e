"""Matrices that do not say what they are, and the exports of consumer devices (all simulated)."""

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.data.cohort import Grid
from locagg_core.data.source import Source
from locagg_core.study.electrodes.standard import standard_positions
from locagg_core.study.errors import NeedsChoice
from locagg_core.study.files.fence import FileAccess
from locagg_core.study.formats.given import Given, split_names
from locagg_core.study.formats.registry import open_recordings
from locagg_core.study.read import read_source
from tests.study import writers as w

NAMES = ["Fp1", "Fp2", "T7", "T8", "C3", "C4", "O1", "O2"]
DATA = w.noise(0, seconds=12, n_channels=8, sfreq=128).round(3)
N = DATA.shape[1]
TOLD = {"rate": 128, "channel_names": NAMES}
seeded = settings(derandomize=True, max_examples=25, deadline=None)


def opened(path, **options):
    (recording,) = open_recordings(path, FileAccess(), Given(**options))
    return recording


def assert_holds(recording, data=DATA, names=NAMES, sfreq=128):
    assert list(recording.channels.labels) == names
    assert recording.sfreq == sfreq
    assert_allclose(recording.read(0, recording.n_samples), data, atol=1e-4)


def new_mat(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("signal", data=DATA).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


BARE = {
    "own name.mat": lambda path: savemat(path, {"v1p": DATA.T, "age": 9}),
    "data.mat": lambda path: savemat(path, {"data": DATA}),
    "v73.mat": new_mat,
    "array.npy": lambda path: np.save(path, DATA),
    "unnamed.npz": lambda path: np.savez(path, DATA.T),
    "columns.txt": lambda path: np.savetxt(path, DATA.T, header="simulated"),
    "rows.txt": lambda path: np.savetxt(path, DATA, "%10.3f"),
    "titled.csv": lambda path: np.savetxt(path, DATA.T, "%.3f", ",", header="Rest\n", comments=""),
    "pandas.csv": lambda path: pd.DataFrame(DATA.T).to_csv(path),
    "counted.csv": lambda path: pd.DataFrame(DATA.T).to_csv(path, index=False),
    "german.csv": lambda path: pd.DataFrame(DATA.T).to_csv(
        path, sep=";", decimal=",", header=False, index=False
    ),
    "numbered.csv": lambda path: pd.DataFrame(DATA.T).add_prefix("ch").to_csv(path, index=False),
    "named.csv": lambda path: pd.DataFrame(DATA.T, columns=NAMES).to_csv(path, index=False),
    "named rows.csv": lambda path: pd.DataFrame(DATA, NAMES).to_csv(path, header=False),
}


@pytest.fixture(scope="module")
def spectrum(tmp_path_factory):
    return read_cohort(w.brainvision(tmp_path_factory.mktemp("true") / "s", DATA, NAMES, 128)).X[0]


@pytest.mark.parametrize("kind", BARE)
def test_a_bare_file_asks_and_then_opens(tmp_path, kind, spectrum):
    BARE[kind](tmp_path / f"p1.{kind.partition('.')[2]}")
    with pytest.raises(NeedsChoice, match="no sampling rate") as question:
        read_cohort(tmp_path)
    assert question.value.field == "rate"
    assert_allclose(read_cohort(tmp_path, **TOLD).X[0], spectrum, atol=1e-4)


def test_a_study_in_group_folders_with_its_names_in_a_file(tmp_path, spectrum):
    for group, person in (("patients", "v1p"), ("patients", "v3p"), ("controls", "v41p")):
        (tmp_path / group).mkdir(exist_ok=True)
        savemat(tmp_path / group / f"{person}.mat", {person: DATA.T / 1000, "fs": 128})
    (tmp_path / "order.txt").write_text("\n".join(NAMES))
    with pytest.raises(NeedsChoice, match=r"1536 × 8 numbers, with no channel names"):
        read_cohort(tmp_path)
    cohort = read_cohort(tmp_path, channel_names="order.txt", unit="mV", rate=100)
    assert cohort.participants.folder.tolist() == ["patients", "patients", "controls"]
    assert_allclose(cohort.X[0], spectrum, atol=1e-4)
    w.said(cohort, "own rate of 128 Hz was used")
    with pytest.raises(InputError, match="does not fit the 7 names"):
        read_cohort(tmp_path, channel_names=NAMES[:7])


def test_a_long_matrix_with_its_times_is_continuous(tmp_path, spectrum):
    savemat(tmp_path / "p1.mat", {"y": DATA, "t": np.arange(N) / 128})
    assert_allclose(read_cohort(tmp_path, channel_names=NAMES).X[0], spectrum, atol=1e-4)


def test_new_people_in_bare_files(tmp_path, spectrum):
    np.save(tmp_path / "p1.npy", DATA[::-1] / 1000)
    grid = Grid(NAMES, standard_positions(NAMES), np.arange(2, 81) / 2)
    source = Source(study=str(tmp_path), rate=128, channel_names=NAMES[::-1], unit="mV")
    assert_allclose(read_source(source, onto=grid).X[0], spectrum, atol=1e-4)


def test_a_file_of_names_outside_the_data_root_is_not_read(tmp_path):
    (study := tmp_path / "study").mkdir()
    np.save(study / "p1.npy", DATA)
    (tmp_path / "names.txt").write_text(",".join(NAMES))
    source = Source(study=str(study), rate=128, channel_names=str(tmp_path / "names.txt"))
    assert read_source(source).ch_names == NAMES
    with pytest.raises(InputError, match="neither a file that can be read"):
        read_source(source, root=study)


@pytest.mark.parametrize(
    ("ending", "form"),
    [
        ("txt", "{i} {name}\n"),
        ("csv", "{name},{x},{y},{z}\n"),
        ("sfp", "{name} {x} {y} {z}\n"),
        ("tsv", "{name}\tEEG\n"),
    ],
)
def test_names_from_a_table_or_an_electrode_file(tmp_path, ending, form):
    points = enumerate(zip(NAMES, standard_positions(NAMES), strict=True))
    rows = "".join(form.format(i=i, name=name, x=x, y=y, z=z) for i, (name, (x, y, z)) in points)
    (path := tmp_path / f"cap.{ending}").write_text("name\ttype\n" * (ending == "tsv") + rows)
    assert list(Given.of(Source(study="", channel_names=path), FileAccess()).channel_names) == NAMES


@seeded
@given(
    st.lists(st.sampled_from(w.CAP), min_size=2),
    st.sampled_from([",", ", ", " ", ";", "\n", "\t"]),
    st.sampled_from(["", "'", '"']),
    st.sampled_from(["{}", "[{}]", "{{{}}}"]),
)
def test_names_however_they_are_typed(names, between, quote, around):
    assert list(split_names(around.format(between.join(quote + n + quote for n in names)))) == names


@seeded
@given(
    st.integers(2, 8),
    st.integers(30, 90),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["%d", "%.2f", "%.6e"]),
    st.booleans(),
)
def test_any_text_matrix_comes_back(tmp_path_factory, n_channels, n, between, form, turned):
    data, path = DATA[:n_channels, :n].round(), tmp_path_factory.mktemp("text") / "p1.txt"
    np.savetxt(path, data.T if turned else data, form, between)
    names = NAMES[:n_channels]
    assert_holds(opened(path, rate=128, channel_names=tuple(names)), data, names)


def test_numbers_beside_real_recordings_are_named_and_not_read(tmp_path):
    w.edf(tmp_path / "p1.edf", w.noise(0))
    np.savetxt(tmp_path / "reaction_times.txt", DATA[:3].T)
    w.said(read_cohort(tmp_path), "nothing shows to be EEG: reaction_times.txt")


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0), (0, 2, 1)])
def test_one_persons_trials(tmp_path, order):
    trials = w.erp(0, NAMES).trials
    np.save(tmp_path / "p1.npy", trials.transpose(order))
    cohort = read_cohort(tmp_path, **TOLD)
    assert_allclose(cohort.X[0], trials.mean(axis=0), atol=1e-4)
    assert w.said(cohort, "time zero at the first sample").level == "warning"


def test_many_people_in_one_table_without_times(tmp_path, spectrum):
    frame = pd.DataFrame(DATA.T, columns=NAMES)
    both = [frame.assign(Class="ADHD", ID="v1"), (frame * 10).assign(Class="Control", ID="v2")]
    pd.concat(both).to_csv(tmp_path / "all.csv", index=False)
    cohort = read_cohort(tmp_path, rate=128)
    assert cohort.participants.Class.tolist() == ["ADHD", "Control"]
    assert_allclose(cohort.X, [spectrum, spectrum + 2], atol=1e-4)


def test_an_odd_unit_is_named_and_asked_for(tmp_path, spectrum):
    w.edf(tmp_path / "p1.edf", DATA, NAMES, 128, unit=".V")
    assert_allclose(read_cohort(tmp_path).X[0], spectrum, atol=1e-2)
    w.edf(tmp_path / "p1.edf", DATA / 1000, NAMES, 128, unit="counts")
    with pytest.raises(NeedsChoice, match='unit of its EEG as "counts"') as question:
        read_cohort(tmp_path)
    assert_allclose(read_cohort(tmp_path, unit=question.value.options[1]).X[0], spectrum, atol=1e-2)


CODES = np.zeros(N, int)
CODES[[200, 700]] = 5
UNIX = 1.7e9 + np.arange(N) // 12 * 12 / 128  # samples arrive in packets
EXG = [f"EXG Channel {i}" for i in range(8)]


def columns(names, **others):
    return pd.DataFrame(dict(zip(names, DATA, strict=False)) | others)


def openbci_5():
    frame = columns(EXG, Other=7.0, Timestamp=UNIX, **{"Marker Channel": CODES})
    frame = pd.concat([0 * frame.head(1), frame])
    text = frame.to_csv(index_label="Sample Index").replace(",", ", ")
    return "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 128 Hz\n" + text, EXG


def emotiv_pro():
    frame = columns([f"EEG.{n}" for n in NAMES], MarkerValueInt=np.where(CODES, "5", ""))
    frame.insert(0, "EEG.Counter", np.arange(N) % 128)
    frame = frame.assign(Timestamp=UNIX, **{"CQ.T7": 4, "POW.T7.Alpha": DATA[0], "EEG.Battery": 4})
    return "Exported today\ntitle:a, sampling rate:eeg_128;mot_32, samples:9\n" + frame.to_csv(
        index=False
    ), NAMES


def emotiv_testbench():
    about = f"title:a, sampling:128, labels:COUNTER {' '.join(NAMES)} CQ_T7 MARKER, chan:11\n"
    return about + columns(NAMES, CQ=4, MARKER=CODES).to_csv(header=False), NAMES


def mind_monitor():
    names = ["TP9", "AF7", "AF8", "TP10"]
    frame = columns([f"RAW_{n}" for n in names], Alpha_TP9=DATA[5], HSI_TP9=1, Elements="")
    frame.insert(0, "TimeStamp", pd.to_datetime(UNIX, unit="s").round("ms"))
    marks = frame.loc[[200, 700], ["TimeStamp"]].assign(Elements="5")
    frame = pd.concat([marks, frame]).sort_index(kind="stable")[frame.columns]
    return frame.to_csv(index=False), names


def muse_lsl():
    names = ["TP9", "AF7", "AF8", "TP10"]
    frame = columns(names, Marker0=CODES).set_index(1.7e9 + np.arange(N) / 128)
    return frame.to_csv(index_label="timestamps", float_format="%.3f"), names


@pytest.mark.parametrize(
    "export", [openbci_5, emotiv_pro, emotiv_testbench, mind_monitor, muse_lsl]
)
def test_exports_of_consumer_devices(tmp_path, export):
    text, names = export()
    (tmp_path / "p1.csv").write_text(text)
    recording = opened(tmp_path / "p1.csv")
    assert_holds(recording, DATA[: len(names)], names)
    assert [(event.name, event.start) for event in recording.events] == [("5", 200), ("5", 700)]


def test_openbci_without_headings_takes_the_names_given(tmp_path, spectrum):
    rows = columns(EXG, x=0.1, y=0.0, z=1.0).to_csv(header=False).replace(",", ", ")
    (tmp_path / "p1.txt").write_text("%OpenBCI Raw EEG Data\n%\n%Sample Rate = 128.0 Hz\n" + rows)
    with pytest.raises(NeedsChoice, match="Give their 10-20 names"):
        read_cohort(tmp_path)
    assert_allclose(read_cohort(tmp_path, channel_names=NAMES).X[0], spectrum, atol=1e-4)


def test_time_stamps_show_interruptions_and_summaries(tmp_path):
    path = tmp_path / "p1.csv"
    columns(NAMES, timestamp=1000 * (UNIX + 60 * (np.arange(N) >= 600))).to_csv(path, index=False)
    assert [(event.is_break, event.start) for event in opened(path).events] == [(True, 600)]
    columns(NAMES, timestamp=1.7e9 + np.arange(N)).to_csv(path, index=False)
    with pytest.raises(InputError, match="only 1 rows a second"):
        opened(path)


@pytest.mark.parametrize(
    ("column", "cells", "options"),
    [
        ("event", CODES, {}),
        ("stimulus", np.where(CODES, "5", ""), {}),
        ("condition", np.where(CODES, "tone/5", ""), {}),
        ("Reiz", CODES, {"marker_channel": "reiz"}),
    ],
)
def test_a_column_of_markers(tmp_path, column, cells, options):
    columns(NAMES, time=np.arange(N) / 128, **{column: cells}).to_csv(tmp_path / "p1.csv")
    cohort = read_cohort(tmp_path, recipe=Recipe(condition="5", window=(0, 0.25)), **options)
    assert_allclose(cohort.X[0], (DATA[:, 200:233] + DATA[:, 700:733]) / 2, atol=1e-4)
