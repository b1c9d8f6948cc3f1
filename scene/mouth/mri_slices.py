"""An MRI's slices in the viewport, with an empty for each landmark to drag into place."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.recording import Array
from ..blender import arrays, collections

FRAME, LANDMARK = "artirig_scanner", "artirig_landmark"


def root_in(scene: Any) -> Any:
    return next((obj for obj in scene.objects if FRAME in obj), None)


def remove(scene: Any) -> None:
    if root := root_in(scene):
        ours = [root, *(obj for obj in root.children if LANDMARK in obj)]
        pictures, collection = [obj.data for obj in ours if obj.data and obj.data.users == 1], root.users_collection[0]
        bpy.data.batch_remove([*ours, *pictures])
        if collection != scene.collection and not collection.all_objects and not collection.children:
            bpy.data.batch_remove([collection])


def show(scene: Any, slices: dict[str, tuple[Array, Array]], landmarks: dict[str, Array], frame: Array) -> Any:
    """In place of those shown before. `frame` took the scanner's mm to the head frame that the rest is in."""
    remove(scene)

    def empty(name: str, kind: str, millimetres: float) -> Any:
        obj: Any = bpy.data.objects.new(name, None)
        obj.empty_display_type, obj.empty_display_size = kind, millimetres * arrays.METRES_PER_MM
        return obj

    root = collections.start(scene, "MRI", empty("MRI", "PLAIN_AXES", 0.2))
    root[FRAME] = np.linalg.inv(frame).ravel().tolist()
    for name, (greys, plane) in slices.items():
        sizes = np.linalg.norm(plane[:3, :3], axis=0)
        obj = collections.add_child(root, empty(name, "IMAGE", sizes[0]))
        axes = arrays.SCENE_FROM_HEAD @ plane[:3, :3] / sizes
        obj.data = bpy.data.images.new(name, *greys.shape[::-1])
        obj.data.pixels = np.dstack([greys, greys, greys, np.ones_like(greys)]).ravel()
        obj.data.pack()
        obj.hide_select, obj[LANDMARK] = True, ""
        obj.location, obj.rotation_euler = arrays.to_scene(plane[:3, 3]), Matrix(axes.tolist()).to_euler()
    for name, point in landmarks.items():
        obj = collections.add_child(root, empty(name, "SPHERE", 1.2))
        obj.location, obj[LANDMARK] = arrays.to_scene(point), name
        obj.show_name, obj.show_in_front, obj.lock_location = True, True, (True, False, False)
        obj.select_set(True)  # or its name is black on the dark image
    return root


def landmarks(root: Any) -> dict[str, Array]:
    """Where they have been dragged to, in the scanner's mm."""
    back = np.array(root[FRAME]).reshape(4, 4)
    places = {obj[LANDMARK]: arrays.to_head(np.array(obj.location)) for obj in root.children if obj.get(LANDMARK)}
    return {name: back[:3, :3] @ place + back[:3, 3] for name, place in places.items()}
