"""A body made of tetrahedra."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .recording import Array

# Face k lies opposite corner k, and points out of a tetrahedron of positive volume.
FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])
EDGES = np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]])


@dataclass(frozen=True, eq=False)
class Solid:
    """`nodes` is (n, 3) in mm and `tets` (m, 4)."""

    nodes: Array
    tets: Array

    @cached_property
    def volumes(self) -> Array:
        a, b, c, d = self.nodes[self.tets.T]
        return np.asarray((np.cross(b - a, c - a) * (d - a)).sum(1) / 6)

    @property
    def qualities(self) -> Array:
        """Volume against the cube of the root-mean-square edge: 1 if regular, 0 if flat, negative if inverted."""
        ends = self.nodes[self.tets[:, EDGES]]
        return np.asarray(6 * np.sqrt(2) * self.volumes / ((ends[:, :, 0] - ends[:, :, 1]) ** 2).sum(2).mean(1) ** 1.5)

    @cached_property
    def face_numbers(self) -> Array:
        """(m, 4): equal numbers mark a face that tetrahedra share."""
        corners, count = np.sort(self.tets[:, FACES], 2).astype(np.int64), len(self.nodes)
        codes = (corners[..., 0] * count + corners[..., 1]) * count + corners[..., 2]
        return np.unique(codes.ravel(), return_inverse=True)[1].reshape(-1, 4)

    @property
    def boundary(self) -> Array:
        """(k, 3) triangles, pointing out."""
        return np.asarray(self.tets[:, FACES][np.bincount(self.face_numbers.ravel())[self.face_numbers] == 1])

    @property
    def neighbours(self) -> Array:
        """(k, 2): the pairs of tetrahedra that share a face."""
        numbers = self.face_numbers.ravel()
        order = np.argsort(numbers, kind="stable")
        shared = numbers[order[1:]] == numbers[order[:-1]]
        return np.column_stack([order[:-1][shared], order[1:][shared]]) // 4

    def at(self, nodes: Array) -> "Solid":
        return Solid(nodes, self.tets)

    def only(self, kept: Array) -> "Solid":
        """With just those tetrahedra, and the nodes that they use."""
        used, tets = np.unique(self.tets[kept].ravel(), return_inverse=True)
        return Solid(self.nodes[used], tets.reshape(-1, 4))
