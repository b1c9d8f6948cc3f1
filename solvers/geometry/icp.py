"""Iterative closest point (ICP) registration, robust and point-to-plane.

A pose is a 4 x 4 homogeneous matrix, and most functions take a stack of them. Lengths are in mm.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Mesh
from ...core.orientation import perpendicular, unit
from ...core.recording import Array
from .surface import sample_surface, voxel_subsample
from .transforms import (
    affine_matrix,
    principal_frame,
    rotation_matrix,
    scale_of,
    transform_points,
    translation_matrix,
)

# Masks of the degrees of freedom: rotation about x, y and z, translation along them, and uniform scale.
RIGID_DOFS = np.array([1, 1, 1, 1, 1, 1, 0], bool)
SAGITTAL_DOFS = np.array([0, 1, 0, 1, 0, 1, 0], bool)
SCALE_DOF = np.arange(7) == 6
SCALE_RANGE = (0.75, 1.35)


def sample_evenly(mesh: Mesh, count: int) -> Array:
    """Returns about `count` points, (n, 3), spread evenly over the mesh however it is tessellated."""
    step = float(np.sqrt(mesh.areas.sum() / count)) * 1.2
    points = sample_surface(mesh, step / 2)[0]
    return np.asarray(points[voxel_subsample(points, step)])


@dataclass(frozen=True, eq=False)
class IcpTarget:
    """The fixed surface of an ICP registration: dense samples, their normals, and which lie on its open edge."""

    points: Array
    normals: Array
    on_rim: Array
    tree: cKDTree

    @classmethod
    def of(cls, mesh: Mesh, step: float = 1.0) -> "IcpTarget":
        """Samples the mesh about every `step` mm."""
        points, triangle_of_point = sample_surface(mesh, step)
        kept = voxel_subsample(points, step * 0.7)
        points, corners = points[kept], mesh.triangles[triangle_of_point[kept]]
        nearness = 1 / (np.linalg.norm(mesh.vertices[corners] - points[:, None], axis=2) + 1e-9)
        normals = unit(np.einsum("nk,nkd->nd", nearness, mesh.normals[corners]))
        on_rim, tree = np.zeros(len(points), bool), cKDTree(points, 32, compact_nodes=False, balanced_tree=False)
        if len(rim := mesh.vertices[mesh.boundary_edges]):
            along = np.linspace(0, 1, 2 + int(np.linalg.norm(rim[:, 0] - rim[:, 1], axis=1).max() / step))[:, None]
            edge = (rim[:, :1] + along * (rim[:, 1:] - rim[:, :1])).reshape(-1, 3)
            on_rim = cKDTree(edge).query(points, distance_upper_bound=step)[0] < step
        return cls(points, normals, on_rim, tree)

    def closest(self, points: Array) -> tuple[Array, Array, Array]:
        """Returns each (..., 3) point's offset from the closest sample, its normal, and whether it is on the rim."""
        nearest = self.tree.query(points, eps=0.1)[1]
        return points - self.points[nearest], self.normals[nearest], self.on_rim[nearest]

    def distances(self, points: Array) -> Array:
        """Returns the point-to-plane distances in mm, with NaN for a point beyond the surface's edge."""
        offsets, normals, on_rim = self.closest(points)
        return np.where(on_rim, np.nan, np.abs((offsets * normals).sum(-1)))


def run_icp(
    points: Array,
    target: IcpTarget,
    poses: Array,
    dofs: Array,
    iterations: int,
    loss_scales_mm: tuple[float, float],
) -> tuple[Array, Array]:
    """Registers (n, 3) points to the target by point-to-plane ICP (Chen and Medioni 1992), from many starts at once.

    `poses` holds the (starts, 4, 4) starting poses, and `dofs` masks what may change, as RIGID_DOFS does. Returns the
    poses after that many damped Gauss-Newton iterations, and a cost for each from 0 (all points fit) to 1 (none does).

    Points are reweighted by the Geman-McClure loss, whose scale shrinks from the first value of `loss_scales_mm` to the
    second. A point beyond the target's edge has almost no weight, which allows a partial overlap.
    """
    for loss_scale in np.geomspace(*loss_scales_mm, iterations):
        placed = transform_points(points, poses)
        offsets, normals, on_rim = target.closest(placed)
        residuals = (offsets * normals).sum(2)
        weights = 1 / (1 + _squared_distances(offsets, residuals, on_rim) / loss_scale**2) ** 2
        weights = np.where(on_rim, 0.02 * weights, weights)
        centroid, radius = placed.mean(1), float(np.linalg.norm(placed[0].std(0))) + 1e-9
        arms = placed - centroid[:, None]
        jacobian = np.dstack([np.cross(arms, normals) / radius, normals, (arms * normals).sum(2) / radius]) * dofs
        weighted = (jacobian * weights[..., None]).swapaxes(1, 2)
        damping = (2e-4 * loss_scale * weights.sum(1)[:, None, None] + 1e-9) * np.eye(7)
        step = -np.linalg.solve(weighted @ jacobian + damping, weighted @ residuals[..., None])[..., 0]
        step /= np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / (1 + loss_scale), 1)
        scales = scale_of(poses)
        growth = (
            np.clip(scales * np.exp(step[:, 6] / radius), *SCALE_RANGE) / scales if dofs[6] else np.ones(len(poses))
        )
        change = rotation_matrix(step[:, :3] / radius) @ affine_matrix(growth[:, None, None] * np.eye(3))
        poses = translation_matrix(centroid + step[:, 3:6]) @ change @ translation_matrix(-centroid) @ poses
    return poses, alignment_costs(points, target, poses, loss_scales_mm[1])


