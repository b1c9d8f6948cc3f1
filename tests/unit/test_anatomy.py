"""The template against published dimensions and a real model."""

from collections import Counter

import numpy as np
import pytest
from artirig.assets.anatomy.template import template
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree


def test_the_tongue_is_closed_quads_of_an_adults_size():
    tongue = template().meshes["Tongue"]
    edges = Counter((a, b) for face in tongue.faces.tolist() for a, b in zip(face, face[1:] + face[:1], strict=True))
    assert tongue.faces.min() >= 0
    assert all(count == 1 and edges[b, a] == 1 for (a, b), count in list(edges.items()))
    assert tongue.volume / 1000 == pytest.approx(100, abs=7)
    assert np.ptp(tongue.vertices, axis=0)[::2] == pytest.approx((70.5, 60.3), abs=3)


@pytest.mark.parametrize("jaw", ["Maxilla", "Mandible"])
def test_each_jaw_has_fourteen_teeth(jaw):
    mesh = template().meshes[jaw]
    faces = mesh.faces[mesh.tissues == "enamel"]
    links = coo_matrix((np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, 1).ravel())), (len(mesh.vertices),) * 2)
    assert len(np.unique(connected_components(links)[1][faces])) == 14


@pytest.mark.parametrize(("ours", "theirs", "within"), [("Palate", "palate", 2.5), ("Mandible", "jaw", 4)])
def test_it_lies_near_a_real_model(shared, ours, theirs, within):
    real = np.load(shared / "data/anatomy/derived/tongue1803_incisor_frame.npz")
    points = real[f"{theirs}_vertices"]
    points = np.concatenate([points, points[real[f"{theirs}_faces"]].mean(1)])
    assert cKDTree(points).query(template().meshes[ours].surface().vertices)[0].mean() < within
