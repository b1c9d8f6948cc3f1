"""The guards: smooth collider sheets over the teeth, for the tongue to press against. They face the tongue."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...core.mesh import Mesh, grid_faces
from ...core.orientation import unit
from ...core.recording import Array
from ..geometry.surface import sample_surface, weld_vertices
from . import parameters as params

UPPER_GUARD, LOWER_GUARD = "Teeth Guard", "Lower Teeth Guard"  # the names of their meshes and objects


def upper_guard(palate: Mesh, incisor: Array, molars: Array) -> Mesh:
    """Returns a skirt from the palate's front and sides, down the teeth and out along the occlusal plane, and a tail.

    `incisor` and `molars` are points in the occlusal plane.
    """
    rim, rear = palate.boundary_edges, palate.vertices[:, 0].min()
    rim = rim[palate.vertices[rim, 0].max(1) > rear + params.SKIRT_REAR_MARGIN_MM]
    used, rim = np.unique(rim, return_inverse=True)
    inner, rim = palate.vertices[used], rim.reshape(-1, 2)
    axis_x = np.minimum(inner[:, 0], inner[:, 0].max() - params.SKIRT_FAN_CENTRE_MM)
    on_axis = np.column_stack([axis_x, np.full(len(inner), inner[:, 1].mean())])
    outward = np.pad(unit(inner[:, :2] - on_axis), ((0, 0), (0, 1)))
    occlusal = incisor[2] + (inner[:, 0] - incisor[0]) * (molars - incisor)[2] / (molars - incisor)[0]
    level = np.minimum(inner[:, 2], occlusal)
    outer = [np.column_stack([(inner + offset * outward)[:, :2], level]) for offset in params.SKIRT_RING_OFFSETS_MM]
    faces = np.concatenate([np.hstack([rim[:, ::-1], rim + len(inner)]) + k * len(inner) for k in range(len(outer))])
    skirt = Mesh.of(np.array([inner, *outer]), faces, "enamel")
    # The tail rises steeply behind the palate, since a tongue vertex would jump as it passed a bare edge.
    whole = weld_vertices(Mesh.joined([palate.surface(), skirt]), params.GUARD_WELD_FRACTION)
    edge = whole.vertices[whole.boundary_edges]
    edge = edge[edge[..., 0].max(1) < rear + params.TAIL_START_MM]
    corners = np.concatenate([edge[:, ::-1], edge + params.TAIL_OFFSET_MM], 1)
    tail = Mesh.of(corners, np.arange(4 * len(edge)).reshape(-1, 4), "enamel")
    return Mesh.joined([skirt, replace(tail, fields={"tail": np.ones(len(tail.vertices))})])


def roof_collider(meshes: dict[str, Mesh]) -> Mesh:
    """Returns the palate and the upper guard as one sheet. It leaves out the tail, which is no real wall."""
    guard = meshes[UPPER_GUARD]
    skirt = guard.only(np.flatnonzero(guard.fields["tail"] == 0))
    return weld_vertices(Mesh.joined([meshes["Palate"].surface(), skirt]), params.GUARD_WELD_FRACTION)


def lower_guard(mandible: Mesh, size: float, coils: Array) -> Mesh:
    """Returns a sheet over the lower teeth and down their lingual side.

    `size` is the speaker's, relative to the template. The sheet gives way to `coils`, (n, 3) in the mandible's frame.
    """
    bearings, depths = params.GUARD_BEARINGS_RAD, params.GUARD_DEPTHS_MM
    points = sample_surface(mandible.surface(), params.MANDIBLE_SAMPLE_STEP_MM)[0]
    front = points[points[:, 0] > points[:, 0].max() - params.INCISOR_REGION_MM]
    edge = front[front[:, 2] > front[:, 2].max() - params.INCISOR_EDGE_MM]
    centre = np.array([edge[:, 0].max() - params.ARCH_CENTRE_MM * size, np.median(edge[:, 1]), 0])
    points = points[points[:, 0] > edge[:, 0].max() - params.ARCH_DEPTH_MM * size]

    def cylindrical(positions: Array) -> tuple[Array, Array, Array]:
        x, y, z = (positions - centre).T
        return np.arctan2(y, x), np.hypot(x, y), z

    (bearing, radius, z), (coil_bearing, coil_radius, coil_z) = cylindrical(points), cylindrical(coils)
    # For each bearing, these are the height of the teeth and the radius of their inner wall at each depth.
    tops, walls = np.zeros(len(bearings)), np.zeros((len(bearings), len(depths)))
    for column, direction in enumerate(bearings):
        angle = np.abs(bearing - direction)
        sector = angle < angle.min() + params.GUARD_TEETH_SECTOR_RAD
        its_z, its_radius = z[sector], radius[sector]
        tops[column] = its_z.max()
        walls[column] = [its_radius[its_z > low].min() for low in tops[column] - depths - params.GUARD_DEPTH_MARGIN_MM]
    tops, walls = (gaussian_filter1d(values, 1, 0, mode="nearest") for values in (tops, walls))
    # The guard gives way to each coil outwards or downwards, whichever is shorter.
    for column, direction in enumerate(bearings):
        near = (np.abs(coil_bearing - direction) < params.GUARD_COIL_SECTOR_RAD) & (coil_z > tops[column] - depths[-1])
        beyond = coil_radius[near] + params.GUARD_CLEARANCE_MM - walls[column].min()
        below = tops[column] + params.GUARD_CLEARANCE_MM - coil_z[near]
        walls[column] = np.maximum(walls[column], walls[column].min() + beyond[beyond < below].max(initial=0))
        tops[column] -= below[beyond >= below].max(initial=0)
    # It curls away below and behind, so that the tongue never meets an edge.
    top_radii, curl_radii = walls[:, :1] + params.GUARD_TOP_OFFSETS_MM, walls[:, -1:] + params.GUARD_CURL_OFFSETS_MM
    radii = np.column_stack([top_radii, walls, curl_radii])
    drops = np.concatenate(
        [np.zeros_like(params.GUARD_TOP_OFFSETS_MM), depths, depths[-1] + params.GUARD_CURL_DROPS_MM]
    )
    heights = tops[:, None] - drops
    grid = np.dstack([radii * np.cos(bearings)[:, None], radii * np.sin(bearings)[:, None], heights]) + centre
    flare = params.GUARD_FLARE_MM[:, None]
    grid = np.concatenate([grid[0] + flare[::-1] * (1, -1, 1), grid, grid[-1] + flare])
    mesh = Mesh.of(grid, grid_faces(grid), "enamel")
    return mesh if mesh.normals[0, 2] > 0 else mesh.flipped()
