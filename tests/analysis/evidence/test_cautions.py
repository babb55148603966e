from dataclasses import replace

import numpy as np
import pytest

from locagg_core.analysis.evidence.cautions import study_cautions
from locagg_core.analysis.evidence.confounds import confound_columns
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.analysis.settings import Settings

ROWS = np.arange(36)


def task_with(small, columns, **settings):
    cohort = replace(small, participants=small.participants.assign(**columns))
    return make_dataset(
        cohort, Settings(**{"target": "score", "spatial_filter": "none", **settings})
    )


def cautions(small, columns, fold=ROWS % 3, errors=1.0):
    task, cohort, _ = task_with(small, columns)
    scorer = task.outcome.scorer(task.y, fold[None])
    of_errors = scorer.cautions((task.y + errors)[None], cohort.subjects)
    return [*study_cautions(task, cohort, fold[None]), *of_errors]


@pytest.mark.parametrize("name", ["family", "FamilyID", "twin_pair", "subject"])
def test_relatives_in_different_folds_are_named(small, name):
    (text,) = cautions(small, {name: ROWS // 2})
    assert f'the same "{name}" were in different folds' in text
    assert not cautions(small, {name: ROWS // 2}, fold=ROWS // 2 % 3)


def test_other_columns_are_not_taken_for_families(small):
    assert not cautions(small, {"family_history": ROWS % 4, "twin": ROWS % 2, "person": ROWS})


def test_someone_who_decides_the_score_is_named(small):
    errors = np.random.default_rng(0).normal(size=36)
    assert not cautions(small, {}, errors=errors)
    (text,) = cautions(small, {}, errors=np.where(ROWS == 7, 100, errors))
    assert text.startswith("100% of the squared error")
    assert f"down to {small.subjects[7]}." in text


@pytest.mark.parametrize(("name", "code"), [("score", 999), ("age", -999)])
def test_a_code_for_missing_among_numbers_is_pointed_out(small, name, code):
    assert task_with(small, {}, regress_out=("age",))[2] == ()
    coded = {name: np.where(ROWS < 12, code, small.participants[name])}
    (note,) = task_with(small, coded, regress_out=("age",))[2]
    assert note.text.startswith(f'"{name}" has values far from the rest')
    assert list(note.subjects) == small.subjects[:12]


def test_numbered_categories_are_not_silently_regressed_out_as_a_number(small):
    columns = dict.fromkeys(["cap", "siteID", "AgeYears", "dosage"], ROWS % 3)
    task, _, (note,) = task_with(small, columns, regress_out=("cap", "siteID"))
    assert note.text.startswith('"cap" is regressed out as a number')
    assert task.regress_out == {"cap": True, "siteID": False}
    assert confound_columns(task).keys() & columns.keys() == {"cap", "siteID", "AgeYears"}


def test_two_spellings_of_a_category_are_one_regressor(small):
    task, *_ = task_with(small, {"sex": ["M", "m", "F"] * 12}, regress_out="sex")
    adjusted = task.adjusted(task.learn_adjustment(task.X))
    np.testing.assert_allclose(adjusted[2::3].mean(axis=0), task.X.mean(axis=0), atol=1e-5)
