"""Studies in which a plausible reading gives the wrong person, label or mean."""

from dataclasses import replace
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.study.electrodes.standard import standard_positions
from locagg_core.study.errors import NeedsChoice
from locagg_core.study.files.fence import stamp
from tests.study import writers as w


def study(folder, names, table=None):
    for seed, name in enumerate(names.split()):
        w.fif_average(folder / name, w.erp(seed))
    if table:
        (folder / "participants.csv").write_text(table.replace(" ", "\n"))
    return folder


def mean_of(*seeds):
    return np.mean([w.erp(seed).data for seed in seeds], axis=0)


def flagged(cohort, words):
    return [note.subjects for note in cohort.notes if words in note.text]


def test_the_column_that_spells_the_ids_beats_a_record_number(tmp_path):
    table = "record_id,subject,age 1,sub-03,30 2,sub-01,10 3,sub-02,20"
    cohort = read_cohort(study(tmp_path, "sub-01 sub-02 sub-03", table))
    assert cohort.participants["age"].tolist() == [10, 20, 30]
    assert_allclose(cohort.X[0], mean_of(0), atol=1e-4)


@pytest.mark.parametrize("table", ["ID,eeg 1,P3 2,P1 3,P2", "record_id,subject 1,3 2,1 3,2"])
def test_two_id_columns_that_disagree_are_refused(tmp_path, table):
    with pytest.raises(InputError, match="Rename the right column"):
        read_cohort(study(tmp_path, "P1 P2 P3", table))


@pytest.mark.parametrize(
    "table",
    ["ID,eeg 1,P1 2,P2 3,P3", "participant_id,twin 1,P3 2,P1 3,P2", "id,to P1,P3 P2,P1 P3,P2"],
)
def test_a_second_id_column_need_not_be_a_rival(tmp_path, table):
    cohort = read_cohort(study(tmp_path, "P1 P2 P3", table))
    assert [subject[-1] for subject in cohort.subjects] == ["1", "2", "3"]
    assert_allclose(cohort.X[0], mean_of(0), atol=1e-4)


@pytest.mark.parametrize(
    ("names", "table", "task", "seeds"),
    [
        ("S001R01 S001R02 S002R01 S002R02", None, None, [(0, 1), (2, 3)]),
        ("p1run1 p1run2 p2run1 p2run2", None, None, [(0, 1), (2, 3)]),
        ("P01a P01b P02a P02b", "id P01 P02", "b", [(1,), (3,)]),
        ("Exp2_VP01_P300 Exp2_VP02_P300", "id 1 2", None, [(0,), (1,)]),
        ("01_P02 02_P01", "id P01 P02", None, [(1,), (0,)]),
        ("G1_01 G2_02 G1_03 G2_04", "id 1 2 3 4", None, [(0,), (1,), (2,), (3,)]),
        ("P01_01 P01_02 P02_01 P02_02", "id 01 02", None, [(0, 1), (2, 3)]),
        ("P1 P2 grand_average", None, None, [(0,), (1,)]),
        ("ad/1 ad/2 hc/1", "id,group ad_1,ad ad_2,ad hc_1,hc", None, [(0,), (1,), (2,)]),
    ],
)
def test_files_go_to_their_people(tmp_path, names, table, task, seeds):
    cohort = read_cohort(study(tmp_path, names, table), task=task)
    assert_allclose(cohort.X, [mean_of(*own) for own in seeds], atol=1e-4)


def test_numbered_files_of_different_conditions_are_not_runs(tmp_path):
    for seed, (name, comment) in enumerate([("1", "target"), ("2", "standard")] * 2):
        w.fif_average(tmp_path / f"P{seed // 2}_{name}", w.erp(seed), comment=comment)
    with pytest.raises(NeedsChoice) as asked:
        read_cohort(tmp_path)
    assert list(asked.value.options) == ["target", "standard", "all"]
    for condition, seeds in (("target", [0]), ("all", [0, 1])):
        cohort = read_cohort(tmp_path, recipe=Recipe(condition=condition))
        assert_allclose(cohort.X[0], mean_of(*seeds), atol=1e-4)


def test_a_file_per_condition_gives_a_difference(tmp_path):
    for seed, name in enumerate(["target", "standard"] * 2):
        w.fif_average(tmp_path / f"P{seed // 2}_{name}", w.erp(seed), comment=name)
    cohort = read_cohort(tmp_path, recipe=Recipe(condition="target", minus="standard"))
    assert_allclose(cohort.X[1], mean_of(2) - mean_of(3), atol=1e-4)


