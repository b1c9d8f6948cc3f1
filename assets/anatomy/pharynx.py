"""The walls of pharynx and nasal cavity, with the epiglottis, the hyoid and the spine behind them."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, grid_faces, ramp
from ...core.orientation import unit
from . import lofting

# Height; x of the rear wall; half width; x, y of the front edge.
RINGS = (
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
    (38, -74, 13, 20, 2.5),
    (46, -64, 11, 16, 2),
    (55, -53, 9, 9, 2),
    (66, -42, 5, 0, 3),
)
BACK_OF_NECK = -135
CONCHAE = ((-30, 33, 24, 5.5), (-32, 45, 18, 4.5))  # centre x, z; half length; bulge
VERTEBRAE = ((-93, 14, 3.5, 5.5), (-99, -12, 7.5, 14), (-97.5, -37, 8, 6.8), (-95, -55, 8, 6.8), (-93, -73, 8, 6.8))
EPIGLOTTIS = ((-61, -62, 1.2, 2), (-66, -54, 2.0, 7), (-72, -46, 1.9, 11), (-76.5, -39, 1.6, 11), (-78, -33.5, 0.9, 5))
HYOID = (
    (-56, 0, -50, 4.2, 5.6),
    (-58, 9, -49.5, 3.8, 5),
    (-65, 16.5, -48, 2.2, 3),
    (-75, 21.5, -45, 1.6, 2),
    (-84, 25, -42, 1.6, 1.8),
)


def throat() -> Mesh:
    return Mesh.joined([_walls(), *map(_vertebra, VERTEBRAE), _epiglottis(), _hyoid()])


def _walls() -> Mesh:
    z, rear, width, front, edge = lofting.curve(RINGS).T[..., None]
    z = np.maximum.accumulate(z)
    t = np.linspace(0, 1, 25)
    x = rear + (front - rear) * t**1.7
    y = width * np.sqrt(1 - (1 - np.minimum(1, (x - rear) / 18)) ** 2) + (edge - width) * ramp(t, 0.7, 1)
    for middle, height, length, bulge in CONCHAE:
        y -= bulge * np.exp(-(((x - middle) / length) ** 4) - ((z - height - 0.06 * (x - middle)) / 3.2) ** 2)
    grid = lofting.mirrored(np.stack(np.broadcast_arrays(x, y, z), -1), 1)
    walls = Mesh.of(grid, grid_faces(grid), "throat").outward().flipped()
    behind = [(BACK_OF_NECK, z[-1, 0]), (BACK_OF_NECK, z[0, 0])]
    mesh = Mesh.joined([walls, Mesh.outline("flesh section", np.concatenate([np.hstack([rear, z]), behind]))])
    x, _, z = mesh.vertices.T
    return replace(mesh, fields={"vault": ramp(z, 3, 20) * ramp(z, 66, 35) * ramp(x, -8, -30) * ramp(x, -85, -65)})


def _vertebra(box: tuple[float, float, float, float]) -> Mesh:
    angle = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    b, c = lofting.squared(np.cos(angle), np.sin(angle), 0.22)
    return Mesh.outline("bone section", np.column_stack([box[0] + box[2] * b - 0.08 * box[3] * c, box[1] + box[3] * c]))


def _midline(mesh: Mesh, tissue: str) -> Mesh:
    """With its section as an outline, for a shape whose section is simple enough to sort by side."""
    points = mesh.vertices[np.abs(mesh.vertices[:, 1]) < 1e-6][:, ::2]
    along, across = ((points - points.mean(0)) @ np.linalg.svd(points - points.mean(0))[2].T).T
    across -= np.polyval(np.polyfit(along, across, 3), along) * (np.ptp(along) > 2 * np.ptp(across))
    order = np.argsort(np.arctan2(across / across.std(), along / along.std()))
    return Mesh.joined([mesh, Mesh.outline(tissue, lofting.loop(points[order], 2))])


def _epiglottis() -> Mesh:
    a, b, c, faces = lofting.capsule(10, 6, 2)
    x, z, thickness, width = lofting.through(EPIGLOTTIS, a * (len(EPIGLOTTIS) - 1)).T
    vertices = np.column_stack([x + thickness * c * 0.85 - 2.5 * b**2, b * width, z + thickness * c * 0.5])
    mesh = _midline(Mesh.of(vertices, faces, "palate").outward(), "mucosa section")
    free = 0.8 * ramp(mesh.vertices[:, 2], -56, -30)
    return replace(mesh, weights={"hyoid": 1 - free, "tongue_root": free})


def _hyoid() -> Mesh:
    rows = np.array(HYOID, float)
    rows = lofting.curve(np.concatenate([rows[:0:-1] * [1, -1, 1, 1, 1], rows]), 3)
    a, b, c, faces = lofting.capsule(len(rows) - 1, 4, 4)
    station = np.round(a * (len(rows) - 1)).astype(int)
    tangents = np.gradient(rows[:, :3], axis=0)
    outward = np.cross(unit(tangents), (0, 0, 1))[station]
    vertices = (
        rows[station, :3]
        + outward * (rows[station, 3] * (b - 0.25 * c))[:, None]
        + np.outer(rows[station, 4] * c, (0, 0, 1))
    )
    mesh = _midline(Mesh.of(vertices, faces, "bone").outward(), "bone section")
    return replace(mesh, weights={"hyoid": np.ones(len(mesh.vertices))})
