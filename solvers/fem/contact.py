"""Palate contact and teeth contact for the FEM tongue, by a penalty method on signed distance fields.

Yang et al. (2013) have no contact. Here contact pressure deflects the tongue through the modes of the constrained body,
so it flattens and bulges while its coils stay where they were measured. Contact is static and frictionless, so frames
do not depend on each other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, maximum_filter

from ...core.mesh import Mesh
from ...core.recording import Array
from ..geometry.icp import IcpTarget
from .dynamics import ConstrainedBody
from .modal_warping import ModalPoints, warp_displacements

CELL_MM = 1.0  # the grid spacing of a distance field
MARGIN_MM = 7  # how far a distance field extends beyond its surface
NEAR_MM = 1.0  # points this close to a collider are candidates for contact
# The modes are too coarse to dent the surface, so an elastic layer of this depth gives the penalty its stiffness.
ELASTIC_LAYER_MM = 0.6
MAX_LINEARISATIONS, NEWTON_STEPS = 4, 2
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
        """The greatest depth at the corners of each cell, as a flat array."""
        return np.asarray(maximum_filter(self.grid[..., 3], 2, origin=-1).ravel())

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
        normals = target.normals[nearest]
        offsets = np.indices(tuple(shape)).transpose(1, 2, 3, 0) * CELL_MM + origin - target.points[nearest]
        depth = -(offsets * normals).sum(-1)
        tangential = np.linalg.norm(offsets + depth[..., None] * normals, axis=-1)
        # Past the surface's rim there is nothing to press against, and round a corner the normal underestimates
        # the distance.
        depth -= np.maximum(tangential - CELL_MM, 0) * np.where(target.on_rim[nearest], 1.5, depth < 0)
        depth = gaussian_filter(depth, rounding_mm / CELL_MM, mode="nearest")
        return cls(origin.astype(np.float32), np.stack([*np.gradient(-depth, CELL_MM), depth], -1).astype(np.float32))

    def query(self, points: Array, within_mm: float) -> tuple[Array, Array, Array]:
        """Finds which of the (frames, 3, n) points are inside the obstacle or within `within_mm` of it.

        Returns their k indices into the flattened (frames, n), their (k,) depths in mm and their (k, 3) outward
        directions, by trilinear interpolation.
        """
        shape, table = self.grid.shape[:3], self.grid.reshape(-1, 4)
        strides = np.array([shape[1] * shape[2], shape[2], 1])
        grid_coordinates = (points - self.origin[:, None]) / np.float32(CELL_MM)
        np.clip(grid_coordinates, 0, np.array(shape, np.float32)[:, None] - 1.001, out=grid_coordinates)
        cell = grid_coordinates.astype(np.int32)
        first_corner = (cell[:, 0] * strides[0] + cell[:, 1] * strides[1] + cell[:, 2]).ravel()
        near = np.flatnonzero(self.max_cell_depth[first_corner] > -within_mm)
        frame, point = np.divmod(near, points.shape[2])
        fractions = grid_coordinates[frame, :, point] % 1
        values = table.take((np.indices((2, 2, 2)).reshape(3, -1).T @ strides)[:, None] + first_corner[near], 0)
        for axis in range(3):
            low, high = np.split(values, 2)
            values = low + (high - low) * fractions[:, axis, None]
        return near, values[0, :, 3], values[0, :, :3]


@dataclass(frozen=True, eq=False)
class OralColliders:
    """The tongue's obstacles: the roof of the mouth, fixed in the head, and the lower teeth, fixed in the jaw."""

    roof: DistanceField
    teeth: DistanceField

    def query_roof(self, points: Array, jaw_poses: Array, within_mm: float) -> tuple[Array, Array, Array]:
        """Does `DistanceField.query` on the roof for points in the jaw's frame. `jaw_poses` is (frames, 4, 4)."""
        near, depths, normals = self.roof.query(jaw_poses[:, :3, :3] @ points + jaw_poses[:, :3, 3:], within_mm)
        return near, depths, np.einsum("nd,nde->ne", normals, jaw_poses[near // points.shape[2], :3, :3])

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
            np.einsum("rm,mdn->ndr", self.scaled_modes, points.mode_displacements), np.float32
        )
        self.root_stiffness = np.sqrt(areas / ELASTIC_LAYER_MM).astype(np.float32)
        self.rest = points.rest.T.astype(np.float32)

    def __call__(self, q: Array, targets: Array, jaw_poses: Array) -> Array:
        """Returns the (frames, modes) coordinates `q`, deflected by contact.

        `jaw_poses` is (frames, 4, 4). The constrained points keep their (frames, 3, points) `targets`, in mm.
        """
        q, deflection = q.copy(), np.zeros((len(q), len(self.scaled_modes)))
        unsolved = np.arange(len(q))
        for _ in range(MAX_LINEARISATIONS):
            jacobian, depths = self._linearise(q[unsolved], jaw_poses[unsolved])
            change = _minimise_penalty_energy(jacobian, depths, deflection[unsolved]) - deflection[unsolved]
            deflection[unsolved] += change
            q[unsolved] = self.body.enforce_constraints(q[unsolved] + change @ self.scaled_modes, targets[unsolved])
            moves = np.abs(jacobian @ change[..., None].astype(np.float32)).max((1, 2), initial=0)
            unsolved = unsolved[moves > CONVERGED_MM * self.root_stiffness.mean()]
            if not len(unsolved):
                break
        return q

    def _linearise(self, q: Array, jaw_poses: Array) -> tuple[Array, Array]:
        """Linearises the contact at the k points of each frame that are near a collider.

        Returns the (frames, k, coordinates) Jacobian of their clearance and their (frames, k) depths. Both are scaled
        by the root of the penalty stiffness, and padded with zeros.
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
        counts = np.bincount(frame, minlength=len(q))
        slot = np.arange(len(frame)) - (np.cumsum(counts) - counts)[frame]
        unrotated = warp_displacements(normals[order].T[None], -w[frame, :, point].T[None])[0].T
        normals = unrotated * self.root_stiffness[point, None]
        jacobian = np.zeros((len(q), counts.max(), len(self.scaled_modes)), np.float32)
        jacobian[frame, slot] = (normals[:, None] @ self.point_jacobians[point])[:, 0]
        padded_depths = np.zeros(jacobian.shape[:2], np.float32)
        padded_depths[frame, slot] = depths[order] * self.root_stiffness[point]
        return jacobian, padded_depths


def _minimise_penalty_energy(jacobian: Array, depths: Array, start: Array) -> Array:
    """Returns the y that minimises |y|^2 + |max(0, depths - jacobian (y - start))|^2, by active-set Newton steps."""
    y = start[..., None].astype(np.float32)
    undeflected_depths = depths[..., None] + jacobian @ y
    for _ in range(NEWTON_STEPS):
        active_transposed = (jacobian * (undeflected_depths > jacobian @ y)).swapaxes(1, 2)
        hessian = active_transposed @ jacobian + np.eye(y.shape[1], dtype=np.float32)
        y = np.linalg.solve(hessian, active_transposed @ undeflected_depths)
    return y[..., 0]
