"""Placing scanned anatomy among the coils, with the palate as the landmark that both share (Steiner, Richmond and
Ouni 2013, section 3.3.1)."""

import itertools
from dataclasses import replace

import numpy as np

from ...core.phonetics import phone_classes
from ...core.recording import Array, Note, Recording
from ..geometry import pose_estimation
from ..geometry.icp import IcpTarget
from ..geometry.pose_estimation import Barrier, Ceiling, Offsets, Springs, SurfaceMatch, Term, Touch, Uncertainty
from ..geometry.surface import voxel_subsample
from ..geometry.transforms import rotation_matrix, translation_matrix
from . import scan_parameters as params
from .palate import alveolar_contacts, highest_per_cell, upper_hull
from .parameters import PALATE_CLEARANCE_MM, TRACE_MIDLINE_BAND_MM
from .scanned_anatomy import SCANNED_PALATE, TONGUE_OUTLINE_MM, RegistrationFit, ScannedAnatomy
from .tongue import midline_roles

HULL, OUTLINE, TRACE = "hull of the tongue coils", "palate outline", "3-D trace"


def place_scans(
    scans: ScannedAnatomy, recording: Recording, tracks: dict[str, Array], incisor: Array, nudge: Array
) -> tuple[ScannedAnatomy, Array]:
    """Returns the scans in the head frame, and the (4, 4) pose that took them there.

    The palate trace, or else the hull of the tongue coils, lies on the scanned palate. The coils stay under it and
    reach it in stops. Only a 3-D trace frees all six degrees of freedom; otherwise the motion stays in the sagittal
    plane. The scans come with their incisor edge at the origin, and `incisor` is where the coils suggest that it lies.
    `nudge` is the user's (4, 4) correction.
    """
    if not scans.roofs:
        return scans.transformed(translation_matrix(incisor) @ nudge), translation_matrix(incisor) @ nudge
    points, kind = _palate_points(recording, tracks)
    number, roof = 0, IcpTarget.of(scans.roofs[0], params.ROOF_STEP_MM)
    if len(scans.roofs) > 1 and np.isnan(roof.distances(points - incisor)).mean() > params.MAX_UNCOVERED_FRACTION:
        number, roof = 1, IcpTarget.of(scans.roofs[1], params.ROOF_STEP_MM)  # The dental scan's vault was trimmed off.
    free = pose_estimation.ALL_FREE if kind == TRACE else pose_estimation.SAGITTAL
    if kind != TRACE:
        points = points * (1, 0, 1) + incisor * (0, 1, 0)
    match = _match(points, roof, params.TRACE_EVIDENCE if kind == TRACE else params.OUTLINE_EVIDENCE)
    touch = Touch(points, roof, params.CONTACT_SD_MM, params.TOUCH_SAMPLES)
    evidence: dict[str, list[Term]] = {TRACE: [match], OUTLINE: [match, touch], HULL: [touch]}
    head_frame = Springs(params.HEAD_FRAME_POINTS_MM + incisor, params.HEAD_FRAME_POINTS_MM, params.HEAD_FRAME_SD_MM)
    others = [head_frame, *_coil_terms(recording, tracks, roof, incisor[1], kind)]
    terms = [*evidence[kind], *others]
    poses, total = pose_estimation.optimise(terms, _starts(incisor), params.PLACEMENT_ITERATIONS, free)
    pose, hessian = poses[total.cost.argmin()], total.hessian[total.cost.argmin()]
    if kind == TRACE:
        pose, hessian = pose_estimation.refine(match, others, pose)
    elif kind == HULL and len(recording.times) < params.SURE_CONTACT_S * recording.rate:
        # In so little speech, only labelled stops are sure to reach the palate.
        hessian = np.sum([term.at(pose[None]).hessian[0] for term in others if not isinstance(term, Barrier)], 0)
    pose = np.linalg.inv(nudge) @ pose
    uncertainty = Uncertainty.of(hessian, TONGUE_OUTLINE_MM, free)
    fit = RegistrationFit.of(kind, SCANNED_PALATE, match, pose, poses, total.cost, uncertainty)
    note = Note("guess", f"The {kind} leaves roll, yaw and side shift open: symmetry settled them.")
    scans = scans.transformed(np.linalg.inv(pose))
    notes = scans.notes if kind == TRACE else (*scans.notes, note)
    return replace(scans, fits=(*scans.fits, replace(fit, points=points, roof=number)), notes=notes), np.linalg.inv(
        pose
    )


