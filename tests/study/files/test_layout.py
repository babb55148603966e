import io
import os
import shutil
import stat
import struct
import tarfile
import zipfile
from pathlib import PurePosixPath
from types import SimpleNamespace

import mne
import mne_bids
import numpy as np
import pytest
from mne.io.constants import FIFF
from numpy.testing import assert_allclose, assert_array_equal

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.data.source import Source
from locagg_core.home import cache_folder
from locagg_core.study import limits
from locagg_core.study.assembly import collect
from locagg_core.study.errors import NeedsChoice, StudyError
from locagg_core.study.files.naming import parse, with_subjects
from locagg_core.study.read import read_source
from locagg_core.study.survey import survey
from locagg_core.study.tables.participants import read_table
from tests.study import writers as w


def subjects_of(paths, table=None):
    names = [parse(PurePosixPath(path)) for path in paths.split()]
    return " ".join(name.subject for name in with_subjects(names, table))


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        ("007.edf 010.edf", "007 010"),
        ("sub-07_ave.fif sub-08_ave.fif", "sub-07 sub-08"),
        ("S1_ERPs.erp S2_ERPs.erp", "S1 S2"),
        ("anna_rest.edf bert_rest.edf", "anna bert"),
        ("AD_01_clean.set HC_01_clean.set AD_02_clean.set", "AD_01 HC_01 AD_02"),
        (
            "20240101_A1_rest.edf 20240101_B2_rest.edf 20240102_C3.edf",
            "20240101_A1 20240101_B2 20240102_C3",
        ),
        ("P3_s01.set P3_s02.set", "P3_s01 P3_s02"),
        ("Subject00_1.edf Subject00_2.edf", "Subject00 Subject00"),
        ("p1_run1.edf p1_run2.edf p2_session_1.edf", "p1 p1 p2"),
        ("p01/eeg.edf p02/eeg.edf", "p01 p02"),
        ("anna/rest.edf bert/rest.edf", "anna bert"),
        ("p01/day1/x.edf p01/day2/x.edf p02/day1/x.edf p03/day1/x.edf", "p01 p01 p02 p03"),
        ("patients/p1.edf patients/p2.edf controls/c1.edf", "p1 p2 c1"),
        ("patients/anna/eeg.edf patients/bert/eeg.edf controls/carl/eeg.edf", "anna bert carl"),
        ("site1/a1.edf site1/a2.edf site1/a3.edf site2/b1.edf", "a1 a2 a3 b1"),
        ("s1_01.edf s1_02.edf s1_03.edf s1_04.edf s2_01.edf", "s1_01 s1_02 s1_03 s1_04 s2_01"),
        ("sub-AD-01.edf sub-AD-02.edf", "sub-AD-01 sub-AD-02"),
        (
            "x/sub-A/ses-1/eeg/sub-A_ses-1_task-t_eeg.edf x/sub-B/eeg/sub-B_task-t_eeg.edf",
            "sub-A sub-B",
        ),
    ],
)
def test_whose_file_it_is(paths, expected):
    assert subjects_of(paths) == expected


@pytest.mark.parametrize(
    ("paths", "ids", "expected"),
    [
        ("2021_K17_rest.edf 2022_K18_rest.edf", "K17 K18", "K17 K18"),
        ("erp_AD_1_v2.set erp_HC_1_v3.set", "AD_1 HC_1", "AD_1 HC_1"),
        ("a1_1.edf a1_2.edf a2_1.edf", "a1_1 a1_2 a2_1", "a1_1 a1_2 a2_1"),
        ("s1_1.edf s1_2.edf s1_3.edf s2_1.edf s3_1.edf", "1 2 3", "s1 s1 s1 s2 s3"),
        ("pat_1.edf pat_2.edf", "ctl_1 ctl_2", "pat_1 pat_2"),
    ],
)
def test_the_table_settles_how_paths_are_read(tmp_path, paths, ids, expected):
    w.table(tmp_path, ids.split())
    assert subjects_of(paths, read_table(tmp_path / "participants.tsv")) == expected


def test_sessions_and_runs_are_averaged_by_trials_or_chosen(tmp_path):
    files = {"p1/ses-1/run1": 10, "p1/ses-1/run2": 30, "p1/ses-2/run1": 60, "p2/ses-1/run1": 20}
    for i, (name, nave) in enumerate(files.items()):
        w.fif_average(tmp_path / name, w.erp(i), nave=nave)
    a, b, c, d = (w.erp(i).data for i in range(4))
    cohort = read_cohort(tmp_path)
    assert (cohort.subjects, cohort.n_trials.tolist()) == (["p1", "p2"], [100, 20])
    assert_allclose(cohort.X, [0.1 * a + 0.3 * b + 0.6 * c, d], atol=1e-4)
    assert w.said(cohort, "were averaged").subjects == ("p1",)
    assert_allclose(read_cohort(tmp_path, session="01", run="1").X, [a, d], atol=1e-4)
    second = read_cohort(tmp_path, session="ses-2")
    assert w.said(second, "no recording of the chosen").subjects == ("p2",)
    with pytest.raises(NeedsChoice, match='no session "3"'):
        read_cohort(tmp_path, session="3")


