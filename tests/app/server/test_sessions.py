"""The frame, and many sessions on one server."""

import re
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import expect

from locagg_core.jobs.status import Status
from locagg_core.study.demo import write_demo
from tests.app.browsers import go_to, visit, watched_page
from tests.runs import ENDLESS, QUICK, SOURCE, processes_of, small_cohort, wait_until

pytestmark = pytest.mark.browser

STEPS = ["Data", "Graph", "Fit", "Explore", "Evidence", "Export and apply"]
OVERFLOW = "step => [step.scrollWidth - step.clientWidth, step.scrollHeight - step.clientHeight]"


def current_step(page):
    return page.get_by_role("navigation").locator("[aria-current=step]")


def test_the_frame_works_by_keyboard_and_remembers_the_theme(new_page, server, add_run):
    page = visit(new_page(width=1280, dark=True), server, run=add_run(small_cohort(), QUICK).id)
    expect(page.get_by_role("slider", name="Iterate")).to_be_visible()
    expect(page.get_by_role("contentinfo")).to_contain_text("not a diagnostic device")
    assert page.locator(".step.explore").evaluate(OVERFLOW) == [0, 0]

    for label in STEPS:
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(current_step(page)).to_contain_text(label)
        step = page.locator(f".step.{label.split()[0].lower()}")
        expect(step).to_be_visible()
        assert step.evaluate(OVERFLOW)[0] == 0, label

    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
    expect(current_step(page)).to_contain_text("Export")


def test_ten_sessions_keep_to_themselves_and_are_freed(browser, server, add_run, tmp_path):
    run = add_run(small_cohort(), QUICK)
    study = write_demo(tmp_path / "private", small_cohort(1))
    endless = server.store.create("evaluate", small_cohort(2), SOURCE, ENDLESS)
    endless.write_status(Status(phase="cancelled"))

    with ExitStack() as stack:
        uploader, *others = (stack.enter_context(watched_page(browser)) for _ in range(10))
        for number, page in enumerate(others, 1):
            visit(page, server, run=run.id, iterate=number)
        visit(uploader, server).get_by_label("Folder to upload").set_input_files(study)
        expect(uploader.get_by_role("banner").first).to_contain_text("private · 24 participants")
        (upload,) = Path(tempfile.gettempdir()).glob(
            f".locagg-upload-{server.process.pid}-*/*/*/private"
        )
        go_to(others[0], "Fit")
        row = others[0].locator("tbody").filter(has_text=endless.id)
        row.get_by_role("button", name="Restart").click()
        wait_until(lambda: processes_of(endless, server.process.pid))

        try:
            for number, page in enumerate(others[1:], 2):
                expect(page.get_by_role("slider", name="Iterate")).to_have_value(str(number))
                page.get_by_role("slider", name="Iterate").fill(str(number + 10))
            for number, page in enumerate(others[1:], 2):
                expect(page).to_have_url(re.compile(rf"iterate={number + 10}\b"))
                expect(page.get_by_text("private")).to_have_count(0)
        finally:
            row.get_by_role("button", name="Cancel").click()
            expect(row).to_contain_text("cancelled")

        page = visit(others[1], server)
        page.get_by_role("textbox", name="Folder or file").fill(str(upload))
        page.get_by_role("button", name="Open", exact=True).click()
        expect(page.get_by_role("alert")).to_contain_text("is outside")

    wait_until(lambda: server.log.count("state made") == server.log.count("state freed"))
    assert not upload.exists()
