from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.special import logit
from sklearn.metrics import roc_auc_score

from locagg_core.analysis.apply.predict import apply_model, read_for
from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.settings import Settings
from locagg_core.errors import InputError
from locagg_core.study.demo import demo_cohort, write_demo
from locagg_core.study.electrodes.standard import cap


@pytest.fixture(scope="module")
def new():
    return demo_cohort(1, n_subjects=12, n_channels=19, n_times=14, effect=5.0)


@pytest.fixture(scope="module")
def plain(small_model, new):
    return apply_model(small_model, new)


def channels(cohort, rows):
    names = [cohort.ch_names[row] for row in rows]
    return replace(cohort, X=cohort.X[:, rows], ch_names=names, positions=cohort.positions[rows])


def test_new_people_are_predicted_explained_and_scored(small_model, new, plain):
    assert list(plain.table()) == ["participant_id", "prediction", "probability"]
    np.testing.assert_allclose(plain.expected, small_model.predict_proba(new.X)[:, 1])
    offset = small_model.path.offset[small_model.iterate - 1]
    np.testing.assert_allclose(
        offset + plain.contributions.sum(axis=1), logit(plain.expected), atol=1e-4
    )
    auc = roc_auc_score(new.participants.group == "patient", plain.expected)
    assert plain.validation.scores["auc"] == pytest.approx(auc)
    assert auc > 0.8
    assert all(note.level == "info" for note in plain.notes)


def test_validation_takes_the_labels_that_there_are(small_model, new):
    def validation(labels):
        return apply_model(
            small_model, replace(new, participants=new.participants.assign(group=labels))
        )

    assert validation(None).validation is None
    patients = validation(["Patient"] * 10 + ["relative", None])
    assert list(patients.validation.scores) == ["error", "sensitivity"]
    assert patients.validation.n_subjects == 10
    assert patients.notes[-1].subjects == (new.subjects[10],)


def test_groups_with_other_codes_are_not_scored(small_model, new, plain):
    model = replace(small_model, outcome=replace(small_model.outcome, positive="1", negative="0"))

    def applied(codes):
        return apply_model(model, replace(new, participants=new.participants.assign(group=codes)))

    codes = (new.participants.group == "patient").astype(int)
    assert applied(codes).validation.scores == plain.validation.scores
    shifted = applied(codes + 1)  # "1" now means control
    assert shifted.validation is None
    assert shifted.notes[-1].text.startswith('No one is scored: "group" has the codes "1", "2"')


def test_an_empty_selection_is_refused(small_model, new):
    with pytest.raises(InputError, match="no one to predict"):
        apply_model(small_model, new.select([]))


def test_the_training_people_are_recognised(small_model, small):
    assert "no validation" in apply_model(small_model, small).notes[-1].text


def test_channels_go_by_name_and_volts_are_converted(small_model, new, plain):
    turned = channels(new, np.arange(19)[::-1])
    other = replace(
        turned, X=turned.X * 1e-6, unit="V", ch_names=[n.upper() for n in turned.ch_names]
    )
    np.testing.assert_allclose(apply_model(small_model, other).expected, plain.expected)


def test_a_missing_channel_is_interpolated_openly(small_model, new, plain):
    found = apply_model(
        small_model, channels(new, np.delete(np.arange(19), new.ch_names.index("Fz")))
    )
    assert all("interpolated from the neighbours: Fz" in text for text in found.table().warning)
    np.testing.assert_allclose(found.expected, plain.expected, atol=0.15)


def test_a_longer_epoch_is_cut_by_time(small_model, new, plain):
    times = np.r_[new.times[0] - 0.1, new.times[0] - 0.05, new.times]
    found = apply_model(
        small_model, replace(new, X=np.pad(new.X, [(0, 0), (0, 0), (2, 0)]), times=times)
    )
    np.testing.assert_allclose(found.expected, plain.expected)
    assert any("model's axis" in note.text for note in found.notes)


def test_another_recipe_is_said(small_model, new):
    found = apply_model(small_model, replace(new, recipe=replace(new.recipe, condition="novel")))
    assert "condition is novel here and was target" in found.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: channels(c, np.arange(12)), "lack 7 of the model's 19 channels"),
        (lambda c: replace(c, times=c.times + 0.1), "needs -100 to 550 ms"),
        (lambda c: replace(c, axis="frequency"), "is for waveforms"),
        (lambda c: replace(c, unit="fT"), 'these are in "fT"'),
        (lambda c: replace(c, X=c.X * 1e-6), "No one can be predicted.*below the training range"),
    ],
)
def test_recordings_that_do_not_suit_are_refused(small_model, new, change, message):
    with pytest.raises(InputError, match=message):
        apply_model(small_model, change(new))


def test_odd_recordings_are_flagged_and_change_no_one_elses_prediction(small_model, new, plain):
    X = new.X.copy()
    X[0] *= 1000
    X[1] = 0
    X[2, 0, 0] = np.nan
    X[3] *= 6
    X[4, new.ch_names.index("Cz")] += 20
    X[5, new.ch_names.index("Pz")] = 0
    found = apply_model(small_model, replace(new, X=X))
    reasons = ["above the training", "flat", "missing", "times", 'range: "Cz"', 'Flat: "Pz"']
    for reason, text in zip(reasons, found.warnings[:6], strict=True):
        assert reason in text
    assert found.table().prediction.isna().tolist() == [True] * 3 + [False] * 9
    assert found.validation.n_subjects == 9
    np.testing.assert_array_equal(found.expected[6:], plain.expected[6:])
    assert apply_model(small_model, new.select(new.subjects[7:8])).expected[0] == plain.expected[7]


