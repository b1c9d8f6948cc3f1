"""Turns a scanned tongue in any pose into one that both engines can use."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Anatomy, Mesh
from ...core.recording import Array, Note
from ..anatomy.tongue import TongueShape
from ..geometry import icp
from ..geometry.icp import IcpTarget, sample_evenly
from ..geometry.surface import SurfaceQuery
from ..geometry.transforms import (
    affine_matrix,
    principal_frame,
    rotation_matrix,
    scale_of,
    transform_points,
    translation_matrix,
)
from . import retopology
from .scan import QUERY_SPACING_MM, Scan

MIN_OPEN_RIM_MM = 60  # a shorter rim is only a hole
TEMPLATE_SPACING_MM = 1.5

# Finding the pose
POSE_POINTS, START_PITCHES = 250, 16
START_X_MM, OPEN_START_Z_MM = -5, 6  # from the template's centroid; a scan that is open below starts higher
POSE_ICP = (14, (10, 3))
RIVAL_COST = 0.1
# A scan ends at the floor of the mouth, which rises to the front: by 14 degrees, give or take 6, in Ultrax's meshes.
RIM_TILT_RAD, RIM_TILT_PER_COST_RAD = np.radians(12), np.radians(40)
LEVEL_DOFS = np.array([0, 0, 0, 1, 0, 1, 1], bool)  # forward, up and scale

# Retopology
ALIGNMENT_POINTS, MISFIT_POINTS = 600, 3000
ALIGNMENT_ICP = (10, (8, 3))
MIN_ANCHOR_WEIGHT = 0.5

# Beyond these limits a scan is no tongue.
MIN_DEPTH_MM, MAX_LENGTH_MM, MIN_VOLUME_MM3 = 23, 100, 20_000
MAX_COST, MAX_MISFIT_MM = 0.5, 1.5


def opening_direction(mesh: Mesh) -> Array | None:
    """Returns the outward normal of the plane in which the surface is open, or None if it has only small holes."""
    ends = mesh.vertices[mesh.boundary_edges]
    lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    if lengths.sum() < MIN_OPEN_RIM_MM:
        return None
    middle = np.average(ends.mean(1), 0, lengths)
    normal = np.linalg.svd((ends.mean(1) - middle) * np.sqrt(lengths)[:, None], full_matrices=False)[2][2]
    return np.asarray(normal * np.sign(normal @ (middle - np.average(mesh.vertices, 0, mesh.areas))))


def _rim_tilts(poses: Array, open_side: Array) -> Array:
    """Returns by how many radians each pose makes the open rim rise towards the front."""
    return np.asarray(np.arctan2(poses[:, 0, :3] @ open_side, -poses[:, 2, :3] @ open_side))


def find_tongue_poses(scan: Scan, template: Anatomy) -> Array:
    """Returns (k, 4, 4) rigid poses that lay the scan where the template's tongue is, by multi-start ICP.

    The best comes first. A tongue is nearly an ellipsoid, so the others that fit almost as well may be upside down.
    """
    template_mesh = template.meshes["Tongue"]
    points, open_side = sample_evenly(scan.mesh, POSE_POINTS), opening_direction(scan.mesh)
    extents = np.ptp(transform_points(points, principal_frame(points)), axis=0)
    if extents[2] < MIN_DEPTH_MM or extents[0] > MAX_LENGTH_MM:
        raise scan.wrong_organ_error(f"it is {extents[0]:.0f} mm long and {extents[2]:.0f} mm deep")
    start_centre = template_mesh.vertices.mean(0) + (START_X_MM, 0, 0 if open_side is None else OPEN_START_Z_MM)
    frame = icp.find_symmetry_plane(scan.mesh, open_side)[0]
    starts = translation_matrix(start_centre) @ icp.sagittal_rotations(START_PITCHES) @ frame
    target = IcpTarget.of(template_mesh, TEMPLATE_SPACING_MM)
    poses, costs = icp.run_icp(points, target, starts, icp.SAGITTAL_DOFS | icp.SCALE_DOF, *POSE_ICP)
    if open_side is not None:  # A dome fits at any pitch, and the underside just as well, so the opening decides.
        turns = np.outer(_rim_tilts(starts, open_side) - RIM_TILT_RAD, (0, 1, 0))
        level = (rotation_matrix(turns, start_centre) @ starts)[::START_PITCHES]
        level, level_costs = icp.run_icp(points, target, level, LEVEL_DOFS, *POSE_ICP)
        poses, costs = np.concatenate([poses, level]), np.concatenate([costs, level_costs])
        costs += ((_rim_tilts(poses, open_side) - RIM_TILT_RAD) / RIM_TILT_PER_COST_RAD) ** 2
    if costs.min() > MAX_COST:
        raise scan.wrong_organ_error("no pose lays it on the template's tongue")
    poses = poses[np.argsort(costs)[: (costs < costs.min() + RIVAL_COST).sum()]]
    centres = transform_points(points, poses).mean(1) * (1, 0, 1)
    unscaled = affine_matrix(np.eye(3) / scale_of(poses)[:, None, None])
    return np.asarray(translation_matrix(centres) @ unscaled @ translation_matrix(-centres) @ poses)


def retopologise_tongue(scan: Scan, template: Anatomy, cage: Mesh) -> tuple[TongueShape, Array, Array]:
    """Fits the template's quad cage to a scan that is upright in the head frame.

    Returns the new tongue, (n, 3) points on the scan, and their distances in mm from the new surface.
    """
    points, template_mesh = sample_evenly(scan.mesh, ALIGNMENT_POINTS), retopology.subdivide_cage(cage)
    to_midline = translation_matrix(np.array([0, -np.median(points[:, 1]), 0]))
    mesh, points = scan.transformed(to_midline).mesh, transform_points(points, to_midline)
    # ICP starts with tip on tip and top on top.
    start = translation_matrix((template_mesh.vertices.max(0) - points.max(0)) * (1, 0, 1))
    target = IcpTarget.of(template_mesh, TEMPLATE_SPACING_MM)
    # Under an open scan, nothing would bring a turned base back.
    is_open = opening_direction(mesh) is not None
    free = LEVEL_DOFS if is_open else icp.SAGITTAL_DOFS | icp.SCALE_DOF
    (to_template,), _ = icp.run_icp(points, target, start[None], free, *ALIGNMENT_ICP)
    tongue, surface = TongueShape.from_anatomy(template), SurfaceQuery(template_mesh, QUERY_SPACING_MM)
    anchors = np.flatnonzero(np.maximum(*tongue.having(template_mesh).anchors.values()) > MIN_ANCHOR_WEIGHT)
    anchor_goals = template_mesh.vertices[anchors] + np.linalg.inv(start)[:3, 3] * (1, 0, 0)
    fitted = retopology.shrinkwrap_cage(
        cage.at(transform_points(cage.vertices, np.linalg.inv(to_template))), mesh, anchors, anchor_goals
    )
    points = sample_evenly(mesh, MISFIT_POINTS)
    misfits = np.abs(SurfaceQuery(fitted, QUERY_SPACING_MM).signed_distances(points))
    misfit = float(misfits.mean())
    fitted = replace(fitted, fields=fitted.fields | {"residual": IcpTarget.of(mesh).distances(fitted.vertices)})
    if misfit > MAX_MISFIT_MM or fitted.volume < MIN_VOLUME_MM3:
        raise scan.wrong_organ_error(
            f"the nearest tongue shape is {misfit:.1f} mm off and holds {fitted.volume / 1000:.0f} cm3"
        )

    def transfer_line(line: Array) -> Array:
        corners, weights = surface.locate(line)
        return np.asarray(np.einsum("nk,nkd->nd", weights, fitted.vertices[corners]) * (1, 0, 1))

    notes = []
    if is_open:
        own = mesh.at(mesh.vertices - mesh.vertices[mesh.boundary_edges].mean((0, 1))).volume  # as if it had a lid
        text = (
            f"The tongue is open below: the template supplies its base, which adds {(fitted.volume - own) / 1000:.0f}"
        )
        notes.append(Note("guess", f"{text} cm3 to the {own / 1000:.0f} cm3 that were scanned."))
    tongue = TongueShape(fitted, transfer_line(tongue.midline), transfer_line(tongue.attachment), notes=tuple(notes))
    from_midline = np.linalg.inv(to_midline)
    return (
        replace(tongue.warped(lambda positions: transform_points(positions, from_midline)), solid=scan.solid),
        transform_points(points, from_midline),
        misfits,
    )
