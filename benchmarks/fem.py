"""The solver on the paper's 1,803-node mesh with 100 modes and all nodes warped, driven by a real sentence."""

import sys
import tracemalloc
from functools import partial
from pathlib import Path

import artirig
import numpy as np
from artirig.addon.mouth import simulation, speakers
from artirig.core.mesh import Mesh
from artirig.solvers.anatomy.tracks import usable_tracks
from artirig.solvers.fem import dynamics, meshing
from artirig.solvers.fem.elasticity import Material
from common import EMA, best_of
from paper import MOVES, PAPER, SENTENCE, prepared

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from artirig.core.progress import finish
from support import plain_fem
from support.real_data import SPEECH


def run(points, held, targets):
    for q in dynamics.integrate_motion(held, Material(), targets, SENTENCE.rate):
        for batch in np.array_split(q, 1 + len(q) // 256):
            points.displacements(batch)


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


targets = np.tile(np.concatenate([MOVES, MOVES[::-1]]), (4, 1, 1))
modes, nodes, points, held, seconds = prepared(PAPER)
turns, eigenvalues = (
    plain_fem.curls(PAPER.nodes, PAPER.tets, modes.shapes),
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
                    modes.shapes, turns, eigenvalues, nodes, MOVES.swapaxes(1, 2), 0.01, passes=passes
                )
            ]
        )

    speed, miss = len(MOVES) / best_of(3, plain), np.linalg.norm(plain() - MOVES.swapaxes(1, 2), axis=2).max()
    print(f"Plain, {what} ({miss:.2f} mm): {speed:,.0f} frames/s. Ours is {ours / speed:.1f} times that.")

fine = prepared(meshing.tetrahedralise(Mesh.of_triangles(PAPER.nodes, PAPER.boundary).surface(), 19_000))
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
    fitted, tracks = finish(speakers.fitting(recording, settings)), usable_tracks(recording)
    speaker = fitted.speaker
    tongue = finish(simulation.preparing_tongue(speaker, fitted.anchors, settings, None))
    handles = {role: handle.follows.evaluate(tracks) for role, handle in speaker.handles.items()}
    kept = np.arange(min(recording.frames, 1000))
    seconds = best_of(2, lambda t=tongue, r=recording, h=handles, k=kept: list(t.frames(r, h, k)))
    print(f"  {name}: {len(kept) / seconds:,.0f} frames/s")
