"""The mesh of Yang et al., held as they hold it, and a real sentence to move it."""

import sys
import time
from pathlib import Path

import artirig
import numpy as np
from artirig.core.solid import TetMesh
from artirig.solvers.fem import dynamics, elasticity, modal_warping
from common import EMA, SHARED

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from artirig.core.progress import finish
from support.real_data import SPEECH

data = np.load(SHARED / "data/anatomy/derived/tongue1803_incisor_frame.npz")
PAPER = TetMesh(data["nodes"].astype(float), data["tets"].astype(int))
SENTENCE = artirig.read(EMA / SPEECH["hprc"])
coils = np.stack([track for role, track in SENTENCE.tracks.items() if role.startswith("tongue")], -1)
coils = coils - SENTENCE.tracks["jaw"][..., None]
MOVES = np.pad(coils - np.median(coils, 0), ((0, 0), (0, 0), (0, 5)))
SITES = [
    (-15, 0, 5),
    (-30, 0, 9),
    (-46, 0, 10),
    (-22, 0, -28),
    (-21, 6, -42),
    (-21, -6, -42),
    (-58, 12, -48),
    (-58, -12, -48),
]


def prepared(solid):
    started = time.perf_counter()
    modes = finish(elasticity.solving_modes(solid, 0.49, 100))
    seconds = time.perf_counter() - started
    nodes = np.array([np.linalg.norm(solid.nodes - site, axis=1).argmin() for site in SITES])
    points = modal_warping.embed_points(solid, modes, solid.nodes)
    return (
        modes,
        nodes,
        points,
        dynamics.ConstrainedBody.of(points.only(nodes).weighted_means(np.eye(8)), modes.stiffness, 10),
        seconds,
    )
