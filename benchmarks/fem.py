"""The solver on the paper's 1,803-node mesh with 100 modes and all nodes warped, driven by a real sentence."""

import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import artirig
import numpy as np
from artirig.addon import simulating, speakers
from artirig.core.mesh import Mesh
from artirig.core.solid import Solid
from artirig.solvers.anatomy.tracks import usable_tracks
from artirig.solvers.fem import dynamics, elasticity, meshing, warping
from artirig.solvers.fem.elasticity import Material
from common import EMA, SHARED, best_of

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import plain_fem
from helpers import SPEECH, result

data = np.load(SHARED / "data/anatomy/derived/tongue1803_incisor_frame.npz")
paper = Solid(data["nodes"].astype(float), data["tets"].astype(int))
sentence = artirig.read(EMA / SPEECH["hprc"])
coils = np.stack([track for role, track in sentence.tracks.items() if role.startswith("tongue")], -1)
coils = coils - sentence.tracks["jaw"][..., None]
moves = np.pad(coils - np.median(coils, 0), ((0, 0), (0, 0), (0, 5)))
there_and_back = np.concatenate([moves, moves[::-1]])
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
    modes = result(elasticity.solving_modes(solid, 0.49, 100))
    seconds = time.perf_counter() - started
    nodes = np.array([np.linalg.norm(solid.nodes - site, axis=1).argmin() for site in SITES])
    points = warping.embedded(solid, modes, solid.nodes)
    return modes, nodes, points, dynamics.Held.of(points.only(nodes).blended(np.eye(8)), modes.stiffness, 10), seconds


def run(points, held, targets):
    for q in dynamics.motion(held, Material(), targets, sentence.rate):
        for batch in np.array_split(q, 1 + len(q) // 256):
            points.displacements(batch)


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


targets = np.tile(there_and_back, (4, 1, 1))
modes, nodes, points, held, seconds = prepared(paper)
turns, eigenvalues = (
    plain_fem.curls(paper.nodes, paper.tets, modes.shapes),
    modes.stiffness * Material().wave_speed_squared,
)
q = np.random.default_rng(0).normal(size=(256, 100)).astype(np.float32)
ours = len(targets) / best_of(5, lambda: run(points, held, targets))
bare = len(q) / best_of(20, lambda: points.linear(q))
print(
    f"100 modes: {seconds:.1f} s. Ours: {ours:,.0f} frames/s. Bare products: {bare:,.0f}, {bare / ours:.1f} times ours."
)
for passes, what in ((1, "one solve a frame, so its coils lag"), (4, "four solves, which meet the coils")):

    def plain(passes=passes):
        return np.array(
            [
                u[nodes]
                for u in plain_fem.simulate(
                    modes.shapes, turns, eigenvalues, nodes, moves.swapaxes(1, 2), 0.01, passes=passes
                )
            ]
        )

    speed, miss = len(moves) / best_of(3, plain), np.linalg.norm(plain() - moves.swapaxes(1, 2), axis=2).max()
    print(f"Plain, {what} ({miss:.2f} mm): {speed:,.0f} frames/s. Ours is {ours / speed:.1f} times that.")

fine = prepared(meshing.tetrahedra(Mesh.of_triangles(paper.nodes, paper.boundary).surface(), 19_000))
print(f"100 modes on {len(fine[2].rest):,} nodes: {fine[4]:.0f} s")
for name, case in (
    ("As above", (points, held, targets)),
    ("Ten times the frames", (points, held, np.tile(targets, (10, 1, 1)))),
    ("Ten times the nodes", (*fine[2:4], targets)),
):
    work = partial(run, *case)
    print(f"{name}: {best_of(2, work):.2f} s, {peak_megabytes(work):.0f} MB")

print("With contact, on the fitted template and its 3,162 drawn vertices:")
for name, file in SPEECH.items():
    recording, settings = artirig.read(EMA / file), artirig.Settings(engine="fem")
    (speaker, anchors), tracks = result(speakers.finding(recording, settings)), usable_tracks(recording)
    tongue = result(simulating.preparing(speaker, anchors, settings))
    handles = {role: handle.follows.of(tracks)[:1000] for role, handle in speaker.handles.items()}
    goal = tongue.targets(handles, {role: np.zeros(len(handles["jaw"]), bool) for role in tongue.coils}, recording.rate)
    seconds = best_of(2, lambda t=tongue, g=goal, h=handles, r=recording: list(t.frames(g, h["jaw"], r.rate)))
    print(f"  {name}: {len(goal) / seconds:,.0f} frames/s")
