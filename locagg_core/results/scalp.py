"""The geometry and colours of scalp maps, shared by the dashboard and the printed figures.

Maps are seen from above: nose up, left ear on the left. The head is the unit circle, which is the
equator of the electrodes' sphere, so lower electrodes lie outside it, as they do in MNE's maps.
"""

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator
from scipy.spatial import Delaunay, KDTree

from ..arrays import Bools, Floats, Ints

COLORMAP = "RdBu_r"  # diverging and safe for colour-blind readers: blue negative, red positive


def project(positions: Floats) -> Floats:
    """Flatten positions, shape (n_channels, 3), to the map's plane, shape (n_channels, 2)."""
    x, y, z = np.asarray(positions, dtype=float).T
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def map_radius(xy: Floats) -> float:
    """Return the radius of the coloured disc, which covers the head and every electrode."""
    return max(1.0, 1.03 * float(np.linalg.norm(xy, axis=1).max()))


def spacing(xy: Floats) -> float:
    """Return the usual distance between neighbouring electrodes on the map, at most 0.5."""
    places = np.unique(xy.round(6), axis=0)
    to_nearest = KDTree(places).query(places, k=2)[0][:, 1]
    return float(min(0.5, np.median(to_nearest)))


def electrode_order(xy: Floats) -> Ints:
    """Return the rows of a picture of all electrodes: left, middle, right, each front to back."""
    is_lateral = abs(xy[:, 0]) > spacing(xy) / 4
    side = np.sign(xy[:, 0]) * is_lateral
    return np.asarray(np.lexsort((-xy[:, 1], side)))


def interpolation_matrix(xy: Floats, n_pixels: int = 64) -> tuple[Floats, Bools]:
    """Return the matrix that turns values at the electrodes into an image.

    The image is ``(matrix @ values).reshape(n_pixels, n_pixels)``. It spans ``map_radius(xy)`` on
    each side of the origin, and its first row is at the bottom (the back of the head).

    Returns
    -------
    matrix : ndarray, shape (n_pixels ** 2, n_channels)
        It reaches a little past the disc, so that an image clipped to the disc has a clean edge.
    inside : ndarray of bool, shape (n_pixels, n_pixels)
        Which pixels have their centre on the disc.
    """
    radius = map_radius(xy)
    centers = ((np.arange(n_pixels) + 0.5) * 2 / n_pixels - 1) * radius
    pixels = np.stack(np.meshgrid(centers, centers), axis=-1).reshape(-1, 2)
    inside = np.linalg.norm(pixels, axis=1) <= radius
    return interpolation_weights(xy, pixels), inside.reshape(n_pixels, n_pixels)


def interpolation_weights(xy: Floats, points: Floats) -> Floats:
    """Return each electrode's share in the map at ``points``, shape (n_points, n_channels)."""
    # Sensors that share a place, such as a pair of gradiometers, are averaged.
    places, place_of = np.unique(np.round(xy, 6), axis=0, return_inverse=True)
    at_places = np.eye(len(places))[:, place_of.ravel()]
    at_places /= at_places.sum(axis=1, keepdims=True)

    mesh = Delaunay(np.vstack([places, _rim(places)]))
    at_nodes = np.vstack([at_places, _rim_shares(mesh, len(places)) @ at_places])
    return np.asarray(CloughTocher2DInterpolator(mesh, at_nodes, fill_value=0.0)(points))


def _rim(places: Floats) -> Floats:
    """Return a ring of points around the map, about as far apart as the electrodes."""
    gap = max(spacing(places), 0.1)
    radius = 1.1 * map_radius(places) + gap
    angles = np.linspace(0, 2 * np.pi, 4 * round(radius / gap + 1), endpoint=False)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _rim_shares(mesh: Delaunay, n_places: int) -> Floats:
    """Give each rim point the mean of the electrodes beside it, so that the edge stays calm."""
    touches = np.zeros((mesh.npoints, mesh.npoints))
    touches[mesh.simplices[:, :, None], mesh.simplices[:, None, :]] = 1
    shares = touches[n_places:, :n_places]
    shares[~shares.any(axis=1)] = 1
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def head_outline() -> list[Floats]:
    """Return the lines of the head, the nose and both ears, each of shape (n_points, 2)."""
    turn = np.linspace(0, 2 * np.pi, 121)
    head = np.column_stack([np.cos(turn), np.sin(turn)])
    nose = np.array([[-0.16, 0.987], [0.0, 1.14], [0.16, 0.987]])
    arc = np.linspace(-np.pi / 2, np.pi / 2, 21)
    ear = np.column_stack([0.984 + 0.1 * np.cos(arc), 0.18 * np.sin(arc)])
    return [head, nose, ear * [-1, 1], ear]


def color_limit(values: Floats) -> float:
    """Return the end of a colour scale that is centred on zero and holds all ``values``."""
    return float(np.abs(values).max(initial=0.0)) or 1.0


def palette(n_colors: int = 255) -> list[str]:
    """Return the colour scale as hex colours, from the most negative to the most positive."""
    from matplotlib import colormaps, colors  # slow to load, and not needed for the geometry

    return [colors.to_hex(color) for color in colormaps[COLORMAP](np.linspace(0, 1, n_colors))]


def strongest_samples(strength: Floats, count: int = 5) -> list[int]:
    """Return up to ``count`` well-separated samples where ``strength`` is greatest, in order.

    Peaks come before the flanks of larger peaks, unless they are under a tenth of the largest.
    """
    padded = np.pad(strength, 1)
    is_peak = (strength > padded[:-2]) & (strength >= padded[2:])
    is_peak &= strength >= strength.max() / 10
    gap = max(1, len(strength) // (4 * count))
    chosen: list[int] = []
    for sample in np.lexsort((-strength, ~is_peak)):
        if len(chosen) < count and all(abs(sample - other) >= gap for other in chosen):
            chosen.append(int(sample))
    return sorted(chosen)
