"""The template against published dimensions."""

from collections import Counter

import numpy as np
import pytest
from artirig.assets.anatomy.template import template
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components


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
