from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright

from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.settings import Settings
from locagg_core.data.source import Source
from locagg_core.results.storage.evidence_file import write_evidence
from locagg_core.results.storage.localization_file import write_localization
from locagg_core.results.storage.model_file import write_model
from tests.app.browsers import FLAGS, find_chromium, watched_page
from tests.app.servers import running_server


# Not for the session: while Playwright runs, its event loop stands in the way of other tests.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = find_chromium(playwright)
        if chromium is None:
            pytest.skip("no Chromium; install one, or run `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One dashboard for all tests. Put studies into its `data_root`."""
    home, data_root = tmp_path_factory.mktemp("server"), tmp_path_factory.mktemp("studies")
    with running_server(home, data_root) as server:
        yield server


@pytest.fixture
def new_page(browser, server):
    """Make pages, as `watched_page` does. A traceback in the server's log fails the test too."""
    seen = len(server.log)
    with ExitStack() as pages:
        yield lambda **options: pages.enter_context(watched_page(browser, **options))
    assert "Traceback" not in server.log[seen:], server.log[seen:]


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="session")
def add_run(server):
    """Put a finished run into the server's store: a fit, or the `evidence` that is given."""

    def add(cohort, settings=None, *, model=None, evidence=None, source=None, found=None):
        settings = settings or Settings(target="group")
        source = source or Source(study=str(server.data_root / "study"))
        run = server.store.create("evaluate" if evidence else "fit", cohort, source, settings)
        if found:
            write_localization(found, run.localization_path)
        if evidence:
            write_evidence(evidence, run.result_path)
        else:
            write_model(model or fit_model(cohort, settings), run.result_path)
        return run

    return add
