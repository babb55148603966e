"""Time what a user waits for: the command, the first screen, Cancel, and a busy server.

    python -m benchmarks.startup

The browser runs on the same cores as the server and the fit.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Page, sync_playwright

from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.settings import Settings
from locagg_core.jobs.run import Run
from locagg_core.jobs.status import Status
from locagg_core.results.storage.model_file import write_model
from locagg_core.study.demo import demo_cohort
from tests.app.browsers import FLAGS, find_chromium, visit, watched_page
from tests.app.servers import Server, running_server
from tests.runs import SLOW, SOURCE, processes_of, wait_for_end, wait_until

REPEATS = 5
SESSIONS = 10

# Playwright's own waiting backs off to half a second, which would blur these times.
APPEARS = """text => {
  const shows = (root) => [...root.querySelectorAll("*")].some((node) => node.shadowRoot
    ? shows(node.shadowRoot)
    : !node.children.length && node.textContent.startsWith(text)
      && node.checkVisibility({visibilityProperty: true}))
  return shows(document)
}"""


def report(what: str, seconds: list[float], target: float | None = None) -> None:
    """Print the median and the worst of the times."""
    median = statistics.median(seconds)
    verdict = f"  target {target:g} s: {'met' if median <= target else 'MISSED'}" if target else ""
    print(f"{what:<48}median {median:5.2f} s, worst {max(seconds):5.2f} s{verdict}", flush=True)


def timed(action: Callable[[], object], page: Page | None = None, until: str = "") -> float:
    """Return the seconds from an action until the page shows a text."""
    start = time.perf_counter()
    action()
    if page:
        page.wait_for_function(APPEARS, arg=until, polling=20)
    return time.perf_counter() - start


def press(page: Page, name: str) -> Callable[[], None]:
    """Find a button now, and return the action that clicks it."""
    button = page.get_by_role("button", name=name, exact=True).first.element_handle()
    return lambda: button.evaluate("button => button.click()")


def time_help() -> None:
    """Time ``locagg --help``."""
    command = [sys.executable, "-m", "locagg_app", "--help"]
    seconds = [
        timed(lambda: subprocess.run(command, capture_output=True, check=True))
        for _ in range(REPEATS)
    ]
    report("locagg --help", seconds, 0.5)


def time_first_screen(browser: Browser, server: Server) -> None:
    """Time the first screen in browsers with an empty cache, after one visit to warm the server."""
    seconds = []
    for _ in range(REPEATS + 1):
        with watched_page(browser) as page:
            seconds.append(
                timed(lambda: page.goto(server.url, wait_until="commit"), page, "Open the demo")
            )
    report("First screen", seconds[1:], 2)


def restart(page: Page, server: Server, run: Run) -> list[psutil.Process]:
    """Restart a run from the Fit step, and return its processes once it is computing."""
    page.locator("tbody").filter(has_text=run.id).get_by_role("button", name="Restart").click()
    page.locator("progress[value]").wait_for()
    return wait_until(lambda: processes_of(run, server.process.pid))


def time_cancel(browser: Browser, server: Server, run: Run) -> None:
    """Time Cancel, until the page says so and every process has ended."""
    seconds = []
    with watched_page(browser) as page:
        visit(page, server, step="fit")
        for _ in range(REPEATS):
            processes = restart(page, server, run)
            shown = timed(press(page, "Cancel"), page, "This run was cancelled")
            seconds.append(shown + timed(partial(wait_for_end, processes)))
    report("Cancel", seconds, 1)


def time_sessions(browser: Browser, server: Server, finished: Run, long_fit: Run) -> None:
    """Time a change of setting, which the server must answer, in ten open sessions."""

    def answers(pages: list[Page]) -> list[float]:
        seconds = []
        for page in pages:
            seconds.append(timed(press(page, "As in the paper"), page, "Out of date"))
            seconds.append(timed(press(page, "Defaults"), page, "Explore the model"))
        return seconds

    with ExitStack() as stack:
        starter, *pages = (stack.enter_context(watched_page(browser)) for _ in range(SESSIONS + 1))
        for page in pages:
            visit(page, server, run=finished.id, step="fit")
            page.get_by_role("button", name="Advanced").click()
        report(f"Answer to a click, {SESSIONS} sessions", answers(pages))
        restart(visit(starter, server, step="fit"), server, long_fit)
        seconds = answers(pages)
        if not long_fit.read_status().active:
            raise RuntimeError("The fit ended before the sessions had been timed.")
        report(f"Answer to a click, {SESSIONS} sessions, during a fit", seconds)


def main() -> None:
    """Measure each in turn."""
    time_help()
    with (
        tempfile.TemporaryDirectory() as home,
        running_server(Path(home), Path(home)) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=find_chromium(playwright), args=FLAGS)
        time_first_screen(browser, server)

        cohort, settings = demo_cohort(), Settings(target="group")
        finished = server.store.create("fit", cohort, SOURCE, settings)
        write_model(fit_model(cohort, settings), finished.result_path)
        large = demo_cohort(n_subjects=400, n_channels=256, n_times=250)
        long_fit = server.store.create("fit", large, SOURCE, SLOW)
        long_fit.write_status(Status(phase="cancelled"))
        time_cancel(browser, server, long_fit)
        time_sessions(browser, server, finished, long_fit)


if __name__ == "__main__":
    main()
