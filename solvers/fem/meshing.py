"""Tetrahedral meshing of a closed surface. A body-centred cubic (BCC) lattice is cut to shape and compressed onto the
surface, after Molino, Bridson, Teran and Fedkiw (2003)."""

import itertools

import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array
from ...core.solid import TET_EDGES, TetMesh
from ..geometry.surface import SurfaceQuery, adjacency_matrix, component_labels

DEFAULT_NODE_COUNT = 1800  # about as many as the mesh of Yang et al. (2013) has
MIN_QUALITY = 0.3
SNAPPING_PASSES = 8


def tetrahedralise(mesh: Mesh, nodes: int = DEFAULT_NODE_COUNT) -> TetMesh:
    """Fills the closed mesh with tetrahedra on about that many nodes. No element's quality is below MIN_QUALITY."""
    surface, step = SurfaceQuery(mesh, 2.0), (2 * mesh.volume / (nodes - 4 * nodes ** (2 / 3))) ** (1 / 3)
    lattice = _bcc_lattice(mesh.vertices.min(0), mesh.vertices.max(0), step)
    distances = surface.signed_distances(lattice.nodes)[lattice.tets]
    # With a corner well inside, a tetrahedron cannot be flattened when the others move onto the surface.
    solid = lattice.only((distances.mean(1) < 0.05 * step) & (distances.min(1) < -0.2 * step))
    component = component_labels(solid.neighbours, len(solid.tets))
    return _snap_to_surface(solid.only(component == np.bincount(component).argmax()), surface)


def _bcc_lattice(low: Array, high: Array, step: float) -> TetMesh:
    """Returns a lattice of `step` mm that is centred on the box, so that a symmetric body gets a symmetric mesh."""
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
    return TetMesh(nodes, np.concatenate(tets))


def _snap_to_surface(solid: TetMesh, surface: SurfaceQuery) -> TetMesh:
    """Moves the boundary nodes onto the surface, and spreads their motion inwards by Laplacian smoothing.

    A node's step is halved, and at last dropped, while it would spoil the quality of an element.
    """
    links = adjacency_matrix(solid.tets[:, TET_EDGES].reshape(-1, 2), len(solid.nodes))
    boundary, start = np.unique(solid.boundary), solid.nodes
    for _ in range(SNAPPING_PASSES):
        moves = solid.nodes - start
        goal = start + (moves + links @ moves / links.sum(1)[:, None]) / 2
        goal[boundary] = surface.nearest(goal[boundary])[0]
        step_fraction, changed = np.full(len(goal), 0.8), solid.tets
        while True:
            trial = solid.at(solid.nodes + step_fraction[:, None] * (goal - solid.nodes))
            blocked = np.unique(changed[TetMesh(trial.nodes, changed).qualities < MIN_QUALITY])
            if not len(blocked):
                break
            step_fraction[blocked] = np.where(step_fraction[blocked] > 0.15, step_fraction[blocked] / 2, 0)
            changed = solid.tets[np.isin(solid.tets, blocked).any(1)]
        solid = trial
    return solid
