"""Solves a mesh's sparse symmetric system for many right-hand sides at once.

This is the multifrontal Cholesky method with nested dissection (George 1973). The mesh is halved again and again, and
each cut becomes one dense block, so that all work is in matrix products. SciPy's own solver takes one side at a time.

The matrix is quasi-definite: positive definite in the displacements, and negative definite in the pressures. It then
has a factorisation L S L' with signs S, in any order and without pivoting (Vanderbei 1995).

All of it is in single precision. Even with the flattest elements that a mesh may have, that leaves the eigenvalues
right to five digits.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import blas, cholesky, lapack

from ...core.recording import Array

MAX_LEAF_NODES, MAX_TILE_NODES = 48, 12
MIN_SLICE_ENTRIES = 1000  # Smaller blocks are quicker to add all at once, by an array of indices.


@dataclass(frozen=True, eq=False)
class _Front:
    """The factor's columns for the unknowns `own`: their `signs`, the inverted diagonal block of L, and the rows of L S
    for the unknowns in `border`."""

    own: slice
    signs: Array
    border: Array
    inverse: Array
    below: Array


class SparseCholesky:
    """Solves (A + B'B) x = b, where A has three consecutive rows for each of the (n, 3) `points`, and B has one.

    It factors [[A, B'], [B, -I]] instead, which links each point only to its neighbours and so fills in far less.
    """

    def __init__(self, a: sparse.csr_array, b: sparse.csr_array, points: Array) -> None:
        count = len(points)
        matrix = sparse.csr_array(sparse.bmat([[a, b.T], [b, -sparse.identity(count)]]), dtype=np.float32)
        node_of = np.append(np.repeat(np.arange(count), 3), np.arange(count))
        rows, columns = matrix.nonzero()
        links = sparse.csr_array((np.ones(len(rows), bool), (node_of[rows], node_of[columns])))
        blocks = _dissect(np.arange(count), points, links)
        order = np.concatenate([np.append(3 * nodes[:, None] + np.arange(3), 3 * count + nodes) for nodes, _ in blocks])
        self._place, matrix = np.argsort(order)[: 3 * count], matrix[order][:, order]
        self._fronts: list[_Front] = []
        updates: list[tuple[Array, Array]] = []
        start = 0
        for nodes, children in blocks:
            own = slice(start, start := start + 4 * len(nodes))
            updates.append(self._eliminate(matrix[own], own, [updates.pop() for _ in range(children)]))

    def _eliminate(self, rows: sparse.csr_array, own: slice, updates: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        """Factors the `rows` of the unknowns `own`, after adding the `updates` from the halves that they separate.

        Returns the unknowns around them, and what the elimination adds to those. Only lower triangles are kept.
        """
        entries, size = rows.tocoo(), own.stop - own.start
        touched = np.unique(np.concatenate([entries.col, *(border for border, _ in updates)]))
        border = touched[touched >= own.stop]
        unknowns, is_later = np.append(np.arange(own.start, own.stop), border), entries.col >= own.start
        panel, trailing = np.zeros((len(unknowns), size), np.float32), np.zeros((len(border),) * 2, np.float32)
        panel[np.searchsorted(unknowns, entries.col[is_later]), entries.row[is_later]] = entries.data[is_later]
        while updates:
            their_border, update = updates.pop()
            _extend_add(panel, trailing, np.searchsorted(unknowns, their_border), update)
        if not size:  # The halves were apart already.
            return border, trailing
        positive = size * 3 // 4
        signs = np.where(np.arange(size) < positive, 1, -1).astype(np.float32)
        inverse = lapack.strtri(_signed_cholesky(panel[:size], positive), lower=1, overwrite_c=True)[0]
        below = panel[size:]
        if len(border):
            # BLAS sees these arrays transposed, and works on them in place.
            below = blas.strmm(1, inverse, below.T, lower=1, overwrite_b=True).T
            for sign, part in ((-1, below[:, :positive]), (1, below[:, positive:])):
                trailing = blas.ssyrk(sign, part.T, 1, trailing.T, trans=1, overwrite_c=True).T
        self._fronts.append(_Front(own, signs[:, None], border, inverse, below * signs))
        return border, trailing

    def solve(self, right_sides: Array) -> Array:
        """Solves for (unknowns, count) right-hand sides, by forward and back substitution."""
        x = np.zeros((len(self._place) * 4 // 3, right_sides.shape[1]), np.float32)
        x[self._place] = right_sides
        for front in self._fronts:
            x[front.own] = front.inverse @ x[front.own]
            x[front.border] -= front.below @ x[front.own]
        for front in reversed(self._fronts):
            x[front.own] = front.inverse.T @ (front.signs * x[front.own] - front.below.T @ x[front.border])
        return x[self._place]


def _dissect(nodes: Array, points: Array, links: sparse.csr_array) -> list[tuple[Array, int]]:
    """Returns the blocks of nodes in order of elimination, each with the number of halves that it separates."""
    if len(nodes) <= MAX_LEAF_NODES:
        return [(nodes, 0)]
    centred = points[nodes] - points[nodes].mean(0)
    trials = []
    for axis in np.linalg.eigh(centred.T @ centred)[1].T:  # The smallest cut across a principal axis is taken.
        ordered = nodes[np.argsort(centred @ axis, kind="stable")]
        first, second = np.split(ordered, [len(nodes) * 11 // 20])  # The cut is taken from the first, which is larger.
        is_cut = np.isin(first, links[second].indices)
        trials.append((first[is_cut], first[~is_cut], second))
    cut, *halves = min(trials, key=lambda trial: len(trial[0]))
    halves = [half for half in halves if len(half)]
    return [*(block for half in halves for block in _dissect(half, points, links)), (_tiled(cut, points), len(halves))]


def _tiled(nodes: Array, points: Array) -> Array:
    """Orders the nodes by recursive bisection, so that any compact patch of them forms few runs."""
    if len(nodes) <= MAX_TILE_NODES:
        return nodes
    ordered = nodes[np.argsort(points[nodes, np.ptp(points[nodes], axis=0).argmax()], kind="stable")]
    return np.concatenate([_tiled(half, points) for half in np.array_split(ordered, 2)])


def _extend_add(panel: Array, trailing: Array, places: Array, update: Array) -> None:
    """Adds the lower triangle of `update` to a front at the rising `places`, by runs of adjacent places."""
    size = panel.shape[1]
    starts = np.flatnonzero((np.diff(places, prepend=-2) > 1) | (places == size))
    runs = list(pairwise([*starts.tolist(), len(places)]))
    for number, (first, end) in enumerate(runs):
        target, shifted = (panel, places) if places[first] < size else (trailing, places - size)
        columns = target[:, shifted[first] : shifted[first] + end - first]
        if (end - first) * (len(places) - first) < MIN_SLICE_ENTRIES * (len(runs) - number):
            columns[shifted[first:]] += update[first:, first:end]
        else:
            for top, bottom in runs[number:]:
                columns[shifted[top] : shifted[top] + bottom - top] += update[top:bottom, first:end]


def _signed_cholesky(matrix: Array, positive: int) -> Array:
    """Returns the lower triangular L with L S L' = `matrix`, where S is 1 in the first `positive` rows and then -1."""
    head, tail, factor = slice(positive), slice(positive, None), np.zeros(matrix.shape, np.float32, "F")
    factor[head, head] = leading = cholesky(matrix[head, head], lower=True, check_finite=False)
    factor[tail, head] = coupling = blas.strsm(1, leading, matrix[tail, head], side=1, lower=1, trans_a=1)
    factor[tail, tail] = cholesky(blas.ssyrk(1, coupling, lower=1) - matrix[tail, tail], lower=True, check_finite=False)
    return factor
