import re
from contextlib import suppress

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from locagg_core.jobs.status import Status
from tests.app.browsers import go_to, visit, watched_page
from tests.app.servers import running_server
from tests.runs import (
    QUICK,
    SLOW,
    SOURCE,
    large_cohort,
    processes_of,
    small_cohort,
    wait_for_end,
    wait_until,
)

pytestmark = pytest.mark.browser

DRAWN = "name => [...Bokeh.documents[0].get_model_by_name('fit-steps').data[name]]"
# Keeps a new step half built, as a slow machine does.
HOLD_SCRIPTS = """() => {
  const load = window.importShim, later = new Promise((resolve) => setTimeout(resolve, 5000))
  window.importShim = Object.assign((url) => later.then(() => load(url)), load)
}"""


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def row_of(page, run):
    return page.locator("tbody").filter(has_text=run.id)


def test_curves_arrive_live_a_reload_finds_the_run_and_cancel_ends_it(page, server):
    run = server.store.create("fit", large_cohort(), SOURCE, SLOW)
    run.write_status(Status(phase="cancelled"))
    visit(page, server, step="fit")

    button(row_of(page, run), "Restart").click()
    page.wait_for_function(f"({DRAWN})('primal').length > 1")
    family = processes_of(run, server.process.pid)
    family[0].suspend()  # so that it is still running, however fast the machine
    try:
        expect(page).to_have_url(re.compile(run.id))
        page.reload()

        expect(page.get_by_role("progressbar")).to_have_attribute("value", re.compile(r"\d+"))
        page.wait_for_function(f"({DRAWN})('cv_loss').length > 1")
        button(page, "Cancel").first.click()
        wait_for_end(family)
    finally:
        with suppress(psutil.NoSuchProcess):
            family[0].kill()
    expect(page.get_by_text("This run was cancelled.")).to_be_visible()
    expect(button(page, "Fit the model")).to_be_enabled()


def test_a_run_is_named_repeated_marked_stale_and_deleted(page, server, add_run):
    run, name = add_run(small_cohort(), QUICK), "<img src=x> =1+1"
    visit(page, server, run=run.id, step="fit")
    expect(button(page, "Explore the model")).to_be_visible()
    np.testing.assert_allclose(page.evaluate(DRAWN, "cv_loss"), run.read_model().path.cv_loss)

    expect(row_of(page, run)).to_contain_text("spatial filter: none · folds: 3")
    row_of(page, run).get_by_role("textbox").fill(name)
    page.keyboard.press("Enter")
    wait_until(lambda: server.store.get(run.id).record.name == name)

    stale = page.get_by_text("Out of date").filter(visible=True)
    button(page, "Advanced").click()
    button(page, "As in the paper").click()
    expect(stale).to_be_visible()
    expect(page.get_by_label("Combining the electrodes").locator(":checked")).to_have_text(
        "plain average"
    )
    go_to(page, "Explore")
    expect(page.get_by_role("slider", name="Iterate")).to_be_visible()
    expect(stale).to_be_visible()

    go_to(page, "Fit")
    button(row_of(page, run), "Repeat").click()
    expect(page).not_to_have_url(re.compile(run.id))
    expect(button(page, "Explore the model")).to_be_visible()
    expect(stale).to_have_count(0)
    again = server.store.finished("fit")[0]
    assert (again.id != run.id, again.record.name, again.record.settings) == (True, name, QUICK)
    np.testing.assert_allclose(again.read_model().coef, run.read_model().coef, atol=1e-9)

    button(row_of(page, again), "Delete").click()
    button(row_of(page, again), "Delete for good").dispatch_event("click", {"detail": 2})
    button(row_of(page, again), "Delete for good").click()
    expect(row_of(page, again)).to_have_count(0)
    expect(button(page, "Fit the model")).to_be_visible()
    assert (again.folder.exists(), run.folder.exists()) == (False, True)


def test_a_run_that_a_killed_server_left_is_restarted_by_the_next(browser, tmp_path):
    with watched_page(browser, allow=["ERR_CONNECTION_REFUSED"]) as page:
        with running_server(tmp_path, tmp_path) as first:
            run = first.store.create("fit", small_cohort(), SOURCE, QUICK)
            run.write_status(Status(phase="cancelled"))
            button(visit(page, first, step="fit"), "Restart").click()
            family = wait_until(lambda: processes_of(run, first.process.pid))
            first.process.kill()
            wait_for_end(family)
            expect(page.get_by_text("The connection to locagg was lost.")).to_be_visible()

        with running_server(tmp_path, tmp_path) as second:
            visit(page, second, run=run.id, step="fit")
            expect(page.get_by_role("alert").filter(has_text="locagg was stopped")).to_be_visible()
            button(page, "Restart").click()
            expect(button(page, "Explore the model")).to_be_visible()
            assert second.store.finished("fit") == [run]


def test_an_update_waits_for_a_step_that_is_still_being_drawn(page, server):
    button(visit(page, server), "Open the demo study").wait_for()
    page.evaluate(HOLD_SCRIPTS)

    button(page, "Open the demo study").click()
    go_to(page, "Fit")  # its controls change when the study has been read

    expect(button(page, "Fit the model")).to_be_enabled()
    expect(page.get_by_text("Predict patient vs control")).to_be_visible()
