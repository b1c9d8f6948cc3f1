"""Skinning weights, which say how far each vertex of a face follows each marker.

Motion spreads along the surface, so that it does not cross between lips that touch. Lengths are in head-frame mm.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree

from ...core.mesh import Mesh, smoothstep
from ...core.recording import Array
from ..geometry.surface import adjacency_matrix, component_labels
from .marker_sites import MOUTH_HALF_WIDTH_MM, Sites

# Nothing moves that is further than this along the skin from the nearest marker.
MAX_GEODESIC_DISTANCE_MM = 60
# Over shorter lengths the skin bends like a plate, and over longer ones it stretches like a membrane.
BENDING_LENGTH_MM = 12
WELD_DISTANCE_MM, LIP_ZONE_MM, GUM_HEIGHT_MM, MOUTH_RADIUS_MM = 1e-3, 6, 12, 70
MIN_DETOUR_RATIO = 1.5


def solve_skin_weights(mesh: Mesh, vertices: Array, sites: Sites, mouth: Array) -> Array:
    """Returns (mesh vertices, markers) weights, each 1 at its own marker's vertex and 0 at those of the others.

    They minimise a biharmonic (bending) plus a harmonic (stretching) energy, by a sparse LU solve. `vertices` holds the
    vertex of each marker. Loose pieces stay still, except those low in the mouth, such as teeth, which follow the jaw.
    """
    welded = _weld_map(mesh, mouth)
    triangles, constrained = welded[mesh.triangles], welded[vertices]
    graph = _edge_length_graph(mesh.vertices, triangles)
    reached = (
        dijkstra(graph, indices=constrained, min_only=True, limit=MAX_GEODESIC_DISTANCE_MM) < MAX_GEODESIC_DISTANCE_MM
    )
    result = np.zeros((len(mesh.vertices), len(constrained)))
    result[constrained, np.arange(len(constrained))] = 1
    result[constrained] /= result[constrained].sum(1, keepdims=True)
    reached[constrained] = False
    if (free := np.flatnonzero(reached)).size:
        energy = _energy_matrix(mesh.vertices, triangles)[free]
        result[free] = splu(sparse.csc_array(energy[:, free])).solve(-(energy @ result))
    if jaw := sites.get("jaw"):
        piece = component_labels(np.column_stack(graph.nonzero()), len(welded))
        loose = np.flatnonzero(~np.isin(piece, piece[constrained]))
        result[loose[:, None], jaw] = _jaw_weights(mesh.vertices[loose] - mouth, piece[loose])[:, None] / len(jaw)
    return np.asarray(result[welded])


def _jaw_weights(offsets: Array, piece: Array) -> Array:
    """Returns how far each vertex of the loose pieces follows the jaw, from its (n, 3) offset from the mouth.

    A piece that holds both gums stretches between them.
    """
    piece = np.unique(piece, return_inverse=True)[1]
    heights, counts = offsets[:, 2], np.bincount(piece)
    centres = np.column_stack([np.bincount(piece, coordinate) / counts for coordinate in offsets.T])[piece]
    has_both_gums = (np.bincount(piece, heights > GUM_HEIGHT_MM) * np.bincount(piece, heights < -GUM_HEIGHT_MM))[
        piece
    ] > 0
    is_inside = (centres[:, 0] < 0) & (np.linalg.norm(centres, axis=1) < MOUTH_RADIUS_MM)
    return np.asarray(
        is_inside * np.where(has_both_gums, smoothstep(heights, LIP_ZONE_MM, -LIP_ZONE_MM / 2), centres[:, 2] < 0)
    )


def are_lips_parted(mesh: Mesh, upper: int, lower: int, mouth: Array) -> bool:
    """Whether the shortest path along the edges between two vertices makes a detour, as it does round a mouth."""
    welded = _weld_map(mesh, mouth)
    geodesic = dijkstra(_edge_length_graph(mesh.vertices, welded[mesh.triangles]), indices=welded[upper])[welded[lower]]
    return bool(geodesic > MIN_DETOUR_RATIO * np.linalg.norm(mesh.vertices[upper] - mesh.vertices[lower]))


def _weld_map(mesh: Mesh, mouth: Array) -> Array:
    """Maps each vertex to the first at its position, as exporters split meshes at seams. Touching lips stay apart."""
    pairs = cKDTree(mesh.vertices).query_pairs(WELD_DISTANCE_MM, output_type="ndarray")
    offsets = np.abs(mesh.vertices[pairs[:, 0]] - mouth)
    piece = component_labels(
        pairs[(offsets > (2 * MOUTH_HALF_WIDTH_MM, MOUTH_HALF_WIDTH_MM, LIP_ZONE_MM)).any(1)], len(mesh.vertices)
    )
    return np.asarray(np.unique(piece, return_index=True)[1][piece])


def _edge_length_graph(vertices: Array, triangles: Array) -> sparse.csr_array:
    """Returns the sparse adjacency matrix whose entries are the lengths of the edges."""
    links = adjacency_matrix(Mesh.of_triangles(vertices, triangles).edges, len(vertices)).tocoo()
    lengths = np.linalg.norm(vertices[links.row] - vertices[links.col], axis=1) + WELD_DISTANCE_MM
    return sparse.csr_array((lengths, (links.row.astype(np.int32), links.col.astype(np.int32))), links.shape)


def _energy_matrix(vertices: Array, triangles: Array) -> sparse.csr_array:
    """Returns the matrix BENDING_LENGTH_MM^2 L M^-1 L + L, which is the bending plus the stretching energy.

    L is the cotangent Laplacian and M the lumped mass matrix. The cotangents are kept positive, for badly shaped faces.
    """
    corners = vertices[triangles]
    to_next, to_previous = np.roll(corners, -1, 1) - corners, np.roll(corners, 1, 1) - corners
    double_areas = np.maximum(np.linalg.norm(np.cross(to_next, to_previous), axis=2), 1e-12)
    ends = np.roll(triangles, -1, 1).ravel(), np.roll(triangles, 1, 1).ravel()
    cotangents = ((to_next * to_previous).sum(2) / double_areas).clip(1e-3, 50).ravel()
    edge_weights = sparse.csr_array((cotangents / 2, ends), (len(vertices),) * 2)
    laplacian = sparse.diags(edge_weights.sum(0) + edge_weights.sum(1)) - edge_weights - edge_weights.T
    areas = np.bincount(triangles.ravel(), double_areas.ravel() / 6, len(vertices))
    return sparse.csr_array(
        BENDING_LENGTH_MM**2 * laplacian @ sparse.diags(1 / np.maximum(areas, 1e-2)) @ laplacian + laplacian
    )
