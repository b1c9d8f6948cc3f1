"""Placing scanned anatomy among the coils, with the palate as the landmark that both share (Steiner, Richmond and
Ouni 2013, section 3.3.1)."""

import itertools
from dataclasses import replace

import numpy as np

from ...core.recording import Array, Note, Recording
from ..geometry import icp
from ..geometry.icp import IcpTarget, LandmarkSprings
from ..geometry.surface import voxel_subsample
from ..geometry.transforms import rotation_matrix, transform_points, translation_matrix
from . import scan_parameters as params
from .palate import highest_per_cell, upper_hull
from .parameters import PALATE_CLEARANCE_MM, TRACE_MIDLINE_BAND_MM
from .scanned_anatomy import RegistrationFit, ScannedAnatomy


def place_scans(
    scans: ScannedAnatomy, recording: Recording, tracks: dict[str, Array], incisor: Array, nudge: Array
) -> tuple[ScannedAnatomy, Array]:
    """Returns the scans in the head frame, and the (4, 4) pose that took them there.

    The palate trace, or else the hull of the tongue coils, is registered to the scanned palate by robust iterative
    closest point (ICP) from several starts. Only a 3-D trace frees all six degrees of freedom; otherwise the motion
    stays in the sagittal plane. The scans come with their incisor edge at the origin, and `incisor` is where the coils
    suggest that it lies. `nudge` is the user's (4, 4) correction.
    """
    if not scans.roofs:
        return scans.transformed(translation_matrix(incisor) @ nudge), translation_matrix(incisor) @ nudge
    points, kind = _palate_points(recording, tracks)
    is_hull, is_3d = recording.palate is None, kind == "3-D trace"
    target = IcpTarget.of(scans.roofs[0], params.ICP_TARGET_STEP_MM)
    if len(scans.roofs) > 1 and np.isnan(target.distances(points - incisor)).mean() > params.MAX_UNCOVERED_FRACTION:
        target = IcpTarget.of(scans.roofs[1], params.ICP_TARGET_STEP_MM)  # The dental scan's vault was trimmed off.
    if not is_3d:
        points = points * (1, 0, 1) + incisor * (0, 1, 0)
    starts = [
        translation_matrix(np.array([x, 0, z]))
        @ rotation_matrix(np.array([0, pitch, 0]), params.ICP_START_PIVOT_MM)
        @ translation_matrix(-incisor)
        for x, z, pitch in itertools.product(params.ICP_START_X_MM, params.ICP_START_Z_MM, params.ICP_START_PITCH_RAD)
    ]
    tether_weights = params.TETHER_WEIGHTS * params.TETHER_FACTORS[kind]
    tethers = LandmarkSprings(params.TETHER_POINTS_MM + incisor, params.TETHER_POINTS_MM, tether_weights)
    free = icp.RIGID_DOFS if is_3d else icp.SAGITTAL_DOFS
    poses, costs = icp.run_icp(
        points, target, np.array(starts), free, params.ICP_ITERATIONS, params.ICP_ROBUST_SCALES_MM, tethers, is_hull
    )
    best = np.linalg.inv(nudge) @ poses[costs.argmin()]
    distances = target.distances(transform_points(points, best))
    fit = RegistrationFit(kind, "scanned palate", points, distances, icp.pose_ambiguity_mm(points, poses, costs))
    notes = [] if is_3d else [Note("guess", f"The {kind} leaves roll, yaw and side shift open: symmetry settled them.")]
    scans = scans.transformed(np.linalg.inv(best))
    return replace(scans, fits=(*scans.fits, fit), notes=(*scans.notes, *notes)), np.linalg.inv(best)


def _palate_points(recording: Recording, tracks: dict[str, Array]) -> tuple[Array, str]:
    """Returns the (n, 3) points that the recording gives of the palate, and the report's name for their kind."""
    if recording.palate is None:
        angles = params.HULL_ANGLES_RAD
        directions = np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
        return upper_hull(tracks, directions) + (0, 0, PALATE_CLEARANCE_MM), "hull of the tongue coils"
    trace = recording.palate
    if len(hard_palate := trace[trace[:, 0] > params.HARD_PALATE_END_X_MM]) > 2:
        trace = hard_palate
    # A probe that wanders off the midline along one line shows no cross-section.
    aside = trace[:, 1] - np.polyval(np.polyfit(trace[:, 0], trace[:, 1], 1), trace[:, 0])
    right, left = (np.percentile(aside, percentile) for percentile in params.BROAD_TRACE_PERCENTILES)
    if min(left, -right) > params.BROAD_TRACE_HALF_WIDTH_MM:
        return trace[voxel_subsample(trace, params.TRACE_SAMPLE_STEP_MM)], "3-D trace"
    near = np.abs(aside) < np.abs(aside).min() + TRACE_MIDLINE_BAND_MM
    return highest_per_cell(trace[near], params.TRACE_SAMPLE_STEP_MM), "palate outline"
