"""Shaping the tongue where no coil measures it: finding its gestures, and giving it the modifiers that make them."""

import numpy as np

from ...core.mesh import Mesh
from ...core.recording import Array, Recording
from ...scene.mouth import coils, meshes
from ...scene.mouth.objects import Mouth
from ...scene.mouth.tongue import contact, shaping, volume
from ...solvers.anatomy import teeth_colliders
from ...solvers.anatomy.speaker import Speaker
from ...solvers.anatomy.tongue import midline_roles
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.shaping import postures, tip_pitch
from ...solvers.shaping.from_labels import gestures_from_labels
from ...solvers.shaping.from_motion import gestures_from_motion
from ...solvers.shaping.gestures import Apertures, Gesture, activations
from ..settings import Settings

MODIFIER_ORDER = (shaping.MODIFIER, *contact.MODIFIERS, volume.MODIFIER)


def find_gestures(recording: Recording, speaker: Speaker, settings: Settings) -> list[Gesture]:
    """Returns the tongue's gestures in order of time: from the labels, and from the motion before and after them."""
    if not settings.contact or recording.is_standard:
        return []
    tracks, phones = usable_tracks(recording), [] if settings.measured_only else recording.phones
    apertures = Apertures.of(speaker, recording.times, tracks)
    tier = [label for label in recording.labels if phones and label.tier == recording.phone_tier]  # with the pauses
    start, end = min((label.start for label in tier), default=0), max((label.end for label in tier), default=-np.inf)
    inferred = [g for g in gestures_from_motion(speaker, tracks, apertures) if g.end < start or g.start > end]
    return sorted(gestures_from_labels(phones, apertures) + inferred, key=lambda gesture: gesture.start)


def apex_offsets(mouth: Mouth, recording: Recording, speaker: Speaker) -> Array | None:
    """Returns the (frames, 3) mm that the front coil's orientation adds to the apex, if it has a usable one."""
    tracks = usable_tracks(recording)
    return tip_pitch.apex_offsets(speaker, tracks, coils.coil_axes(mouth, midline_roles(tracks)[0], recording.times))


def put_modifiers(mouth: Mouth, speaker: Speaker, gestures: list[Gesture], has_contact: bool, is_baked: bool) -> None:
    """Gives a tongue whose mesh is new its modifiers. One that `is_baked` keeps its volume unless it has contact."""
    tongue = mouth.parts["Tongue"]
    shaping.key_gestures(mouth, activations(gestures))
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
