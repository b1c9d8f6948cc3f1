"""How far the tongue passes from a real coil that was hidden from it: `python benchmarks/left_out.py [rig|fem]`.

First each of four microbeam pellets is hidden in turn. Then the front coil of recordings with orientations is hidden,
and the next coil's orientation is given or withheld.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import artirig
import bpy
import numpy as np
from common import EMA, SHARED
from mathutils.bvhtree import BVHTree
from scipy.interpolate import PchipInterpolator

PELLETS = ("upper_lip", "lower_lip", "tongue_tip", "tongue_blade", "tongue_dorsum", "tongue_back", "jaw")
RATE, STEP_S, HOLD_S = 100, 0.3, 0.16
WITH_ORIENTATION = {
    "HPRC": [EMA / "hprc-mview/F01_B01_S01_R01_N.mat"],
    "AG501, Greek": [EMA / "ag501-reidy-greek/0021.pos"],
    "AG501, tardis": [EMA / "ag501-tardis/sf2_0005.txt"],
    "STEM-E2VA": sorted((EMA / "stem-e2va").glob("*.mat")),
    "NDI Wave, Waseda": [SHARED / "data/more-labs/waseda-wave/aomuke_000.tsv"],
}
ENGINE = sys.argv[1] if sys.argv[1:] else "rig"


def misses_of(recording, settings, times, points):
    """The distances in mm from the hidden coil's `points` to the tongue, which are negative inside it."""
    bpy.ops.wm.read_homefile(use_empty=True)
    artirig.build_mouth(artirig.import_recording(recording, settings), settings)
    scene, misses = bpy.context.scene, []
    for frame, (x, y, z) in zip(scene.frame_start + times * scene.render.fps, points / 1000, strict=True):
        scene.frame_set(int(frame), subframe=frame % 1)
        tongue = BVHTree.FromObject(bpy.data.objects["Tongue"], bpy.context.evaluated_depsgraph_get())
        nearest, normal, _, distance = tongue.find_nearest((y, -x, z))
        misses.append(np.copysign(1000 * distance, (np.array((y, -x, z)) - nearest) @ np.array(normal)))
    return np.array(misses)


def pellet_miss(frames, hidden, folder):
    """The frames are not in order of time, so each is reached and held."""
    starts, kept = np.arange(len(frames)) * STEP_S, [number for number in range(len(PELLETS)) if number != hidden]
    times = np.arange(0, starts[-1] + HOLD_S, 1 / RATE)
    track = PchipInterpolator(np.c_[starts, starts + HOLD_S].ravel(), frames[:, kept].repeat(2, 0))(times)
    header = ",".join(["time", *(f"{PELLETS[number]}_{axis}" for number in kept for axis in "xyz")])
    path = Path(folder, "take.csv")
    np.savetxt(path, np.c_[times, track.reshape(len(times), -1)], "%.5f", ",", header=header, comments="")
    settings = artirig.Settings(registered=True, engine=ENGINE)
    return np.abs(misses_of(path, settings, starts + 0.1, frames[:, hidden])).mean()


def front_coil_misses(path):
    recording = artirig.read(path)
    tip = recording.tracks["tongue_tip"]
    samples = np.flatnonzero(~np.isnan(tip[:, 0]))[:: max(1, recording.frames // 150)]
    others = [coil for coil in recording.coils if coil.role != "tongue_tip"]
    times, settings = recording.times[samples] - recording.times[0], artirig.Settings(engine=ENGINE, contact=False)
    blind = [replace(coil, orientation=None) for coil in others]
    misses = np.array(
        [misses_of(recording.with_coils(coils), settings, times, tip[samples]) for coils in (blind, others)]
    )
    return np.abs(misses).mean(1), misses.std(1), misses.mean(1)


pellets = np.insert(np.load(SHARED / "data/tongues/xrmb_jw11_frames.npy").astype(float), 1, 0, 2)
with tempfile.TemporaryDirectory() as scratch:
    for pellet in range(2, 6):
        miss = np.mean([pellet_miss(pellets[start::540], pellet, scratch) for start in (0, 100, 200, 300)])
        print(f"Microbeam T{pellet - 1} hidden: {miss:.2f} mm")
for name, paths in WITH_ORIENTATION.items():
    mean, spread, bias = np.mean([front_coil_misses(path) for path in paths], 0).round(2)
    print(f"{name}, front coil hidden, without and with orientation: mean {mean} mm, SD {spread} mm, bias {bias} mm")
