"""Registering a face mesh of any size, position and axes to the markers, which are in head-frame mm."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Mesh
from ...core.orientation import unit
from ...core.recording import Array
from ..geometry import surface
from ..geometry.transforms import procrustes_rotation
from ..layout.axes import RIGHT_HANDED
from ..layout.head_pose import Pose

HEAD_WIDTH_MM, SCALE_RANGE = 150, (0.7, 1.4)
NOSE_FROM_MOUTH_MM = np.array([13.0, 0, 38])
CELL_MM, SKIN_DEPTH_MM, AXIS_BEHIND_MM = 3, 5, 100
SEAM_SEARCH_MM, LIP_HEIGHT_MM, MIN_SEAM_DEPTH_MM = 13, 7, 0.7
COARSE_ICP_ITERATIONS, FINE_ICP_ITERATIONS, REFINED_START_COUNT = 10, 40, 3
# More vertices than this stand for the surface well enough to choose among the starting poses.
DENSE_VERTEX_COUNT = 5000


@dataclass(frozen=True, eq=False)
class Placement:
    """A registered face mesh. `pose` takes the mesh to the markers.

    For each marker, `vertices` holds the index of its vertex, and `misses` holds its distance from the skin in mm.
    """

    pose: Pose
    vertices: Array
    misses: Array


def register_face_mesh(mesh: Mesh, markers: Array, mouth: Array, pins: dict[int, Array]) -> Placement:
    """Registers the mesh to the (n, 3) markers by iterative closest point (ICP; Besl and McKay 1992), with scaling.

    ICP starts from the tip of the nose, for each of the 24 ways in which the mesh might face. `pins` are known points
    of the mesh for some markers; three or more give the start instead. Markers slide on a face that is not their own,
    so the `mouth` point between them is pinned to the seam of the mesh's lips.
    """
    kept = _large_pieces(mesh)
    mesh, size = mesh.only(kept), np.sort(np.ptp(mesh.vertices, axis=0))[1]
    if len(pins) >= 3:
        starts = [_fit_similarity(np.array(list(pins.values())), markers[list(pins)], np.ones(len(pins)))]
    else:
        starts = [_pose_from_nose(mesh.vertices, rotation, mouth) for rotation in RIGHT_HANDED]
    points = mesh.vertices if len(mesh.vertices) > DENSE_VERTEX_COUNT else surface.sample_surface(mesh, size / 100)[0]
    targets, tree = np.vstack([markers, mouth]), cKDTree(points)
    coarse = sorted(starts, key=lambda start: _run_icp(start, tree, markers, pins, COARSE_ICP_ITERATIONS)[1].mean())
    fine = []
    for start in coarse[:REFINED_START_COUNT]:
        skin = _outer_skin_points(mesh.at(start.apply(mesh.vertices)), markers)
        seam = _find_lip_seam(skin, mouth) if len(pins) < 3 else None
        pinned = pins if seam is None else pins | {len(markers): _apply_inverse(start, seam)}
        tree = cKDTree(_apply_inverse(start, skin))
        fine.append((*_run_icp(start, tree, markers if seam is None else targets, pinned, FINE_ICP_ITERATIONS), tree))
    pose, distances, tree = min(fine, key=lambda result: result[1].mean())
    closest = tree.data[tree.query(_apply_inverse(pose, markers))[1]]
    for marker, point in pins.items():
        closest[marker] = point
    return Placement(pose, kept[cKDTree(mesh.vertices).query(closest)[1]], distances[: len(markers)])


def _apply_inverse(pose: Pose, points: Array) -> Array:
    return np.asarray((points - pose.shift) @ pose.rotation / pose.scale)


def _large_pieces(mesh: Mesh) -> Array:
    """Returns the vertices of the large connected components, which leaves out teeth, eyes and lashes."""
    seams = cKDTree(mesh.vertices).query_pairs(1e-7 * np.ptp(mesh.vertices), output_type="ndarray")
    piece = surface.component_labels(np.concatenate([mesh.edges, seams]), len(mesh.vertices))
    areas = np.bincount(piece, mesh.areas)
    return np.flatnonzero(areas[piece] > areas.max() / 4)


def _pose_from_nose(vertices: Array, rotation: Array, mouth: Array) -> Pose:
    """Returns a starting pose that gives the rotated mesh a head's width and puts its foremost point at the nose."""
    rotated = vertices @ rotation.T
    height = np.ptp(rotated[:, 2])
    # The nose is sought in the upper part, so that a bust's chest is not taken for it.
    upper = rotated[rotated[:, 2] >= rotated[:, 2].max() - 0.7 * height]
    nose = upper[upper[:, 0].argmax()]
    level = rotated[np.abs(rotated[:, 2] - nose[2]) <= 0.08 * height]
    scale = HEAD_WIDTH_MM / max(np.ptp(level[:, 1]), 1e-3 * np.ptp(vertices))
    return Pose(rotation, mouth + NOSE_FROM_MOUTH_MM - scale * nose, scale)


