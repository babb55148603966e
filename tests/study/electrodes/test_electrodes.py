import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from locagg_core import InputError, kernel_laplacian, read_cohort
from locagg_core.study.electrodes.files import SUFFIXES, read_electrodes
from locagg_core.study.electrodes.names import is_auxiliary, key, standard_among, tidy_names
from locagg_core.study.electrodes.orientation import upright
from locagg_core.study.electrodes.sphere import angles
from locagg_core.study.electrodes.standard import STANDARD, cap, cap_names, standard_positions
from locagg_core.study.errors import NeedsChoice
from locagg_core.study.files.fence import FileAccess
from tests.study import writers as w

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
HEAD = standard_positions(w.CAP)
X = np.random.default_rng(0).normal(0, 5, (3, 19, 8))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("EEG Fp1-REF|EEG Fp2-M1Ref|FPZ|Fc5.|Cz..|EEG C3-LE|EEG-O1", "Fp1|Fp2|Fpz|FC5|Cz|C3|O1"),
        ("T3|t4|EEG T5-Ref|T6", "T7|T8|P7|P8"),
        ("F3-A2|C4-M1|O1:A1|Fz-A1A2|Pz_avg|EEG A2-A1", "F3|C4|O1|Fz|Pz|A2-A1"),
        ("Fp1-F7|F7-T7|EEG Fpz-Cz|EEG Pz-Oz|Fz-Cz", "Fp1-F7|F7-T7|Fpz-Cz|Pz-Oz|Fz-Cz"),
        ("Fp1-Cz|Fp2-Cz|O1-Cz", "Fp1|Fp2|O1"),
        ("E12|EEG 001|nd", "E12|EEG 001|nd"),
    ],
)
def test_names(labels, expected):
    assert tidy_names(labels.split("|")) == expected.split("|")


def test_no_electrode_of_any_cap_is_taken_for_an_auxiliary_channel():
    assert not [name for each in cap_names() for name in cap(each) if is_auxiliary(name)]
    others = "ECG ECG|EKG1|biVEOG|HEO|EOG-L|Status|STI 014|COUNTER|EXG3|Resp|ACC_X|DIG DTRIG|EMG"
    assert all(map(is_auxiliary, others.split("|")))


def test_numbered_caps_are_not_taken_for_standard_names():
    for name in ("biosemi128", "biosemi256", "GSN-HydroCel-129"):
        assert standard_among(tidy_names(list(cap(name)))) == []


@quick
@given(
    st.sampled_from(sorted(set(cap(STANDARD)) - {"T3", "T4", "T5", "T6", "A1", "A2", "M1", "M2"})),
    st.sampled_from(["", "EEG ", "eeg_", " "]),
    st.sampled_from(["", "-REF", "-Ref", "-LE", "-A1", "-M1Ref", ".", "..", " - avg"]),
    st.sampled_from([str, str.upper, str.lower]),
)
def test_any_spelling_of_a_standard_name(name, prefix, suffix, case):
    assert tidy_names([prefix + case(name) + suffix]) == [name]


@quick
@given(st.integers(0, 10**6), st.sampled_from([0.001, 0.095, 9.5, 85.0]), st.booleans())
def test_any_frame_gives_the_same_graph_and_an_upright_head(seed, radius, mirrored):
    rng = np.random.default_rng(seed)
    turned = Rotation.random(rng=rng).apply(HEAD) * [1, -1 if mirrored else 1, 1]
    head = upright(dict(zip(w.CAP, radius * (turned + rng.normal(0, 1, 3)), strict=True)))
    positions = np.array([head.places[key(name)] for name in w.CAP])
    assert_allclose(kernel_laplacian(positions), kernel_laplacian(HEAD), atol=1e-6)
    assert angles(positions, HEAD).max() < 26
    assert angles(positions[[7, 11]], HEAD[[7, 11]]).max() < 12


def electrode_files():
    polar = np.degrees(np.arccos(HEAD[:, 2]))
    azimuth = np.degrees(np.arctan2(HEAD[:, 1], HEAD[:, 0]))
    rows = [
        {"i": i + 1, "n": n, "p": p, "a": a, "t": 90 - a, "r": p / 180}
        | dict(zip("xyz", point, strict=True))
        | dict(zip("XYZ", 85 * point[[1, 0, 2]] * [1, -1, 1] + [3, -7, 40], strict=True))
        for i, (n, p, a, point) in enumerate(zip(w.CAP, polar, azimuth, HEAD, strict=True))
    ]

    def each(line):
        return "".join(line.format(**row) + "\n" for row in rows)

    node = (
        "<Electrode><Name>{n}</Name><Theta>{p}</Theta><Phi>{a}</Phi><Radius>1</Radius></Electrode>"
    )
    return {
        "a.locs": each("{i}\t {t}\t {r}\t {n}.."),
        "a.ced": "Number\tlabels\ttheta\tradius\tX\tY\tZ\t\n20\tEOG\t\t\t\t\t\t\n"
        + each("{i}\t{n}\t{t}\t{r}\t{X}\t{Y}\t{Z}\t"),
        "a.elc": "UnitPosition m\nPositions\n"
        + each("{X} {Y} {Z}")
        + "Labels\n"
        + "\t".join(w.CAP),
        "b.elc": "NumberPositions= 19\nPositions\n" + each("{n} :\t{X}\t{Y}\t{Z}"),
        "a.sfp": "FidNz 99 0 0\nFidT9\t0 80 0\nFidT10 0 -80 0\n" + each("{n}  {X} {Y}\t{Z}"),
        "a.bvef": "<Electrodes>" + each(node) + "</Electrodes>",
        "a.elp": "19\n" + each("  EEG\t {n}\t {p}\t {a}\t 85"),
        "b.elp": each("{n} {p} {a}"),
        "c.elp": "3 2\n" + each("//Sensor\n%S\t400\n//Sensor name\n%N\t{n}\n{X}\t{Y}\t{Z}"),
        "a.xyz": each("{i}\t{x}\t{y}\t{z}\t  {n}"),
        "a.csd": "// Label Theta Phi Radius X Y Z\n" + each("{n} {a} 0 1 {x} {y} {z} 0"),
        "a.txt": "Site\t Theta\tPhi\n" + each("{n}\t{p}\t{a}"),
        "b.txt": each("{n} {X} {Y} {Z}"),
        "a.tsv": "name\tx\ty\tz\tkOhm\nECG\tn/a\tn/a\tn/a\t5\n" + each("{n}\t{X}\t{Y}\t{Z}\tn/a"),
        "a.csv": "Our cap\n\nx (mm);y (mm);z (mm);Label\n"
        + each("{X};{Y};{Z};{n}").replace(".", ","),
        "b.csv": each("{n},{x},{y},{z}"),
    }


