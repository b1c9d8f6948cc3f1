"""Dental scans: the occlusal plane, the midline and the incisor edge, and how the two arches bite."""

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Anatomy, Mesh
from ...core.orientation import unit
from ...core.recording import Array, Note
from ..anatomy.jaw import TEMPLATE_GAPE_RAD
from ..geometry import icp
from ..geometry.icp import Target, even, moved, shifting, turning
from ..geometry.surface import samples, with_faces
from .scan import Scan

MOST_COST = 0.42
MOLARS_MM = (28, 46)  # behind the incisor edge
LANDMARKS = ("incisor", "left_molar", "right_molar")
UPSIDE_DOWN = turning(np.array([np.pi, 0, 0]))
SPEAKING_GAPE_RAD = 0.008  # between the bite and the jaw's highest in speech


def upright(scan: Scan, template: Anatomy) -> Scan:
    """With its biting plane where the template's is: for a maxilla, in the head frame."""
    is_upper = scan.organ == "maxilla"
    # The lower arch is treated as an upper one, by turning it over.
    flip, usual = (np.eye(4), template.meshes["Maxilla"]) if is_upper else (UPSIDE_DOWN, template.meshes["Mandible"])
    usual = usual.at(moved(usual.vertices, flip))
    crowns = with_faces(usual, usual.tissues == "enamel")
    if scan.landmarks.keys() >= set(LANDMARKS):
        incisor, left, right = (scan.landmarks[name] for name in LANDMARKS)
        scan = scan.moved(_plane(incisor, *((left, right) if is_upper else (right, left))))
    else:
        scan = scan.moved(_by_crowns(scan, crowns))
        for _ in range(2):
            scan = scan.moved(_by_cusps(scan))
        _check(scan)
    home = np.eye(4) if is_upper else np.linalg.inv(_by_cusps(Scan("", "", crowns)))
    return scan.moved(np.linalg.inv(flip) @ home)


def _plane(incisor: Array, left: Array, right: Array) -> Array:
    ahead = unit(incisor - (left + right) / 2)
    up = unit(np.cross(ahead, left - right))
    return np.asarray(icp.pose(np.array([ahead, np.cross(up, ahead), up])) @ shifting(-incisor))


def _by_crowns(scan: Scan, crowns: Mesh) -> Array:
    """The template's crowns are sought in the scan, which may hold much else."""
    points = even(crowns, 700)
    points = points[points[:, 2] < points[:, 2].min() + 4.5][::2]
    frame = icp.mirror_frame(scan.mesh)[0]
    mesh = scan.mesh.at(moved(scan.mesh.vertices, frame))
    coarse, starts = even(mesh, 800), []
    for turn in icp.pitches(24):
        turned = moved(coarse, turn)
        front = turned[turned[:, 0] > turned[:, 0].max() - 25]
        edge = front[front[:, 2] < front[:, 2].min() + 4]
        lowest = np.array([edge[:, 0].max() - points[:, 0].max(), 0, edge[:, 2].min() - points[:, 2].min()])
        starts.append(np.linalg.inv(turn) @ shifting(lowest))
    target, free = Target.of(mesh, 1.2), icp.SAGITTAL | icp.SCALE
    poses, costs = icp.refined(points, target, np.array(starts), free, 12, (6, 2))
    # Any ridge fits the crowns somewhat, but only the teeth have nothing beyond them.
    beyond = np.array([_beyond(moved(coarse, np.linalg.inv(each)), points) for each in poses])
    costs += 2 * beyond
    if costs.min() > MOST_COST:
        raise scan.refusal("it has no arch of teeth")
    best = np.linalg.inv(poses[costs.argmin()])
    return np.asarray(shifting(-points.min(0) * (0, 0, 1)) @ icp.pose(np.eye(3) / icp.scale_of(best)) @ best @ frame)


def _beyond(points: Array, crowns: Array) -> float:
    """The share of the points along the arch that lie past its biting plane."""
    along = points[:, 0] > crowns[:, 0].min() + 8
    return float((points[along, 2] < crowns[:, 2].min() - 3.5).sum() / max(along.sum(), 1))


