"""Retopology of a scanned tongue into clean quads, by non-rigid ICP of a subdivision surface.

The template's cage is shrinkwrapped so that its Catmull-Clark surface lies on the scan. Steiner, Richmond and Ouni
(2013), section 3.2.2, do this by hand. The cage starts stiff and is relaxed step by step, so tip goes to tip and root
to root. It is too coarse to copy terraces or noise, and where the scan is open it keeps the template's shape.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import solve
from scipy.spatial import cKDTree

from ...core.mesh import Mesh
from ...core.orientation import unit
from ...core.recording import Array
from ..geometry.icp import IcpTarget, sample_evenly
from ..geometry.surface import adjacency_matrix

# Shrinkwrapping. A pair gives the values for the first and the last iteration.
ITERATIONS = 30
STIFFNESS = (300, 0.06)
LOSS_SCALES_MM = (14, 2.0)  # how far off a point may be and still pull
SCAN_POINTS, SCAN_SPACING_MM = 5000, 0.8
COVERAGE_PER_WEIGHT = 10  # a vertex counts as covered by the scan once its weight times this reaches 1
UNSEEN_STIFFNESS = 60  # added where the scan does not cover the cage
UNREACHED_WEIGHT, ANCHOR_WEIGHT = 0.01, 0.003  # an anchor with less than the first is drawn home with the second

# Weighting the correspondences
MAX_NORMAL_COSINE = 0.7  # normals that agree better earn no more weight
REVERSE_COSINE_BONUS = 0.3  # lets the scan pull on vertices that do not yet face its way
SLIDING_ONSET_MM = 2  # tangential offsets count from this length, and fully from twice this length

# Relaxing creases
CREASE_COSINE = 0.6  # between the normals of a quad's corner and of its vertex
MAX_RELAXING_PASSES, RELAXING_FRACTION = 200, 0.7
CREASE_FALLOFF = 8  # the number of two-edge paths to creased vertices at which a vertex is relaxed fully


def catmull_clark(faces: Array, count: int) -> tuple[sparse.csr_array, Array]:
    """Returns the matrix of one step of subdivision (Catmull and Clark 1978), and the new quads.

    `faces`, (k, 4), make a closed mesh of `count` vertices. The matrix is (new vertices, count).
    """
    pairs = np.sort(np.stack([faces, np.roll(faces, -1, 1)], -1).reshape(-1, 2), 1)
    ends, edge_of = np.unique(pairs, axis=0, return_inverse=True)
    edge_of = edge_of.reshape(-1, 4)

    def mean_of(members: Array, size: int) -> sparse.csr_array:
        rows = np.repeat(np.arange(len(members)), members.shape[1])
        return sparse.csr_array(
            (np.full(members.size, 1 / members.shape[1]), (rows, members.ravel())), (len(members), size)
        )

    midpoints, centres = mean_of(ends, count), mean_of(faces, count)
    edge_points = midpoints / 2 + mean_of(edge_of, len(ends)).T @ centres
    valence = np.bincount(faces.ravel())[:, None]
    around = (4 * centres.T @ centres + 4 * midpoints.T @ midpoints).multiply(1 / valence**2)
    vertex_points = around + sparse.eye(count).multiply(1 - 3 / valence)
    face_point_indices = np.repeat(np.arange(len(faces))[:, None], 4, 1) + count + len(ends)
    quads = np.stack([faces, edge_of + count, face_point_indices, np.roll(edge_of, 1, 1) + count], -1).reshape(-1, 4)
    return sparse.csr_array(sparse.vstack([vertex_points, edge_points, centres])), quads


def subdivide_cage(cage: Mesh) -> Mesh:
    """Returns the cage's surface after one Catmull-Clark step, with its field "side" carried over."""
    matrix, faces = catmull_clark(cage.faces, len(cage.vertices))
    side = np.sign((matrix @ cage.fields["side"]).round(6))
    return replace(Mesh.of(matrix @ cage.vertices, faces, "tongue"), fields={"side": side})


