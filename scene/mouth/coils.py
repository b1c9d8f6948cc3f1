"""Storing a recording as the Coils armature, with one root bone for each coil, and reading it back."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...core import orientation
from ...core.errors import ArtirigError
from ...core.phonetics import transcription
from ...core.phonetics.transcription import Transcription
from ...core.recording import SYNTHESISED_FORMAT, Array, Coil, Label, Note, Recording
from ...solvers.layout.head_pose import median_position
from ...solvers.preprocess.cleaning import gap_label
from ..blender import armatures, arrays, keys, versions
from ..blender.keys import Clock
from .objects import Mouth

# A bone points along its y axis, and a coil's matrix has the axis in z.
Y_TO_Z = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])


def put_recording(mouth: Mouth, recording: Recording, clock: Clock) -> None:
    """Replaces the bones and their F-curves. Each sample gets a keyframe, between frames where necessary.

    The user's keyframes on the object itself are kept.
    """
    armature = mouth.coils
    shown = [coil for coil in recording.coils if coil.is_shown]
    rests = [median_position(coil.position) for coil in shown]
    with armatures.edit_bones_of(armature) as bones:
        for bone in list(bones):
            bones.remove(bone)
        # Coils with roles go first, so that an unused channel that is named like a role cannot take its name.
        order = sorted(zip(shown, rests, strict=True), key=lambda pair: not pair[0].role)
        names = {
            coil.channel: armatures.place_bone(bones, bones.new(coil.label).name, rest).name for coil, rest in order
        }
    for bone in armature.pose.bones:  # A pose outlives its bone if a new bone takes the name.
        bone.matrix_basis.identity()
    animation = armature.animation_data
    if animation and animation.action and animation.action.users > 1 + animation.action.use_fake_user:
        versions.use_copy_of_action(armature)  # a duplicate of the mouth shares it
    fcurves, frames = versions.fcurves(armature), clock.frames(recording.times)
    for curve in [curve for curve in fcurves if curve.data_path.startswith("pose.bones[")]:
        fcurves.remove(curve)
    for coil, rest in zip(shown, rests, strict=True):
        path = armatures.location_path(names[coil.channel])
        keys.set_keys(fcurves, path, frames, arrays.to_scene(coil.position - rest))
        if coil.orientation is not None:
            keys.set_keys(fcurves, _rotation_path(names[coil.channel]), frames, _quaternions(coil.orientation))
    mouth.store("clock", asdict(clock))
    mouth.store("recording", _description(recording, names))


def _rotation_path(bone: str) -> str:
    return armatures.location_path(bone).removesuffix("location") + "rotation_quaternion"


def _quaternions(axes: Array) -> Array:
    """Converts a coil's orientations to its bone's (frames, 4) quaternions, which are NaN where a sample is missing."""
    known = ~np.isnan(axes[:, 0, 0])
    result = np.full((len(axes), 4), np.nan)
    result[known] = orientation.to_quaternions(arrays.SCENE_FROM_HEAD @ orientation.to_matrices(axes[known]) @ Y_TO_Z)
    return result


def _description(recording: Recording, bones: dict[int, str]) -> dict[str, Any]:
    """Returns what the keyframes do not hold of a recording, as JSON data. `bones` names each channel's bone."""
    channels = [
        {
            "channel": coil.channel,
            "name": coil.name,
            "role": coil.role,
            "confidence": coil.confidence,
            "bone": bones.get(coil.channel, ""),
        }
        for coil in recording.coils
        if coil.channel in bones or not coil.present.any()
    ]
    return {
        "source": str(recording.source.absolute()),
        "inputs": [str(path.absolute()) for path in recording.inputs],
        "format": recording.format,
        "rate": recording.rate,
        "start": float(recording.times[0]),
        "frames": recording.frames,
        "planar": recording.planar,
        "to_head": [array.tolist() for array in recording.to_head],
        "standard": recording.is_standard,
        "found": recording.found,
        "channels": channels,
        "labels": [asdict(label) for label in recording.labels],
        "transcription": recording.transcription and asdict(recording.transcription),
        "notes": [asdict(note) for note in recording.notes],
        "palate": None if recording.palate is None else recording.palate.round(3).tolist(),
    }


