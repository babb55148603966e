"""Tables in other formats, with rows for sessions, and with cells as people type them."""

import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from locagg_core import InputError, Settings, fit_model, read_cohort
from locagg_core.analysis.columns import is_site
from locagg_core.study.tables.labels import chosen_labels, unit_key
from locagg_core.study.tables.participants import read_table
from locagg_core.study.tables.values import typed
from tests.study import writers as w

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
ROWS = [["id", "group", "score"], ["s1", "contrôle", 1.234], ["s2", "patient", 7], ["s3", "", -2.5]]


@pytest.fixture
def study(tmp_path):
    return w.array_study(tmp_path, np.random.default_rng(0).normal(0, 5, (3, 19, 8)))


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text.replace(" ", "\n").replace(",", "\t") + "\n", encoding="utf-8")


def column(name, cells):
    frame, notes = typed(pd.DataFrame({"id": map(str, range(len(cells))), name: cells}))
    return frame[name].tolist(), [note.code for note in notes]


def xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("People")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(path)


def ods(path, rows):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content{spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="People">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def sav(path, rows):
    pyreadstat.write_sav(pd.DataFrame(rows[1:], columns=rows[0]), path)


def dta(path, rows):
    pd.DataFrame(rows[1:], columns=rows[0]).to_stata(path, write_index=False, version=118)


@pytest.mark.parametrize("writer", [xls, ods, sav, dta])
def test_other_formats_are_found_and_read_or_refused_by_name(study, writer):
    path = study / f"clinic.{writer.__name__}"
    writer(path, ROWS)
    assert read_cohort(study).participants.fillna("").to_numpy().tolist() == ROWS[1:]
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(InputError, match=f"{path.name} cannot be opened"):
        read_cohort(study)


@settings(quick, max_examples=15)
@given(st.lists(st.floats(-1e9, 1e9).map(lambda x: round(x, 3)), min_size=1, max_size=5))
@pytest.mark.parametrize("writer", [xls, ods, sav])
def test_any_number_survives_any_format(tmp_path_factory, writer, values):
    path = tmp_path_factory.getbasetemp() / f"numbers.{writer.__name__}"
    ids = [f"s{i}" for i in range(len(values))]
    writer(path, [["id", "x"], *zip(ids, values, strict=True)])
    assert read_table(path).rows_of("id", ids)[0].x.tolist() == values


def test_spss_labels_name_groups_and_its_missing_codes_are_missing(study):
    frame = pd.DataFrame({"id": [1, 2, 3], "dx": [1, 2, 1], "pain": [0, 4, 999]})
    labels = {"dx": {1: "control", 2: "patient"}, "pain": {0: "no pain", 10: "worst"}}
    pyreadstat.write_sav(
        frame, study / "a.sav", variable_value_labels=labels, missing_ranges={"pain": [999]}
    )
    table = read_cohort(study).participants
    assert table.dx.tolist() == ["control", "patient", "control"]
    np.testing.assert_array_equal(table.pain, [0, 4, np.nan])


@pytest.mark.parametrize(
    ("name", "cells", "values", "codes"),
    [
        ("age", "70 89+ 89+", [70, 89, 89], ["numbers_respelt"]),
        ("Age (years)", "70 >89", [70, 89], ["numbers_respelt"]),
        ("children", "0 1 2 3+", [0, 1, 2, 3], ["numbers_respelt"]),
        ("change", "(1.5) 2.25 0.75-", [-1.5, 2.25, -0.75], ["numbers_respelt"]),
        ("reflex", "0 1+ 2+", None, []),
        ("age", "18-64 65+", None, []),
        ("arm", "(1) (2)", None, []),
        ("dose", "1 2 3 4 5 <1 <1 ?1", None, ["words_among_numbers"]),
        ("Sex", "M male M f Female f", ["M", "M", "M", "f", "f", "f"], ["spellings_merged"] * 2),
        ("handedness", "R right R", ["R"] * 3, ["spellings_merged"]),
        ("size", "M male", None, []),
    ],
)
def test_cells_are_read_as_people_mean_them(name, cells, values, codes):
    assert column(name, cells.split()) == (values or cells.split(), codes)


@quick
@given(st.lists(st.integers(-9999, 9999), max_size=6), st.sampled_from(["({})", "{}-", "−{}"]))
def test_any_negative_number_reads_back(cents, form):
    values = [1.5, *(n / 100 for n in cents)]
    assert column("x", [form.format(-v) if v < 0 else str(v) for v in values])[0] == values


@pytest.mark.parametrize("units", [",years,", "unit,y,-", "(text),[years],[m/f]"])
def test_a_row_of_units_is_skipped_with_a_note(study, units):
    write(study / "participants.tsv", f"id,age,sex {units} s1,20,F s2,30,M s3,40,F")
    cohort = read_cohort(study)
    assert cohort.participants.age.tolist() == [20, 30, 40]
    assert (w.said(cohort, "taken for units").level, w.warnings_of(cohort)) == ("info", [])


@pytest.mark.parametrize("heading", ["id", "eeg"])
def test_a_first_row_with_empty_cells_is_still_someones(study, heading):
    write(study / "participants.tsv", f"note,{heading},age ,s1,n/a x,s2,30 ,s3,40")
    assert read_cohort(study).subjects == ["s1", "s2", "s3"]


def test_in_bids_a_group_may_be_called_na(study):
    write(study / "participants.tsv", "participant_id,from,iq s1,NA,NA s2,EU,90 s3,n/a,n/a")
    assert read_cohort(study).participants["from"].isna().tolist() == [True, False, True]
    (study / "dataset_description.json").write_text("{}")
    table = read_cohort(study).participants
    assert table["from"].fillna("").tolist() == ["NA", "EU", ""]
    np.testing.assert_array_equal(table.iq, [np.nan, 90, np.nan])


@pytest.fixture
def visits(tmp_path):
    for seed, name in enumerate(["1_ses-pre", "1_ses-post", "2_ses-pre", "2_ses-post"]):
        w.fif_average(tmp_path / f"sub-{name[0]}" / f"sub-{name}", w.erp(seed))
    return tmp_path


def test_phenotype_and_sessions_tables_add_their_columns(visits):
    write(visits / "participants.tsv", "participant_id,age sub-1,20 sub-2,30")
    write(visits / "phenotype/bdi.tsv", "participant_id,total,age sub-2,14,30 sub-1,3,20")
    rows = "sub-1,ses-pre,1 sub-1,ses-post,2 sub-2,ses-post,4"
    write(visits / "phenotype/stai.tsv", f"participant_id,session_id,total {rows}")
    write(visits / "phenotype/broken.tsv", "participant_id,x sub-1,1 sub-1,2")
    write(visits / "sub-1/sub-1_sessions.tsv", "session_id,sleep ses-pre,5 ses-post,6")
    write(visits / "sub-2/sub-2_sessions.tsv", "session_id,sleep ses-post,8 ses-pre,7")
    cohort = read_cohort(visits, session="post")
    found = cohort.participants[["age", "total", "stai.total", "sleep"]]
    assert found.to_numpy().tolist() == [[20, 3, 2, 6], [30, 14, 4, 8]]
    assert w.said(cohort, "Not read").fields == {"file": "broken.tsv"}
    assert w.said(read_cohort(visits), "sessions.tsv has several rows").level == "info"
    (visits / "participants.tsv").unlink()
    cohort = read_cohort(visits, session="pre")
    np.testing.assert_array_equal(cohort.participants["stai.total"], [1, np.nan])
    assert w.said(cohort, "has no row for").subjects == ("sub-2",)


@pytest.mark.parametrize("heading", ["session", "Visit_ID", "when"])
def test_the_chosen_sessions_row_gives_the_scores(visits, heading):
    rows = "sub-1,Pre,F,21 sub-1,Post,,12 sub-2,Post,,n/a sub-2,Pre,M,22"
    write(visits / "participants.tsv", f"id,{heading},sex,bdi {rows}")
    assert read_cohort(visits, session="pre").participants.bdi.tolist() == [21, 22]
    table = read_cohort(visits, session="post").participants
    np.testing.assert_array_equal(table.bdi, [12, np.nan])
    assert table.sex.tolist() == ["F", "M"]
    for path in visits.rglob("*post*"):
        path.unlink()
    assert read_cohort(visits).participants.bdi.tolist() == [21, 22]


@pytest.mark.parametrize(
    ("wanted", "labels", "expected"),
    [
        ("off+hc", "off on hc", "off hc"),
        ("a+b", "a b a+b", "a+b"),
        ("1+ses-3", "01 02 03 10", "01 03"),
        ("1", "visit_1 visit_11", "visit_1"),
        ("ning", "running", ""),
    ],
)
def test_which_labels_are_meant(wanted, labels, expected):
    assert chosen_labels(wanted, labels.split()) == set(expected.split())


def test_units_are_one_in_any_spelling_and_no_others(tmp_path):
    same = ["uV^2/Hz", "µV²/Hz", "μV**2 / Hz", "microvolts squared per Hz"]
    assert len(set(map(unit_key, same))) == 1
    assert len(set(map(unit_key, ["uV^2/Hz", "uV^2", "mV^2/Hz", "V^2/Hz", "uV/Hz", "dB"]))) == 6
    for i, unit in enumerate(same[:2]):
        X = np.random.default_rng(i).uniform(1, 9, (19, 8))
        np.savez(tmp_path / f"p{i}.npz", X=X, ch_names=w.CAP, freqs=np.arange(1, 9), unit=unit)
    assert read_cohort(tmp_path).subjects == ["p0", "p1"]


def test_groups_in_a_long_table_are_matched_loosely(tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        f"{who},{group},{channel},{t / 100},{rng.normal(0, 5)}"
        for who, group in [("a", "patient"), ("b", "control"), ("c", "patient")]
        for channel in ("Fz", "Cz", "Pz")
        for t in range(4)
    ]
    rows[1] = rows[1].replace("patient", "Patient ")
    rows[-1] = rows[-1].replace("patient", "control")
    (tmp_path / "eeg.csv").write_text("\n".join(["subject,group,channel,time,value", *rows, ""]))
    cohort = read_cohort(tmp_path)
    assert cohort.participants.group.fillna("").tolist() == ["patient", "control", ""]
    assert w.said(cohort, "vary within a person").subjects == ("c",)


def test_what_names_a_site():
    sites = ["site", "siteId", "enrolment_site", "Lab", "EEG lab", "study_centre", "batch_no"]
    others = ["lab_glucose", "hospital_days", "center_frequency", "label", "days_in_hospital"]
    assert [name for name in sites + others if is_site(name)] == sites


def test_without_a_table_no_column_is_blamed(study):
    with pytest.raises(InputError, match='There is no participants table to take "group" from'):
        fit_model(read_cohort(study), Settings(target="group"))
