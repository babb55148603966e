from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from locagg_core.analysis.outcomes.define import (
    candidate_targets,
    define_outcome,
    groups_of,
    make_outcome,
)
from locagg_core.analysis.outcomes.selection import select_outcome
from locagg_core.analysis.settings import Settings
from locagg_core.errors import InputError


def define(values, **settings):
    return define_outcome(pd.DataFrame({"x": values}), Settings(target="x", **settings))


@pytest.mark.parametrize(
    ("control", "other"),
    [
        ("control", "alcoholic"),
        ("HC", "AD"),
        ("healthy_control", "depressed"),
        ("TD", "ASD"),
        ("non-responder", "improved"),
        ("no", "ja"),
        ("c", "a"),
        ("Control", "Hepatitis C"),
        ("control", "non-responder"),
        ("healthy", "concussion"),
    ],
)
def test_the_positive_group_is_the_one_not_named_like_a_control(control, other):
    outcome, notes = define([control, other])
    assert (outcome.positive, outcome.negative, notes) == (other, control, [])


@pytest.mark.parametrize(
    ("values", "positive"), [([0.0, 1.0, np.nan], "1"), ([1, 2], "2"), ([True, False], "True")]
)
def test_two_codes_are_groups(values, positive):
    assert define(values)[0].positive == positive


def test_a_guess_is_said():
    assert '"M" is taken as the positive group' in define(["F", "M"])[1][0].text
    outcome, notes = define([1, 2, 3, 1])
    assert outcome.family == "gaussian"
    assert "stand for groups" in notes[0].text


def test_groups_can_be_named_in_any_case_and_among_numbers():
    assert define(["a", "b"], positive="A")[0] == make_outcome("x", "binomial", "a", "b")
    assert define(["a", "b"], negative="b")[0] == make_outcome("x", "binomial", "a", "b")
    assert define([1, 2, 3], positive="1", negative="3")[0] == make_outcome(
        "x", "binomial", "1", "3"
    )


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        (["a", "a", None], {}, 'only "a"'),
        (["a", "b", "c"], {"positive": "a"}, "Choose two to contrast"),
        (["a", "b"], {"positive": "z"}, 'no group "z"'),
        (["a", "b"], {"positive": "a", "negative": "a"}, "is in two of the groups"),
        ([*range(9), "unknown"], {}, 'also has "unknown"'),
        ([0, 1.5, 3], {"family": "poisson"}, "fractional"),
        (["a", "b"], {"family": "gaussian"}, "should hold numbers"),
    ],
)
def test_an_unusable_outcome_is_refused(values, settings, message):
    with pytest.raises(InputError, match=message):
        define(values, **settings)


def test_people_without_a_needed_value_are_left_out_by_name(small):
    table = small.participants.astype({"age": float})
    table.loc[0, "group"], table.loc[1, "group"], table.loc[2, "age"] = None, "other", np.nan
    settings = Settings(
        target="group", positive="patient", negative="control", regress_out=("age",)
    )
    cohort, y, _, notes = select_outcome(replace(small, participants=table), settings)
    assert cohort.subjects == small.subjects[3:]
    np.testing.assert_array_equal(y, table.group[3:] == "patient")
    assert sorted(note.subjects for note in notes) == [(s,) for s in small.subjects[:3]]


def test_what_can_be_predicted(small):
    assert candidate_targets(small.participants) == ["group", "score", "age", "sex", "site"]
    assert groups_of(small.participants, "group") == ["control", "patient"]
    assert groups_of(small.participants, "age") == []


@pytest.mark.parametrize(
    "wrong",
    [
        {"folds": 1},
        {"repeats": 1.5},
        {"seed": -1},
        {"theta": float("nan")},
        {"baselines": ("boosting",)},
        {"spatial_filter": "csd"},
        {"family": "gamma"},
    ],
)
def test_settings_name_what_is_wrong(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Settings(target="x", **wrong)


def test_the_papers_procedure_is_a_preset():
    assert Settings(target="x", seed=3).with_preset("paper") == Settings(
        target="x",
        seed=3,
        ensemble=False,
        theta=0.1,
        tuning="local",
        stacking=False,
        calibrate=False,
        path="paper",
        spatial_filter="none",
    )


def test_settings_take_none_for_no_columns_and_refuse_other_types():
    assert Settings(target="y", regress_out=None) == Settings(target="y")
    for name, value in [("theta", "wide"), ("fold_by", ["site", "family"])]:
        with pytest.raises(InputError, match=f"{name} is"):
            Settings(target="y", **{name: value})
