"""Links to the dashboard that people have saved."""

import shutil
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import parse_qsl, urljoin

import pytest

from tests.release.internals import dashboard, follow_link
from tests.release.recording import FIXTURES

FIT = "20261219-002036-589f03"
EVALUATION = next(FIXTURES.glob("numeric-*/*/evidence.zip")).parent


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = tmp_path / "home"
    for run in (FIXTURES / "runs-format-1" / FIT, EVALUATION):
        shutil.copytree(run, home / "runs" / run.name)
    monkeypatch.setenv("LOCAGG_HOME", str(home))
    return home


@pytest.fixture
def data_root(tmp_path):
    (tmp_path / "studies").mkdir()
    return tmp_path / "studies"


def get(port, path):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.getheader("Location"), response.read()


def test_the_server_answers_at_the_same_addresses(home, data_root):
    with dashboard(home, data_root) as port:
        status, location, _ = get(port, "/")
        assert (status, urljoin("/", location)) == (302, "/app")
        for path in ("/app", f"/app?step=explore&run={FIT}&iterate=2&time=300"):
            status, _, page = get(port, path)
            assert status == 200
            assert b"locagg" in page


@pytest.mark.usefixtures("home")
@pytest.mark.parametrize("step", ["data", "graph", "fit", "explore", "evidence", "export"])
def test_a_link_names_the_step_the_run_the_iterate_and_the_time_in_ms(step, data_root):
    query = {"step": step, "run": FIT, "iterate": "2", "time": "300"}
    view = follow_link(query, data_root)

    times = view["model"].times
    nearest = times[abs(times - 0.3).argmin()]
    assert (view["step"], view["model"].iterate, view["seconds"]) == (step, 2, nearest)
    assert not view["problem"]
    written = dict(parse_qsl(view["query"].removeprefix("?")))
    assert (written["step"], written["run"], written["iterate"]) == (step, FIT, "2")
    assert float(written["time"]) == pytest.approx(1000 * nearest, abs=0.01)


@pytest.mark.usefixtures("home")
def test_a_run_alone_opens_at_its_result(data_root):
    fit = follow_link({"run": FIT}, data_root)
    evaluation = follow_link({"run": EVALUATION.name}, data_root)

    assert (fit["step"], fit["model"].hand_picked) == ("explore", False)
    assert (evaluation["step"], evaluation["evidence"].metric) == ("evidence", "r2")