@pytest.mark.parametrize("pattern", ["p{}_{}", "p{}/{}", "{1}/p{0}"])
def test_files_that_differ_by_a_word_are_not_averaged_unasked(tmp_path, pattern):
    for i, parts in enumerate([(1, "go"), (1, "stop"), (2, "go"), (2, "stop")]):
        w.fif_average(tmp_path / pattern.format(*parts), w.erp(i))
    with pytest.raises(NeedsChoice) as choice:
        read_cohort(tmp_path)
    assert (choice.value.field, choice.value.options) == ("task", ("go", "stop", "all"))
    assert_allclose(read_cohort(tmp_path, task="stop").X, [w.erp(1).data, w.erp(3).data], atol=1e-4)


def test_folders_of_groups_become_a_column(tmp_path):
    for i, name in enumerate(["ill/p1", "ill/p2", "well/p3"]):
        w.fif_average(tmp_path / name, w.erp(i))
    assert read_cohort(tmp_path).participants.folder.tolist() == ["ill", "ill", "well"]


def test_the_clutter_of_a_real_folder_is_passed_over(tmp_path):
    X = w.folder_study(tmp_path, 2)
    w.fif_epochs(tmp_path / "sub-01", w.erp(9))
    w.fif_average(tmp_path / "grand", w.erp(8))
    for name in ("._sub-01-ave.fif", "sub-01-ica.fif", "notes.txt", "~$participants.xlsx", "a.zip"):
        (tmp_path / name).write_text("Some words, and more words.\n")
    (tmp_path / "loop").symlink_to(tmp_path)
    cohort = read_cohort(tmp_path)
    assert_allclose(cohort.X, X, atol=1e-4)
    assert "grand-ave.fif" in w.said(cohort, "averages over people").text


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    for i, (subject, task) in enumerate(
        [("01", "rest"), ("01", "go"), ("02", "rest"), ("02", "go")]
    ):
        info = mne.create_info([f"K{k}" for k in range(19)], 100, "eeg")
        standard = mne.channels.make_standard_montage("colin27_1020")
        raw = mne.io.RawArray(w.noise(i, seconds=16) * 1e-6, info, verbose="error")
        raw.rename_channels(dict(zip(raw.ch_names, w.CAP, strict=True))).set_montage(standard)
        raw.rename_channels({name: f"K{k}" for k, name in enumerate(w.CAP)})
        raw.info["bads"] = ["K4"] if subject == "02" else []
        raw.set_annotations(mne.Annotations(np.arange(1, 13), 0, "tone"))
        path = mne_bids.BIDSPath(subject, "a", task, root=root, datatype="eeg")
        mne_bids.write_raw_bids(
            raw, path, allow_preload=True, format="BrainVision", verbose="error"
        )
    for subject in ("01", "02"):
        w.fif_average(
            root / f"derivatives/erps/sub-{subject}/eeg/sub-{subject}", w.erp(int(subject))
        )
    return root


def test_bids_tasks_events_bad_channels_and_positions(bids):
    with pytest.raises(NeedsChoice) as choice:
        read_cohort(bids)
    assert choice.value.options == ("go", "rest", "all")
    found = survey(Source(study=str(bids), task="go"))
    assert (found.tasks, found.sessions, found.conditions) == (("go", "rest"), ("a",), ("tone",))
    assert read_cohort(bids, task="rest").axis == "frequency"
    cohort = read_cohort(bids, task="go", recipe=Recipe(window=(0, 0.2)))
    assert (cohort.subjects, cohort.recipe.condition) == (["sub-01", "sub-02"], "tone")
    trials = [w.noise(1, seconds=16)[:, i : i + 21] for i in range(100, 1300, 100)]
    assert_allclose(cohort.X[0], np.mean(trials, axis=0), atol=1e-4)
    assert w.said(cohort, "K4 (marked bad)").subjects == ("sub-02",)
    assert (np.sign(cohort.positions[[0, 18], :2]) == [[-1, 1], [1, -1]]).all()


