"""Every file that could matter is used, or named with the reason."""

import shutil

import numpy as np
import pytest
from scipy.io import savemat

from locagg_core import InputError, read_cohort
from locagg_core.study.electrodes.standard import standard_positions
from locagg_core.study.errors import NeedsChoice
from tests.study import writers as w

NUMBERS = bytes(range(256))


def unread(cohort):
    notes = [note for note in cohort.notes if note.text.startswith("Not read")]
    return {file: note.code for note in notes for file in note.fields["files"]}


def cap(path):
    rows = [
        f"{n} {x} {y} {z}" for n, (x, y, z) in zip(w.CAP, standard_positions(w.CAP), strict=True)
    ]
    path.write_text("\n".join(rows))


def test_each_kind_of_file_is_named_with_its_reason(tmp_path):
    w.folder_study(tmp_path, 2)
    expected = {
        "sub-03.dat": "data_without_header",
        "old/sub-04.TRC": "unsupported_files",
        "sub-05.edf.gz": "unsupported_files",
        "sub-06.pkl": "arrays_not_read",
        "sub-07.vmrk": "markers_not_read",
        "sub-09_events.tsv": "markers_not_read",
        "sub-09-eve.fif": "markers_not_read",
        "backup.tar.gz": "archives_not_read",
        "scores.xlsx": "tables_not_read",
        "sub-08.xyz9": "unknown_files",
    }
    for name in (*expected, "README", "paper.pdf", "run.py", "sub-01-ica.fif", "sourcedata/a.edf"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(NUMBERS)
    (tmp_path / "notes.txt").write_text("Some words,\nand more words.\n")
    cap(tmp_path / "cap.sfp")
    assert unread(read_cohort(tmp_path)) == expected
    cohort = read_cohort(tmp_path, electrodes="easycap-M1")
    assert unread(cohort) == expected | {"cap.sfp": "positions_not_read"}
    assert w.said(cohort, "sourcedata").code == "folder_not_read"
    assert w.said(cohort, "sub-03.dat").level == "warning"
    assert unread(read_cohort(tmp_path / "sub-01-ave.fif")) == {}


@pytest.mark.parametrize("writer", [w.brainvision_segments, w.eeglab_with_fdt])
def test_the_parts_of_a_recording_count_as_read(tmp_path, writer):
    w.folder_study(tmp_path, 2, writer)
    for header in tmp_path.glob("sub-02.vhdr"):  # renamed alone, it names its parts still
        header.rename(header.with_stem("sub-002"))
    assert unread(read_cohort(tmp_path)) == {}


def test_a_folder_without_a_readable_recording_says_what_it_has(tmp_path):
    savemat(tmp_path / "p1.mat", {"note": "none", "age": np.ones(1)})
    (tmp_path / "p2.trc").write_bytes(NUMBERS)
    with pytest.raises(InputError, match=r"recognised in them: p1\.mat.*does not read: p2\.trc"):
        read_cohort(tmp_path)


@pytest.mark.parametrize("packed", [False, True])
def test_the_files_that_a_question_names_can_be_chosen_by_those_names(tmp_path, packed):
    study = tmp_path / "study"
    w.folder_study(study, 2)
    (study / "participants.tsv").unlink()
    for age, name in enumerate("ab"):
        (study / f"{name}.csv").write_text(f"id,age\nsub-01,{age}\nsub-02,{age}\n")
        cap(study / f"{name}.sfp")
    if packed:
        study = shutil.make_archive(tmp_path / "packed", "zip", study)
    with pytest.raises(NeedsChoice, match=r"a\.csv, b\.csv"):
        read_cohort(study)
    with pytest.raises(NeedsChoice, match=r"a\.sfp, b\.sfp"):
        read_cohort(study, "b.csv")
    cohort = read_cohort(study, "b.csv", "a.sfp")
    assert cohort.participants.age.tolist() == [1, 1]
    assert unread(cohort) == {"a.csv": "tables_not_read", "b.sfp": "positions_not_read"}
