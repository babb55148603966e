"""Files as real software wrote them, against what other readers make of them."""

import csv
import gzip
import shutil
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat
from scipy.signal import resample, welch
from scipy.spatial.distance import pdist

from locagg_core import Recipe, read_cohort
from locagg_core.study.electrodes.files import read_electrodes
from locagg_core.study.electrodes.names import key, standard_among, tidy_names
from locagg_core.study.electrodes.orientation import upright
from locagg_core.study.electrodes.sphere import angles, unit
from locagg_core.study.electrodes.standard import cap, standard_positions
from locagg_core.study.errors import NeedsChoice, StudyError
from locagg_core.study.files.fence import FileAccess
from locagg_core.study.formats.registry import open_recordings
from tests.study import writers as w

# The number of scalp channels with a signal.
CONTINUOUS = {
    "edf/duplicate_channel_labels.edf": 2,
    "edf/test_edf_stim_channel.edf": 19,
    "edf/bv_export_edf+.edf": 30,
    "edf/asalab_export_edf_Segment_1.edf": 19,  # 11 more are saturated
    "edf/Subject00_2.edf": 19,
    "bdf/test.bdf": 66,
    "bdf/test_bdf_stim_channel.bdf": 3,
    "brainvision/test.vhdr": 26,
    "brainvision/test_old_layout_latin1_software_filter.vhdr": 25,
    "eeglab/bv_export_bv_txt_bin_multi.set": 30,
}
EPOCHS = {
    "eeglab/bv_export_bv_txt_bin_multi_epoched.set": (mne.read_epochs_eeglab, "s11", "s11"),
    "eeglab/eeglab_hdf5.set": (mne.read_epochs_eeglab, "5", "5.0"),
    "fif/preproc_S1-epo.fif": (mne.read_epochs, None, slice(None)),
}
SEGMENTED = ["brainvision/bv_segexport_bin.vhdr", "brainvision/bv_segexport_ascii.vhdr"]
ERPLAB = ["erplab/S1_ERPs.erp", "erplab/S2_ERPs.erp"]
EGI = "egi/test_egi.raw"
# The number of scalp electrodes with a position.
ELECTRODES = {
    "coordinates/eeglab_chan32.locs": 30,
    "coordinates/Standard-10-20-Cap19.ced": 19,
    "coordinates/Standard-10-20-Cap19.locs": 19,
    "coordinates/GSN65v2_0.sfp": 65,
    "coordinates/chan31_layout.loc": 31,
    "coordinates/EGI-sensorplacement2.xyz": 128,
    "coordinates/eetrak124.elc": 124,
    "coordinates/mheadnew.xyz": 70,
    "coordinates/EGI_256.csd": 256,
    "coordinates/GSN-HydroCel-129.sfp": 129,
    "coordinates/colin27_1020.elc": 90,
    "coordinates/easycap-M1.txt": 74,
    "coordinates/biosemi64.txt": 64,
    "coordinates/standard-10-5-cap385.elp": 341,
    "coordinates/MPI 64 electrodes.bvef": 59,
    "bids/ds003478/sub-001_task-Rest_run-01_electrodes.tsv": 62,
    "bids/ds004584/sub-001_task-Rest_electrodes.tsv": 63,
    "bids/ds001971/sub-001_task-AudioCueWalkingStudy_run-01_electrodes.tsv": 108,
    "bids/eeg_ds000117/sub-01_electrodes.tsv": 70,
    "bids/mne_bids_tiny/sub-01_ses-eeg_space-CapTrak_electrodes.tsv": 64,
}
TABLES = [
    f"bids/{name}/participants.tsv"
    for name in ("ds004504", "ds003478", "ds004584", "ds001971", "ds004483", "eeg_ds000117")
]


@pytest.fixture
def formats(real_data):
    return real_data / "formats"


def rows_of(names, cohort):
    tidy = tidy_names([name.removesuffix("-0") for name in names])
    return [tidy.index(name) for name in cohort.ch_names]


