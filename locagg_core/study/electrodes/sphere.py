"""Putting electrodes on the unit sphere."""

import numpy as np

from ...arrays import Floats


def centre_of(points: Floats) -> Floats:
    """Return the centre of the sphere that fits ``points``, shape (n, 3), best.

    Too few points, or points in a plane, fix no sphere: then the file's own origin is kept.
    """
    if len(points) < 5:
        return np.zeros(3)
    mean = points.mean(axis=0)
    offsets = points - mean
    extent = np.linalg.svd(offsets, compute_uv=False)
    if extent[2] <= 0.1 * extent[0]:
        return np.zeros(3)
    squares = (offsets**2).sum(axis=1)
    shift = np.linalg.lstsq(2 * offsets, squares - squares.mean())[0]
    return np.asarray(mean + shift)


def unit(points: Floats) -> Floats:
    """Scale each row to length one."""
    return np.asarray(points / np.linalg.norm(points, axis=-1, keepdims=True))


def angles(a: Floats, b: Floats) -> Floats:
    """Return the angle in degrees between matching rows of unit vectors."""
    return np.asarray(np.degrees(np.arccos(np.clip((a * b).sum(axis=-1), -1, 1))))
