"""Bringing everyone's band covariances onto the same channels."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats
from ...data.cohort import Grid
from ...data.coupling import Band, Coupling
from ...data.notes import Note
from ...errors import InputError
from ...messages import Option
from ..electrodes.names import key
from ..interpolation import interpolation_matrix
from ..limits import require_memory
from ..prepare.matrix import Matrix
from .align import usable

# With fewer independent values than channels, a covariance is singular. Twice as many still
# scatter its eigenvalues thirtyfold (Marchenko and Pastur).
_VALUES_PER_CHANNEL = 2


def complete_covariance(covariance: Floats, positions: Floats, known: Bools) -> Floats:
    """Return the covariance of all electrodes, given that of the ``known`` ones.

    The others are interpolated by spherical splines. An interpolated signal lacks the part that
    neighbours cannot predict, and would make the matrix singular. So each gets, on the diagonal,
    the median variance that splines leave when each known electrode is left out in turn.

    Parameters
    ----------
    covariance : ndarray, shape (..., n_known, n_known)
        Each matrix is completed from itself alone.
    positions : ndarray, shape (n_channels, 3)
        All the electrodes wanted, on the unit sphere.
    known : ndarray of bool, shape (n_channels,)

    Returns
    -------
    ndarray, shape (..., n_channels, n_channels)
    """
    if known.all():
        return covariance
    splines = interpolation_matrix(positions[known], positions)
    # The leave-one-out residual of a linear smoother is its residual over one minus its leverage.
    unexplained = np.eye(known.sum()) - splines[known]
    left_out = unexplained / np.diag(unexplained)[:, None]
    variances = ((left_out @ covariance) * left_out).sum(axis=-1)
    splines[known] = np.eye(known.sum())
    whole = splines @ covariance @ splines.T
    missing = np.flatnonzero(~known)
    whole[..., missing, missing] += np.median(variances, axis=-1, keepdims=True)
    return np.asarray(whole, dtype=covariance.dtype)


def stack_coupling(
    people: dict[str, list[Matrix]], grid: Grid
) -> tuple[Coupling | None, list[Note]]:
    """Return everyone's coupling, with runs weighted by their length, if it was measured."""
    matrices = [matrix for own in people.values() for matrix in own]
    if not matrices[0].bands:
        return None, []
    # Recordings that are sampled too slowly for the default window end their bands early.
    bands = tuple(b for b in matrices[0].bands if all(b in matrix.bands for matrix in matrices))
    if not bands:
        text = "The recordings share no band for coupling. Choose a window that all of them cover"
        raise InputError(text, Option("window"), ".", code="no_band")
    n = len(grid.ch_names)
    require_memory("The study's coupling", 4 * len(people) * len(bands) * n**2)
    covariance = np.zeros((len(people), len(bands), n, n), np.float32)
    for row, own in enumerate(people.values()):
        runs = [_onto(matrix, grid, bands) for matrix in own]
        covariance[row] = np.average(runs, axis=0, weights=[matrix.n_trials for matrix in own])
    return Coupling(bands, covariance), list(_too_short(people, bands, n))


def _onto(matrix: Matrix, grid: Grid, bands: tuple[Band, ...]) -> Floats:
    assert matrix.covariance is not None
    own = usable(matrix)
    rows = np.array([own.get(key(name), -1) for name in grid.ch_names])
    known = (rows >= 0) & np.isfinite(np.diag(matrix.covariance[0])[rows])
    kept = np.ix_([matrix.bands.index(band) for band in bands], rows[known], rows[known])
    return complete_covariance(matrix.covariance[kept], grid.positions, known)


def _too_short(
    people: dict[str, list[Matrix]], bands: tuple[Band, ...], n_channels: int
) -> Iterator[Note]:
    # T seconds of a band B Hz wide hold 2 B T independent values, and windows start 1 s apart.
    narrowest = min(high - low for low, high in bands)
    needed = int(np.ceil(_VALUES_PER_CHANNEL * n_channels / (2 * narrowest)))
    short = [s for s, own in people.items() if sum(matrix.n_trials for matrix in own) < needed]
    if short:
        text = (
            f"Coupling between {n_channels} channels needs about {needed} s of usable signal, and "
            "with less it depends on the length of the recording. Too short"
        )
        yield Note.about(short, "warning", text, code="short_for_coupling", seconds=needed)
