"""Notes and problems as code sees them."""

import pickle

import pytest

from locagg_core import Recipe, read_cohort
from locagg_core.data.axis import Axis
from locagg_core.messages import Option
from locagg_core.study.assembly import collect
from locagg_core.study.errors import (
    FileError,
    NeedsChoice,
    Problem,
    RecordingError,
    StudyError,
    once_per_file,
)
from tests.study import writers as w

EMPTY = FileError("a.eeg", "is empty.", code="empty_file")
SHORT = RecordingError("is short. Cut", Option("window"), code="short", or_leave_out="them", n=2)


@pytest.mark.parametrize(
    "error",
    [
        EMPTY,
        SHORT,
        NeedsChoice(("Choose", Option("task"), "."), "task", ["a", "b"]),
        StudyError([Problem.of("s1", "a.eeg", SHORT)]),
    ],
)
def test_errors_come_back_whole_from_a_worker(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


@pytest.mark.parametrize(
    ("file", "error", "text"),
    [
        ("s1/a.eeg", EMPTY, "s1/a.eeg is empty."),
        ("a.vhdr", EMPTY, "a.vhdr (s1) cannot be read: a.eeg is empty."),
        ("s1.fif", SHORT, "s1.fif is short. Cut (window=...), or leave them out (exclude=...)."),
    ],
)
def test_a_problem_begins_with_its_file(file, error, text):
    problem = Problem.of("s1", file, error)
    assert (problem.text, problem.code, problem.fields) == (text, error.code, error.fields)


def test_nobody_is_to_be_left_out_for_the_fault_of_a_shared_file():
    problems = [Problem.of(subject, "all.csv", SHORT) for subject in ("s1", "s2")]
    (merged,) = once_per_file(problems, usable=())
    assert (merged.text, merged.code) == ("all.csv is short. Cut (window=...).", "short")


def test_the_cache_keeps_codes_fields_and_the_axis(tmp_path, monkeypatch):
    w.folder_study(tmp_path)
    recipe = Recipe(drop_channels=("Cz",))
    first = read_cohort(tmp_path, recipe=recipe)
    monkeypatch.delattr(collect, "open_recordings")
    again = read_cohort(tmp_path, recipe=recipe)
    assert again.axis is Axis.TIME
    assert again.notes == first.notes
    fields = {note.code: note.fields for note in again.notes}
    assert fields["channels_excluded"] == {"channels": ["Cz"]}
