"""The maxilla with its gums, the palate and the velum.

The field "vault" says how much of a change in the palate's height a vertex follows; "soft" marks the
soft palate, and "knee" the part of its back that meets the pharynx wall.
"""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, grid_faces, smoothstep
from ...core.recording import Array
from . import lofting
from .teeth import UPPER_ARCH, teeth_mesh

# `template.py` explains the names and origins of these constants.

# The palate's coronal sections, which trace its midline and its edge from the incisors back. [model]
# Columns: x; z in the midline; half width; z at the edge.
PALATE_SECTIONS_MM = (
    (-4.6, 6.4, 3.0, 6.6),
    (-7, 7.2, 9.5, 7.0),
    (-10, 7.9, 13.0, 6.9),  # alveolar ridge
    (-15, 10.0, 16.0, 6.2),
    (-20, 13.0, 17.8, 5.6),
    (-25, 15.6, 19.2, 5.2),
    (-30, 17.4, 20.0, 4.9),
    (-38, 18.2, 21.4, 4.6),
    (-46, 17.6, 23.0, 4.3),
    (-54, 15.8, 23.5, 3.5),  # the bone ends
    (-62, 12.4, 22.0, 2.0),
    (-69, 7.8, 20.0, -1.0),
)
# The arch of a coronal section: the fraction of its height at even steps from the midline to the edge. [model]
VAULT_PROFILE = (1, 0.985, 0.93, 0.83, 0.66, 0.44, 0.2, 0)

# The rugae are cosine ridges behind the alveolar ridge.
RUGAE_HEIGHT_MM = 0.3
RUGAE_RAD_PER_MM = 1.5
RUGAE_SWEEP = 0.25  # mm backwards for each mm from the midline
RUGAE_REAR_RAMP_X_MM, RUGAE_FRONT_RAMP_X_MM, RUGAE_RAMP_Y_MM = (-26, -20), (-8, -12), (0, 3)

# The raised velum's sections, which trace its oral and its nasal surface from the hard palate to the uvula.
# Columns: oral x, z; nasal x, z; half width; how far the sides hang down.
VELUM_SECTIONS_MM = (
    (-47, 17.5, -47, 24.6, 15, 3.0),
    (-54, 15.6, -56, 24.6, 20, 9.0),
    (-62, 12.1, -67, 23.8, 22, 13.0),
    (-69, 7.5, -79.5, 20.0, 21, 14.0),
    (-73.5, 3.0, -85.8, 13, 17, 11.0),
    (-76, -1.0, -85, 4, 6.5, 1.0),
    (-77, -5.0, -82.6, -3.5, 3.2, 0.0),  # uvula
    (-78.2, -8.0, -80.6, -7.8, 1.6, 0.0),
)
VELUM_FACES = (21, 12, 4)  # along, across and through it
VELUM_SQUARENESS = 0.25  # of a cross-section; 0 is an ellipse
VELUM_WEIGHT_RAMP_X_MM = (-50, -76)  # the skin weight of the velum's bone
KNEE_RAMP_X_MM, KNEE_RAMP_Z_MM = (-74, -84), (-6, 4)  # the field "knee"
SOFT_PALATE_RAMP_X_MM = (-44, -55)  # the field "soft"

# The alveolar process: the ridge of gum and bone that holds the teeth
NASAL_FLOOR_Z_MM = 25.0
ALVEOLAR_STATIONS = 61  # cross-sections round the arch
TUBEROSITY_LENGTH_MM = 5  # the ridge goes on this far behind the last molar...
TUBEROSITY_TAPER = 0.75  # ...and loses this fraction of its thickness there
ALVEOLAR_LEAN = 0.22  # mm inwards for each mm up, over the incisors
ALVEOLAR_LEAN_RAMP_MM = (28, 8)  # by distance round the arch from the midline
# Its cross-section about a tooth's neck, from the palatal side, under the neck and up the outside to the nasal floor.
# Columns: outwards in half tooth depths, plus mm, less the lean over so many mm; up in mm, plus a fraction of the way
# to the nasal floor.
ALVEOLAR_PROFILE = (
    (-1, -0.6, 0, 3.0, 0),
    (-1, -0.5, 0, -1.2, 0),
    (-0.55, 0, 0, -3.0, 0),
    (0.4, 0, 0, -3.4, 0),
    (1, 0.1, 0, -0.6, 0),
    (1, 1.0, 0, 2.5, 0),
    (1, 1.0, 7, 7.0, 0),
    (1, 0.8, 10, 0, 0.75),
    (1, -1.5, 0, 0, 1),
)
ALVEOLAR_TOP_SETBACK_MM = (-8, 0, 0)  # of the row that closes its top in the midline, at the incisors
GUM_ROWS = 12  # of faces; those above are bone