def test_every_file_of_the_manifest_is_tested_here(formats):
    manifest = pd.read_csv(formats / "MANIFEST.tsv", sep="\t", quoting=csv.QUOTE_NONE).path
    tested = {*CONTINUOUS, *EPOCHS, *SEGMENTED, *ERPLAB, EGI, *ELECTRODES, *TABLES}
    stems = {name.rpartition(".")[0].removesuffix("electrodes") for name in tested}
    stems |= {name.replace("participants.tsv", "dataset_description") for name in TABLES}
    # Companions are read along with the file whose name they share.
    rest = {name.rpartition(".")[0].removesuffix("coordsystem") for name in set(manifest) - tested}
    assert tested <= set(manifest)
    assert rest <= stems


# The sample from which these files are padded with one value.
PADDED_FROM = {
    "edf/test_edf_stim_channel.edf": 716,
    "edf/bv_export_edf+.edf": 4720,
    "edf/asalab_export_edf_Segment_1.edf": 4722,
    "edf/Subject00_2.edf": 30007,
}


@pytest.mark.parametrize(("name", "n_channels"), CONTINUOUS.items())
def test_continuous(formats, name, n_channels):
    raw = mne.io.read_raw(formats / name, verbose="error")
    cohort = read_cohort(formats / name, recipe=Recipe(kind="spectrum"))
    assert cohort.X.shape == (1, n_channels, 79)
    rows = rows_of(raw.ch_names, cohort)
    data = raw.get_data(verbose="error")[rows] * 1e6
    (recording,) = open_recordings(formats / name, FileAccess())
    assert_allclose(recording.read(0, raw.n_times)[rows], data, rtol=1e-6, atol=1e-6)
    if not any(event.is_break and event.start > 0 for event in recording.events):
        n_fft, data = round(2 * raw.info["sfreq"]), data[:, : PADDED_FROM.get(name)]
        power = welch(data, raw.info["sfreq"], nperseg=min(n_fft, raw.n_times), nfft=n_fft)[1]
        assert_allclose(cohort.X[0], np.log10(power[:, 2:81]), atol=1e-4)


def test_three_exports_of_one_recording_give_one_erp(formats):
    recipe = Recipe(condition="s11", window=(0, 0.09), baseline=(0, 0.05))
    names = ["eeglab/bv_export_bv_txt_bin_multi.set", next(iter(EPOCHS)), SEGMENTED[0]]
    first, *others = (read_cohort(formats / name, recipe=recipe) for name in names)
    for other in others:
        assert_allclose(other.X, first.X, atol=0.01)


@pytest.mark.parametrize("name", EPOCHS)
def test_epochs(formats, name):
    reader, condition, theirs = EPOCHS[name]
    epochs = reader(formats / name, verbose="error")[theirs]
    cohort = read_cohort(formats / name, recipe=Recipe(condition=condition))
    scalp = [name for name in epochs.ch_names if "EOG" not in name]
    assert list(map(str.upper, cohort.ch_names)) == list(map(str.upper, scalp))
    assert cohort.n_trials.tolist() == [len(epochs)]
    assert_allclose(cohort.times, epochs.times)
    expected = epochs.get_data(scalp).mean(axis=0) * 1e6
    assert_allclose(cohort.X[0], expected, atol=1e-4)
    assert angles(cohort.positions, standard_positions(cohort.ch_names)).max() < 30


@pytest.mark.parametrize("name", SEGMENTED)
def test_segments(formats, name):
    segments = np.fromfile(formats / "brainvision/bv_segexport_bin.dat", "<f4").reshape(34, 12, 256)
    cohort = read_cohort(formats / name, recipe=Recipe(condition="s11"))
    assert_allclose(cohort.X[0], segments[:32, 1::3].mean(axis=1), atol=1e-2)
    assert_array_equal(cohort.times, np.arange(256) / 512)
    assert read_cohort(formats / name).n_trials.tolist() == [12]


