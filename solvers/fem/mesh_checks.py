"""Whether someone else's tetrahedra make one body that can be simulated."""

import numpy as np

from ...core.errors import ArtirigError
from ...core.solid import Solid
from ..geometry.surface import pieces

FLAT = 1e-5
NODES = (60, 60_000)


def checked(solid: Solid, source: str) -> Solid:
    """With positive volumes. A mesh whose elements are all wound the other way is only a convention."""
    if (solid.volumes < 0).mean() > 0.5:
        solid = Solid(solid.nodes, solid.tets[:, [1, 0, 2, 3]])
    if cause := _fault(solid):
        raise ArtirigError(source, cause, "Mesh it again with TetGen, or give the tongue's surface instead")
    return solid


def _fault(solid: Solid) -> str:
    count, uses = len(solid.tets), np.bincount(solid.face_numbers.ravel())
    with np.errstate(all="ignore"):
        qualities = np.nan_to_num(solid.qualities)
    if (bad := qualities < FLAT).any():
        return f"{bad.sum():,} of its {count:,} elements are inverted or flat, the first being row {bad.argmax() + 1}"
    if (uses > 2).any():
        return f"its elements overlap: {(uses > 2).sum():,} faces belong to more than two"
    # A face that has no partner must be on the outside, and so have no flesh on its other side.
    outer = solid.boundary
    edges = np.sort(outer[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), 1) @ (1, len(solid.nodes))
    if (cracked := np.unique(edges, return_counts=True)[1] > 2).mean() > 0.02:
        return f"the faces of its elements do not pair up: it is cracked along {cracked.sum():,} edges"
    if (parts := pieces(solid.neighbours, count).max() + 1) > 1:
        return f"its elements form {parts:,} pieces that share no face"
    if not NODES[0] <= len(solid.nodes) <= NODES[1]:
        return f"it has {len(solid.nodes):,} nodes, and the solver takes {NODES[0]} to {NODES[1]:,}"
    return ""
