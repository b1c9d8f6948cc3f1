"""How well the mouth's width is inferred, against real corner coils that were hidden from it."""

import sys
from dataclasses import replace
from pathlib import Path

import artirig
import bpy
import numpy as np
from common import EMA

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.lips import hidden_corner_errors

hprc = artirig.read(EMA / "hprc-mview/F01_B01_S01_R01_N.mat")
SPEAKERS = {
    "HPRC": [hprc],
    "HPRC, without labels": [replace(hprc, labels=())],
    "STEM-E2VA": [artirig.read(path) for path in sorted((EMA / "stem-e2va").glob("*.mat"))],
    "MVIEW's test3D": [artirig.read(EMA / "mview-test3d/test3D.mat")],
}
for name, recordings in SPEAKERS.items():
    errors = [bpy.ops.wm.read_homefile(use_empty=True) and hidden_corner_errors(each) for each in recordings]
    inferred, constant = np.sqrt(np.mean(np.square(errors), 0))
    print(f"{name}: RMS error {inferred:.2f} mm, and {constant:.2f} mm with a constant width")
