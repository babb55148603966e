"""What someone at a prompt sees, and the slips that they make."""

from dataclasses import replace

import numpy as np
import pytest

import locagg_core as la

QUICK = la.Settings(target="group", spatial_filter="none", folds=3, repeats=1, baselines=())


def test_reprs_are_short_and_say_what_matters(small, small_model):
    assert repr(la.Settings(target="age", folds=3)) == "Settings(target='age', folds=3)"
    assert repr(la.Recipe(window=[0, 1])) == "Recipe(window=(0.0, 1.0))"
    predictions = la.apply_model(small_model, small)
    assert repr(predictions) == "<Predictions | patient vs control, 36 people; warnings: 1>"


def test_data_in_another_unit_are_not_predicted_silently(small, small_model):
    with pytest.raises(la.InputError, match="times below the training range"):
        small_model.predict_proba(small.X * 1e-6)
    mixed = small.X.copy()
    mixed[2] *= 1e-6
    with pytest.warns(UserWarning, match=r"in row 2\.") as caught:
        small_model.predict(mixed)
    assert caught[0].filename == __file__


def test_groups_coded_as_numbers_are_named_and_predicted_as_numbers(small, tmp_path):
    table = small.participants.assign(group=1 + (small.participants.group == "control"))
    settings = replace(QUICK, positive=np.float64(1), stacking=np.True_)
    la.write_model(la.fit_model(replace(small, participants=table), settings), tmp_path / "m")
    model = la.read_model(tmp_path / "m")
    assert model.outcome.title == "1 vs 2"
    assert np.mean(model.predict(small.X) == table.group) > 0.7


def test_a_trigger_code_names_a_condition():
    assert la.Recipe(condition=11, minus=12) == la.Recipe(condition="11", minus="12")


def test_numpy_numbers_in_a_recipe_become_plain_ones():
    assert repr(la.Recipe(resample=np.int64(50))) == "Recipe(resample=50.0)"


def test_people_are_selected_by_one_id_or_by_a_mask(small):
    assert small.select(small.subjects[3]).subjects == [small.subjects[3]]
    mask = small.participants.group == "patient"
    np.testing.assert_array_equal(small.select(mask).X, small.X[mask])
    with pytest.raises(la.InputError, match="mask has 5 values"):
        small.select(mask[:5])
    with pytest.raises(la.InputError, match="more than once"):
        small.select(small.subjects[:2] * 2)


def test_a_cohort_that_was_edited_out_of_step_is_refused(small):
    table = small.participants
    for edit, message in [
        ({"participants": table.sort_values("age")}, "each other's outcomes"),
        ({"participants": table[table.group == "patient"]}, "18 rows for 36 people"),
        ({"X": small.X[:, :, :5]}, "Change them together"),
    ]:
        with pytest.raises(la.InputError, match=message):
            la.fit_model(replace(small, **edit), QUICK)


def test_arguments_of_the_wrong_kind_are_named(small, small_model):
    for call, message in [
        (lambda: la.fit_model("demo", QUICK), "cohort must be a Cohort"),
        (lambda: la.evaluate(small, "group"), "settings must be a Settings"),
        (lambda: la.apply_model(small_model, "demo"), "cohort must be a Cohort"),
        (lambda: la.apply_model(small, small_model), "model must be a Model"),
        (lambda: la.read_for("model.locagg", "demo"), "model must be a Model"),
        (lambda: la.write_model("model.locagg", small_model), "model must be a Model"),
        (lambda: la.export_model("folder", small_model), "model must be a Model"),
        (lambda: la.write_report("report.html", small_model, small), "model must be a Model"),
        (lambda: small_model.predict(small), "use apply_model"),
        (lambda: la.Settings(target=small.participants.group), "name of a column"),
        (lambda: la.Settings(target="group", calibrate="no"), "True or False"),
    ]:
        with pytest.raises(la.InputError, match=message):
            call()


def test_the_verdict_warns_of_one_recording_under_two_ids(small):
    X = small.X.copy()
    X[1] = X[0]
    evidence = la.evaluate(replace(small, X=X), QUICK)
    assert "flatters every score" in evidence.verdict.cautions[0]
    assert small.subjects[1] in evidence.verdict.cautions[0]
    assert evidence.estimates["auc"].text("auc") in repr(evidence)


def test_a_group_too_small_for_any_folds_is_not_told_to_change_them(small):
    table = small.participants.assign(group=["patient"] * 3 + ["control"] * 33)
    with pytest.raises(la.InputError, match="at least 4 in each group"):
        la.evaluate(replace(small, participants=table), QUICK)
