"""Baking with a speaker's own anatomy, on scans that were made from the template."""

from dataclasses import replace

import artirig
import bpy
import numpy as np
import pytest
from artirig import ArtirigError, Settings
from artirig.addon import cli
from artirig.addon.mouth.scans import loading_anatomy
from artirig.assets.anatomy import tongue as usual
from artirig.assets.anatomy.template import template
from artirig.core.progress import finish
from artirig.core.volume import Volume
from artirig.formats.scans import landmarks as landmark_files
from artirig.formats.scans import volumes
from artirig.solvers.geometry.surface import SurfaceQuery
from artirig.solvers.geometry.transforms import affine_matrix, transform_points
from artirig.solvers.registration import mri_volume, retopology, surface_nets, tongue
from artirig.solvers.registration.scan import Scan, clean_scan
from scipy.spatial import cKDTree
from support import trials
from support.playback import gap, seek, vertices
from support.recordings import sample_tracks
from support.scenes import distances
from support.volumes import write_head


def test_nearest_points_equal_blenders():
    mesh, points = template().meshes["Tongue"], np.random.default_rng(0).uniform((-85, -30, -55), (5, 30, 15), (300, 3))
    assert np.abs(SurfaceQuery(mesh).signed_distances(points)) == pytest.approx(distances(mesh, points), abs=0.02)


def test_catmull_clark_equals_blenders(scene):
    cage = usual.tongue_mesh(2)
    data = bpy.data.meshes.new("cage")
    data.from_pydata(cage.vertices.tolist(), [], cage.faces.tolist())
    obj = bpy.data.objects.new("cage", data)
    scene.collection.objects.link(obj)
    obj.modifiers.new("", "SUBSURF").use_limit_surface = False
    theirs = [vertex.co for vertex in obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices]
    assert cKDTree(theirs).query(retopology.subdivide_cage(cage).vertices)[0].max() < 1e-3


@pytest.mark.slow
def test_terraces_are_not_copied():
    smooth, steps = template().meshes["Tongue"], np.array([1.0, 1.0, 3.0])
    affine = affine_matrix(np.diag(steps), np.array([-80, -28, -55]))
    cells = transform_points(np.indices((80, 57, 24)).reshape(3, -1).T, affine)
    inside = SurfaceQuery(smooth, 2).signed_distances(cells) < 0
    rough = clean_scan(
        Scan("", "tongue", surface_nets.extract_surface(Volume(inside.reshape(80, 57, 24) * 1.0, affine), None, "", ""))
    )
    mesh = tongue.retopologise_tongue(rough, template(), usual.tongue_mesh(2))[0].mesh

    def tilt(some):
        return np.average(
            np.arccos((SurfaceQuery(smooth).nearest(some.vertices)[1] * some.normals).sum(1).clip(-1, 1)), 0, some.areas
        )

    assert tilt(mesh) < 0.7 * tilt(rough.mesh) and distances(smooth, mesh.vertices).mean() < 0.3


def test_four_scans_in_their_own_poses_and_units_are_brought_to_the_coils(short_take, tmp_path):
    random, meshes = np.random.default_rng(0), trials.made_anatomy()
    dental, mri = trials.random_pose(random), trials.random_pose(random)
    given = {
        "maxilla": ("maxilla", dental, 1000),
        "mandible": ("jaw", dental, 1000),
        "palate": ("vault", mri, 10),
        "tongue": ("tongue", mri, 10),
    }
    files = {organ: trials.write_scan(tmp_path / f"{organ}.obj", *how) for organ, how in given.items()}
    report = artirig.bake(short_take, tmp_path, Settings(page=False, **files))
    # Each pose that was found, after the one that was given: the identity, if all is well.
    misses = {
        organ: report["registration"]["poses"][organ] @ np.diag([1 / mm_a_unit] * 3 + [1]) @ start
        for organ, (_, start, mm_a_unit) in given.items()
    }
    for organ, (name, *_) in given.items():
        true = meshes[name].vertices
        found, with_teeth = transform_points(true, misses[organ]), transform_points(true, misses["maxilla"])
        assert np.linalg.norm(found - with_teeth, axis=1).mean() < 1, organ
        assert np.linalg.norm(found - true, axis=1).mean() < 6, organ  # only the hull of the coils places them all
    seek(0.64)
    assert gap(bpy.data.objects["Tongue"], sample_tracks()["tongue_tip"][128]) < 0.3
    assert np.ptp(vertices(bpy.data.objects["Maxilla"])[:, 1]) == pytest.approx(
        np.ptp(meshes["maxilla"].vertices[:, 1]), abs=0.5
    )


