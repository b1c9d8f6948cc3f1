"""Taking the head's own movement out of a recording."""

import itertools
from dataclasses import replace

import numpy as np

from ...core.orientation import to_matrices
from ...core.recording import Array, Coil, Recording
from ...core.roles import REFERENCES
from ..geometry.transforms import nearest_rotation
from ..layout.head_pose import CoilStatistics, median_position, subsample
from . import filters
from .cleaning import map_samples, remove_spikes

MIN_HEAD_MOTION_MM = 0.75
POSE_RATE_HZ = 100
# The distance between two coils on the head may vary by this fraction of itself.
MAX_RIGID_STRAIN = 0.006
# A 5-DOF reference gets a second, virtual point along its axis, at this fraction of the distance between references.
VIRTUAL_POINT_FRACTION = 0.3


def transform_coil(coil: Coil, rotations: Array, shifts: Array) -> Coil:
    """Applies a rigid transform to a coil: either one, as (3, 3) and (3,), or one for each frame."""
    rotations, shifts = (part.astype(coil.position.dtype, copy=False) for part in (rotations, shifts))

    def rotate(vectors: Array) -> Array:
        if rotations.ndim == 2:
            return np.asarray(np.moveaxis(np.tensordot(rotations, vectors, (1, -1)), 0, -1))
        return np.asarray(np.einsum("fij,f...j->f...i", rotations, vectors))

    orientation = None if coil.orientation is None else rotate(coil.orientation)
    return replace(coil, position=rotate(coil.position) + shifts, orientation=orientation)


def correct_by_pose_sensor(recording: Recording, cutoff: float, longest_gap: float) -> Recording:
    """Expresses the coils, in mm, in the frame of a 6-DOF head sensor, unless they already are.

    The sensor's gaps of up to `longest_gap` seconds are filled, and it is low-passed at `cutoff` Hz.
    """
    sensor = next((coil for coil in recording.coils if coil.hint == "pose" and coil.orientation is not None), None)
    others = [coil for coil in recording.coils if coil is not sensor and coil.present.any()]
    if sensor is None or not others:
        return recording
    smooth = remove_spikes(sensor, recording.rate)[0]
    smooth = map_samples(smooth, lambda samples: filters.fill_gaps_cubic(samples, int(longest_gap * recording.rate)))
    if cutoff:
        smooth = map_samples(smooth, lambda samples: filters.butterworth_lowpass(samples, recording.rate, cutoff))
    assert smooth.orientation is not None
    rotations = to_matrices(smooth.orientation).transpose(0, 2, 1)
    shifts = -np.einsum("fij,fj->fi", rotations, smooth.position)
    corrected = {coil.channel: transform_coil(coil, rotations, shifts) for coil in others}
    before, after = _median_motion(others), _median_motion(list(corrected.values()))
    # If the head hardly moves, go by distance: coils are near their own reference, far from the field generator.
    nearer = _median_distance_from_origin(list(corrected.values())) < _median_distance_from_origin(others)
    if not after < before * (1.15 if nearer else 0.85):
        text = f"Head correction skipped: the coils are already relative to the 6-DOF reference, {sensor.name}."
        return recording.noting("step", text)
    recording = recording.with_coils(corrected.get(coil.channel, coil) for coil in recording.coils)
    return recording.noting("step", f"Head motion was removed with the 6-DOF reference, {sensor.name}.")


def _median_motion(coils: list[Coil]) -> float:
    coils = [coil for coil in coils if coil.present.any()]
    return float(np.median(CoilStatistics.of(coils, False).motion)) if coils else np.inf


def _median_distance_from_origin(coils: list[Coil]) -> float:
    return float(
        np.median([np.linalg.norm(median_position(coil.position)) for coil in coils if coil.present.any()] or np.inf)
    )


def subsample_and_stabilise(recording: Recording) -> Recording:
    """Returns a subsampled copy without head motion, for finding roles.

    Roles are not known yet, so the references are taken to be the coils that keep their distances.
    """
    coils = [
        map_samples(coil, subsample) if not np.isnan(subsample(coil.position)).all() else coil
        for coil in recording.coils
    ]
    frames = len(subsample(recording.times))
    live = [coil for coil in coils if coil.hint != "pose" and len(coil.position) == frames and coil.present.any()]
    if 4 <= len(live) <= 48 and frames > 10:
        cloud = CoilStatistics.of(live, recording.planar)
        if cloud.motion.min() > 0.03 * cloud.spacing and (references := _rigid_group(cloud)):
            rotations, shifts = _fit_head_poses([live[index] for index in references])
            steady = [transform_coil(coil, rotations, shifts) for coil in live]
            if _median_motion(steady) < _median_motion(live):
                live = steady
    # A 6-DOF sensor is no use for stabilising, but the user may have given it a role.
    sensors = [coil for coil in coils if coil.hint == "pose" and len(coil.position) == frames]
    by_channel = {coil.channel: coil for coil in (*live, *sensors)}
    absent = np.full((frames, 3), np.nan)
    return recording.with_coils(by_channel.get(c.channel, replace(c, position=absent, orientation=None)) for c in coils)