def test_erplab(formats):
    with pytest.raises(NeedsChoice) as choice:
        read_cohort(formats / "erplab")
    frequent, rare = choice.value.options
    cohort = read_cohort(formats / "erplab", recipe=Recipe(condition=rare, minus=frequent))
    assert (cohort.subjects, cohort.n_trials[0]) == (["S1", "S2"], 165)
    for person, name in zip(cohort.X, ERPLAB, strict=True):
        erp = loadmat(formats / name, simplify_cells=True)["ERP"]
        assert_allclose(person, np.diff(erp["bindata"])[[*range(13), 15], :, 0])
        assert_allclose(cohort.times * 1000, erp["times"], atol=1e-9)


def test_egi_is_too_short_for_a_spectrum_but_gives_its_trial(formats):
    with pytest.raises(StudyError, match=r"lasts 0\.31 s"):
        read_cohort(formats / EGI, recipe=Recipe(kind="spectrum"))
    recipe = Recipe(condition="TRSP", window=(0, 0.04))
    cohort = read_cohort(formats / EGI, electrodes="GSN-HydroCel-256", recipe=recipe)
    raw = mne.io.read_raw_egi(formats / EGI, verbose="error")
    start = round(raw.annotations.onset[raw.annotations.description == "TRSP"][0] * 250)
    assert_allclose(cohort.X[0], raw.get_data("eeg")[:, start : start + 11] * 1e6)


@pytest.mark.parametrize(("name", "n_electrodes"), ELECTRODES.items())
def test_electrode_files(formats, name, n_electrodes):
    points = read_electrodes(formats / name, FileAccess()).points
    places = upright(points).places
    assert len(places) == n_electrodes
    ours = np.array(list(places.values()))
    assert ours[:, 2].mean() > 0
    if standard := [name for name in standard_among(points) if key(name) in places]:
        named = np.array([places[key(name)] for name in standard])
        off = angles(named, standard_positions(standard))
        assert np.median(off) < 12
        assert np.corrcoef(pdist(named), pdist(standard_positions(standard)))[0, 1] > 0.97
    elif "GSN" in name or "EGI" in name:
        assert places["e1"][0] > 0.3 < places["e1"][1]  # on these nets, at the right temple
    elif "bvef" in name:
        theirs = mne.channels.read_custom_montage(formats / name).get_positions()["ch_pos"]
        assert_allclose(ours, unit(np.array([p for p in theirs.values() if p.any()])), atol=1e-6)
    else:  # the file's landmarks put the nose along +y already
        assert angles(ours[:3], unit(np.array(list(points.values()))[:3] - [0, 0, 0.04])).max() < 15


@pytest.mark.parametrize("name", TABLES)
def test_participants_tables(formats, tmp_path, name):
    expected = pd.read_csv(formats / name, sep="\t")
    X = np.random.default_rng(0).normal(0, 5, (len(expected), 3, 4))
    w.array_study(tmp_path, X, w.CAP[:3], subjects=expected.participant_id.tolist())
    for file in (formats / name).parent.glob("[pd]*"):
        shutil.copy(file, tmp_path)
    found = read_cohort(tmp_path).participants
    assert list(found) == list(expected)
    for column, values in expected.items():
        if values.dtype.kind in "if":
            assert_array_equal(found[column], values)
        else:
            tidy = values.map(lambda cell: " ".join(cell.lower().split()), na_action="ignore")
            assert found[column].str.lower().fillna("").tolist() == tidy.fillna("").tolist()


@pytest.mark.parametrize(
    ("name", "shape", "axis"),
    [
        ("uci", (114, 61, 64), "time"),
        ("mipdb", (111, 111, 77), "frequency"),
        ("eegmat", (36, 19, 79), "frequency"),
    ],
)
def test_array_studies(real_data, name, shape, axis):
    cohort = read_cohort(real_data / name)
    assert (cohort.X.shape, cohort.axis) == (shape, axis)
    warned = [(note.code, note.subjects) for note in cohort.notes if note.level == "warning"]
    assert warned == ([("wild_channels", ("co2a0000434",))] if name == "uci" else [])
    with np.load(real_data / name / "cohort.npz") as file:
        assert_array_equal(cohort.X, file["X"][:, rows_of(file["ch_names"].tolist(), cohort)])
    if name == "mipdb":
        net = np.array([cap("GSN-HydroCel-129")[name] for name in cohort.ch_names])
        assert angles(cohort.positions, net).max() < 15


