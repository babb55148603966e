"""The cluster-mass statistic (Maris & Oostenveld 2007), as MNE defines it.

MNE's own test shuffles freely. This one takes any draws, and labels many maps in one pass.
"""

from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from ...arrays import Floats, Ints

_LONGEST_EDGE = 2.0  # times the median; a triangulation also joins far electrodes along its rim


def neighbours(positions: Floats) -> Ints:
    """Return the pairs of adjacent electrodes, shape (n_pairs, 2)."""
    if len(positions) < 4:
        return np.array(list(combinations(range(len(positions)), 2)), dtype=int).reshape(-1, 2)
    # The stereographic projection keeps circles, and so the sphere's own Delaunay triangles.
    flat = positions[:, :2] / (1 + positions[:, 2:]).clip(1e-6)
    triangles = Delaunay(flat, qhull_options="QJ").simplices
    sides = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    pairs = np.unique(np.sort(sides, axis=1), axis=0)
    lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    return np.asarray(pairs[lengths <= _LONGEST_EDGE * np.median(lengths)])


def cluster_masses(t: Floats, threshold: float, pairs: Ints) -> tuple[Ints, Floats]:
    """Join adjacent cells whose t has one sign and exceeds ``threshold`` in size.

    ``t`` is (n_maps, n_channels, n_times). Returns the flat index of each such cell, and the sum of
    t over its cluster.
    """
    _, n_channels, n_times = t.shape
    side = (t > threshold).astype(np.int8) - (t < -threshold)
    cells = np.flatnonzero(side != 0)
    if not len(cells):
        return cells, np.zeros(0)
    node = np.empty(t.size, dtype=np.int32)
    node[cells] = np.arange(len(cells))

    joins_next = np.zeros(t.shape, dtype=bool)
    joins_next[..., :-1] = side[..., :-1] * side[..., 1:] > 0
    earlier = np.flatnonzero(joins_next)
    joins_pair = side[:, pairs[:, 0]] * side[:, pairs[:, 1]] > 0
    maps, pair, sample = np.unravel_index(np.flatnonzero(joins_pair), joins_pair.shape)
    first, second = (maps * n_channels + pairs[pair].T) * n_times + sample

    ends = node[np.append(earlier, first)], node[np.append(earlier + 1, second)]
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(cells), len(cells)))
    _, cluster = connected_components(graph, directed=False)
    return cells, np.bincount(cluster, t.ravel()[cells])[cluster]


def largest_masses(t: Floats, threshold: float, pairs: Ints) -> Floats:
    """Return the size of each map's largest cluster mass, or 0 if it has no cluster."""
    cells, masses = cluster_masses(t, threshold, pairs)
    largest = np.zeros(len(t))
    np.maximum.at(largest, cells // t[0].size, np.abs(masses))
    return largest
