"""Solves a mesh's sparse positive definite system for many right-hand sides at once.

This is the multifrontal Cholesky method with nested dissection (George 1973). The mesh is halved again and again, and
each cut becomes one dense block, so that all work is in matrix products. SciPy's own solver takes one side at a time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, lapack

from ...core.recording import Array

MAX_LEAF_NODES = 80


@dataclass(frozen=True, eq=False)
class _Front:
    """The factor's columns for the unknowns `own`: its inverted diagonal block, and its rows for those in `border`."""

    own: Array
    border: Array
    inverse: Array
    below: Array


class SparseCholesky:
    """The Cholesky factor of a `matrix` that has three consecutive rows for each of the (n, 3) `points`."""

    def __init__(self, matrix: sparse.csr_array, points: Array) -> None:
        rows, columns = matrix.nonzero()
        self._links = sparse.csr_array((np.ones(len(rows), bool), (rows // 3, columns // 3)))
        self._matrix, self._points, self._fronts = matrix, points, list[_Front]()
        self._eliminate(np.arange(len(points)))

    def _eliminate(self, nodes: Array) -> tuple[Array, Array]:
        """Factors the nodes' rows. Returns the unknowns around them, and what the elimination adds to those."""
        own, halves = self._dissect(nodes) if len(nodes) > MAX_LEAF_NODES else (nodes, [])
        updates = [self._eliminate(half) for half in halves if len(half)]
        own, border = _unknowns(own), _unknowns(np.setdiff1d(self._links[nodes].indices, nodes))
        unknowns, count = np.concatenate([own, border]), len(own)
        place, front = np.zeros(self._matrix.shape[0], int), np.zeros((len(unknowns),) * 2)
        place[unknowns], front[:count] = np.arange(len(unknowns)), self._matrix[own][:, unknowns].toarray()
        for touched, update in updates:
            columns = place[touched]
            for row, values in zip(columns, update, strict=True):
                front[row, columns] += values
        if not count:  # The halves were apart already.
            return border, front
        inverse = lapack.dtrtri(cholesky(front[:count, :count], lower=True, check_finite=False), lower=1)[0]
        below = (inverse @ front[:count, count:]).T
        self._fronts.append(_Front(own, border, inverse.astype(np.float32), below.astype(np.float32, order="C")))
        front[count:, count:] -= below @ below.T
        return border, front[count:, count:]

    def _dissect(self, nodes: Array) -> tuple[Array, list[Array]]:
        """Returns the nodes of a cut across the longest axis, and the two halves that it separates."""
        centred = self._points[nodes] - self._points[nodes].mean(0)
        ordered = nodes[np.argsort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1], kind="stable")]
        second = ordered[len(nodes) * 3 // 5 :]  # The cut is taken from the first half, which is larger for that.
        cut = np.intersect1d(ordered[: -len(second)], self._links[second].indices)
        return cut, [np.setdiff1d(ordered[: -len(second)], cut), second]

    def solve(self, right_sides: Array) -> Array:
        """Solves for (unknowns, count) right-hand sides, by forward and back substitution in single precision."""
        x = np.array(right_sides, np.float32, order="C")
        for front in self._fronts:
            x[front.own] = solved = front.inverse @ x[front.own]
            x[front.border] -= front.below @ solved
        for front in reversed(self._fronts):
            x[front.own] = front.inverse.T @ (x[front.own] - front.below.T @ x[front.border])
        return x


def _unknowns(nodes: Array) -> Array:
    return np.asarray(3 * nodes[:, None] + np.arange(3)).ravel()
