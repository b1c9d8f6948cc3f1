"""Checks that a user's tetrahedral mesh is one body that can be simulated."""

import numpy as np

from ...core.errors import ArtirigError
from ...core.solid import TetMesh
from ..geometry.surface import component_labels

MIN_QUALITY = 1e-5  # an element of lower quality counts as flat
NODE_COUNT_RANGE = (60, 60_000)


def validate_tetrahedra(solid: TetMesh, source: str) -> TetMesh:
    """Returns the solid with positive volumes, or raises an ArtirigError that names its fault.

    A mesh whose elements are all wound the other way merely follows another convention, and is rewound.
    """
    if (solid.volumes < 0).mean() > 0.5:
        solid = TetMesh(solid.nodes, solid.tets[:, [1, 0, 2, 3]])
    if cause := _describe_fault(solid):
        raise ArtirigError(source, cause, "Mesh it again with TetGen, or give the tongue's surface instead")
    return solid


def _describe_fault(solid: TetMesh) -> str:
    """Returns why the solid cannot be simulated, or an empty string if it can."""
    count, face_uses = len(solid.tets), np.bincount(solid.face_numbers.ravel())
    with np.errstate(all="ignore"):
        qualities = np.nan_to_num(solid.qualities)
    if (bad := qualities < MIN_QUALITY).any():
        return f"{bad.sum():,} of its {count:,} elements are inverted or flat, the first being row {bad.argmax() + 1}"
    if (face_uses > 2).any():
        return f"its elements overlap: {(face_uses > 2).sum():,} faces belong to more than two"
    # A face without a partner must be on the boundary. More than two such faces at an edge mean an inner crack.
    boundary = solid.boundary
    edges = np.sort(boundary[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), 1) @ (1, len(solid.nodes))
    if (cracked := np.unique(edges, return_counts=True)[1] > 2).mean() > 0.02:
        return f"the faces of its elements do not pair up: it is cracked along {cracked.sum():,} edges"
    if (parts := component_labels(solid.neighbours, count).max() + 1) > 1:
        return f"its elements form {parts:,} pieces that share no face"
    if not NODE_COUNT_RANGE[0] <= len(solid.nodes) <= NODE_COUNT_RANGE[1]:
        return (
            f"it has {len(solid.nodes):,} nodes, and the solver takes {NODE_COUNT_RANGE[0]} to {NODE_COUNT_RANGE[1]:,}"
        )
    return ""
