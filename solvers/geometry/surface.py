"""Sampling, welding and cutting a mesh, and finding the closest point on it. Lengths are in mm."""

from dataclasses import replace

import numpy as np
import scipy  # It loads `spatial` and `csgraph` on first use, and they are slow to import.
from scipy import sparse

from ...core.mesh import Mesh, arc_lengths
from ...core.orientation import unit
from ...core.recording import Array

CANDIDATE_TRIANGLES = 6  # the triangles of this many nearby samples are tested for the closest point


def adjacency_matrix(pairs: Array, count: int) -> sparse.csr_array:
    """Returns the symmetric (count, count) matrix that has 1 for each of the (k, 2) pairs."""
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count)).tocsr()
    return sparse.csr_array((links + links.T) > 0, dtype=float)


def component_labels(pairs: Array, count: int) -> Array:
    """Returns the connected component of each of `count` items, which the (k, 2) pairs link."""
    return np.asarray(scipy.sparse.csgraph.connected_components(adjacency_matrix(pairs, count), directed=False)[1])


def squared_distances(first: Array, second: Array) -> Array:
    """Returns those between all of the (m, d) and all of the (n, d) points, as (m, n)."""
    squares = -2 * first @ second.T
    squares += (first**2).sum(1)[:, None]
    squares += (second**2).sum(1)
    return np.asarray(np.maximum(squares, 0, out=squares))


def voxel_subsample(points: Array, step: float) -> Array:
    """Returns the indices of one point from each occupied voxel of a grid with the spacing `step`."""
    cells = np.floor((points - points.min(0)) / step).astype(np.int64)
    return np.sort(np.unique(np.ravel_multi_index(tuple(cells.T), cells.max(0) + 1), return_index=True)[1])


def sample_surface(mesh: Mesh, step: float) -> tuple[Array, Array]:
    """Returns (n, 3) points at most `step` apart all over the mesh, and the triangle that each lies on."""
    corners = mesh.vertices[mesh.triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, 1), axis=2).max(1)
    splits = np.ceil(longest / step).clip(1, 64).astype(int)
    points, triangle_of_point = [], []
    for count in np.unique(splits):
        i, j = np.triu_indices(count)
        weights = (np.column_stack([i, j - i, count - 1 - j]) + 1 / 3) / count
        chosen = np.flatnonzero(splits == count)
        points.append((weights @ corners[chosen]).reshape(-1, 3))
        triangle_of_point.append(np.repeat(chosen, len(weights)))
    return np.concatenate(points), np.concatenate(triangle_of_point)


def _nearest_weights(points: Array, corners: Array) -> Array:
    """Returns the (..., 3) barycentric weights of the closest point to each of `points` on its (..., 3, 3) triangle."""
    edges, offsets = np.roll(corners, -1, -2) - corners, points[..., None, :] - corners
    normals = np.cross(edges[..., 0, :], edges[..., 1, :])
    areas = np.einsum("...kd,...d->...k", np.cross(edges, offsets), normals)
    inside = np.roll(areas, -1, -1) / np.maximum((normals**2).sum(-1, keepdims=True), 1e-30)
    along = np.clip((offsets * edges).sum(-1) / np.maximum((edges**2).sum(-1), 1e-30), 0, 1)
    edge = np.eye(3)[((offsets - along[..., None] * edges) ** 2).sum(-1).argmin(-1)]
    on_edge = edge * (1 - along) + np.roll(edge * along, 1, -1)
    return np.where((inside > 0).all(-1, keepdims=True), inside, on_edge)


class SurfaceQuery:
    """Answers closest-point and signed-distance queries on a mesh, with a k-d tree of samples `step` mm apart."""

    def __init__(self, mesh: Mesh, step: float = 1.0) -> None:
        self.triangles, self.vertices, self.normals = mesh.triangles, mesh.vertices, mesh.normals
        points, self._triangle_of_sample = sample_surface(mesh, step)
        self._tree = scipy.spatial.cKDTree(points, 32, compact_nodes=False, balanced_tree=False)
        self._on_rim = np.zeros(len(mesh.vertices))
        self._on_rim[mesh.boundary_edges] = 1

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Returns the (n, 3) vertex indices and barycentric weights of the closest point to each of `points`."""
        near = self._tree.query(points, min(CANDIDATE_TRIANGLES, self._tree.n))[1].reshape(len(points), -1)
        triangles = self.triangles[self._triangle_of_sample[near]]
        corners = self.vertices[triangles]
        weights = _nearest_weights(points[:, None], corners)
        best = ((np.einsum("nck,nckd->ncd", weights, corners) - points[:, None]) ** 2).sum(2).argmin(1)
        return triangles[np.arange(len(points)), best], weights[np.arange(len(points)), best]

    def nearest(self, points: Array) -> tuple[Array, Array, Array]:
        """Returns the (n, 3) closest points, the normals there, and whether each is on the mesh's open edge."""
        corners, weights = self.locate(points)
        closest, normals = (
            np.einsum("nk,nkd->nd", weights, values[corners]) for values in (self.vertices, self.normals)
        )
        return closest, unit(normals), (weights * self._on_rim[corners]).sum(1) > 0.999

    def signed_distances(self, points: Array) -> Array:
        """Returns the distances to the mesh, positive on the side that its faces point to."""
        closest, normals, _ = self.nearest(points)
        return np.asarray(np.copysign(np.linalg.norm(points - closest, axis=1), ((points - closest) * normals).sum(1)))


