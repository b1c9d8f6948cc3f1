"""Robust point-to-plane registration from many starts at once. A pose is a 4 x 4 matrix."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from ...core.mesh import Mesh
from ...core.orientation import unit
from ...core.recording import Array
from .surface import samples, spaced

# What may change: turns about x, y and z, shifts along them, and the scale.
RIGID = np.array([1, 1, 1, 1, 1, 1, 0], bool)
SAGITTAL = np.array([0, 1, 0, 1, 0, 1, 0], bool)
SCALE = np.arange(7) == 6
SCALES = (0.75, 1.35)
BEHIND = 8


def pose(linear: Array, shift: Array | float = 0.0) -> Array:
    matrices = np.zeros((*linear.shape[:-2], 4, 4))
    matrices[..., :3, :3], matrices[..., :3, 3], matrices[..., 3, 3] = linear, shift, 1
    return matrices


def shifting(shift: Array) -> Array:
    return pose(np.broadcast_to(np.eye(3), (*shift.shape, 3)), shift)


def turning(vectors: Array, about: Array | None = None) -> Array:
    """By rotation vectors in radians, about a point."""
    turns = pose(Rotation.from_rotvec(vectors).as_matrix())
    return turns if about is None else shifting(about) @ turns @ shifting(-about)


def moved(points: Array, poses: Array) -> Array:
    return np.asarray(points @ poses[..., :3, :3].swapaxes(-1, -2) + poses[..., None, :3, 3])


def scale_of(poses: Array) -> Array:
    return np.asarray(np.cbrt(np.abs(np.linalg.det(poses))))


def degrees_of(poses: Array) -> Array:
    cosine = (np.trace(poses[..., :3, :3], axis1=-2, axis2=-1) / scale_of(poses) - 1) / 2
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


def principal_frame(points: Array) -> Array:
    """The pose that centres the points and lays their longest extent along x, their shortest along z."""
    axes = np.linalg.svd(points - points.mean(0), full_matrices=False)[2]
    axes[2] *= np.linalg.det(axes)
    return pose(axes) @ shifting(-points.mean(0))


def even(mesh: Mesh, count: int) -> Array:
    """About that many points, spread evenly over the mesh however it is divided."""
    step = float(np.sqrt(mesh.areas.sum() / count)) * 1.2
    points = samples(mesh, step / 2)[0]
    return np.asarray(points[spaced(points, step)])


@dataclass(frozen=True, eq=False)
class Target:
    """Dense samples of a surface, their normals, and which lie on its open edge."""

    points: Array
    normals: Array
    on_rim: Array
    tree: cKDTree

    @classmethod
    def of(cls, mesh: Mesh, step: float = 1.0) -> "Target":
        points, owners = samples(mesh, step)
        kept = spaced(points, step * 0.7)
        points, corners = points[kept], mesh.triangles[owners[kept]]
        nearness = 1 / (np.linalg.norm(mesh.vertices[corners] - points[:, None], axis=2) + 1e-9)
        normals = unit(np.einsum("nk,nkd->nd", nearness, mesh.normals[corners]))
        on_rim, tree = np.zeros(len(points), bool), cKDTree(points, 32, compact_nodes=False, balanced_tree=False)
        if len(rim := mesh.vertices[mesh.rim]):
            along = np.linspace(0, 1, 2 + int(np.linalg.norm(rim[:, 0] - rim[:, 1], axis=1).max() / step))[:, None]
            edge = (rim[:, :1] + along * (rim[:, 1:] - rim[:, :1])).reshape(-1, 3)
            on_rim = cKDTree(edge).query(points, distance_upper_bound=step)[0] < step
        return cls(points, normals, on_rim, tree)

    def gaps(self, points: Array) -> tuple[Array, Array, Array]:
        """For (..., 3) points: the vector from the nearest sample, its normal, and whether it is on the rim."""
        nearest = self.tree.query(points, eps=0.1)[1]
        return points - self.points[nearest], self.normals[nearest], self.on_rim[nearest]

    def distances(self, points: Array) -> Array:
        """To the surface; NaN for a point beyond its edge."""
        gaps, normals, on_rim = self.gaps(points)
        return np.where(on_rim, np.nan, np.abs((gaps * normals).sum(-1)))


@dataclass(frozen=True, eq=False)
class Tethers:
    """Springs that draw (k, 3) `points` of what is moved to their `homes`. Each has, along x, y and z, the say of
    `weights` times all the other points together."""

    points: Array
    homes: Array
    weights: Array


def refined(
    points: Array,
    target: Target,
    poses: Array,
    free: Array,
    steps: int,
    softness: tuple[float, float],
    tethers: Tethers | None = None,
    one_sided: bool = False,
) -> tuple[Array, Array]:
    """The (starts, 4, 4) poses after Gauss-Newton steps, and for each a cost from 0 (all points fit) to 1 (none).

    A point loses its say once it is further off than `softness`, in mm, which shrinks from its first to its second
    value (Geman and McClure). So does a point beyond the target's edge, which is how a partial overlap is borne.
    If `one_sided`, the points cannot be behind the target, so those that are keep their say, and more.
    """
    for soft in np.geomspace(*softness, steps):
        placed = moved(points, poses)
        gaps, normals, on_rim = target.gaps(placed)
        heights = (gaps * normals).sum(2)
        weights = 1 / (1 + _squared(gaps, heights, on_rim) / soft**2) ** 2
        weights = np.where(on_rim, 0.02 * weights, np.where(one_sided & (heights < 0), BEHIND, weights))
        middle, reach = placed.mean(1), float(np.linalg.norm(placed[0].std(0))) + 1e-9
        if tethers:
            ends = np.repeat(moved(tethers.points, poses), 3, 1)
            axes = np.broadcast_to(np.tile(np.eye(3), (len(tethers.points), 1)), ends.shape)
            pulls = np.broadcast_to(tethers.weights.ravel() * len(points), ends.shape[:2])
            stretch = ((ends - np.repeat(tethers.homes, 3, 0)) * axes).sum(2)
            pairs = (placed, ends), (normals, axes), (heights, stretch), (weights, pulls)
            placed, normals, heights, weights = (np.concatenate(pair, 1) for pair in pairs)
        arms = placed - middle[:, None]
        slopes = np.dstack([np.cross(arms, normals) / reach, normals, (arms * normals).sum(2) / reach]) * free
        weighted = (slopes * weights[..., None]).swapaxes(1, 2)
        damping = (2e-4 * soft * weights.sum(1)[:, None, None] + 1e-9) * np.eye(7)
        step = -np.linalg.solve(weighted @ slopes + damping, weighted @ heights[..., None])[..., 0]
        step /= np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / (1 + soft), 1)
        scales = scale_of(poses)
        growth = np.clip(scales * np.exp(step[:, 6] / reach), *SCALES) / scales if free[6] else np.ones(len(poses))
        change = turning(step[:, :3] / reach) @ pose(growth[:, None, None] * np.eye(3))
        poses = shifting(middle + step[:, 3:6]) @ change @ shifting(-middle) @ poses
    found = costs(points, target, poses, softness[1])
    if tethers:
        found += (tethers.weights * (moved(tethers.points, poses) - tethers.homes) ** 2).sum((1, 2)) / softness[1] ** 2
    return poses, found


def _squared(gaps: Array, heights: Array, on_rim: Array) -> Array:
    """Squared distances. Close by, the way to the nearest sample is mostly the samples' spacing."""
    lengths = (gaps**2).sum(-1)
    return np.where(on_rim, lengths, np.maximum(heights**2, lengths - 2))


