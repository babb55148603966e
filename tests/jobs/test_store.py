import json
import os
import shutil
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locagg_core.data.notes import Note
from locagg_core.errors import InputError
from locagg_core.jobs.snapshot import read_snapshot, write_snapshot
from locagg_core.jobs.store import Store
from tests.runs import QUICK, SOURCE, small_cohort

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "runs-format-1"


def test_a_new_store_finds_the_runs_newest_first(store, cohort, finished, model):
    later = store.create("evaluate", cohort, SOURCE, QUICK)

    reopened = Store(store.folder)

    assert reopened.scan() == ([later, finished], [])
    assert reopened.finished("fit") == [finished]
    assert reopened.finished("evaluate") == []
    run = reopened.get(finished.id)
    assert (run.record.settings, run.record.source) == (QUICK, SOURCE)
    assert run.record.fingerprint == cohort.fingerprint()
    np.testing.assert_array_equal(run.read_model().path.coef, model.path.coef)


def test_a_run_keeps_every_field_of_its_cohort(store, cohort):
    cohort = replace(cohort, notes=(Note("warning", "flat", ("sub-01",)),))

    kept = store.create("fit", cohort, SOURCE, QUICK).read_cohort()

    pd.testing.assert_frame_equal(kept.participants, cohort.participants)
    for name in {field.name for field in fields(cohort)} - {"participants"}:
        np.testing.assert_equal(getattr(kept, name), getattr(cohort, name))


def _column(cells, dtype=None):
    return st.lists(cells, min_size=3, max_size=3).map(lambda c: pd.Series(c, dtype=dtype))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.one_of(
        _column(st.text() | st.none()),
        _column(st.floats()),
        _column(st.floats(width=32), "float32"),
        _column(st.integers(-(2**62), 2**62)),
        _column(st.integers(0, 9) | st.none(), "Int64"),
        _column(st.booleans()),
        _column(st.sampled_from(["007", 7, 7.5, None]), object),
        _column(st.sampled_from(["a", "b", None]), "category"),
        _column(st.sampled_from(["2020-01-31", None]), "datetime64[s]"),
    )
)
def test_any_column_of_the_table_survives(tmp_path_factory, cohort, column):
    three = cohort.select(cohort.subjects[:3])
    three = replace(three, participants=three.participants.assign(extra=column))
    folder = tmp_path_factory.mktemp("snapshot")

    write_snapshot(three, folder)

    kept = read_snapshot(folder, three.fingerprint())
    pd.testing.assert_frame_equal(kept.participants, three.participants)


@pytest.mark.parametrize("damage", ["cut", "altered", "removed"])
def test_damaged_data_are_never_used(store, finished, cohort, damage):
    signals = finished.folder / "signals.npy"
    whole = signals.read_bytes()
    signals.unlink()
    if damage != "removed":
        signals.write_bytes(whole[:-8] + (bytes(8) if damage == "altered" else b""))

    with pytest.raises(InputError, match="missing or damaged"):
        store.repeat(finished)
    np.testing.assert_array_equal(
        store.create("fit", cohort, SOURCE, QUICK).read_cohort().X, cohort.X
    )


def test_runs_on_the_same_data_share_one_copy_and_outlive_each_other(store, finished, cohort):
    again = store.repeat(finished)
    evaluation = store.create("evaluate", cohort, SOURCE, QUICK)
    other = store.create("fit", small_cohort(1), SOURCE, QUICK)

    for run, shared in ((again, True), (evaluation, True), (other, False)):
        assert (run.folder / "signals.npy").samefile(finished.folder / "signals.npy") is shared
    store.delete(finished)

    assert {path.name for path in store.folder.iterdir()} == {again.id, evaluation.id, other.id}
    assert replace(again.record, created=finished.record.created) == finished.record
    np.testing.assert_array_equal(again.read_cohort().X, cohort.X)


def test_a_name_is_only_a_label(store, finished):
    store.rename(finished, "  ../<b>P300</b> \n =1+1 ")

    assert store.get(finished.id).record.name == "../<b>P300</b> =1+1"
    for name in (" ", "x" * 121):
        with pytest.raises(InputError, match="1 to 120 characters"):
            store.rename(finished, name)


def test_an_id_cannot_lead_out_of_the_store(tmp_path, finished):
    other = Store(tmp_path / "other")
    other.folder.mkdir()

    for run_id in (f"../runs/{finished.id}", str(finished.folder), "", ".", "a\0", "x" * 999):
        with pytest.raises(InputError, match="There is no run"):
            other.get(run_id)


def test_each_user_has_a_store_of_their_own():
    folders = [Store.of(user).folder.resolve() for user in (None, "a", "A", "../runs", "")]

    assert len({str(folder).lower() for folder in folders}) == 5
    assert all(
        folder.is_relative_to(Path(os.environ["LOCAGG_HOME"]).resolve()) for folder in folders
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data | {"format_version": 99, "novelty": 1}, "made by a newer locagg"),
        (lambda data: data | {"created": "yesterday"}, "cannot be read"),
        (lambda data: data | {"settings": None}, "cannot be read"),
        (lambda data: [data], "cannot be read"),
    ],
)
def test_an_unreadable_run_is_named_and_hides_no_other(store, finished, change, message):
    broken = store.repeat(finished)
    path = broken.folder / "run.json"
    path.write_text(json.dumps(change(json.loads(path.read_text()))))

    runs, (problem,) = store.scan()

    assert runs == [finished]
    assert message in problem
    assert broken.id in problem


def test_the_status_is_read_from_the_folder(finished):
    (finished.folder / "status.json").write_text("{")
    assert finished.read_status().phase == "done"

    finished.result_path.unlink()
    assert finished.read_status().phase == "interrupted"


def test_old_leftovers_are_swept_and_work_in_progress_is_not(store, finished):
    old, fresh = store.folder / ".draft-old", store.folder / ".draft-fresh"
    old.mkdir()
    fresh.mkdir()
    os.utime(old, (0, 0))

    store.repeat(finished)

    assert (old.exists(), fresh.exists()) == (False, True)


def test_format_1_still_opens(tmp_path):
    store = Store(shutil.copytree(FORMAT_1, tmp_path / "runs"))

    (run,), problems = store.scan()

    assert (problems, run.read_status().phase) == ([], "done")
    cohort, model = run.read_cohort(), run.read_model()
    assert cohort.simulated
    assert (model.settings, model.ch_names) == (run.record.settings, cohort.ch_names)
    assert set(model.predict(cohort.X)) == {"patient", "control"}
    assert store.repeat(run).read_cohort().subjects == cohort.subjects