@pytest.mark.parametrize(("name", "text"), electrode_files().items(), ids=electrode_files())
def test_every_electrode_format_gives_the_same_positions(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    cohort = read_cohort(w.array_study(tmp_path, X) / "cohort.npz", electrodes=tmp_path / name)
    assert_allclose(cohort.positions, HEAD, atol=1e-6)
    w.said(cohort, f"come from {name}.")
    assert w.warnings_of(cohort) == []


@quick
@given(st.sampled_from(list(electrode_files().items())), st.data())
def test_a_mangled_electrode_file_is_read_or_refused_by_name(tmp_path_factory, file, data):
    name, text = file
    start = data.draw(st.integers(0, len(text)))
    text = (
        text[:start]
        + data.draw(st.text('\t\n ,;:"x1.-%', max_size=4))
        + text[start + data.draw(st.integers(0, 2000)) :]
    )
    path = (
        tmp_path_factory.getbasetemp()
        / f"mangled{data.draw(st.sampled_from([name[1:], *SUFFIXES]))}"
    )
    path.write_text(text)
    try:
        points = read_electrodes(path, FileAccess()).points
        found = all(point.shape == (3,) for point in points.values())
    except InputError as error:
        found = path.name in str(error)
    assert found


def test_unknown_names_are_oriented_by_landmarks_or_come_with_a_warning(tmp_path):
    names = [f"K{i}" for i in range(19)]
    w.array_study(tmp_path, X, names)
    rows = "".join(f"{n} {-y} {x} {z}\n" for n, (x, y, z) in zip(names, HEAD, strict=True))
    (tmp_path / "cap.sfp").write_text(rows)
    assert w.said(read_cohort(tmp_path), "where the nose is").level == "warning"
    along_x = "".join(f"{n} {y} {-x} {z}\n" for n, (x, y, z) in zip(names, HEAD, strict=True))
    (tmp_path / "cap.sfp").write_text(along_x)
    assert_allclose(read_cohort(tmp_path).positions, HEAD, atol=1e-6)
    (tmp_path / "cap.sfp").write_text(rows + "Nz -1 0 -.4\nLPA 0 -1 -.4\nRPA 0 1 -.4\n")
    assert_allclose(read_cohort(tmp_path).positions, HEAD, atol=1e-6)


def test_caps_are_offered_where_names_are_not_standard(tmp_path):
    names = [f"E{i + 1}" for i in range(128)]
    w.array_study(tmp_path, np.random.default_rng(0).normal(size=(2, 128, 4)), names)
    with pytest.raises(NeedsChoice) as choice:
        read_cohort(tmp_path)
    assert (choice.value.field, choice.value.options[0]) == ("electrodes", "GSN-HydroCel-128")
    positions = read_cohort(tmp_path, electrodes="GSN-HydroCel-128").positions
    theirs = mne.channels.make_standard_montage("GSN-HydroCel-128").get_positions()["ch_pos"]
    theirs = np.array([point / np.linalg.norm(point) for point in theirs.values()])
    assert angles(positions, theirs).max() < 15
    with pytest.raises(InputError, match="few or none"):
        read_cohort(tmp_path, electrodes="biosemi64")
    with pytest.raises(InputError, match="neither a file that exists nor one of MNE's caps"):
        read_cohort(tmp_path, electrodes="my cap")


def test_bipolar_recordings_are_refused(tmp_path):
    w.array_study(tmp_path, X[:, :3], ["Fp1-F7", "F7-T3", "T3-T5"])
    with pytest.raises(InputError, match="bipolar pairs"):
        read_cohort(tmp_path)


def test_swapped_labels_and_flat_layouts(tmp_path):
    w.array_study(tmp_path, X)
    path = tmp_path / "electrodes.csv"

    def write(points):
        path.write_text(
            "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in zip(w.CAP, points, strict=True))
        )

    write(HEAD[[17, *range(1, 17), 0, 18]])
    assert "Fp1, O1" in w.said(read_cohort(tmp_path), "labels were swapped").text
    write(HEAD * np.where(np.arange(19) == 5, 100, 1)[:, None])
    cohort = read_cohort(tmp_path)
    assert_allclose(cohort.positions, HEAD, atol=1e-6)
    assert ": F4." in w.said(cohort, "mistyped").text
    write(HEAD * [1, 1, 0])
    with pytest.raises(InputError, match="in a plane"):
        read_cohort(tmp_path)
