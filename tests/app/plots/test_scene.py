import subprocess
import sys
from dataclasses import replace

import locagg_app
import numpy as np
import pytest
from locagg_app.plots import scene
from scipy.sparse import csr_array

from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.fitting.influence import influence
from locagg_core.errors import InputError
from locagg_core.results import scalp
from locagg_core.study.demo import demo_cohort
from tests.runs import QUICK


@pytest.fixture(scope="module")
def model():
    return fit_model(demo_cohort(n_subjects=30, n_channels=19, n_times=140), QUICK)


def test_a_large_path_is_thinned_around_its_peak_and_says_so(model, monkeypatch):
    monkeypatch.setattr(scene, "MOST_VALUES", model.path.coef.size // 4)
    packed = scene.pack(model)
    samples = np.searchsorted(model.times * 1000, packed["times"])
    values = np.frombuffer(packed["quantities"]["weights"]["values"], "<f4")

    assert values.size <= scene.MOST_VALUES
    assert set(np.diff(samples)) == {4}
    assert influence(model).argmax() in samples
    expected = model.weights(3)[:, samples]
    np.testing.assert_allclose(values.reshape(-1, 19, 35)[2], expected, rtol=1e-6)
    assert "35 of the 140 samples" in packed["remarks"][-1]


def test_leaving_out_small_shares_changes_no_colour_by_more_than_a_step(model):
    positions = demo_cohort(n_subjects=2, n_channels=256, n_times=7).positions
    shares = scene._head(positions)["grids"]["large"]
    parts = np.frombuffer(shares["values"], "<f4"), np.frombuffer(shares["pixels"], "<u2")
    sparse = csr_array((*parts, shares["starts"]), shape=(256, 64**2))
    values = np.random.default_rng(0).uniform(-1, 1, 256)
    exact = scalp.interpolation_matrix(scalp.project(positions), 64)[0] @ values
    drawn = (values @ sparse).reshape(64, 64)[::-1]
    np.testing.assert_allclose(drawn.ravel(), exact, atol=1 / 127)


@pytest.mark.parametrize(
    ("change", "weights", "patterns"),
    [
        (lambda m: {}, "", ""),
        (lambda m: {"times": m.times + 0.01}, "samples", "samples"),
        (lambda m: {"unit": "fT"}, "units", "units"),
        (lambda m: {"outcome": replace(m.outcome, positive="b")}, "outcomes", "outcomes"),
        (lambda m: {"spatial_filter": replace(m.spatial_filter, name="average")}, "filters", ""),
        (lambda m: {"ensemble": None}, "damping of extreme values", ""),
        (lambda m: {"settings": replace(m.settings, regress_out=("age",))}, "regressed out", ""),
        (lambda m: {"recipe": replace(m.recipe, reference="average")}, "references", "references"),
    ],
)
def test_unlike_runs_are_not_subtracted(model, change, weights, patterns):
    packed = scene.pack_beside(replace(model, **change(model)), model, "other")
    for quantity, cause in {"weights": weights, "patterns": patterns}.items():
        reason = packed["quantities"][quantity]["mismatch"]
        assert cause in reason
        assert bool(reason) == bool(cause)


def test_patterns_are_not_labelled_with_a_filter_that_they_have_not_been_through(model):
    filtered = replace(model, spatial_filter=replace(model.spatial_filter, name="laplacian"))
    quantities = scene.pack(filtered)["quantities"]
    assert quantities["weights"]["filter"] == "Signal: surface Laplacian, extreme values damped"
    assert quantities["patterns"]["filter"] == "Unfiltered (model: surface Laplacian)"


def test_the_notebook_view_needs_a_model(model):
    with pytest.raises(InputError, match="fit_model or read_model"):
        locagg_app.explore(model.path)


def test_importing_the_app_does_not_load_panel():
    code = "import sys, locagg_app; locagg_app.explore; sys.exit('panel' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
