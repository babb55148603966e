"""One id for several people, and several ids for one person."""

from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from locagg_core import Cohort, read_cohort
from locagg_core.data.source import Source
from locagg_core.study.assembly.identity import with_person_ids
from locagg_core.study.errors import NeedsChoice
from locagg_core.study.files.naming import parse
from locagg_core.study.files.variants import names_rest
from locagg_core.study.survey import survey
from tests.study import writers as w

quick = settings(derandomize=True, deadline=None, max_examples=100, database=None)
NAMES = ["anna", "bert", "carl", "dora", "emil", "finn"]


def study(folder, names, table=None):
    for seed, name in enumerate(names.split()):
        path = folder / f"{name}.npz"
        path.parent.mkdir(parents=True, exist_ok=True)
        w.single_npz(path, w.erp(seed))
    if table:
        (folder / "participants.csv").write_text(table.replace(" ", "\n"))
    return folder


def data(*seeds):
    return [w.erp(seed).data for seed in seeds]


@pytest.mark.parametrize("pattern", ["{}/s0{}", "{}/s0{}/eeg", "eeg_data/{}/s0{}_erp"])
def test_groups_may_number_their_people_anew(tmp_path, pattern):
    names = [pattern.format(group, i) for group in ("healthy", "tinnitus") for i in (1, 2, 3)]
    cohort = read_cohort(study(tmp_path, " ".join(names)))
    assert cohort.subjects[::3] == ["healthy_s01", "tinnitus_s01"]
    assert [folder[-7:] for folder in cohort.participants.folder[::3]] == ["healthy", "innitus"]
    assert_allclose(cohort.X, data(*range(6)))
    assert cohort.person_ids is None


def test_a_table_that_numbers_each_group_anew(tmp_path):
    table = "id,group,age s1,Patient,1 s2,Patient,2 s1,Control,3 s2,Control,4"
    cohort = read_cohort(study(tmp_path, "controls/s1 controls/s2 patients/s1 patients/s2", table))
    assert cohort.participants.age.tolist() == [3, 4, 1, 2]
    assert_allclose(cohort.X, data(0, 1, 2, 3))


def test_folders_that_may_be_conditions_are_asked_about_and_the_advice_works(tmp_path):
    with pytest.raises(NeedsChoice, match="such as blue_s1"):
        read_cohort(study(tmp_path / "a", "blue/s1 blue/s2 red/s1 red/s2"))
    study(tmp_path / "a", "", "id blue_s1 blue_s2 red_s1 red_s2")
    assert_allclose(read_cohort(tmp_path / "a").X, data(0, 1, 2, 3))
    study(tmp_path / "b", "control/s1 control/s2 stress/s1 stress/s2")
    assert w.said(read_cohort(tmp_path / "b"), "taken for groups").level == "warning"
    assert read_cohort(tmp_path / "b", task="stress").subjects == ["s1", "s2"]
    with pytest.raises(NeedsChoice, match="several tasks"):
        read_cohort(study(tmp_path / "b", "", "id s1 s2"))


def test_participant_id_wins_over_a_person_column_which_keeps_rows_together(tmp_path):
    table = "participant_id,person p1_easy,p1 p1_hard,p1 p2_easy,p2 p2_hard,p2"
    cohort = read_cohort(study(tmp_path, "p1_easy p1_hard p2_easy p2_hard", table))
    assert_allclose(cohort.X, data(0, 1, 2, 3))
    assert cohort.person_ids == ["p1_easy", "p1_easy", "p2_easy", "p2_easy"]
    assert w.said(cohort, "kept in one fold").fields == {"sign": 'the column "person"'}


TUH = "aaaaaaav_s001_t000 aaaaaaav_s004_t000 aaaaaabc_s001_t000"


@pytest.mark.parametrize("table", [None, "id aaaaaaav aaaaaabc"])
def test_tuh_sessions_are_one_persons(tmp_path, table):
    cohort = read_cohort(study(tmp_path, TUH, table))
    assert cohort.subjects == ["aaaaaaav", "aaaaaabc"]
    assert_allclose(cohort.X[0], np.mean(data(0, 1), axis=0))
    assert_allclose(read_cohort(tmp_path, session="4").X, data(1))


@pytest.mark.parametrize(
    ("names", "table"),
    [
        (TUH, f"file {TUH}"),
        (TUH, "id " + TUH.replace("_t000", "")),
        ("normal/{} abnormal/{} normal/{}".format(*TUH.split()), None),
    ],
)
def test_tuh_sessions_with_their_own_labels_stay_in_one_fold(tmp_path, names, table):
    cohort = read_cohort(study(tmp_path, names, table))
    assert_allclose(cohort.X, data(0, 1, 2))
    assert pd.factorize(np.array(cohort.person_ids))[0].tolist() == [0, 0, 1]


