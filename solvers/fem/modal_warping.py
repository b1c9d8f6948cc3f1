"""Modal warping (Choi and Ko 2005): each point's linear displacement is turned by the rotation that it went through.

Many points in many frames are held as (frames, 3, points), so that each step runs over contiguous numbers.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...core.recording import Array
from ...core.solid import Solid
from .elasticity import Modes, averaging, gradients

NEARBY_TETS = 16
NUMBERS_IN_CACHE = 16_000
FRAMES_A_PRODUCT = 128


def warped(u: Array, w: Array) -> Array:
    """The mean of `u` turned by each share of the rotation vector `w`, both (frames, 3, points)."""
    squared = np.einsum("fdn,fdn->fn", w, w)
    squared += 1e-12
    half = np.sqrt(squared)
    half *= 0.5
    across = np.sin(half) / half
    straight = across * np.cos(half)
    across *= 0.5 * across
    along = np.einsum("fdn,fdn->fn", w, u)
    along *= (1 - straight) / squared
    result = u * straight[:, None]
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        term = w[:, j] * u[:, k]
        term -= w[:, k] * u[:, j]
        term *= across
        term += along * w[:, i]
        result[:, i] += term
    return result


@dataclass(frozen=True, eq=False)
class Points:
    """Points of the flesh: where they rest, (points, 3), and each mode's displacement and rotation there, both
    (modes, 3, points)."""

    rest: Array
    moves: Array
    turns: Array

    def linear(self, q: Array) -> tuple[Array, Array]:
        """Displacements and rotation vectors for (frames, modes) coordinates."""
        q = q.astype(self.moves.dtype, copy=False)
        u, w = ((q @ each.reshape(len(each), -1)).reshape(len(q), 3, -1) for each in (self.moves, self.turns))
        return u, w

    def displacements(self, q: Array) -> Array:
        """Warped, (frames, 3, points)."""
        result = np.empty((len(q), *self.moves.shape[1:]), self.moves.dtype)
        batch = max(1, NUMBERS_IN_CACHE // len(self.rest))
        frames = max(batch, FRAMES_A_PRODUCT)
        for start in range(0, len(q), frames):
            (u, w), part = self.linear(q[start : start + frames]), result[start : start + frames]
            for at in range(0, len(u), batch):
                part[at : at + batch] = warped(u[at : at + batch], w[at : at + batch])
        return result

    def only(self, chosen: Array) -> "Points":
        return Points(self.rest[chosen], self.moves.take(chosen, 2), self.turns.take(chosen, 2))

    def blended(self, weights: Array) -> "Points":
        """The means that (new points, points) `weights` describe, in double precision."""
        return Points(weights @ self.rest, self.moves @ weights.T, self.turns @ weights.T)


def nodal_gradients(solid: Solid, modes: Modes) -> Array:
    """(modes, nodes, i, j): du_i / dx_j, averaged over the tetrahedra at each node."""
    mean, shapes = averaging(solid), modes.shapes.transpose(1, 0, 2).reshape(len(solid.nodes), -1)
    found = np.stack([(mean @ derivative) @ shapes for derivative in gradients(solid)], -1)
    return found.reshape(len(solid.nodes), -1, 3, 3).transpose(1, 0, 2, 3)


def nodal_strains(solid: Solid, modes: Modes) -> Array:
    """(modes, nodes, 6), scaled so that their squares sum to those of the strain tensor."""
    slopes, (i, j) = nodal_gradients(solid, modes), np.triu_indices(3)
    return np.asarray((slopes[..., i, j] + slopes[..., j, i]) / 2 * np.where(i == j, 1, np.sqrt(2)))


def holding(solid: Solid, points: Array) -> tuple[Array, Array]:
    """The tetrahedron that holds each point, or else nearly does, and the (points, 4) barycentric weights in it."""
    corners = solid.nodes[solid.tets]
    near = cKDTree(corners.mean(1)).query(points, min(NEARBY_TETS, len(corners)))[1].reshape(len(points), -1)
    inverse = np.linalg.inv(np.pad(corners, ((0, 0), (0, 0), (0, 1)), constant_values=1))
    weights = np.einsum("nd,ncdk->nck", np.pad(points, ((0, 0), (0, 1)), constant_values=1), inverse[near])
    rows, best = np.arange(len(points)), weights.min(2).argmax(1)
    return near[rows, best], weights[rows, best]


def embedding(solid: Solid, points: Array) -> sparse.csr_array:
    """The (points, nodes) weights that interpolate nodal values."""
    tets, weights = holding(solid, points)
    entries = (np.repeat(np.arange(len(points)), 4), solid.tets[tets].ravel())
    return sparse.csr_array((weights.ravel(), entries), (len(points), len(solid.nodes)))


def embedded(solid: Solid, modes: Modes, points: Array) -> Points:
    """Half of each node's gradient is added to its displacement (James 2020), which is exact for quadratic fields
    and so hides the elements' facets. A point at a node moves with that node."""
    weights, slopes = embedding(solid, points), nodal_gradients(solid, modes)

    def at_points(values: Array) -> Array:
        flat = values.swapaxes(0, 1).reshape(len(solid.nodes), -1)
        return np.asarray((weights @ flat).reshape(len(points), len(values), *values.shape[2:]).swapaxes(0, 1))

    slope = at_points(slopes)
    moves = at_points(modes.shapes - np.einsum("mnij,nj->mni", slopes, solid.nodes) / 2)
    moves += np.einsum("mnij,nj->mni", slope, points) / 2
    turns = (slope[..., [2, 0, 1], [1, 2, 0]] - slope[..., [1, 2, 0], [2, 0, 1]]) / 2
    return Points(points, *(np.ascontiguousarray(each.swapaxes(1, 2), np.float32) for each in (moves, turns)))
