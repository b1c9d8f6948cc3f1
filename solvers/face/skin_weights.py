"""How far each vertex of a face follows each marker. Motion spreads along the surface, so that it does not cross
between lips that touch. Lengths are head-frame mm."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree

from ...core.mesh import Mesh, ramp
from ...core.recording import Array
from ..geometry.surface import adjacency, pieces
from .marker_sites import HALF_MOUTH_MM, Sites

REACH_MM = 60  # along the skin from the nearest marker; beyond it nothing moves
STIFF_MM = 12  # over less than this the skin bends like a plate, over more it stretches like a membrane
SAME_MM, LIPS_MM, GUM_MM, INSIDE_MM = 1e-3, 6, 12, 70
DETOUR = 1.5


def weights(mesh: Mesh, vertices: Array, sites: Sites, mouth: Array) -> Array:
    """(mesh vertices, markers): the smoothest fields that are 1 at their own marker's vertex and 0 at the others'.
    Loose pieces stay, except those low in the mouth, such as teeth, which go with the jaw."""
    twins = _twins(mesh, mouth)
    triangles, held = twins[mesh.triangles], twins[vertices]
    links = _links(mesh.vertices, triangles)
    reached = dijkstra(links, indices=held, min_only=True, limit=REACH_MM) < REACH_MM
    result = np.zeros((len(mesh.vertices), len(held)))
    result[held, np.arange(len(held))] = 1
    result[held] /= result[held].sum(1, keepdims=True)
    reached[held] = False
    if (free := np.flatnonzero(reached)).size:
        energy = _energy(mesh.vertices, triangles)[free]
        result[free] = splu(sparse.csc_array(energy[:, free])).solve(-(energy @ result))
    if jaw := sites.get("jaw"):
        piece = pieces(np.column_stack(links.nonzero()), len(twins))
        loose = np.flatnonzero(~np.isin(piece, piece[held]))
        result[loose[:, None], jaw] = _on_jaw(mesh.vertices[loose] - mouth, piece[loose])[:, None] / len(jaw)
    return np.asarray(result[twins])


def _on_jaw(offsets: Array, piece: Array) -> Array:
    """For vertices of loose pieces, by their offsets from the mouth. One with both gums stretches between them."""
    piece = np.unique(piece, return_inverse=True)[1]
    heights, counts = offsets[:, 2], np.bincount(piece)
    centres = np.column_stack([np.bincount(piece, each) / counts for each in offsets.T])[piece]
    has_both = (np.bincount(piece, heights > GUM_MM) * np.bincount(piece, heights < -GUM_MM))[piece] > 0
    is_inside = (centres[:, 0] < 0) & (np.linalg.norm(centres, axis=1) < INSIDE_MM)
    return np.asarray(is_inside * np.where(has_both, ramp(heights, LIPS_MM, -LIPS_MM / 2), centres[:, 2] < 0))


def are_parted(mesh: Mesh, upper: int, lower: int, mouth: Array) -> bool:
    """Whether the way along the skin between two vertices goes round something, as round a mouth."""
    twins = _twins(mesh, mouth)
    along = dijkstra(_links(mesh.vertices, twins[mesh.triangles]), indices=twins[upper])[twins[lower]]
    return bool(along > DETOUR * np.linalg.norm(mesh.vertices[upper] - mesh.vertices[lower]))


def _twins(mesh: Mesh, mouth: Array) -> Array:
    """For each vertex, the first at its place: exporters split a mesh along its seams. Lips that touch stay apart."""
    pairs = cKDTree(mesh.vertices).query_pairs(SAME_MM, output_type="ndarray")
    offsets = np.abs(mesh.vertices[pairs[:, 0]] - mouth)
    piece = pieces(pairs[(offsets > (2 * HALF_MOUTH_MM, HALF_MOUTH_MM, LIPS_MM)).any(1)], len(mesh.vertices))
    return np.asarray(np.unique(piece, return_index=True)[1][piece])


def _links(vertices: Array, triangles: Array) -> sparse.csr_array:
    """The edges, with their lengths."""
    links = adjacency(Mesh.of_triangles(vertices, triangles).edges, len(vertices)).tocoo()
    lengths = np.linalg.norm(vertices[links.row] - vertices[links.col], axis=1) + SAME_MM
    return sparse.csr_array((lengths, (links.row.astype(np.int32), links.col.astype(np.int32))), links.shape)


def _energy(vertices: Array, triangles: Array) -> sparse.csr_array:
    """Bending plus stretching, by the cotangent Laplacian. Its weights are kept positive, for badly shaped faces."""
    corners = vertices[triangles]
    ahead, behind = np.roll(corners, -1, 1) - corners, np.roll(corners, 1, 1) - corners
    doubled = np.maximum(np.linalg.norm(np.cross(ahead, behind), axis=2), 1e-12)
    ends = np.roll(triangles, -1, 1).ravel(), np.roll(triangles, 1, 1).ravel()
    cotangents = ((ahead * behind).sum(2) / doubled).clip(1e-3, 50).ravel()
    links = sparse.csr_array((cotangents / 2, ends), (len(vertices),) * 2)
    laplacian = sparse.diags(links.sum(0) + links.sum(1)) - links - links.T
    areas = np.bincount(triangles.ravel(), doubled.ravel() / 6, len(vertices))
    return sparse.csr_array(STIFF_MM**2 * laplacian @ sparse.diags(1 / np.maximum(areas, 1e-2)) @ laplacian + laplacian)
