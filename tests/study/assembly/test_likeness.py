"""Recognising one person under several ids by headers and by the recordings themselves."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from locagg_core import Settings, read_cohort
from locagg_core.analysis.evidence.cautions import study_cautions
from locagg_core.analysis.fitting.dataset import make_dataset
from locagg_core.study.assembly.identity import with_person_ids
from locagg_core.study.assembly.likeness import look_alikes
from locagg_core.study.demo import demo_cohort

DEMO = demo_cohort(n_subjects=36, n_channels=19, n_times=20)


def recordings_of(people):
    """Return a cohort in which everyone has a pattern of their own, under some noise."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=DEMO.X.shape)[people] + 0.4 * rng.normal(size=DEMO.X.shape)
    return replace(DEMO, X=X, participants=DEMO.participants[["participant_id", "score"]])


@pytest.mark.parametrize("n_each", [2, 3, 4])
def test_each_persons_recordings_are_found(n_each):
    rows = np.arange(36)
    assert look_alikes(recordings_of(rows // n_each)) == rows.reshape(-1, n_each).tolist()


def test_a_single_repeat_is_found():
    assert look_alikes(recordings_of([*range(35), 7])) == [[7, 35]]


def test_groups_batches_and_copies_are_not_people():
    cohort = recordings_of(np.arange(36))
    assert not look_alikes(DEMO)
    assert not look_alikes(recordings_of([0] * 5 + list(range(5, 36))))
    assert not look_alikes(replace(cohort, X=cohort.X[[*range(35), 7]]))


def test_people_who_differ_in_few_ways_are_not_matched_by_chance():
    rng = np.random.default_rng(0)
    for n_ways in (1, 2, 3, 6):
        X = np.tensordot(rng.normal(size=(36, n_ways)), rng.normal(size=(n_ways, 19, 20)), axes=1)
        assert not look_alikes(replace(DEMO, X=X))


def test_the_verdict_says_whether_they_were_kept_together():
    def cautions(cohort, fold):
        dataset, cohort, _ = make_dataset(cohort, Settings(target="score"))
        return " ".join(study_cautions(dataset, cohort, fold[None]))

    rows = np.arange(36)
    cohort = recordings_of(rows // 2)
    assert "different folds: sim-001 and sim-002" in cautions(cohort, rows % 3)
    found = with_person_ids(cohort)
    assert found.person_ids == [cohort.subjects[row - row % 2] for row in rows]
    assert "Those were kept in one fold" in cautions(found, rows // 2 % 3)


@pytest.mark.parametrize(
    ("keys", "n_people"),
    [
        (np.arange(36) // 2, 18),
        ([0, 0, *range(2, 36)], 35),
        (np.zeros(36), 36),  # a stand-in
        (np.arange(36) % 2, 36),  # the group
    ],
)
def test_headers_that_name_the_same_patient(keys, n_people):
    recordings = pd.DataFrame({"patient_key": list(map(str, keys))}, DEMO.subjects)
    found = with_person_ids(replace(recordings_of(np.arange(36)), recordings=recordings))
    assert len(set(found.person_ids or found.subjects)) == n_people


def test_nobody_in_the_uci_study_is_taken_for_another(real_data):
    assert read_cohort(real_data / "uci").person_ids is None
