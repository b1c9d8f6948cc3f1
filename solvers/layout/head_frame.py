"""The head frame: origin at the upper incisor edge, x anterior, z up, the occlusal plane at z = 0."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.orientation import unit
from ...core.recording import Array, Coil, Note, Recording
from ...core.roles import MIDLINE_TONGUE, REFERENCES
from ..geometry.transforms import degrees_between, rodrigues_rotation
from . import axes
from .coil_sites import SITES
from .head_pose import HEAD_SIZE_SPREAD, PITCH, ROLL, YAW, CoilStatistics, Pose, PoseObservations, median_position

# Most labs align their data, and better than coils alone can. So the file's axes stand unless turning them
# gains this much log likelihood: about three standard deviations.
MIN_GAIN_TO_PITCH, MIN_GAIN_TO_ROTATE_FREELY = 2.5, 5.0
# Data that claims to be in the head frame is believed if the coils' estimate is this near.
HEAD_FRAME_TOLERANCE_MM, HEAD_FRAME_TOLERANCE_DEGREES = 16, 22
# A bite plate is rejected if it is further than this from the occlusal plane that the coils suggest.
MAX_PLATE_TILT_DEGREES, MAX_PLATE_OFFSET_MM = 25, 15

MIDLINE = (*MIDLINE_TONGUE, "jaw", "upper_lip", "lower_lip", "upper_incisor")


@dataclass(frozen=True, eq=False)
class HeadFrame:
    """The rigid transform `rotation @ point + shift`, which takes the file's points, in mm, to the head frame."""

    rotation: Array
    shift: Array
    notes: tuple[Note, ...] = ()

    def apply(self, points: Array) -> Array:
        return np.asarray(points @ self.rotation.T + self.shift)


def pose_observations(recording: Recording, rotation: Array | None = None) -> tuple[PoseObservations, Array]:
    """Returns the observations of the head's pose from the coils that have roles, after an optional `rotation`.

    It also returns the (3,) shift from the coils' centroid to that of their usual sites, as a start for the fit.
    """
    coils = [coil for coil in recording.coils if coil.role and coil.present.any()]
    stats = CoilStatistics.of(coils, recording.planar)
    if rotation is not None:
        stats = replace(
            stats, centres=stats.centres @ rotation.T, covariances=rotation @ stats.covariances @ rotation.T
        )
    roles = {coil.role: index for index, coil in enumerate(coils) if coil.role}
    return PoseObservations.of(stats, roles), np.mean([SITES[role].position for role in roles], 0) - stats.centres.mean(
        0
    )


def origin_shift(pose: Pose) -> Array:
    """Returns the shift that puts the incisor edge of the fitted head at the origin, without changing its size."""
    return np.asarray(pose.shift / pose.scale)


def estimate_from_coils(recording: Recording, rough_rotation: Array, may_rotate: bool) -> tuple[HeadFrame, HeadFrame]:
    """Estimates the head frame from the coils' usual sites, for a recording in mm that has no bite plate.

    It returns the frame to use, and the best fit. The first keeps the file's axes unless a likelihood-ratio test
    favours pitching them or rotating them freely. `rough_rotation` is `CoilLayout.rotation`.
    """
    permutation = axes.nearest_signed_permutation(rough_rotation)
    observations, shift = pose_observations(recording, permutation)
    unrotated, unrotated_cost = observations.fit(Pose(np.eye(3), shift), 1, HEAD_SIZE_SPREAD, ())
    free, pose, how = unrotated, unrotated, "the file's own plane was kept as the occlusal plane"
    if may_rotate:
        pitched, pitched_cost = observations.fit(unrotated, 1, HEAD_SIZE_SPREAD, (PITCH,))
        start = Pose(rough_rotation @ permutation.T, shift)
        start = replace(start, shift=unrotated.apply(observations.centroid) - start.rotation @ observations.centroid)
        free, free_cost = observations.fit(
            start, 1, HEAD_SIZE_SPREAD, (PITCH,) if recording.planar else (ROLL, PITCH, YAW)
        )
        if pitched_cost - free_cost > MIN_GAIN_TO_ROTATE_FREELY:
            pose = free
            unpitched = rodrigues_rotation(np.array([0, -np.arcsin(free.rotation[0, 2]), 0])) @ free.rotation
            level, level_cost = observations.fit(replace(free, rotation=unpitched), 1, HEAD_SIZE_SPREAD, ())
            if level_cost - free_cost < MIN_GAIN_TO_PITCH and degrees_between(unpitched, np.eye(3)) < 15:
                pose = level
        elif unrotated_cost - pitched_cost > MIN_GAIN_TO_PITCH:
            pose = pitched
        if pose is not unrotated:
            angle = degrees_between(pose.rotation, np.eye(3))
            how = f"the data was turned {angle:.0f} degrees into an occlusal plane estimated from the coils"
    origin = "the upper incisor coil" if "upper_incisor" in recording.tracks else "the coils"
    text = f"No bite plate: {how}, and the incisor edge was estimated from {origin}. --bite-plate measures the plane."
    rotation, shift = pose.rotation @ permutation, origin_shift(pose)
    if "upper_incisor" in recording.tracks:  # Only this coil is used, so a speaker's files share one origin.
        places = {
            role: rotation @ median_position(track) for role, track in recording.tracks.items() if role in MIDLINE
        }
        shift[::2] = (SITES["upper_incisor"].position - places["upper_incisor"])[::2]
        # The midline is the mouth's own, whichever coils on the head a file has kept.
        shift[1] = -np.nanmedian([place[1] for place in places.values()])
    used = HeadFrame(rotation, shift, (Note("guess", text),))
    return used, HeadFrame(free.rotation @ permutation, origin_shift(free))


