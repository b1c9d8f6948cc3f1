"""Registers dental scans: it finds the occlusal plane, the midline and the incisor edge, and closes the bite."""

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Anatomy, Mesh
from ...core.orientation import unit
from ...core.recording import Array, Note
from ..anatomy.parameters import TEMPLATE_GAPE_RAD
from ..geometry import icp
from ..geometry.icp import IcpTarget, sample_evenly
from ..geometry.surface import sample_surface, select_faces
from ..geometry.transforms import (
    affine_matrix,
    rotation_degrees,
    rotation_matrix,
    scale_of,
    transform_points,
    translation_matrix,
)
from .scan import SAME_SCALE_TOLERANCE, Scan

LANDMARKS = ("incisor", "left_molar", "right_molar")
UPSIDE_DOWN = rotation_matrix(np.array([np.pi, 0, 0]))

# Finding the template's crowns in a scan
CROWN_POINTS, COARSE_POINTS = 700, 800
CROWN_TIPS_MM = 4.5  # only this much of the crowns' height is matched
START_PITCHES = 24
START_FRONT_MM, START_EDGE_MM = 25, 4  # a start takes the incisor edge from this much of the scan's front and bottom
TARGET_SPACING_MM = 1.2
CROWN_ICP = (12, (6, 2))
ARCH_END_MM = 8  # this much of the back of the arch is not searched for points past the crowns
PAST_CROWNS_MM, PAST_CROWNS_COST = 3.5, 2
MAX_COST = 0.42  # a scan that fits the crowns worse is no dental arch

# Finding the occlusal plane from the cusps
CUSP_PASSES = 2
CUSP_SPACING_MM = 0.8
INCISOR_HALF_WIDTH_MM, INCISOR_DEPTH_MM = 6, 22
MOLARS_MM = (28, 46)  # behind the incisor edge
MOLAR_MIN_Y_MM = 12
MIN_TOOTH_POINTS = 20
CROWN_HEIGHT_MM = 10
CUSP_PERCENTILE, CUSP_TIP_MM = 0.3, 0.4  # a cusp is the mean of the points up to that far above that percentile

# Checking that an oriented scan is a dental arch
CHECK_POINTS = 3000
HOLLOW_X_MM, HOLLOW_HALF_LENGTH_MM, HOLLOW_HALF_WIDTH_MM, HOLLOW_MIN_Z_MM = -32, 10, 7, 3
RAMUS_MAX_Z_MM, RAMUS_MIN_Y_MM, MAX_RAMUS_FRACTION = -10, 28, 0.03

# Finding the condyles
CONDYLE_POINTS = 4000
CONDYLE_DEPTH_MM, CONDYLE_HEIGHT_MM = 16, 9  # from the back and from the top of the bone
CONDYLE_MAX_X_MM, CONDYLE_MIN_Z_MM = -70, 10

# Closing the bite
LOWER_INCISOR_MM = (-4.0, 0, -4)
# Arches were scanned together if their shared frame puts the mandible this near to its place. Height counts for less,
# since the mouth may have been open.
SHARED_FRAME_DEGREES, SHARED_FRAME_MM, HEIGHT_WEIGHT = 15, 7, 0.4
BITE_SPACING_MM = 1.0
LOWER_TEETH_MIN_X_MM, LOWER_TEETH_MIN_Z_MM = -45, -14
GAPE_SWEEP_RAD = (0.09, -0.12, -0.003)  # start, stop and step
TOUCH_MM, STRAY_TOUCHES = 0.5, 3  # the arches meet once more points than that are this close
SPEAKING_GAPE_RAD = 0.008  # between the bite and the jaw's highest position in speech


def orient_arch(scan: Scan, template: Anatomy) -> Scan:
    """Moves the arch so that its occlusal plane is where the template's is. For a maxilla, that is the head frame."""
    is_upper = scan.organ == "maxilla"
    # The lower arch is treated as an upper one, by turning it over.
    flip = np.eye(4) if is_upper else UPSIDE_DOWN
    template_arch = template.meshes["Maxilla" if is_upper else "Mandible"]
    template_arch = template_arch.at(transform_points(template_arch.vertices, flip))
    crowns = select_faces(template_arch, template_arch.tissues == "enamel")
    if scan.landmarks.keys() >= set(LANDMARKS):
        incisor, left, right = (scan.landmarks[name] for name in LANDMARKS)
        scan = scan.transformed(_occlusal_frame(incisor, *((left, right) if is_upper else (right, left))))
    else:
        scan = scan.transformed(_pose_from_crowns(scan, crowns))
        for _ in range(CUSP_PASSES):
            scan = scan.transformed(_pose_from_cusps(scan))
        _check_arch(scan)
    to_template = np.eye(4) if is_upper else np.linalg.inv(_pose_from_cusps(Scan("", "", crowns)))
    return scan.transformed(np.linalg.inv(flip) @ to_template)


