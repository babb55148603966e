"""Time a step of scrubbing in Explore, in the real dashboard in headless Chromium.

    python -m benchmarks.scrubbing

A step lasts from one change of the iterate or the time to the end of the frame that shows it.
The screen refreshes 60 times a second, so no step is shorter than 16.7 ms. Run it on an idle
machine. The last column, the processor time of the page's own thread, depends less on other work.
"""

import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.settings import Settings
from locagg_core.data.source import Source
from locagg_core.results.storage.model_file import write_model
from locagg_core.study.demo import demo_cohort
from tests.app.browsers import FLAGS, find_chromium, visit, watched_page
from tests.app.servers import Server, running_server

TARGET_MS = 33
SIZES = ((64, 256), (256, 1000))  # electrodes, samples
TABS = ("Butterfly", "On the head", "Channel × time")
STEPS = (Path(__file__).parent / "scrubbing.js").read_text(encoding="utf-8")


def add_run(server: Server, n_channels: int, n_times: int) -> str:
    """Fit a simulated study, and return the id of its run."""
    cohort = demo_cohort(n_subjects=40, n_channels=n_channels, n_times=n_times)
    settings = Settings(target="group", spatial_filter="none")
    run = server.store.create("fit", cohort, Source(study="simulated"), settings)
    write_model(fit_model(cohort, settings), run.result_path)
    return run.id


def report(page: Page, size: str, view: str) -> None:
    """Print the median and the 90th percentile of a step along the path and along time."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_ms() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    for along in ("path", "time"):
        before = busy_ms()
        steps = page.locator("[data-part=root]").evaluate(STEPS, along)
        busy = (busy_ms() - before) / len(steps)
        median, slow = np.percentile(steps, [50, 90])
        verdict = "" if median <= TARGET_MS else f"  over the target of {TARGET_MS} ms"
        print(f"{size:<12}{view:<22}{along:<7}{median:>10.1f}{slow:>10.1f}{busy:>10.1f}{verdict}")


def main() -> None:
    """Measure every view at every size."""
    with (
        tempfile.TemporaryDirectory() as home,
        running_server(Path(home), Path(home)) as server,
        sync_playwright() as playwright,
    ):
        runs = {size: add_run(server, *size) for size in SIZES}
        browser = playwright.chromium.launch(executable_path=find_chromium(playwright), args=FLAGS)
        print(f"{'size':<12}{'view':<22}{'along':<7}{'median ms':>10}{'90% ms':>10}{'CPU ms':>10}")
        for (n_channels, n_times), run in runs.items():
            size = f"{n_channels} × {n_times}"
            with watched_page(browser) as page:
                visit(page, server, run=run)
                # The harder case: no electrode's pattern is zero.
                page.get_by_role("button", name="Activation patterns").click()
                for tab in TABS:
                    page.get_by_role("button", name=tab).click()
                    report(page, size, tab)
                page.get_by_role("button", name=TABS[0]).click()
                page.get_by_role("button", name="Pin to compare").click()
                report(page, size, f"{TABS[0]}, comparing")


if __name__ == "__main__":
    main()
