"""A scanned surface as it arrives, and what every one needs first: welding, tidying and a unit."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ...core.orientation import unit
from ...core.recording import MM_PER_UNIT, Array, Note
from ...core.solid import Solid
from ..geometry.icp import moved
from ..geometry.surface import adjacency, pieces, welded

UNITS = ("mm", "cm", "m", "um", "in")
# How far an adult's organ lies from its own middle, in mm: from a child's or a part of it to the whole bone.
RADII_MM = {"tongue": (15, 42), "palate": (10, 48), "maxilla": (14, 55), "mandible": (14, 62)}
CRUMB = 0.003  # of the whole area
# The mean of the unit vectors along a vertex's edges is 0 on a plane and 1 at the point of a needle.
NEEDLE, BLUNT, FEWEST_SPIKES, MOST_NEIGHBOURS = 0.8, 0.68, 0.005, 12


@dataclass(frozen=True, eq=False)
class Scan:
    """`organ` says what it was given as; `solid` holds its tetrahedra, if it came with any."""

    source: str
    organ: str
    mesh: Mesh
    solid: Solid | None = None
    notes: tuple[Note, ...] = ()
    landmarks: dict[str, Array] = field(default_factory=dict)
    pose: Array = field(default_factory=lambda: np.eye(4))  # what took the file's points here, the unit included

    def moved(self, pose: Array) -> "Scan":
        landmarks = {name: moved(point[None], pose)[0] for name, point in self.landmarks.items()}
        solid = self.solid and self.solid.at(moved(self.solid.nodes, pose))
        mesh = self.mesh.at(moved(self.mesh.vertices, pose))
        return replace(self, mesh=mesh, solid=solid, landmarks=landmarks, pose=pose @ self.pose)

    def noting(self, *notes: Note) -> "Scan":
        return replace(self, notes=(*self.notes, *notes))

    def refusal(self, why: str) -> ArtirigError:
        return ArtirigError(self.source, f"it does not look like a {self.organ}: {why}", f"Check --{self.organ}")


def cleaned(scan: Scan) -> Scan:
    """In mm, welded, without crumbs, and with its faces wound alike."""
    mesh = welded(scan.mesh)
    if not len(mesh.faces) or not mesh.areas.sum() > 0:
        raise ArtirigError(scan.source, "none of its faces has an area", "Export the mesh again")
    if not scan.solid:
        mesh, spikes = despiked(mesh)
        if spikes:
            scan = scan.noting(Note("step", f"{spikes:,} spikes were smoothed out of the {scan.organ}."))
    piece = pieces(mesh.edges, len(mesh.vertices))
    areas = np.bincount(piece, mesh.areas)
    kept = areas >= (areas.max() if scan.organ == "tongue" else min(areas.max(), CRUMB * areas.sum()))
    if (dropped := areas[~kept].sum() / areas.sum()) > 0.01:
        text = f"Loose pieces of the {scan.organ} were left out: {dropped:.0%} of its surface."
        scan = scan.noting(Note("warning" if dropped > 0.2 else "step", text))
    scan = replace(scan, mesh=wound(mesh.only(np.flatnonzero(kept[piece])).surface()))
    name = _unit(scan)
    if name != "mm":
        scan = scan.noting(Note("guess", f"By its size, the {scan.organ} is in {name}."))
    return scan.moved(np.diag([*[MM_PER_UNIT[name]] * 3, 1]))


def despiked(mesh: Mesh) -> tuple[Mesh, int]:
    """With each needle's point put back among its neighbours, and their number. A few alone are taken for cusps."""
    links = adjacency(mesh.edges, len(mesh.vertices))
    starts, ends = links.nonzero()
    degrees, points, spiky = links.sum(1), mesh.vertices.copy(), np.zeros(len(mesh.vertices), bool)
    rank = np.arange(len(starts)) - links.indptr[starts]
    around = np.full((len(points), MOST_NEIGHBOURS), -1)
    around[starts[rank < MOST_NEIGHBOURS], rank[rank < MOST_NEIGHBOURS]] = ends[rank < MOST_NEIGHBOURS]
    for number in range(6):
        ways = unit(points[ends] - points[starts])
        cone = np.linalg.norm([np.bincount(starts, axis, len(points)) for axis in ways.T], axis=0) / degrees.clip(1)
        if number == 0 and ((cone > NEEDLE) & (degrees > 4)).mean() < FEWEST_SPIKES:
            break
        sharp = cone > (NEEDLE if number < 2 else BLUNT)
        spiky |= sharp & ((degrees > 3) | (cone > 0.95))
        points[spiky] = np.nanmedian(np.where(around[spiky, :, None] < 0, np.nan, points[around[spiky]]), 1)
    if spiky.any() and not spiky.all():  # the least bent patch, since the flattest would sink into a vault
        laplacian = sparse.csc_array(sparse.eye(len(points)) - links.multiply(1 / degrees.clip(1)[:, None]))
        own = laplacian[:, np.flatnonzero(spiky)]
        system = sparse.csc_matrix(own.T @ own + 1e-3 * sparse.eye(own.shape[1]))
        points[spiky] -= splu(system).solve(own.T @ (laplacian @ points))
    return mesh.at(points), int(spiky.sum())


def wound(mesh: Mesh) -> Mesh:
    """Each piece's triangles turned to agree with their neighbours, and to face away from the piece's middle."""
    edges, triangles = mesh.edges, mesh.triangles
    count = len(triangles)
    codes = np.unique(np.sort(edges, 1).astype(np.int64) @ (1, len(mesh.vertices)), return_inverse=True)[1]
    order = np.argsort(codes, kind="stable")
    shared = (codes[order[1:]] == codes[order[:-1]]) & (np.bincount(codes)[codes[order[1:]]] == 2)
    a, b = order[:-1][shared], order[1:][shared]
    # Each triangle stands here twice, as it is and turned over.
    clash = (edges[a, 0] == edges[b, 0]) * count
    pairs = np.column_stack([a % count, b % count + clash])
    piece = pieces(np.concatenate([pairs, (pairs + count) % (2 * count)]), 2 * count).reshape(2, -1)
    signs, piece = np.where(piece[0] > piece[1], -1, 1), piece.min(0)
    corners = mesh.vertices[triangles]
    middles = np.stack([np.bincount(piece, axis) for axis in corners.mean(1).T], -1)
    middles = middles / np.maximum(np.bincount(piece), 1)[:, None]
    signs = signs * np.bincount(piece, signs * np.linalg.det(corners - middles[piece, None]))[piece]
    return Mesh.of_triangles(mesh.vertices, np.where(signs[:, None] < 0, triangles[:, ::-1], triangles))


def _unit(scan: Scan) -> str:
    points, areas = scan.mesh.vertices, scan.mesh.areas
    distances = np.linalg.norm(points - np.average(points, 0, areas), axis=1)
    radius, (low, high) = float(np.average(distances, 0, areas)), RADII_MM[scan.organ]
    for name in UNITS:
        if low <= radius * MM_PER_UNIT[name] <= high:
            return name
    cause = f"it is {np.ptp(points, axis=0).max():.3g} across, which is no {scan.organ}'s size in {', '.join(UNITS)}"
    raise ArtirigError(scan.source, cause, "Scale it to millimetres")
