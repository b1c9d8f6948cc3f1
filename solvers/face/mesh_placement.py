"""Laying a face mesh of any size, place and axes under the markers, which are in head-frame mm."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Mesh
from ...core.orientation import unit
from ...core.recording import Array
from ..geometry import surface
from ..layout.axes import RIGHT_HANDED
from ..layout.head_pose import Pose, rotation_onto

HEAD_WIDTH_MM, SIZES = 150, (0.7, 1.4)
NOSE_FROM_MOUTH_MM = np.array([13.0, 0, 38])
STEP_MM, SKIN_MM, AXIS_BEHIND_MM = 3, 5, 100
SEARCHED_MM, LIP_MM, SHALLOWEST_MM = 13, 7, 0.7
ROUGH_STEPS, FINE_STEPS, FINALISTS = 10, 40, 3
DENSE = 5000  # vertices that stand for the surface well enough to choose among the starts


@dataclass(frozen=True, eq=False)
class Placement:
    """`pose` takes the mesh to the markers. Each marker has one of its `vertices`, and `misses` the skin by mm."""

    pose: Pose
    vertices: Array
    misses: Array


def place(mesh: Mesh, markers: Array, mouth: Array, pins: dict[int, Array]) -> Placement:
    """By iterated closest points, from the tip of the nose for each way that the mesh might face. `pins` are points
    of the mesh for some markers; three or more give the start instead.

    Markers slide on a face that is not their own, so the `mouth` between them is held to the seam of the mesh's lips.
    """
    kept = _large_pieces(mesh)
    mesh, size = mesh.only(kept), np.sort(np.ptp(mesh.vertices, axis=0))[1]
    if len(pins) >= 3:
        starts = [_similarity(np.array(list(pins.values())), markers[list(pins)], np.ones(len(pins)))]
    else:
        starts = [_by_nose(mesh.vertices, turn, mouth) for turn in RIGHT_HANDED]
    points = mesh.vertices if len(mesh.vertices) > DENSE else surface.samples(mesh, size / 100)[0]
    targets, tree = np.vstack([markers, mouth]), cKDTree(points)
    rough = sorted(starts, key=lambda start: _settled(start, tree, markers, pins, ROUGH_STEPS)[1].mean())
    fine = []
    for start in rough[:FINALISTS]:
        skin = _skin(mesh.at(start.apply(mesh.vertices)), markers)
        seam = _seam(skin, mouth) if len(pins) < 3 else None
        held = pins if seam is None else pins | {len(markers): _undone(start, seam)}
        tree = cKDTree(_undone(start, skin))
        fine.append((*_settled(start, tree, markers if seam is None else targets, held, FINE_STEPS), tree))
    pose, misses, tree = min(fine, key=lambda found: found[1].mean())
    spots = tree.data[tree.query(_undone(pose, markers))[1]]
    for marker, point in pins.items():
        spots[marker] = point
    return Placement(pose, kept[cKDTree(mesh.vertices).query(spots)[1]], misses[: len(markers)])


def _undone(pose: Pose, points: Array) -> Array:
    return np.asarray((points - pose.shift) @ pose.rotation / pose.scale)


def _large_pieces(mesh: Mesh) -> Array:
    """The vertices that are not on teeth, eyes or lashes."""
    seams = cKDTree(mesh.vertices).query_pairs(1e-7 * np.ptp(mesh.vertices), output_type="ndarray")
    piece = surface.pieces(np.concatenate([mesh.edges, seams]), len(mesh.vertices))
    areas = np.bincount(piece, mesh.areas)
    return np.flatnonzero(areas[piece] > areas.max() / 4)


def _by_nose(vertices: Array, turn: Array, mouth: Array) -> Pose:
    turned = vertices @ turn.T
    height = np.ptp(turned[:, 2])
    # In the upper part, so that a bust's chest is not taken for it.
    upper = turned[turned[:, 2] >= turned[:, 2].max() - 0.7 * height]
    nose = upper[upper[:, 0].argmax()]
    level = turned[np.abs(turned[:, 2] - nose[2]) <= 0.08 * height]
    scale = HEAD_WIDTH_MM / max(np.ptp(level[:, 1]), 1e-3 * np.ptp(vertices))
    return Pose(turn, mouth + NOSE_FROM_MOUTH_MM - scale * nose, scale)


def _similarity(points: Array, targets: Array, weights: Array, limits: tuple[float, float] = (0, np.inf)) -> Pose:
    own, theirs = np.repeat(points, weights.astype(int), 0), np.repeat(targets, weights.astype(int), 0)
    rotation = rotation_onto(own, theirs)
    scale = float(np.clip(np.sqrt(theirs.var(0).sum() / max(own.var(0).sum(), 1e-30)), *limits))
    return Pose(rotation, theirs.mean(0) - scale * rotation @ own.mean(0), scale)


def _settled(pose: Pose, tree: cKDTree, markers: Array, pins: dict[int, Array], steps: int) -> tuple[Pose, Array]:
    """And how far each marker then is from the tree's points."""
    limits = SIZES[0] * pose.scale, SIZES[1] * pose.scale
    weights = np.where(np.isin(np.arange(len(markers)), list(pins)), len(markers), 1)
    for _ in range(steps):
        nearest = tree.data[tree.query(_undone(pose, markers))[1]]
        for marker, point in pins.items():
            nearest[marker] = point
        pose = _similarity(nearest, markers, weights, limits)
    return pose, np.linalg.norm(pose.apply(nearest) - markers, axis=1)


def _skin(mesh: Mesh, markers: Array) -> Array:
    """Points all over a placed mesh as it is seen from outside, so not inside the lips."""
    points = np.concatenate([mesh.vertices, surface.samples(mesh, STEP_MM / 2)[0]])
    outwards = points - (markers[:, 0].max() - AXIS_BEHIND_MM, 0, markers[:, 2].mean())
    cells = np.round(unit(outwards) * AXIS_BEHIND_MM / STEP_MM).astype(int)
    cell, radii = np.unique(cells @ (1, 2**8, 2**16), return_inverse=True)[1], np.linalg.norm(outwards, axis=1)
    furthest = np.zeros(cell.max() + 1)
    np.maximum.at(furthest, cell, radii)
    return np.asarray(points[radii > furthest[cell] - SKIN_MM])


def _seam(skin: Array, mouth: Array) -> Array | None:
    """In front of the deepest notch of the profile near `mouth`, as far as the lips on either side of it reach."""
    offsets = skin - mouth
    strip = offsets[(np.abs(offsets[:, 1]) < STEP_MM) & (np.abs(offsets[:, 2]) < SEARCHED_MM + LIP_MM)]
    heights = np.arange(-SEARCHED_MM - LIP_MM, SEARCHED_MM + LIP_MM + 1)
    profile = np.full(len(heights), -np.inf)
    np.maximum.at(profile, np.round(strip[:, 2]).astype(int) - heights[0], strip[:, 0])
    lips = np.lib.stride_tricks.sliding_window_view(profile, LIP_MM).max(1)
    front = np.minimum(lips[: -LIP_MM - 1], lips[LIP_MM + 1 :])
    with np.errstate(invalid="ignore"):
        depths = np.nan_to_num(front - profile[LIP_MM:-LIP_MM], nan=0).clip(0, SKIN_MM)
    if depths.max() < SHALLOWEST_MM:
        return None
    deepest = np.flatnonzero(depths == depths.max())
    at = deepest[len(deepest) // 2]
    return np.asarray(mouth + (front[at], 0, heights[LIP_MM + at]))
