"""A tetrahedral mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .recording import Array

# Face k lies opposite corner k, and points out of a tetrahedron of positive volume.
TET_FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])
TET_EDGES = np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]])


@dataclass(frozen=True, eq=False)
class TetMesh:
    """A tetrahedral mesh, with (n, 3) `nodes` in mm and (m, 4) node indices in `tets`."""

    nodes: Array
    tets: Array

    @cached_property
    def volumes(self) -> Array:
        """The signed volume of each tetrahedron, in cubic mm."""
        a, b, c, d = self.nodes[self.tets.T]
        return np.asarray((np.cross(b - a, c - a) * (d - a)).sum(1) / 6)

    @cached_property
    def shape_gradients(self) -> Array:
        """The (m, 3, 4) gradients of each tetrahedron's four linear shape functions, or barycentric coordinates."""
        a, b, c = self.nodes[self.tets[:, TET_FACES]].transpose(2, 0, 1, 3)
        return np.asarray(np.cross(c - a, b - a).swapaxes(1, 2) / (6 * self.volumes[:, None, None]))

    @property
    def qualities(self) -> Array:
        """Each volume over the cube of the RMS edge length: 1 if regular, 0 if flat, and negative if inverted."""
        ends = self.nodes[self.tets[:, TET_EDGES]]
        return np.asarray(6 * np.sqrt(2) * self.volumes / ((ends[:, :, 0] - ends[:, :, 1]) ** 2).sum(2).mean(1) ** 1.5)

    @cached_property
    def face_numbers(self) -> Array:
        """An (m, 4) array that numbers the faces. Tetrahedra that share a face have the same number for it."""
        corners, count = np.sort(self.tets[:, TET_FACES], 2).astype(np.int64), len(self.nodes)
        codes = (corners[..., 0] * count + corners[..., 1]) * count + corners[..., 2]
        return np.unique(codes.ravel(), return_inverse=True)[1].reshape(-1, 4)

    @property
    def boundary(self) -> Array:
        """The (k, 3) triangles of the surface, which point outwards."""
        return np.asarray(self.tets[:, TET_FACES][np.bincount(self.face_numbers.ravel())[self.face_numbers] == 1])

    @property
    def neighbours(self) -> Array:
        """The (k, 2) pairs of tetrahedra that share a face."""
        numbers = self.face_numbers.ravel()
        order = np.argsort(numbers, kind="stable")
        shared = numbers[order[1:]] == numbers[order[:-1]]
        return np.column_stack([order[:-1][shared], order[1:][shared]]) // 4

    def at(self, nodes: Array) -> "TetMesh":
        """Returns the same mesh with new node positions."""
        return TetMesh(nodes, self.tets)

    def only(self, kept: Array) -> "TetMesh":
        """Returns the submesh of the `kept` tetrahedra and the nodes that they use."""
        used, tets = np.unique(self.tets[kept].ravel(), return_inverse=True)
        return TetMesh(self.nodes[used], tets.reshape(-1, 4))
