"""A character's meshes as plain arrays in world space, and how a control moves them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...core.recording import Array

WELD_FRACTION = 1e-6  # of the character's size. Exporters split vertices along seams, which must not part an island.


@dataclass(frozen=True, eq=False)
class Surface:
    """All of a character's (n, 3) `points` and (m, 3) `triangles`.

    `likely_axes` are (k, 3) unit vectors, the world's up first, among which its own up probably is.
    """

    points: Array
    triangles: Array
    likely_axes: Array

    @cached_property
    def islands(self) -> Array:
        """The (n,) number of the connected piece that each point belongs to."""
        step = WELD_FRACTION * max(float(np.ptp(self.points, axis=0).max()), 1e-9)
        welded = np.unique((self.points / step).round(), axis=0, return_inverse=True)[1].ravel()
        edges = welded[self.triangles[:, [0, 1, 1, 2]].reshape(-1, 2)]
        graph = coo_matrix((np.ones(len(edges), bool), edges.T), (len(welded), len(welded)))
        return np.asarray(connected_components(graph)[1][welded])

    @cached_property
    def areas(self) -> Array:
        """The (n,) area around each point."""
        first, second, third = self.points[self.triangles].swapaxes(0, 1)
        areas = np.linalg.norm(np.cross(second - first, third - first), axis=1) / 6
        return np.bincount(self.triangles.ravel(), areas.repeat(3), len(self.points))


@dataclass(frozen=True, eq=False)
class Motion:
    """The (k, 3) `offsets` of the (k,) `vertices`, in rising order, that one unit of a control moves."""

    vertices: Array
    offsets: Array

    def dense(self, count: int) -> Array:
        """Returns the (count, 3) offsets of all points."""
        offsets = np.zeros((count, 3))
        offsets[self.vertices] = self.offsets
        return offsets

    def swept_volumes(self, surface: Surface) -> Array:
        """Returns each vertex's area times the length of its offset, which weighs coarse and fine meshes alike."""
        return np.asarray(surface.areas[self.vertices] * np.linalg.norm(self.offsets, axis=1))

    @classmethod
    def of_dense(cls, offsets: Array) -> "Motion":
        vertices = np.flatnonzero(offsets.any(1))
        return cls(vertices, offsets[vertices])