def is_head_frame(best: HeadFrame) -> bool:
    """Whether data that claims to be in the head frame is near enough to the coils' estimate to believe it."""
    tongue_tip = np.array(SITES["tongue_tip"].position)
    is_near = np.linalg.norm(best.apply(tongue_tip) - tongue_tip) < HEAD_FRAME_TOLERANCE_MM
    return bool(is_near and degrees_between(best.rotation, np.eye(3)) < HEAD_FRAME_TOLERANCE_DEGREES)


def bite_plate_sensors(plate: Recording, speech: Recording) -> list[Coil]:
    """Returns the channels that only the bite-plate sweep uses or, if it borrows the speech coils, all of those."""
    in_speech = {coil.channel: coil for coil in speech.coils if coil.present.any()}
    live = [coil for coil in plate.coils if coil.present.mean() > 0.5 and coil.hint != "pose"]
    plate_only = [coil for coil in live if coil.channel not in in_speech or in_speech[coil.channel].role is None]
    borrowed = [coil for coil in live if coil.channel in in_speech and in_speech[coil.channel].role not in REFERENCES]
    return plate_only if len(plate_only) >= 2 else borrowed


def from_bite_plate(sensors: list[Coil], best: HeadFrame, recording: Recording) -> HeadFrame | None:
    """Fits the occlusal plane z = 0 to the bite plate's sensors by SVD (total least squares).

    `best` is the coils' own estimate. The result is None if the sensors cannot be on a plate between these teeth.
    """
    if len(sensors) < 2:
        return None
    points = best.apply(np.array([median_position(coil.position) for coil in sensors]))
    centroid = points.mean(0)
    _, extent, directions = np.linalg.svd(points - centroid)
    if extent[0] < 5 or (len(points) > 3 and extent[2] > 2):
        return None
    is_line = len(points) == 2 or extent[1] < 3
    up = unit(np.eye(3)[2] - directions[0, 2] * directions[0]) if is_line else directions[2] * np.sign(directions[2, 2])
    front = points[points[:, 0].argmax()]
    # A sensor straight behind the front one marks the midline better than the coils do.
    behind = max((unit(front - point) for point in points), key=lambda direction: direction[0])
    anterior = np.eye(3)[0]
    if abs(behind[1]) < np.sin(np.radians(10)) and behind[0] > 0.8:
        anterior = behind
    anterior = unit(anterior - (anterior @ up) * up)
    correction = np.array([anterior, np.cross(up, anterior), up])
    height = float(centroid @ up)
    if (
        not degrees_between(correction, np.eye(3)) < MAX_PLATE_TILT_DEGREES
        or abs(height) > MAX_PLATE_OFFSET_MM
        or np.abs(points).max() > 120
    ):
        return None
    rotation = correction @ best.rotation
    observations, shift = pose_observations(recording, rotation)
    shift = origin_shift(observations.fit(Pose(np.eye(3), shift), 1, HEAD_SIZE_SPREAD, ())[0])
    shift[2] = (correction @ best.shift)[2] - height
    return HeadFrame(rotation, shift)