def test_the_tongue_is_found_in_an_unlabelled_image(tmp_path):
    image, landmarks = write_head(tmp_path)
    volume, points = volumes.read(image)[0], landmark_files.read(landmarks, mri_volume.LANDMARKS)
    found, true = (
        mri_volume.fit_tongue_and_palate(volume, points, template(), "")[0],
        trials.made_anatomy()["tongue"].vertices,
    )
    top = true[true[:, 2] > -8]
    error = distances(found, top[:, [1, 0, 2]] * (-1, 1, 1)).mean()
    assert error < 0.4 and error < distances(template().meshes["Tongue"], top).mean() / 2


@pytest.mark.slow
def test_an_unlabelled_image_gives_a_bake_its_tongue_palate_and_picture(short_take, tmp_path):
    image, landmarks = write_head(tmp_path)
    poses = artirig.bake(short_take, tmp_path, Settings(mri=image, landmarks=landmarks))["registration"]["poses"]
    assert poses["tongue"] == poses["palate"] and "<image" in (tmp_path / "take-overlay.svg").read_text()
    assert np.array(poses["tongue"])[:3, :3] == pytest.approx(np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]), abs=0.1)


@pytest.mark.parametrize(
    ("organ", "given", "scale", "cause"),
    [
        ("tongue", "vault", 1, "does not look like a tongue"),
        ("maxilla", "tongue", 1, "does not look like a maxilla"),
        ("tongue", "tongue", 7, "no tongue's size"),
        ("palate", "vault", np.nan, "not finite"),
    ],
)
def test_a_made_mesh_that_is_not_that_organ_is_refused(short_take, tmp_path, organ, given, scale, cause):
    path = trials.write_scan(tmp_path / "mine.obj", given, np.eye(4), 1 / scale)
    with pytest.raises(ArtirigError, match=rf"mine\.obj.*{cause}"):
        artirig.bake(short_take, tmp_path / "out", Settings(**{organ: path}))
    assert not list(tmp_path.glob("out/*"))


def test_point_pairs_guide_a_bake_and_stay_with_the_speaker(scene, sample, tmp_path):
    poses, vault = [trials.random_pose(np.random.default_rng(seed)) for seed in (1, 2)], trials.made_anatomy()["vault"]
    places = vault.vertices[
        [vault.vertices[:, 0].argmax(), vault.vertices[:, 1].argmin(), vault.vertices[:, 1].argmax()]
    ]
    pairs = np.stack([transform_points(places, poses[0]), transform_points(places, poses[1]) / 10], 1)

    def text(pairs):
        return ";".join(",".join(map(str, pair.ravel())) for pair in pairs)

    settings = Settings(
        palate=trials.write_scan(tmp_path / "palate.obj", "vault", poses[0]),
        maxilla=trials.write_scan(tmp_path / "upper.obj", "maxilla", poses[1], mm_a_unit=10),
        point_pairs=text(pairs),
    )
    scans = ["--palate", str(settings.palate), "--maxilla", str(settings.maxilla), "--point-pairs", text(pairs)]
    assert cli.main(["speaker", str(sample), "-o", str(tmp_path / "me.artirig"), *scans]) == 0
    found = artirig.bake(sample, tmp_path / "out", Settings(speaker=tmp_path / "me.artirig"))["registration"]
    assert np.array(found["point_pairs"]) == pytest.approx(pairs)
    on_palate, on_maxilla = (
        transform_points(pairs[:, n], np.array(found["poses"][organ])) for n, organ in enumerate(("palate", "maxilla"))
    )
    assert on_palate == pytest.approx(on_maxilla, abs=0.3)
    for changes, cause in (
        ({"point_pairs": text(pairs[:2])}, "not 3 or more pairs"),
        ({"point_pairs": text(pairs[[0, 1, 1]])}, "along one line"),
        (
            {"point_pairs": text(np.stack([pairs[:, 0], pairs[[0, 1, 1], 1] + [[0], [0], [9]]], 1))},
            "pair 3 lies .* off",
        ),
        ({"palate": None}, "Give both scans"),
    ):
        with pytest.raises(ArtirigError, match=cause):
            finish(loading_anatomy(replace(settings, **changes)))
