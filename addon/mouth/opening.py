"""Opening a recording in Blender's window as a mouth that is ready to play, and switching between several."""

from pathlib import Path
from typing import Any

import bpy

from ...core.errors import ArtirigError
from ...core.notices import announce
from ...core.progress import Work
from ...core.recording import Recording
from ...formats.stored import cache
from ...scene.blender.keys import Clock
from ...scene.mouth import coils, stage
from ...scene.mouth.objects import Mouth
from ...scene.timing import timeline
from ...scene.viewport import arrangement, room, window
from ..settings import BUILDING_GROUPS, READING_GROUPS, Settings, properties
from . import operations

STARTUP_FRAME_END = 250
MOUTH_SETTINGS = properties.names_in_groups(*READING_GROUPS, *BUILDING_GROUPS)


def opening(recording: Recording, settings: Settings, in_new_scene: bool) -> Work[list[str]]:
    """Imports and builds the recording, and shows it alone. Returns what was done to make room for it.

    If no mouth can be built, the coils stay, so that their roles can be corrected, and a notice says why.
    """
    context: Any = bpy.context
    if in_new_scene:
        _enter_new_scene(context, recording.source.stem)
    scene, previous = context.scene, operations.current_mouth(context)
    frame_end, owns_range = scene.frame_end, _owns_range(scene)
    mouth = operations.mouth_of(operations.import_recording(recording, settings))
    scene.frame_end = frame_end
    done = room.clear_view_of(mouth, scene, context.view_layer)
    _show(context, mouth, None, previous, owns_range)
    try:
        yield from operations.building(mouth, settings)
    except ArtirigError as error:
        operations.add_warnings(mouth, [f"No mouth was built: {error.cause}. {error.cure}."])
        announce(str(error))
        return done
    stage.show_cutaway(mouth)
    if in_new_scene:
        stage.set_up_scene(scene, mouth, recording.source.stem)
    return done


def _enter_new_scene(context: Any, name: str) -> None:
    """Switches the window to a new, empty scene that has the frame rate and the sidebar's settings of this one."""
    old, new = context.scene, bpy.data.scenes.new(name)
    stage.set_frame_rate(new, Clock.of(old).fps)
    properties.write_properties(new.artirig, properties.scene_settings(old))  # type: ignore[attr-defined]
    (context.window or context.window_manager.windows[0]).scene = new


def _owns_range(scene: Any) -> bool:
    """Returns whether the frame range is Blender's initial one or that of a recording, and so not the user's."""
    ends = STARTUP_FRAME_END, *map(coils.last_frame, Mouth.all_in(scene))
    return scene.frame_end in ends and not room.holds_work(scene)


def show(context: Any, mouth: Mouth, beside: Mouth | None = None) -> None:
    """Makes the mouth the one that is seen, heard and worked on. Another may stand `beside` it."""
    _show(context, mouth, beside, operations.current_mouth(context), _owns_range(context.scene))


def _show(context: Any, mouth: Mouth, beside: Mouth | None, previous: Mouth | None, owns_range: bool) -> None:
    scene, layer = context.scene, context.view_layer
    _follow_settings(scene, mouth, previous)
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    arrangement.show_only(mouth, scene, layer, beside)
    arrangement.fit_playback(mouth, scene, owns_range)
    scene.artirig.beside = beside and beside.coils
    for obj in layer.objects.selected[:]:
        obj.select_set(False)
    if mouth.coils.name in layer.objects:
        layer.objects.active = mouth.coils
    layer.update()
    if area := window.main_view(context):
        window.open_sidebar(area)
        window.frame(area, [mouth, *filter(None, [beside])])
        for timeline_area in (each for each in context.window.screen.areas if each.ui_type == "TIMELINE"):
            window.show_frames(context.window, timeline_area, (mouth.clock.start, coils.last_frame(mouth)))


def _follow_settings(scene: Any, mouth: Mouth, previous: Mouth | None) -> None:
    """Shows the mouth's settings in the sidebar, except where the user has changed one and not yet applied it."""
    applied = operations.settings_of(previous) if previous else Settings()
    shown = properties.read_properties(scene.artirig, MOUTH_SETTINGS)
    unchanged = [name for name, value in shown.items() if str(value) == str(getattr(applied, name))]
    properties.write_properties(scene.artirig, operations.settings_of(mouth), unchanged)


def remove(context: Any, mouth: Mouth) -> None:
    """Removes the mouth with its sound and label markers, and shows the last of the others."""
    scene, owns_range = context.scene, _owns_range(context.scene)
    if others := [each for each in Mouth.all_in(scene) if each != mouth]:
        _show(context, others[-1], None, mouth, owns_range)
    timeline.remove_label_markers(mouth, scene)
    if all(each.sound != mouth.sound for each in others):  # A duplicate shares its sound.
        timeline.put_sound(mouth, scene, None, "")
    mouth.delete()


def sample_folder() -> Path:
    """Returns where the sample's files are kept: with the extension's own data, or else in Blender's scratch folder."""
    return (cache.extension_folder or Path(bpy.app.tempdir)) / "sample"
