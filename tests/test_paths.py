"""The rules of Windows and macOS, tested wherever they can be stood in for."""

import errno
import ntpath
import subprocess
import unicodedata
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locagg_core import InputError, atomic, read_cohort
from locagg_core.jobs.process import Worker
from locagg_core.paths import extended, safe_parts
from tests.study import writers as w


@pytest.mark.parametrize(
    "name",
    [
        *("study/D:/p01.edf", "study/D:p01.edf", "p01.edf:stream", "p01.edf::$DATA", "C:\\p01.edf"),
        *("NUL", "study/con.edf", "Aux/p01.edf", "COM1 .tar.gz", "lpt²", "CONOUT$"),
        *("/p01.edf", "\\\\host\\share\\p", "a\\..\\..\\p", "a/.. /p", "a/.../p", "", "a\0b"),
    ],
)
def test_names_that_could_leave_their_folder_are_refused(name):
    with pytest.raises(InputError, match="cannot be used as a file name"):
        safe_parts(name)


@pytest.mark.parametrize("name", ["controls/con01.edf", "null.txt", "com10/a.b.c", "a b/ü (1).set"])
def test_ordinary_names_are_kept(name):
    assert "/".join(safe_parts(name)) == name


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.lists(st.sampled_from(["a", "D", ":", ".", "..", " ", "/", "\\"]), max_size=8))
def test_whatever_is_accepted_stays_inside_by_the_rules_of_windows(pieces):
    try:
        parts = safe_parts("".join(pieces))
    except InputError:
        return
    # Windows drops the dots and spaces that a name ends with.
    path = ntpath.normpath(ntpath.join("C:\\up", *(part.rstrip(". ") for part in parts)))
    assert path.startswith("C:\\up\\")
    assert path.count(":") == 1


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (r"C:\a\b", r"\\?\C:\a\b"),
        (r"\\host\share\a", r"\\?\UNC\host\share\a"),
        (r"\\?\C:\a", r"\\?\C:\a"),
    ],
)
def test_the_extended_form_of_a_path(path, expected):
    assert extended(path) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "cp437"])
def test_accents_survive_a_zip_that_does_not_name_its_encoding(tmp_path, encoding):
    class Unflagged(zipfile.ZipInfo):
        def _encodeFilenameFlags(self):
            return self.filename.encode(encoding), self.flag_bits

    content = w.fif_average(tmp_path / "x", w.erp(0)).read_bytes()
    name = unicodedata.normalize("NFD" if encoding == "utf-8" else "NFC", "Zürich01-ave.fif")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(Unflagged(name), content)
        archive.writestr("Icon\r", "")
    assert read_cohort(tmp_path / "a.zip").subjects == ["Zürich01"]


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_another_program_holds(tmp_path, monkeypatch, refusals):
    target, rename, attempts = tmp_path / "table.csv", Path.replace, []
    target.write_text("old")

    def held(draft, to):
        attempts.append(to)
        if len(attempts) <= refusals:
            raise PermissionError(errno.EACCES, "Access is denied", str(draft), 5, str(to))
        return rename(draft, to)

    def write():
        with atomic.atomic_path(target) as draft:
            draft.write_text("new")

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(atomic, "_WAITS", (0, 0, 0))
    if refusals == 2:
        write()
    else:
        with pytest.raises(InputError, match="Close it in any program that has it open"):
            write()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new" if refusals == 2 else "old"]


def test_a_draft_is_no_longer_than_a_long_name(tmp_path):
    target = tmp_path / f"{'x' * 247}-ave.fif"
    with atomic.atomic_path(target) as draft:
        assert draft.name.endswith("-ave.fif")
        draft.write_text("new")
    assert target.read_text() == "new"


def test_on_windows_the_worker_gets_a_process_group_that_ignores_ctrl_c(tmp_path, monkeypatch):
    started = {}

    def start(command, **options):
        started.update(options)
        return SimpleNamespace(pid=None)

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", start)
    Worker(SimpleNamespace(folder=tmp_path, log_path=tmp_path / "log.txt"), 1, None)
    assert started["creationflags"] == 0x200
