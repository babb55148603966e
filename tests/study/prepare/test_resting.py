import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import csd, welch

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.data.cohort import Grid, check_cohort
from locagg_core.data.coupling import bands_within
from locagg_core.data.source import Source
from locagg_core.jobs.snapshot import read_snapshot, write_snapshot
from locagg_core.study.assembly.coupling import complete_covariance
from locagg_core.study.electrodes.standard import standard_positions
from locagg_core.study.interpolation import interpolation_matrix
from locagg_core.study.read import read_source
from tests.study import writers as w

POSITIONS = standard_positions(w.CAP)


def rest(seed, seconds=20):
    """Simulated voltages that vary smoothly over the scalp."""
    rng = np.random.default_rng(seed)
    smooth = np.exp(2 * (POSITIONS @ POSITIONS.T - 1))
    return (smooth + 0.1 * np.eye(19)) @ rng.normal(0, 10, (19, 100 * seconds))


def raw_of(data, names=w.CAP, bads=()):
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(names, 100.0, "eeg"), verbose="error")
    raw.info["bads"] = list(bads)
    return raw


def saved(path, *args, **options):
    raw_of(*args, **options).save(f"{path}_raw.fif", fmt="double", verbose="error")
    return f"{path}_raw.fif"


def by_mne(data, reference, bads=()):
    raw = raw_of(data, bads=bads)
    places = dict(zip(w.CAP, POSITIONS * 0.095, strict=True))
    with mne.use_log_level("error"):
        raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        raw.interpolate_bads(origin=(0, 0, 0))
        if reference == "laplacian":
            raw = mne.preprocessing.compute_current_source_density(raw, sphere=(0, 0, 0, 0.095))
            return raw.get_data() * 1e2
        return raw.set_eeg_reference(reference).get_data() * 1e6


def log_power(data):
    return np.log10(welch(data, 100, "hann", 200)[1][:, 2:81])


@pytest.mark.parametrize("reference", ["average", "laplacian", ["T7", "T8"]])
@pytest.mark.parametrize("fault", ["none", "marked", "flat", "missing"])
def test_spectra_are_those_of_mnes_reference(tmp_path, reference, fault):
    data = rest(0)
    spoiled, names = data.copy(), w.CAP
    spoiled[8] *= {"marked": 100, "flat": 0}.get(fault, 1)
    if fault == "missing":
        spoiled, names = np.delete(data, 8, axis=0), w.CAP[:8] + w.CAP[9:]
    saved(tmp_path / "s1", spoiled, names, bads=["C3"] if fault == "marked" else [])
    saved(tmp_path / "s2", rest(1))
    cohort = read_cohort(tmp_path, recipe=Recipe(reference=reference))
    expected = log_power(by_mne(data, reference, [] if fault == "none" else ["C3"]))
    good = [cohort.ch_names.index(name) for name in w.CAP if name != "C3"]
    assert_allclose(cohort.X[0, good], np.delete(expected, 8, axis=0), atol=1e-4)
    assert ("channels_interpolated" in [n.code for n in cohort.notes]) == (fault != "none")
    assert cohort.unit == ("log10 (µV/cm²)²/Hz" if reference == "laplacian" else "log10 µV²/Hz")


@pytest.mark.parametrize("reference", ["average", "laplacian", ["Cz"]])
def test_waveforms_are_those_of_mnes_reference(tmp_path, reference):
    person = w.erp(0)
    cohort = read_cohort(w.fif_epochs(tmp_path / "s1", person), recipe=Recipe(reference=reference))
    assert len(cohort.ch_names) == (18 if reference == ["Cz"] else 19)
    rows = [w.CAP.index(name) for name in cohort.ch_names]
    assert_allclose(cohort.X[0], by_mne(person.data, reference)[rows], atol=1e-4)


def test_the_electrode_that_all_were_recorded_against_comes_back(tmp_path):
    data = rest(0) - rest(0)[9]
    cohort = read_cohort(saved(tmp_path / "s1", data), recipe=Recipe(reference="average"))
    assert_allclose(cohort.X[0], log_power(data - data.mean(axis=0)), atol=1e-6)


