"""Each speaker's exports, imported again by Blender and compared with the .blend; and what the report page costs.

python benchmarks/export.py [rig|fem] [FILE...]
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import artirig
import bpy
import numpy as np
from common import EMA, best_of

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.exported import IMPORTERS, tongue_at, worst_gaps
from support.playback import seek, vertices
from support.real_data import SPEECH

RANDOM_TIMES = 300

engine, *files = sys.argv[1:] or ["rig"]
for file in files or SPEECH.values():
    with tempfile.TemporaryDirectory() as folder:
        duration = artirig.bake(EMA / file, folder, artirig.Settings(engine=engine))["duration_s"]
        coils, page = bpy.data.objects["Coils"], Path(folder, "page.html")
        seconds = best_of(3, lambda coils=coils, page=page: artirig.save_page(coils, page))
        print(f"{file}, {duration:.1f} s: page {seconds:.3f} s, {page.stat().st_size / 1e6:.2f} MB")
        paths, started = [Path(folder, "mouth" + ending) for ending in IMPORTERS], time.perf_counter()
        figures = artirig.export_mouth(coils, *paths)
        print(f"  export {time.perf_counter() - started:.0f} s, {figures}")
        times = np.concatenate(
            [np.linspace(0, duration, 10), np.random.default_rng(0).uniform(0, duration, RANDOM_TIMES)]
        )
        truth = [seek(moment) or vertices(bpy.data.objects["Tongue"]) for moment in times]
        for path in paths:
            gaps = worst_gaps(tongue_at(path, times), truth)
            even, random = gaps[:10], gaps[10:]
            print(f"  {path.suffix} {path.stat().st_size / 1e6:.2f} MB: at ten times {even.max():.3f} mm;", end=" ")
            print(f"at random ones worst {random.max():.3f} mm, {np.mean(random > 0.1):.1%} over 0.1", flush=True)
os._exit(0)  # bpy can hang while Python shuts down
