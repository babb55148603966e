import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locagg_core import InputError, read_cohort
from locagg_core.study.errors import NeedsChoice
from locagg_core.study.tables.ids import match_ids
from locagg_core.study.tables.participants import read_table
from locagg_core.study.tables.values import number, typed
from tests.study import writers as w

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
CLEAN = "id,Größe,group,note\n007,1.5,contrôle,\n008,2.25,patient,a b\n010,,contrôle,None\n"
EXPECTED = {
    "id": ["007", "008", "010"],
    "Größe": [1.5, 2.25, np.nan],
    "group": ["contrôle", "patient", "contrôle"],
    "note": [np.nan, "a b", "None"],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "clean": CLEAN.encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "declared separator": f"sep=;\n{GERMAN}".encode(),
    "title": f"Our study, 2024\n\n{GERMAN}".encode(),
    "padded title": f"Participants,,,\nSubject:,all,,\n,,,\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n").encode(),
    "spaces": CLEAN.replace(",", " ,\u00a0").encode(),
    "n/a": CLEAN.replace(",,", ",n/a,").replace(",\n", ",NaN\n").encode(),
    "footer": f"{CLEAN}Mean,about 2,,\n".encode(),
    "full-width digits": CLEAN.replace("25", "\uff12\uff15").encode(),
    "stray byte": CLEAN.encode() + b"\xff,,,\n",
    "other order": "\n".join(CLEAN.split("\n")[i] for i in (0, 3, 1, 2)).encode(),
}


@pytest.fixture
def study(tmp_path):
    X = np.random.default_rng(0).normal(0, 5, (3, 19, 8))
    return w.array_study(tmp_path, X, subjects=["sub-007", "sub-008", "sub-010"])


@pytest.mark.parametrize("data", VARIANTS.values(), ids=VARIANTS)
def test_every_way_of_saving_gives_the_clean_table(study, data):
    (study / "people.csv").write_bytes(data)
    cohort = read_cohort(study)
    pd.testing.assert_frame_equal(cohort.participants, pd.DataFrame(EXPECTED))
    assert cohort.subjects == EXPECTED["id"]


def test_a_workbook_with_a_cover_sheet_a_title_and_padded_numbers(study):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet("People")
    rows = [[7, 1.5, "contrôle"], [8, 2.25, "patient ", "a b"], [10, None, "contrôle", "None"]]
    for row in (["Our study"], [], list(EXPECTED), *rows):
        sheet.append(row)
    for cell in sheet["A"]:
        cell.number_format = "000"
    book.save(study / "people.xlsx")
    pd.testing.assert_frame_equal(read_cohort(study).participants, pd.DataFrame(EXPECTED))


def test_cyrillic_in_a_windows_code_page(study):
    text = "id;группа\n7;контроль\n8;пациент\n10;контроль\n"
    (study / "participants.csv").write_bytes(text.encode("cp1251"))
    assert read_cohort(study).participants["группа"].tolist() == ["контроль", "пациент", "контроль"]


def test_spellings_of_a_group_are_merged_with_a_remark(study):
    (study / "participants.csv").write_text("id,group\n7,Control\n8,control \n10,Control\n")
    cohort = read_cohort(study)
    assert cohort.participants.group.tolist() == ["Control"] * 3
    w.said(cohort, "count as one group")