def test_bids_derivatives_use_the_studys_table(bids):
    cohort = read_cohort(bids / "derivatives" / "erps")
    assert_allclose(cohort.X, [w.erp(1).data, w.erp(2).data], atol=1e-4)
    assert "age" in cohort.participants


def test_parallel_reading_gives_the_same_cohort_with_progress(tmp_path):
    w.folder_study(tmp_path / "a", 5)
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    updates = []
    parallel = read_cohort(tmp_path / "a", n_jobs=2, progress=updates.append)
    assert parallel.fingerprint() == read_cohort(tmp_path / "b", n_jobs=1).fingerprint()
    assert [(update.done, update.total) for update in updates] == [(i, 5) for i in range(6)]


class TestCache:
    @pytest.fixture
    def opened(self, monkeypatch):
        names, original = [], collect.open_recordings

        def spy(path, *others):
            names.append(path.name)
            return original(path, *others)

        monkeypatch.setattr(collect, "open_recordings", spy)
        return names

    def test_only_changed_files_are_read_again(self, tmp_path, opened):
        X = w.folder_study(tmp_path, 3, w.eeglab_with_fdt)
        first, second = read_cohort(tmp_path), read_cohort(tmp_path)
        assert len(opened) == 3
        assert (first.fingerprint(), first.notes) == (second.fingerprint(), second.notes)
        path = tmp_path / "sub-02.fdt"
        before = path.stat()
        (2 * np.fromfile(path, "<f4")).tofile(path)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert_allclose(read_cohort(tmp_path).X[1], 2 * X[1], atol=1e-4)
        assert opened[3:] == ["sub-02.set"]
        assert len(read_cohort(tmp_path, recipe=Recipe(window=(0, 0.1))).times) == 11

    def test_a_damaged_or_unwritable_cache_only_costs_time(self, tmp_path, monkeypatch):
        monkeypatch.setenv("LOCAGG_HOME", str(tmp_path / "home"))
        w.folder_study(tmp_path / "study", 2)
        expected = read_cohort(tmp_path / "study").X
        entries = list(cache_folder().rglob("*.npz"))
        assert len(entries) == 2
        for entry in entries:
            entry.write_bytes(entry.read_bytes()[:900])
        assert_array_equal(read_cohort(tmp_path / "study").X, expected)
        monkeypatch.setenv("LOCAGG_HOME", str(entries[0]))
        assert_array_equal(read_cohort(tmp_path / "study").X, expected)


class TestArchives:
    @pytest.mark.parametrize("form", ["zip", "gztar"])
    def test_an_archive_reads_as_its_folder(self, tmp_path, form):
        X = w.folder_study(tmp_path / "in" / "study", 2, w.brainvision_segments)
        archive = shutil.make_archive(tmp_path / "up" / "study", form, tmp_path / "in")
        for study in (archive, tmp_path / "up"):
            cohort = read_source(Source(study=str(study)), root=tmp_path / "up")
            assert_allclose(cohort.X, X, atol=1e-4)
            assert cohort.participants.group.tolist() == ["control", "patient"]

    @pytest.mark.parametrize("form", ["zip", "tar"])
    def test_a_truncated_archive(self, tmp_path, form):
        w.folder_study(tmp_path / "in", 2)
        archive = shutil.make_archive(tmp_path / "study", form, tmp_path / "in")
        os.truncate(archive, 2560)
        with pytest.raises(InputError, match="cut off"):
            read_cohort(archive)

    @pytest.mark.parametrize(
        "name", ["../../x.edf", "a/../../x.edf", "..\\x.edf", "C:x.edf", "{}/x.edf"]
    )
    def test_no_member_lands_outside(self, tmp_path, monkeypatch, name):
        monkeypatch.setenv("LOCAGG_HOME", str(tmp_path / "home"))
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            archive.writestr(zipfile.ZipInfo(name.format(tmp_path)), "data")
        with tarfile.open(tmp_path / "a.tar", "w") as archive:
            archive.addfile(tarfile.TarInfo(name.format(tmp_path)), io.BytesIO())
        for path in (tmp_path / "a.zip", tmp_path / "a.tar"):
            with pytest.raises(InputError, match="points outside its folder"):
                read_cohort(path)
        assert not list(tmp_path.rglob("*x.edf"))

    def test_links_are_refused(self, tmp_path):
        target = w.fif_average(tmp_path / "secret", w.erp(0))
        link = zipfile.ZipInfo("s1-ave.fif")
        link.external_attr = (stat.S_IFLNK | 0o777) << 16
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            archive.writestr(link, str(target))
        (tmp_path / "s1-ave.fif").symlink_to(target)
        with tarfile.open(tmp_path / "a.tar", "w") as archive:
            archive.add(tmp_path / "s1-ave.fif", "s1-ave.fif")
        for path in (tmp_path / "a.zip", tmp_path / "a.tar"):
            with pytest.raises(InputError, match="is a link"):
                read_cohort(path)

    def test_a_declared_size_beyond_reason_is_refused_unread(self, tmp_path):
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            archive.writestr("s1.edf", "0")
            archive.filelist[0].file_size = 10**9
        with pytest.raises(InputError, match="too large once unpacked"):
            read_cohort(tmp_path / "a.zip")


