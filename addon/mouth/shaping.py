"""Shaping tongue and lips where no coil measures them: finding their gestures, and adding what makes them."""

from ...core.mesh import Mesh
from ...core.recording import Array, Recording
from ...scene.mouth import coils, meshes, rig
from ...scene.mouth.lips import drivers, shapes, teeth
from ...scene.mouth.objects import Mouth
from ...scene.mouth.tongue import contact, shaping, volume
from ...solvers.anatomy import teeth_colliders
from ...solvers.anatomy.speaker import Speaker
from ...solvers.anatomy.tongue import midline_roles
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.shaping import gestures as tongue_gestures
from ...solvers.shaping import lip_gestures, postures, tip_pitch
from ...solvers.shaping.from_labels import gestures_from_labels
from ...solvers.shaping.from_motion import gestures_from_motion
from ...solvers.shaping.gestures import Apertures, Gesture
from ..settings import Settings

MODIFIER_ORDER = (shaping.MODIFIER, *contact.MODIFIERS, volume.MODIFIER)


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


def put_modifiers(mouth: Mouth, speaker: Speaker, gestures: list[Gesture], has_contact: bool, is_baked: bool) -> None:
    """Gives a tongue whose mesh is new its modifiers. One that `is_baked` keeps its volume unless it has contact."""
    tongue = mouth.parts["Tongue"]
    rig.key_gestures(mouth, tongue_gestures.KINDS, tongue_gestures.activations(gestures))
    if gestures:
        # The guard's tail is part of it, or a vertex would jump as its ray passed the palate's rear edge.
        sheets = [speaker.anatomy.meshes[name].surface() for name in ("Palate", teeth_colliders.UPPER_GUARD)]
        roof = meshes.mesh_data(shaping.ROOF_PART, Mesh.joined(sheets))
        shaping.add(mouth, postures.tongue_postures(speaker), roof)
    else:
        shaping.remove(mouth)
    if has_contact or not is_baked:
        volume.add(tongue, speaker)
    else:
        meshes.remove_modifier(tongue, volume.MODIFIER)
    if has_contact:
        contact.add(mouth, speaker)
    else:
        contact.remove(mouth)
    # They go straight after the Armature modifier, and so before colours, cutaway and the user's own modifiers.
    names = [name for name in MODIFIER_ORDER if name in tongue.modifiers]
    for index, name in enumerate(names, tongue.modifiers.find(meshes.ARMATURE_MODIFIER) + 1):
        tongue.modifiers.move(tongue.modifiers.find(name), index)


def put_lips(mouth: Mouth, speaker: Speaker, gestures: list[Gesture]) -> None:
    """Keys the lips' gestures, and gives new lips their drivers, shape keys and contact with the teeth."""
    rig.key_gestures(mouth, lip_gestures.KINDS, lip_gestures.activations(gestures))
    drivers.add(mouth.parts["Rig"], speaker)
    if "from_seam" in speaker.anatomy.meshes["Lips"].fields:
        shapes.add(mouth, speaker)
        teeth.add(mouth, speaker)
    else:  # These are the lips of a version 1 speaker.
        teeth.remove(mouth)
