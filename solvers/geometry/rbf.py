"""Smooth deformations that take chosen points to chosen places."""

import numpy as np

from ...core.mesh import Mesh, arc_lengths
from ...core.recording import Array


def kernel(a: Array, b: Array, reach: float) -> Array:
    """Matern 3/2: smooth, and unlike a Gaussian it does not overshoot between close points."""
    distance = np.sqrt(3 * ((a[:, None] - b) ** 2).sum(2)) / reach
    return np.asarray((1 + distance) * np.exp(-distance))


def spread(points: Array, sources: Array, values: Array, reach: float, slack: float | Array = 1e-6) -> Array:
    """At `points`, the smoothest field that has `values` at `sources` and dies away beyond `reach`."""
    system = kernel(sources, sources, reach) + np.eye(len(sources)) * slack
    return np.asarray(kernel(points, sources, reach) @ np.linalg.solve(system, values))


def nearest_vertex(mesh: Mesh, point: Array, allowed: Array | None = None) -> int:
    """Of the vertices that faces use, and that `allowed` marks."""
    used = np.zeros(len(mesh.vertices), bool)
    used[mesh.faces[mesh.faces >= 0]] = True
    distances = np.linalg.norm(mesh.vertices - point, axis=1)
    return int(np.where(used if allowed is None else used & allowed, distances, np.inf).argmin())


def pinned(mesh: Mesh, pins: dict[int, Array], reach: float, share: Array | None = None) -> Mesh:
    """With the given vertices at the given points. `share` scales how far each vertex goes along."""
    if not pins:
        return mesh
    share = np.ones(len(mesh.vertices)) if share is None else share
    sources = mesh.vertices[list(pins)]
    moves = (np.array(list(pins.values())) - sources) / share[list(pins), None]
    return mesh.at(mesh.vertices + share[:, None] * spread(mesh.vertices, sources, moves, reach))


def along(line: Array, distances: Array) -> Array:
    """The points at those distances along a polyline."""
    lengths = arc_lengths(line)
    return np.stack([np.interp(distances, lengths, column) for column in line.T], -1)
