"""The verdict on simulated studies whose groups were recorded differently."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.artefacts import Kind, simulate
from locagg_core import Recipe, Settings, evaluate, fit_model, write_model
from locagg_core.analysis.evidence.recordings import check_recordings, holm
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.data.recordings import COLUMNS
from locagg_core.results.report.page import write_report
from locagg_core.results.storage.evidence_file import read_evidence, write_evidence
from locagg_core.results.summary import evidence_summary
from tests.resting import coupled_cohort

QUICK = Settings(target="group", ensemble=False, folds=3, repeats=1, baselines=())
SPECTRA = replace(coupled_cohort(), coupling=None, times=np.linspace(1, 40, 10))
PATIENT = (SPECTRA.participants.group == "patient").to_numpy()
NOISE = np.random.default_rng(0).normal(size=len(PATIENT))


def recorded(cohort=SPECTRA, **columns):
    unknown = {name: np.nan if column.is_quantity else "" for name, column in COLUMNS.items()}
    return replace(cohort, recordings=pd.DataFrame(unknown | columns, index=cohort.subjects))


def concerns(cohort, settings=QUICK):
    dataset, cohort, _ = make_dataset(cohort, settings)
    return {c.name: c.concern for c in check_recordings(dataset, cohort) if c.concern != "none"}


def test_holms_adjustment():
    adjusted = holm(np.array([0.04, 0.01, 0.03, 0.6, 0.005]))
    np.testing.assert_allclose(adjusted, [0.09, 0.04, 0.09, 0.6, 0.025])


@pytest.mark.parametrize(
    ("patients", "expected"),
    [
        (Kind(lowpass=30), {"roll_off": "direct"}),
        (Kind(average_reference=True), {"reference": "direct"}),
        (Kind(blinks=25), {"blinks": "direct"}),
        (Kind(slowing=2, exponent=0.5), {}),
    ],
)
def test_the_cause_is_found_in_the_signal_itself(patients, expected):
    found = concerns(simulate(patients, 10, seed=0))
    assert found.items() >= expected.items()
    assert bool(found) == bool(expected)


def test_the_headline_names_the_cause_and_its_remedy(tmp_path):
    X = SPECTRA.X.copy()
    X[PATIENT, :, -3:] -= 3
    cohort = recorded(
        replace(SPECTRA, X=X), lowpass=np.where(PATIENT, 30, 70), date=2019.123456 + NOISE
    )
    found = evaluate(cohort, QUICK)
    assert found.verdict.level == "evidence"
    assert "perhaps not through the brain" in found.verdict.headline
    assert "stated low-pass filter. End the window" in found.verdict.headline
    assert "stated low-pass filter (alone, AUC 1.00)" in found.verdict.cautions[0]
    date, lowpass = evidence_summary(found)["recording_checks"]
    assert (date["concern"], lowpass["concern"]) == ("none", "direct")
    assert "(--window)" in lowpass["remedy"]
    write_evidence(found, tmp_path / "evidence.zip")
    assert read_evidence(tmp_path / "evidence.zip").recording_checks == found.recording_checks

    model = fit_model(cohort, QUICK)
    write_report(model, tmp_path / "report.html", cohort, found)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert '<th scope="row">stated low-pass filter</th>' in report
    assert "no concern: date of recording." in report
    write_model(model, tmp_path / "with.locagg")
    write_model(fit_model(replace(cohort, recordings=None), QUICK), tmp_path / "without.locagg")
    assert contents(tmp_path / "with.locagg") == contents(tmp_path / "without.locagg")


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_without_evidence_there_is_nothing_to_explain():
    verdict = evaluate(recorded(device=np.where(PATIENT, "new", "")), QUICK).verdict
    assert verdict.headline.startswith("There is no evidence")
    assert not verdict.cautions


def test_a_remedy_that_was_applied_is_not_asked_for_again():
    columns = {
        "lowpass": np.where(PATIENT, 45, 70),
        "reference": np.where(PATIENT, "the average", ""),
        "bad_channels": np.where(PATIENT, 3, 0),
    }
    assert concerns(recorded(**columns)) == dict.fromkeys(columns, "direct")
    mended = replace(SPECTRA, times=np.linspace(1, 14, 10), recipe=Recipe(clean=True))
    found = concerns(recorded(mended, **columns))
    assert found == {"lowpass": "indirect", "reference": "direct", "bad_channels": "indirect"}


@pytest.mark.parametrize(
    ("controls", "patients", "is_filter"),
    [(4, 7, False), (2, 8, False), (20, 22, False), (6, 14, True)],
)
def test_a_slope_that_a_brain_can_have_is_not_blamed_on_a_filter(controls, patients, is_filter):
    roll_off = np.where(PATIENT, patients, controls) + 0.3 * NOISE
    assert bool(concerns(recorded(roll_off=roll_off))) == is_filter


def test_many_unrelated_columns_seldom_give_a_concern():
    rng, names = np.random.default_rng(0), ["date", "rate", "highpass", "lowpass", "seconds"]
    studies = (recorded(**{name: rng.uniform(1, 99, 36) for name in names}) for _ in range(60))
    assert sum(bool(concerns(study)) for study in studies) <= 6  # 14 are expected without Holm


def test_a_persons_further_recordings_are_no_further_evidence():
    cohort = recorded(device=np.where(PATIENT, "new", "old"))
    people = [f"{group}{row % 2}" for row, group in enumerate(PATIENT)]
    assert concerns(cohort) == {"device": "direct"}
    assert not concerns(replace(cohort, person_ids=people))


def test_a_number_is_checked_too():
    age = SPECTRA.participants.age.to_numpy()
    assert concerns(recorded(blinks=age / 5 + NOISE), Settings(target="age")) == {
        "blinks": "direct"
    }
