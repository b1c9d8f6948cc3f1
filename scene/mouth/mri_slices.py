"""An MRI's slices in the viewport, with an empty for each landmark to drag into place."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.recording import Array
from ..blender import arrays, collections

SCANNER_PROPERTY = "artirig_scanner"  # on the root empty, the 4 x 4 matrix from the head frame to the scanner's
LANDMARK_PROPERTY = "artirig_landmark"  # on a landmark's empty, its name; on a slice, ""


def root_in(scene: Any) -> Any:
    """Returns the empty that the slices and landmarks are parented to, or None if the scene shows none."""
    return next((obj for obj in scene.objects if SCANNER_PROPERTY in obj), None)


def remove(scene: Any) -> None:
    """Removes the slices and landmarks, and their collection if nothing else is in it."""
    if root := root_in(scene):
        objects = [root, *(obj for obj in root.children if LANDMARK_PROPERTY in obj)]
        images, collection = [obj.data for obj in objects if obj.data and obj.data.users == 1], root.users_collection[0]
        bpy.data.batch_remove([*objects, *images])
        if collection != scene.collection and not collection.all_objects and not collection.children:
            bpy.data.batch_remove([collection])


def show(scene: Any, slices: dict[str, tuple[Array, Array]], landmarks: dict[str, Array], frame: Array) -> Any:
    """Replaces the slices and landmarks in the scene, and returns their root empty.

    Each slice is an image of grey values and a 4 x 4 matrix that places it. Slices and landmarks are in head-frame mm,
    and `frame` is the 4 x 4 matrix that took the scanner's mm there.
    """
    remove(scene)

    def empty(name: str, kind: str, millimetres: float) -> Any:
        obj: Any = bpy.data.objects.new(name, None)
        obj.empty_display_type, obj.empty_display_size = kind, millimetres * arrays.METRES_PER_MM
        return obj

    root = collections.start(scene, "MRI", empty("MRI", "PLAIN_AXES", 0.2))
    root[SCANNER_PROPERTY] = np.linalg.inv(frame).ravel().tolist()
    for name, (greys, plane) in slices.items():
        sizes = np.linalg.norm(plane[:3, :3], axis=0)
        obj = collections.add_child(root, empty(name, "IMAGE", sizes[0]))
        axes = arrays.SCENE_FROM_HEAD @ plane[:3, :3] / sizes
        obj.data = bpy.data.images.new(name, *greys.shape[::-1])
        obj.data.pixels = np.dstack([greys, greys, greys, np.ones_like(greys)]).ravel()
        obj.data.pack()
        obj.hide_select, obj[LANDMARK_PROPERTY] = True, ""
        obj.location, obj.rotation_euler = arrays.to_scene(plane[:3, 3]), Matrix(axes.tolist()).to_euler()
    for name, point in landmarks.items():
        obj = collections.add_child(root, empty(name, "SPHERE", 1.2))
        obj.location, obj[LANDMARK_PROPERTY] = arrays.to_scene(point), name
        obj.show_name, obj.show_in_front, obj.lock_location = True, True, (True, False, False)
        obj.select_set(True)  # or its name is black on the dark image
    return root


def read_landmarks(root: Any) -> dict[str, Array]:
    """Returns the landmarks where the user has dragged them, in the scanner's mm."""
    to_scanner = np.array(root[SCANNER_PROPERTY]).reshape(4, 4)
    points = {
        obj[LANDMARK_PROPERTY]: arrays.to_head(np.array(obj.location))
        for obj in root.children
        if obj.get(LANDMARK_PROPERTY)
    }
    return {name: to_scanner[:3, :3] @ point + to_scanner[:3, 3] for name, point in points.items()}
