"""Contours of a surface as ordered polylines: where it meets a plane, and where it is open."""

import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array

PLANE_OFFSET_MM = 1e-3


def plane_contours(vertices: Array, triangles: Array, axis: int, at: float) -> list[Array]:
    """Returns the (n, 3) polylines in which the surface meets the plane where coordinate `axis` equals `at`.

    The one with most points comes first. A closed polyline ends where it starts.
    """
    # The cut is just beside the plane, since a symmetric mesh has vertices right on it.
    height = vertices[:, axis] - at + PLANE_OFFSET_MM
    sides = height[triangles] > 0
    cut = triangles[sides.any(1) & ~sides.all(1)]
    edges: Array = np.stack([cut, np.roll(cut, -1, 1)], -1).reshape(-1, 2)
    edges = np.sort(edges[(height[edges] > 0).sum(1) == 1], 1)
    crossed, numbers = np.unique(edges, axis=0, return_inverse=True)
    a, b = crossed.T
    points = vertices[a] + (vertices[b] - vertices[a]) * (height[a] / (height[a] - height[b]))[:, None]
    lines = [
        _drop_repeated_points(points[chain]) for chain in chain_edges(numbers.reshape(-1, 2).tolist(), len(points))
    ]
    return sorted((line for line in lines if len(line) > 1), key=len, reverse=True)


def boundary_loops(vertices: Array, triangles: Array) -> list[Array]:
    """Returns the open edges of a surface as (n, 3) polylines."""
    return [
        vertices[chain]
        for chain in chain_edges(Mesh.of_triangles(vertices, triangles).boundary_edges.tolist(), len(vertices))
    ]


def chain_edges(pairs: list[list[int]], count: int) -> list[list[int]]:
    """Links pairs of indices into paths, starting from the loose ends so that no open path is split."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for a, b in pairs:
        neighbours[a].append(b)
        neighbours[b].append(a)
    chains = []
    for start in sorted(range(count), key=lambda point: len(neighbours[point]) != 1):
        chain = [start]
        while neighbours[chain[-1]]:
            following = neighbours[chain[-1]].pop()
            neighbours[following].remove(chain[-1])
            chain.append(following)
        chains.append(chain)
    return [chain for chain in chains if len(chain) > 1]


def _drop_repeated_points(line: Array) -> Array:
    return np.asarray(line[np.append(True, np.linalg.norm(np.diff(line, axis=0), axis=1) > 20 * PLANE_OFFSET_MM)])
