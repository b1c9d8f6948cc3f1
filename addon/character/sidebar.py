"""What the sidebar's Character panel works on: the chosen character and sound, and the line at the playhead."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ...core.errors import ArtirigError
from ...core.visible_speech import ARTICULATOR_GROUPS, MAX_STRENGTH
from ...scene.blender import versions
from ...scene.character.lines import Line, lines_of
from ...scene.character.objects import Character, armature_of
from ...scene.mouth.objects import Mouth
from ...scene.viewport.room import is_startup_cube


def chosen_object(context: Any) -> Any:
    """Returns the sidebar's character or else the active object, unless that cannot be part of one."""
    active = context.view_layer.objects.active
    is_usable = active and active.type not in ("CAMERA", "LIGHT") and not (Mouth.of(active) or is_startup_cube(active))
    return context.scene.artirig.character or (active if is_usable else None)


def may_speak(obj: Any) -> bool:
    """Tells at a glance whether an object may be a character: it or a part of it is rigged, keyed or drawn."""
    return any(
        armature_of(part)
        or getattr(part.data, "shape_keys", None)
        or "PENCIL" in part.type
        or part.instance_collection
        or part.empty_display_type == "IMAGE"
        for part in (obj, *obj.children_recursive)
    )


def strip_source(scene: Any) -> tuple[Any, str] | None:
    """Returns where the sidebar looks for strips, as a struct and its property, if any can be chosen."""
    editor, name = scene.sequence_editor, versions.ALL_STRIPS
    has_sound = editor and any(strip.type == "SOUND" for strip in getattr(editor, name))
    return (editor, name) if editor and (has_sound or scene.artirig.strip) else None


def chosen_sound(scene: Any) -> Any:
    """Returns the sidebar's sound strip, or else the path of its sound file, or None."""
    settings = scene.artirig
    if not (settings.strip and scene.sequence_editor):
        return Path(bpy.path.abspath(settings.sound)) if settings.sound else None
    strip = getattr(scene.sequence_editor, versions.ALL_STRIPS).get(settings.strip)
    if strip is None or strip.type != "SOUND":
        raise ArtirigError(settings.strip, "the scene has no sound strip of that name", "Choose the strip again")
    return strip


def current_line(context: Any) -> Line | None:
    """Returns the chosen character's line that is nearest to the playhead."""
    obj, now = chosen_object(context), context.scene.frame_current
    lines = [line for line in lines_of(Character(obj).owners) if line.record] if obj else []
    return min(lines, key=lambda line: max(line.frames[0] - now, now - line.frames[1], 0), default=None)


def _strength_slider(group: str) -> Any:
    def get_strength(_: Any) -> float:
        line = current_line(bpy.context)
        return line.strength(group) if line else 1.0

    def set_strength(_: Any, strength: float) -> None:
        if line := current_line(bpy.context):
            line.set_strength(group, strength)

    text = f"Scales this line's motion of the {group.lower()}. Its keys stay as they are"
    return props.FloatProperty(
        name=group,
        description=text,
        default=1,
        min=0,
        max=MAX_STRENGTH,
        options=set(),
        get=get_strength,
        set=set_strength,
    )


class ArtirigLine(bpy.types.PropertyGroup):
    """`scene.artirig_line`, whose sliders show and set the strengths of the line at the playhead."""

    __annotations__ = {group.lower(): _strength_slider(group) for group in ARTICULATOR_GROUPS}


def register() -> None:
    bpy.utils.register_class(ArtirigLine)
    bpy.types.Scene.artirig_line = props.PointerProperty(type=ArtirigLine)  # type: ignore[attr-defined]
    text = "Make your own character speak a recorded line"
    bpy.types.WindowManager.artirig_voice = props.BoolProperty(name="Voice for a Character", description=text)  # type: ignore[attr-defined]


def unregister() -> None:
    del bpy.types.WindowManager.artirig_voice  # type: ignore[attr-defined]
    del bpy.types.Scene.artirig_line  # type: ignore[attr-defined]
    bpy.utils.unregister_class(ArtirigLine)
