"""The whole command for each speaker, start-up included, and the saved file's accuracy and playback."""

import subprocess
import sys
import tempfile
from pathlib import Path

from common import EMA, best_of, check_blend

FILES = (
    "hprc-mview/F01_B01_S01_R01_N.mat",
    "mview-test3d/test3D.mat",
    "mocha-fsew0/fsew0_001.ema",
    "mocha-msak0-bvh/msak0_001.bvh",
    "ag501-reidy-greek/0021.pos",
    "ag501-tardis/sf2_0005.txt",
    "stem-e2va/CXYFNE01.mat",
    "ndi-marquette-jaw/sub003_oe.tsv",
    "xrmb-jw11/jw11_tp005.txy",
)


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


print(f"Starting Python and bpy alone: {best_of(2, lambda: run(sys.executable, '-c', 'import bpy')):.2f} s")
with tempfile.TemporaryDirectory() as folder:
    for file in FILES:
        command = (Path(sys.executable).with_name("artirig"), "bake", EMA / file, "-o", folder, *sys.argv[1:])
        seconds = best_of(1, lambda command=command: run(*command))
        figures = check_blend(Path(folder, Path(file).stem + ".blend"))
        print(f"{file}: bake {seconds:.1f} s,", ", ".join(f"{name} {value:g}" for name, value in figures.items()))
