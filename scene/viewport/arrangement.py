"""Showing one of a scene's mouths, or two side by side, with only its own sound, markers and frame range."""

import math
from typing import Any

from ..blender import versions
from ..mouth import coils
from ..mouth.objects import Mouth
from ..timing import timeline

SPACING_METRES = 0.2  # between two mouths side by side


def show_only(mouth: Mouth, scene: Any, view_layer: Any, beside: Mouth | None = None) -> None:
    """Hides and mutes the other mouths. One that is to stand `beside` it is only muted."""
    for each in Mouth.all_in(scene):
        _set_hidden(each, view_layer, each not in (mouth, beside))
        for strip in versions.sound_strips(scene, each.sound) if each.sound else ():
            strip.mute = each.sound != mouth.sound
        if each.coils.library:
            continue
        timeline.remove_label_markers(each, scene)
        # The delta transform leaves the user's own location as it is.
        if math.isclose(each.coils.delta_location.y, SPACING_METRES, rel_tol=1e-6):
            each.coils.delta_location.y = 0
        if each == beside and abs(each.coils.location.y - mouth.coils.location.y) < SPACING_METRES / 2:
            each.coils.delta_location.y = each.coils.delta_location.y or SPACING_METRES
    if not mouth.coils.library:
        timeline.put_label_markers(mouth, scene)


def _set_hidden(mouth: Mouth, view_layer: Any, is_hidden: bool) -> None:
    """Closes the eye of the mouth's collection, so that parts which the user has hidden stay so when it opens."""
    collection = mouth.coils.users_collection[0]
    holder = _layer_collection(view_layer.layer_collection, collection)
    if holder and not collection.is_embedded_data and all(Mouth.of(obj) == mouth for obj in collection.all_objects):
        holder.hide_viewport = is_hidden
        if not collection.library:
            collection.hide_render = is_hidden
    else:
        for obj in (obj for obj in (mouth.coils, *mouth.parts.values()) if obj.name in view_layer.objects):
            obj.hide_set(is_hidden, view_layer=view_layer)


def _layer_collection(parent: Any, collection: Any) -> Any:
    below = (_layer_collection(child, collection) for child in parent.children)
    return parent if parent.collection == collection else next(filter(None, below), None)


def is_shown(mouth: Mouth, view_layer: Any) -> bool:
    return any(obj.visible_get(view_layer=view_layer) for obj in (mouth.coils, *mouth.parts.values()))


def fit_playback(mouth: Mouth, scene: Any, owns_range: bool) -> None:
    """Makes playback run over the mouth's recording in real time, and so in sync with its sound.

    Unless Artirig `owns_range`, the scene's frame range is the user's, and the preview range is set in its place.
    """
    last = coils.last_frame(mouth)
    if owns_range and scene.frame_start == mouth.clock.start and not scene.use_preview_range:
        scene.frame_end = last
    elif not scene.use_preview_range or scene.frame_preview_end in map(coils.last_frame, Mouth.all_in(scene)):
        scene.use_preview_range = True
        scene.frame_preview_start, scene.frame_preview_end = mouth.clock.start, last
    scene.sync_mode = "AUDIO_SYNC"
