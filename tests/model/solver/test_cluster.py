import pickle
import socket
import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
from sklearn.base import clone

from benchmarks.local_cluster import local_cluster
from locagg_core import InputError, LocalAggregateClassifier, read_model, solve
from locagg_core.model.solver import cluster, workers
from locagg_core.study.demo import demo_cohort, write_demo
from tests.model.problems import simulate

X, y, G = simulate("binomial", n=60, n_locations=9)


@pytest.fixture(autouse=True)
def _several_blocks(monkeypatch):
    monkeypatch.setattr(workers, "_BLOCK_SIZE", 180)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask")) as (address, _):
        yield address


@pytest.fixture
def mapped(tmp_path):
    np.save(tmp_path / "X.npy", X)
    return np.load(tmp_path / "X.npy", mmap_mode="r")


def test_the_tuned_fit_equals_joblibs(address, mapped):
    expected = LocalAggregateClassifier(G, cv=3, n_jobs=2).fit(X, y).path_
    with cluster.connect(address) as client:
        path = clone(LocalAggregateClassifier(G, cv=3, client=client)).fit(mapped, y).path_
    np.testing.assert_array_equal(path.coef, expected.coef)
    np.testing.assert_array_equal(path.cv_loss, expected.cv_loss)


@pytest.mark.parametrize("kind", ["memory", "chunked", "sliced map"])
def test_solve_equals_joblibs(address, mapped, kind):
    data = {"memory": X[5:], "chunked": da.from_array(X[5:], (20, 2, 8)), "sliced map": mapped[5:]}
    settings = {"lambda_sparse": 3, "lambda_agg": 3, "tol": 1e-3}
    with cluster.connect(address) as client:
        fit = solve(data[kind], y[5:], G, "binomial", **settings, client=client)
    np.testing.assert_array_equal(fit.coef, solve(X[5:], y[5:], G, "binomial", **settings).coef)


def test_a_memory_map_travels_as_its_name(mapped):
    load = cluster._loader(mapped, slice(2, 7))
    assert len(pickle.dumps(load)) < 1000
    np.testing.assert_array_equal(load(), X[:, 2:7])


def test_errors_come_back_from_the_workers(address):
    with cluster.connect(address) as client, pytest.raises(InputError, match="NaN"):
        solve(X * np.nan, y, G, client=client)


def test_the_command_takes_a_scheduler(address, tmp_path):
    write_demo(tmp_path / "study", demo_cohort(n_subjects=24, n_channels=19, n_times=20))
    fit = [sys.executable, "-m", "locagg_app", "fit", "study", "--target", "group", "--out"]
    for arguments in (["here.locagg"], ["there.locagg", "--scheduler", address]):
        subprocess.run([*fit, *arguments], cwd=tmp_path, check=True, capture_output=True)
    here, there = (read_model(tmp_path / f"{name}.locagg") for name in ("here", "there"))
    np.testing.assert_array_equal(here.path.coef, there.path.coef)


def test_a_killed_worker_is_a_clear_error_and_the_rest_can_go_on(tmp_path, mapped):
    with local_cluster(tmp_path) as (address, processes), cluster.connect(address) as client:

        def kill(update):
            if update.values.get("iterate") == 2:
                processes[-1].kill()

        model = LocalAggregateClassifier(G, cv=3, client=client)
        with pytest.raises(InputError, match="A Dask worker was lost"):
            model.fit(mapped, y, progress=kill)
        again = model.fit(mapped, y).coef_
    np.testing.assert_array_equal(again, LocalAggregateClassifier(G, cv=3).fit(X, y).coef_)


def test_no_scheduler_is_a_clear_error():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"), cluster.connect(address):
            pass


def test_without_dask_the_rest_works(monkeypatch):
    for name in ("dask", "distributed"):
        monkeypatch.setitem(sys.modules, name, None)
    assert solve(X, y, G, "binomial", lambda_sparse=3, n_jobs=2).converged
    with pytest.raises(InputError, match="needs Dask"), cluster.connect("tcp://127.0.0.1:0"):
        pass
