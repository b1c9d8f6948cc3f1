"""Taking the head's own movement out of a recording."""

import itertools
from dataclasses import replace

import numpy as np

from ...core.orientation import to_matrices
from ...core.recording import Array, Coil, Recording
from ...core.roles import REFERENCES
from ..layout.head_pose import Cloud, centre, nearest_rotation, thinned
from . import filters
from .cleaning import each_sample, without_spikes

ALREADY_STILL_MM = 0.75
POSES_A_SECOND = 100
RIGID_SHARE = 0.006  # of their distance, that two coils on the head may stretch
LEVER = 0.3  # of the references' spread: how far along its axis a 5-DOF coil's second point lies


def moved(coil: Coil, rotations: Array, shifts: Array) -> Coil:
    """Under one rigid motion, (3, 3) and (3,), or one a frame."""
    rotations, shifts = (part.astype(coil.position.dtype, copy=False) for part in (rotations, shifts))

    def turn(vectors: Array) -> Array:
        if rotations.ndim == 2:
            return np.asarray(np.moveaxis(np.tensordot(rotations, vectors, (1, -1)), 0, -1))
        return np.asarray(np.einsum("fij,f...j->f...i", rotations, vectors))

    orientation = None if coil.orientation is None else turn(coil.orientation)
    return replace(coil, position=turn(coil.position) + shifts, orientation=orientation)


def by_pose_sensor(recording: Recording, cutoff: float, longest_gap: float) -> Recording:
    """Expresses coils in the frame of a 6-DOF head sensor, unless they already are. Lengths in mm."""
    sensor = next((coil for coil in recording.coils if coil.hint == "pose" and coil.orientation is not None), None)
    others = [coil for coil in recording.coils if coil is not sensor and coil.present.any()]
    if sensor is None or not others:
        return recording
    smooth = without_spikes(sensor, recording.rate)[0]
    smooth = each_sample(smooth, lambda samples: filters.filled(samples, int(longest_gap * recording.rate)))
    if cutoff:
        smooth = each_sample(smooth, lambda samples: filters.lowpassed(samples, recording.rate, cutoff))
    assert smooth.orientation is not None
    rotations = to_matrices(smooth.orientation).transpose(0, 2, 1)
    shifts = -np.einsum("fij,fj->fi", rotations, smooth.position)
    corrected = {coil.channel: moved(coil, rotations, shifts) for coil in others}
    before, after = _restlessness(others), _restlessness(list(corrected.values()))
    # If the head hardly moves, go by distance: coils are near their own reference, far from the field generator.
    nearer = _remoteness(list(corrected.values())) < _remoteness(others)
    if not after < before * (1.15 if nearer else 0.85):
        text = f"Head correction skipped: the coils are already relative to the 6-DOF reference, {sensor.name}."
        return recording.noting("step", text)
    recording = recording.with_coils(corrected.get(coil.channel, coil) for coil in recording.coils)
    return recording.noting("step", f"Head motion was removed with the 6-DOF reference, {sensor.name}.")


def _restlessness(coils: list[Coil]) -> float:
    coils = [coil for coil in coils if coil.present.any()]
    return float(np.median(Cloud.of(coils, False).motion)) if coils else np.inf


def _remoteness(coils: list[Coil]) -> float:
    return float(np.median([np.linalg.norm(centre(coil.position)) for coil in coils if coil.present.any()] or np.inf))


def steadied(recording: Recording) -> Recording:
    """A thinned copy without head motion, for finding roles; the references are told by keeping their distances."""
    coils = [
        each_sample(coil, thinned) if not np.isnan(thinned(coil.position)).all() else coil for coil in recording.coils
    ]
    frames = len(thinned(recording.times))
    live = [coil for coil in coils if coil.hint != "pose" and len(coil.position) == frames and coil.present.any()]
    if 4 <= len(live) <= 48 and frames > 10:
        cloud = Cloud.of(live, recording.planar)
        if cloud.motion.min() > 0.03 * cloud.spacing and (references := _rigid_group(cloud)):
            rotations, shifts = _head_motion([live[index] for index in references])
            steady = [moved(coil, rotations, shifts) for coil in live]
            if _restlessness(steady) < _restlessness(live):
                live = steady
    # A 6-DOF sensor is no use for steadying, but the user may have given it a role.
    sensors = [coil for coil in coils if coil.hint == "pose" and len(coil.position) == frames]
    by_channel = {coil.channel: coil for coil in (*live, *sensors)}
    absent = np.full((frames, 3), np.nan)
    return recording.with_coils(by_channel.get(c.channel, replace(c, position=absent, orientation=None)) for c in coils)


