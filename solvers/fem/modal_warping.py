"""Modal warping (Choi and Ko 2005): each point's linear displacement is rotated by the rotation that it went through.

Many points in many frames have the shape (frames, 3, points). In memory the axis comes first, so that each step runs
over one contiguous block, however few the points are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...core.recording import Array
from ...core.solid import TetMesh
from .elasticity import Modes, gradient_operators, nodal_averaging_matrix

NEARBY_TETS = 16  # how many tetrahedra are tested for containing a point
POINTS_PER_BATCH = 32_000  # counted over all frames of a batch, which should fit in the processor's cache
FRAMES_PER_PRODUCT = 256


class Warp:
    """The warping by the (frames, 3, points) rotation vectors `w`, in radians.

    It takes a vector u to the mean of u rotated by every fraction of w from 0 to 1. With t = |w| and k = w / t, that is
    u + (1 - cos t) / t cross(k, u) + (1 - sin t / t) cross(k, cross(k, u)).
    """

    def __init__(self, w: Array) -> None:
        self._w = w = w.swapaxes(0, 1)
        angle_squared = _dot(w, w)
        angle_squared += 1e-12
        half_angle = np.sqrt(angle_squared)
        half_angle *= 0.5
        cross_factor, sinc = np.sin(half_angle), np.cos(half_angle)
        cross_factor /= half_angle
        sinc *= cross_factor
        cross_factor *= cross_factor
        cross_factor *= 0.5
        axial_factor = np.subtract(1, sinc, out=half_angle)
        axial_factor /= angle_squared
        self._factors = sinc, cross_factor, axial_factor

    def __call__(self, u: Array, out: Array | None = None) -> Array:
        """Returns the warped (frames, 3, points) vectors."""
        return self._applied(u, out, 1, 2)

    def backwards(self, u: Array) -> Array:
        """Returns the vectors warped by -w, which is the transpose, and nearly the inverse."""
        return self._applied(u, None, 2, 1)

    def _applied(self, u: Array, out: Array | None, first: int, second: int) -> Array:
        w, u, (sinc, cross_factor, axial_factor) = self._w, u.swapaxes(0, 1), self._factors
        axial = _dot(w, u)
        axial *= axial_factor
        result = np.empty(u.shape, axial.dtype) if out is None else out.swapaxes(0, 1)
        term, scratch = np.empty_like(axial), np.empty_like(axial)
        for i in range(3):
            j, k = (i + first) % 3, (i + second) % 3
            np.multiply(w[j], u[k], out=term)
            term -= np.multiply(w[k], u[j], out=scratch)
            term *= cross_factor
            term += np.multiply(axial, w[i], out=scratch)
            np.add(term, np.multiply(sinc, u[i], out=scratch), out=result[i])
        return result.swapaxes(0, 1)


def _dot(a: Array, b: Array) -> Array:
    """Returns the dot products along the first axis, which has length 3."""
    total, scratch = a[0] * b[0], a[1] * b[1]
    total += scratch
    total += np.multiply(a[2], b[2], out=scratch)
    return np.asarray(total)


def warp_displacements(u: Array, w: Array) -> Array:
    """Warps the linear displacements `u`, in mm, by the rotation vectors `w`. All are (frames, 3, points)."""
    return Warp(w)(u)


@dataclass(frozen=True, eq=False)
class ModalPoints:
    """Material points of a modal body.

    `rest` is their (points, 3) position in mm. `mode_displacements` and `mode_rotations` are (modes, 3, points), and
    hold each mode's displacement and rotation vector there.
    """

    rest: Array
    mode_displacements: Array
    mode_rotations: Array

    def linear(self, q: Array) -> tuple[Array, Array]:
        """Returns the unwarped displacements and rotation vectors, each (frames, 3, points), for (frames, modes) q."""
        q = q.astype(self.mode_displacements.dtype, copy=False)
        u, w = ((q @ field.swapaxes(0, 1)).swapaxes(0, 1) for field in (self.mode_displacements, self.mode_rotations))
        return u, w

    def displacements(self, q: Array) -> Array:
        """Returns the warped (frames, 3, points) displacements in mm for (frames, modes) coordinates."""
        result = np.empty((3, len(q), len(self.rest)), self.mode_displacements.dtype).swapaxes(0, 1)
        batch = max(1, POINTS_PER_BATCH // len(self.rest))
        frames = max(batch, FRAMES_PER_PRODUCT)
        for start in range(0, len(q), frames):
            (u, w), part = self.linear(q[start : start + frames]), result[start : start + frames]
            for at in range(0, len(u), batch):
                Warp(w[at : at + batch])(u[at : at + batch], out=part[at : at + batch])
        return result

    def in_single_precision(self) -> "ModalPoints":
        fields = self.mode_displacements, self.mode_rotations
        return ModalPoints(self.rest, *(np.ascontiguousarray(field, np.float32) for field in fields))

    def only(self, chosen: Array) -> "ModalPoints":
        return ModalPoints(
            self.rest[chosen], self.mode_displacements.take(chosen, 2), self.mode_rotations.take(chosen, 2)
        )

    def weighted_means(self, weights: Array) -> "ModalPoints":
        """Returns the points that (new points, points) `weights` make of these, in double precision."""
        used = np.flatnonzero(weights.any(0))
        some, weights = self.only(used), weights[:, used]
        return ModalPoints(weights @ some.rest, some.mode_displacements @ weights.T, some.mode_rotations @ weights.T)


def _nodal_gradients(solid: TetMesh, values: Array) -> list[Array]:
    """Returns the derivatives of (nodes, n) values along x, y and z, averaged over the tetrahedra at each node."""
    mean = nodal_averaging_matrix(solid)
    return [(mean @ derivative).astype(values.dtype) @ values for derivative in gradient_operators(solid)]


def strains_of(gradients: Array) -> Array:
    """Returns the (modes, 6, points) linear strains for the du_i / dx_j in `gradients`, (modes, i, j, points).

    They are scaled so that their squares sum to those of the strain tensor.
    """
    strains = np.empty((len(gradients), 6, gradients.shape[3]), gradients.dtype)
    for strain, i, j in zip(strains.swapaxes(0, 1), *np.triu_indices(3), strict=True):
        np.add(gradients[:, i, j], gradients[:, j, i], out=strain)
        strain *= 0.5 if i == j else 0.5**0.5
    return strains


def nodal_strains(solid: TetMesh, modes: Modes) -> Array:
    """Returns the modes' (modes, nodes, 6) strains, scaled as in `strains_of`."""
    gradients = _nodal_gradients(solid, modes.shapes.swapaxes(0, 1).reshape(len(solid.nodes), -1))
    return strains_of(np.stack([each.T.reshape(-1, 3, len(each)) for each in gradients], 2)).swapaxes(1, 2)


