"""Scans that were made from the template, moved and spoiled, return to their place."""

import numpy as np
import pytest
from artirig.assets.anatomy.template import template
from artirig.solvers.geometry.pose_estimation import Springs, Uncertainty, optimise
from artirig.solvers.geometry.transforms import rotation_matrix, transform_points
from artirig.solvers.registration import dental, tongue
from artirig.solvers.registration.scan import Scan, clean_scan
from scipy.spatial.transform import Rotation
from support import trials
from support.trials import tumbled

MESHES = trials.made_anatomy()


def test_three_landmarks_set_an_arch_upright():
    points = dict(zip(dental.LANDMARKS, np.array([[0.0, 0, 0], [-40, 25, 0], [-40, -25, 0]]), strict=True))
    scan = dental.orient_arch(tumbled(Scan("", "maxilla", MESHES["maxilla"], landmarks=points)), template())
    assert scan.pose == pytest.approx(np.eye(4), abs=1e-6)


def worst_miss(scan, name):
    """How far the pose that was given and then the one that was found move a mesh, in mm."""
    return np.linalg.norm(transform_points(MESHES[name].vertices, scan.pose) - MESHES[name].vertices, axis=1).max()


def test_arches_in_any_pose_find_the_head_frame_and_keep_their_bite():
    upper, lower = (
        dental.orient_arch(tumbled(clean_scan(Scan("", organ, MESHES[name]))), template())
        for organ, name in (("maxilla", "maxilla"), ("mandible", "jaw"))
    )
    lower = dental.occlude_mandible(lower, upper, template())
    assert "bite is kept" in lower.notes[-1].text
    assert worst_miss(upper, "maxilla") < 1.5 and worst_miss(lower, "jaw") < 2


def test_a_tongue_alone_is_posed_by_its_shape():
    scan = tumbled(clean_scan(Scan("", "tongue", MESHES["tongue"])))
    assert worst_miss(scan.transformed(tongue.find_tongue_poses(scan, template())[0]), "tongue") < 4


def test_noisy_scans_with_outliers_and_a_cut_palate_return_to_their_place():
    millimetres, degrees = trials.errors(MESHES, trials.trial(MESHES, 0))
    assert millimetres < 0.75 and degrees < 2


def test_the_estimated_pose_is_kabschs_and_its_uncertainty_is_the_scatter_of_repeated_fits():
    rng = np.random.default_rng(0)
    points, probes = rng.normal(0, (15, 8, 3), (6, 3)), np.array([[-40.0, 0, -30], [10, 20, 0]])
    fits = []
    for _ in range(400):
        goals = points + rng.normal(0, 0.5, points.shape)
        turn = Rotation.align_vectors(goals - goals.mean(0), points - points.mean(0))[0]
        fits.append([*(turn.apply(probes - points.mean(0)) + goals.mean(0) - probes), turn.as_rotvec(degrees=True)])
    (pose,), total = optimise([Springs(points, goals, np.array(0.5))], np.eye(4)[None], 60)
    assert transform_points(probes, pose) - probes == pytest.approx(np.array(fits[-1][:2]), abs=0.02)
    found, fits = Uncertainty.of(total.hessian[0], probes), np.array(fits)
    assert found.degrees == pytest.approx(fits[:, 2].std(0), rel=0.15)
    assert found.total_mm == pytest.approx(np.sqrt((fits[:, :2] ** 2).sum(2).mean()), rel=0.15)


def test_rotation_vectors_turn_as_in_scipy():
    vectors = np.random.default_rng(0).normal(size=(6, 3)) * [[0], [1e-9], [0.1], [1], [2], [5]]
    assert rotation_matrix(vectors)[:, :3, :3] == pytest.approx(Rotation.from_rotvec(vectors).as_matrix(), abs=1e-12)
