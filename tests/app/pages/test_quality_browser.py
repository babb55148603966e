"""The quality view of the Data step, in Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.app.browsers import visit
from tests.app.pages.test_export_browser import button
from tests.study.cleaning.test_cleaning import RATE, brain
from tests.study.writers import CAP, edf, table

pytestmark = pytest.mark.browser

COLUMN = """([name, column]) => [...Bokeh.documents[0].get_model_by_name(name).data[column]]
    .map((cell) => (cell.buffer ? [...cell] : cell))"""


def test_a_noisy_channel_is_shown_before_and_after_cleaning(new_page, server):
    study, noisy = server.data_root / "noisy", CAP.index("C3")
    ids = [f"sim-{number}" for number in range(1, 7)]
    for seed, subject in enumerate(ids):
        signal = brain(seed)
        if subject == "sim-4":
            signal[noisy] = np.random.default_rng(0).normal(0, 200, signal.shape[1])
        edf(study / f"{subject}_rest.edf", signal, sfreq=RATE)
    table(study, ids)

    page = visit(new_page(width=1280), server)
    button(page, "noisy").click()
    expect(page.get_by_role("textbox", name="Folder or file")).to_have_value(re.compile("noisy$"))
    button(page, "Open").click()
    tick = page.get_by_role("checkbox", name="Clean the recordings")
    expect(tick).to_be_checked()
    button(page, "Quality").click()
    expect(page.get_by_role("heading", name="Cleaning of sim-4")).to_be_visible()
    expect(page.get_by_text("It interpolates C3.")).to_be_visible()
    expect(page.get_by_text("found bad, interpolated")).to_be_visible()

    def drawn(name, column):
        return page.evaluate(COLUMN, [f"quality-{name}", column])

    assert (drawn("bad", "subject"), drawn("bad", "channel")) == (["sim-4"], ["C3"])
    assert sorted(drawn("curves", "subject")) == ids
    assert len(set(zip(drawn("curves", "group"), drawn("curves", "color"), strict=True))) == 2
    before, after = (np.std(drawn(name, "ys"), axis=1) for name in ("before", "after"))
    assert before[noisy] > 4 * after[noisy]
    np.testing.assert_allclose(np.delete(before, noisy), np.delete(after, noisy), rtol=0.05)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280

    first = drawn("people", "subject")[0]
    page.locator(".bk-Figure").nth(1).click(position={"x": 60, "y": 100})
    expect(page.get_by_role("heading", name=f"Cleaning of {first}")).to_be_visible()

    tick.uncheck()
    expect(page.get_by_text("suspect, kept")).to_be_visible()
    expect(page.get_by_text("cleaning is off")).to_be_visible()
