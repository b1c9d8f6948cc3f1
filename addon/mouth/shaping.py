"""Shaping tongue and lips where no coil measures them: finding their gestures, and keying them."""

from ...core.recording import Array, Recording
from ...scene.mouth import coils, rig
from ...scene.mouth.objects import Mouth
from ...solvers.anatomy.speaker import Speaker
from ...solvers.anatomy.tongue import midline_roles
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.shaping import gestures as tongue_gestures
from ...solvers.shaping import lip_gestures, tip_pitch
from ...solvers.shaping.from_labels import gestures_from_labels
from ...solvers.shaping.from_motion import gestures_from_motion
from ...solvers.shaping.gestures import Apertures, Gesture
from ..settings import Settings


def find_gestures(recording: Recording, speaker: Speaker, settings: Settings) -> list[Gesture]:
    """Returns the tongue's gestures in order of time: from the labels, and from the motion before and after them."""
    if not settings.contact or recording.is_standard:
        return []
    tracks = usable_tracks(recording)
    apertures = Apertures.of(speaker, recording.times, tracks)
    labelled, inferred = (
        gestures_from_labels(recording.phones, apertures),
        gestures_from_motion(speaker, tracks, apertures),
    )
    return _combined(labelled, inferred, recording, settings)


def find_lip_gestures(recording: Recording, speaker: Speaker, settings: Settings) -> list[Gesture]:
    """Returns the same for the lips."""
    lips = lip_gestures.LipMotion.of(speaker, recording.times, usable_tracks(recording))
    return _combined(
        lip_gestures.from_labels(recording.phones, lips), lip_gestures.from_motion(lips), recording, settings
    )


def _combined(
    labelled: list[Gesture], inferred: list[Gesture], recording: Recording, settings: Settings
) -> list[Gesture]:
    if recording.phones and not settings.measured_only:
        tier = [label for label in recording.labels if label.tier == recording.phone_tier]  # with the pauses
        start, end = min(label.start for label in tier), max(label.end for label in tier)
        inferred = labelled + [gesture for gesture in inferred if gesture.end < start or gesture.start > end]
    return sorted(inferred, key=lambda gesture: gesture.start)


def apex_offsets(mouth: Mouth, recording: Recording, speaker: Speaker) -> Array | None:
    """Returns the (frames, 3) mm that the front coil's orientation adds to the apex, if it has a usable one."""
    tracks = usable_tracks(recording)
    return tip_pitch.apex_offsets(speaker, tracks, coils.coil_axes(mouth, midline_roles(tracks)[0], recording.times))


def key_gestures(mouth: Mouth, of_tongue: list[Gesture], of_lips: list[Gesture]) -> None:
    rig.key_gestures(mouth, tongue_gestures.KINDS, tongue_gestures.activations(of_tongue))
    rig.key_gestures(mouth, lip_gestures.KINDS, lip_gestures.activations(of_lips))
