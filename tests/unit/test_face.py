"""The four models, against PCA and a plain version of the paper's procedure; and finding one's way on a face."""

import json

import numpy as np
import pytest
from artirig.addon.face import fitting, model_file, takes
from artirig.addon.settings import Settings
from artirig.core.errors import ArtirigError
from artirig.core.progress import finish
from artirig.solvers.face import comparison, components
from artirig.solvers.face.components import Guide
from scipy.spatial.transform import Rotation
from support import faces
from support.damage import damaged_copies
from support.faces import learnt
from support.recordings import texts


def bent(seed, frames=1500, markers=7):
    rng = np.random.default_rng(seed)
    causes = rng.normal(size=(frames, 5))
    mixed = np.hstack([causes, 0.3 * causes**2]) @ rng.normal(size=(10, 3 * markers))
    return (100 + mixed + rng.normal(0, 0.1, mixed.shape)).reshape(frames, markers, 3)


def plain(points, subsets, degree):
    """Section 3.1, step by step: what is left after each component."""
    left = points.reshape(len(points), -1) - points.mean(0).ravel()
    for subset in subsets:
        score = np.linalg.svd(left[:, subset], full_matrices=False)[0][:, 0]
        left = left - np.vander(score, degree + 1) @ np.polyfit(score, left, degree)
        yield left.reshape(points.shape)


def test_blind_linear_is_pca():
    points = bent(0)
    result = compared(points, [], 21)["blind_linear"]
    _, values, axes = np.linalg.svd(points.reshape(len(points), -1) - points.mean(0).ravel(), full_matrices=False)
    assert result.training["variance_explained"] == pytest.approx(np.cumsum(values**2) / np.sum(values**2), abs=1e-12)
    for component, axis in zip(result.model.components[:10], axes, strict=False):
        own = component.terms[1].ravel()
        assert abs(own @ axis) / np.linalg.norm(own) == pytest.approx(1, abs=1e-10)
    assert result.training["marker_error_mm"][-1] < 1e-8


def compared(points, guides, count):
    return finish(comparison.comparing_models(points, guides, count))


@pytest.mark.parametrize("kind", comparison.KINDS)
def test_each_model_and_its_measures_follow_the_paper(kind):
    points, masks = bent(1), np.random.default_rng(1).random((3, 7, 3)) < 0.3
    guides = [Guide(f"g{number}", mask * 1.0) for number, mask in enumerate(masks)]
    subsets = ([mask.ravel() for mask in masks] if "guided" in kind else [slice(None)] * 3) + [slice(None)] * 2
    lefts = np.array([points - points.mean(0), *plain(points, subsets, 3 if "cubic" in kind else 1)])
    variances = np.square(lefts).sum((1, 2, 3))
    result = compared(points, guides, 5)[kind]
    assert result.model.decode(result.model.encode(points)) == pytest.approx(points - lefts[-1], abs=1e-7)
    expected = {
        "variance_explained": 1 - variances[1:] / variances[0],
        "absolute_variance": -np.diff(variances) / variances[0],
        "relative_variance": 1 - variances[1:] / variances[:-1],
        "marker_error_mm": np.linalg.norm(lefts[1:], axis=3).mean((1, 2)),
    }
    for name, values in expected.items():
        assert result.training[name] == pytest.approx(values, abs=1e-9)


def test_held_out_frames_are_unseen():
    points = np.random.default_rng(2).normal(size=(100, 10, 3))
    errors = []
    for held in np.split(np.arange(100), 5):
        others = np.delete(points, held, 0).reshape(80, -1)
        axis = np.linalg.svd(others - others.mean(0))[2][0]
        offsets = points[held].reshape(20, -1) - others.mean(0)
        errors.append(np.linalg.norm((offsets - np.outer(offsets @ axis, axis)).reshape(-1, 3), axis=1).mean())
    result = compared(points, [], 1)["blind_linear"]
    assert result.held_out["marker_error_mm"] == pytest.approx([np.mean(errors)])
    assert result.held_out["variance_explained"][0] < 0.6 * result.training["variance_explained"][0]