def costs(points: Array, target: Target, poses: Array, soft: float) -> Array:
    gaps, normals, on_rim = target.gaps(moved(points, poses))
    squared = _squared(gaps, (gaps * normals).sum(2), on_rim) / scale_of(poses)[:, None] ** 2
    return np.asarray((squared / (squared + soft**2)).mean(1))


def rival(points: Array, poses: Array, found: Array) -> float:
    """How far, in mm, the points lie from the best pose in another that fits them nearly as well."""
    apart = np.linalg.norm(moved(points, poses) - moved(points, poses[found.argmin()]), axis=2).mean(1)
    return float(apart[found < 1.1 * found.min() + 0.005].max())


def mirror_frame(mesh: Mesh) -> tuple[Array, float]:
    """A pose that puts the plane about which the mesh is most nearly symmetric at y = 0, and how far, in mm,
    the two halves then are apart where both are there."""
    points, target = even(mesh, 300), Target.of(mesh, 1.5)
    frame = principal_frame(points)
    normals = unit(np.array([n for n in itertools.product((-1.0, 0, 1), repeat=3) if n > (0, 0, 0)]))
    mirrors = np.linalg.inv(frame) @ pose(np.eye(3) - 2 * normals[:, :, None] * normals[:, None]) @ frame
    mirrors, found = refined(points, target, mirrors, RIGID, 10, (6, 1.5))
    # A mirroring that also turns or slides is no symmetry.
    found += np.linalg.norm(moved(points, mirrors @ mirrors) - points, axis=2).mean(1) / 20
    points = even(mesh, 1500)
    (mirror,), _ = refined(points, target, mirrors[[found.argmin()]], RIGID, 6, (1.5, 1))
    apart = target.distances(moved(points, mirror))
    apart = apart[~np.isnan(apart)]
    left = np.linalg.eigh(mirror[:3, :3] + mirror[:3, :3].T)[1][:, 0]
    middle = (points + moved(points, mirror)).mean(0) / 2
    ahead = np.linalg.svd((points - middle) @ (np.eye(3) - np.outer(left, left)), full_matrices=False)[2][0]
    return pose(np.array([ahead, left, np.cross(ahead, left)])) @ shifting(-middle), float(np.median(apart)) if len(
        apart
    ) > len(points) / 4 else np.inf


def pitches(count: int) -> Array:
    """All the ways in which a symmetric thing can lie with its mirror plane at y = 0."""
    turns = turning(np.outer(np.arange(count) * 2 * np.pi / count, (0, 1, 0)))
    return np.concatenate([turns, turns @ turning(np.array([0, 0, np.pi]))])