def _by_cusps(scan: Scan) -> Array:
    """From an arch that is roughly level: the plane through the incisors' edge and the lowest molar cusps."""
    points = np.concatenate([samples(scan.mesh, 0.8)[0], scan.mesh.vertices])
    front = points[(np.abs(points[:, 1]) < 6) & (points[:, 0] > points[:, 0].max() - 22)]
    if len(front) < 20:
        raise scan.refusal("it has no front teeth")

    def tip(some: Array) -> Array:
        return np.asarray(some[some[:, 2] < np.percentile(some[:, 2], 0.3) + 0.4].mean(0))

    incisor = tip(front[front[:, 2] < front[:, 2].min() + 10]) * (1, 0, 1)
    behind = incisor[0] - points[:, 0]
    sides = [points[(behind > MOLARS_MM[0]) & (behind < MOLARS_MM[1]) & (sign * points[:, 1] > 12)] for sign in (1, -1)]
    if min(map(len, sides)) < 20:
        raise scan.refusal("it does not reach back to the molars on both sides")
    left, right = (tip(side[side[:, 2] < side[:, 2].min() + 10]) for side in sides)
    # The mirror plane gives roll and yaw more surely than two cusps do.
    middle, across = (left + right) / 2 * (1, 0, 1), np.array([0, 20, 0])
    return _plane(incisor, middle + across, middle - across)


def _check(scan: Scan) -> None:
    points = even(scan.mesh, 3000)
    within = (np.abs(points[:, 1]) < 7) & (np.abs(points[:, 0] + 32) < 10)
    if within.any() and points[within, 2].min() < 3:
        raise scan.refusal("there is no hollow inside its arch")
    if scan.organ == "maxilla" and ((points[:, 2] < -10) & (np.abs(points[:, 1]) > 28)).mean() > 0.03:
        raise scan.refusal("it has rami, as a mandible does")


def hinge_of(mandible: Mesh) -> Array | None:
    """Between the condyles, if the scan is of the whole bone."""
    points = even(mandible, 4000)
    rear = points[points[:, 0] < min(points[:, 0].min() + 16, -70)]
    if not len(rear) or rear[:, 2].max() < 10:
        return None
    return np.asarray(rear[rear[:, 2] > rear[:, 2].max() - 9].mean(0) * (1, 0, 1))


def seated(mandible: Scan, maxilla: Scan | None, template: Anatomy) -> Scan:
    """Both are upright. The mandible is closed against the maxilla, and then opened as far as the template's."""
    if maxilla is None:
        return mandible
    as_scanned = maxilla.pose @ np.linalg.inv(mandible.pose)
    edge = np.array([[-4.0, 0, -4]])
    if (
        abs(icp.scale_of(as_scanned) - 1) < 0.01
        and icp.degrees_of(as_scanned) < 15
        and np.linalg.norm((moved(edge, as_scanned) - edge) * (1, 1, 0.4)) < 7
    ):
        mandible = mandible.moved(as_scanned).noting(
            Note("step", "The two arches were scanned together: their bite is kept.")
        )
    else:
        text = "The two arches were scanned apart: the lower was centred under the upper and closed until they touch."
        mandible = mandible.noting(Note("guess", text))
    own = hinge_of(mandible.mesh)
    hinge = template.landmarks["hinge"] if own is None else own
    upper, lower = (samples(scan.mesh, 1.0)[0] for scan in (maxilla, mandible))
    tree, lower = cKDTree(upper[upper[:, 2] < 10]), lower[(lower[:, 0] > -45) & (lower[:, 2] > -14)][::3]
    for gape in np.arange(0.09, -0.12, -0.003):
        pose = turning(np.array([0, gape, 0]), hinge)
        if np.isfinite(tree.query(moved(lower, pose), distance_upper_bound=0.5)[0]).sum() > 3:
            return mandible.moved(turning(np.array([0, gape + SPEAKING_GAPE_RAD + TEMPLATE_GAPE_RAD, 0]), hinge))
    return mandible.noting(Note("warning", "The two arches do not meet. Are they of one speaker?"))
