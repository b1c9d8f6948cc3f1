"""The FEM tongue's obstacles, as signed distance fields."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, maximum_filter

from ...core.mesh import Mesh
from ...core.recording import Array
from ..geometry.icp import IcpTarget

CELL_MM = 1.0  # the grid spacing of a distance field
CELL_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T
DEPTH_STEP_MM = 1 / 32  # A table of bytes stays in the processor's cache.
MARGIN_MM = 7  # how far a distance field extends beyond its surface


@dataclass(frozen=True, eq=False)
class DistanceField:
    """A signed distance field of a surface, on a regular grid that starts at `origin`.

    `grid` is (x, y, z, 4): the direction out of the obstacle, and then the penetration depth in mm, which is negative
    outside.
    """

    origin: Array
    grid: Array

    @cached_property
    def max_cell_depth(self) -> Array:
        """The greatest depth at the corners of each cell, rounded up to DEPTH_STEP_MM, as a flat array of bytes."""
        steps = np.ceil(maximum_filter(self.grid[..., 3], 2, origin=-1) / DEPTH_STEP_MM)
        return np.asarray(steps.clip(-127, 127).ravel(), np.int8)

    @classmethod
    def of(cls, surface: Mesh, low: Array, high: Array, rounding_mm: float) -> "DistanceField":
        """Samples the field of an open surface within the box from `low` to `high`. The obstacle lies behind the faces.

        The depth is blurred by a Gaussian of `rounding_mm`, because the contact solver converges only on a smooth
        field.
        """
        target = IcpTarget.of(surface, 0.9)
        origin = np.maximum(low, target.points.min(0) - MARGIN_MM)
        shape = np.maximum((np.minimum(high, target.points.max(0) + MARGIN_MM) - origin) // CELL_MM + 2, 2).astype(int)
        cells = np.round((target.points - origin) / CELL_MM).astype(int)
        inside = ((cells >= 0) & (cells < shape)).all(1)
        sample_in_cell = np.full(shape, -1)
        sample_in_cell[tuple(cells[inside].T)] = np.flatnonzero(inside)
        nearest_cell = distance_transform_edt(sample_in_cell < 0, return_distances=False, return_indices=True)
        nearest = sample_in_cell[tuple(nearest_cell)]
        depth, squares = np.zeros((2, *shape), np.float32)
        points, normals = (values.T.astype(np.float32) for values in (target.points - origin, target.normals))
        for axis, places in enumerate(np.indices(tuple(shape), np.float32, sparse=True)):
            offsets = points[axis].take(nearest) - places * CELL_MM
            depth += offsets * normals[axis].take(nearest)
            squares += offsets**2
        tangential = np.sqrt(np.maximum(squares - depth**2, 0))
        # Past the surface's rim there is nothing to press against, and round a corner the normal underestimates
        # the distance.
        depth -= np.maximum(tangential - CELL_MM, 0) * np.where(target.on_rim[nearest], np.float32(1.5), depth < 0)
        depth = gaussian_filter(depth, rounding_mm / CELL_MM, mode="nearest")
        return cls(origin.astype(np.float32), np.stack([*np.gradient(-depth, CELL_MM), depth], -1))

    def query(self, points: Array, within_mm: float) -> tuple[Array, Array, Array]:
        """Finds which of the (frames, 3, n) points are inside the obstacle or within `within_mm` of it.

        Returns their k indices into the flattened (frames, n), their (k,) depths in mm and their (3, k) outward
        directions, by trilinear interpolation.
        """
        places = np.subtract(points.swapaxes(0, 1), self.origin[:, None, None], order="C").reshape(3, -1)
        places *= np.float32(1 / CELL_MM)
        return self.query_places(places, within_mm)

    def query_places(self, places: Array, within_mm: float) -> tuple[Array, Array, Array]:
        """Does `query` for (3, n) places, which count cells from the origin. It overwrites them."""
        shape, table = self.grid.shape[:3], self.grid.reshape(-1, 4)
        strides = np.array([shape[1] * shape[2], shape[2], 1], np.int32)
        for place, size in zip(places, shape, strict=True):
            np.minimum(np.maximum(place, 0, out=place), np.float32(size - 1.001), out=place)
        cell = places.astype(np.int32)
        first_corner = cell[0] * strides[0] + cell[1] * strides[1] + cell[2]
        near = np.flatnonzero(self.max_cell_depth.take(first_corner) > math.floor(-within_mm / DEPTH_STEP_MM))
        fractions = places.take(near, 1)
        fractions -= np.floor(fractions)
        values = table.take((CELL_CORNERS @ strides)[:, None] + first_corner.take(near), 0)
        for half, fraction in zip((4, 2, 1), fractions, strict=True):
            low, values = values[:half], values[half:]
            values -= low
            values *= fraction.repeat(4).reshape(-1, 4)
            values += low
        values = values[0].T.copy()
        return near, values[3], values[:3]


@dataclass(frozen=True, eq=False)
class OralColliders:
    """The tongue's obstacles: the roof of the mouth, fixed in the head, and the lower teeth, fixed in the jaw."""

    roof: DistanceField
    teeth: DistanceField

    def query_roof(self, points: Array, jaw_poses: Array, within_mm: float) -> tuple[Array, Array, Array]:
        """Does `DistanceField.query` on the roof for points in the jaw's frame. `jaw_poses` is (frames, 4, 4)."""
        to_grid = (jaw_poses[:, :3] - np.outer(self.roof.origin, (0, 0, 0, 1))).astype(np.float32) / CELL_MM
        places = np.empty((3, len(points), points.shape[2]), np.float32)
        np.matmul(to_grid[..., :3], points, out=places.swapaxes(0, 1))
        places += to_grid[..., 3].T[..., None]
        near, depths, normals = self.roof.query_places(places.reshape(3, -1), within_mm)
        counts = np.diff(np.searchsorted(near, points.shape[2] * np.arange(len(points) + 1)))
        rotations = jaw_poses[:, :3, :3].transpose(1, 2, 0).repeat(counts, 2)
        return near, depths, np.einsum("dn,den->en", normals, rotations)

    def push_out_of_roof(self, points: Array, jaw_poses: Array, mobility: Array, gap_mm: float) -> Array:
        """Projects (frames, 3, n) points out of the roof until they clear it by `gap_mm`.

        `mobility` is (n,) and scales each point's push, from 0 for a point that must stay to 1.
        """
        points = points.swapaxes(0, 1).copy()
        near, depths, normals = self.query_roof(points.swapaxes(0, 1), jaw_poses, gap_mm + 0.25)
        # This is max(0, depth) with its corner rounded, because a few shape keys could not follow a sharp corner.
        overlap = np.maximum(depths + gap_mm + 0.25, 0)
        push = np.where(overlap < 0.5, overlap**2, overlap - 0.25) * mobility.take(near % len(mobility))
        for coordinates, normal in zip(points.reshape(3, -1), normals, strict=True):
            coordinates[near] += push * normal
        return points.swapaxes(0, 1)