def weld_vertices(mesh: Mesh, within: float = 1e-3) -> Mesh:
    """Triangulates the mesh, merges coincident vertices, and drops repeated and collapsed triangles.

    `within` is the merging distance, as a fraction of the median edge.
    """
    triangles = mesh.triangles
    sides = np.abs(mesh.vertices[triangles[:, 0]] - mesh.vertices[triangles[:, 1]]).max(1)
    cells = np.round((mesh.vertices - np.median(mesh.vertices, 0)) / max(within * float(np.median(sides)), 1e-12))
    first, new_index = _unique_rows(cells)
    triangles = new_index[triangles]
    triangles = triangles[(triangles != np.roll(triangles, 1, 1)).all(1)]
    return Mesh.of_triangles(mesh.vertices[first], triangles[np.sort(_unique_rows(np.sort(triangles, 1))[0])])


def _unique_rows(rows: Array) -> tuple[Array, Array]:
    """Returns the index of one of each distinct row, and for each row which of those it equals.

    This is far quicker than np.unique by rows.
    """
    order = np.lexsort(rows.T)
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(1)
    inverse = np.empty(len(rows), int)
    inverse[order] = np.cumsum(is_new) - 1
    return order[is_new], inverse


def select_faces(mesh: Mesh, kept: Array) -> Mesh:
    """Returns the faces that `kept` marks, with the vertices that they use."""
    return replace(mesh, faces=mesh.faces[kept], tissues=mesh.tissues[kept]).surface()


def visible_from_below(mesh: Mesh) -> Mesh:
    """Returns the triangles that can be seen from below, facing down."""
    triangles, points = mesh.triangles, sample_surface(mesh, 1.0)[0]
    low = points[:, :2].min(0) - 2
    lowest = np.full(((points[:, :2].max(0) + 2 - low) // 1.5 + 1).astype(int), np.inf)
    np.minimum.at(lowest, tuple(((points[:, :2] - low) // 1.5).astype(int).T), points[:, 2])
    centroids = mesh.vertices[triangles].mean(1)
    cells = ((centroids[:, :2] - low) // 1.5).astype(int).clip(0, np.array(lowest.shape) - 1)
    visible = select_faces(Mesh.of_triangles(mesh.vertices, triangles), centroids[:, 2] < lowest[tuple(cells.T)] + 5)
    return visible if visible.normals[:, 2] @ visible.areas < 0 else visible.flipped()


def sagittal_section(mesh: Mesh, y: float = 0.0) -> Array:
    """Returns the x and z of both ends of each segment in which the mesh meets that sagittal plane, as (k, 2, 2)."""
    corners = mesh.vertices[mesh.triangles] - (0, y + 1e-4, 0)
    corners = corners[(corners[..., 1].min(1) < 0) & (corners[..., 1].max(1) >= 0)]
    following = np.roll(corners, -1, 1)
    crossing = (corners[..., 1] < 0) != (following[..., 1] < 0)
    a, b = corners[crossing], following[crossing]
    return np.asarray((a + (b - a) * a[:, 1:2] / (a - b)[:, 1:2])[:, ::2].reshape(-1, 2, 2))


def nearest_vertex(mesh: Mesh, point: Array, allowed: Array | None = None) -> int:
    """Returns the index of the vertex nearest to `point`, among those that faces use and that `allowed` marks."""
    used = mesh.used_vertices
    offsets = mesh.vertices[used] - point
    squares = np.einsum("nd,nd->n", offsets, offsets)
    return int(used[(squares if allowed is None else np.where(allowed[used], squares, np.inf)).argmin()])


def points_along_polyline(line: Array, distances: Array) -> Array:
    """Returns the points at those arc lengths along a polyline."""
    lengths = arc_lengths(line)
    return np.stack([np.interp(distances, lengths, column) for column in line.T], -1)


def arc_position(line: Array, point: Array) -> float:
    """Returns the arc length at which a polyline's vertex is nearest to the point, as seen from the side."""
    return float(arc_lengths(line)[np.linalg.norm((line - point)[:, ::2], axis=1).argmin()])
