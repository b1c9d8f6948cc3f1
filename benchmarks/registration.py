"""Seeded registration trials (see trials.py and palate_pairs.py in tests/support), and a dental scan's decimation.

python benchmarks/registration.py [TRIALS [FIRST_SEED]]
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
from support import palate_pairs, trials

started = time.perf_counter()
dense = clean_scan(scans.read_scan(SHARED / "data/anatomy/mesh-labeler/Example_01_converted.stl", "maxilla"))
light = scans.decimate_scan(dense)
dental.orient_arch(light, template())
seconds, apart = time.perf_counter() - started, np.abs(SurfaceQuery(light.mesh).signed_distances(dense.mesh.vertices))
print(f"Dental scan: {len(light.mesh.faces):,} triangles, {apart.mean():.3f} mm on average, in {seconds:.1f} s")

meshes, count = trials.anatomy(SHARED), int(sys.argv[1]) if sys.argv[1:] else 40
first = int(sys.argv[2]) if sys.argv[2:] else 1000


def timed(trial, *arguments, **options):
    """Returns a row for each seed: the error in mm and degrees, whether it was warned of, and the seconds taken."""
    rows = []
    for seed in range(first, first + options.pop("count", count)):
        started = time.perf_counter()
        try:
            result = trial(*arguments, seed, **options)
        except ArtirigError:
            result = np.inf, np.inf, True
        rows.append([*result, time.perf_counter() - started])
    return np.transpose(rows)


def same_surface(seed):
    return *trials.errors(meshes, trials.trial(meshes, seed)), False


def differing(cast, seed, **options):
    millimetres, degrees, fit = palate_pairs.trial(SHARED, cast, seed, **options)
    return millimetres, degrees, any(note.kind == "warning" for note in fit.notes)


mm, degrees, _, seconds = timed(same_surface, count=round(2.5 * count))
print(f"The maxilla's own palate: {((mm < 0.5) & (degrees < 1)).sum()} of {len(mm)} within 0.5 mm and 1 degree;")
print(f"  median {np.median(mm):.2f} mm; {np.median(seconds):.1f} s, at most {seconds.max():.1f} s", flush=True)
for cast, pair_error_mm in [*((name, None) for name in palate_pairs.CASTS), ("intraoral", 1.5)]:
    mm, degrees, warned, seconds = timed(differing, cast, pair_error_mm=pair_error_mm)
    right, wrong = (mm <= 3) & (degrees <= 4), (mm > 5) | (degrees > 8)
    name = cast + " with pairs" * bool(pair_error_mm)
    print(f"{name}: {right.sum()} of {count} right, {warned[right].sum():.0f} of them warned of;")
    print(f"  {wrong.sum()} wrong, {(1 - warned[wrong]).sum():.0f} of them silently; {np.isinf(mm).sum()} refused;")
    print(
        f"  median {np.median(mm):.1f} mm and {np.median(degrees):.1f} degrees; {np.median(seconds):.1f} s", flush=True
    )