def test_uci_trials_plain_gzipped_and_as_csv(real_data):
    raw = real_data / "uci_raw"
    trials = []
    for path in sorted((raw / "gz" / "co2a0000364").iterdir()):
        lines = gzip.decompress(path.read_bytes()).decode().splitlines()
        if "S1 obj" in lines[3]:
            trials.append([float(line.split()[3]) for line in lines if line[0] != "#"])
    trials = np.delete(np.reshape(trials, (-1, 64, 256)), [31, 62, 63], axis=1)
    cohort = read_cohort(raw / "gz")
    assert_allclose(cohort.X[0], trials.mean(axis=0), atol=1e-9)
    assert cohort.participants.group.tolist() == ["alcoholic"] * 3 + ["control"] * 3
    assert_allclose(read_cohort(raw / "plain").X[0], trials[0])
    assert_allclose(read_cohort(raw / "csv", skip_unreadable=True).X[0], trials[0])
    mismatch = Recipe(condition="S2 nomatch")
    copy = read_cohort(raw / "csv" / "Data240.csv", recipe=mismatch)
    assert_allclose(
        copy.X, read_cohort(raw / "gz/co2c0000337/co2c0000337.rd.021.gz", recipe=mismatch).X
    )
    with pytest.raises(StudyError, match=r'(?s)it has "S2 match err".*117\.gz is cut off'):
        read_cohort(raw / "odd")


def test_the_uci_cohort_survives_mixed_formats_and_every_trouble(real_data, tmp_path):
    uci = read_cohort(real_data / "uci")
    rng = np.random.default_rng(0)
    old = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
    spellings = ["EEG {}-REF".format, "EEG {}-M1Ref".format, str.upper, "{}.".format, str]
    for i, (subject, data) in enumerate(zip(uci.subjects, uci.X, strict=True)):
        names = [spellings[i % 5](old.get(name, name) if i % 2 else name) for name in uci.ch_names]
        data = np.vstack([data, rng.normal(0, 500, (3, 64))])
        person = w.Erp(data, [*names, "ECG", "VEOG", "nd"], 64.0, 0.0)
        if i == 9:
            person = replace(person, data=data * 1e-6)
        elif i == 10:
            person = replace(person, data=np.pad(data, [(0, 0), (8, 5)]), tmin=-8 / 64)
        elif i == 11:
            person = replace(person, data=resample(data, 128, axis=1), sfreq=128.0)
        elif i == 12:
            person = person.pick(range(1, 64))
        person = person.pick(rng.permutation(len(person.names)))
        (folder := tmp_path / subject).mkdir()
        w.WRITERS[i % len(w.WRITERS)](folder / subject, person)
    table = uci.participants.sample(frac=1, random_state=0)
    table.loc[table.index[:5], "group"] = table.group.str.title() + " "
    text = "Alcoholism study\r\r" + table.to_csv(sep=";", index=False, lineterminator="\r")
    (tmp_path / "Subjects.csv").write_bytes(text.encode("utf-16"))

    cohort = read_cohort(tmp_path)
    assert sorted(cohort.ch_names) == sorted(uci.ch_names)
    assert sorted(cohort.subjects) == sorted(uci.subjects)
    cohort, rows = cohort.select(uci.subjects), rows_of(cohort.ch_names, uci)
    pd.testing.assert_frame_equal(cohort.participants, uci.participants)
    assert_allclose(cohort.positions[rows], uci.positions)
    assert_allclose(cohort.times, np.arange(64) / 64)
    X = cohort.X[:, rows]
    # What was resampled or interpolated comes back closely, and the rest exactly.
    assert np.std(X[11] - uci.X[11]) < 0.05 * np.std(uci.X[11])
    assert np.corrcoef(X[12, 0], uci.X[12, 0])[0, 1] > 0.9
    X[11], X[12, 0] = uci.X[11], uci.X[12, 0]
    assert_allclose(X, uci.X, atol=1e-4)
    for i, words in ((9, "taken to be volts"), (11, "Resampled"), (12, "interpolated")):
        assert w.said(cohort, words).subjects == (uci.subjects[i],)