def _occlusal_frame(incisor: Array, left: Array, right: Array) -> Array:
    """Returns the pose that puts the incisor at the origin and both molars in the plane z = 0, behind it."""
    ahead = unit(incisor - (left + right) / 2)
    up = unit(np.cross(ahead, left - right))
    return np.asarray(affine_matrix(np.array([ahead, np.cross(up, ahead), up])) @ translation_matrix(-incisor))


def _pose_from_crowns(scan: Scan, crowns: Mesh) -> Array:
    """Returns a rough pose, by ICP of the template's crowns onto the scan, which may hold much besides teeth."""
    points = sample_evenly(crowns, CROWN_POINTS)
    points = points[points[:, 2] < points[:, 2].min() + CROWN_TIPS_MM][::2]
    frame = icp.find_symmetry_plane(scan.mesh)[0]
    mesh = scan.mesh.at(transform_points(scan.mesh.vertices, frame))
    coarse, starts = sample_evenly(mesh, COARSE_POINTS), []
    for rotation in icp.sagittal_rotations(START_PITCHES):
        rotated = transform_points(coarse, rotation)
        front = rotated[rotated[:, 0] > rotated[:, 0].max() - START_FRONT_MM]
        edge = front[front[:, 2] < front[:, 2].min() + START_EDGE_MM]
        lowest = np.array([edge[:, 0].max() - points[:, 0].max(), 0, edge[:, 2].min() - points[:, 2].min()])
        starts.append(np.linalg.inv(rotation) @ translation_matrix(lowest))
    target, dofs = IcpTarget.of(mesh, TARGET_SPACING_MM), icp.SAGITTAL_DOFS | icp.SCALE_DOF
    poses, costs = icp.run_icp(points, target, np.array(starts), dofs, *CROWN_ICP)
    # Any ridge fits the crowns somewhat, but only the teeth have nothing beyond them.
    beyond = np.array([_fraction_past_crowns(transform_points(coarse, np.linalg.inv(pose)), points) for pose in poses])
    costs += PAST_CROWNS_COST * beyond
    if costs.min() > MAX_COST:
        raise scan.wrong_organ_error("it has no arch of teeth")
    best = np.linalg.inv(poses[costs.argmin()])
    unscaled = affine_matrix(np.eye(3) / scale_of(best))
    return np.asarray(translation_matrix(-points.min(0) * (0, 0, 1)) @ unscaled @ best @ frame)


def _fraction_past_crowns(points: Array, crowns: Array) -> float:
    """Returns the fraction of the points along the arch that lie past its occlusal plane."""
    along = points[:, 0] > crowns[:, 0].min() + ARCH_END_MM
    return float((points[along, 2] < crowns[:, 2].min() - PAST_CROWNS_MM).sum() / max(along.sum(), 1))


def _pose_from_cusps(scan: Scan) -> Array:
    """Returns the pose that levels a nearly level arch, by the incisor edge and the lowest molar cusps."""
    points = np.concatenate([sample_surface(scan.mesh, CUSP_SPACING_MM)[0], scan.mesh.vertices])
    central = np.abs(points[:, 1]) < INCISOR_HALF_WIDTH_MM
    front = points[central & (points[:, 0] > points[:, 0].max() - INCISOR_DEPTH_MM)]
    if len(front) < MIN_TOOTH_POINTS:
        raise scan.wrong_organ_error("it has no front teeth")

    def cusp_tip(tooth: Array) -> Array:
        return np.asarray(tooth[tooth[:, 2] < np.percentile(tooth[:, 2], CUSP_PERCENTILE) + CUSP_TIP_MM].mean(0))

    incisor = cusp_tip(front[front[:, 2] < front[:, 2].min() + CROWN_HEIGHT_MM]) * (1, 0, 1)
    behind = incisor[0] - points[:, 0]
    at_molars = (behind > MOLARS_MM[0]) & (behind < MOLARS_MM[1])
    sides = [points[at_molars & (sign * points[:, 1] > MOLAR_MIN_Y_MM)] for sign in (1, -1)]
    if min(map(len, sides)) < MIN_TOOTH_POINTS:
        raise scan.wrong_organ_error("it does not reach back to the molars on both sides")
    left, right = (cusp_tip(side[side[:, 2] < side[:, 2].min() + CROWN_HEIGHT_MM]) for side in sides)
    # The mirror plane gives roll and yaw more surely than two cusps do.
    middle, across = (left + right) / 2 * (1, 0, 1), np.array([0, 20, 0])
    return _occlusal_frame(incisor, middle + across, middle - across)


