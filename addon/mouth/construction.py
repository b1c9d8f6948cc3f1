"""Fitting a mouth to its coils, and putting it into the scene with either engine."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core import colour
from ...core.progress import Work
from ...core.recording import Array, Recording
from ...figures import registration_overlay
from ...scene.blender import armatures, arrays, keys, shape_keys, versions
from ...scene.mouth import coils, colours, organs, rig, segments, stage, tracking_error
from ...scene.mouth.objects import Mouth
from ...scene.timing import timeline
from ...solvers.anatomy.speaker import Speaker
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.fem.tongue import Tongue
from ...solvers.rig import spline, velum
from ...solvers.speech import face_parameters
from ..settings import Settings
from . import reports, speakers, stored_speaker
from .simulation import Simulation, preparing, simulating
from .speakers import Carryover, FittedSpeaker

NEAR_PALATE_MM = 6.0


def building(
    mouth: Mouth, settings: Settings, fitted: FittedSpeaker | None = None, carryover: Carryover | None = None
) -> Work[None]:
    """The speaker is `fitted`, or else the stored one if that still suits, or else is fitted now.

    The file is not changed until the last step, so stopping early leaves it as it was.
    """
    scene, recording = bpy.context.scene, coils.get_recording(mouth)
    contact = settings.contact and not recording.is_standard
    fitted = fitted or stored_speaker.speaker_for_build(mouth, recording, settings)
    fitted = fitted or (yield from speakers.fitting(recording, settings, carryover))
    speaker, found = fitted.speaker, fitted.anchors
    anchors = _as_painted(mouth, found, settings)
    handles = _handles(mouth, recording, speaker, settings)
    plan, simulation = None, None
    if settings.engine == "fem":
        tongue = yield from preparing(speaker, anchors, replace(settings, contact=contact), fitted.model)
        fitted = replace(fitted, model=tongue.model)
        if carryover:
            carryover.model = tongue.model
        simulation = yield from simulating(tongue, recording, handles, settings.bake_error)
        speaker = replace(speaker, notes=speaker.notes + simulation.notes)
    else:
        plan = spline.plan(speaker)
        skinned = replace(speaker.anatomy.meshes["Tongue"], weights=plan.weights)
        speaker = replace(speaker, anatomy=speaker.anatomy.having(Tongue=skinned))
    yield "Rigging", 0.0
    with armatures.object_mode():
        timeline.keep_in_step(mouth, scene)
        armature = rig.build_rig(mouth, speaker, plan)
        _key_velum(mouth, recording, armature)
        _key_parameters(mouth, recording, speaker)
        segments.clear(mouth)
        organs.put_meshes(mouth, speaker, armature)
        organs.put_groups(mouth, speaker, anchors)
        organs.set_contact(mouth, contact)
        limits = _put_tongue(mouth, speaker, handles, simulation)
        colours.show(mouth, None if settings.colour == "none" else settings.colour)
        stage.put_camera(mouth, speaker.anatomy.landmarks["upper_incisor"], speaker.size)
        tracking = tracking_error.tracking(mouth, recording, speaker)
    report = reports.of_mouth(recording, speaker, {role: asdict(each) for role, each in tracking.items()}, settings)
    report["colours"] = {name: {"unit": colours.SCALES[name].unit, "max": top} for name, top in limits.items()}
    stored_speaker.store(mouth, fitted if simulation else replace(fitted, model=None), recording, settings)
    mouth.store("settings", settings.stored())
    mouth.store("report", report | ({"fem": simulation.figures} if simulation else {}))
    mouth.store("modal", None)  # the linked views solve again
    mouth.store("anchors", {name: _summary(weights) for name, weights in found.items()})
    mouth.store(
        "overlay",
        speaker.overlay and registration_overlay.draw(speaker.overlay, recording.source.name, _captions(speaker)),
    )


def _handles(mouth: Mouth, recording: Recording, speaker: Speaker, settings: Settings) -> dict[str, Array]:
    """Their tracks. The elastic tongue is baked, so for that the controls' offsets are added."""
    tracks, frames = usable_tracks(recording), mouth.clock.frames(recording.times)
    offsets = rig.offsets(mouth, list(speaker.handles), frames) if settings.engine == "fem" else {}
    return {name: track + offsets.get(name, 0) for name, track in speaker.tracks(tracks).items()}


