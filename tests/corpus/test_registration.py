"""Finding the pose of real scans, making them fit to use, and registering them."""

import bpy
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon.mouth import scans
from artirig.assets.anatomy import tongue as usual
from artirig.assets.anatomy.template import template
from artirig.core.mesh import Mesh
from artirig.core.progress import finish
from artirig.core.volume import Volume
from artirig.formats.scans import landmarks, volumes
from artirig.solvers.geometry.icp import sample_evenly
from artirig.solvers.geometry.surface import SurfaceQuery, select_faces
from artirig.solvers.geometry.transforms import (
    affine_matrix,
    rotation_degrees,
    scale_of,
    transform_points,
)
from artirig.solvers.registration import dental, mri_volume, tongue
from artirig.solvers.registration.scan import Scan, clean_scan
from support import palate_pairs, trials
from support.meshes import write_obj
from support.real_data import NIIVUE_LANDMARKS
from support.scenes import distances, tree
from support.trials import tumbled

# Each tongue's file, and its anterior and up axes.
TONGUES = {
    "artisynth/palate/tongueIan.obj": ((0, 1, 0), (0, 0, 1)),
    "ultrax-tongue-NC-ND/Speaker01_Phoneme09.ply": ((0, -1, 0), (0, 0, 1)),
    "mri-shape-framework/tongue_template.ply": ((-1, 0, 0), (0, -1, 0)),
    "artisynth/tongue3d/tongue3.1.ele": ((-1, 0, 0), (0, -1, 0)),
}


@pytest.fixture(scope="module")
def anatomy(shared):
    return shared / "data/anatomy"


@pytest.fixture(scope="module")
def artisynth(shared):
    return trials.anatomy(shared)


@pytest.mark.parametrize("name", TONGUES)
def test_a_tongue_in_any_pose_becomes_clean_quads(anatomy, name):
    scan = tumbled(clean_scan(scans.read_scan(anatomy / name, "tongue")))
    scan = scan.transformed(tongue.find_tongue_poses(scan, template())[0])
    ahead, up = (scan.pose[:3, :3] @ axis / scale_of(scan.pose) for axis in TONGUES[name])
    assert ahead[0] > 0.9 and up[2] > 0.9
    mesh = tongue.retopologise_tongue(scan, template(), usual.tongue_mesh(2))[0].mesh
    assert (mesh.faces >= 0).all() and not len(mesh.boundary_edges)
    assert distances(mesh, sample_evenly(scan.mesh, 3000)).mean() < 0.5
    assert distances(mesh, scan.mesh.vertices[[(scan.mesh.vertices @ (1, 0, 0.3)).argmax()]]) < 1.5  # the tip
    assert len(scan.mesh.boundary_edges) or mesh.volume == pytest.approx(scan.mesh.volume, rel=0.03)
    assert not [pair for pair in tree(mesh).overlap(tree(mesh)) if len(set(mesh.triangles[list(pair)].ravel())) == 6]


def test_a_real_dental_scan_is_decimated_and_set_upright(anatomy, scene):
    dense = clean_scan(scans.read_scan(anatomy / "mesh-labeler/Example_01_converted.stl", "maxilla"))
    light = scans.decimate_scan(dense)
    assert len(light.mesh.faces) <= 0.05 * 99_999 and not bpy.data.objects and len(bpy.data.scenes) == 1
    apart = distances(light.mesh, dense.mesh.vertices[::5])
    assert apart.mean() < 0.1 and apart[dense.mesh.vertices[::5, 2].argsort()[:300]].max() < 0.25  # the cusps
    found = dental.orient_arch(tumbled(light), template()).pose
    assert found[0, 1] < -0.99 and found[2, 2] > 0.99


def test_the_arches_find_the_head_frame_and_their_bite(artisynth):
    given = trials.random_pose(np.random.default_rng(1))
    upper, lower = (
        dental.orient_arch(
            clean_scan(Scan("", organ, artisynth[name].at(transform_points(artisynth[name].vertices, given) / 10))),
            template(),
        )
        for organ, name in (("maxilla", "maxilla"), ("mandible", "jaw"))
    )
    assert distances(artisynth["maxilla"], upper.mesh.vertices).max() < 1
    together = dental.occlude_mandible(lower, upper, template())
    assert "bite is kept" in together.notes[-1].text
    assert np.linalg.norm(dental.hinge_from_condyles(together.mesh) - (-92, 0, 30)) < 3
    arch = select_faces(lower.mesh, (lower.mesh.vertices[lower.mesh.faces[:, 0]] > (-52, -99, -20)).all(1))
    apart = dental.occlude_mandible(
        dental.orient_arch(tumbled(Scan("", "mandible", arch)), template()), upper, template()
    )
    assert "scanned apart" in apart.notes[-1].text and dental.hinge_from_condyles(apart.mesh) is None
    assert distances(together.mesh, apart.mesh.vertices).mean() < 1.5 and not tree(apart.mesh).overlap(tree(upper.mesh))


@pytest.mark.parametrize("seed", range(3))
def test_spoiled_scans_return_to_their_place(artisynth, seed):
    millimetres, degrees = trials.errors(artisynth, trials.trial(artisynth, seed))
    assert millimetres < 0.5 and degrees < 1


def warnings(fit):
    return [note.text for note in fit.notes if note.kind == "warning"]


