import csv
import io
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

import matplotlib
import mne
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageSequence

from locagg_core import InputError, read_model
from locagg_core.analysis.fitting.influence import strength
from locagg_core.results import scalp
from locagg_core.results.evoked import write_evoked
from locagg_core.results.export import export_model, exports
from locagg_core.results.figures.canvas import print_style, render
from locagg_core.results.figures.model import map_figure, path_figure
from locagg_core.results.tables import coefficient_table, write_csv
from tests import awkward


@pytest.fixture(scope="module")
def chosen(awkward_model):
    return awkward_model.at(6 if awkward_model.iterate == 5 else 5)


@pytest.fixture(scope="module")
def folder(chosen, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    assert set(export_model(chosen, folder)) == set(folder.iterdir())
    return folder


def svg_texts(data):
    return [element.text for element in ElementTree.fromstring(data).findall(".//{*}text")]


def test_model_and_tables_are_those_of_the_chosen_iterate(folder, chosen):
    assert read_model(folder / f"model-iterate-{chosen.iterate}.locagg").iterate == chosen.iterate
    table = pd.read_csv(folder / "coefficients.csv")
    cz = table[table.channel == "Cz"]
    row = chosen.ch_names.index("Cz")
    np.testing.assert_allclose(cz.time_s, chosen.times)
    np.testing.assert_allclose(cz.coefficient, chosen.path.coef[chosen.iterate - 1, row], 1e-6)
    np.testing.assert_allclose(table.weight, chosen.weights().ravel(), 1e-6)
    assert table.weight.any()
    tuning = pd.read_csv(folder / "tuning.csv").set_index("iterate")
    assert (tuning.exported.idxmax(), tuning.best.idxmax()) == (chosen.iterate, chosen.path.best)
    in_use = pd.read_csv(folder / "selection.csv").in_use
    assert in_use.sum() == tuning.electrodes_in_use[chosen.iterate]
    assert "picked by hand" in (folder / "about-this-model.txt").read_text(encoding="utf-8")


def test_evoked_file_has_the_numbers_times_and_places(model, tmp_path):
    model = replace(model, times=model.times + 0.004)  # between two samples
    write_evoked(model, tmp_path / "m-ave.fif")
    evokeds = {e.comment: e for e in mne.read_evokeds(tmp_path / "m-ave.fif", verbose="error")}
    np.testing.assert_allclose(evokeds["coefficient"].data, model.coef, 1e-6)
    np.testing.assert_allclose(evokeds["weight"].data, model.weights(), 1e-6)
    pattern = evokeds["pattern"]
    np.testing.assert_allclose(pattern.data, model.pattern(), 1e-6)
    np.testing.assert_allclose(pattern.times, model.times, atol=1e-6)
    assert pattern.ch_names == model.ch_names
    places = np.array([channel["loc"][:3] for channel in pattern.info["chs"]])
    np.testing.assert_allclose(places / 0.095, model.positions, atol=1e-6)


def test_an_uneven_axis_is_never_passed_off_as_an_even_one(model, tmp_path):
    model = replace(model, axis="frequency", times=np.geomspace(1, 40, len(model.times)))
    assert not any(file.name.endswith(".fif") for file in exports(model))
    with pytest.raises(InputError, match="evenly spaced"):
        write_evoked(model, tmp_path / "m-ave.fif")
    assert "frequency_hz" in coefficient_table(model)
    assert "Frequency (Hz)" in svg_texts(render(partial(map_figure, model, "weights"), "svg"))


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+A1", "'+A1"),
        ("-2+3", "'-2+3"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=1", "' =1"),
        ("a\r=1", "a =1"),
        ("a;=1+1", "a;'=1+1"),
        ('a,"b"', 'a,"b"'),
        ("-1", "-1"),
        ("007", "007"),
    ],
)
def test_csv_text_is_never_a_formula(text, cell, tmp_path):
    write_csv(pd.DataFrame({text: [text, None], "n": [-1e-9, 2]}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [[cell, "n"], [cell, "-1e-09"], ["", "2.0"]]


def test_names_stay_text_in_every_file(folder):
    assert "'=cmd|<u>" in set(pd.read_csv(folder / "coefficients.csv").channel)
    assert "'=cmd|<u>" in set(pd.read_csv(folder / "selection.csv").channel)
    texts = svg_texts((folder / "pattern.svg").read_bytes())
    assert {awkward.CHANNELS["O1"], awkward.CHANNELS["P7"]} <= set(texts)
    assert any(f"{awkward.POSITIVE} vs {awkward.NEGATIVE} · 24 simulated" in t for t in texts)
    evoked = mne.read_evokeds(folder / "coefficients-ave.fif", 0, verbose="error")
    assert "=cmd|<u>" in evoked.ch_names


def test_the_drawn_maps_are_the_weights_with_the_effect_at_the_lower_left(model):
    with print_style():
        figure = map_figure(model, "weights")
    images = [image for axes in figure.axes for image in axes.images]
    weights, xy = model.weights(), scalp.project(model.positions)
    limit = np.abs(weights).max()
    samples = scalp.strongest_samples(strength(model, "weights"))
    for image, sample in zip(images, samples, strict=True):
        pixels, radius = image.get_array(), image.get_extent()[1]
        column, row = ((xy / radius + 1) / 2 * len(pixels)).astype(int).T
        np.testing.assert_allclose(pixels[row, column], weights[:, sample], atol=0.06 * limit)
        assert (image.origin, image.get_clim()) == ("lower", (-limit, limit))
    pixels = max((image.get_array() for image in images), key=np.max)
    assert max(np.unravel_index(pixels.argmax(), pixels.shape)) < 0.45 * len(pixels)


def test_png_is_fit_for_print_and_the_animation_walks_the_path(folder, chosen):
    with Image.open(folder / "weights.png") as png:
        assert (png.width, round(png.info["dpi"][0])) == (2100, 300)
    with Image.open(folder / "path.gif") as gif:
        durations = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
        assert gif.size == (1280, 720)
    assert len(durations) == len(chosen.path)
    assert durations[chosen.iterate - 1] > durations[chosen.iterate]


def test_a_model_without_electrodes_says_so_whatever_the_users_style(model):
    empty = replace(model, path=replace(model.path, coef=0 * model.path.coef))
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        texts = svg_texts(render(partial(map_figure, empty, "weights"), "svg"))
        png = render(partial(path_figure, empty), "png")
    assert "The model uses no electrode." in texts
    assert Image.open(io.BytesIO(png)).getpixel((0, 0)) == (255, 255, 255, 255)


def test_a_failed_export_keeps_the_earlier_file(model, tmp_path, monkeypatch):
    def fill_the_disk(self, path, **options):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "coefficients.csv").write_text("earlier")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        export_model(model, tmp_path)
    assert (tmp_path / "coefficients.csv").read_text() == "earlier"
    assert not list(tmp_path.glob(".*"))
