"""Face models of the ICT head, and of real coils."""

import numpy as np
import pytest
from artirig.addon.face import takes
from artirig.addon.settings import Settings
from artirig.core.progress import finish
from artirig.solvers.face import head_correction
from artirig.solvers.geometry.transforms import degrees_between, procrustes_rotation
from scipy.spatial.transform import Rotation
from support import faces
from support.faces import learnt
from support.recordings import texts


@pytest.mark.parametrize(
    ("write", "mm", "seed"),
    [(faces.write_c3d, 1, 0), (faces.write_trc, 1, 1), (faces.write_bvh, 10, 2), (faces.write_csv, 1000, 3)],
)
def test_the_sliders_reproduce_a_synthetic_face_in_any_axes(shared, tmp_path, write, mm, seed):
    truth, names = faces.speaking(shared, seed=seed), [f"M{number}" for number in range(27)]
    seen = faces.captured(truth, seed, room=Rotation.random(random_state=seed))
    face, data = learnt(write(tmp_path / "take.c3d", seen / mm, names))
    found = face.model.decode(face.model.encode(data.takes[0].points))
    assert faces.distances(found, truth).max() < 0.5
    assert degrees_between(procrustes_rotation(found.mean(0), truth.mean(0)), np.eye(3)) < 10
    sites = {site: {faces.NAMES[number] for number in own} for site, own in face.layout.sites.items()}
    assert sites == {
        "upper_lip": {"UL", "UL_L", "UL_R"},
        "lower_lip": {"LL", "LL_L", "LL_R"},
        "lip_left": {"CORNER_L"},
        "lip_right": {"CORNER_R"},
        "jaw": {"CHIN", "CHIN_L", "CHIN_R"},
        "throat": {"THROAT"},
    }
    sliders = dict(zip([c.name for c in face.model.moving], face.model.encode(data.takes[0].points).T, strict=True))
    assert list(sliders) == ["jaw_open", "lip_round", "jaw_advance", "tongue_root_lift", "lip_open", "jaw_sideways"]
    jaw, funnel, pucker, _ = faces.weights(len(truth), seed).T
    assert np.corrcoef(sliders["jaw_open"], jaw)[0, 1] > 0.95
    assert np.corrcoef(sliders["lip_round"], funnel + pucker)[0, 1] > 0.85


def test_real_coils_are_markers_too(ema):
    face, data = learnt(*sorted((ema / "stem-e2va").glob("*.mat"))[:4])
    assert {"lip_left", "lip_right", "tongue_tip"} <= set(face.layout.markers) and "jaw_open" in texts(face, "guess")
    assert np.ptp([take.points.mean(0) for take in data.takes], axis=0).max() < 6
    explained = {kind: result.training["variance_explained"][-1] for kind, result in face.results.items()}
    assert 0.85 < explained["guided_linear"] < explained["guided_cubic"] and explained["blind_linear"] > 0.94
    again = finish(takes.reading([ema / "stem-e2va/CXYFNE04.mat"], Settings(), face.layout))
    assert again.takes[0].points == pytest.approx(data.takes[3].points, abs=1e-3)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_the_references_found_are_on_the_skull(shared, noise):
    for seed in range(3):
        found = head_correction.find_reference_markers(
            [faces.captured(faces.speaking(shared, seed=seed), seed, noise)], [faces.RATE]
        )
        names = {faces.NAMES[number].partition("_")[0] for number in found}
        assert len(found) > 3 and names <= {"FOREHEAD", "NASION", "TEMPLE", "BROW"}
