"""Putting a line of speech on a character in the open file, and taking it off again."""

import hashlib
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...assets.speech_model import default_speech_model
from ...core.errors import ArtirigError
from ...core.progress import Work, finish
from ...core.recording import Label
from ...core.visible_speech import ARTICULATOR_GROUPS, Link
from ...formats.outputs import replacing
from ...formats.stored import mapping
from ...scene.blender import versions
from ...scene.blender.keys import Clock
from ...scene.character import inner_mouth, lines, markers, sound
from ...scene.character.drawings import drawings_of
from ...scene.character.lines import Line
from ...scene.character.objects import Character, made_editable
from ...scene.character.probing import at_rest
from ...scene.mouth.objects import Mouth
from ...solvers.character import signals
from ...solvers.character.signals import Performance
from ..mouth import operations, stored_speaker
from ..settings import Settings
from ..speech import companion_outputs
from . import keying, takes
from .calibration import WORLD_FRAME, Calibration, NoMouthError, calibrate
from .takes import Take

INNER_MOUTH_POSES = 16  # in which an added mouth is kept inside the skin


def character_of(obj: Any) -> Character:
    if Mouth.of(obj):
        raise ArtirigError(obj.name, "it is part of a mouth that Artirig built", "Choose your own character")
    return Character(obj)


def detect_links(obj: Any) -> tuple[list[Link], str, list[str]]:
    """Returns the links that the character's names and geometry suggest, where they come from, and warnings."""
    character = character_of(obj)
    lines.check_playable(character.owners)
    with at_rest(character):
        calibration = calibrate(character, None)
    return calibration.links, calibration.preset, calibration.warnings


def animating(speech: Any, obj: Any, links: list[Link] | None, settings: Settings) -> Work[dict[str, Any]]:
    """Keys the speech (a `Take`, or what `take_of` takes) on the character. Without `links`, they are found.

    Nothing is changed before the last step.
    """
    scene: Any = bpy.context.scene
    character = character_of(obj)
    yield "Finding the phones", 0.0
    take = speech if isinstance(speech, Take) else takes.take_of(speech, settings)
    articulation = yield from takes.articulation_of(take, settings)
    yield "Animating", 0.0
    start = next(frame for frame in (settings.start_frame, take.start, scene.frame_current) if frame is not None)
    clock = Clock(start, Clock.of(scene).fps)
    performance = signals.performance_of(articulation, take.recording.end, clock.fps, default_speech_model())
    if settings.add_mouth and take.mouth and start != take.start:
        raise ArtirigError("--start-frame", "the mouth that is added plays from its own start", "Leave it out")
    if character.is_linked:
        _plan(character, take, performance, links, settings, is_trial=True)  # refuses before anything is overridden
        character = made_editable(character)
    keyed, calibration, head = _plan(character, take, performance, links, settings)
    mouth = None
    if calibration and settings.add_mouth:
        mouth = finish(_adding_mouth(take, calibration, head, clock, settings))

    frames, source = clock.frames(performance.times), hashlib.sha256(take.source.encode(errors="replace")).hexdigest()
    strengths = {group: getattr(settings, f"{group.lower()}_strength") for group in ARTICULATOR_GROUPS}
    for old in lines.lines_of(character.owners):
        overlaps = old.frames[0] < frames[-1] and frames[0] < old.frames[1]
        if old.name == take.name and (overlaps or old.record.get("source") == source):
            strengths = {group: old.strength(group) if value is None else value for group, value in strengths.items()}
            remove_line(character, old)
        elif overlaps and min(old.frames[1], frames[-1]) - max(old.frames[0], frames[0]) > clock.fps / 2:
            keyed.warnings.append(f"The line overlaps the line {old.name}, and the two add up. Move or remove one.")
    is_exact = performance.is_key | (performance.activity == 0)
    line, pushed = lines.add(take.name, clock, performance.times, is_exact, keyed.curves, keyed.taken_over)
    line.store("source", source)
    for group, strength in strengths.items():
        line.set_strength(group, 1.0 if strength is None else strength)
    if mouth and not take.mouth:
        line.store("mouth", mouth.coils)
        _take_turns(character)
    _put_on_timeline(line, take, clock, settings)
    scene.frame_end = max(scene.frame_end, round(frames[-1]))

    notes = [] if take.mouth else take.recording.notes
    warnings = [note.text for note in notes if note.kind == "warning"]
    warnings += [*(calibration.warnings if calibration else ()), *keyed.warnings]
    warnings += [
        f"The action {name} keys the mouth too, so it was pushed down into the NLA, under the line." for name in pushed
    ]
    return {
        "preset": calibration.preset if calibration else "drawings",
        "moved": sorted(set(keyed.moved)),
        "frames": [round(frames[0]), round(frames[-1])],
        "guesses": [note.text for note in notes if note.kind == "guess"],
        "warnings": warnings,
    }