def test_new_people_are_referenced_on_the_models_electrodes(tmp_path):
    names = [f"E{i}" for i in range(19)]
    table = pd.DataFrame(POSITIONS, pd.Index(names, name="name"), list("xyz"))
    table.to_csv(tmp_path / "cap.tsv", sep="\t")
    for folder in ("old", "new"):
        (tmp_path / folder).mkdir()
    old = saved(tmp_path / "old/s1", rest(0), names)
    new = saved(tmp_path / "new/s1", np.vstack([rest(0), rest(1)[:2]]), [*names, "E30", "E31"])
    cohort = read_cohort(old, electrodes=tmp_path / "cap.tsv", recipe=Recipe(reference="laplacian"))
    grid = Grid(cohort.ch_names, cohort.positions, cohort.times)
    again = read_source(Source(study=new, recipe=cohort.recipe), onto=grid)
    assert_allclose(again.X, cohort.X)


def test_what_cannot_be_done_is_refused(tmp_path):
    path = saved(tmp_path / "s1", rest(0), bads=["O1"])
    small = saved(tmp_path / "s2", rest(0)[:4], w.CAP[:4])
    average, spectra = w.fif_average(tmp_path / "s3", w.erp(0)), tmp_path / "s4.npz"
    np.savez(spectra, X=np.ones((19, 5)), ch_names=w.CAP, freqs=np.arange(5.0))
    for study, options, cause in [
        (path, {"reference": "M1"}, 'no EEG channel "M1"'),
        (path, {"reference": "O1"}, "would spoil every channel"),
        (path, {"reference": ("average", "Cz")}, "either"),
        (small, {"reference": "laplacian"}, "at least 8"),
        (spectra, {"reference": "average"}, "before power is taken"),
        (spectra, {"coupling": True}, "holds spectra"),
        (average, {"coupling": True}, "read as ERPs"),
        (path, {"coupling": True, "condition": "a", "minus": "b"}, "not a covariance"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_cohort(study, recipe=Recipe(**options))


def test_bands_are_cut_to_the_window():
    assert bands_within((6, 24)) == ((6, 8), (8, 13), (13, 20), (20, 24))
    assert bands_within((29.7, 45)) == ((30, 40), (40, 45))


def test_coupling_is_scipys_cross_spectrum_and_is_kept(tmp_path):
    study = tmp_path / "study"
    study.mkdir()
    saved(study / "s1_run1", rest(0)), saved(study / "s1_run2", rest(1, 11))
    saved(study / "s2_run1", rest(2, 5))
    plain, cohort = read_cohort(study), read_cohort(study, recipe=Recipe(coupling=True))
    assert_array_equal(cohort.X, plain.X)
    cross = [csd(x[:, None], x[None], 100, "hann", 200)[1].real for x in (rest(0), rest(1, 11))]
    mean = np.average(cross, axis=0, weights=[19, 10])
    bins = [(2, 8), (8, 16), (16, 26), (26, 40), (40, 60), (60, 81)]
    expected = [mean[..., a:b].mean(axis=-1) for a, b in bins]
    assert_allclose(cohort.coupling.covariance[0], expected, atol=1e-5)
    assert cohort.coupling.covariance.dtype == np.float32
    assert [n.subjects for n in cohort.notes if n.code == "short_for_coupling"] == [("s2",)]
    assert "try_coupling" in {n.code for n in plain.notes} - {n.code for n in cohort.notes}

    cached = read_cohort(study, recipe=Recipe(coupling=True))
    assert cached.fingerprint() == cohort.fingerprint() != plain.fingerprint()
    write_snapshot(cohort, tmp_path)
    second = read_snapshot(tmp_path, cohort.fingerprint()).select(["s2"])
    check_cohort(second)
    assert_array_equal(second.coupling.covariance[0], cohort.coupling.covariance[1])


def test_a_missing_channel_gets_the_variance_that_splines_miss():
    known = np.arange(19) != 8
    data, places = rest(0)[known], POSITIONS[known]
    missed = []
    for row in range(18):
        others = np.arange(18) != row
        guess = interpolation_matrix(places[others], places[[row]]) @ data[others]
        missed.append(np.var(data[row] - guess, ddof=1))
    filled = np.insert(data, 8, interpolation_matrix(places, POSITIONS[[8]]) @ data, axis=0)
    expected = np.cov(filled)
    expected[8, 8] += np.median(missed)
    assert_allclose(complete_covariance(np.cov(data), POSITIONS, known), expected, rtol=1e-6)