def shrinkwrap_cage(cage: Mesh, scan: Mesh, anchors: Array, anchor_goals: Array) -> Mesh:
    """Fits the cage to the scan, and returns its subdivided surface.

    The cage must lie roughly on the scan, whose faces point out and whose midline is y = 0. Where the scan does not
    reach them, the subdivided vertices `anchors` are drawn to their (k, 3) `anchor_goals`.
    """
    matrix, mesh = catmull_clark(cage.faces, len(cage.vertices))[0], subdivide_cage(cage)
    links = adjacency_matrix(np.stack([cage.faces, np.roll(cage.faces, -1, 1)], -1).reshape(-1, 2), len(cage.vertices))
    laplacian = sparse.csr_array(sparse.eye(len(cage.vertices)) - links.multiply(1 / links.sum(1)[:, None]))
    target, points = IcpTarget.of(scan, SCAN_SPACING_MM), sample_evenly(scan, SCAN_POINTS)
    scan_normals = target.closest(points)[1]
    midline = mesh.fields["side"] == 0
    stiffnesses, loss_scales = np.geomspace(*STIFFNESS, ITERATIONS), np.geomspace(*LOSS_SCALES_MM, ITERATIONS)
    for stiffness, loss_scale in zip(stiffnesses, loss_scales, strict=True):
        weights, goals = _correspondences(mesh, target, points, scan_normals, loss_scale)
        # The cage stays stiff where the scan does not cover it.
        coverage = np.minimum(COVERAGE_PER_WEIGHT * weights, 1)
        seen = np.clip(matrix.T @ coverage / matrix.sum(0), 0, 1) if len(scan.boundary_edges) else 1
        bending = laplacian.T @ laplacian.multiply(np.reshape(stiffness + UNSEEN_STIFFNESS * (1 - seen) ** 4, (-1, 1)))
        unreached = weights[anchors] < UNREACHED_WEIGHT
        weights[anchors[unreached]], goals[anchors[unreached]] = ANCHOR_WEIGHT, anchor_goals[unreached]
        goals[midline, 1] = 0
        system = (matrix.T @ matrix.multiply(weights[:, None]) + bending).toarray()
        controls = solve(system, matrix.T @ (weights[:, None] * goals) + bending @ cage.vertices, assume_a="pos")
        mesh = mesh.at(matrix @ controls)
    return _relax_creases(mesh, midline)


def _relax_creases(mesh: Mesh, midline: Array) -> Mesh:
    """Spreads out quads that were pressed into a crease, as at a sharp edge of the scan, by Laplacian smoothing."""
    links = adjacency_matrix(np.stack([mesh.faces, np.roll(mesh.faces, -1, 1)], -1).reshape(-1, 2), len(mesh.vertices))
    for _ in range(MAX_RELAXING_PASSES):
        mesh = mesh.at(np.where(np.outer(midline, (0, 1, 0)), 0, mesh.vertices))
        corners = mesh.vertices[mesh.faces]
        corner_normals = unit(np.cross(np.roll(corners, -1, 1) - corners, np.roll(corners, 1, 1) - corners))
        creased = np.zeros(len(midline))
        creased[mesh.faces[(corner_normals * mesh.normals[mesh.faces]).sum(2) < CREASE_COSINE]] = 1
        if not creased.any():
            break
        fraction = np.minimum(links @ (links @ creased) / CREASE_FALLOFF + creased, 1)[:, None] * RELAXING_FRACTION
        mesh = mesh.at(mesh.vertices + fraction * (links @ mesh.vertices / links.sum(1)[:, None] - mesh.vertices))
    return mesh


def _correspondences(
    mesh: Mesh, target: IcpTarget, points: Array, point_normals: Array, loss_scale: float
) -> tuple[Array, Array]:
    """Returns each vertex's weight and its (vertices, 3) goal, from closest points in both directions.

    A vertex is drawn onto the scan, and also towards those points of the scan to which it is the nearest vertex.
    Without the second pull, a thin tip would be left out.
    """
    normals = mesh.normals

    def robust_weights(offsets: Array, cosines: Array) -> Array:
        return np.asarray(np.clip(cosines, 0, MAX_NORMAL_COSINE) / (1 + (offsets**2).sum(1) / loss_scale**2) ** 2)

    offsets, target_normals, on_rim = target.closest(mesh.vertices)
    weights = robust_weights(offsets, (target_normals * normals).sum(1)) * ~on_rim
    sums = -weights[:, None] * _suppress_sliding(offsets, target_normals)
    # Seen from a point of the scan, a vertex that faces the other way is far away.
    tree = cKDTree(np.hstack([mesh.vertices, normals * loss_scale / 3]))
    nearest = tree.query(np.hstack([points, point_normals * loss_scale / 3]))[1]
    offsets = points - mesh.vertices[nearest]
    reverse_weights = robust_weights(offsets, REVERSE_COSINE_BONUS + (point_normals * normals[nearest]).sum(1))
    np.add.at(
        sums, nearest, reverse_weights[:, None] * _suppress_sliding(offsets, unit(point_normals + normals[nearest]))
    )
    weights = weights + np.bincount(nearest, reverse_weights, len(weights)) + 1e-4
    return weights, mesh.vertices + sums / weights[:, None]


def _suppress_sliding(offsets: Array, normals: Array) -> Array:
    """Removes the tangential part of each offset where it is short, since it then comes from the sampling alone."""
    normal_part = normals * (offsets * normals).sum(1, keepdims=True)
    tangential_length = np.linalg.norm(offsets - normal_part, axis=1, keepdims=True)
    return np.asarray(normal_part + (offsets - normal_part) * np.clip(tangential_length / SLIDING_ONSET_MM - 1, 0, 1))
