"""Filling a closed surface with tetrahedra: a body-centred cubic lattice, cut to shape and pressed onto the surface
(after Molino, Bridson, Teran and Fedkiw 2003)."""

import itertools

import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array
from ...core.solid import EDGES, Solid
from ..geometry.surface import Surface, adjacency, pieces

NODES = 1800  # about as many as the paper's mesh has
LEAST_QUALITY = 0.3
PASSES = 8


def tetrahedra(mesh: Mesh, nodes: int = NODES) -> Solid:
    """About that many nodes. No element has a quality below LEAST_QUALITY."""
    surface, step = Surface(mesh, 2.0), (2 * mesh.volume / (nodes - 4 * nodes ** (2 / 3))) ** (1 / 3)
    lattice = _lattice(mesh.vertices.min(0), mesh.vertices.max(0), step)
    heights = surface.heights(lattice.nodes)[lattice.tets]
    # With a corner well inside, a tetrahedron cannot be flattened when the others move onto the surface.
    solid = lattice.only((heights.mean(1) < 0.05 * step) & (heights.min(1) < -0.2 * step))
    piece = pieces(solid.neighbours, len(solid.tets))
    return _pressed(solid.only(piece == np.bincount(piece).argmax()), surface)


def _lattice(low: Array, high: Array, step: float) -> Solid:
    """Centred on the box, so that a symmetric body gets a symmetric mesh."""
    shape = np.ceil((high - low) / step).astype(int) + 3
    cells = np.indices(tuple(shape)).reshape(3, -1).T
    tets = []
    for axis, turn in itertools.product(range(3), range(4)):
        ahead, u, v = np.roll(np.eye(3, dtype=int), -axis, 0)
        square = [0 * u, u, u + v, v]
        first = cells[(cells < shape - 1).all(1)]
        corners = [first, first + ahead, first + ahead + square[turn], first + ahead + square[(turn + 1) % 4]]
        numbers = np.column_stack([np.ravel_multi_index(tuple(corner.T), tuple(shape)) for corner in corners])
        tets.append(numbers + np.array([len(cells), len(cells), 0, 0]))
    nodes = (np.concatenate([cells, cells + 0.5]) - (shape - 1) / 2) * step + (low + high) / 2
    return Solid(nodes, np.concatenate(tets))


def _pressed(solid: Solid, surface: Surface) -> Solid:
    links = adjacency(solid.tets[:, EDGES].reshape(-1, 2), len(solid.nodes))
    outer, start = np.unique(solid.boundary), solid.nodes
    for _ in range(PASSES):
        moves = solid.nodes - start
        goal = start + (moves + links @ moves / links.sum(1)[:, None]) / 2
        goal[outer] = surface.nearest(goal[outer])[0]
        share = np.full(len(goal), 0.8)
        while True:
            moved = solid.at(solid.nodes + share[:, None] * (goal - solid.nodes))
            held = np.unique(solid.tets[moved.qualities < LEAST_QUALITY])
            if not len(held):
                break
            share[held] = np.where(share[held] > 0.15, share[held] / 2, 0)
        solid = moved
    return solid
