"""Fitting a mouth to its coils, and putting it into the scene with either engine."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import bpy
import numpy as np

from ...core import colour
from ...core.progress import Work
from ...core.recording import Array, Recording
from ...figures import registration_overlay
from ...scene.blender import armatures, keys, shape_keys, versions
from ...scene.mouth import coils, colours, organs, rig, tracking_error
from ...scene.mouth.objects import Mouth
from ...scene.timing import timeline
from ...solvers.anatomy.speaker import APEX, Speaker
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.rig import velum
from ...solvers.speech import face_parameters
from ..settings import Settings
from . import reports, shaping, speakers, stored_speaker
from .parts import Parts
from .speakers import Carryover

if TYPE_CHECKING:
    from ...solvers.fem.tongue import FemTongue
    from .simulation import Simulation

PALATE_DISTANCE_SCALE_MM = 6.0  # the top of the colour scale for the distance to the palate


def building(mouth: Mouth, settings: Settings, carryover: Carryover | None = None) -> Work[None]:
    """Builds the mouth's rig, meshes and report.

    The file is not changed until the last step, so stopping early leaves it as it was.
    """
    scene, recording = bpy.context.scene, coils.get_recording(mouth)
    contact = settings.contact and not recording.is_standard
    fitted = yield from stored_speaker.speaker_for_build(mouth, recording, settings, carryover)
    speaker, fitted_anchors = fitted.speaker, fitted.anchors
    kept = carryover.kept if carryover else None
    anchors = fitted_anchors if kept else _with_edited_anchors(mouth, fitted_anchors, settings)
    apex_offsets = shaping.apex_offsets(mouth, recording, speaker)
    handles = _handle_tracks(mouth, recording, speaker, settings, apex_offsets)
    gestures = shaping.find_gestures(recording, speaker, settings)
    lip_gestures = shaping.find_lip_gestures(recording, speaker, settings)
    speaker = replace(speaker, notes=speaker.notes + reports.shaping_notes(gestures, lip_gestures))
    labelled, lowering, knee = None if settings.measured_only else recording, None, None
    if not speaker.handles["velum"].inferred:
        knee = velum.knee_offsets(recording.times, handles["velum"], speaker.handles["velum"].rest, labelled)
    elif labelled:
        lowering = velum.lowering_from_labels(labelled)
    simulation = None
    if settings.engine == "fem":
        from .simulation import preparing_tongue, simulating

        tongue = yield from preparing_tongue(speaker, anchors, replace(settings, contact=contact), fitted.model)
        fitted = replace(fitted, model=tongue.model)
        if carryover:
            carryover.model = tongue.model
        simulation = yield from simulating(tongue, recording, handles, settings.bake_error)
        speaker = replace(speaker, notes=speaker.notes + simulation.notes)
    parts = Parts(speaker, anchors, bool(gestures), contact, bool(simulation))
    has_parts = bool(kept and kept.parts == parts.fingerprint())
    yield "Rigging", 0.0
    with armatures.object_mode():
        timeline.keep_in_step(mouth, scene)
        if not has_parts:
            parts.put(mouth)
        rig.key_bone(mouth, rig.VELUM_KEYED_BONE, lowering)
        rig.key_bone(mouth, rig.KNEE_KEYED_BONE, knee)
        rig.key_bone(mouth, rig.APEX_KEYED_BONE, None if apex_offsets is None else (recording.times, apex_offsets))
        rig.follow_coils(mouth, speaker)
        shaping.key_gestures(mouth, gestures, lip_gestures)
        _key_face_parameters(mouth, recording, speaker)
        limits = _put_tongue_motion(mouth, speaker, handles, simulation)
        colours.show(mouth, None if settings.colour == "none" else settings.colour)
        tracking = tracking_error.measure_tracking(mouth, recording, speaker)
    report = reports.build_report(
        recording, speaker, {role: asdict(errors) for role, errors in tracking.items()}, settings
    )
    report |= reports.shaping_entries(
        recording, speaker, gestures, lip_gestures, apex_offsets is not None, bool(lowering)
    )
    report["colours"] = {name: {"unit": colours.SCALES[name].unit, "max": limit} for name, limit in limits.items()}
    if kept:
        kept.parts = parts.fingerprint()
    if not has_parts:
        stored_speaker.store(mouth, fitted if simulation else replace(fitted, model=None))
    stored_speaker.store_fingerprint(mouth, recording, settings)
    mouth.store("settings", settings.stored())
    mouth.store("report", report | ({"fem": simulation.statistics} if simulation else {}))
    mouth.store("modal", None)  # the linked views solve again
    mouth.store("anchors", {name: _checksum(weights) for name, weights in fitted_anchors.items()})
    mouth.store(
        "overlay",
        speaker.overlay
        and registration_overlay.draw(speaker.overlay, recording.source.name, _overlay_captions(speaker)),
    )


def _handle_tracks(
    mouth: Mouth, recording: Recording, speaker: Speaker, settings: Settings, apex_offsets: Array | None
) -> dict[str, Array]:
    """Returns each handle's (frames, 3) track in mm.

    The elastic tongue is baked, so it gets the controls' offsets too.
    """
    handles, frames = speaker.handle_tracks(usable_tracks(recording)), mouth.clock.frames(recording.times)
    if apex_offsets is not None:
        handles[APEX] = handles[APEX] + apex_offsets
    offsets = rig.animator_offsets(mouth, speaker, frames) if settings.engine == "fem" else {}
    return {name: track + offsets.get(name, 0) for name, track in handles.items()}


def preparing_elastic_tongue(
    mouth: Mouth, recording: Recording, settings: Settings
) -> Work[tuple["FemTongue", dict[str, Array]]]:
    """Returns the FEM solver of a mouth that was built with these settings, and its handles' tracks."""
    from .simulation import preparing_tongue

    fitted = yield from stored_speaker.speaker_of(mouth, settings)
    settings = replace(settings, contact=settings.contact and not recording.is_standard)
    tongue = yield from preparing_tongue(
        fitted.speaker, _with_edited_anchors(mouth, fitted.anchors, settings), settings, fitted.model
    )
    apex_offsets = shaping.apex_offsets(mouth, recording, fitted.speaker)
    return tongue, _handle_tracks(mouth, recording, fitted.speaker, settings, apex_offsets)


