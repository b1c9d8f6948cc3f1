"""Exports as other programs read them: Blender's own importers with their default settings, and a browser."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import bpy
import numpy as np
from artirig.scene.blender.console import quiet
from scipy.spatial import cKDTree

from support.environment import missing
from support.playback import vertices

# Each importer, and the frame on which it puts time 0.
IMPORTERS = {
    ".glb": (bpy.ops.import_scene.gltf, 0),
    ".fbx": (bpy.ops.import_scene.fbx, 1),
    ".abc": (bpy.ops.wm.alembic_import, 0),
    ".usd": (bpy.ops.wm.usd_import, 0),
}


def load(path):
    with quiet():
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        assert IMPORTERS[path.suffix][0](filepath=str(path)) == {"FINISHED"}
    for modifier in (each for obj in bpy.data.objects for each in obj.modifiers):
        if modifier.type == "MESH_SEQUENCE_CACHE":
            modifier.use_vertex_interpolation = True  # the default in Blender 4, but not in 5.3


def go_to(path, seconds):
    scene = bpy.context.scene
    frame = IMPORTERS[path.suffix][1] + seconds * scene.render.fps / scene.render.fps_base
    scene.frame_set(int(frame), subframe=frame % 1)


def tongue_at(path, times):
    load(path)
    return [go_to(path, time) or vertices(bpy.data.objects["Tongue"]) for time in times]


def worst_gaps(found, truth, in_order=True):
    """For each pair of poses. The glTF importer splits and reorders the vertices of a mesh with several materials."""

    def gap(one, other):
        if in_order:
            return np.linalg.norm(one - other, axis=1).max()
        return max(cKDTree(a).query(b)[0].max() for a, b in ((one, other), (other, one)))

    return np.array([gap(*pair) for pair in zip(found, truth, strict=True)])


def node(script, *arguments):
    """What a script in tests/support/browser prints."""
    folder, chromium = Path(__file__).parent / "browser", shutil.which(os.environ.get("ARTIRIG_CHROMIUM", "chromium"))
    if not (chromium and shutil.which("node") and (folder / "node_modules").is_dir()):
        missing("no browser: run scripts/setup_browser.sh")
    command, environment = ["node", folder / script, *arguments], os.environ | {"ARTIRIG_CHROMIUM": chromium}
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True, timeout=300).stdout)


def check_in_browser(path, times, truth):
    if path.suffix == ".glb":
        issues = node("validate.js", path)
        assert (issues["numErrors"], issues["numWarnings"]) == (0, 0), issues["messages"][:5]
    seen = node("three.js", path, ",".join(map(str, times)))
    assert not seen["problems"] and all(moment["changed"] > 200 for moment in seen["moments"][1:])
    found = [np.array(moment["points"])[:, [2, 0, 1]] * 1000 for moment in seen["moments"]]
    assert worst_gaps(found, truth, in_order=path.suffix == ".glb").max() < 0.1
    return seen["durations"]
