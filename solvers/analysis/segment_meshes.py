"""A segmentation as things to draw: its partitions apart, and its cut in the midline."""

import numpy as np
from scipy import sparse

from ...core.colour import SEGMENT
from ...core.mesh import Mesh
from ...core.recording import Array
from ...core.solid import Solid


def shells(solid: Solid, labels: Array) -> tuple[Mesh, list[Array]]:
    """Each partition's closed surface on vertices of its own, and for each partition the nodes that those are."""
    parts, nodes = [], []
    for part in range(labels.max() + 1):
        used, triangles = np.unique(
            Solid(solid.nodes, solid.tets[labels == part]).boundary.ravel(), return_inverse=True
        )
        parts.append(Mesh.of_triangles(solid.nodes[used], triangles.reshape(-1, 3), f"{SEGMENT}{part}"))
        nodes.append(used)
    return Mesh.joined(parts), nodes


def cut(solid: Solid, labels: Array, y: float) -> tuple[Mesh, sparse.csr_array]:
    """The faces in which a sagittal plane meets the tetrahedra, and the (vertices, nodes) weights that carry them."""
    beyond = solid.nodes[:, 1] - y - 0.0137  # off any plane that nodes might lie in
    order = np.take_along_axis(solid.tets, np.argsort(beyond[solid.tets], 1), 1)
    below = (beyond[order] < 0).sum(1)
    crossed = np.flatnonzero(below % 4)
    # The edges that cross, in order round the face, for one, two and three corners below; a triangle repeats one.
    rounds = np.array(
        [[[0, 1], [0, 2], [0, 3], [0, 3]], [[0, 2], [0, 3], [1, 3], [1, 2]], [[0, 3], [1, 3], [2, 3], [2, 3]]]
    )
    ends = order[crossed[:, None, None], rounds[below[crossed] - 1]]
    edges, faces = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    faces, share = faces.reshape(-1, 4), beyond[edges[:, 0]] / (beyond[edges[:, 0]] - beyond[edges[:, 1]])
    entries = np.repeat(np.arange(len(edges)), 2), edges.ravel()
    weights = sparse.csr_array((np.column_stack([1 - share, share]).ravel(), entries), (len(edges), len(solid.nodes)))
    a, b, c = (weights @ solid.nodes)[faces[:, :3].T]
    faces[faces[:, 2] == faces[:, 3], 3] = -1
    faces = np.where(np.cross(b - a, c - a)[:, 1:2] < 0, faces[:, [2, 1, 0, 3]], faces)
    return Mesh(
        weights @ solid.nodes, faces, np.array([f"{SEGMENT}{part}" for part in labels[crossed]], object)
    ), weights