def _rigid_group(cloud: Cloud) -> tuple[int, ...]:
    """The triangle, or else pair, of coils that best keep their distances and are too far apart for the jaw."""
    points = cloud.centres[:, None] + cloud.offsets
    count, rigid = len(points), {}
    for i, j in itertools.combinations(range(count), 2):
        low, middle, high = np.percentile(np.linalg.norm(points[i] - points[j], axis=1), [16, 50, 84])
        if (high - low) / 2 < RIGID_SHARE * middle and middle > 2.5 * cloud.spacing:
            rigid[i, j] = (high - low) / middle
    groups = [
        g for g in itertools.combinations(range(count), 3) if all(p in rigid for p in itertools.combinations(g, 2))
    ]
    return min(groups or rigid, key=lambda group: sum(rigid[p] for p in itertools.combinations(group, 2)), default=())


def by_references(recording: Recording) -> Recording:
    """Holds the reference coils still, at their mean pose, unless they already are. Lengths in mm."""
    references = [coil for coil in recording.coils if coil.role in REFERENCES and coil.present.mean() > 0.5]
    if not references:
        return recording
    wobble = _restlessness(references)
    if wobble < ALREADY_STILL_MM:
        return recording.noting("step", f"Head correction skipped: the references move only {wobble:.2f} mm.")
    if len(references) == 1:
        text = f"{references[0].role} moves {wobble:.1f} mm, and one reference cannot correct for head motion."
        return recording.noting("warning", text)
    step = max(1, int(recording.rate / POSES_A_SECOND))
    frames = np.unique(np.append(np.arange(0, recording.frames, step), recording.frames - 1))
    rotations, shifts = _head_motion([each_sample(coil, lambda samples: samples[frames]) for coil in references])
    if step > 1:
        every = np.arange(recording.frames)
        rotations, shifts = (
            filters.resampled(part.astype(np.float32), frames, every, step) for part in (rotations, shifts)
        )
    rotations, shifts = np.asfortranarray(rotations), np.asfortranarray(shifts)
    recording = recording.with_coils(moved(coil, rotations, shifts) for coil in recording.coils)
    left = _restlessness([coil for coil in recording.coils if coil.role in REFERENCES])
    names = ", ".join(coil.label for coil in references)
    recording = recording.noting(
        "step", f"Head motion of {wobble:.1f} mm was removed with {names}; {left:.2f} mm is left."
    )
    if len(references) == 2 and not recording.planar and any(coil.orientation is None for coil in references):
        text = "Two references without orientation cannot show the head turning about the line between them."
        recording = recording.noting("warning", text)
    return recording


def _head_motion(references: list[Coil]) -> tuple[Array, Array]:
    """For each frame, the rotation and shift that take the references to where they are in a typical frame."""
    points = np.stack([coil.position for coil in references], 1).astype(float)
    size = np.nanmax(np.linalg.norm(points[:, 0] - points[:, 1], axis=1), initial=0)
    if len(references) < 3:
        tips = [c.position + LEVER * size * c.orientation[:, 0] for c in references if c.orientation is not None]
        points = np.concatenate([points, *(tip[:, None] for tip in tips)], 1)
    known = ~np.isnan(points[..., 0])
    whole = points[known.all(1)]
    if not len(whole):
        return np.tile(np.eye(3), (len(points), 1, 1)), np.zeros((len(points), 3))
    target = whole[np.linalg.norm(whole - np.median(whole, 0), axis=(1, 2)).argmin()]
    weights = known / np.maximum(known.sum(1, keepdims=True), 1)
    points = np.nan_to_num(points)
    here, there = np.einsum("fc,fci->fi", weights, points), weights @ target
    spread = np.einsum("fc,fci,fcj->fij", weights, target - there[:, None], points - here[:, None])
    # The small multiple of the identity picks the least rotation where the points leave one free.
    rotations = nearest_rotation(spread + 1e-6 * size**2 * np.eye(3))
    shifts = there - np.einsum("fij,fj->fi", rotations, here)
    shifts[known.sum(1) < min(3, points.shape[1])] = np.nan
    return rotations, shifts
