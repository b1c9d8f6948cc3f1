"""Contact with palate and teeth, which the paper lacks.

Pressure on the flesh deflects it through the modes of the held body, so the tongue flattens and bulges while its
coils stay where they were measured. Contact is static and without friction, so frames do not depend on each other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, maximum_filter

from ...core.mesh import Mesh
from ...core.recording import Array
from ..geometry.icp import Target
from .dynamics import Held
from .modal_warping import Points, warped

CELL_MM, NEAR_MM, MARGIN_MM = 1.0, 1.0, 7
# The flesh that the modes are too coarse to dent, as an elastic layer of this depth.
LAYER_MM = 0.6
ROUNDS, NEWTON_STEPS = 4, 2
SETTLED_MM = 0.03


@dataclass(frozen=True, eq=False)
class Obstacle:
    """On a grid from `origin`, (x, y, z, 4): the direction out of the obstacle, and how deep in it the spot lies."""

    origin: Array
    grid: Array

    @cached_property
    def deepest(self) -> Array:
        """For each cell, the greatest depth at its corners."""
        return np.asarray(maximum_filter(self.grid[..., 3], 2, origin=-1).ravel())

    @classmethod
    def of(cls, sheet: Mesh, low: Array, high: Array, rounding: float) -> "Obstacle":
        """What lies behind the sheet, as far as the box between `low` and `high` needs it, with its corners
        rounded by `rounding` mm: a smooth depth is what lets the solver settle."""
        target = Target.of(sheet, 0.9)
        origin = np.maximum(low, target.points.min(0) - MARGIN_MM)
        shape = np.maximum((np.minimum(high, target.points.max(0) + MARGIN_MM) - origin) // CELL_MM + 2, 2).astype(int)
        cells = np.round((target.points - origin) / CELL_MM).astype(int)
        inside = ((cells >= 0) & (cells < shape)).all(1)
        owner = np.full(shape, -1)
        owner[tuple(cells[inside].T)] = np.flatnonzero(inside)
        nearest = owner[tuple(distance_transform_edt(owner < 0, return_distances=False, return_indices=True))]
        normals = target.normals[nearest]
        gaps = np.indices(tuple(shape)).transpose(1, 2, 3, 0) * CELL_MM + origin - target.points[nearest]
        depth = -(gaps * normals).sum(-1)
        aside = np.linalg.norm(gaps + depth[..., None] * normals, axis=-1)
        # Past the sheet's edge there is nothing to press against, and round a corner it is further than it seems.
        depth -= np.maximum(aside - CELL_MM, 0) * np.where(target.on_rim[nearest], 1.5, depth < 0)
        depth = gaussian_filter(depth, rounding / CELL_MM, mode="nearest")
        return cls(origin.astype(np.float32), np.stack([*np.gradient(-depth, CELL_MM), depth], -1).astype(np.float32))

    def met(self, points: Array, within: float) -> tuple[Array, Array, Array]:
        """Of (frames, 3, n) points, those inside or `within` mm: their flat numbers, their depths and the ways out."""
        shape, table = self.grid.shape[:3], self.grid.reshape(-1, 4)
        strides = np.array([shape[1] * shape[2], shape[2], 1])
        at = (points - self.origin[:, None]) / np.float32(CELL_MM)
        np.clip(at, 0, np.array(shape, np.float32)[:, None] - 1.001, out=at)
        cell = at.astype(np.int32)
        first = (cell[:, 0] * strides[0] + cell[:, 1] * strides[1] + cell[:, 2]).ravel()
        near = np.flatnonzero(self.deepest[first] > -within)
        frame, point = np.divmod(near, points.shape[2])
        shares = at[frame, :, point] % 1
        values = table.take((np.indices((2, 2, 2)).reshape(3, -1).T @ strides)[:, None] + first[near], 0)
        for axis in range(3):
            low, high = np.split(values, 2)
            values = low + (high - low) * shares[:, axis, None]
        return near, values[0, :, 3], values[0, :, :3]


@dataclass(frozen=True, eq=False)
class Walls:
    """The roof, which is fixed in the head, and the lower teeth, which are fixed in the jaw."""

    roof: Obstacle
    teeth: Obstacle

    def at_roof(self, points: Array, jaw: Array, within: float) -> tuple[Array, Array, Array]:
        """As `Obstacle.met`, in the jaw's frame, given the jaw's (frames, 4, 4) poses."""
        near, depths, ways = self.roof.met(jaw[:, :3, :3] @ points + jaw[:, :3, 3:], within)
        return near, depths, np.einsum("nd,nde->ne", ways, jaw[near // points.shape[2], :3, :3])

    def cleared(self, points: Array, jaw: Array, freedom: Array, gap: float) -> Array:
        """`points` pushed out of the roof until `gap` mm clear, each by its (n,) `freedom`."""
        points, (near, depths, ways) = points.copy(), self.at_roof(points, jaw, gap + 0.25)
        frame, point = np.divmod(near, points.shape[2])
        # A rounded corner in place of max(0, depth), which a few shape keys could not follow.
        reach = np.clip(depths + gap + 0.25, 0, None)
        points[frame, :, point] += (np.where(reach < 0.5, reach**2, reach - 0.25) * freedom[point])[:, None] * ways
        return points


class Pressing:
    """Presses a held body against the walls at `points`, each of which stands for `areas` mm2 of its surface."""

    def __init__(self, held: Held, points: Points, areas: Array, walls: Walls) -> None:
        self.held, self.points, self.walls = held, points, walls
        # In these coordinates the elastic energy is half the squared length.
        self.shapes = held.free / np.sqrt(held.stiffness)[:, None]
        self.moves = np.ascontiguousarray(np.einsum("rm,mdn->ndr", self.shapes, points.moves), np.float32)
        self.springs, self.rest = np.sqrt(areas / LAYER_MM).astype(np.float32), points.rest.T.astype(np.float32)

    def __call__(self, q: Array, targets: Array, jaw: Array) -> Array:
        q, bent = q.copy(), np.zeros((len(q), len(self.shapes)))
        frames = np.arange(len(q))
        for _ in range(ROUNDS):
            slopes, depths = self._linearised(q[frames], jaw[frames])
            change = _least_energy(slopes, depths, bent[frames]) - bent[frames]
            bent[frames] += change
            q[frames] = self.held.settled(q[frames] + change @ self.shapes, targets[frames])
            moves = np.abs(slopes @ change[..., None].astype(np.float32)).max((1, 2), initial=0)
            frames = frames[moves > SETTLED_MM * self.springs.mean()]
            if not len(frames):
                break
        return q

    def _linearised(self, q: Array, jaw: Array) -> tuple[Array, Array]:
        """For each frame's points near a wall, padded with zeros: how each coordinate lifts them off it, (frames, k,
        coordinates), and their depths, (frames, k). Both are scaled by the springs."""
        u, w = self.points.linear(q)
        points = self.rest + warped(u, w)
        met = self.walls.at_roof(points, jaw, NEAR_MM), self.walls.teeth.met(points, NEAR_MM)
        near, depths, ways = map(np.concatenate, zip(*met, strict=True))
        order = np.flatnonzero(depths > -NEAR_MM)
        order = order[np.argsort(near[order], kind="stable")]
        frame, point = np.divmod(near[order], u.shape[2])
        counts = np.bincount(frame, minlength=len(q))
        slot = np.arange(len(frame)) - (np.cumsum(counts) - counts)[frame]
        ways = warped(ways[order].T[None], -w[frame, :, point].T[None])[0].T * self.springs[point, None]
        slopes = np.zeros((len(q), counts.max(), len(self.shapes)), np.float32)
        slopes[frame, slot] = (ways[:, None] @ self.moves[point])[:, 0]
        padded = np.zeros(slopes.shape[:2], np.float32)
        padded[frame, slot] = depths[order] * self.springs[point]
        return slopes, padded


def _least_energy(slopes: Array, depths: Array, start: Array) -> Array:
    """The y that minimises |y|^2 + |max(0, depths - slopes (y - start))|^2, by Newton's method."""
    y = start[..., None].astype(np.float32)
    unbent = depths[..., None] + slopes @ y
    for _ in range(NEWTON_STEPS):
        pressing = (slopes * (unbent > slopes @ y)).swapaxes(1, 2)
        y = np.linalg.solve(pressing @ slopes + np.eye(y.shape[1], dtype=np.float32), pressing @ unbent)
    return y[..., 0]