def test_one_cubic_follows_a_hinged_jaw_and_one_line_does_not(tmp_path):
    face, _ = learnt(faces.write_csv(tmp_path / "hinge.csv", faces.hinged(), list("abcdefghij")))
    errors = {kind: result.training["marker_error_mm"][0] for kind, result in face.results.items()}
    assert errors["blind_linear"] > 0.4 and errors["blind_cubic"] < 0.005
    assert face.layout.references == [0, 1, 2, 3]
    assert len(face.results["blind_linear"].model.moving) == 2
    assert face.results["blind_linear"].training["variance_explained"][1:] == pytest.approx([1] * 5)


def test_a_lone_jaw_is_not_taken_for_the_head(tmp_path):
    face, _ = learnt(faces.write_csv(tmp_path / "jaw.csv", faces.hinged()[:, 4:], list("abcdef")))
    assert "one body" in texts(face, "warning") and face.results["blind_cubic"].training["marker_error_mm"][0] < 0.01


def test_a_cubic_is_not_followed_beyond_its_frames():
    points = faces.hinged(degrees=10)
    model = components.fit_components(points, [], 1, 3)
    wide = model.decode(model.encode(faces.hinged(degrees=60)))
    assert wide[..., 2].min() == pytest.approx(points[..., 2].min(), abs=0.01)


@pytest.mark.parametrize(
    ("frames", "markers", "settings", "message"),
    [
        (10, 10, {}, "too few frames"),
        (25, 10, {}, "too few frames: 25 show every marker, and 30 are needed"),
        (600, 2, {}, "too few markers"),
        (600, 10, {"components": 31}, "too few markers"),
        (600, 4, {}, "do not move"),
        (600, 10, {"references": "a,b"}, "fewer than three"),
        (600, 10, {"references": "e,f,g"}, "e, f, g are collinear"),
        (600, 10, {"references": "a,b,nose"}, "no marker in use is called 'nose'"),
        (600, 10, {"guides": "jaw"}, "has no ="),
        (600, 10, {"guides": 'x"]=e'}, "cannot name a slider"),
        (600, 10, {"guides": "jaw=e;jaw=f"}, "is taken"),
    ],
)
def test_bad_input_is_refused(tmp_path, frames, markers, settings, message):
    path = faces.write_csv(tmp_path / "a.csv", faces.hinged(frames)[:, :markers], list("abcdefghij")[:markers])
    with pytest.raises(ArtirigError, match=message):
        learnt(path, **settings)


def test_takes_with_different_markers_are_refused(tmp_path):
    paths = [faces.write_csv(tmp_path / f"{end}.csv", faces.hinged(), [*"abcdefghi", end]) for end in "jk"]
    with pytest.raises(ArtirigError, match=r"k.csv: it has different markers from j.csv: it lacks j and adds k"):
        learnt(*paths)
    assert learnt(*paths, without_markers="j,k")[0].frames == 1200


@pytest.fixture
def face(tmp_path):
    path = faces.write_csv(tmp_path / "a.csv", faces.hinged(100), list("abcdefghij"))
    return finish(fitting.learning([path], Settings(components=3)))[0]


def test_the_model_file_holds_everything(face):
    text = model_file.to_json(face)
    again, stored = model_file.parse("model.json", text), json.loads(text)
    assert model_file.to_json(again) == text
    assert np.array_equal(again.model.decode(np.ones((1, 3))), face.model.decode(np.ones((1, 3))))
    assert list(stored["models"]) == ["blind_linear", "guided_linear", "blind_cubic", "guided_cubic"]
    assert all(len(m["variance_explained"]) == len(m["marker_error_mm"]) == 3 for m in stored["models"].values())


def test_a_newer_or_damaged_model_is_refused(face):
    text, refused = model_file.to_json(face), 0
    with pytest.raises(ArtirigError, match="newer Artirig"):
        model_file.parse("model.json", text.replace('"version": 1', '"version": 2'))
    with pytest.raises(ArtirigError, match="no face model"):
        model_file.parse("model.json", text.replace('"component_3"', r'"a\"]"'))
    for data in damaged_copies(text.encode(), 1, 200):
        try:
            assert model_file.parse("model.json", data.decode("latin-1")).model.base.shape == (10, 3)
        except ArtirigError:
            refused += 1
    assert refused > 100


