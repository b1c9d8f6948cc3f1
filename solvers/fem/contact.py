"""Palate contact and teeth contact for the FEM tongue, by a penalty method on signed distance fields.

Yang et al. (2013) have no contact. Here contact pressure deflects the tongue through the modes of the constrained body,
so it flattens and bulges while its coils stay where they were measured. Contact is static and frictionless, so a
frame's neighbours serve only as its starting guess.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.ndimage import distance_transform_edt, gaussian_filter, maximum_filter

from ...core.mesh import Mesh
from ...core.recording import Array
from ..geometry.icp import IcpTarget
from .dynamics import ConstrainedBody
from .modal_warping import ModalPoints, warp_displacements

CELL_MM = 1.0  # the grid spacing of a distance field
CELL_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T
DEPTH_STEP_MM = 1 / 32  # A table of bytes stays in the processor's cache.
MARGIN_MM = 7  # how far a distance field extends beyond its surface
NEAR_MM = 1.0  # points this close to a collider are candidates for contact
# The modes are too coarse to dent the surface, so an elastic layer of this depth gives the penalty its stiffness.
ELASTIC_LAYER_MM = 0.6
COLD_LINEARISATIONS, WARM_LINEARISATIONS, NEWTON_STEPS = 3, 2, 2  # at most
COLD_START_EVERY = 4  # frames
CONVERGED_MM = 0.03  # a frame is solved once no contact point moves further than this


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

        Returns their k indices into the flattened (frames, n), their (k,) depths in mm and their (k, 3) outward
        directions, by trilinear interpolation.
        """
        shape, table = self.grid.shape[:3], self.grid.reshape(-1, 4)
        strides = np.array([shape[1] * shape[2], shape[2], 1], np.int32)
        places = np.empty((3, len(points), points.shape[2]), np.float32)
        for axis, place in enumerate(places):
            np.subtract(points[:, axis], self.origin[axis], out=place)
            place *= np.float32(1 / CELL_MM)
            place.clip(0, np.float32(shape[axis] - 1.001), out=place)
        cell = places.reshape(3, -1).astype(np.int32)
        first_corner = cell[0] * strides[0] + cell[1] * strides[1] + cell[2]
        near = np.flatnonzero(self.max_cell_depth.take(first_corner) > math.floor(-within_mm / DEPTH_STEP_MM))
        fractions = places.reshape(3, -1).take(near, 1) - cell.take(near, 1).astype(np.float32)
        values = table.take((CELL_CORNERS @ strides)[:, None] + first_corner[near], 0)
        for half, fraction in zip((4, 2, 1), fractions, strict=True):
            low, values = values[:half], values[half:]
            values -= low
            values *= fraction.repeat(4).reshape(-1, 4)
            values += low
        return near, values[0, :, 3], values[0, :, :3]


