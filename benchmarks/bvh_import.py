"""Importing a BVH of 1,184 frames, beside Blender's own importer.

That importer cannot read the MOCHA dialect, so both get the same recording as `convert` writes it.
"""

import tempfile
from pathlib import Path

import artirig
import bpy
from artirig.scene.blender.console import quiet
from common import EMA, best_of


def empty():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


with tempfile.TemporaryDirectory() as folder, quiet():
    original, path = EMA / "mocha-msak0-bvh/msak0_001.bvh", Path(folder, "take.bvh")
    artirig.convert(original, path)
    bpy.ops.preferences.addon_enable(module="io_anim_bvh")
    stock = best_of(9, lambda: bpy.ops.import_anim.bvh(filepath=str(path)), empty)
    ours = best_of(9, lambda: artirig.import_recording(path), empty)
    raw = best_of(9, lambda: artirig.import_recording(original), empty)
print(f"Blender's importer {stock * 1000:.0f} ms; Artirig {ours * 1000:.0f} ms: {stock / ours:.1f} times as fast")
print(f"The original file, with inference and filtering: {raw * 1000:.0f} ms: {stock / raw:.1f} times as fast")