def saving_speaker(mouth: Mouth, path: Path, settings: Settings) -> Work[None]:
    """Writes the mouth's speaker to a file, with the anchors as the user has painted them."""
    fitted = yield from stored_speaker.speaker_of(mouth, settings)
    painted = replace(fitted, anchors=_with_edited_anchors(mouth, fitted.anchors, settings), packed=None)
    yield from speakers.saving_speaker_file(path, coils.get_recording(mouth), painted, settings)


def _overlay_captions(speaker: Speaker) -> list[str]:
    line = "The {what} lies {mean_mm:.2f} mm from the {onto} on average, and 95% of it within {p95_mm:.2f} mm."
    return [line.format(**fit) for fit in speaker.registration["fits"]]


def _checksum(weights: Array) -> float:
    """Returns a number that tells an edited vertex group from an unedited one."""
    return float(np.round(weights * 1000) @ np.sqrt(1 + np.arange(len(weights))))


def _with_edited_anchors(mouth: Mouth, anchors: dict[str, Array], settings: Settings) -> dict[str, Array]:
    """Returns the fitted anchor weights, except where the user has edited the vertex groups of this same tongue."""
    checksums, built_with = mouth.fetch("anchors") or {}, (mouth.fetch("report") or {}).get("settings", {})
    if any(built_with.get(name) != settings.stored().get(name) for name in ("tongue", "mri", "speaker")):
        return anchors
    edited = organs.edited_anchors(mouth, len(anchors["jaw"]))
    return anchors | {
        name: weights for name, weights in edited.items() if abs(_checksum(weights) - checksums.get(name, 0)) > 1e-3
    }


def _put_tongue_motion(
    mouth: Mouth, speaker: Speaker, handles: dict[str, Array], simulation: "Simulation | None"
) -> dict[str, float]:
    """Puts in any simulated shape keys, and scales the colour maps to the motion. Returns the top of each scale."""
    displacements = [
        np.linalg.norm(handles[role] - speaker.handles[role].rest, axis=1) for role in speaker.tongue_coils
    ]
    limits = {
        "displacement": colour.round_up(max(np.percentile(np.max(displacements, 0), 98), 1)),
        "palate_distance": PALATE_DISTANCE_SCALE_MM,
        "coil_distance": colours.COIL_DISTANCE_SCALE_MM,
    }
    if simulation:
        frames, limits = mouth.clock.frames(simulation.times), {"strain_energy": simulation.energy_limit} | limits
        shape_keys.add_animated(mouth.parts["Tongue"], simulation.surface, frames)
        colours.put_strain(mouth, simulation.strain, frames)
    else:
        mouth.remove(colours.STRAIN_PART)
    colours.set_limits(mouth, limits)
    return limits


def _key_face_parameters(mouth: Mouth, recording: Recording, speaker: Speaker) -> None:
    """Keys the six measured face parameters as custom properties of the Coils armature."""
    tracks = speaker.handle_tracks(usable_tracks(recording))
    kept = slice(None, None, max(1, round(recording.rate / 100)))
    for name, values in face_parameters.motion_parameters(tracks, speaker.anatomy.landmarks["hinge"]).items():
        mouth.coils[name] = float(values[0])
        keys.set_keys(
            versions.fcurves(mouth.coils), f'["{name}"]', mouth.clock.frames(recording.times[kept]), values[kept, None]
        )
    mouth.coils.update_tag()  # or the new properties are not animated
