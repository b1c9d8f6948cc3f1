"""Face models: their speed at the paper's size and at 100 times that, and the paper's finding on real takes."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from artirig import Settings
from artirig.addon.face import fitting
from artirig.addon.recording.reading import expand_sources
from artirig.core.progress import finish
from artirig.solvers.face import comparison, marker_sites
from common import EMA, SHARED, best_of

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import faces

FRAMES = 5743


def speed():
    small = faces.speaking(SHARED, FRAMES)
    guides = marker_sites.propose_guides(marker_sites.find_face_sites(small), 27, is_ema=False)[0]
    times = {"four fits": [], "with measures and 5 folds": []}
    for factor, repeats in ((1, 9), (100, 2)):
        points = np.tile(small, (factor, 1, 1))
        points += np.random.default_rng(0).normal(0, 0.05, points.shape)
        works = (
            lambda points=points: [comparison.fit_kind(kind, points, guides, 6) for kind in comparison.KINDS],
            lambda points=points: finish(comparison.comparing_models(points, guides, 6)),
        )
        for seconds, work in zip(times.values(), works, strict=True):
            seconds.append(best_of(repeats, work))
    for name, (once, hundredfold) in times.items():
        print(
            f"{name}: {once:.3f} s for {FRAMES} frames, and {hundredfold / once:.0f} times that for 100 times as many"
        )


def synthetic():
    truth = faces.speaking(SHARED, FRAMES)
    for noise in (0, 0.02, 0.05, 0.1, 0.3):
        with tempfile.TemporaryDirectory() as folder:
            path = faces.write_c3d(Path(folder, "take.c3d"), faces.captured(truth, noise=noise, dropouts=10))
            face, data = finish(fitting.learning([path], Settings()))
        errors = faces.distances(face.model.decode(face.model.encode(data.takes[0].points)), truth)
        print(f"synthetic face, noise {noise} mm: off the truth by {errors.mean():.3f} mm, at most {errors.max():.2f}")


def finding():
    for corpus in (EMA / "mocha-msak0-bvh", EMA / "stem-e2va", EMA.parent / "more-labs/animface-derived"):
        face, data = finish(fitting.learning(expand_sources([corpus]), Settings()))
        print(f"{corpus.name}: {len(data.takes)} takes, {face.frames} frames, {len(face.layout.markers)} markers")
        for kind, result in face.results.items():
            for name, own in (("training", result.training), ("held out", result.held_out)):
                shares = " ".join(f"{share:.3f}" for share in own["variance_explained"])
                print(f"  {kind:14}{name}  {shares}   " + " ".join(f"{mm:.3f}" for mm in own["marker_error_mm"]), "mm")


if __name__ == "__main__":
    speed()
    synthetic()
    finding()
