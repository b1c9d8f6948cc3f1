"""Scans that were made from the template, moved and spoiled, return to their place."""

import numpy as np
import pytest
from artirig.assets.anatomy.template import template
from artirig.solvers.geometry.transforms import transform_points
from artirig.solvers.registration import dental, tongue
from artirig.solvers.registration.scan import Scan, clean_scan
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
    assert worst_miss(scan.transformed(tongue.find_tongue_pose(scan, template())), "tongue") < 4


def test_noisy_scans_with_outliers_and_a_cut_palate_return_to_their_place():
    millimetres, degrees = trials.errors(MESHES, trials.trial(MESHES, 0))
    assert millimetres < 0.75 and degrees < 2
