"""Exports as other programs read them: Blender's importers, a browser, and the formats' own libraries."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
from artirig.scene.blender.console import quiet
from artirig.scene.mouth.stage import set_frame_rate
from scipy.spatial import cKDTree

from support.environment import missing
from support.playback import vertices

# Each importer, and the frame on which it puts time 0.
IMPORTERS = {
    ".glb": (bpy.ops.import_scene.gltf, 0),
    ".fbx": (bpy.ops.import_scene.fbx, 1),
    ".abc": (bpy.ops.wm.alembic_import, 0),
    ".usd": (bpy.ops.wm.usd_import, 0),
    ".usdz": (bpy.ops.wm.usd_import, 0),
}


def load(path, fps=30):
    """Imports the file. The USD importer takes time codes for frames, so its scene gets the mouth's frame rate."""
    with quiet():
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        set_frame_rate(bpy.context.scene, fps if path.suffix.startswith(".usd") else 24)
        assert IMPORTERS[path.suffix][0](filepath=str(path)) == {"FINISHED"}
    for modifier in (each for obj in bpy.data.objects for each in obj.modifiers):
        if modifier.type == "MESH_SEQUENCE_CACHE":
            modifier.use_vertex_interpolation = True  # the default in Blender 4, but not in 5.3


def go_to(path, seconds):
    scene = bpy.context.scene
    base = 1 if path.suffix == ".fbx" else scene.render.fps_base  # The FBX importer spaces its keys without it.
    frame = IMPORTERS[path.suffix][1] + seconds * scene.render.fps / base
    scene.frame_set(int(frame), subframe=frame % 1)


def mesh(name):
    """The glTF importer gives a skinned mesh with moving shape keys a number, and its name to an empty."""
    return next(obj for obj in bpy.data.objects if obj.type == "MESH" and obj.name.split(".")[0] == name)


def tongue_at(path, times, fps=30):
    load(path, fps)
    return [go_to(path, time) or vertices(mesh("Tongue")) for time in times]


def worst_gaps(found, truth):
    """For each pair of poses, between nearest vertices, since glTF splits them at the seams of the UVs."""
    return np.array(
        [max(cKDTree(a).query(b)[0].max() for a, b in (pair, pair[::-1])) for pair in zip(found, truth, strict=True)]
    )


def node(script, *arguments):
    """What a script in tests/support/browser prints."""
    folder, chromium = Path(__file__).parent / "browser", shutil.which(os.environ.get("ARTIRIG_CHROMIUM", "chromium"))
    if not (chromium and shutil.which("node") and (folder / "node_modules").is_dir()):
        missing("no browser: run scripts/setup_browser.sh")
    command, environment = ["node", folder / script, *arguments], os.environ | {"ARTIRIG_CHROMIUM": chromium}
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True, timeout=300).stdout)


def read_elsewhere(path, times):
    """What scripts/read_export.py finds, with the poses in head-frame mm."""
    command = [sys.executable, Path(__file__).parent / "scripts/read_export.py", path, ",".join(map(str, times))]
    found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=300).stdout)
    for clip in found["clips"].values():
        clip |= {name: np.array(clip[name])[..., [2, 0, 1]] * 1000 for name in ("Tongue", "Mandible")}
    return found


def assimp_counts(path):
    """The numbers that `assimp info` prints, by their names."""
    if not shutil.which("assimp"):
        missing("no assimp: run scripts/setup_browser.sh")
    text = subprocess.run(["assimp", "info", path], capture_output=True, text=True, check=True, timeout=120).stdout
    return {name: int(number) for name, number in re.findall(r"^([A-Z][a-zA-Z ]+):? +(\d+)$", text, re.MULTILINE)}


def gltf_document(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")])


def check_in_browser(path, times, truth, clip=0, within_mm=0.1):
    if path.suffix == ".glb":
        issues = node("validate.js", path)
        assert (issues["numErrors"], issues["numWarnings"]) == (0, 0), issues["messages"][:5]
    seen = node("three.js", path, ",".join(map(str, times)), str(clip))
    assert not seen["problems"] and all(moment["changed"] > 200 for moment in seen["moments"][1:])
    found = [np.array(moment["points"])[:, [2, 0, 1]] * 1000 for moment in seen["moments"]]
    assert worst_gaps(found, truth).max() < within_mm
    return seen