def test_the_unmatched_are_listed_on_both_sides(study):
    (study / "participants.csv").write_text("row,age,Subject ID\n7,30,10\n8,40,11\n10,50,7\n")
    cohort = read_cohort(study)
    assert dict(zip(cohort.subjects, cohort.participants.age, strict=True)) == {"7": 50, "10": 30}
    assert w.said(cohort, "no row in").subjects == ("sub-008",)
    assert w.said(cohort, "no recording").subjects == ("11",)
    kept = read_cohort(study, keep_unlisted=True, exclude=["sub-010", "nobody"])
    assert kept.subjects == ["7", "sub-008"]
    assert w.said(kept, "not found").subjects == ("nobody",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,group\na,x\nb,y\nc,x\n", "No id in participants.csv matches"),
        ("id,group\n7,x\n7,y\n8,x\n", 'several rows for 7, which disagree in "group"'),
        ("id,score\n7,1,5\n8,2\n10,3\n", "Row 2 of participants.csv"),
        ('id,group\n7,"x\n8,y\n10,x\n', "quotation mark"),
        (",group\n0,x\n1,y\n" + "".join(f"{i},x\n" for i in range(2, 11)), "No id in"),
        ("7,x\n8,y\n10,x\n", "no column names"),
        ("id,group\n", "no rows below its header"),
        ("", "no rows below its header"),
    ],
)
def test_tables_that_cannot_be_used(study, text, cause):
    (study / "participants.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_cohort(study)


def test_a_row_for_each_session(study):
    rows = "id,session,sex,score\n7,1,F,3\n7,2,F,4\n8,1,M,5\n8,2,,5\n10,1,F,6\n"
    (study / "participants.csv").write_text(rows)
    cohort = read_cohort(study)
    assert cohort.participants.sex.tolist() == ["F", "M", "F"]
    assert cohort.participants.score.isna().tolist() == [True, False, False]
    assert w.said(cohort, "several rows").level == "warning"


def test_several_possible_tables(study):
    for name in ("a.csv", "b.csv"):
        (study / name).write_bytes(CLEAN.encode())
    with pytest.raises(NeedsChoice) as choice:
        read_cohort(study)
    assert read_cohort(study, choice.value.options[1]).subjects == EXPECTED["id"]


@pytest.mark.parametrize(
    ("ours", "theirs", "pairs"),
    [
        ("sub-01 sub-02", "1 2", "sub-01=1 sub-02=2"),
        ("sub-01", "SUB-001", "sub-01=SUB-001"),
        ("Subject07 S08", "7.0 8", "Subject07=7.0 S08=8"),
        ("sub-007 sub-7", "007 7", "sub-007=007 sub-7=7"),
        ("sub-01 sub-001", "1", ""),
        ("1", "sub-01 sub-001", ""),
        ("P01 C01", "1", ""),
        ("P01", "C01", ""),
        ("sub-1 sub-10", "10 100", "sub-10=10"),
        ("1-11", "11-1 111", ""),
    ],
)
def test_ids_match_only_where_that_is_unambiguous(ours, theirs, pairs):
    expected = dict(pair.split("=") for pair in pairs.split())
    assert match_ids(ours.split(), theirs.split()) == expected


@quick
@given(*[st.sets(st.from_regex(r"(sub-|S|c)?0{0,2}[1-4]", fullmatch=True), max_size=6)] * 2)
def test_matching_is_one_to_one_symmetric_and_keeps_the_number(ours, theirs):
    pairs = match_ids(ours, theirs)
    assert {b: a for a, b in pairs.items()} == match_ids(theirs, ours)
    assert all(a[-1] == b[-1] for a, b in pairs.items())


@pytest.mark.parametrize(
    ("cells", "delimiter", "values", "doubt"),
    [
        ("1,234|2,5", ";", [1.234, 2.5], False),
        ("1.234|2.5", ",", [1.234, 2.5], False),
        ("1.234|2,5", ";", [1234, 2.5], False),
        ("1,234.5|1 000|−3", ",", [1234.5, 1000, -3], False),
        ("1,234|7", ";", [1.234, 7], True),
        ("1,234|7", ",", [1234, 7], True),
        ("3|-|?", ",", [3, np.nan, np.nan], False),
    ],
)
def test_numbers_and_doubts_about_them(cells, delimiter, values, doubt):
    cells = cells.split("|")
    frame, notes = typed(pd.DataFrame({"id": list("abc")[: len(cells)], "x": cells}), delimiter)
    np.testing.assert_array_equal(frame.x, values)
    assert bool(notes) == doubt


def test_a_stray_word_among_numbers_is_named():
    _, notes = typed(pd.DataFrame({"id": list("abcdef"), "age": ["1", "2", "3", "4", "5", "3O"]}))
    assert notes[0].subjects == ("f",)


@quick
@given(st.floats(-1e30, 1e30).filter(lambda x: x == 0 or abs(x) > 1e-30), st.sampled_from(".,"))
def test_any_number_reads_back(value, mark):
    assert number(repr(value).replace(".", mark)) == value


@quick
@given(
    st.lists(
        st.text('xyé ;,"|', max_size=8).map(lambda s: f"k{' '.join(s.split())}k"),
        min_size=2,
        max_size=6,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_text_survives_any_dialect(tmp_path_factory, cells, delimiter, encoding, end):
    rows = [[f"{i:03d}", cell] for i, cell in enumerate(cells)]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows([["id", "note"], *rows])
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    assert read_table(path).cells.to_numpy().tolist() == rows


@quick
@given(st.binary(max_size=60) | st.text('id,;\t\n" 1#', max_size=40).map(str.encode))
def test_any_bytes_are_read_or_refused_by_name(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "anything.csv"
    path.write_bytes(data)
    try:
        table = read_table(path)
        column, _ = table.look_up(["1"])
        fine = len(table.rows_of(column, ["1"])[0]) == 1
    except InputError as error:
        fine = path.name in str(error)
    assert fine
