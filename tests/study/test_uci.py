import gzip
import io
import tarfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from locagg_core import InputError, Recipe, read_cohort
from locagg_core.study.errors import StudyError
from locagg_core.study.uci import download_uci
from tests.study import writers as w

NAMES = ["FP1", "CZ", "O2", "nd"]
TRIALS = np.random.default_rng(0).normal(0, 5, (2, 5, 4, 256)).round(3)
CONDITIONS = ["S1 obj ,", "S1 obj,", "S2 match ,", "S2 nomatch,", "S2 match err ,"]
SUBJECTS = ["co2a0000001", "co3c0000001"]


def trial_text(data, condition):
    """Return a simulated trial in the layout of the study's files."""
    lines = ["# simulated.rd", "# 120 trials, 4 chans, 416 samples", "# 3.906000 msecs uV"]
    lines.append(f"# {condition} trial 0")
    for c, name in enumerate(NAMES):
        lines += [f"# {name} chan {c}", *(f"0 {name} {t} {v:.3f}" for t, v in enumerate(data[c]))]
    return "\n".join(lines) + "\n"


def tar_of(files, mode):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=mode) as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


@pytest.fixture(scope="module")
def full_set():
    people = {}
    for subject, trials in zip(SUBJECTS, TRIALS, strict=True):
        texts = [*map(trial_text, trials, CONDITIONS), "", "# header only\n"]
        files = {
            f"{subject}/{subject}.rd.{i:03d}.gz": gzip.compress(t.encode())
            for i, t in enumerate(texts)
        }
        people[f"./{subject}.tar.gz"] = tar_of(files, "w:gz")
    return tar_of(people, "w")


@contextmanager
def serving(body, status=200, length=None):
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(status)
            self.send_header("Content-Length", str(length or len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/eeg_full.tar", requests
        finally:
            server.shutdown()
            thread.join()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("LOCAGG_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "home"


def test_the_download_is_fetched_once_and_opens(full_set):
    updates = []
    with serving(full_set) as (url, requests):
        study = download_uci(updates.append, url)
        assert download_uci(url=url) == study
    assert len(requests) == 1
    assert updates[-1].done == updates[-1].total == len(full_set)
    cohort = read_cohort(study)
    assert (cohort.subjects, cohort.ch_names) == (SUBJECTS, ["Fp1", "Cz", "O2"])
    assert cohort.participants.group.tolist() == ["alcoholic", "control"]
    assert_allclose(cohort.X, TRIALS[:, :2, :3].mean(axis=1))
    assert_array_equal(cohort.times, np.arange(256) / 256)
    w.said(cohort, "hold no data")
    w.said(cohort, "Henri Begleiter")
    difference = read_cohort(study, recipe=Recipe(condition="S2 nomatch", minus="S2 match"))
    assert_allclose(difference.X, TRIALS[:, 3, :3] - TRIALS[:, 2, :3])


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"body": b"", "status": 404}, "HTTP 404"),
        ({"body": b"abc", "length": 5000}, "connection failed"),
        ({"body": b"<html>Log in</html>"}, "is not the study"),
    ],
)
def test_a_failed_download_leaves_nothing_behind(home, answer, cause):
    with serving(**answer) as (url, _), pytest.raises(InputError, match=cause):
        download_uci(url=url)
    assert [path.name for path in home.rglob("*") if path.is_file()] == []


def test_a_trial_in_two_copies_counts_once(tmp_path):
    for folder, i in (("train", 0), ("train", 1), ("test", 0)):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / f"co2a1.rd.00{i}").write_text(trial_text(TRIALS[0, i], "S1 obj"))
    cohort = read_cohort(tmp_path)
    assert_allclose(cohort.X[0], TRIALS[0, :2, :3].mean(axis=0))
    w.said(cohort, "counted once")


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(st.integers(130, len(trial_text(TRIALS[0, 0], "S1 obj")) - 2))
def test_a_trial_cut_anywhere_is_refused(tmp_path_factory, length):
    path = tmp_path_factory.mktemp("trial") / "co2a1.rd.000"
    path.write_text(trial_text(TRIALS[0, 0], "S1 obj")[:length].rstrip("\n"))
    with pytest.raises(StudyError, match="cut off"):
        read_cohort(path)
