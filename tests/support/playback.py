"""What Blender itself plays, in head-frame mm.

The code of older releases runs with this module, so it imports nothing of Artirig.
"""

import bpy
import numpy as np


def seek(seconds):
    scene = bpy.context.scene
    frame = scene.frame_start + seconds * scene.render.fps / scene.render.fps_base
    scene.frame_set(int(frame), subframe=frame % 1)


def head_frame(points):
    x, y, z = np.asarray(points, float).T
    return np.stack([-y, x, z], -1) * 1000


def vertices(obj):
    """Evaluated, in the world, in head-frame mm."""
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.empty(len(evaluated.data.vertices) * 3, "f")
    evaluated.data.vertices.foreach_get("co", points)
    world = np.array(evaluated.matrix_world)
    return head_frame(points.reshape(-1, 3) @ world[:3, :3].T + world[:3, 3])


def gap(obj, point):
    return np.linalg.norm(vertices(obj) - point, axis=1).min()


def poses(name, times):
    return [seek(time) or vertices(bpy.data.objects[name]) for time in times]
