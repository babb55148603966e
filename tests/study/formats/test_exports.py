"""Tables and arrays as R, pandas, MATLAB and EEGLAB write them."""

import csv
import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.study.electrodes.standard import standard_positions
from locagg_core.study.tables.text import split_cells
from tests.study import writers as w

PERSON = w.erp(0)
MS = np.round(1000 * PERSON.times).astype(int)
X = np.array([w.erp(i).data for i in range(3)])
IDS = ["s1", "s2", "s3"]
R_STYLES = [(" ", False), ("\t", False), (",", False), (",", "")]


def write_as_r(frame, path, style):
    """Write as write.table does, whose header is a cell short, or as write.csv."""
    frame = frame.rename(index=str, columns=str)
    frame.to_csv(path, sep=style[0], index_label=style[1], quoting=csv.QUOTE_NONNUMERIC)
    return path


def wide():
    return pd.DataFrame(PERSON.data.T, columns=w.CAP).assign(time=PERSON.times)


def cells(names):
    return np.array(names, dtype=object)


def assert_reads(path, expected=PERSON.data[None]):
    cohort = read_cohort(path)
    assert list(cohort.ch_names) == w.CAP
    assert_allclose(cohort.times, PERSON.times, atol=1e-9)
    assert_allclose(cohort.X, expected, atol=1e-4)
    return cohort


@pytest.mark.parametrize(("ending", "separator"), [("csv.gz", ","), ("tsv.gz", "\t")])
@pytest.mark.parametrize("kept", [40, -40])
def test_gzipped_tables_whole_and_cut_off(tmp_path, ending, separator, kept):
    path = tmp_path / f"s1.{ending}"
    wide().to_csv(path, sep=separator, index=False)
    (tmp_path / "s1_physio.tsv.gz").write_bytes(path.read_bytes()[:40])
    assert list(assert_reads(tmp_path).subjects) == ["s1"]
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"s1\..sv\.gz is cut off"):
        read_cohort(tmp_path)


@pytest.mark.parametrize("style", R_STYLES)
def test_eeg_with_row_names_from_r(tmp_path, style):
    assert_reads(write_as_r(wide(), tmp_path / "s1.txt", style))
    channels = pd.DataFrame(PERSON.data, w.CAP, [f"X{t}".replace("-", ".") for t in MS])
    assert_reads(write_as_r(channels, tmp_path / "s2.txt", style))
    headings = [f"{name}_{t}".replace("-", ".") for name in w.CAP for t in MS]
    people = pd.DataFrame(X.reshape(3, -1), IDS, headings)
    assert list(assert_reads(write_as_r(people, tmp_path / "all.txt", style), X).subjects) == IDS


def test_row_numbers_are_not_the_people_of_a_table_of_eeg(tmp_path):
    people = pd.DataFrame(X.reshape(3, -1), [1, 2, 3], [f"{c}_{t}" for c in w.CAP for t in MS])
    with pytest.raises(InputError, match="Add a subject"):
        read_cohort(write_as_r(people, tmp_path / "all.csv", R_STYLES[-1]))


@pytest.mark.parametrize("style", R_STYLES)
def test_participants_and_electrodes_with_row_names_from_r(tmp_path, style):
    w.array_study(tmp_path, X)
    places = pd.DataFrame(standard_positions(w.CAP), w.CAP, list("xyz"))
    write_as_r(places, tmp_path / "electrodes.txt", style)
    write_as_r(pd.DataFrame({"age": [30, 10, 20]}, ["s3", "s1", "s2"]), tmp_path / "who.csv", style)
    cohort = read_cohort(tmp_path)
    assert cohort.participants.age.tolist() == [10, 20, 30]
    w.said(cohort, "come from electrodes.txt.")
    assert not w.warnings_of(cohort)


@pytest.mark.parametrize("rows", [[2, 3, 1], [1, 2, 5], [2, 0, 1]])
def test_sorted_or_thinned_row_numbers_are_no_ids(tmp_path, rows):
    w.array_study(tmp_path, X)
    frame = pd.DataFrame({"Nummer": [3, 1, 2], "age": [30, 10, 20]}, rows)
    frame.to_csv(tmp_path / "participants.csv")
    table = read_cohort(tmp_path).participants
    assert table.to_dict("list") == {"Nummer": ["1", "2", "3"], "age": [10, 20, 30]}


@pytest.mark.parametrize(
    ("text", "has_names"),
    [
        ("id group\n1 s1 a\n4 s2 b\n", True),
        ("0\t4\nFz\t1.5\t2\nCz\tNA\t-3\n", True),
        ("code,score\n1,3,5\n2,4,5\n", False),
        ("id\tage\ns1\t20\t5\ns2\t30\t6\n", False),
        ("code\tgroup\ns1\ta\tlate\ns2\tb\ttired\n", False),
        ('"id";"group"\n"1";"a";\n"2";"b";\n', False),
    ],
)
def test_a_short_header_alone_does_not_show_row_names(text, has_names):
    assert (split_cells(text, "table").rows[0][0] == "") == has_names


