"""Resting recordings in Chromium: from the tick in the Data step to a new person's prediction."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from locagg_core.analysis.fitting.coupling import COUPLING_MEANING
from locagg_core.results.labels import part_shares
from locagg_core.results.partners import partners_of
from tests.app.browsers import go_to, visit
from tests.app.explore_screen import Screen
from tests.app.pages.test_export_browser import button, choose, download
from tests.resting import write_resting

pytestmark = pytest.mark.browser


def test_coupling_from_end_to_end(page, server, tmp_path):
    write_resting(server.data_root / "resting")
    new = write_resting(server.data_root / "new-resting", n_subjects=2, seed=1, without=["T7"])
    button(visit(page, server), "resting").click()
    expect(page.get_by_role("textbox", name="Folder or file")).to_have_value(re.compile("resting$"))
    button(page, "Open").click()
    expect(page.get_by_role("checkbox", name="Use the coupling")).to_be_checked()
    go_to(page, "Fit")
    button(page, "Fit the model").click()
    button(page, "Explore the model").click()
    expect(page).to_have_url(re.compile("step=explore.*iterate"))
    model = server.store.get(parse_qs(urlsplit(page.url).query)["run"][0]).read_model()

    page.reload()  # from here on, all comes from the stored run
    screen = Screen(page)
    screen.press("Coupling")
    screen.press("Strongest pattern: F3 and P4, 8–13 Hz")
    screen.press("Weights")
    expect(screen.part("partnersTitle")).to_have_text("Partners of F3 at 8–13 Hz")
    expect(screen.part("partners")).to_contain_text(COUPLING_MEANING)
    partners, seed = partners_of(model), model.ch_names.index("F3")

    def assert_drawn(values, band):
        wanted = values[band, seed] * (np.arange(19) != seed)
        drawn = screen.map(model.ch_names, "partnersFigure")
        np.testing.assert_allclose(drawn, wanted, atol=0.12 * abs(values[2, seed]).max())

    for iterate in (1, len(model.path)):
        screen.go_to(iterate)
        shares = part_shares(model, iterate)
        expect(screen.part("share")).to_contain_text(f"make {shares['local']:.0%} of")
        expect(screen.part("couplingShare")).to_contain_text(f"{shares[partners.name]:.0%}")
        assert_drawn(model.ensemble.slope[iterate - 1] * partners.weights, band=2)
    screen.press("Activation patterns")
    expect(screen.part("share")).to_have_text("Patterns are of the whole model")
    assert_drawn(partners.pattern, band=2)
    screen.press("4–8 Hz")
    assert_drawn(partners.pattern, band=1)
    screen.part("partnersFigure").locator("[data-name=O1]").click(force=True)
    expect(screen.part("partnersTitle")).to_have_text("Partners of O1 at 4–8 Hz")
    assert screen.part("root").bounding_box()["height"] < 900

    screen.press("Go to chosen")
    screen.press("Export this model")
    table = download(
        page, page.get_by_title("per pair of electrodes").get_by_role("button"), tmp_path
    )
    assert pd.read_csv(table).pattern.max() == pytest.approx(partners.pattern.max(), rel=1e-5)
    report = download(page, button(page, "HTML"), tmp_path)
    assert '<figure id="coupling">' in report.read_text(encoding="utf-8")
    choose(page, "recordings", new)
    expect(page.get_by_role("row").filter(has_text="sim-02")).to_contain_text("patientpatient")
    expect(page.get_by_text("summed over the model’s parts")).to_be_visible()
