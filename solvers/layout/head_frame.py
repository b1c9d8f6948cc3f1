"""The head frame: origin at the upper incisor edge, x anterior, z up, the occlusal plane at z = 0."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.orientation import unit
from ...core.recording import Array, Coil, Note, Recording
from ...core.roles import REFERENCES
from . import axes
from .coil_sites import SITES
from .head_pose import HEAD_SIZE_SPREAD, PITCH, ROLL, YAW, Cloud, Evidence, Pose, centre, degrees_between, turned

# Most labs align their data, and better than coils alone can. So the file's axes stand unless turning them
# gains this much log likelihood: about three standard deviations.
GAIN_TO_PITCH, GAIN_TO_SWING = 2.5, 5.0
HEAD_FRAME_MM, HEAD_FRAME_DEGREES = 16, 22
PLATE_DEGREES, PLATE_MM = 25, 15


@dataclass(frozen=True, eq=False)
class Frame:
    """`rotation @ point + shift` takes the file's points, in mm, to the head frame."""

    rotation: Array
    shift: Array
    notes: tuple[Note, ...] = ()

    def apply(self, points: Array) -> Array:
        return np.asarray(points @ self.rotation.T + self.shift)


def evidence_of(recording: Recording, turn: Array | None = None) -> tuple[Evidence, Array]:
    """What the coils that have roles say of the head's pose, and their mean position; both after `turn`."""
    coils = [coil for coil in recording.coils if coil.role and coil.present.any()]
    cloud = Cloud.of(coils, recording.planar)
    if turn is not None:
        cloud = replace(cloud, centres=cloud.centres @ turn.T, covariances=turn @ cloud.covariances @ turn.T)
    roles = {coil.role: index for index, coil in enumerate(coils) if coil.role}
    return Evidence.of(cloud, roles), np.mean([SITES[role].position for role in roles], 0) - cloud.centres.mean(0)


def origin_of(pose: Pose) -> Array:
    """The shift that puts the incisor edge of the fitted head at the origin, without changing its size."""
    return np.asarray(pose.shift / pose.scale)


def estimate(recording: Recording, rough: Array, may_turn: bool) -> tuple[Frame, Frame]:
    """The frame to use, and the coils' own best estimate. `rough` is Layout.rotation; lengths are mm."""
    renaming = axes.nearest(rough)
    evidence, shift = evidence_of(recording, renaming)
    kept, kept_cost = evidence.fit(Pose(np.eye(3), shift), 1, HEAD_SIZE_SPREAD, ())
    free, pose, how = kept, kept, "the file's own plane was kept as the occlusal plane"
    if may_turn:
        pitched, pitched_cost = evidence.fit(kept, 1, HEAD_SIZE_SPREAD, (PITCH,))
        start = Pose(rough @ renaming.T, shift)
        start = replace(start, shift=kept.apply(evidence.middle) - start.rotation @ evidence.middle)
        free, free_cost = evidence.fit(start, 1, HEAD_SIZE_SPREAD, (PITCH,) if recording.planar else (ROLL, PITCH, YAW))
        if pitched_cost - free_cost > GAIN_TO_SWING:
            pose = free
            unpitched = turned(np.array([0, -np.arcsin(free.rotation[0, 2]), 0])) @ free.rotation
            level, level_cost = evidence.fit(replace(free, rotation=unpitched), 1, HEAD_SIZE_SPREAD, ())
            if level_cost - free_cost < GAIN_TO_PITCH and degrees_between(unpitched, np.eye(3)) < 15:
                pose = level
        elif kept_cost - pitched_cost > GAIN_TO_PITCH:
            pose = pitched
        if pose is not kept:
            angle = degrees_between(pose.rotation, np.eye(3))
            how = f"the data was turned {angle:.0f} degrees into an occlusal plane estimated from the coils"
    origin = "the upper incisor coil" if "upper_incisor" in recording.tracks else "the coils"
    text = f"No bite plate: {how}, and the incisor edge was estimated from {origin}. --bite-plate measures the plane."
    rotation, shift = pose.rotation @ renaming, origin_of(pose)
    if "upper_incisor" in recording.tracks:  # alone, so that all of a speaker's files get the same origin
        shift[::2] = (SITES["upper_incisor"].position - rotation @ centre(recording.tracks["upper_incisor"]))[::2]
    used = Frame(rotation, shift, (Note("guess", text),))
    return used, Frame(free.rotation @ renaming, origin_of(free))


def is_head_frame(best: Frame) -> bool:
    """Whether data that claims to be in the head frame is near enough to the coils' estimate to believe it."""
    middle = np.array(SITES["tongue_tip"].position)
    is_near = np.linalg.norm(best.apply(middle) - middle) < HEAD_FRAME_MM
    return bool(is_near and degrees_between(best.rotation, np.eye(3)) < HEAD_FRAME_DEGREES)


def plate_sensors(plate: Recording, speech: Recording) -> list[Coil]:
    """The channels that only the bite-plate sweep uses; or, where it borrows the speech coils, all of those."""
    in_speech = {coil.channel: coil for coil in speech.coils if coil.present.any()}
    live = [coil for coil in plate.coils if coil.present.mean() > 0.5 and coil.hint != "pose"]
    own = [coil for coil in live if coil.channel not in in_speech or in_speech[coil.channel].role is None]
    borrowed = [coil for coil in live if coil.channel in in_speech and in_speech[coil.channel].role not in REFERENCES]
    return own if len(own) >= 2 else borrowed


def from_plate(sensors: list[Coil], best: Frame, recording: Recording) -> Frame | None:
    """The frame whose z = 0 holds the plate's sensors; None if they cannot be a plate between these teeth."""
    if len(sensors) < 2:
        return None
    points = best.apply(np.array([centre(coil.position) for coil in sensors]))
    middle = points.mean(0)
    _, extent, directions = np.linalg.svd(points - middle)
    if extent[0] < 5 or (len(points) > 3 and extent[2] > 2):
        return None
    is_line = len(points) == 2 or extent[1] < 3
    up = unit(np.eye(3)[2] - directions[0, 2] * directions[0]) if is_line else directions[2] * np.sign(directions[2, 2])
    front = points[points[:, 0].argmax()]
    # A sensor straight behind the front one marks the midline better than the coils do.
    behind = max((unit(front - point) for point in points), key=lambda direction: direction[0])
    ahead = np.eye(3)[0]
    if abs(behind[1]) < np.sin(np.radians(10)) and behind[0] > 0.8:
        ahead = behind
    ahead = unit(ahead - (ahead @ up) * up)
    turn = np.array([ahead, np.cross(up, ahead), up])
    height = float(middle @ up)
    if not degrees_between(turn, np.eye(3)) < PLATE_DEGREES or abs(height) > PLATE_MM or np.abs(points).max() > 120:
        return None
    rotation = turn @ best.rotation
    evidence, shift = evidence_of(recording, rotation)
    shift = origin_of(evidence.fit(Pose(np.eye(3), shift), 1, HEAD_SIZE_SPREAD, ())[0])
    shift[2] = (turn @ best.shift)[2] - height
    return Frame(rotation, shift)
