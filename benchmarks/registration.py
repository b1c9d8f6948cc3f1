"""Seeded registration trials (see tests/support/trials.py), and the decimation of a real dental scan.

python benchmarks/registration.py [TRIALS]
"""

import sys
import time
from pathlib import Path

import numpy as np
from artirig import ArtirigError
from artirig.addon.mouth import scans
from artirig.assets.anatomy.template import template
from artirig.solvers.geometry.surface import SurfaceQuery
from artirig.solvers.registration import dental
from artirig.solvers.registration.scan import clean_scan
from common import SHARED

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import trials

started = time.perf_counter()
dense = clean_scan(scans.read_scan(SHARED / "data/anatomy/mesh-labeler/Example_01_converted.stl", "maxilla"))
light = scans.decimate_scan(dense)
dental.orient_arch(light, template())
seconds, apart = time.perf_counter() - started, np.abs(SurfaceQuery(light.mesh).signed_distances(dense.mesh.vertices))
print(f"Dental scan: {len(light.mesh.faces):,} triangles, {apart.mean():.3f} mm on average, in {seconds:.1f} s")

meshes, count = trials.anatomy(SHARED), int(sys.argv[1]) if sys.argv[1:] else 100
for palate, name in (("vault", "The maxilla's own palate"), ("palate", "ArtiSynth's palate sheet")):
    clean = trials.errors(meshes, trials.trial(meshes, 0, palate, spoil=False), palate)
    rows = []
    for seed in range(count):
        started = time.perf_counter()
        try:
            errors = trials.errors(meshes, trials.trial(meshes, seed, palate), palate)
        except ArtirigError:
            errors = np.inf, np.inf
        rows.append([*errors, time.perf_counter() - started])
    mm, degrees, seconds = np.transpose(rows)
    print(f"{name}: unspoiled {clean[0]:.2f} mm and {clean[1]:.2f} degrees off.")
    print(
        f"  {((mm < 0.5) & (degrees < 1)).sum()} of {count} within 0.5 mm and 1 degree; {(mm < 5).sum()} within 5 mm;"
    )
    print(f"  median {np.median(mm):.2f} mm and {np.median(degrees):.2f} degrees; {np.isinf(mm).sum()} refused;")
    print(f"  {np.median(seconds):.1f} s, at most {seconds.max():.1f} s", flush=True)
