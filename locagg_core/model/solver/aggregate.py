"""The aggregating step: smoothing values over the graph."""

import numpy as np

from ...arrays import Floats
from ..graph import Graph
from .penalties import inner

_DENSE_LIMIT = 512  # locations; beyond it nothing of size L x L is formed
_SLAB = 16  # right-hand sides solved together, which bounds the working memory


class Smoother:
    """Solves ``(I + strength G) Z = V`` for a sparse Laplacian ``G``.

    Small graphs are diagonalised once. Large ones use conjugate gradients, down to a relative
    residual of ``tolerance``.
    """

    def __init__(self, graph: Graph, tolerance: float) -> None:
        self._graph, self._tolerance = graph, tolerance
        self._eigen = np.linalg.eigh(graph.toarray()) if graph.shape[0] <= _DENSE_LIMIT else None

    def __call__(
        self, values: Floats, strength: Floats | float, guess: Floats | None = None
    ) -> Floats:
        """Smooth ``values`` along the first axis. ``strength`` may vary along the last."""
        strengths = np.broadcast_to(strength, values.shape[1:]).ravel()
        right = values.reshape(len(values), -1)
        if self._eigen is not None:
            roughness, vectors = self._eigen
            spectrum = vectors.T @ right
            spectrum /= 1 + np.maximum(roughness, 0)[:, None] * strengths
            return np.asarray(vectors @ spectrum).reshape(values.shape)
        result = (values if guess is None else guess).reshape(right.shape).copy()
        for first in range(0, right.shape[1], _SLAB):
            slab = np.s_[..., first : first + _SLAB]
            result[slab] = self._refine(result[slab].copy(), right[slab], strengths[slab])
        return result.reshape(values.shape)

    def _refine(self, x: Floats, right: Floats, strengths: Floats) -> Floats:
        # SciPy's solver takes one right-hand side at a time, and there are hundreds.
        def apply(vectors: Floats) -> Floats:
            product: Floats = self._graph @ vectors
            product *= strengths
            product += vectors
            return product

        residual = right - apply(x)
        direction, size = residual.copy(), inner(residual, residual)
        enough = self._tolerance**2 * inner(right, right).sum()
        for _ in range(10 * len(x)):
            if size.sum() <= enough:
                break
            product = apply(direction)
            step = _ratio(size, inner(direction, product))
            residual -= np.multiply(product, step, out=product)
            x += np.multiply(direction, step, out=product)
            previous, size = size, inner(residual, residual)
            direction *= _ratio(size, previous)
            direction += residual
        return x


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0))
