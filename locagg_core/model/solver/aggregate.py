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
        self._eigenvectors: dict[np.dtype[np.floating], Floats] = {}
        if graph.shape[0] <= _DENSE_LIMIT:
            values, vectors = np.linalg.eigh(graph.toarray())
            self._eigenvalues = np.maximum(values, 0)
            self._eigenvectors = {np.dtype(kind): vectors.astype(kind) for kind in "fd"}

    def __call__(
        self, values: Floats, strength: Floats | float, guess: Floats | None = None
    ) -> Floats:
        """Smooth ``values`` along the first axis. ``strength`` may vary along the last."""
        right = values.reshape(len(values), -1)
        if self._eigenvectors:
            vectors = self._eigenvectors[values.dtype]
            spectrum = (vectors.T @ right).reshape(len(values), -1, np.size(strength))
            spectrum *= (1 / (1 + self._eigenvalues[:, None, None] * strength)).astype(values.dtype)
            return np.asarray(vectors @ spectrum.reshape(right.shape)).reshape(values.shape)
        strengths = np.broadcast_to(strength, values.shape[1:]).ravel()
        result = (values if guess is None else guess).reshape(right.shape).copy()
        for first in range(0, right.shape[1], _SLAB):
            slab = np.s_[..., first : first + _SLAB]
            # In double precision, since a large strength makes the system ill-conditioned.
            start, right_side = result[slab].astype(float), right[slab].astype(float)
            result[slab] = self._refine(start, right_side, strengths[slab])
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
