"""The walls of pharynx and nasal cavity, with the epiglottis, the hyoid and the spine behind them."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, grid_faces, smoothstep
from ...core.orientation import unit
from . import lofting
from .maxilla import VAULT_RAMP_X_MM

# `template.py` explains the names and origins of these constants.

# The airway's horizontal sections, from the larynx to the top of the nasal cavity. The pharynx's rear wall is [model].
# Columns: z; x of the rear wall; half width; x, y of the front edge.
WALL_SECTIONS_MM = (
    (-92, -77, 9, -58, 3),
    (-72, -78, 12, -56, 5),
    (-52, -81, 17, -52, 16),
    (-32, -84, 21, -48, 24),
    (-12, -85, 20, -50, 26),
    (3, -85, 19, -50, 28),
    (14, -85, 18, -50, 25),
    (22, -83.5, 16, -44, 16),
    (25, -82.5, 15, 8, 9),
    (30, -80.5, 14, 19, 4),
    (38, -74, 13, 12, 2.5),
    (43, -62.5, 12, 6, 2),
    (46, -47, 11, 4, 2),
    (55, -44, 9, 2, 2),
    (66, -42, 5, 0, 3),
)
WALL_POINTS = 25  # on each side of a section, from the rear to the front edge
WALL_SPACING_EXPONENT = 1.7  # crowds those points towards the rear, where the wall curves
REAR_CURVE_DEPTH_MM = 18  # the wall reaches its full width this far in front of its rear
FRONT_EDGE_RAMP = (0.7, 1)  # from 0 (the rear) to 1: where the wall turns to meet its front edge
BACK_OF_NECK_X_MM = -135
# The field "vault", which lets the nasal floor follow a change in the palate's height.
VAULT_LOWER_RAMP_Z_MM, VAULT_UPPER_RAMP_Z_MM, VAULT_REAR_RAMP_X_MM = (3, 20), (42, 27), (-85, -65)

# The nasal conchae are bulges in the side walls. Columns: centre x, z; half length; bulge.
CONCHAE_MM = ((-30, 33, 24, 5.5), (-32, 45, 18, 4.5))
CONCHA_SLOPE = 0.06  # mm up for each mm forward
CONCHA_RADIUS_MM = 3.2  # of the Gaussian in z
CONCHA_END_EXPONENT = 4  # the higher it is, the blunter the ends

# The cervical vertebrae's midsagittal outlines, from the top. Columns: centre x, z; half depth; half height.
VERTEBRAE_MM = ((-93, 14, 3.5, 5.5), (-99, -12, 7.5, 14), (-97.5, -37, 8, 6.8), (-95, -55, 8, 6.8), (-93, -73, 8, 6.8))
VERTEBRA_POINTS = 32
VERTEBRA_SQUARENESS = 0.22  # 0 is an ellipse
VERTEBRA_LEAN = 0.08  # mm backwards for each mm up

# The epiglottis's midline, from its stalk to its tip. Columns: x, z; half thickness; half width.
EPIGLOTTIS_SECTIONS_MM = (
    (-61, -62, 1.2, 2),
    (-66, -54, 2.0, 7),
    (-72, -46, 1.9, 11),
    (-75.3, -39, 1.6, 11),
    (-76, -33.5, 0.9, 5),
)
EPIGLOTTIS_FACES = (10, 6, 2)  # along, across and through it
EPIGLOTTIS_NORMAL = (0.85, 0.5)  # x and z of the direction of its thickness
EPIGLOTTIS_CURL_MM = 2.5  # how far its sides curl back
EPIGLOTTIS_ROOT_WEIGHT = 0.5  # how much its tip follows the tongue root rather than the hyoid
EPIGLOTTIS_WEIGHT_RAMP_Z_MM = (-56, -30)

# The hyoid's centre line, from its body to the tip of its left horn. [model]
# Columns: x, y, z; half thickness; half height.
HYOID_SECTIONS_MM = (
    (-56, 0, -50, 4.2, 5.6),
    (-58, 9, -49.5, 3.8, 5),
    (-65, 16.5, -48, 2.2, 3),
    (-75, 21.5, -45, 1.6, 2),
    (-84, 25, -42, 1.6, 1.8),
)
HYOID_SECTION_FACES = (4, 4)  # through its thickness and its height
HYOID_LEAN = 0.25  # the shear of a cross-section, in half thicknesses at its top


def pharynx_mesh() -> Mesh:
    """Returns the airway's walls, the vertebrae's outlines, the epiglottis and the hyoid."""
    return Mesh.joined([_walls(), *map(_vertebra, VERTEBRAE_MM), _epiglottis(), _hyoid()])


def _walls() -> Mesh:
    z, rear, width, front, edge = lofting.open_spline(WALL_SECTIONS_MM).T[..., None]
    z = np.maximum.accumulate(z)
    t = np.linspace(0, 1, WALL_POINTS)
    x = rear + (front - rear) * t**WALL_SPACING_EXPONENT
    ellipse = np.sqrt(1 - (1 - np.minimum(1, (x - rear) / REAR_CURVE_DEPTH_MM)) ** 2)
    y = width * ellipse + (edge - width) * smoothstep(t, *FRONT_EDGE_RAMP)
    for middle, height, length, bulge in CONCHAE_MM:
        above = (z - height - CONCHA_SLOPE * (x - middle)) / CONCHA_RADIUS_MM
        y -= bulge * np.exp(-(((x - middle) / length) ** CONCHA_END_EXPONENT) - above**2)
    grid = lofting.add_mirror_image(np.stack(np.broadcast_arrays(x, y, z), -1), 1)
    walls = Mesh.of(grid, grid_faces(grid), "throat").outward().flipped()
    behind = [(BACK_OF_NECK_X_MM, z[-1, 0]), (BACK_OF_NECK_X_MM, z[0, 0])]
    mesh = Mesh.joined([walls, Mesh.outline("flesh section", np.concatenate([np.hstack([rear, z]), behind]))])
    x, _, z = mesh.vertices.T
    near_floor = smoothstep(z, *VAULT_LOWER_RAMP_Z_MM) * smoothstep(z, *VAULT_UPPER_RAMP_Z_MM)
    return replace(
        mesh, fields={"vault": near_floor * smoothstep(x, *VAULT_RAMP_X_MM) * smoothstep(x, *VAULT_REAR_RAMP_X_MM)}
    )


def _vertebra(box: tuple[float, float, float, float]) -> Mesh:
    centre_x, centre_z, half_depth, half_height = box
    angle = np.linspace(0, 2 * np.pi, VERTEBRA_POINTS, endpoint=False)
    forward, up = lofting.square_off(np.cos(angle), np.sin(angle), VERTEBRA_SQUARENESS)
    x = centre_x + half_depth * forward - VERTEBRA_LEAN * half_height * up
    return Mesh.outline("bone section", np.column_stack([x, centre_z + half_height * up]))


def _with_midsagittal_outline(mesh: Mesh, tissue: str) -> Mesh:
    """Adds the mesh's section as an outline. The section must be simple enough to sort by angle about its centre."""
    points = mesh.vertices[np.abs(mesh.vertices[:, 1]) < lofting.MIDLINE_TOLERANCE_MM][:, ::2]
    major, minor = ((points - points.mean(0)) @ np.linalg.svd(points - points.mean(0))[2].T).T
    if np.ptp(major) > 2 * np.ptp(minor):  # A long, curved section is straightened first.
        minor -= np.polyval(np.polyfit(major, minor, 3), major)
    order = np.argsort(np.arctan2(minor / minor.std(), major / major.std()))
    return Mesh.joined([mesh, Mesh.outline(tissue, lofting.closed_spline(points[order], 2))])