def elastic_tongue(mouth: Mouth, recording: Recording, settings: Settings) -> Work[tuple[Tongue, dict[str, Array]]]:
    """The solver of a mouth that was built with these settings, and its handles' tracks."""
    fitted = yield from stored_speaker.speaker_of(mouth, settings)
    settings = replace(settings, contact=settings.contact and not recording.is_standard)
    tongue = yield from preparing(fitted.speaker, _as_painted(mouth, fitted.anchors, settings), settings, fitted.model)
    return tongue, _handles(mouth, recording, fitted.speaker, settings)


def saving_speaker(mouth: Mouth, path: Path, settings: Settings) -> Work[None]:
    fitted = yield from stored_speaker.speaker_of(mouth, settings)
    painted = replace(fitted, anchors=_as_painted(mouth, fitted.anchors, settings))
    yield from speakers.saving(path, coils.get_recording(mouth), painted, settings)


def _captions(speaker: Speaker) -> list[str]:
    line = "The {what} lies {mean_mm:.2f} mm from the {onto} on average, and 95% of it within {p95_mm:.2f} mm."
    return [line.format(**figures) for figures in speaker.registration["fits"]]


def _summary(weights: Array) -> float:
    """Tells a vertex group that was edited from one that was not."""
    return float(np.round(weights * 1000) @ np.sqrt(1 + np.arange(len(weights))))


def _as_painted(mouth: Mouth, found: dict[str, Array], settings: Settings) -> dict[str, Array]:
    """As found, unless the user has edited the vertex groups of this same tongue."""
    before, then = mouth.fetch("anchors") or {}, (mouth.fetch("report") or {}).get("settings", {})
    if any(then.get(name) != settings.stored().get(name) for name in ("tongue", "mri", "speaker")):
        return found
    edited = organs.edited_anchors(mouth, len(found["jaw"]))
    return found | {name: now for name, now in edited.items() if abs(_summary(now) - before.get(name, 0)) > 1e-3}


def _put_tongue(
    mouth: Mouth, speaker: Speaker, handles: dict[str, Array], simulation: Simulation | None
) -> dict[str, float]:
    moves = [np.linalg.norm(handles[role] - speaker.handles[role].rest, axis=1) for role in speaker.tongue_coils]
    limits = {
        "displacement": colour.round_up(max(np.percentile(np.max(moves, 0), 98), 1)),
        "palate_distance": NEAR_PALATE_MM,
    }
    if simulation:
        frames, limits = mouth.clock.frames(simulation.times), {"strain_energy": simulation.energy_limit} | limits
        shape_keys.put(mouth.parts["Tongue"], simulation.surface, frames)
        colours.put_strain(mouth, simulation.strain, frames)
    else:
        mouth.remove(colours.STRAIN)
    colours.put(mouth, speaker.anatomy.meshes["Tongue"].vertices, limits)
    return limits


def _key_parameters(mouth: Mouth, recording: Recording, speaker: Speaker) -> None:
    """The six, as measured, in animated properties of Coils."""
    tracks = speaker.tracks(usable_tracks(recording))
    kept = slice(None, None, max(1, round(recording.rate / 100)))
    for name, values in face_parameters.parameters(tracks, speaker.anatomy.landmarks["hinge"]).items():
        mouth.coils[name] = float(values[0])
        keys.set_keys(
            versions.fcurves(mouth.coils), f'["{name}"]', mouth.clock.frames(recording.times[kept]), values[kept, None]
        )
    mouth.coils.update_tag()  # or the new properties are not animated


def _key_velum(mouth: Mouth, recording: Recording, armature: Any) -> None:
    path = armatures.location_path(rig.VELUM_KEYS)
    if armature.animation_data and armature.animation_data.action:
        keys.remove_keys(versions.fcurves(armature), path)
    if "velum" not in recording.tracks and (lowering := velum.from_labels(recording)):
        keys.set_keys(versions.fcurves(armature), path, mouth.clock.frames(lowering[0]), arrays.to_scene(lowering[1]))
