"""Meshes and the anatomy that they make up, in head-frame mm."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .orientation import unit
from .recording import Array


@dataclass(frozen=True, eq=False)
class Outline:
    """A closed loop of vertices that is drawn, filled, in the midsagittal section."""

    tissue: str
    loop: Array


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface of quads and triangles.

    `vertices` is (n, 3) and `faces` is (m, 4), where a triangle ends in -1. `tissues` names each face's material.
    `weights` are skinning weights by bone, and the remainder stays with the skull. `fields` are scalar fields for
    fitting. Both have one value per vertex. Outlines may use vertices that no face uses.
    """

    vertices: Array
    faces: Array
    tissues: Array
    weights: dict[str, Array] = field(default_factory=dict)
    fields: dict[str, Array] = field(default_factory=dict)
    outlines: tuple[Outline, ...] = ()

    @classmethod
    def of(cls, vertices: Array, faces: Array, tissue: str) -> Mesh:
        """Makes a mesh that is all of one tissue."""
        return cls(vertices.reshape(-1, 3), faces, np.full(len(faces), tissue, object))

    @classmethod
    def of_triangles(cls, vertices: Array, triangles: Array, tissue: str = "") -> Mesh:
        return cls.of(vertices, np.pad(triangles, ((0, 0), (0, 1)), constant_values=-1), tissue)

    @classmethod
    def outline(cls, tissue: str, points: Array) -> Mesh:
        """Makes a mesh with no faces and one outline, through (n, 2) midsagittal points."""
        vertices = np.insert(points, 1, 0, 1)
        return cls(
            vertices, np.zeros((0, 4), int), np.zeros(0, object), outlines=(Outline(tissue, np.arange(len(points))),)
        )

    @classmethod
    def joined(cls, parts: Sequence[Mesh]) -> Mesh:
        """Joins the parts into one mesh. A weight or field that a part lacks is 0 there."""
        starts = np.cumsum([0, *(len(part.vertices) for part in parts)])
        placed = list(zip(parts, starts, strict=False))

        def merged(values: Callable[[Mesh], dict[str, Array]]) -> dict[str, Array]:
            names = dict.fromkeys(name for part in parts for name in values(part))
            return {n: np.concatenate([values(p).get(n, np.zeros(len(p.vertices))) for p in parts]) for n in names}

        return cls(
            np.concatenate([part.vertices for part in parts]),
            np.concatenate([np.where(part.faces < 0, -1, part.faces + start) for part, start in placed]),
            np.concatenate([part.tissues for part in parts]),
            merged(lambda part: part.weights),
            merged(lambda part: part.fields),
            tuple(Outline(line.tissue, line.loop + start) for part, start in placed for line in part.outlines),
        )

    @property
    def triangles(self) -> Array:
        return np.concatenate([self.faces[:, :3], self.faces[self.faces[:, 3] >= 0][:, [0, 2, 3]]])

    @property
    def used_vertices(self) -> Array:
        """The indices of the vertices that belong to a face, in order."""
        return np.flatnonzero(np.bincount(self.faces.ravel() + 1)[1:])

    @property
    def volume(self) -> float:
        """The signed volume in cubic mm, which is positive for a closed mesh whose faces point outwards."""
        a, b, c = (self.vertices - self.vertices.mean(0))[self.triangles.T]
        return float(np.vdot(a, np.cross(b, c)) / 6)

    @property
    def normals(self) -> Array:
        """The (n, 3) unit vertex normals, in which each triangle is weighted by its area."""
        a, b, c = self.vertices[corners := self.triangles.T]
        at_corners = np.tile(np.cross(b - a, c - a).T, 3)
        return unit(np.column_stack([np.bincount(corners.ravel(), axis, len(self.vertices)) for axis in at_corners]))

    @property
    def areas(self) -> Array:
        """The barycentric area of each vertex in square mm: a third of each triangle that it belongs to."""
        a, b, c = self.vertices[self.triangles.T]
        thirds = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 6
        return np.bincount(self.triangles.ravel(), np.repeat(thirds, 3), len(self.vertices))

    @property
    def edges(self) -> Array:
        """The (k, 2) half-edges: three for each triangle, directed by its winding."""
        return np.asarray(self.triangles[:, [[0, 1], [1, 2], [2, 0]]].swapaxes(0, 1).reshape(-1, 2))

    @property
    def boundary_edges(self) -> Array:
        """The (k, 2) edges that belong to only one face."""
        edges = self.edges
        codes = np.sort(edges, 1).astype(np.int64) @ (1, len(self.vertices))
        _, first, counts = np.unique(codes, return_index=True, return_counts=True)
        return np.asarray(edges[first[counts == 1]])

    def at(self, vertices: Array) -> Mesh:
        """Returns the same mesh with new vertex positions."""
        return replace(self, vertices=vertices)

    def flipped(self) -> Mesh:
        """Returns the mesh with the winding of its faces reversed."""
        return replace(self, faces=self.faces[:, [2, 1, 0, 3]])

    def outward(self) -> Mesh:
        """Returns the closed mesh with its faces pointing outwards."""
        return self if self.volume > 0 else self.flipped()

    def only(self, kept: Array) -> Mesh:
        """Returns the submesh of the vertices listed in `kept`, with the faces among them and no outlines."""
        new_index = np.full(len(self.vertices) + 1, -2)
        new_index[kept], new_index[-1] = np.arange(len(kept)), -1
        faces = new_index[self.faces]
        is_face_kept = (faces > -2).all(1)
        weights, fields = (
            {name: values[kept] for name, values in by_name.items()} for by_name in (self.weights, self.fields)
        )
        return Mesh(self.vertices[kept], faces[is_face_kept], self.tissues[is_face_kept], weights, fields)

    def surface(self) -> Mesh:
        """Returns the mesh without the vertices that only outlines use."""
        return self.only(self.used_vertices)


@dataclass(frozen=True, eq=False)
class Anatomy:
    """The meshes of a mouth by object name, and its landmarks, which are (3,) points or (n, 3) curves."""

    meshes: dict[str, Mesh]
    landmarks: dict[str, Array]

    def warped(self, warp: Callable[[Array], Array]) -> Anatomy:
        """Applies `warp`, which maps (n, 3) points to (n, 3) points, to every mesh and landmark."""
        meshes = {name: mesh.at(warp(mesh.vertices)) for name, mesh in self.meshes.items()}
        return Anatomy(meshes, {name: warp(p.reshape(-1, 3)).reshape(p.shape) for name, p in self.landmarks.items()})

    def with_meshes(self, **meshes: Mesh) -> Anatomy:
        """Returns the anatomy with these meshes added or replaced."""
        return replace(self, meshes=self.meshes | meshes)


def smoothstep(values: Array, zero: float | Array, one: float | Array) -> Array:
    """The cubic Hermite step, which is 0 at `zero` and beyond it, and 1 at `one` and beyond it."""
    t = np.clip((values - zero) / (one - zero), 0, 1)
    return np.asarray(t * t * (3 - 2 * t))


def arc_lengths(line: Array) -> Array:
    """Returns the cumulative length of a polyline at each of its points."""
    return np.concatenate([[0], np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()])


def quads(index: Array) -> Array:
    """Returns the faces of a (rows, columns) grid of vertex indices."""
    return np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], -1).reshape(-1, 4)


def grid_faces(grid: Array, wrap: bool = False) -> Array:
    """Returns the faces of a (rows, columns, 3) grid of points. With `wrap`, the last column joins the first."""
    index = np.arange(grid[..., 0].size).reshape(grid.shape[:2])
    return quads(np.hstack([index, index[:, :1]]) if wrap else index)
