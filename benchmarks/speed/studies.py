"""The studies that are timed, and the clock."""

from collections.abc import Callable, Iterator
from statistics import median
from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from locagg_core import kernel_laplacian, read_cohort
from locagg_core.study.demo import demo_cohort

from ..common import data_folder

Rows = Iterator[dict[str, str]]


class Study(NamedTuple):
    """Centred data of unit variance, two groups, and the cap's graph."""

    name: str
    X: np.ndarray
    y: np.ndarray
    graph: np.ndarray


def studies(quick: bool) -> Iterator[Study]:
    """Yield UCI and a simulated study of the paper's size, or one toy."""
    if quick:
        yield _study("toy, simulated", demo_cohort(n_subjects=20, n_channels=19, n_times=10), 4)
        return
    yield _study("UCI", read_cohort(data_folder() / "uci"))
    yield _study("simulated", demo_cohort(n_subjects=122, n_times=256), 57)


def _study(name: str, cohort, n_channels: int | None = None) -> Study:
    X = cohort.X[:, :n_channels] - cohort.X[:, :n_channels].mean(axis=0)
    y = (cohort.participants["group"] != "control").to_numpy(float)
    size = " x ".join(map(str, X.shape))
    graph = kernel_laplacian(cohort.positions[:n_channels])
    return Study(f"{name}, {size}", X.astype(float) / X.std(), y, graph)


def fill_simulated(X: np.ndarray, planted: np.ndarray) -> np.ndarray:
    """Fill ``X`` with smooth noise, add a bump at ``planted`` for one group, return the groups."""
    rng = np.random.default_rng(0)
    n_subjects, _, n_times = X.shape
    y = np.arange(n_subjects) % 2
    bump = np.exp(-((np.linspace(-5, 5, n_times)) ** 2) / 2)
    width = n_times / 50
    for subject, group in enumerate(y):  # one at a time, so that X can be larger than memory
        noise = gaussian_filter1d(rng.standard_normal(X.shape[1:], np.float32), width)
        noise /= noise.std()
        noise[planted] += group * bump
        X[subject] = noise
    return y


def seconds(work: Callable[[], object], budget: float = 3.0) -> float:
    """Return the median wall time of up to seven runs, stopping once ``budget`` is spent."""
    times: list[float] = []
    while not times or (len(times) < 7 and sum(times) < budget):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return median(times)
