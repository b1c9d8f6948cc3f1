"""Each speaker's exports, imported again by Blender and compared with the .blend; what they add to a bake; the page.

python benchmarks/export.py [rig|fem] [FILE...]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import artirig
import bpy
import numpy as np
from common import EMA, best_of

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.exported import gltf_document, tongue_at, worst_gaps
from support.playback import seek, vertices
from support.real_data import SPEECH

ENDINGS = (".glb", ".fbx", ".abc", ".usd")


def command_seconds(*words):
    started = time.perf_counter()
    subprocess.run([Path(sys.executable).with_name("artirig"), *words], check=True, capture_output=True)
    return time.perf_counter() - started


engine, *files = sys.argv[1:] or ["rig"]
with tempfile.TemporaryDirectory() as folder:
    words = "bake", EMA / SPEECH["hprc"], "-o", folder, "--engine", engine
    alone, with_glb = np.median(
        [(command_seconds(*words), command_seconds(*words, "--export", "glb")) for _ in range(3)], 0
    )
    print(f"A bake takes {alone:.1f} s, and {with_glb / alone:.2f} times that with a GLB")
for file in files or SPEECH.values():
    with tempfile.TemporaryDirectory() as folder:
        duration = artirig.bake(EMA / file, folder, artirig.Settings(engine=engine))["duration_s"]
        coils, page = bpy.data.objects["Coils"], Path(folder, "page.html")
        seconds = best_of(3, lambda coils=coils, page=page: artirig.save_page(coils, page))
        print(f"{file}, {duration:.1f} s: page {seconds:.3f} s, {page.stat().st_size / 1e6:.2f} MB")
        paths, started = [Path(folder, "mouth" + ending) for ending in ENDINGS], time.perf_counter()
        figures = artirig.export_mouth(coils, *paths)
        print(
            f"  export {time.perf_counter() - started:.0f} s, {figures['morph_targets']} morph targets",
            figures["warnings"],
        )
        assert "extensionsRequired" not in gltf_document(paths[0])
        times = np.arange(int(30 * duration)) / 30
        truth = [seek(moment) or vertices(bpy.data.objects["Tongue"]) for moment in times]
        for path in paths:
            worst = worst_gaps(tongue_at(path, times), truth).max()
            print(
                f"  {path.suffix} {path.stat().st_size / 1e6:.2f} MB, within {worst:.3f} mm at every frame", flush=True
            )
os._exit(0)  # bpy can hang while Python shuts down
