"""The floor of the mouth: a sheet of mucosa between the two sides of the mandible, out of which the tongue rises."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, grid_faces, smoothstep
from . import lofting

# `template.py` explains the names and origins of these constants.

# Its coronal sections, from behind the chin back to the pharynx. Their edges lie inside the bone.
# Columns: x; z in the midline; half width; z at the edge.
SECTIONS_MM = (
    (-12, -20.0, 5, -19),
    (-17, -20.4, 13, -18),
    (-24, -21.3, 20, -17),
    (-34, -23.4, 25, -17),
    (-45, -27.0, 29, -17),
    (-56, -32.0, 31, -17),
)
POINTS_ACROSS = 17
HYOID_WEIGHT, HYOID_WEIGHT_RAMP_X_MM = 0.5, (-30, -56)  # how much its middle follows the hyoid and not the mandible


def floor_mesh() -> Mesh:
    """Returns a sheet that faces up."""
    x, middle, width, edge = lofting.open_spline(SECTIONS_MM, 2).T[..., None]
    across = np.linspace(-1, 1, POINTS_ACROSS)
    grid = np.stack(np.broadcast_arrays(x, width * across, middle + (edge - middle) * across**2), -1)
    mesh = Mesh.of(grid, grid_faces(grid), "gum")
    on_hyoid = (HYOID_WEIGHT * smoothstep(x, *HYOID_WEIGHT_RAMP_X_MM) * (1 - across**2)).ravel()
    mesh = replace(mesh, weights={"mandible": 1 - on_hyoid, "hyoid": on_hyoid})
    return mesh if mesh.normals[:, 2].mean() > 0 else mesh.flipped()
