"""The change between two sessions as the predictor."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from locagg_core import (
    InputError,
    Recipe,
    Settings,
    apply_model,
    fit_model,
    read_cohort,
    read_for,
    read_model,
    write_model,
)
from locagg_core.study.errors import NeedsChoice
from tests.study import writers as w

CHANGE = {"session": "post", "minus_session": "pre"}


def visits(folder, pattern="p{}_ses-{}", n=3):
    """Write two sessions of each person, and return post minus pre."""
    for i in range(n):
        w.fif_average(folder / pattern.format(i, "pre"), w.erp(i), nave=20)
        w.fif_average(folder / pattern.format(i, "post"), w.erp(100 + i), nave=30)
    return np.array([w.erp(100 + i).data - w.erp(i).data for i in range(n)])


@pytest.mark.parametrize("pattern", ["p{}_ses-{}", "p{}_{}", "p{}/go_{}", "{1}/p{0}"])
def test_the_change_is_the_later_session_minus_the_earlier(tmp_path, pattern):
    expected = visits(tmp_path, pattern)
    rows = [
        f"p{i},{visit},{i + 10 * k}" for i in range(3) for k, visit in enumerate(CHANGE.values())
    ]
    (tmp_path / "participants.csv").write_text("\n".join(["id,visit,score", *rows]))
    cohort = read_cohort(tmp_path, **CHANGE)
    assert_allclose(cohort.X, expected, atol=1e-4)
    assert cohort.participants.score.tolist() == [0, 1, 2]
    assert (cohort.session_change, cohort.n_trials.tolist()) == (("post", "pre"), [20] * 3)
    assert w.warnings_of(cohort) == []


def test_people_channels_and_samples_are_matched_between_sessions(tmp_path):
    names = w.CAP[:0:-1]
    for i in range(3):
        w.fif_average(tmp_path / f"p{i}_ses-pre", w.erp(i, names, n_times=25))
        w.fif_average(tmp_path / f"p{i + 1}_ses-post", w.erp(100 + i))
    cohort = read_cohort(tmp_path, **CHANGE)
    assert (cohort.subjects, len(cohort.ch_names)) == (["p1", "p2"], 18)
    expected = w.erp(100).data[1:, :25] - w.erp(1, names, n_times=25).data[::-1]
    assert_allclose(cohort.X[0], expected, atol=1e-4)
    assert w.said(cohort, "only one of the two").subjects == ("p0", "p3")
    assert w.said(cohort, "in one session only").fields["channels"] == [w.CAP[0]]


def test_sessions_within_one_table_of_eeg(tmp_path):
    values = np.random.default_rng(0).normal(0, 5, (2, 2, 3, 4))
    levels = [["a", "b"], ["pre", "post"], ["Fz", "Cz", "Pz"], np.arange(4) / 100]
    index = pd.MultiIndex.from_product(levels, names=["subject", "session", "channel", "time"])
    pd.Series(values.ravel(), index, name="value").to_csv(tmp_path / "eeg.csv")
    assert_allclose(read_cohort(tmp_path, **CHANGE).X, values[:, 1] - values[:, 0], atol=1e-4)


def test_a_change_that_cannot_be_had_is_refused(tmp_path):
    visits(tmp_path / "a")
    for options in ({}, {"session": "pre"}, {"session": "all"}):
        with pytest.raises(InputError, match="Choose another session to subtract"):
            read_cohort(tmp_path / "a", minus_session="pre", **options)
    with pytest.raises(InputError, match="not a covariance"):
        read_cohort(tmp_path / "a", recipe=Recipe(coupling=True), **CHANGE)
    with pytest.raises(NeedsChoice, match=r'no session "per".*minus_session=') as asked:
        read_cohort(tmp_path / "a", session="post", minus_session="per")
    assert (asked.value.field, asked.value.options) == ("minus_session", ("post", "pre"))
    w.array_study(tmp_path, np.random.default_rng(0).normal(0, 5, (3, 19, 8)))
    with pytest.raises(InputError, match="same recording for s1, s2, s3"):
        read_cohort(tmp_path / "cohort.npz", **CHANGE)


def test_a_stored_model_of_change_is_applied_to_changes_only(tmp_path):
    study = tmp_path / "study"
    expected = visits(study, n=12)
    w.table(study, [f"p{i}" for i in range(12)])
    fitted = fit_model(read_cohort(study, **CHANGE), Settings(target="group"), n_jobs=1)
    write_model(fitted, tmp_path / "m.locagg")
    model = read_model(tmp_path / "m.locagg")
    assert_allclose(read_for(model, study).X, expected, atol=1e-4)
    assert len(apply_model(model, read_for(model, study, exclude="p10")).table()) == 11
    with pytest.raises(InputError, match='for the change from session "pre" to "post"'):
        apply_model(model, read_cohort(study, session="post"))
    with pytest.raises(InputError, match="the reverse"):
        apply_model(model, read_for(model, study, session="pre", minus_session="post"))