def locate_in_tetrahedra(solid: TetMesh, points: Array) -> tuple[Array, Array]:
    """Returns the tetrahedron that contains each point, or nearly does, and the (points, 4) barycentric weights."""
    centres = solid.nodes[solid.tets].mean(1)
    near = cKDTree(centres).query(points, min(NEARBY_TETS, len(centres)))[1].reshape(len(points), -1)
    weights = 1 / 4 + np.einsum("ncd,ncdk->nck", points[:, None] - centres[near], solid.shape_gradients[near])
    rows, best = np.arange(len(points)), weights.min(2).argmax(1)
    return near[rows, best], weights[rows, best]


def interpolation_matrix(solid: TetMesh, points: Array) -> sparse.csr_array:
    """Returns the (points, nodes) barycentric weights that interpolate nodal values."""
    tets, weights = locate_in_tetrahedra(solid, points)
    entries = (np.repeat(np.arange(len(points)), 4), solid.tets[tets].ravel())
    return sparse.csr_array((weights.ravel(), entries), (len(points), len(solid.nodes)))


def embed_with_gradients(solid: TetMesh, modes: Modes, points: Array) -> tuple[ModalPoints, Array]:
    """Interpolates the modes at the (n, 3) points by Phong deformation (James 2020).

    Half of each node's gradient is added to its displacement, which is exact for quadratic fields and so hides the
    elements' facets. A point at a node moves with that node. The gradients are du_i / dx_j, as (modes, i, j, points).
    """
    weights, shape = interpolation_matrix(solid, points), (len(modes.stiffness), 3, len(points))
    values = modes.shapes.swapaxes(0, 1).reshape(len(solid.nodes), -1).astype(np.float32)
    single = weights.astype(np.float32)
    displacements, gradients = single @ values, np.empty((shape[0], 3, *shape[1:]), np.float32)
    for axis, derivative in enumerate(_nodal_gradients(solid, values)):
        halfway = (weights * points[:, [axis]] - weights * solid.nodes[:, axis]) / 2
        displacements += halfway.astype(np.float32) @ derivative
        gradients[:, :, axis] = (single @ derivative).T.reshape(shape)
    rotations = (gradients[:, [2, 0, 1], [1, 2, 0]] - gradients[:, [1, 2, 0], [2, 0, 1]]) / 2
    fields = (np.ascontiguousarray(field) for field in (displacements.T.reshape(shape), rotations))
    return ModalPoints(points, *fields), gradients


def embed_points(solid: TetMesh, modes: Modes, points: Array) -> ModalPoints:
    return embed_with_gradients(solid, modes, points)[0]