def test_a_made_face_in_any_axes_gives_its_head_its_sites_and_its_jaw(tmp_path):
    truth, names = faces.made_speaking(900), [f"M{number}" for number in range(27)]
    seen = faces.captured(truth, room=Rotation.random(random_state=0))
    face, data = learnt(faces.write_trc(tmp_path / "take.trc", seen, names))
    values = face.model.encode(data.takes[0].points)
    assert faces.distances(face.model.decode(values), truth).max() < 0.5
    sites = {site: {faces.NAMES[number] for number in own} for site, own in face.layout.sites.items()}
    assert "UL" in sites["upper_lip"] and "LL" in sites["lower_lip"] and "CHIN" in sites["jaw"]
    assert (sites["lip_left"], sites["lip_right"]) == ({"CORNER_L"}, {"CORNER_R"})
    assert face.model.moving[0].name == "jaw_open"
    assert np.corrcoef(values[:, 0], faces.weights(900, 0)[:, 0])[0, 1] > 0.95


def test_takes_merge_and_lost_markers_are_dropped_or_estimated(tmp_path):
    truths = [faces.made_speaking(600, seed) for seed in (0, 1)]
    first, second = (faces.captured(truth, seed) for seed, truth in enumerate(truths))
    first[100:500, faces.NAMES.index("JOWL_L")] = second[200:300, faces.NAMES.index("LL")] = np.nan
    second[450, faces.NAMES.index("CHIN")] += 30
    paths = (
        faces.write_c3d(tmp_path / "a.c3d", first),
        faces.write_trc(tmp_path / "b.trc", second[:, ::-1] / 1000 + 2, faces.NAMES[::-1], "m"),
    )
    face, data = learnt(*paths, references="forehead,NASION,BROW_*")
    assert face.layout.markers == [name for name in faces.NAMES if name != "JOWL_L"]
    assert all(text in texts(face, "warning") for text in ("JOWL_L (3", "long gaps of LL", "b.trc: 1 spikes"))
    assert 1080 < face.frames <= 1100 and not data.takes[1].is_measured[200:300].any()
    truth = np.delete(np.concatenate(truths), faces.NAMES.index("JOWL_L"), 1)
    assert faces.distances(np.concatenate([take.points for take in data.takes]), truth).max() < 0.5


def test_a_model_brings_a_new_take_to_its_own_frame(tmp_path):
    truth = faces.made_speaking(600)
    face, data = learnt(faces.write_c3d(tmp_path / "a.c3d", faces.captured(truth)))
    elsewhere = faces.captured(truth, 5, room=Rotation.random(random_state=5))
    new = finish(takes.reading([faces.write_csv(tmp_path / "b.csv", elsewhere / 10)], Settings(), face.layout))
    assert np.abs(new.takes[0].points - data.takes[0].points).max() < 0.5 and not fitting.take_warnings(face, new)
    elsewhere[:, [3, 4]] = elsewhere[:, [4, 3]]
    swapped = finish(takes.reading([faces.write_csv(tmp_path / "c.csv", elsewhere)], Settings(), face.layout))
    assert "same sitting" in fitting.take_warnings(face, swapped)[-1]


def test_own_guides_come_first_and_the_rest_is_blind(tmp_path):
    path = faces.write_csv(tmp_path / "a.csv", faces.made_speaking(300))
    face, _ = learnt(path, guides="Kiefer auf = CHIN*/z; smile=CORNER_L", axes="x,y,z")
    assert [each.name for each in face.model.moving][:3] == ["Kiefer auf", "smile", "component_3"]
    used = np.argwhere(face.model.components[0].direction)
    assert [(faces.NAMES[marker], axis) for marker, axis in used] == [("CHIN", 2), ("CHIN_L", 2), ("CHIN_R", 2)]


def test_half_a_face_is_used_with_a_warning(tmp_path):
    kept = [n for n, name in enumerate(faces.NAMES) if not name.endswith("_R") or name == "TEMPLE_R"]
    truth, names = faces.made_speaking(900)[:, kept], [faces.NAMES[n] for n in kept]
    face, data = learnt(faces.write_c3d(tmp_path / "half.c3d", faces.captured(truth), names))
    assert "--axes" in texts(face, "warning") and faces.distances(data.takes[0].points, truth).max() < 0.5
    assert names[face.layout.sites["jaw"][0]] == "CHIN"