def _starts(incisor: Array) -> Array:
    return np.array(
        [
            translation_matrix(np.array([x, 0, z]))
            @ rotation_matrix(np.array([0, pitch, 0]), pose_estimation.PIVOT_MM)
            @ translation_matrix(-incisor)
            for x, z, pitch in itertools.product(params.START_X_MM, params.START_Z_MM, params.START_PITCH_RAD)
        ]
    )


def _match(points: Array, roof: IcpTarget, evidence: tuple[float, float, float, float]) -> SurfaceMatch:
    samples, offset, offset_sd, difference = evidence
    samples = min(samples, len(points))
    offsets = Offsets(np.array([offset]), np.array([offset_sd]))
    return SurfaceMatch(points, roof, offsets, len(points) / samples, samples, min_difference_mm=difference)


def _coil_terms(recording: Recording, tracks: dict[str, Array], roof: IcpTarget, side: float, kind: str) -> list[Term]:
    """Returns what the tongue coils say: they stay under the roof, and without a trace they touch it in stops."""
    if not (roles := midline_roles(tracks)):
        return []

    def on_midline(points: Array) -> Array:
        return points if kind == TRACE else np.asarray(points * (1, 0, 1) + (0, side, 0))

    clearance = np.array([0, 0, PALATE_CLEARANCE_MM])
    highest = highest_per_cell(np.concatenate([tracks[role] for role in roles]), params.COIL_CELL_MM)
    barrier = Barrier(on_midline(highest + clearance), Ceiling(roof), *params.COIL_BARRIER)
    contacts, rear = [], tracks[roles[-1]]
    if kind == HULL and (velars := phone_classes.frames_in_class(recording, phone_classes.VELARS)):
        peaks = np.array([rear[frames[rear[frames, 2].argmax()]] for frames in velars])
        contacts.append(highest_per_cell(peaks, params.CONTACT_CELL_MM) + clearance)
    has_alveolars = phone_classes.phones_in_class(recording, phone_classes.ALVEOLAR_CLOSURES)
    if kind == HULL and has_alveolars and "tongue_tip" in tracks:
        contacts.append(alveolar_contacts(recording, tracks["tongue_tip"]))
    return [barrier, *(Touch(on_midline(points), roof, params.CONTACT_SD_MM) for points in contacts)]


def _palate_points(recording: Recording, tracks: dict[str, Array]) -> tuple[Array, str]:
    """Returns the (n, 3) points that the recording gives of the palate, and the report's name for their kind."""
    if recording.palate is None:
        angles = params.HULL_ANGLES_RAD
        directions = np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
        return upper_hull(tracks, directions) + (0, 0, PALATE_CLEARANCE_MM), HULL
    trace = recording.palate
    if len(hard_palate := trace[trace[:, 0] > params.HARD_PALATE_END_X_MM]) > 2:
        trace = hard_palate
    # A probe that wanders off the midline along one line shows no cross-section.
    aside = trace[:, 1] - np.polyval(np.polyfit(trace[:, 0], trace[:, 1], 1), trace[:, 0])
    right, left = (np.percentile(aside, percentile) for percentile in params.BROAD_TRACE_PERCENTILES)
    if min(left, -right) > params.BROAD_TRACE_HALF_WIDTH_MM:
        return trace[voxel_subsample(trace, params.TRACE_SAMPLE_STEP_MM)], TRACE
    near = np.abs(aside) < np.abs(aside).min() + TRACE_MIDLINE_BAND_MM
    return highest_per_cell(trace[near], params.TRACE_SAMPLE_STEP_MM), OUTLINE
