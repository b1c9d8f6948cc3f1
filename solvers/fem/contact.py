"""Palate contact and teeth contact for the FEM tongue, by a penalty method on signed distance fields.

Yang et al. (2013) have no contact. Here contact pressure deflects the tongue through the modes of the constrained body,
so it flattens and bulges while its coils stay where they were measured. Contact is static and frictionless, so a
frame's neighbours serve only as its starting guess.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from ...core.recording import Array
from .colliders import OralColliders
from .dynamics import ConstrainedBody
from .modal_warping import ModalPoints, Warp

NEAR_MM = 1.0  # points this close to a collider are candidates for contact
# The modes are too coarse to dent the surface, so an elastic layer of this depth gives the penalty its stiffness.
ELASTIC_LAYER_MM = 0.6
STRIDES = (8, 4, 2, 1)  # every so many frames are solved first, and then those between them
COLD_LINEARISATIONS, WARM_LINEARISATIONS, NEWTON_STEPS = 3, 2, 8  # at most
CONVERGED_MM = 0.04  # a frame is solved once no contact point moves further than this
MAX_MISS_MM = 0.01  # of a constrained point
FRAMES_PER_LINEARISATION = 48  # so that their points stay in the processor's cache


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
        deflection = np.zeros((len(q), len(self.scaled_modes)), np.float32)
        undeflected, q = q, q.copy()
        solved: Array = np.zeros(0, int)
        unconverged = solved
        for stride in STRIDES:
            new = np.setdiff1d(np.append(np.arange(0, len(q), stride), len(q) - 1), solved)
            if len(solved) and len(new):
                # Contact changes little from one frame to the next, so these start from between the solved ones.
                blend = _interpolation_weights(solved, new)
                guess = q[new] + blend @ (q[solved] - undeflected[solved])
                is_taken = self._move_to(guess, new, q, targets)
                deflection[new[is_taken]] = blend[is_taken] @ deflection[solved]
            linearisations = WARM_LINEARISATIONS if len(solved) else COLD_LINEARISATIONS
            unconverged = self._solve(np.union1d(new, unconverged), linearisations, q, deflection, targets, jaw_poses)
            solved = np.union1d(solved, new)
        return q

    def _solve(
        self, unsolved: Array, linearisations: int, q: Array, deflection: Array, targets: Array, jaw_poses: Array
    ) -> Array:
        """Improves those frames' rows of `q` and of the `deflection` that it includes, in place.

        Returns the frames that have not converged.
        """
        for _ in range(linearisations):
            if not len(unsolved):
                break
            starts = deflection[unsolved]
            change, moves = np.empty_like(starts), np.empty(len(unsolved))
            parts = np.array_split(unsolved, 1 + len(unsolved) // FRAMES_PER_LINEARISATION)
            linearised = (each for part in parts for each in self._linearise(q[part], jaw_poses[part]))
            for at, (jacobian, depths) in enumerate(linearised):
                change[at], moves[at] = _minimise_penalty_energy(jacobian, depths, starts[at])
            is_taken = self._move_to(q[unsolved] + change @ self.scaled_modes, unsolved, q, targets)
            deflection[unsolved[is_taken]] += change[is_taken]
            unsolved = unsolved[is_taken & (moves > CONVERGED_MM * self.root_stiffness.mean())]
        return unsolved

    def _move_to(self, wanted: Array, frames: Array, q: Array, targets: Array) -> Array:
        """Sets those frames' rows of `q` to `wanted` with the constraints enforced. Returns which frames took that.

        Where a mistracked coil has torn the tongue far out of shape, the constraints may not be met from there. Such a
        frame stays as it is, since its coils were measured and its contact was not.
        """
        wanted = self.body.enforce_constraints(wanted, targets[frames])
        is_taken = np.abs(self.body.residuals(wanted, targets[frames])).max((1, 2)) < MAX_MISS_MM
        q[frames[is_taken]] = wanted[is_taken]
        return np.asarray(is_taken)

    def _linearise(self, q: Array, jaw_poses: Array) -> Iterator[tuple[Array, Array]]:
        """Linearises the contact at the k points of each frame that are near a collider.

        Yields, frame by frame, the (k, coordinates) Jacobian of their clearance and their (k,) depths. Both are scaled
        by the root of the penalty stiffness.
        """
        u, w = self.points.linear(q)
        points = Warp(w)(u)
        points += self.rest
        near, depths, normals = self.colliders.teeth.query(points, NEAR_MM)
        on_teeth = near, depths - self.allowance.take(near % len(self.allowance)), normals
        contacts = self.colliders.query_roof(points, jaw_poses, NEAR_MM), on_teeth
        near, depths, normals = (np.concatenate(each, -1) for each in zip(*contacts, strict=True))
        order = np.flatnonzero(depths > -NEAR_MM)
        order = order.take(np.argsort(near.take(order), kind="stable"))
        near = near.take(order)
        point = (near % u.shape[2]).astype(np.int32)
        root_stiffness, turns = self.root_stiffness.take(point), w.swapaxes(0, 1).reshape(3, -1).take(near, 1)
        normals = Warp(turns[None]).backwards(normals.take(order, 1)[None])[0] * root_stiffness
        depths = depths.take(order) * root_stiffness
        # Each row of the Jacobian blends the three rows of its point.
        columns = np.stack([3 * point + axis for axis in range(3)], 1).ravel()
        starts, shape = np.arange(0, len(columns) + 1, 3, np.int32), (len(point), len(self.point_jacobians))
        jacobian = sparse.csr_array((np.stack(normals, 1).ravel(), columns, starts), shape) @ self.point_jacobians
        for first, end in pairwise(np.searchsorted(near, u.shape[2] * np.arange(len(q) + 1)).tolist()):
            yield jacobian[first:end], depths[first:end]


def _interpolation_weights(known: Array, wanted: Array) -> Array:
    """Returns the (wanted, known) weights of Lagrange interpolation between the nearest four known frames."""
    count = min(4, len(known))
    columns = (np.searchsorted(known, wanted) - count // 2).clip(0, len(known) - count)[:, None] + np.arange(count)
    nodes, is_same = known[columns], np.eye(count, dtype=bool)
    factors = (wanted[:, None] - nodes)[:, None] / (nodes[..., None] - nodes[:, None] + is_same)
    weights = np.zeros((len(wanted), len(known)), np.float32)
    np.put_along_axis(weights, columns, np.where(is_same, 1, factors).prod(2), 1)
    return weights


def _minimise_penalty_energy(jacobian: Array, depths: Array, start: Array) -> tuple[Array, float]:
    """Finds the y that minimises |y|^2 + |max(0, depths - jacobian (y - start))|^2, by active-set Newton steps.

    Returns y - start, and the largest change of a depth.
    """
    if not len(depths):
        return -start, 0
    undeflected_depths, active = depths + jacobian @ start, depths > 0
    for _ in range(NEWTON_STEPS):
        rows = jacobian.compress(active, 0)
        if len(rows):
            # Of the two equivalent systems, the smaller is solved.
            is_dual, right_side = len(rows) < len(start), undeflected_depths.compress(active)
            matrix = blas.ssyrk(1, rows.T, trans=is_dual, lower=True)
            matrix.ravel("K")[:: len(matrix) + 1] += 1
            right_side = right_side if is_dual else right_side @ rows
            solution = lapack.sposv(matrix, right_side, lower=True, overwrite_a=True)[1]
            y = solution @ rows if is_dual else solution
        else:
            y = 0 * start
        new_depths = undeflected_depths - jacobian @ y
        earlier, active = active, new_depths > 0
        if active.tobytes() == earlier.tobytes():
            break
    return y - start, np.abs(new_depths - depths).max()
