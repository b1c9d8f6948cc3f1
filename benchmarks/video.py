"""The diagram against real time, and sound against picture over 60 s."""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import artirig
import bpy
import numpy as np
from common import EMA, best_of

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support import films

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    longer = (path for path in sorted((EMA / "mocha-msak0-bvh").glob("*.bvh")) if artirig.read(path).end >= 3)
    artirig.bake(next(longer), folder)
    for overlays in (artirig.Settings().overlays, "all"):
        settings, coils = artirig.Settings(look="diagram", overlays=overlays, clip="0,3"), bpy.data.objects["Coils"]
        seconds = best_of(3, partial(artirig.render, coils, folder / "a.mp4", settings))
        print(f"diagram at 960 x 720 with {overlays}: {seconds / 3:.2f} s for each second")
    moments = np.array([0.51, 59.51])
    for fps in (24, 25, 29.97, 60):
        settings = artirig.Settings(video=True, fps=fps, despike=False, width=96, height=72, overlays="none")
        artirig.bake(films.clicking(folder, 60, moments, "click"), folder / "out", settings)
        seen, heard = films.seen_and_heard(folder / "out/click.mp4")
        lags, drift = ((seen - heard) * fps).round(2), ((heard - moments) * 1000).round(1)
        print(f"{fps} frames/s: the picture is {lags} frames after the sound, which is {drift} ms after the click")
sys.stdout.flush()
os._exit(0)
