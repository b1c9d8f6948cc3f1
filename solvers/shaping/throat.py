"""The throat guard: a smooth collider sheet along the velum and down the rear wall of the pharynx.

It is laid out in cylindrical coordinates about a lateral axis through the tongue's centre, and the tongue is pushed
towards that axis. No such push grazes the sheet, so no vertex jumps, even at the uvula.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...core.mesh import Anatomy, Mesh, grid_faces
from ...core.recording import Array
from ..geometry.surface import sample_surface, select_faces

# The origins in brackets are explained in solvers/anatomy/parameters.py.
CENTRE_ABOVE_HYOID_MM = np.array([14, 0, 24])  # [template]
BEARINGS_RAD = np.radians(np.arange(-5, 126, 5))  # the sheet's rows; 0 is up and 90 degrees is backwards [numerical]
COLUMNS_MM = np.arange(-12, 13, 4)  # from the midline; further out, the tongue is joined to the walls [template]
MARGIN_MM = 25  # the sheet runs on level for this far to each side [numerical]
MAX_SLOPE_MM = 2.5  # of the radius from one row to the next, which bridges the gap behind the uvula [by eye]
SAMPLE_STEP_MM = 2  # [numerical]
VELUM_GIVE_MM = 0.7  # the tongue presses this far into the velum, so that a closure there is tight [by eye]
FRONT_FLARE_MM = 6  # the sheet's front edge lies this far above the palate, so that the tongue never meets it [by eye]
VELUM_LAG_ROWS = 1.5  # the velum's skin weight is blurred over this many rows [numerical]


def tongue_centre(anatomy: Anatomy) -> Array:
    return np.asarray(anatomy.landmarks["hyoid"] + CENTRE_ABOVE_HYOID_MM)


def throat_guard(anatomy: Anatomy) -> Mesh:
    """Returns the sheet, with the skin weights that make it follow the velum."""
    centre, pharynx, velum = tongue_centre(anatomy), anatomy.meshes["Pharynx"], anatomy.meshes["Velum"]
    on_velum, triangles = sample_surface(velum, SAMPLE_STEP_MM)
    aside = np.abs(pharynx.vertices[pharynx.faces, 1] - centre[1]).min(1)
    is_wall = (pharynx.tissues == "throat") & (aside < COLUMNS_MM[-1] + SAMPLE_STEP_MM)
    on_wall = sample_surface(select_faces(pharynx, is_wall), SAMPLE_STEP_MM)[0]
    weights = np.append(velum.weights["velum"][velum.triangles[triangles]].mean(1), np.zeros(len(on_wall)))
    x, y, z = (np.concatenate([on_velum, on_wall]) - centre).T
    rows = np.rint((np.arctan2(-x, z) - BEARINGS_RAD[0]) / (BEARINGS_RAD[1] - BEARINGS_RAD[0])).astype(int)
    columns = np.rint((y - COLUMNS_MM[0]) / (COLUMNS_MM[1] - COLUMNS_MM[0])).astype(int)
    inside = np.flatnonzero((rows >= 0) & (rows < len(BEARINGS_RAD)) & (columns >= 0) & (columns < len(COLUMNS_MM)))
    # Of the samples in a cell, the nearest to the axis is written last.
    distances = np.hypot(x, z) + VELUM_GIVE_MM * (np.arange(len(x)) < len(on_velum))
    inside = inside[np.argsort(-distances[inside])]
    radii, followed = np.full((2, len(BEARINGS_RAD), len(COLUMNS_MM)), [[[np.inf]], [[0.0]]])
    radii[rows[inside], columns[inside]] = distances[inside]
    followed[rows[inside], columns[inside]] = weights[inside]
    steps = np.arange(len(BEARINGS_RAD))
    radii = (radii + MAX_SLOPE_MM * np.abs(steps[:, None] - steps)[..., None]).min(1)
    radii[0] += FRONT_FLARE_MM
    followed = np.maximum(followed, gaussian_filter1d(followed, VELUM_LAG_ROWS, 0))
    radii, followed = (np.pad(values, ((0, 0), (1, 1)), "edge") for values in (radii, followed))
    across = np.concatenate([COLUMNS_MM[:1] - MARGIN_MM, COLUMNS_MM, COLUMNS_MM[-1:] + MARGIN_MM])
    bearings = BEARINGS_RAD[:, None]
    grid = centre + np.dstack([-radii * np.sin(bearings), across + 0 * radii, radii * np.cos(bearings)])
    return replace(Mesh.of(grid, grid_faces(grid), "throat"), weights={"velum": followed.ravel()})
