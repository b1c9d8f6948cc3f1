"""Meshes that show a segmentation: the surface of each partition, and a sagittal cut through them."""

import numpy as np
from scipy import sparse

from ...core.colour import SEGMENT_TISSUE_PREFIX
from ...core.mesh import Mesh
from ...core.recording import Array
from ...core.solid import TetMesh


def partition_surfaces(solid: TetMesh, labels: Array) -> tuple[Mesh, list[Array]]:
    """Returns one mesh in which each partition's closed surface has its own vertices, and for each partition the nodes
    that those vertices are."""
    parts, nodes = [], []
    for part in range(labels.max() + 1):
        used, triangles = np.unique(
            TetMesh(solid.nodes, solid.tets[labels == part]).boundary.ravel(), return_inverse=True
        )
        parts.append(Mesh.of_triangles(solid.nodes[used], triangles.reshape(-1, 3), f"{SEGMENT_TISSUE_PREFIX}{part}"))
        nodes.append(used)
    return Mesh.joined(parts), nodes


def sagittal_cut(solid: TetMesh, labels: Array, y: float) -> tuple[Mesh, sparse.csr_array]:
    """Returns the faces in which the sagittal plane at `y` mm meets the tetrahedra, and the (vertices, nodes) weights
    that interpolate their vertices."""
    offsets = solid.nodes[:, 1] - y - 0.0137  # The odd offset avoids any plane that nodes might lie in.
    order = np.take_along_axis(solid.tets, np.argsort(offsets[solid.tets], 1), 1)
    below = (offsets[order] < 0).sum(1)
    crossed = np.flatnonzero(below % 4)
    # These edges cross, in order round the face, with one, two or three corners below. A triangle repeats an edge.
    crossing_edges = np.array(
        [[[0, 1], [0, 2], [0, 3], [0, 3]], [[0, 2], [0, 3], [1, 3], [1, 2]], [[0, 3], [1, 3], [2, 3], [2, 3]]]
    )
    ends = order[crossed[:, None, None], crossing_edges[below[crossed] - 1]]
    edges, faces = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    faces, fraction = faces.reshape(-1, 4), offsets[edges[:, 0]] / (offsets[edges[:, 0]] - offsets[edges[:, 1]])
    entries = np.repeat(np.arange(len(edges)), 2), edges.ravel()
    weights = sparse.csr_array(
        (np.column_stack([1 - fraction, fraction]).ravel(), entries), (len(edges), len(solid.nodes))
    )
    a, b, c = (weights @ solid.nodes)[faces[:, :3].T]
    faces[faces[:, 2] == faces[:, 3], 3] = -1
    faces = np.where(np.cross(b - a, c - a)[:, 1:2] < 0, faces[:, [2, 1, 0, 3]], faces)
    tissues = np.array([f"{SEGMENT_TISSUE_PREFIX}{part}" for part in labels[crossed]], object)
    return Mesh(weights @ solid.nodes, faces, tissues), weights
