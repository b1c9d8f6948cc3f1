"""Radial basis function (RBF) interpolation, and smooth deformations that take chosen points to chosen places."""

import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array


def matern_kernel(a: Array, b: Array, reach: float) -> Array:
    """Returns the (len(a), len(b)) Matérn 3/2 kernel with the length scale `reach`, in mm.

    It is smooth, and unlike a Gaussian it does not overshoot between close points.
    """
    distance = np.sqrt(3 * ((a[:, None] - b) ** 2).sum(2)) / reach
    return np.asarray((1 + distance) * np.exp(-distance))


def rbf_interpolate(points: Array, sources: Array, values: Array, reach: float, slack: float | Array = 1e-6) -> Array:
    """Evaluates at the (n, d) `points` the RBF interpolant that has `values` at the (k, d) `sources`.

    The field dies away beyond `reach`, in mm. `slack` is the ridge regularisation, for all sources or for each: the
    larger it is, the less exactly the values are met.
    """
    system = matern_kernel(sources, sources, reach) + np.eye(len(sources)) * slack
    return np.asarray(matern_kernel(points, sources, reach) @ np.linalg.solve(system, values))


def rbf_deform(mesh: Mesh, pins: dict[int, Array], reach: float, share: Array | None = None) -> Mesh:
    """Deforms the mesh by an RBF field, so that each vertex in `pins` lands on its point.

    `reach` is the length scale in mm, and `share`, (vertices,), is the fraction of the field that each vertex follows.
    """
    if not pins:
        return mesh
    share = np.ones(len(mesh.vertices)) if share is None else share
    sources = mesh.vertices[list(pins)]
    moves = (np.array(list(pins.values())) - sources) / share[list(pins), None]
    return mesh.at(mesh.vertices + share[:, None] * rbf_interpolate(mesh.vertices, sources, moves, reach))