# The field "vault"
VAULT_RAMP_X_MM = (-8, -30)  # the incisors stay put; the pharynx uses this ramp too
VAULT_RAMP_Z_MM = (14, 23)  # on the alveolar process
MUCOSA_VAULT_RAMP_MM = (14, 3)  # by height above the palate: near it, an outline follows in front too...
MUCOSA_VAULT_RAMP_X_MM = (-1, -4.6)  # ...as far as the incisors
VELUM_VAULT_HALF_WIDTH_MM = 22

# The midsagittal outlines, as x and z
VELUM_JOIN_X_MM = -46.5  # where the palate's midline hands over to the velum's
UVULA_TIP_MM = (-79.4, -8.7)
# The mucosa, forward along the nasal floor and down the front of the gum to the incisor's neck.
MUCOSA_FRONT_MM = (
    (-40, 25), (-25, 25.3), (-10, 25.6), (1, 25.6), (1.6, 22), (-0.2, 17), (0.8, 12.5), (0.3, 9.3), (-2, 7.5),
)  # fmt: skip
# The hard palate's bone: backwards along its oral side, then forwards along its nasal side and down its front.
BONE_OUTLINE_MM = (
    (-2, 11.5), (-7, 10.8), (-12, 12), (-18, 15), (-25, 18.2), (-33, 20.1), (-43, 20.6), (-52, 21.4),
    (-51, 22.8), (-40, 23.3), (-25, 23.6), (-10, 23.9), (-1, 24), (2.5, 24), (-0.8, 21), (-1.6, 16.5), (-0.8, 13),
)  # fmt: skip


def palate_midline() -> Array:
    """Returns the palate's midsagittal contour: (n, 3) points from the incisors back."""
    return np.insert(lofting.open_spline(PALATE_SECTIONS_MM)[:, :2], 1, 0, 1)


def palate_mesh() -> Mesh:
    """Returns a sheet that faces the tongue, with rugae behind the alveolar ridge."""
    x, middle, width, edge = lofting.open_spline(PALATE_SECTIONS_MM).T[..., None]
    vault = lofting.open_spline(np.array([*VAULT_PROFILE[:0:-1], *VAULT_PROFILE]), 2)
    y = width * np.linspace(-1, 1, len(vault))
    rugae = (
        RUGAE_HEIGHT_MM
        * (1 + np.cos((x + np.abs(y) * RUGAE_SWEEP) * RUGAE_RAD_PER_MM))
        / 2
        * smoothstep(x, *RUGAE_REAR_RAMP_X_MM)
        * smoothstep(x, *RUGAE_FRONT_RAMP_X_MM)
        * smoothstep(np.abs(y), *RUGAE_RAMP_Y_MM)
    )
    vertices = np.stack(np.broadcast_arrays(x, y, edge + (middle - edge + rugae) * vault), -1)
    mesh = Mesh.of(vertices, grid_faces(vertices), "palate")
    return replace(mesh if mesh.normals[:, 2].mean() < 0 else mesh.flipped(), fields={"vault": np.tile(vault, len(x))})


def maxilla_mesh() -> Mesh:
    """Returns the upper gums, bone and teeth, with the midsagittal outlines of the palate."""
    return Mesh.joined([_alveolar_process(), _mucosa_outline(), _bone_outline(), teeth_mesh(UPPER_ARCH)])


