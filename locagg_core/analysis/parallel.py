"""Running many independent fits."""

import signal
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")


@contextmanager
def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> Iterator[Iterator[Result]]:
    """Yield a stream of results in the order of ``items``; leaving the block ends the work.

    Every fit gets one BLAS thread wherever it runs, so that not even rounding follows ``n_jobs``.
    """
    if effective_n_jobs(n_jobs) == 1:
        with threadpool_limits(1):
            yield map(work, items)
        return
    with parallel_config("loky", inner_max_num_threads=1, initializer=_ignore_ctrl_c):
        parallel = Parallel(n_jobs, return_as="generator", batch_size=1)
        results = parallel(delayed(work)(item) for item in items)
    try:
        yield results
    finally:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\d+ tasks ")  # that they were cancelled
            results.close()


def _ignore_ctrl_c() -> None:
    """Leave it to the parent, which may want to go on: a terminal signals the workers too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
