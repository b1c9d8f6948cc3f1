"""Segmentation and morphing on the paper's 1,803-node mesh, beside its algorithm as written; and a whole sentence.

The plain version takes some minutes with constraint modes.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import artirig
import numpy as np
from artirig.solvers.analysis import energy, morph
from artirig.solvers.analysis.approximation import ConstraintModes, RigidModes
from artirig.solvers.analysis.segmentation import Segmenter
from artirig.solvers.fem.elasticity import Material
from common import EMA, best_of
from paper import MOVES, PAPER, prepared

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from artirig.core.progress import finish
from support import plain_segmentation
from support.real_data import SPEECH

modes, nodes, points, held, _ = prepared(PAPER)
q = held.enforce_constraints(np.zeros((len(MOVES), 100)), MOVES)
strongest = q[energy.elastic_energy(q, modes, Material()).argmax()]
target = points.displacements(strongest[None]).T.astype(float)
seeds = [int((PAPER.tets == node).any(1).argmax()) for node in nodes[[0, 3, 6]]]  # tip, jaw and hyoid


def ours(kind, adjust):
    fit = RigidModes(PAPER, target) if kind == "rigid" else ConstraintModes(PAPER, target, nodes[3:], 0.49)
    return finish(Segmenter(PAPER, target, fit).segmenting(seeds, None, adjust)).labels


def plain(kind, found):
    found.append(plain_segmentation.segment(PAPER.nodes, PAPER.tets, target[..., 0], seeds, kind, nodes[3:]))


for kind in ("rigid", "constraint"):
    found = []
    grown, adjusted, slow = (
        best_of(2, partial(ours, kind, False)),
        best_of(1, partial(ours, kind, True)),
        best_of(1, partial(plain, kind, found)),
    )
    same = (found[0] == ours(kind, False)).mean()
    print(f"{kind}: {grown:.2f} s, {adjusted:.2f} s adjusted. Plain: {slow:.1f} s, {slow / grown:.0f} times as long;")
    print(f"  {same:.1%} of the elements are in the same partition.", flush=True)

shares = np.linspace(0, 1, 500)
print(f"Morphing: {len(shares) / best_of(5, lambda: morph.morph_path(points, q[0], strongest, shares)):,.0f} frames/s")
with tempfile.TemporaryDirectory() as folder:
    for name in ("msak0", "hprc"):
        for kind in ("rigid", "constraint"):
            work = partial(artirig.segment, EMA / SPEECH[name], folder, artirig.Settings(modes=kind))
            print(f"All of {name} with automatic seeding and {kind} modes, bake included: {best_of(1, work):.0f} s")