def _fit_similarity(points: Array, targets: Array, weights: Array, limits: tuple[float, float] = (0, np.inf)) -> Pose:
    """Fits a similarity transform by Procrustes analysis. `weights` are whole numbers, and `limits` bound the scale."""
    source, target = np.repeat(points, weights.astype(int), 0), np.repeat(targets, weights.astype(int), 0)
    rotation = procrustes_rotation(source, target)
    scale = float(np.clip(np.sqrt(target.var(0).sum() / max(source.var(0).sum(), 1e-30)), *limits))
    return Pose(rotation, target.mean(0) - scale * rotation @ source.mean(0), scale)


def _run_icp(pose: Pose, tree: cKDTree, markers: Array, pins: dict[int, Array], iterations: int) -> tuple[Pose, Array]:
    """Runs point-to-point ICP, and returns the pose and each marker's remaining distance in mm."""
    limits = SCALE_RANGE[0] * pose.scale, SCALE_RANGE[1] * pose.scale
    weights = np.where(np.isin(np.arange(len(markers)), list(pins)), len(markers), 1)
    for _ in range(iterations):
        nearest = tree.data[tree.query(_apply_inverse(pose, markers))[1]]
        for marker, point in pins.items():
            nearest[marker] = point
        pose = _fit_similarity(nearest, markers, weights, limits)
    return pose, np.linalg.norm(pose.apply(nearest) - markers, axis=1)


def _outer_skin_points(mesh: Mesh, markers: Array) -> Array:
    """Samples the surface of a placed mesh as it is seen from outside, which leaves out the inside of the lips."""
    points = np.concatenate([mesh.vertices, surface.sample_surface(mesh, CELL_MM / 2)[0]])
    outwards = points - (markers[:, 0].max() - AXIS_BEHIND_MM, 0, markers[:, 2].mean())
    cells = np.round(unit(outwards) * AXIS_BEHIND_MM / CELL_MM).astype(int)
    cell, radii = np.unique(cells @ (1, 2**8, 2**16), return_inverse=True)[1], np.linalg.norm(outwards, axis=1)
    furthest = np.zeros(cell.max() + 1)
    np.maximum.at(furthest, cell, radii)
    return np.asarray(points[radii > furthest[cell] - SKIN_DEPTH_MM])


def _find_lip_seam(skin: Array, mouth: Array) -> Array | None:
    """Returns the point level with the deepest notch of the profile near `mouth`, and as far forward as the lips.

    The result is None if the profile has no notch.
    """
    offsets = skin - mouth
    strip = offsets[(np.abs(offsets[:, 1]) < CELL_MM) & (np.abs(offsets[:, 2]) < SEAM_SEARCH_MM + LIP_HEIGHT_MM)]
    heights = np.arange(-SEAM_SEARCH_MM - LIP_HEIGHT_MM, SEAM_SEARCH_MM + LIP_HEIGHT_MM + 1)
    profile = np.full(len(heights), -np.inf)
    np.maximum.at(profile, np.round(strip[:, 2]).astype(int) - heights[0], strip[:, 0])
    lips = np.lib.stride_tricks.sliding_window_view(profile, LIP_HEIGHT_MM).max(1)
    front = np.minimum(lips[: -LIP_HEIGHT_MM - 1], lips[LIP_HEIGHT_MM + 1 :])
    with np.errstate(invalid="ignore"):
        depths = np.nan_to_num(front - profile[LIP_HEIGHT_MM:-LIP_HEIGHT_MM], nan=0).clip(0, SKIN_DEPTH_MM)
    if depths.max() < MIN_SEAM_DEPTH_MM:
        return None
    deepest = np.flatnonzero(depths == depths.max())
    at = deepest[len(deepest) // 2]
    return np.asarray(mouth + (front[at], 0, heights[LIP_HEIGHT_MM + at]))