def _epiglottis() -> Mesh:
    lengthwise, across, through, faces = lofting.capsule(*EPIGLOTTIS_FACES)
    rows = lofting.catmull_rom(EPIGLOTTIS_SECTIONS_MM, lengthwise * (len(EPIGLOTTIS_SECTIONS_MM) - 1))
    x, z, thickness, width = rows.T
    x = x + thickness * through * EPIGLOTTIS_NORMAL[0] - EPIGLOTTIS_CURL_MM * across**2
    vertices = np.column_stack([x, across * width, z + thickness * through * EPIGLOTTIS_NORMAL[1]])
    mesh = _with_midsagittal_outline(Mesh.of(vertices, faces, "palate").outward(), "mucosa section")
    on_root = EPIGLOTTIS_ROOT_WEIGHT * smoothstep(mesh.vertices[:, 2], *EPIGLOTTIS_WEIGHT_RAMP_Z_MM)
    return replace(mesh, weights={"hyoid": 1 - on_root, "tongue_root": on_root})


def _hyoid() -> Mesh:
    rows = np.array(HYOID_SECTIONS_MM, float)
    rows = lofting.open_spline(np.concatenate([rows[:0:-1] * [1, -1, 1, 1, 1], rows]), 3)
    lengthwise, through, up, faces = lofting.capsule(len(rows) - 1, *HYOID_SECTION_FACES)
    station = np.round(lengthwise * (len(rows) - 1)).astype(int)
    tangents = np.gradient(rows[:, :3], axis=0)
    outward = np.cross(unit(tangents), (0, 0, 1))[station]
    vertices = (
        rows[station, :3]
        + outward * (rows[station, 3] * (through - HYOID_LEAN * up))[:, None]
        + np.outer(rows[station, 4] * up, (0, 0, 1))
    )
    mesh = _with_midsagittal_outline(Mesh.of(vertices, faces, "bone").outward(), "bone section")
    return replace(mesh, weights={"hyoid": np.ones(len(mesh.vertices))})
