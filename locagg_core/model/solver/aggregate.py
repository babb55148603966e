"""The aggregating step: smoothing values over the graph."""

import numpy as np

from ...arrays import Floats
from ..graph import Graph

_DENSE_LIMIT = 512  # locations; beyond it nothing of size L x L is formed
_SLAB = 16  # right-hand sides solved together, which bounds the working memory


class Smoother:
    """Solves ``(I + strength G) Z = V`` for a sparse Laplacian ``G``.

    Small graphs are diagonalised once. Large ones use conjugate gradients, down to a relative
    residual of ``tolerance``.
    """

    def __init__(self, graph: Graph, tolerance: float) -> None:
        self._graph, self._tolerance = graph.tocsr(), tolerance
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
            result[slab] = self._refine(result[slab], right[slab], strengths[slab])
        return result.reshape(values.shape)

    def _refine(self, guess: Floats, right: Floats, strengths: Floats) -> Floats:
        from .conjugate_gradients import refine  # Numba is slow to import

        # In double precision, since a large strength makes the system ill-conditioned.
        x, residual, strengths = (np.array(a, float, order="C") for a in (guess, right, strengths))
        enough = self._tolerance**2 * float(np.vdot(residual, residual))
        graph = self._graph
        residual -= x + strengths * (graph @ x)
        work = np.zeros((2, *x.shape)), np.zeros((4, len(strengths)))
        refine(graph.indptr, graph.indices, graph.data, strengths, x, residual, enough, *work)
        return x