def _check_arch(scan: Scan) -> None:
    """Raises an error unless the oriented scan has the shape of its kind of arch."""
    points = sample_evenly(scan.mesh, CHECK_POINTS)
    central = np.abs(points[:, 1]) < HOLLOW_HALF_WIDTH_MM
    within = central & (np.abs(points[:, 0] - HOLLOW_X_MM) < HOLLOW_HALF_LENGTH_MM)
    if within.any() and points[within, 2].min() < HOLLOW_MIN_Z_MM:
        raise scan.wrong_organ_error("there is no hollow inside its arch")
    in_rami = (points[:, 2] < RAMUS_MAX_Z_MM) & (np.abs(points[:, 1]) > RAMUS_MIN_Y_MM)
    if scan.organ == "maxilla" and in_rami.mean() > MAX_RAMUS_FRACTION:
        raise scan.wrong_organ_error("it has rami, as a mandible does")


def hinge_from_condyles(mandible: Mesh) -> Array | None:
    """Returns the point between the condyles of an oriented mandible, or None if the scan is not of the whole bone."""
    points = sample_evenly(mandible, CONDYLE_POINTS)
    rear = points[points[:, 0] < min(points[:, 0].min() + CONDYLE_DEPTH_MM, CONDYLE_MAX_X_MM)]
    if not len(rear) or rear[:, 2].max() < CONDYLE_MIN_Z_MM:
        return None
    return np.asarray(rear[rear[:, 2] > rear[:, 2].max() - CONDYLE_HEIGHT_MM].mean(0) * (1, 0, 1))


def occlude_mandible(mandible: Scan, maxilla: Scan | None, template: Anatomy) -> Scan:
    """Closes the mandible against the maxilla about the jaw's hinge, and then opens it as far as the template's.

    Both scans have been through `orient_arch`.
    """
    if maxilla is None:
        return mandible
    as_scanned = maxilla.pose @ np.linalg.inv(mandible.pose)
    incisor = np.array([LOWER_INCISOR_MM])
    if (
        abs(scale_of(as_scanned) - 1) < SAME_SCALE_TOLERANCE
        and rotation_degrees(as_scanned) < SHARED_FRAME_DEGREES
        and np.linalg.norm((transform_points(incisor, as_scanned) - incisor) * (1, 1, HEIGHT_WEIGHT)) < SHARED_FRAME_MM
    ):
        mandible = mandible.transformed(as_scanned).noting(
            Note("step", "The two arches were scanned together: their bite is kept.")
        )
    else:
        text = "The two arches were scanned apart: the lower was centred under the upper and closed until they touch."
        mandible = mandible.noting(Note("guess", text))
    scanned_hinge = hinge_from_condyles(mandible.mesh)
    hinge = template.landmarks["hinge"] if scanned_hinge is None else scanned_hinge
    upper, lower = (sample_surface(scan.mesh, BITE_SPACING_MM)[0] for scan in (maxilla, mandible))
    tree = cKDTree(upper[upper[:, 2] < CROWN_HEIGHT_MM])
    lower = lower[(lower[:, 0] > LOWER_TEETH_MIN_X_MM) & (lower[:, 2] > LOWER_TEETH_MIN_Z_MM)][::3]
    for gape in np.arange(*GAPE_SWEEP_RAD):
        pose = rotation_matrix(np.array([0, gape, 0]), hinge)
        if (
            np.isfinite(tree.query(transform_points(lower, pose), distance_upper_bound=TOUCH_MM)[0]).sum()
            > STRAY_TOUCHES
        ):
            return mandible.transformed(
                rotation_matrix(np.array([0, gape + SPEAKING_GAPE_RAD + TEMPLATE_GAPE_RAD, 0]), hinge)
            )
    return mandible.noting(Note("warning", "The two arches do not meet. Are they of one speaker?"))
