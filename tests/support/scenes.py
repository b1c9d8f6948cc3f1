"""Things to put in the scene or find there, and distances by Blender's BVH tree."""

import artirig
import bpy
import numpy as np
from artirig.scene.mouth.objects import Mouth
from mathutils.bvhtree import BVHTree


def character():
    """A cube with two of VRM's shape keys."""
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    for name in ("Basis", "A", "O"):
        cube.shape_key_add(name=name).value = 0
    return cube


def tree(mesh):
    return BVHTree.FromPolygons(mesh.vertices.tolist(), mesh.triangles.tolist())


def distances(mesh, points):
    nearest = tree(mesh).find_nearest
    return np.array([nearest(point)[3] for point in points.tolist()])


def the_mouth():
    (mouth,) = Mouth.all_in(bpy.context.scene)
    return mouth


def built_mouth(path, settings=None):
    mouth = Mouth(artirig.import_recording(path, settings))
    return mouth, artirig.build_mouth(mouth.coils)
