"""Starting the workers of a fit, here or on a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .cluster import ClusterWorkers
from .workers import LocalWorkers, Tensor, Workers, one_blas_thread


@contextmanager
def start_workers(X: Tensor, n_jobs: int | None, client: Any) -> Iterator[Workers]:
    """Hand ``X`` to the workers of a Dask client, or else to ``n_jobs`` threads."""
    workers = LocalWorkers(X, n_jobs) if client is None else ClusterWorkers(X, client)
    with one_blas_thread(), workers.started():
        yield workers