def test_sessions_of_different_names_are_chosen_together(tmp_path):
    study(tmp_path, "sub-1_ses-off sub-1_ses-on sub-2_ses-hc")
    assert_allclose(read_cohort(tmp_path, session="off+hc").X, data(0, 2))
    assert survey(Source(study=str(tmp_path))).sessions == ("hc", "off", "on", "hc+off", "hc+on")
    with pytest.raises(NeedsChoice, match='no session "ch"'):
        read_cohort(tmp_path, session="off+ch")


def people_among(ids, **columns):
    cohort = Cohort(
        X=np.zeros((len(ids), 1, 1)),
        subjects=ids,
        ch_names=["Cz"],
        times=np.zeros(1),
        positions=np.zeros((1, 3)),
        participants=pd.DataFrame({"participant_id": ids, **columns}),
    )
    found = with_person_ids(cohort)
    assert bool(found.notes) == (found.person_ids is not None)
    return found.person_ids and pd.factorize(np.array(found.person_ids))[0].tolist()


def pairs(first, second):
    return [form.format(i, NAMES[i]) for i in range(6) for form in (first, second)]


@pytest.mark.parametrize(
    "forms",
    [
        *("p0{}_pre p0{}_post", "pre-P{} post-P{}", "{1}_night1 {1}_night2", "s{}n1 s{}n2"),
        *("SC40{}1E0-PSG SC40{}2E0-PSG", "sub-0{}_ses-a sub-0{}_ses-b", "p{} p{}_retest"),
        *("{1}_s1 {1}_s2", "p0{}a p0{}b", "AD_{}_T0 AD_{}_T1", "10{}_easy 10{}_hard", "p{} p{}_2"),
    ],
)
def test_one_person_under_several_ids(forms):
    assert people_among(pairs(*forms.split())) == np.repeat(range(6), 2).tolist()


@pytest.mark.parametrize(
    "forms",
    [
        *("AD_0{} HC_0{}", "0{}_AD 0{}_HC", "P0{}F P0{}M", "site{}_1 site{}_2", "T{} V{}"),
        *("fam{}_1 fam{}_2", "2024010{}_1 2024010{}_2", "AD_T{} HC_T{}", "p{}_rest c{}_rest"),
        *("sub-0{} sub-1{}", "co2a000036{} co2c000036{}", "A{}_pre B{}_pre", "S_{}1 S_{}2"),
    ],
)
def test_sound_ids_raise_no_alarm(forms):
    assert people_among(pairs(*forms.split())) is None


@quick
@given(
    st.sets(st.integers(0, 999), min_size=2, max_size=60),
    st.sampled_from(["sub-{:03}", "S{}", "{}", "EEG_{}_rest", "t{}", "day{}", "x-{}-v1"]),
    st.sampled_from([[""], ["AD_", "HC_"], ["site1_", "site2_", "site3_"], ["A", "B"]]),
)
def test_people_who_are_merely_numbered_raise_no_alarm(numbers, form, groups):
    if len(groups) > 1 and form in ("t{}", "day{}") and groups[0] in ("A", "B"):
        return  # A_day1 may well be a day of A
    assert people_among([g + form.format(n) for g in groups for n in sorted(numbers)]) is None


def test_the_table_confirms_or_overrules():
    ids, twice = [f"r{i}" for i in range(12)], np.repeat(range(6), 2).tolist()
    assert people_among(ids, patient_id=twice) == twice
    assert people_among(ids, person=[1, 1, 2, *[None] * 9]) == [0, *range(11)]
    assert people_among(ids, patient=[0, 1, 2] * 4) is None
    assert people_among(ids, subject_no=twice, group=["a", "b"] * 6) is None
    assert people_among(pairs("p{}a", "p{}b"), sex=["F", "M"] * 6) is None
    assert people_among(pairs("p{}_pre", "p{}_post"), person=range(12)) is None


labels = st.sampled_from(["run1", "erp", "eeg", "visit2", "block3"]) | st.from_regex(
    r"[0-9a-zA-Z+]{1,5}", fullmatch=True
)


@quick
@given(labels, labels, labels, st.integers(0, 20))
def test_any_bids_label_is_taken_as_it_stands(subject, session, task, run):
    file = f"sub-{subject}_ses-{session}_task-{task}_run-{run}_eeg.edf"
    name = parse(PurePosixPath(f"sub-{subject}/ses-{session}/eeg/{file}"))
    assert (name.subject, name.session, name.task) == (f"sub-{subject}", session, task)
    assert name.run == str(run)


def test_what_names_rest():
    rest = ["p1_rest.edf", "RestingState/p1.edf", "sub-1_task-restEC_eeg.edf", "eyes_closed/p1.set"]
    others = ["restless_legs/p1.edf", "forest/p1.edf", "RESTORE/p.edf", "rest/s_task-go_eeg.edf"]
    assert [path for path in rest + others if names_rest(path)] == rest


@pytest.mark.parametrize(("given", "ids"), [("sim-012", ("sim-012",)), (7, ("7",)), ([7], ("7",))])
def test_one_id_to_exclude_is_not_its_letters(given, ids):
    assert Source(study="x", exclude=given).exclude == ids
