"""Reading a row for each person and level."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from locagg_core import InputError, Recipe, read_cohort
from tests.paired import write_conditions
from tests.study import writers as w

BOTH = np.array([w.erp(seed + i).data for i in range(3) for seed in (0, 100)])


def conditions(folder):
    for i in range(3):
        write_conditions(folder / f"p{i}", {"b": w.erp(100 + i), "a": w.erp(i), "c": w.erp(50 + i)})
    return folder


def test_conditions_become_rows_without_a_table(tmp_path):
    cohort = read_cohort(conditions(tmp_path), within=["a", "b"])
    assert_allclose(cohort.X, BOTH, atol=1e-4)
    assert cohort.subjects[:3] == ["p0 (a)", "p0 (b)", "p1 (a)"]
    assert cohort.participant_ids == cohort.person_ids == ["p0", "p0", "p1", "p1", "p2", "p2"]
    assert cohort.participants.within.tolist() == ["a", "b"] * 3
    assert (cohort.within, cohort.recipe.condition) == (("a", "b"), None)
    assert w.warnings_of(cohort) == []
    assert cohort.select(["p2"]).subjects == ["p2 (a)", "p2 (b)"]


@pytest.mark.parametrize("pattern", ["p{}_ses-{}", "p{}_task-{}", "p{}_{}", "{1}/p{0}"])
def test_sessions_and_tasks_are_found_by_their_names(tmp_path, pattern):
    for i in range(3):
        w.fif_average(tmp_path / pattern.format(i, "pre"), w.erp(i), nave=20)
        w.fif_average(tmp_path / pattern.format(i, "post"), w.erp(100 + i), nave=30)
    cohort = read_cohort(tmp_path, within=["pre", "post"])
    assert_allclose(cohort.X, BOTH, atol=1e-4)
    assert cohort.n_trials.tolist() == [20, 30] * 3
    assert "post" in cohort.recordings.file["p1 (post)"]


def test_numbers_that_could_be_sessions_or_runs_are_not_guessed(tmp_path):
    for i in range(3):
        for session, run in np.ndindex(2, 2):
            name = f"sub-{i}_ses-{session + 1}_run-{run + 1}"
            w.fif_average(tmp_path / name, w.erp(i + 100 * run + 1000 * session))
    with pytest.raises(InputError, match='"session 1" or "run 1"'):
        read_cohort(tmp_path, within=[1, 2])
    cohort = read_cohort(tmp_path, within=[1, 2], session="1")
    assert cohort.within == ("run 1", "run 2")
    assert_allclose(cohort.X, BOTH, atol=1e-4)
    sessions = read_cohort(tmp_path, within=["session 1", "session 2"], run="1")
    assert_allclose(sessions.X[1], w.erp(1000).data, atol=1e-4)


def test_each_session_gets_its_own_row_of_the_table(tmp_path):
    rows = ["id,visit,score"]
    for i, (k, visit) in [(i, level) for i in range(3) for level in enumerate(["pre", "post"])]:
        w.fif_average(tmp_path / f"p{i}_ses-{visit}", w.erp(100 * k + i))
        rows.append(f"p{i},{visit},{10 * k + i}")
    (tmp_path / "participants.csv").write_text("\n".join(rows))
    cohort = read_cohort(tmp_path, within=["pre", "post"])
    assert cohort.participants.score.tolist() == [0, 10, 1, 11, 2, 12]


def test_people_who_lack_a_level_are_named(tmp_path):
    write_conditions(conditions(tmp_path) / "p3", {"a": w.erp(3), "c": w.erp(53)})
    write_conditions(tmp_path / "p4", {"c": w.erp(54), "d": w.erp(64)})
    cohort = read_cohort(tmp_path, within=["a", "b"])
    assert_allclose(cohort.X, BOTH, atol=1e-4)
    assert w.said(cohort, 'no usable "a"').subjects == ("p4",)
    assert w.said(cohort, 'no usable "b"').subjects == ("p3", "p4")


def test_a_channel_of_one_level_only_stays_out_of_the_average_reference(tmp_path):
    for i in range(3):
        w.fif_average(tmp_path / f"p{i}_ses-pre", w.erp(i))
        w.fif_average(tmp_path / f"p{i}_ses-post", w.erp(100 + i).pick(range(18, 0, -1)))
    cohort = read_cohort(tmp_path, within=["pre", "post"], recipe=Recipe(reference="average"))
    kept = BOTH[:, 1:]
    assert_allclose(cohort.X, kept - kept.mean(axis=1, keepdims=True), atol=1e-4)
    assert w.said(cohort, "not being in all").fields["channels"] == [w.CAP[0]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "or compare them within people"),
        ({"within": ["a"]}, "at least one more"),
        ({"within": ["x", "y"]}, 'the conditions "a", "b", "c"'),
        ({"within": ["a", "y"]}, r'no condition "y".*\(within='),
        ({"within": ["a", "a+b"]}, 'both mean "a"'),
        ({"within": ["a", "b"], "recipe": Recipe(condition="a")}, "no single condition"),
        ({"within": ["a", "b"], "minus_session": "1"}, "Subtract none"),
    ],
)
def test_what_cannot_be_compared_is_refused(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        read_cohort(conditions(tmp_path), **options)


def test_the_same_recording_under_two_levels_is_refused(tmp_path):
    write_conditions(conditions(tmp_path) / "p1", {"a": w.erp(1), "b": w.erp(1)})
    with pytest.raises(InputError, match="same recording for p1"):
        read_cohort(tmp_path, within=["a", "b"])