def test_a_model_that_regresses_out_needs_those_columns(small, new):
    model = fit_model(
        small, Settings(target="score", spatial_filter="none", regress_out=("age", "sex"))
    )
    table = new.participants.astype({"age": float})
    table.loc[0, "age"], table.loc[1, "sex"] = np.nan, "weiblich"
    found = apply_model(model, replace(new, participants=table))
    assert '"age" is missing' in found.warnings[0]
    assert '"sex" is "weiblich"; the model needs one of "F", "M"' in found.warnings[1]
    np.testing.assert_allclose(
        found.expected, [np.nan] * 2 + list(model.predict(new.X[2:], table[2:]))
    )
    mistyped = apply_model(model, replace(new, participants=table.fillna({"age": 9999})))
    assert mistyped.warnings[0].startswith('No prediction. Regressing out "age", "sex" changes')
    assert not any(mistyped.warnings[2:])
    few = apply_model(model, new.select(new.subjects[:2]))
    assert few.validation is None
    assert few.notes[-1].text.startswith("Scores take at least 6 people")
    with pytest.raises(InputError, match='no column "age", which the model regresses out'):
        apply_model(model, replace(new, participants=table.drop(columns="age")))
    with pytest.raises(InputError, match="regresses out"):
        model.predict(new.X)


def test_no_prediction_depends_on_the_other_files_in_the_folder(small_model, new, plain, tmp_path):
    files = sorted(write_demo(tmp_path, new).glob("*-ave.fif"))
    for file in files[1:]:  # so that most lack a channel, and have another sampling rate
        evoked = mne.read_evokeds(file, 0, verbose="error").drop_channels("Fz")
        evoked.resample(40, verbose="error").save(file, overwrite=True, verbose="error")
    together = apply_model(small_model, read_for(small_model, tmp_path))
    assert together.validation.n_subjects == 12
    assert together.expected[0] == pytest.approx(plain.expected[0], abs=1e-4)
    assert not together.warnings[0]
    assert "Fz" in together.warnings[1]
    assert new.subjects[2] not in together.warnings[1]
    for row in (0, 1):
        alone = apply_model(small_model, read_for(small_model, files[row]))
        assert alone.expected.tolist() == [together.expected[row]]


def test_a_file_that_lacks_many_channels_is_refused(small_model, new, tmp_path):
    write_demo(tmp_path, channels(new, np.arange(14)))
    with pytest.raises(InputError, match="5 of the 19 channels"):
        read_for(small_model, tmp_path)


def test_another_cap_with_the_same_numbers_is_refused(small_model, new, plain, tmp_path):
    names = [f"E{number}" for number in range(1, 20)]
    own, other = (np.array([cap(f"GSN-HydroCel-{n}")[e] for e in names]) for n in (32, 128))
    model, new = replace(small_model, ch_names=names, positions=own), replace(new, ch_names=names)
    quarter_turn = own[:, [1, 0, 2]] * [1, -1, 1]
    turned = apply_model(model, replace(new, positions=quarter_turn))
    np.testing.assert_array_equal(turned.expected, plain.expected)

    with pytest.raises(InputError, match="another cap"):
        apply_model(model, replace(new, positions=other))
    write_demo(tmp_path, replace(new, positions=own))
    assert read_for(model, tmp_path).ch_names == names
    with pytest.raises(InputError, match="another cap"):
        read_for(model, tmp_path, electrodes="GSN-HydroCel-128")


def test_standard_names_are_the_same_electrodes_on_every_head_model(small_model, new, plain):
    model = replace(small_model, positions=np.array([cap("easycap-M1")[n] for n in new.ch_names]))
    spherical = np.array([cap("spherical_1005")[name] for name in new.ch_names])
    found = apply_model(model, replace(new, positions=spherical))
    np.testing.assert_array_equal(found.expected, plain.expected)


def referenced(cohort, to):
    rows = slice(None) if to == "average" else [cohort.ch_names.index(name) for name in to]
    return replace(cohort, X=cohort.X - cohort.X[:, rows].mean(axis=1, keepdims=True))


@pytest.mark.parametrize("trained", ["average", ("Fp1", "Fp2")])
def test_another_reference_is_changed_or_named(small, new, trained):
    model = fit_model(referenced(small, trained), Settings(target="group", spatial_filter="none"))
    same = apply_model(model, referenced(new, trained))
    other = apply_model(
        model, referenced(new, ("Fp1", "Fp2") if trained == "average" else "average")
    )
    assert not any("reference" in warning for warning in same.warnings)
    assert all("average reference" in warning for warning in other.warnings)
    assert np.allclose(other.expected, same.expected) == (trained == "average")


def test_a_spatial_filter_makes_the_reference_irrelevant(small_model, new, plain):
    found = apply_model(small_model, referenced(new, "average"))
    np.testing.assert_allclose(found.expected, plain.expected, atol=1e-6)
    assert not any(found.warnings)
