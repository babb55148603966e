"""Caps whose channels are numbered, and the makers' files of measured positions."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from locagg_core import read_cohort
from locagg_core.study.electrodes.files import read_electrodes
from locagg_core.study.electrodes.sphere import angles
from locagg_core.study.electrodes.standard import standard_positions
from locagg_core.study.errors import NeedsChoice
from locagg_core.study.files.fence import FileAccess
from tests.study import writers as w

INPUTS = [f"{bank}{i}" for bank in "AB" for i in range(1, 33)]


def study(folder, names):
    return w.array_study(folder, np.random.default_rng(0).normal(0, 5, (2, len(names), 9)), names)


@pytest.mark.parametrize(
    ("n", "known"),
    [
        (16, {"A1": "Fp1", "A2": "Fp2", "A8": "Cz", "A16": "O2"}),
        (32, {"A1": "Fp1", "A13": "Pz", "A30": "Fp2", "A32": "Cz"}),
        (64, {"A1": "Fp1", "A27": "O1", "B1": "Fpz", "B16": "Cz", "B32": "O2"}),
    ],
)
def test_biosemis_small_caps_under_the_amplifiers_labels(tmp_path, n, known):
    with pytest.raises(NeedsChoice) as question:
        read_cohort(study(tmp_path, INPUTS[:n]))
    assert question.value.options == (f"biosemi{n}",)
    cohort = read_cohort(tmp_path, electrodes=f"biosemi{n}")
    placed = cohort.positions[[cohort.ch_names.index(name) for name in known]]
    assert angles(placed, standard_positions(list(known.values()))).max() < 20
    assert not w.warnings_of(cohort)


def test_a_cap_that_is_too_large_or_too_small_gives_a_warning(tmp_path):
    study(tmp_path, INPUTS)
    for cap, words in (("biosemi128", "only part of the head"), ("biosemi32", "no position")):
        assert w.said(read_cohort(tmp_path, electrodes=cap), words).level == "warning"


def captrak(points):
    form = "<CapTrakElectrode><Name>{}</Name><X>{}</X><Y>{}</Y><Z>{}</Z></CapTrakElectrode>"
    names = ["Nasion", "LPA", "RPA", *(f"E{i}" for i in range(1, len(points) - 2))]
    rows = "".join(form.format(name, *point) for name, point in zip(names, points, strict=True))
    return f"<File><CapTrakElectrodeList>{rows}</CapTrakElectrodeList></File>"


def egi(points):
    form = "<sensor><name>{}</name><number>{}</number><type>{}</type>"
    form += "<x>{}</x><y>{}</y><z>{}</z></sensor>"
    marks = ["Nasion", "Left periauricular point", "Right periauricular point"]
    rows = [form.format(name, 2000, 2, *point) for name, point in zip(marks, points, strict=False)]
    rows += [form.format("", i, 0, *point) for i, point in enumerate(points[3:], 1)]
    sensors = f"<sensorLayout><sensors>{''.join(rows)}</sensors></sensorLayout>"
    return f'<coordinates xmlns="http://www.egi.com/coordinates_mff">{sensors}</coordinates>'


MAKERS = {
    "cap.bvct": (captrak, mne.channels.read_dig_captrak, 1e3),
    "coordinates.xml": (egi, mne.channels.read_dig_egi, 1),
}


@pytest.mark.parametrize("name", MAKERS)
@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.integers(0, 1000), st.integers(1, 40))
def test_measured_positions_are_those_that_mne_reads(tmp_path_factory, name, seed, n):
    write, read, scale = MAKERS[name]
    path = tmp_path_factory.mktemp("cap") / name
    path.write_text(write(np.random.default_rng(seed).normal(0, 9, (n + 3, 3))))
    theirs = read(path).get_positions()
    expected = [theirs["nasion"], theirs["lpa"], theirs["rpa"], *theirs["ch_pos"].values()]
    points = np.array(list(read_electrodes(path, FileAccess()).points.values()))
    assert_allclose(points / scale, expected, atol=1e-9)


@pytest.mark.parametrize("name", [*MAKERS, "electrodes.csv"])
def test_such_a_file_in_the_study_is_found(tmp_path, name):
    places, names = standard_positions(w.CAP), [f"E{i}" for i in range(1, 20)]
    if name in MAKERS:
        text = MAKERS[name][0](90 * np.array([(0, 1, -0.3), (-1, 0, -0.3), (1, 0, -0.3), *places]))
    else:
        rows = (f"{n},{x},{y},{z}\n" for n, (x, y, z) in zip(names, places, strict=True))
        text = "name,x,y,z\n,mm,mm,mm\n" + "".join(rows)
    (study(tmp_path, names) / name).write_text(text)
    assert_allclose(read_cohort(tmp_path).positions, places, atol=1e-5)
