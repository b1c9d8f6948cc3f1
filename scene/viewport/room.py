"""Making room for a mouth in a scene, without harm to the user's own objects."""

from typing import Any

import numpy as np

from ..blender import arrays
from ..blender.collections import objects_in
from ..mouth.objects import Mouth

HALF_VIEW_METRES = 0.15  # A mouth's side view shows this much around its origin.


def is_startup_cube(obj: Any) -> bool:
    """Returns whether the object is the cube that Blender starts with, just as it was made."""
    if obj.type != "MESH" or len(obj.data.vertices) != 8 or obj.library or obj.name != "Cube":
        return False
    is_used = (
        obj.modifiers or obj.constraints or obj.animation_data or obj.data.shape_keys or obj.parent or obj.children
    )
    is_unit_cube = np.allclose(np.abs(arrays.get(obj.data.vertices, "co", 3)), 1)
    return bool(is_unit_cube and not is_used and np.allclose(obj.matrix_basis, np.eye(4)))


def holds_work(scene: Any) -> bool:
    """Returns whether the scene has more than mouths and what Blender starts with: a cube, a camera and a light."""
    others = [obj for obj in scene.objects if not (Mouth.of(obj) or is_startup_cube(obj))]
    kinds = sorted(obj.type for obj in others if not obj.animation_data)
    return len(kinds) < len(others) or kinds not in ([], ["CAMERA"], ["LIGHT"], ["CAMERA", "LIGHT"])


def clear_view_of(mouth: Mouth, scene: Any, view_layer: Any) -> list[str]:
    """Hides the start-up cube, and moves the mouth in front of whatever else would cover it. Says what it did."""
    done, front = [], 0.0
    for obj in (obj for obj in objects_in(view_layer) if obj.visible_get(view_layer=view_layer)):
        if is_startup_cube(obj):
            obj.hide_set(True, view_layer=view_layer)
            obj.hide_render = True
            done.append("The start-up cube was hidden.")
        elif obj.type not in ("CAMERA", "LIGHT", "EMPTY") and not Mouth.of(obj):
            world = np.array(obj.matrix_world)
            corners = np.array(obj.bound_box) @ world[:3, :3].T + world[:3, 3]
            # The side view looks along -X, so only what has the mouth's Y and Z can be in the way.
            if (corners.min(0)[1:] < HALF_VIEW_METRES).all() and (corners.max(0)[1:] > -HALF_VIEW_METRES).all():
                front = max(front, corners[:, 0].max() + HALF_VIEW_METRES)
    if front:
        mouth.coils.location.x = front
        done.append(f"The mouth was put at X = {front:.2f} m, where your objects do not cover it.")
    return done
