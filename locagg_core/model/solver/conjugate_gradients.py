"""Conjugate gradients (Hestenes and Stiefel, 1952) for the smoothing of a large graph, compiled.

SciPy's solver takes one right-hand side at a time, and there are hundreds.
"""

from ...arrays import Floats, Ints
from .compiled import entry_point


@entry_point
def refine(
    starts: Ints,
    neighbours: Ints,
    entries: Floats,
    strengths: Floats,
    x: Floats,
    residual: Floats,
    enough: float,
    vectors: Floats,
    scalars: Floats,
) -> None:
    """Improve ``x`` in ``(I + strengths G) x = v``, until the squared ``residual`` is ``enough``.

    The first three arguments are ``G`` in compressed rows. ``x`` and its ``residual`` have shape
    (n_locations, n_systems), and both are overwritten. ``vectors`` (2, n_locations, n_systems)
    and ``scalars`` (4, n_systems) are zeros to work in.
    """
    n_locations, n_systems = x.shape
    direction, product = vectors[0], vectors[1]
    size, curvature, step, momentum = scalars[0], scalars[1], scalars[2], scalars[3]
    for row in range(n_locations):
        for k in range(n_systems):
            size[k] += residual[row, k] * residual[row, k]
    for _ in range(10 * n_locations):
        total = 0.0
        for k in range(n_systems):
            total += size[k]
            curvature[k] = 0
        if total <= enough:
            break
        for row in range(n_locations):
            for k in range(n_systems):
                direction[row, k] = residual[row, k] + momentum[k] * direction[row, k]
                product[row, k] = 0
        for row in range(n_locations):
            for edge in range(starts[row], starts[row + 1]):
                entry, neighbour = entries[edge], direction[neighbours[edge]]
                for k in range(n_systems):
                    product[row, k] += entry * neighbour[k]
            for k in range(n_systems):
                product[row, k] = direction[row, k] + strengths[k] * product[row, k]
                curvature[k] += direction[row, k] * product[row, k]
        for k in range(n_systems):
            step[k] = size[k] / curvature[k] if curvature[k] > 0 else 0.0
            momentum[k] = 1 / size[k] if size[k] > 0 else 0.0
            size[k] = 0
        for row in range(n_locations):
            for k in range(n_systems):
                x[row, k] += step[k] * direction[row, k]
            for k in range(n_systems):
                residual[row, k] -= step[k] * product[row, k]
                size[k] += residual[row, k] * residual[row, k]
        for k in range(n_systems):
            momentum[k] *= size[k]
