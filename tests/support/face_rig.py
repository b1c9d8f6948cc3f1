"""A face's rig as Blender plays it."""

import bpy
import numpy as np
from artirig.addon.face import rigging
from artirig.scene.blender import arrays

from support import faces

PHONES = "0 0.2 sil\n0.2 0.4 a\n0.4 0.55 p\n0.55 0.8 a\n0.8 1.1 u\n1.1 1.4 i\n"


def shown(obj, sample=None):
    """Its vertices in head-frame mm, at a sample of a take."""
    if sample is not None:
        scene = bpy.context.scene
        frame = scene.frame_start + sample / faces.RATE * scene.render.fps
        scene.frame_set(int(frame), subframe=frame % 1)
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    world = np.array(evaluated.matrix_world)
    return arrays.to_head(arrays.get(evaluated.data.vertices, "co", 3) @ world[:3, :3].T + world[:3, 3])


def assert_plays(face, take):
    model = rigging.model_of(face).model
    expected = model.decode(model.encode(take.points))
    for sample in (0, 77, int(expected[:, 5, 2].argmin()), len(expected) - 1):
        assert np.abs(shown(face.marker_mesh, sample) - expected[sample]).max() < 0.01