def _squared_distances(offsets: Array, plane_distances: Array, on_rim: Array) -> Array:
    """Returns squared distances to the surface. Close to it, the offset from a sample mostly reflects the samples'
    spacing, so the point-to-plane distance is used there."""
    squared_lengths = (offsets**2).sum(-1)
    return np.where(on_rim, squared_lengths, np.maximum(plane_distances**2, squared_lengths - 2))


def alignment_costs(points: Array, target: IcpTarget, poses: Array, loss_scale_mm: float) -> Array:
    """Returns the mean Geman-McClure loss of the points under each of the (k, 4, 4) poses, from 0 to 1."""
    offsets, normals, on_rim = target.closest(transform_points(points, poses))
    squared = _squared_distances(offsets, (offsets * normals).sum(2), on_rim) / scale_of(poses)[:, None] ** 2
    return np.asarray((squared / (squared + loss_scale_mm**2)).mean(1))


def find_symmetry_plane(mesh: Mesh, within: Array | None = None) -> tuple[Array, float]:
    """Finds the plane about which the mesh is most nearly symmetric, by ICP of its reflections onto itself.

    Returns a pose that puts that plane at y = 0, and the median distance in mm between the two halves where they
    overlap. The distance is infinite if they hardly do. `within` is a direction that is known to lie in the plane.
    """
    points, target = sample_evenly(mesh, 300), IcpTarget.of(mesh, 1.5)
    frame = principal_frame(points)
    normals = unit(np.array([n for n in itertools.product((-1.0, 0, 1), repeat=3) if n > (0, 0, 0)]))
    if within is not None:
        axis = frame[:3, :3] @ within
        normals = rotation_matrix(np.outer(np.arange(12) * np.pi / 12, axis))[:, :3, :3] @ perpendicular(axis)
    mirrors = np.linalg.inv(frame) @ affine_matrix(np.eye(3) - 2 * normals[:, :, None] * normals[:, None]) @ frame
    mirrors, mirror_costs = run_icp(points, target, mirrors, RIGID_DOFS, 10, (6, 1.5))
    # A reflection that also rotates or slides is no symmetry: applied twice, it does not bring the points back.
    mirror_costs += np.linalg.norm(transform_points(points, mirrors @ mirrors) - points, axis=2).mean(1) / 20
    if within is not None:
        mirror_costs += 1 - mirrors[:, :3, :3] @ within @ within
    points = sample_evenly(mesh, 1500)
    (mirror,), _ = run_icp(points, target, mirrors[[mirror_costs.argmin()]], RIGID_DOFS, 6, (1.5, 1))
    distances = target.distances(transform_points(points, mirror))
    distances = distances[~np.isnan(distances)]
    left = np.linalg.eigh(mirror[:3, :3] + mirror[:3, :3].T)[1][:, 0]
    middle = (points + transform_points(points, mirror)).mean(0) / 2
    ahead = np.linalg.svd((points - middle) @ (np.eye(3) - np.outer(left, left)), full_matrices=False)[2][0]
    asymmetry = float(np.median(distances)) if len(distances) > len(points) / 4 else np.inf
    return affine_matrix(np.array([ahead, left, np.cross(ahead, left)])) @ translation_matrix(-middle), asymmetry


def sagittal_rotations(count: int) -> Array:
    """Returns (2 * count, 4, 4) rotations that keep the plane y = 0: `count` even pitches, each facing both ways."""
    rotations = rotation_matrix(np.outer(np.arange(count) * 2 * np.pi / count, (0, 1, 0)))
    return np.concatenate([rotations, rotations @ rotation_matrix(np.array([0, 0, np.pi]))])
