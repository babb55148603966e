"""The main job from end to end: open, fit, scrub, pick an electrode, download."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from locagg_core import read_cohort, read_model
from locagg_core.study.demo import PLANTED
from tests.app.browsers import go_to, visit, watched_page
from tests.app.servers import running_server

pytestmark = pytest.mark.browser

# Where the map is reddest, from 0 to 1 rightwards and downwards on the screen.
REDDEST = """canvas => {
  const {width, height} = canvas
  const {data} = canvas.getContext("2d").getImageData(0, 0, width, height)
  let sum = 0, x = 0, y = 0
  for (let i = 0; i < width * height; i++) {
    const red = data[4 * i + 3] ? Math.max(0, data[4 * i] - data[4 * i + 2] - 40) : 0
    sum += red
    x += red * (i % width)
    y += red * Math.floor(i / width)
  }
  return [x / sum / width, y / sum / height]
}"""


def fit_and_explore(page, server):
    page.get_by_role("button", name="Next: Graph").click()
    go_to(page, "Fit")
    page.get_by_role("button", name="Fit the model").click()
    page.get_by_role("button", name="Explore the model").click()
    expect(page).to_have_url(re.compile("step=explore.*iterate"))
    return server.store.get(parse_qs(urlsplit(page.url).query)["run"][0])


def electrode(page, name):
    return page.locator(f'[data-part=current] circle.electrode[data-name="{name}"]')


def scrub_pick_and_download(page, model):
    """Check what is drawn against the path, and return the model that the page then gives."""
    iterate = model.iterate + 5 if model.iterate < 20 else model.iterate - 5
    weights = model.weights(iterate)
    sample = int(np.abs(weights).max(axis=0).argmax())
    channel = int(np.argsort(-np.abs(weights[:, sample]))[3])
    name, slider = model.ch_names[channel], page.get_by_role("slider", name="Iterate")

    slider.fill(str(iterate - 1))
    slider.press("ArrowRight")
    page.get_by_role("textbox", name="Cursor").fill(f"{1000 * model.times[sample]:.1f}")
    page.keyboard.press("Enter")
    electrode(page, name).click(force=True)

    facts = f"iterate {iterate} of {len(model.path)} · {model.active(iterate).sum()} of"
    expect(page.locator("[data-part=facts]")).to_contain_text(facts)
    shown = page.locator(".chip").filter(has=page.get_by_text(name, exact=True)).locator("span")
    value = float(shown.inner_text().replace("−", "-"))
    assert value == pytest.approx(weights[channel, sample], rel=0.006)

    expect(page).to_have_url(
        re.compile(rf"iterate={iterate}&time={1000 * model.times[sample]:.6g}$")
    )
    page.reload()
    expect(page.locator("[data-part=facts]")).to_contain_text(facts)
    cursor = page.get_by_role("textbox", name="Cursor").input_value().replace("−", "-")
    assert float(cursor) == pytest.approx(1000 * model.times[sample], abs=0.51)

    slider.press("ArrowRight")
    page.get_by_role("button", name="Export this model").click()
    with page.expect_download() as download:
        page.get_by_role("button", name=".locagg", exact=True).click()
    downloaded = read_model(download.value.path())
    assert downloaded.iterate == iterate + 1
    np.testing.assert_array_equal(downloaded.weights(), model.weights(iterate + 1))
    return downloaded


def test_the_demo(page, server):
    visit(page, server).get_by_role("button", name="Open the demo study").click()
    model = fit_and_explore(page, server).read_model()

    expect(page.get_by_role("banner").first).to_contain_text("simulated data")
    canvas = page.locator("[data-part=current] canvas")
    expect(canvas).to_be_visible()
    right, down = canvas.evaluate(REDDEST)
    assert right < 0.45
    assert down > 0.6
    box = canvas.bounding_box()
    for name in PLANTED.electrodes:
        dot = electrode(page, name).bounding_box()
        assert dot["x"] < box["x"] + box["width"] / 2
        assert dot["y"] > box["y"] + box["height"] / 2

    assert scrub_pick_and_download(page, model).simulated


def test_the_alcoholism_study(browser, real_data, tmp_path):
    with running_server(tmp_path, real_data) as server, watched_page(browser) as page:
        visit(page, server).get_by_role("button", name="uci", exact=True).click()
        expect(page.get_by_role("textbox", name="Folder or file")).to_have_value(re.compile("uci$"))
        page.get_by_role("button", name="Open", exact=True).click()
        model = fit_and_explore(page, server).read_model()
        expect(page.locator("[data-part=outcome]")).to_have_text("alcoholic vs control")

        downloaded = scrub_pick_and_download(page, model)

        assert "Traceback" not in server.log
    X = read_cohort(real_data / "uci").X
    assert (downloaded.n_subjects, len(downloaded.ch_names)) == (114, 61)
    np.testing.assert_array_equal(
        downloaded.predict_proba(X), model.at(downloaded.iterate).predict_proba(X)
    )
