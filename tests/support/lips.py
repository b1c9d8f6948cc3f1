"""Measures of the lips as Blender plays them, by its own BVH trees. Lengths are head-frame mm."""

import artirig
import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from .playback import seek, vertices

CORNERS = ("lip_left", "lip_right")


def surface(name):
    obj = bpy.data.objects[name]
    return BVHTree.FromPolygons(vertices(obj).tolist(), [face.vertices[:] for face in obj.data.polygons])


def tissue_vertices(name, tissue):
    data = bpy.data.objects[name].data
    faces = (face for face in data.polygons if data.materials[face.material_index]["artirig_tissue"] == tissue)
    return np.unique([index for face in faces for index in face.vertices])


def seen_from_the_front():
    """The width of the opening between the lips, its area, and the area of the upper teeth that shows in it."""
    trees = [surface(name) for name in ("Lips", "Maxilla", "Mandible", "Tongue")]
    rays = [[(60, y, z) for z in np.arange(-24.1, 12, 0.5)] for y in np.arange(-30.1, 30)]
    depths = np.array([[[tree.ray_cast(ray, (-1, 0, 0))[3] or 999 for ray in row] for row in rays] for tree in trees])
    is_open = (depths.argmin(0) > 0) | (depths[0] > 90)
    return is_open.any(1).sum(), is_open.sum() / 2, (depths.argmin(0) == 1).sum() / 2


def deepest_tooth():
    """How far any tooth lies inside the flesh. From there, an outward ray first meets the lips from within."""
    lips, depths = surface("Lips"), [0]
    for jaw in ("Maxilla", "Mandible"):
        teeth = vertices(bpy.data.objects[jaw])[tissue_vertices(jaw, "enamel")[::5]]
        for point, outward in zip(teeth, (teeth - teeth.mean(0)) * (1, 1, 0), strict=True):
            normal = lips.ray_cast(point, outward)[1]
            if normal and outward @ np.array(normal) > np.linalg.norm(outward) / 2 and outward[0] > -5:
                depths.append(lips.find_nearest(point)[3])
    return max(depths)


def edges():
    """The heights of the upper lip's lower edge and of the lower lip's upper edge, in the midline."""
    face = bpy.data.objects["Lips"]
    rest = np.empty((len(face.data.vertices), 3), "f")
    face.data.vertices.foreach_get("co", rest.ravel())
    middle = [face.data.vertices[i] for i in np.flatnonzero(np.abs(rest[:, 0] - np.median(rest[:, 0])) < 1e-3)]
    heights, rims = vertices(face)[:, 2], []
    for lip in ("upper_lip", "lower_lip"):
        group = face.vertex_groups[f"DEF-{lip}_rim"].index
        rims.append([v.index for v in middle if any(g.group == group and g.weight > 0.9 for g in v.groups)])
    return heights[rims[0]].min(), heights[rims[1]].max()


def aperture():
    return np.subtract(*edges())


def thicknesses():
    """Each lip's thickness from front to back in the midline, 5 mm from its edge."""
    lips = surface("Lips")
    fronts = [lips.ray_cast((60, 0.1, z), (-1, 0, 0))[0] for z in np.add(edges(), (5, -5))]
    return [0.01 + lips.ray_cast((x - 0.01, y, z), (-1, 0, 0))[3] for x, y, z in fronts]


def hidden_corner_errors(recording):
    """Builds the mouth without its corner coils. Returns the RMS error of its width, and that of the best constant.

    The width is between the vertices nearest the hidden coils, or twice one side's. Both are taken about their means.
    """
    artirig.build_mouth(
        artirig.import_recording(recording.with_coils([c for c in recording.coils if c.role not in CORNERS]))
    )
    roles, samples = (
        [role for role in CORNERS if role in recording.tracks],
        slice(None, None, int(recording.rate // 50)),
    )
    coils = np.array([recording.tracks[role][samples] for role in roles])
    poses = np.array([seek(time) or vertices(bpy.data.objects["Lips"]) for time in recording.times[samples]])
    skin = tissue_vertices("Lips", "skin")
    nearest = skin[np.linalg.norm(poses.mean(0)[skin] - np.nanmean(coils, 1)[:, None], axis=2).argmin(1)]
    measured, inferred = 2 * np.abs(coils[..., 1]).mean(0), 2 * np.abs(poses[:, nearest, 1]).mean(1)
    return np.nanstd(inferred - measured), np.nanstd(measured)