def test_eeglabs_text_export_has_the_axis_above_the_channels(tmp_path):
    pd.DataFrame(PERSON.data, w.CAP, MS).to_csv(tmp_path / "s1.txt", sep="\t", index_label="Time")
    assert_reads(tmp_path / "s1.txt")
    pd.DataFrame(PERSON.data, w.CAP, range(1, 31)).to_csv(tmp_path / "s2.csv", index_label="freq")
    cohort = read_cohort(tmp_path / "s2.csv")
    assert cohort.axis == "frequency"
    assert_allclose(cohort.times, range(1, 31))


@pytest.mark.parametrize(
    ("unit", "size", "last"),
    [(" (uV)", 1, "ECG (mV)"), ("", 1, "ECG (mV)"), (" [mV]", 1e3, "Marker")],
)
def test_each_column_has_its_own_unit(tmp_path, unit, size, last):
    frame = pd.DataFrame(PERSON.data.T / size, PERSON.times, [name + unit for name in w.CAP])
    frame.assign(**{last: MS}).to_csv(tmp_path / "s1.csv", index_label="time")
    assert_reads(tmp_path)


def test_a_count_of_time_points_gives_way_to_the_times(tmp_path):
    wide().to_csv(tmp_path / "s1.csv", index_label="timepoint")
    assert_reads(tmp_path)


@pytest.mark.parametrize(
    "variables",
    [
        {"data": X, "labels": cells(w.CAP), "time": MS},
        {"data": X, "label": cells(w.CAP), "time": PERSON.times},
        {"ERPs": X.transpose(1, 2, 0), "chanlocs": w.chanlocs(w.CAP), "times": MS, "srate": 100},
        {"X": X, "data": 2 * X, "chanLabels": w.CAP, "labels": IDS, "fs": 100, "tmin": -0.1},
    ],
)
def test_arrays_under_other_names(tmp_path, variables):
    savemat(tmp_path / "study.mat", {"subjectIDs": cells(IDS), **variables})
    assert list(assert_reads(tmp_path, X).subjects) == IDS


def test_a_long_array_with_only_a_rate_is_continuous(tmp_path):
    savemat(tmp_path / "s1.mat", {"data": w.noise(0).T, "labels": cells(w.CAP), "Fs": 100})
    w.brainvision(tmp_path / "s2", w.noise(0), w.CAP, 100)
    savemat(tmp_path / "responses.mat", {"data": np.ones((9, 2)), "labels": cells(["rt", "key"])})
    cohort = read_cohort(tmp_path)
    assert cohort.axis == "frequency"
    assert_allclose(cohort.X[0], cohort.X[1], atol=1e-4)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"data": X, "erp": X, "channels": w.CAP, "times": MS}, "several arrays"),
        ({"data": X, "labels": ["a", "b", "a"], "times": MS}, "no channel names"),
        ({"data": X, "labels": w.CAP, "sfreq": 100}, "where time zero is"),
        ({"data": X, "labels": w.CAP, "sfreq": 100, "tmin": -100}, "in seconds"),
    ],
)
def test_arrays_that_leave_doubt_are_refused(tmp_path, variables, cause):
    np.savez(tmp_path / "study.npz", subjects=IDS, **variables)
    with pytest.raises(InputError, match=cause):
        read_cohort(tmp_path)


def test_people_within_a_structure_are_not_averaged_into_one(tmp_path):
    fields = {"data": X, "subjects": cells(IDS), "channels": cells(w.CAP), "times": MS}
    savemat(tmp_path / "study.mat", {"study": fields})
    with pytest.raises(InputError, match="3 people inside a structure"):
        read_cohort(tmp_path)


def test_brainvision_cut_off_after_a_whole_sample(tmp_path):
    events = np.column_stack([np.arange(100, 1100, 80), np.ones(13, int)])
    w.brainvision(tmp_path / "s1", w.noise(0), w.CAP, 100, events)
    (tmp_path / "s1_events.tsv").write_text("onset\ttrial_type\n1\ttone\n2000\ttone\n")
    cohort = read_cohort(tmp_path, recipe=Recipe(condition="tone"))
    assert w.said(cohort, "onsets past the end").level == "warning"
    os.truncate(tmp_path / "s1.eeg", 4 * len(w.CAP) * 1000)
    with pytest.raises(InputError, match=r"s1\.eeg is cut off.*1000 samples.*marker at 1061"):
        read_cohort(tmp_path)


def test_brainvision_that_lacks_just_its_last_segment(tmp_path):
    w.brainvision_segments(tmp_path / "s1", w.erp(0, tmin=0))
    os.truncate(tmp_path / "s1.eeg", 4 * PERSON.data.size * 11)
    with pytest.raises(InputError, match="lacks segments"):
        read_cohort(tmp_path)


@pytest.mark.parametrize(
    ("header", "cause"), [("name,x,y\n", "no z"), ("name,theta,phi\n", "degrees"), ("", "degrees")]
)
def test_flat_layouts_and_radians_are_not_taken_for_degrees(tmp_path, header, cause):
    w.array_study(tmp_path, X)
    points = zip(w.CAP, standard_positions(w.CAP), strict=True)
    rows = "".join(f"{name},{x},{y}\n" for name, (x, y, _) in points)
    (tmp_path / "electrodes.csv").write_text(header + rows)
    with pytest.raises(InputError, match=cause):
        read_cohort(tmp_path)