@dataclass(frozen=True, eq=False)
class OralColliders:
    """The tongue's obstacles: the roof of the mouth, fixed in the head, and the lower teeth, fixed in the jaw."""

    roof: DistanceField
    teeth: DistanceField

    def query_roof(self, points: Array, jaw_poses: Array, within_mm: float) -> tuple[Array, Array, Array]:
        """Does `DistanceField.query` on the roof for points in the jaw's frame. `jaw_poses` is (frames, 4, 4)."""
        near, depths, normals = self.roof.query(jaw_poses[:, :3, :3] @ points + jaw_poses[:, :3, 3:], within_mm)
        rotations = jaw_poses[:, :3, :3].transpose(1, 2, 0).take(near // points.shape[2], 2)
        return near, depths, np.einsum("dn,den->en", normals.T, rotations).T

    def push_out_of_roof(self, points: Array, jaw_poses: Array, mobility: Array, gap_mm: float) -> Array:
        """Projects (frames, 3, n) points out of the roof until they clear it by `gap_mm`.

        `mobility` is (n,) and scales each point's push, from 0 for a point that must stay to 1.
        """
        points, (near, depths, normals) = points.copy(), self.query_roof(points, jaw_poses, gap_mm + 0.25)
        frame, point = np.divmod(near, points.shape[2])
        # This is max(0, depth) with its corner rounded, because a few shape keys could not follow a sharp corner.
        overlap = np.clip(depths + gap_mm + 0.25, 0, None)
        push = np.where(overlap < 0.5, overlap**2, overlap - 0.25) * mobility[point]
        points[frame, :, point] += push[:, None] * normals
        return points


class ContactSolver:
    """Solves palate contact and teeth contact for a constrained body, by minimising elastic plus penalty energy.

    Contact is tested at `points`, each of which stands for its entry of `areas`, in mm2 of the surface. Each may
    enter the lower teeth by its `allowance` in mm before they push back.
    """

    def __init__(
        self, body: ConstrainedBody, points: ModalPoints, areas: Array, colliders: OralColliders, allowance: Array
    ) -> None:
        self.body, self.points, self.colliders, self.allowance = body, points, colliders, allowance
        # In these coordinates the elastic energy is half the squared length.
        self.scaled_modes = body.free_modes / np.sqrt(body.stiffness)[:, None]
        self.point_jacobians = np.ascontiguousarray(
            points.mode_displacements.T @ self.scaled_modes.T, np.float32
        ).reshape(-1, len(self.scaled_modes))
        self.root_stiffness = np.sqrt(areas / ELASTIC_LAYER_MM).astype(np.float32)
        self.rest = points.rest.T.astype(np.float32)

    def __call__(self, q: Array, targets: Array, jaw_poses: Array) -> Array:
        """Returns the (frames, modes) coordinates `q`, deflected by contact.

        `jaw_poses` is (frames, 4, 4). The constrained points keep their (frames, 3, points) `targets`, in mm.
        """
        frames, deflection = np.arange(len(q)), np.zeros((len(q), len(self.scaled_modes)), np.float32)
        q, first = q.copy(), np.union1d(frames[::COLD_START_EVERY], frames[-1:])
        self._solve(first, COLD_LINEARISATIONS, q, deflection, targets, jaw_poses)
        # Contact changes little from one frame to the next, so the others start from between those.
        rest = np.setdiff1d(frames, first)
        deflection[rest] = np.array([np.interp(rest, first, row) for row in np.eye(len(first))]).T @ deflection[first]
        if len(rest):
            q[rest] = self.body.enforce_constraints(q[rest] + deflection[rest] @ self.scaled_modes, targets[rest])
        self._solve(frames, WARM_LINEARISATIONS, q, deflection, targets, jaw_poses)
        return q

    def _solve(
        self, unsolved: Array, linearisations: int, q: Array, deflection: Array, targets: Array, jaw_poses: Array
    ) -> None:
        """Improves those frames' rows of `q` and of the `deflection` that it includes, in place."""
        for _ in range(linearisations):
            change, moves = np.zeros((len(unsolved), deflection.shape[1]), np.float32), np.zeros(len(unsolved))
            for at, (jacobian, depths) in enumerate(self._linearise(q[unsolved], jaw_poses[unsolved])):
                start = deflection[unsolved[at]]
                change[at] = _minimise_penalty_energy(jacobian, depths, start) - start
                moves[at] = np.abs(jacobian @ change[at]).max(initial=0)
            deflection[unsolved] += change
            q[unsolved] = self.body.enforce_constraints(q[unsolved] + change @ self.scaled_modes, targets[unsolved])
            unsolved = unsolved[moves > CONVERGED_MM * self.root_stiffness.mean()]
            if not len(unsolved):
                break

    def _linearise(self, q: Array, jaw_poses: Array) -> Iterator[tuple[Array, Array]]:
        """Linearises the contact at the k points of each frame that are near a collider.

        Yields, frame by frame, the (k, coordinates) Jacobian of their clearance and their (k,) depths. Both are scaled
        by the root of the penalty stiffness.
        """
        u, w = self.points.linear(q)
        points = self.rest + warp_displacements(u, w)
        near, depths, normals = self.colliders.teeth.query(points, NEAR_MM)
        on_teeth = near, depths - self.allowance[near % len(self.allowance)], normals
        contacts = self.colliders.query_roof(points, jaw_poses, NEAR_MM), on_teeth
        near, depths, normals = map(np.concatenate, zip(*contacts, strict=True))
        order = np.flatnonzero(depths > -NEAR_MM)
        order = order[np.argsort(near[order], kind="stable")]
        frame, point = np.divmod(near[order], u.shape[2])
        unrotated = warp_displacements(normals[order].T[None], -w[frame, :, point].T[None])[0].T
        normals, depths = unrotated * self.root_stiffness[point, None], depths[order] * self.root_stiffness[point]
        # Each row of the Jacobian blends the three rows of its point.
        columns = (3 * point[:, None] + np.arange(3)).ravel()
        shape = len(point), len(self.point_jacobians)
        blend = sparse.csr_array((normals.ravel(), columns, 3 * np.arange(len(point) + 1)), shape)
        jacobian = blend @ self.point_jacobians
        for first, end in pairwise(np.searchsorted(frame, np.arange(len(q) + 1)).tolist()):
            yield jacobian[first:end], depths[first:end]


def _minimise_penalty_energy(jacobian: Array, depths: Array, start: Array) -> Array:
    """Returns the y that minimises |y|^2 + |max(0, depths - jacobian (y - start))|^2, by active-set Newton steps."""
    undeflected_depths, active = depths + jacobian @ start, depths > 0
    for _ in range(NEWTON_STEPS):
        rows, y = jacobian[active], 0 * start
        if len(rows):
            # Of the two equivalent systems, the smaller is solved.
            is_dual = len(rows) < len(y)
            matrix = blas.ssyrk(1, rows.T, trans=is_dual)
            matrix.ravel("K")[:: len(matrix) + 1] += 1
            right_side = undeflected_depths[active] if is_dual else undeflected_depths[active] @ rows
            solution = lapack.sposv(matrix, right_side, overwrite_a=True)[1]
            y = solution @ rows if is_dual else solution
        earlier, active = active, undeflected_depths > jacobian @ y
        if active.tobytes() == earlier.tobytes():
            break
    return y
