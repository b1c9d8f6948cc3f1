"""Solves a sparse positive definite system for many right-hand sides at once.

Ordered along the body, a mesh's matrix is block tridiagonal, and its Cholesky factor is a chain of dense blocks. That
turns each solve into matrix products, several times as fast as a general sparse solver taking one side at a time.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, lapack

from ...core.recording import Array


class BlockCholesky:
    """The Cholesky factor of a banded matrix, as its inverted diagonal blocks and the blocks below them."""

    def __init__(self, matrix: sparse.csr_array, order: Array) -> None:
        """`order` lists the unknowns so that those which are coupled lie close together."""
        self.order, matrix = order, sparse.csr_array(matrix[order][:, order])
        furthest = np.maximum.accumulate(np.maximum.reduceat(matrix.indices, matrix.indptr[:-1])) + 1
        ends = [0, int(furthest[0])]
        while ends[-1] < len(order):
            ends.append(max(int(furthest[ends[-1] - 1]), ends[-1] + 1))
        self.spans = [slice(*pair) for pair in pairwise(ends)]
        self.diagonal_inverses: list[Array] = []
        self.subdiagonals: list[Array] = [np.zeros((ends[1], 0))]
        for number, span in enumerate(self.spans):
            rows = matrix[span]
            if number:
                self.subdiagonals.append(rows[:, self.spans[number - 1]] @ self.diagonal_inverses[-1].T)
            block = rows[:, span].toarray() - self.subdiagonals[-1] @ self.subdiagonals[-1].T
            self.diagonal_inverses.append(lapack.dtrtri(cholesky(block, lower=True, check_finite=False), lower=1)[0])

    def solve(self, right_sides: Array) -> Array:
        """Solves for (unknowns, count) right-hand sides, by forward and back substitution."""
        x = right_sides[self.order]
        previous = x[:0]
        for span, inverse, subdiagonal in zip(self.spans, self.diagonal_inverses, self.subdiagonals, strict=True):
            x[span] = previous = inverse @ (x[span] - subdiagonal @ previous)
        from_next: Array | float = 0.0
        for span, inverse, subdiagonal in zip(
            self.spans[::-1], self.diagonal_inverses[::-1], self.subdiagonals[::-1], strict=True
        ):
            x[span] = inverse.T @ (x[span] - from_next)
            from_next = subdiagonal.T @ x[span]
        result = np.empty_like(x)
        result[self.order] = x
        return result
