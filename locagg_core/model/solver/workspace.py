"""The memory in which the kernel solves one location."""

from math import ceil, prod
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints

_CACHE_LINE = 64  # bytes
_LANES = 8  # rows are padded to whole vectors, since a loop's last few values would go one by one


class Workspace(NamedTuple):
    """One location's problems. Padding has no data and no weight, so it changes nothing."""

    y: Floats  # (n_subjects,)
    trial_mean: Floats  # (n_subjects,)
    diagonal: Floats  # of X'X, (1, n_terms)
    penalized: Floats  # zero for the intercept and otherwise one, (n_terms,)
    stiffness: Floats  # the metric plus the quadratic penalties, (n_terms,)
    # (n_columns, n_terms)
    quadratic: Floats
    linear: Floats
    coef: Floats
    ahead_coef: Floats  # extrapolated by the momentum
    gradient: Floats  # by slot
    trial_coef: Floats  # by slot
    # (n_columns, n_subjects)
    weights: Floats
    eta: Floats
    ahead_eta: Floats
    mean: Floats  # by slot
    residual: Floats  # by slot
    trial_eta: Floats  # by slot
    # (n_columns,)
    norm: Floats  # the guess at ||b||
    streak: Ints  # steps since the momentum was restarted
    running: Ints  # the column in each slot
    settled: Bools  # by slot, whether the guess at ||b|| was good


def make_workspace(y: Floats, weights: Floats, n_terms: int) -> Workspace:
    """Return a workspace for the columns whose ``weights`` have shape (n_columns, n_subjects)."""
    n_columns, n_subjects = weights.shape
    terms, subjects = (_round_up(size, _LANES) for size in (n_terms, n_subjects))
    shapes = [(subjects,), (subjects,), (1, terms), (terms,), (terms,)]
    shapes += [(n_columns, terms)] * 6 + [(n_columns, subjects)] * 6 + [(n_columns,)]
    arrays: list[Any] = _aligned_zeros(shapes, weights.dtype)
    arrays += [np.zeros(n_columns, dtype) for dtype in (np.int64, np.int64, bool)]
    work = Workspace(*arrays)
    work.y[:n_subjects] = y
    work.weights[:, :n_subjects] = weights
    work.penalized[1:] = 1
    work.quadratic[:] = 1  # the padding must not divide by zero
    return work


def _aligned_zeros(shapes: list[tuple[int, ...]], dtype: np.dtype[np.floating]) -> list[Floats]:
    """Cut arrays from one buffer, each from the start of a cache line.

    Compiled loops choose their order of summation by how far apart their arrays lie. In one
    buffer that is always the same, so results repeat to the bit.
    """
    line = _CACHE_LINE // dtype.itemsize
    sizes = [_round_up(prod(shape), line) for shape in shapes]
    buffer = np.zeros(sum(sizes) + line, dtype)
    start = -buffer.ctypes.data % _CACHE_LINE // dtype.itemsize
    arrays = []
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(buffer[start : start + prod(shape)].reshape(shape))
        start += size
    return arrays


def _round_up(size: int, multiple: int) -> int:
    return multiple * ceil(size / multiple)
