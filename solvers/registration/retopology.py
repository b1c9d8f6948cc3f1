"""Clean quads for a scanned tongue: the template's cage is shrinkwrapped so that its Catmull-Clark surface lies on
the scan (Steiner et al., section 3.2.2, where it is done by hand).

The cage starts stiff and is relaxed step by step, so tip goes to tip and root to root. It is too coarse to copy
terraces or noise, and where the scan is open it keeps the template's shape.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import solve
from scipy.spatial import cKDTree

from ...core.mesh import Mesh
from ...core.orientation import unit
from ...core.recording import Array
from ..geometry.icp import Target, even
from ..geometry.surface import adjacency

# For each round, the cage's stiffness, and how far off a point may be and still pull, in mm.
STIFFNESS, REACH_MM, ROUNDS = (300, 0.06), (14, 2.0), 30
SCAN_POINTS, CREASE = 5000, 0.6
UNSEEN_STIFFNESS, HOMING = 60, 0.003


def catmull_clark(faces: Array, count: int) -> tuple[sparse.csr_array, Array]:
    """For a closed quad mesh of `count` vertices, the matrix that gives the subdivided ones, and the new faces."""
    pairs = np.sort(np.stack([faces, np.roll(faces, -1, 1)], -1).reshape(-1, 2), 1)
    ends, edge_of = np.unique(pairs, axis=0, return_inverse=True)
    edge_of = edge_of.reshape(-1, 4)

    def mean_of(members: Array, size: int) -> sparse.csr_array:
        rows = np.repeat(np.arange(len(members)), members.shape[1])
        return sparse.csr_array(
            (np.full(members.size, 1 / members.shape[1]), (rows, members.ravel())), (len(members), size)
        )

    middles, centres = mean_of(ends, count), mean_of(faces, count)
    on_edges = middles / 2 + mean_of(edge_of, len(ends)).T @ centres
    valence = np.bincount(faces.ravel())[:, None]
    around = (4 * centres.T @ centres + 4 * middles.T @ middles).multiply(1 / valence**2)
    on_vertices = around + sparse.eye(count).multiply(1 - 3 / valence)
    inner = np.repeat(np.arange(len(faces))[:, None], 4, 1) + count + len(ends)
    quads = np.stack([faces, edge_of + count, inner, np.roll(edge_of, 1, 1) + count], -1).reshape(-1, 4)
    return sparse.csr_array(sparse.vstack([on_vertices, on_edges, centres])), quads


def subdivided(cage: Mesh) -> Mesh:
    matrix, faces = catmull_clark(cage.faces, len(cage.vertices))
    side = np.sign((matrix @ cage.fields["side"]).round(6))
    return replace(Mesh.of(matrix @ cage.vertices, faces, "tongue"), fields={"side": side})


def shrinkwrapped(cage: Mesh, scan: Mesh, held: Array, homes: Array) -> Mesh:
    """`cage` lies roughly on `scan`, whose faces point out and whose midline is y = 0.

    Where the scan does not reach them, the subdivided vertices `held` are drawn to `homes`.
    """
    matrix, mesh = catmull_clark(cage.faces, len(cage.vertices))[0], subdivided(cage)
    links = adjacency(np.stack([cage.faces, np.roll(cage.faces, -1, 1)], -1).reshape(-1, 2), len(cage.vertices))
    laplacian = sparse.csr_array(sparse.eye(len(cage.vertices)) - links.multiply(1 / links.sum(1)[:, None]))
    target, points = Target.of(scan, 0.8), even(scan, SCAN_POINTS)
    facing = target.gaps(points)[1]
    midline = mesh.fields["side"] == 0
    for stiffness, reach in zip(np.geomspace(*STIFFNESS, ROUNDS), np.geomspace(*REACH_MM, ROUNDS), strict=True):
        weights, goals = _pulls(mesh, target, points, facing, reach)
        # Where the scan says nothing, the cage stays stiff.
        seen = np.clip(matrix.T @ np.minimum(10 * weights, 1) / matrix.sum(0), 0, 1) if len(scan.rim) else 1
        bending = laplacian.T @ laplacian.multiply(np.reshape(stiffness + UNSEEN_STIFFNESS * (1 - seen) ** 4, (-1, 1)))
        loose = weights[held] < 0.01
        weights[held[loose]], goals[held[loose]] = HOMING, homes[loose]
        goals[midline, 1] = 0
        system = (matrix.T @ matrix.multiply(weights[:, None]) + bending).toarray()
        controls = solve(system, matrix.T @ (weights[:, None] * goals) + bending @ cage.vertices, assume_a="pos")
        mesh = mesh.at(matrix @ controls)
    return _unfolded(mesh, midline)


def _unfolded(mesh: Mesh, midline: Array) -> Mesh:
    """Where quads have been pressed into a crease, as at a sharp edge of the scan, they are spread out again."""
    links = adjacency(np.stack([mesh.faces, np.roll(mesh.faces, -1, 1)], -1).reshape(-1, 2), len(mesh.vertices))
    for _ in range(200):
        mesh = mesh.at(np.where(np.outer(midline, (0, 1, 0)), 0, mesh.vertices))
        corners = mesh.vertices[mesh.faces]
        turns = unit(np.cross(np.roll(corners, -1, 1) - corners, np.roll(corners, 1, 1) - corners))
        creased = np.zeros(len(midline))
        creased[mesh.faces[(turns * mesh.normals[mesh.faces]).sum(2) < CREASE]] = 1
        if not creased.any():
            break
        share = np.minimum(links @ (links @ creased) / 8 + creased, 1)[:, None] * 0.7
        mesh = mesh.at(mesh.vertices + share * (links @ mesh.vertices / links.sum(1)[:, None] - mesh.vertices))
    return mesh


def _pulls(mesh: Mesh, target: Target, points: Array, facing: Array, reach: float) -> tuple[Array, Array]:
    """How hard each vertex is pulled, and where to: onto the scan, and towards those parts of the scan that it is
    nearest to, without which a thin tip would be left out."""
    normals = mesh.normals

    def trust(gaps: Array, cosines: Array) -> Array:
        return np.asarray(np.clip(cosines, 0, 0.7) / (1 + (gaps**2).sum(1) / reach**2) ** 2)

    gaps, met, on_rim = target.gaps(mesh.vertices)
    weights = trust(gaps, (met * normals).sum(1)) * ~on_rim
    sums = -weights[:, None] * _across(gaps, met)
    # Seen from a point of the scan, a vertex that faces the other way is far away.
    nearest = cKDTree(np.hstack([mesh.vertices, normals * reach / 3])).query(np.hstack([points, facing * reach / 3]))[1]
    gaps = points - mesh.vertices[nearest]
    pulls = trust(gaps, 0.3 + (facing * normals[nearest]).sum(1))
    np.add.at(sums, nearest, pulls[:, None] * _across(gaps, unit(facing + normals[nearest])))
    weights = weights + np.bincount(nearest, pulls, len(weights)) + 1e-4
    return weights, mesh.vertices + sums / weights[:, None]


def _across(gaps: Array, normals: Array) -> Array:
    """A small gap is closed along the normal alone, since the rest of it comes from the sampling."""
    straight = normals * (gaps * normals).sum(1, keepdims=True)
    sideways = np.linalg.norm(gaps - straight, axis=1, keepdims=True)
    return np.asarray(straight + (gaps - straight) * np.clip(sideways / 2 - 1, 0, 1))