def test_what_is_flat_in_one_run_does_not_halve_the_mean(tmp_path):
    study(tmp_path, "P0_run1 P1_run1 P2_run1")
    w.fif_average(tmp_path / "P0_run2", replace(w.erp(0), data=np.zeros((19, 30))))
    even = replace(w.erp(1), data=np.tile(np.arange(30.0), (19, 1)))
    w.fif_average(tmp_path / "P1_run1", even)
    w.fif_average(tmp_path / "P1_run2", replace(even, data=even.data * (np.c_[:19] != 9)))
    cohort = read_cohort(tmp_path)
    assert_allclose(cohort.X[:2], [mean_of(0), even.data], atol=1e-3)
    assert flagged(cohort, "P0_run2-ave.fif, of") == [("P0",)]
    assert flagged(cohort, "Cz (NaN or flat)") == [("P1",)]


@pytest.mark.parametrize(("averaged", "expected"), [((), []), ((0, 1, 2), []), ((1,), [("P1",)])])
def test_an_average_reference_in_only_some_is_flagged(tmp_path, averaged, expected):
    for seed in range(3):
        data = w.erp(seed).data - w.erp(seed + 10).data[0]
        data -= data.mean(axis=0) * (seed in averaged)
        w.fif_average(tmp_path / f"P{seed}", replace(w.erp(seed), data=data))
    assert flagged(read_cohort(tmp_path), "reference seems") == expected


def test_another_reference_in_the_labels_is_flagged(tmp_path):
    for seed, ending in enumerate(["-M1Ref", "-LE", "-M1", ""]):
        w.fif_average(tmp_path / f"P{seed}", w.erp(seed, [name + ending for name in w.CAP]))
    assert flagged(read_cohort(tmp_path), "reference seems") == [("P1",)]


def test_a_change_is_noticed_where_the_drive_keeps_no_change_time(tmp_path, monkeypatch):
    path = tmp_path / "P1.eeg"
    path.write_bytes(bytes(40_000))
    before, status = stamp(path), path.stat()
    path.write_bytes(bytes(39_999) + b"1")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", lambda *_, **__: status)
        assert stamp(path) != before


def test_a_gap_in_one_persons_samples_is_not_bridged(tmp_path):
    person = w.erp(5)
    table = pd.DataFrame(person.data.T, pd.Index(person.times, name="time"), w.CAP)
    table.drop(table.index[15:20]).to_csv(study(tmp_path, "P1 P2") / "P3.csv")
    with pytest.raises(InputError, match=r"P3\.csv has no samples from 50 to 90 ms"):
        read_cohort(tmp_path)


@pytest.mark.parametrize("name", ["P1_raw.fif", "P1.edf"])
def test_markers_are_found_on_any_trigger_line(tmp_path, name):
    data, trial = np.zeros((21, 2600)), w.erp(0).data
    for start in range(200, 2500, 200):
        data[:19, start : start + 30], data[20, start : start + 3] = trial, 1
    if name.endswith(".edf"):
        signals = [
            edfio.EdfSignal(data[i], 100, label=label, physical_dimension="uV")
            for i, label in enumerate(w.CAP)
        ]
        marker = edfio.EdfSignal(data[20], 100, label="MARKER", physical_range=(-32768, 32767))
        edfio.Edf([*signals, marker]).write(tmp_path / name)
    else:
        data[:19] *= 1e-6
        info = mne.create_info([*w.CAP, "DIN1", "DIN2"], 100, ["eeg"] * 19 + ["stim"] * 2)
        mne.io.RawArray(data, info, verbose="error").save(tmp_path / name, verbose="error")
    cohort = read_cohort(tmp_path, recipe=Recipe(window=(0, 0.29)))
    assert_allclose(cohort.X[0], trial, atol=0.01)


def test_a_cartool_electrode_file_is_read(tmp_path):
    places = standard_positions(w.CAP)
    rows = [f"{x} {y} {z} {name}" for name, (x, y, z) in zip(w.CAP, 9 * places, strict=True)]
    (tmp_path / "cap.xyz").write_text("\n".join(["19 9.0", *rows]))
    cohort = read_cohort(study(tmp_path, "P1 P2"), electrodes=tmp_path / "cap.xyz")
    assert_allclose(cohort.positions, places, atol=0.02)