def _alveolar_process() -> Mesh:
    """Returns a ridge along the arch. It is lower and narrower than the teeth's necks, so it shows between them."""
    half_length = UPPER_ARCH.length + TUBEROSITY_LENGTH_MM
    distances = np.linspace(-1, 1, ALVEOLAR_STATIONS) * half_length
    necks, outward, depth = UPPER_ARCH.necks(distances)
    tuberosity = smoothstep(np.abs(distances), UPPER_ARCH.length - 1, half_length)
    half_depth = depth / 2 * (1 - TUBEROSITY_TAPER * tuberosity)
    lean = ALVEOLAR_LEAN * smoothstep(np.abs(distances), *ALVEOLAR_LEAN_RAMP_MM)
    to_floor = NASAL_FLOOR_Z_MM - 1 - necks[:, 2]
    rows = []
    for half_depths, out_mm, lean_mm, up_mm, up_fraction in ALVEOLAR_PROFILE:
        out, up = half_depth * half_depths + out_mm - lean * lean_mm, up_mm + to_floor * up_fraction
        rows.append(necks + outward * out[:, None] + np.outer(up, (0, 0, 1)))
    rows.append(rows[-1] * [1, 0, 1] + np.outer(outward[:, 0], ALVEOLAR_TOP_SETBACK_MM))
    grid = lofting.open_spline(np.array(rows), 2)
    mesh = Mesh.of(grid, grid_faces(grid), "gum")
    mesh.tissues[GUM_ROWS * (len(distances) - 1) :] = "bone"
    x, _, z = mesh.vertices.T
    return replace(mesh.outward(), fields={"vault": smoothstep(z, *VAULT_RAMP_Z_MM) * smoothstep(x, *VAULT_RAMP_X_MM)})


def _with_vault_field(outline: Mesh) -> Mesh:
    x, _, z = outline.vertices.T
    midline = palate_midline()[::-1]
    above = z - np.interp(x, midline[:, 0], midline[:, 2])
    near_palate = smoothstep(above, *MUCOSA_VAULT_RAMP_MM) * smoothstep(x, *MUCOSA_VAULT_RAMP_X_MM)
    return replace(outline, fields={"vault": np.maximum(smoothstep(x, *VAULT_RAMP_X_MM), near_palate)})


def _mucosa_outline() -> Mesh:
    """Returns the outline of the mucosa round the hard palate and of the velum, as one piece."""
    velum = lofting.open_spline(VELUM_SECTIONS_MM)
    oral = palate_midline()[:, ::2]
    hard, front = oral[oral[:, 0] > VELUM_JOIN_X_MM], lofting.open_spline(MUCOSA_FRONT_MM)
    points = np.concatenate([hard, velum[:, :2], [UVULA_TIP_MM], velum[::-1, 2:4], front])
    return _with_velum_weights(_with_vault_field(Mesh.outline("mucosa section", points)))


def _bone_outline() -> Mesh:
    return _with_velum_weights(_with_vault_field(Mesh.outline("bone section", lofting.closed_spline(BONE_OUTLINE_MM))))


def velum_mesh() -> Mesh:
    """Returns the velum raised against the pharynx wall, as it is in most of speech."""
    lengthwise, across, through, faces = lofting.capsule(*VELUM_FACES)
    rows = lofting.catmull_rom(VELUM_SECTIONS_MM, lengthwise * (len(VELUM_SECTIONS_MM) - 1))
    oral, nasal, half_width, droop = rows[:, :2], rows[:, 2:4], rows[:, 4], rows[:, 5]
    across, through = lofting.square_off(across, through, VELUM_SQUARENESS)
    points = (oral + nasal + (nasal - oral) * through[:, None]) / 2
    points[:, 1] -= droop * across**2
    mesh = Mesh.of(np.insert(points, 1, across * half_width, 1), faces, "palate").outward()
    vault = np.clip(1 - (mesh.vertices[:, 1] / VELUM_VAULT_HALF_WIDTH_MM) ** 2, 0, 1)
    return _with_velum_weights(replace(mesh, fields={"vault": vault}))


def _with_velum_weights(mesh: Mesh) -> Mesh:
    x, _, z = mesh.vertices.T
    knee = smoothstep(x, *KNEE_RAMP_X_MM) * smoothstep(z, *KNEE_RAMP_Z_MM)
    fields = mesh.fields | {"soft": smoothstep(x, *SOFT_PALATE_RAMP_X_MM), "knee": knee}
    return replace(mesh, weights={"velum": smoothstep(x, *VELUM_WEIGHT_RAMP_X_MM)}, fields=fields)
