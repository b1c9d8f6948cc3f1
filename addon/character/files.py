"""Writing a copy of a character's file in which it speaks, for the command line."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ...core.errors import ArtirigError
from ...formats.outputs import replacing_all
from ...scene.character import files
from ...scene.character.drawings import drawings_of
from ...scene.character.objects import Character
from ...scene.mouth.objects import Mouth
from ..recording.phone_tiers import quoted_list
from ..settings import Settings
from ..speech import companion_outputs
from . import takes
from .animation import animate_character


def animate_file(source: Path, character: Path, name: str | None, output: Path, settings: Settings) -> dict[str, Any]:
    """Writes the character, speaking, to `output`, and any TextGrid and cues beside it. It replaces the open file."""
    is_blend = output.suffix.lower() not in files.EXPORT_SUFFIXES
    if output.suffix.lower() in (".vrm", ".gltf"):
        raise ArtirigError(output, "a character is not written in that format", "End the name in .blend, .glb or .fbx")
    if settings.add_mouth and not is_blend:
        raise ArtirigError("--add-mouth", "an added mouth plays only in Blender", "Write a .blend")
    take = takes.take_of(source, settings)
    if settings.cues and not take.recording.phones:
        raise ArtirigError("--cues", "the recording has no phones", "Give --labels, or --text with its sound")
    with replacing_all(output.parent, take.name, [character, *take.recording.files, *settings.files()]) as outputs:
        companion_outputs.add_to(outputs, take.recording, take.is_aligned, settings.cues)
        draft = outputs.draft_path(output)
        outputs.preview()  # refuses before the long work
        files.open_character(character)
        scene: Any = bpy.context.scene
        chosen = _named(scene, name, character) if name else _only_character(scene, character)
        start = scene.frame_start if settings.start_frame is None else settings.start_frame
        sounds: Any = bpy.data.sounds
        sounds_before = set(sounds)
        try:
            report = animate_character(take, chosen, replace(settings, start_frame=start))
        except ArtirigError as error:
            if str(error.source) != chosen.name:
                raise
            raise ArtirigError(f"{character} ({chosen.name})", error.cause, error.cure) from error
        if report["preset"] == "drawings" and not is_blend:
            raise ArtirigError(output, "a drawn mouth plays only in Blender", "Write a .blend, or use --cues")
        for sound in (sound for sound in set(sounds) - sounds_before if not sound.packed_file):
            sound.pack()
        files.save_character(draft)
    return report | {"files": [str(path) for path in outputs.outputs]}


def _named(scene: Any, name: str, path: Path) -> Any:
    if name not in scene.objects:
        tops = quoted_list(obj.name for obj in scene.objects if not obj.parent)
        raise ArtirigError(path, f"it has no object named {quoted_list([name])}", f"Give --object one of {tops}")
    return scene.objects[name]


def _only_character(scene: Any, path: Path) -> Any:
    """Returns the top object of the scene's character. Props, loose teeth and a rig without meshes do not count."""
    tops = [Character(obj) for obj in scene.objects if not obj.parent and not Mouth.of(obj)]
    movable = [each for each in tops if each.key_blocks or each.bones or drawings_of(each)]
    candidates: list[Character] = []
    for each in sorted(movable, key=lambda each: -len(each.objects)):
        if not any(each.chosen in other.objects for other in candidates):
            candidates.append(each)
    for is_likelier in (
        lambda each: not each.name.startswith("meta"),
        lambda each: bool(each.meshes or not each.bones),
    ):
        candidates = list(filter(is_likelier, candidates)) or candidates
    if not candidates:
        cause = "nothing in it moves a mouth: it has no shape keys, bones or drawings"
        raise ArtirigError(path, cause, "Give the character a shape key or a jaw bone that parts its lips")
    if len(candidates) > 1:
        cure = f"Give --object one of {quoted_list(each.name for each in candidates)}"
        raise ArtirigError(path, f"{len(candidates)} of its objects could be the character", cure)
    return candidates[0].chosen