def _rigid_group(cloud: CoilStatistics) -> tuple[int, ...]:
    """Returns the three, or else two, coils that best keep their distances and are too far apart to be on the jaw."""
    points = cloud.centres[:, None] + cloud.offsets
    count, rigid = len(points), {}
    for i, j in itertools.combinations(range(count), 2):
        low, middle, high = np.percentile(np.linalg.norm(points[i] - points[j], axis=1), [16, 50, 84])
        if (high - low) / 2 < MAX_RIGID_STRAIN * middle and middle > 2.5 * cloud.spacing:
            rigid[i, j] = (high - low) / middle
    groups = [
        g for g in itertools.combinations(range(count), 3) if all(p in rigid for p in itertools.combinations(g, 2))
    ]
    return min(groups or rigid, key=lambda group: sum(rigid[p] for p in itertools.combinations(group, 2)), default=())


def correct_by_references(recording: Recording) -> Recording:
    """Holds the reference coils still at their typical pose, unless they already are still. Lengths are in mm."""
    references = [coil for coil in recording.coils if coil.role in REFERENCES and coil.present.mean() > 0.5]
    if not references:
        return recording
    head_motion = _median_motion(references)
    if head_motion < MIN_HEAD_MOTION_MM:
        return recording.noting("step", f"Head correction skipped: the references move only {head_motion:.2f} mm.")
    if len(references) == 1:
        text = f"{references[0].role} moves {head_motion:.1f} mm, and one reference cannot correct for head motion."
        return recording.noting("warning", text)
    step = max(1, int(recording.rate / POSE_RATE_HZ))
    frames = np.unique(np.append(np.arange(0, recording.frames, step), recording.frames - 1))
    rotations, shifts = _fit_head_poses([map_samples(coil, lambda samples: samples[frames]) for coil in references])
    if step > 1:
        all_frames = np.arange(recording.frames)
        rotations, shifts = (
            filters.resample(part.astype(np.float32), frames, all_frames, step) for part in (rotations, shifts)
        )
    rotations, shifts = np.asfortranarray(rotations), np.asfortranarray(shifts)
    recording = recording.with_coils(transform_coil(coil, rotations, shifts) for coil in recording.coils)
    residual = _median_motion([coil for coil in recording.coils if coil.role in REFERENCES])
    names = ", ".join(coil.label for coil in references)
    recording = recording.noting(
        "step", f"Head motion of {head_motion:.1f} mm was removed with {names}; {residual:.2f} mm is left."
    )
    if len(references) == 2 and not recording.planar and any(coil.orientation is None for coil in references):
        text = "Two references without orientation cannot show the head turning about the line between them."
        recording = recording.noting("warning", text)
    return recording


def _fit_head_poses(references: list[Coil]) -> tuple[Array, Array]:
    """Returns the rigid transforms that take the references in each frame to where they are in a typical frame.

    Each is a Procrustes fit (Kabsch 1976) to the points that are present. The rotations are (frames, 3, 3) and the
    shifts (frames, 3), with NaN shifts where too few points are present.
    """
    points = np.stack([coil.position for coil in references], 1).astype(float)
    size = np.nanmax(np.linalg.norm(points[:, 0] - points[:, 1], axis=1), initial=0)
    if len(references) < 3:
        virtual_points = [
            c.position + VIRTUAL_POINT_FRACTION * size * c.orientation[:, 0]
            for c in references
            if c.orientation is not None
        ]
        points = np.concatenate([points, *(point[:, None] for point in virtual_points)], 1)
    known = ~np.isnan(points[..., 0])
    complete_frames = points[known.all(1)]
    if not len(complete_frames):
        return np.tile(np.eye(3), (len(points), 1, 1)), np.zeros((len(points), 3))
    target = complete_frames[np.linalg.norm(complete_frames - np.median(complete_frames, 0), axis=(1, 2)).argmin()]
    weights = known / np.maximum(known.sum(1, keepdims=True), 1)
    points = np.nan_to_num(points)
    centroids, target_centroids = np.einsum("fc,fci->fi", weights, points), weights @ target
    cross_covariances = np.einsum(
        "fc,fci,fcj->fij", weights, target - target_centroids[:, None], points - centroids[:, None]
    )
    # The small multiple of the identity picks the least rotation where the points leave one free.
    rotations = nearest_rotation(cross_covariances + 1e-6 * size**2 * np.eye(3))
    shifts = target_centroids - np.einsum("fij,fj->fi", rotations, centroids)
    shifts[known.sum(1) < min(3, points.shape[1])] = np.nan
    return rotations, shifts