@pytest.mark.parametrize(("cast", "seed"), [("artisynth", 0), ("artisynth", 1), ("artisynth", 2), ("ict", 0)])
def test_a_palate_that_differs_from_the_maxillas_finds_its_place_without_a_warning(shared, scene, cast, seed):
    millimetres, degrees, fit = palate_pairs.trial(shared, cast, seed)
    assert millimetres < 3 and degrees < 4 and not warnings(fit)
    assert millimetres < 3 * fit.uncertainty.total_mm and np.argmax(fit.uncertainty.degrees) == 1  # the pitch


def test_a_cast_without_its_vault_is_called_loose_until_points_are_paired(shared, scene):
    assert "loosely" in warnings(palate_pairs.trial(shared, "intraoral", 2)[2])[0]
    millimetres, degrees, fit = palate_pairs.trial(shared, "intraoral", 2, pair_error_mm=1.5)
    assert millimetres < 3 and degrees < 4 and not warnings(fit)


def test_open_tongues_stand_as_they_did_in_the_scanner_whatever_their_posture(shared):
    upright = affine_matrix(np.array([[0, -1.0, 0], [1, 0, 0], [0, 0, 1]]))
    for name in ("Speaker03_Phoneme03", "Speaker04_Phoneme06", "Speaker05_Phoneme04", "Speaker08_Phoneme07"):
        scan = clean_scan(scans.read_scan(shared / f"data/tongues/ultrax-NC-ND/{name}.ply", "tongue"))
        scan = tumbled(scan.transformed(upright))
        assert rotation_degrees(tongue.find_tongue_poses(scan, template())[0] @ scan.pose @ upright.T) < 20


@pytest.mark.parametrize(
    "organ, given, cause",
    [
        ("tongue", "vault", "does not look like a tongue"),
        ("tongue", "maxilla", "does not look like a tongue"),
        ("tongue", "palate", "does not look like a tongue"),
        ("tongue", "jaw", "tongue"),
        ("maxilla", "tongue", "does not look like a maxilla"),
        ("maxilla", "jaw", "does not look like a maxilla"),
        ("maxilla", "vault", "does not look like a maxilla"),
        ("mandible", "tongue", "does not look like a mandible"),
        ("palate", "jaw", "does not look like a palate"),
        ("palate", "tongue", "does not look like a palate"),
        ("tongue", "giant", "no tongue's size"),
        ("palate", "broken", "not finite"),
        ("maxilla", "nothing", "empty"),
    ],
)
def test_a_mesh_that_is_not_that_organ_is_refused(artisynth, tmp_path, organ, given, cause):
    body = artisynth["tongue"]
    others = {"giant": body.at(body.vertices * 7), "broken": body.at(body.vertices * (1, np.nan, 1))}
    path = write_obj(
        tmp_path / "mine.obj",
        (artisynth | others).get(given, Mesh.of_triangles(np.zeros((0, 3)), np.zeros((0, 3), int))),
    )
    with pytest.raises(ArtirigError, match=rf"mine\.obj.*{cause}"):
        finish(scans.loading_anatomy(Settings(**{organ: path})))


def test_the_template_is_drawn_to_a_known_shape_in_an_image(artisynth):
    """A made image of the ArtiSynth tongue, with noise and thick slices."""
    truth, affine = artisynth["tongue"], affine_matrix(np.diag([1.2, 2.5, 1.2]), np.array([-100, -50, -60]))
    cells = transform_points(np.indices((100, 41, 85)).reshape(3, -1).T, affine)
    near = (np.abs(cells - truth.vertices.mean(0)) < 45).all(1)
    values = np.random.default_rng(0).normal(10, 6, len(cells))
    values[near] += 100 * np.clip(0.5 - SurfaceQuery(truth, 2).signed_distances(cells[near]) / 1.5, 0, 1)
    to_ras = np.linalg.inv(mri_volume.HEAD_FROM_RAS)
    points = np.array([[0, 0, 0], [-38, 0, 18], [-6.5, 0, -3], [-45.9, 0, 9.2], [-62.9, 0, 3], [-74.9, 0, -29.1]])
    volume = Volume(values.reshape(100, 41, 85).astype("f"), to_ras @ affine)
    found = mri_volume.fit_tongue_and_palate(
        volume, dict(zip(mri_volume.LANDMARKS, transform_points(points, to_ras), strict=True)), template(), ""
    )[0]
    top = sample_evenly(truth, 1500)
    top = top[top[:, 2] > -8]
    error = distances(found, transform_points(top, to_ras)).mean()
    assert error < 0.6 and error < distances(template().meshes["Tongue"], top).mean() / 2


def test_the_outline_in_a_real_head_lies_on_an_edge(anatomy, tmp_path):
    volume = volumes.read(anatomy / "niivue/T1_head_ext2.nii.gz")[0]
    (tmp_path / "a.csv").write_text(NIIVUE_LANDMARKS)
    points = landmarks.read(tmp_path / "a.csv", mri_volume.LANDMARKS)
    mesh, palate = mri_volume.fit_tongue_and_palate(volume, points, template(), "")
    midline = (template().meshes["Tongue"].fields["side"] == 0) & (mesh.vertices[:, 2] > -135)
    inside, outside = (volume.at(mesh.vertices + depth * mesh.normals)[midline] for depth in (-1.2, 1.2))
    assert (inside > outside).mean() > 0.85 and outside.mean() < 0.7 * inside.mean()
    assert distances(palate, points["palate_top"][None]) < 2
    with pytest.raises(ArtirigError, match="needs the landmarks upper_incisor"):
        mri_volume.fit_tongue_and_palate(volume, {}, template(), "head.nii")
    with pytest.raises(ArtirigError, match="not in voxels"):
        mri_volume.fit_tongue_and_palate(
            volume, points | {"tongue_tip": np.array([52, 222, 16])}, template(), "head.nii"
        )