class TestContainment:
    @pytest.mark.parametrize("absolute", [False, True])
    def test_a_header_cannot_name_a_file_elsewhere(self, tmp_path, absolute):
        study = tmp_path / "study"
        study.mkdir()
        w.brainvision_segments(tmp_path / "secret", w.erp(0))
        w.eeglab_with_fdt(tmp_path / "secret", w.erp(0))
        outside = f"{tmp_path if absolute else '..'}/secret"
        w.edit(w.brainvision_segments(study / "s1", w.erp(1)), "s1.eeg", f"{outside}.eeg")
        w.eeglab_with_fdt(study / "s2", w.erp(2), fdt=f"{outside}.fdt")
        (study / "s1.eeg").unlink()
        (study / "s2.fdt").unlink()
        with pytest.raises(StudyError) as caught:
            read_cohort(study)
        assert ["outside its own folder" in p.text for p in caught.value.problems] == [True] * 2

    def test_a_fif_file_cannot_continue_elsewhere(self, tmp_path):
        def tag(kind, data):
            return struct.pack(">iiIi", kind, 3, len(data), 0) + data

        block = struct.pack(">i", FIFF.FIFFB_REF)
        tags = [(FIFF.FIFF_FILE_ID, bytes(20)), (FIFF.FIFF_BLOCK_START, block)]
        tags += [(FIFF.FIFF_REF_FILE_NAME, b"../secret.fif"), (FIFF.FIFF_BLOCK_END, block)]
        (tmp_path / "s1_raw.fif").write_bytes(b"".join(tag(*pair) for pair in tags))
        with pytest.raises(StudyError, match="outside its folder"):
            read_cohort(tmp_path)

    @pytest.mark.parametrize(
        "moved", ["sub-02.vhdr", "sub-02.eeg", "sub-02.vmrk", "participants.tsv"]
    )
    def test_no_link_leads_out_of_the_root(self, tmp_path, moved):
        root = tmp_path / "root"
        w.folder_study(root, 2, w.brainvision_segments)
        (root / moved).rename(tmp_path / moved)
        (root / moved).symlink_to(tmp_path / moved)
        assert read_cohort(root).participants.shape == (2, 2)  # which also fills the cache
        cohort = read_source(Source(study=str(root), skip_unreadable=True), root=root)
        assert cohort.participants.shape == ((2, 1) if moved == "participants.tsv" else (1, 2))
        assert "outside the data folder" in " ".join(w.warnings_of(cohort))

    @pytest.mark.parametrize("field", ["study", "participants", "electrodes"])
    def test_no_path_leads_out_of_the_root(self, tmp_path, field):
        w.folder_study(tmp_path / "root", 2)
        w.table(tmp_path, ["sub-01"])
        fields = {"study": str(tmp_path / "root"), field: f"{tmp_path}/root/../participants.tsv"}
        with pytest.raises(InputError, match="outside the data folder"):
            read_source(Source(**fields), root=tmp_path / "root")


class TestLimits:
    @pytest.mark.parametrize(
        ("shape", "cause"),
        [
            ((20_000, 2, 2), "20,000 people"),
            ((2000, 2000, 4000), "2,000 channels"),
            ((9, 9, 10**8), "samples"),
        ],
    )
    def test_an_array_past_the_limits_is_refused_from_its_header(self, tmp_path, shape, cause):
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        with (
            zipfile.ZipFile(tmp_path / "a.npz", "w") as archive,
            archive.open("X.npy", "w") as file,
        ):
            np.lib.format.write_array_header_1_0(file, header)
        with pytest.raises(InputError, match=f"{cause}.*limit is"):
            read_cohort(tmp_path / "a.npz")

    def test_a_study_past_the_free_memory_is_refused_at_the_first_person(
        self, tmp_path, monkeypatch
    ):
        w.folder_study(tmp_path, 6)
        monkeypatch.setattr(
            limits.psutil, "virtual_memory", lambda: SimpleNamespace(available=30_000)
        )
        updates = []
        with pytest.raises(InputError, match="of memory"):
            read_cohort(tmp_path, progress=updates.append)
        assert updates[-1].done == 0
