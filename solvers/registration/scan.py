"""A scanned surface as it arrives, and the cleaning that every scan needs first."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ...core.orientation import unit
from ...core.recording import MM_PER_UNIT, Array, Note
from ...core.solid import TetMesh
from ..geometry.surface import adjacency_matrix, component_labels, weld_vertices
from ..geometry.transforms import transform_points

UNITS = ("mm", "cm", "m", "um", "in")
# The range of an organ's mean distance from its centroid, from a child's or a partial scan to an adult's whole bone.
RADII_MM = {"tongue": (15, 42), "palate": (10, 48), "maxilla": (14, 55), "mandible": (14, 62)}
SAME_SCALE_TOLERANCE = 0.01  # two scans can share a frame only if their scales agree to this fraction
QUERY_SPACING_MM = 2  # of the samples behind closest-point queries on an organ

# Dropping loose pieces, by fractions of the whole area
MIN_PIECE_FRACTION = 0.003
NOTED_LOSS_FRACTION, WARNED_LOSS_FRACTION = 0.01, 0.2

# Removing spikes. Sharpness is the length of the mean of the unit vectors along a vertex's edges, which is 0 on a plane
# and 1 at the point of a needle.
SPIKE_SHARPNESS, BLUNT_SPIKE_SHARPNESS = 0.8, 0.68
CERTAIN_SPIKE_SHARPNESS = 0.95  # even at a vertex with few edges
MIN_SPIKE_FRACTION = 0.005  # of the vertices
DESPIKING_PASSES, STRICT_PASSES = 6, 2  # blunt spikes count only after the strict passes
MAX_NEIGHBOURS = 12


@dataclass(frozen=True, eq=False)
class Scan:
    """A scan of the `organ` that the user gave it as. `solid` holds its tetrahedra, if it came with any."""

    source: str
    organ: str
    mesh: Mesh
    solid: TetMesh | None = None
    notes: tuple[Note, ...] = ()
    landmarks: dict[str, Array] = field(default_factory=dict)
    pose: Array = field(default_factory=lambda: np.eye(4))  # from the file's coordinates, including their unit

    def transformed(self, pose: Array) -> "Scan":
        """Returns the scan with a 4 x 4 pose applied to its mesh, tetrahedra and landmarks."""
        landmarks = {name: transform_points(point[None], pose)[0] for name, point in self.landmarks.items()}
        solid = self.solid and self.solid.at(transform_points(self.solid.nodes, pose))
        mesh = self.mesh.at(transform_points(self.mesh.vertices, pose))
        return replace(self, mesh=mesh, solid=solid, landmarks=landmarks, pose=pose @ self.pose)

    def noting(self, *notes: Note) -> "Scan":
        """Returns the scan with those notes added."""
        return replace(self, notes=(*self.notes, *notes))

    def wrong_organ_error(self, why: str) -> ArtirigError:
        """Returns the error to raise when the scan does not have the shape of its organ."""
        return ArtirigError(self.source, f"it does not look like a {self.organ}: {why}", f"Check --{self.organ}")


def clean_scan(scan: Scan) -> Scan:
    """Returns the scan in mm, welded, without spikes or small loose pieces, and with its faces wound consistently."""
    mesh = weld_vertices(scan.mesh)
    if not len(mesh.faces) or not mesh.areas.sum() > 0:
        raise ArtirigError(scan.source, "none of its faces has an area", "Export the mesh again")
    if not scan.solid:
        mesh, spikes = remove_spikes(mesh)
        if spikes:
            scan = scan.noting(Note("step", f"{spikes:,} spikes were smoothed out of the {scan.organ}."))
    piece = component_labels(mesh.edges, len(mesh.vertices))
    areas = np.bincount(piece, mesh.areas)
    kept = areas >= (areas.max() if scan.organ == "tongue" else min(areas.max(), MIN_PIECE_FRACTION * areas.sum()))
    if (dropped := areas[~kept].sum() / areas.sum()) > NOTED_LOSS_FRACTION:
        text = f"Loose pieces of the {scan.organ} were left out: {dropped:.0%} of its surface."
        scan = scan.noting(Note("warning" if dropped > WARNED_LOSS_FRACTION else "step", text))
    scan = replace(scan, mesh=orient_faces(mesh.only(np.flatnonzero(kept[piece])).surface()))
    unit_name = _guess_unit(scan)
    if unit_name != "mm":
        scan = scan.noting(Note("guess", f"By its size, the {scan.organ} is in {unit_name}."))
    return scan.transformed(np.diag([*[MM_PER_UNIT[unit_name]] * 3, 1]))


def remove_spikes(mesh: Mesh) -> tuple[Mesh, int]:
    """Returns the mesh with each spike put back among its neighbours, and the number of spikes.

    If only a few vertices are sharp, they are taken for cusps and left alone.
    """
    links = adjacency_matrix(mesh.edges, len(mesh.vertices))
    starts, ends = links.nonzero()
    degrees, points, spiky = links.sum(1), mesh.vertices.copy(), np.zeros(len(mesh.vertices), bool)
    rank = np.arange(len(starts)) - links.indptr[starts]
    neighbours = np.full((len(points), MAX_NEIGHBOURS), -1)
    neighbours[starts[rank < MAX_NEIGHBOURS], rank[rank < MAX_NEIGHBOURS]] = ends[rank < MAX_NEIGHBOURS]
    for iteration in range(DESPIKING_PASSES):
        directions = unit(points[ends] - points[starts])
        sums = [np.bincount(starts, axis, len(points)) for axis in directions.T]
        sharpness = np.linalg.norm(sums, axis=0) / degrees.clip(1)
        if iteration == 0 and ((sharpness > SPIKE_SHARPNESS) & (degrees > 4)).mean() < MIN_SPIKE_FRACTION:
            break
        sharp = sharpness > (SPIKE_SHARPNESS if iteration < STRICT_PASSES else BLUNT_SPIKE_SHARPNESS)
        spiky |= sharp & ((degrees > 3) | (sharpness > CERTAIN_SPIKE_SHARPNESS))
        points[spiky] = np.nanmedian(np.where(neighbours[spiky, :, None] < 0, np.nan, points[neighbours[spiky]]), 1)
    if spiky.any() and not spiky.all():
        # The patch minimises bending, since one that minimised area would sink into a vault.
        laplacian = sparse.csc_array(sparse.eye(len(points)) - links.multiply(1 / degrees.clip(1)[:, None]))
        spike_columns = laplacian[:, np.flatnonzero(spiky)]
        system = sparse.csc_matrix(spike_columns.T @ spike_columns + 1e-3 * sparse.eye(spike_columns.shape[1]))
        points[spiky] -= splu(system).solve(spike_columns.T @ (laplacian @ points))
    return mesh.at(points), int(spiky.sum())


def orient_faces(mesh: Mesh) -> Mesh:
    """Winds each piece's triangles to agree with their neighbours, and to face away from the piece's centre."""
    edges, triangles = mesh.edges, mesh.triangles
    count = len(triangles)
    codes = np.unique(np.sort(edges, 1).astype(np.int64) @ (1, len(mesh.vertices)), return_inverse=True)[1]
    order = np.argsort(codes, kind="stable")
    shared = (codes[order[1:]] == codes[order[:-1]]) & (np.bincount(codes)[codes[order[1:]]] == 2)
    a, b = order[:-1][shared], order[1:][shared]
    # The graph has two nodes for each triangle: one as it is, and one flipped.
    clash = (edges[a, 0] == edges[b, 0]) * count
    pairs = np.column_stack([a % count, b % count + clash])
    piece = component_labels(np.concatenate([pairs, (pairs + count) % (2 * count)]), 2 * count).reshape(2, -1)
    signs, piece = np.where(piece[0] > piece[1], -1, 1), piece.min(0)
    corners = mesh.vertices[triangles]
    centres = np.stack([np.bincount(piece, axis) for axis in corners.mean(1).T], -1)
    centres = centres / np.maximum(np.bincount(piece), 1)[:, None]
    signs = signs * np.bincount(piece, signs * np.linalg.det(corners - centres[piece, None]))[piece]
    return Mesh.of_triangles(mesh.vertices, np.where(signs[:, None] < 0, triangles[:, ::-1], triangles))


def _guess_unit(scan: Scan) -> str:
    """Returns the first of UNITS in which the scan has a plausible size for its organ."""
    points, areas = scan.mesh.vertices, scan.mesh.areas
    distances = np.linalg.norm(points - np.average(points, 0, areas), axis=1)
    radius, (low, high) = float(np.average(distances, 0, areas)), RADII_MM[scan.organ]
    for name in UNITS:
        if low <= radius * MM_PER_UNIT[name] <= high:
            return name
    cause = f"it is {np.ptp(points, axis=0).max():.3g} across, which is no {scan.organ}'s size in {', '.join(UNITS)}"
    raise ArtirigError(scan.source, cause, "Scale it to millimetres")