def _plan(
    character: Character,
    take: Take,
    performance: Performance,
    links: list[Link] | None,
    settings: Settings,
    is_trial: bool = False,
) -> tuple[keying.Keying, Calibration | None, Any]:
    """Returns the line's curves, the character's calibration unless its mouth is drawn, and what carries its head."""
    lines.check_playable(character.owners)
    own = lines.own_curves(character.owners)
    with at_rest(character):
        try:
            calibration = calibrate(character, links)
        except NoMouthError:
            if not (drawings := drawings_of(character)) or settings.add_mouth:
                raise
            phones = take.recording.phones or signals.phones_of(performance)
            return keying.Keying() if is_trial else keying.key_drawings(drawings, phones, performance.times), None, None
        if settings.add_mouth and calibration.frame is WORLD_FRAME:
            cure = "Give it a shape key or a jaw bone that parts them, or place Coils by hand"
            raise ArtirigError(character.name, "its lips were not found", cure)
        head = inner_mouth.head_of(character, calibration.probe, calibration.lips)
        return keying.key_controls(calibration, performance, own), calibration, head


def _adding_mouth(take: Take, calibration: Calibration, head: Any, clock: Clock, settings: Settings) -> Work[Mouth]:
    """Builds the take's mouth, unless that is done, and fits it into the character's head."""
    scene: Any = bpy.context.scene
    mouth = take.mouth
    if mouth is None:
        mouth = Mouth.new(scene, take.name)
        operations.put_recording(mouth, replace(take.recording, audio=None), settings, clock, with_markers=False)
    if not mouth.is_built:
        camera = scene.camera
        yield from operations.building(mouth, operations.settings_of(mouth))
        scene.camera = camera
    speaker = (yield from stored_speaker.speaker_of(mouth, operations.settings_of(mouth))).speaker
    # The poses are those in which some tongue coil is farthest forward or lowest, and others evenly in between.
    times, tracks = take.recording.times, take.recording.tracks
    extremes = [
        times[np.nanargmax(sign * tracks[role][:, axis])]
        for role in speaker.tongue_coils
        if role in tracks
        for axis, sign in ((0, 1), (2, -1))
    ]
    frames = np.unique(clock.frames(np.r_[extremes, np.linspace(0, times[-1], INNER_MOUTH_POSES)]).round().astype(int))
    own_teeth = inner_mouth.teeth_depth(calibration.character, calibration.lips)
    inner_mouth.attach(mouth, speaker, frames, calibration.frame, head, own_teeth)
    if own_teeth is not None:
        calibration.warnings.append(f"{calibration.character.name} has teeth, so only a tongue was added.")
    if inner_mouth.has_tongue(calibration.character):
        calibration.warnings.append(f"{calibration.character.name} has a tongue already. Hide one of the two.")
    return mouth


def _take_turns(character: Character) -> None:
    held = (line.record.get("mouth") for line in lines.lines_of(character.owners))
    inner_mouth.take_turns([Mouth(coils) for coils in held if coils and coils.users_collection])


def _put_on_timeline(line: Line, take: Take, clock: Clock, settings: Settings) -> None:
    """Adds the line's sound and any markers, and stores its labels, so that they can be saved as a TextGrid."""
    scene: Any = bpy.context.scene
    recording = take.recording
    if recording.audio and versions.HAS_AUDIO and not take.is_heard:
        sound.put(line, scene, clock.start, recording.audio, take.sound_path)
    if settings.word_markers:
        markers.put(line, scene, clock, recording.words or recording.phones)
    labels, end = companion_outputs.labels_of(recording)
    line.store("labels", json.dumps({"end": end, "labels": [asdict(label) for label in labels]}))


def remove_line(character: Character, line: Line) -> None:
    """Removes a line with its sound, its markers and the mouth that was added for it."""
    scene: Any = bpy.context.scene
    coils = line.record.get("mouth")
    markers.remove(line, scene)
    sound.remove(line, scene)
    lines.remove(line)
    if coils and coils.users_collection:
        Mouth(coils).delete()
        _take_turns(character)


def save_line(line: Line, path: Path) -> None:
    """Writes the line's labels as a TextGrid, or its mouth cues in the format that the path's ending names."""
    stored = json.loads(line.record.get("labels", "{}"))
    if not (labels := [Label(**label) for label in stored.get("labels", [])]):
        raise ArtirigError(line.name, "the line has no phones", "Speak it from a sound, or from a labelled recording")
    with replacing(path) as scratch:
        companion_outputs.write(scratch, labels, stored["end"], line.name)


def animate_character(obj: Any, character: Any, settings: Settings | None = None) -> dict[str, Any]:
    """Puts speech on a new NLA track of the `character`, which is any of its objects, in place of the same line's.

    `obj` is a part of a mouth, a `Recording`, a sound strip, or the path of a sound, of timed phones or of a recording.
    Returns the `preset` that was found, what was `moved`, the first and last of its `frames`, `guesses` and `warnings`.
    """
    settings = settings or Settings()
    links = mapping.read(Path(settings.mapping)) if settings.mapping else None
    return dict(finish(animating(obj, character, links, settings)))
