"""Smooth sheets over the teeth, for the tongue to press against. Their faces point at the tongue."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...core.mesh import Mesh, grid_faces
from ...core.orientation import unit
from ...core.recording import Array
from ..geometry.surface import samples, welded

UPPER, LOWER = "Teeth Guard", "Lower Teeth Guard"
ARCH_DEPTH_MM, CENTRE_MM = 49, 28  # behind the front teeth, for the template
BEARINGS = np.radians(np.arange(-120, 121, 6))
DEPTHS_MM = np.array([1.5, 4, 7, 10])
CLEARANCE_MM = 0.4
TAIL_FROM_MM, TAIL_MM = 4, np.array([-10, 0, 16])


def upper(palate: Mesh, incisor: Array, molars: Array) -> Mesh:
    """A skirt from the palate's front and sides down the teeth and out along the occlusal plane."""
    rim, rear = palate.rim, palate.vertices[:, 0].min()
    rim = rim[palate.vertices[rim, 0].max(1) > rear + 1]
    used, rim = np.unique(rim, return_inverse=True)
    inner, rim = palate.vertices[used], rim.reshape(-1, 2)
    spine = np.column_stack([np.minimum(inner[:, 0], inner[:, 0].max() - 18), np.full(len(inner), inner[:, 1].mean())])
    outward = np.pad(unit(inner[:, :2] - spine), ((0, 0), (0, 1)))
    occlusal = incisor[2] + (inner[:, 0] - incisor[0]) * (molars - incisor)[2] / (molars - incisor)[0]
    level = np.minimum(inner[:, 2], occlusal)
    rings = [inner, *(np.column_stack([(inner + out * outward)[:, :2], level]) for out in (3.5, 30))]
    faces = np.concatenate([np.hstack([rim[:, ::-1], rim + len(inner)]) + k * len(inner) for k in (0, 1)])
    skirt = Mesh.of(np.array(rings), faces, "enamel")
    # Behind, it rises steeply: over a bare edge, a vertex would jump.
    whole = welded(Mesh.joined([palate.surface(), skirt]), 0.05)
    edge = whole.vertices[whole.rim]
    edge = edge[edge[..., 0].max(1) < rear + TAIL_FROM_MM]
    corners = np.concatenate([edge[:, ::-1], edge + TAIL_MM], 1)
    tail = Mesh.of(corners, np.arange(4 * len(edge)).reshape(-1, 4), "enamel")
    return Mesh.joined([skirt, replace(tail, fields={"tail": np.ones(len(tail.vertices))})])


def roof(meshes: dict[str, Mesh]) -> Mesh:
    """The palate and the upper guard as one sheet; without the tail, which is no wall."""
    guard = meshes[UPPER]
    skirt = guard.only(np.flatnonzero(guard.fields["tail"] == 0))
    return welded(Mesh.joined([meshes["Palate"].surface(), skirt]), 0.05)


def lower(mandible: Mesh, size: float, coils: Array) -> Mesh:
    """Over the lower teeth and down their inner side. It gives way to `coils`, (n, 3) in the mandible's frame."""
    points = samples(mandible.surface(), 1.2)[0]
    front = points[points[:, 0] > points[:, 0].max() - 15]
    edge = front[front[:, 2] > front[:, 2].max() - 2]
    centre = np.array([edge[:, 0].max() - CENTRE_MM * size, np.median(edge[:, 1]), 0])
    points = points[points[:, 0] > edge[:, 0].max() - ARCH_DEPTH_MM * size]

    def polar(some: Array) -> tuple[Array, Array, Array]:
        x, y, z = (some - centre).T
        return np.arctan2(y, x), np.hypot(x, y), z

    (bearing, radius, z), (coil_bearing, coil_radius, coil_z) = polar(points), polar(coils)
    tops, walls = np.zeros(len(BEARINGS)), np.zeros((len(BEARINGS), len(DEPTHS_MM)))
    for number, direction in enumerate(BEARINGS):
        apart = np.abs(bearing - direction)
        here = apart < apart.min() + 0.1
        tops[number] = z[here].max()
        walls[number] = [radius[here & (z > tops[number] - depth - 1)].min() for depth in DEPTHS_MM]
    tops, walls = (gaussian_filter1d(values, 1, 0, mode="nearest") for values in (tops, walls))
    for number, direction in enumerate(BEARINGS):
        near = (np.abs(coil_bearing - direction) < 0.22) & (coil_z > tops[number] - DEPTHS_MM[-1])
        beyond = coil_radius[near] + CLEARANCE_MM - walls[number].min()
        below = tops[number] + CLEARANCE_MM - coil_z[near]
        walls[number] = np.maximum(walls[number], walls[number].min() + beyond[beyond < below].max(initial=0))
        tops[number] -= below[beyond >= below].max(initial=0)
    # It curls away below and behind, so that the tongue never meets an edge.
    radii = np.column_stack([walls[:, :1] + np.array([14, 6, 1.5]), walls, walls[:, -1:] + np.array([2.5, 8, 14])])
    heights = tops[:, None] - np.concatenate([[0, 0, 0], DEPTHS_MM, DEPTHS_MM[-1] + np.array([6, 12, 15])])
    grid = np.dstack([radii * np.cos(BEARINGS)[:, None], radii * np.sin(BEARINGS)[:, None], heights]) + centre
    flare = np.array([[-6, 2, 0], [-13, 6, 0], [-20, 14, 0]])[:, None]
    grid = np.concatenate([grid[0] + flare[::-1] * (1, -1, 1), grid, grid[-1] + flare])
    mesh = Mesh.of(grid, grid_faces(grid), "enamel")
    return mesh if mesh.normals[0, 2] > 0 else mesh.flipped()