def _keyed_values(fcurves: Any, path: str, components: int, frames: Array) -> Array | None:
    """Returns the (frames, components) values that a property's keys give, or None if a component has no keys."""
    curves = [fcurves.find(path, index=index) for index in range(components)]
    if not all(curve and len(curve.keyframe_points) for curve in curves):
        return None
    return np.column_stack([np.interp(frames, *arrays.get(curve.keyframe_points, "co", 2).T) for curve in curves])


def get_recording(mouth: Mouth) -> Recording:
    """Reads the recording back as it is keyed now, with the user's edits but without orientation or audio."""
    stored = mouth.fetch("recording")
    times = stored["start"] + np.arange(stored["frames"]) / stored["rate"]
    frames = mouth.clock.frames(times)
    rotation, shift = stored.get("to_head", (np.eye(3), np.zeros(3)))
    fcurves, coils = versions.fcurves(mouth.coils), []
    for channel in stored["channels"]:
        if not channel["bone"]:  # a coil with no sample
            coils.append(Coil(channel["channel"], channel["name"], np.full((len(times), 3), np.nan)))
            continue
        bone = mouth.coils.data.bones.get(channel["bone"])
        if bone is None:
            continue
        displacements = _keyed_values(fcurves, armatures.location_path(bone.name), 3, frames)
        if displacements is None:
            raise ArtirigError(stored["source"], f"the bone {bone.name} has lost its keys", "Read the file again")
        position = arrays.to_head(displacements + np.array(bone.head_local))
        for label in stored["labels"]:
            if label["text"] == gap_label(channel["role"]):
                position[(times > label["start"] - 1e-6) & (times < label["end"] - 1e-6)] = np.nan
        coils.append(Coil(channel["channel"], channel["name"], position, None, channel["role"], channel["confidence"]))
    return Recording(
        Path(stored["source"]),
        stored["format"],
        stored["rate"],
        times,
        tuple(coils),
        unit="mm",
        planar=stored["planar"],
        labels=tuple(Label(**label) for label in stored["labels"]),
        palate=None if stored["palate"] is None else np.array(stored["palate"]),
        notes=tuple(Note(**note) for note in stored["notes"]),
        found=stored["found"],
        to_head=(np.array(rotation), np.array(shift)),
        is_standard=stored.get("standard", False),
        transcription=transcription_of(mouth),
    )


def coil_axes(mouth: Mouth, role: str, times: Array) -> Array | None:
    """Returns the (times, 3) unit axes of a coil as it is keyed now, or None if it has no orientation."""
    bone = next((channel["bone"] for channel in mouth.fetch("recording")["channels"] if channel["role"] == role), "")
    quaternions = _keyed_values(versions.fcurves(mouth.coils), _rotation_path(bone), 4, mouth.clock.frames(times))
    if quaternions is None:
        return None
    z_axis, x_axis = orientation.from_quaternions(quaternions).swapaxes(0, 1)
    return np.asarray(np.cross(z_axis, x_axis) @ arrays.SCENE_FROM_HEAD)


def transcription_of(mouth: Mouth) -> Transcription:
    """Returns the recording's transcription. A mouth of format version 1 lacks it, so it is guessed from the labels."""
    stored = mouth.fetch("recording")
    if stored.get("transcription"):
        return Transcription(**stored["transcription"])
    alphabet = "ipa" if stored["format"] == SYNTHESISED_FORMAT else (mouth.fetch("settings") or {}).get("alphabet")
    return transcription.infer_transcription([Label(**label) for label in stored["labels"]], alphabet)


def duration(mouth: Mouth) -> float:
    """Returns the time at which the mouth's recording ends, in seconds."""
    stored = mouth.fetch("recording")
    return float(stored["start"] + stored["frames"] / stored["rate"])


def last_frame(mouth: Mouth) -> int:
    """Returns the scene's last whole frame of the mouth's recording."""
    return mouth.clock.last_frame(duration(mouth))
