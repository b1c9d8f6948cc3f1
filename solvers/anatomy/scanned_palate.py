"""Fitting the template's palate to scanned ones.

The result stays one smooth sheet. Contact needs that, and a scan with holes, teeth and a trimmed vault is not one.
"""

import numpy as np

from ...core.mesh import Anatomy, Mesh, smoothstep
from ...core.recording import Array
from ..geometry.rbf import rbf_interpolate
from ..geometry.surface import voxel_subsample
from . import scan_parameters as params
from .palate import sheet_heights


def _roof_heights(roofs: tuple[Mesh, ...], points: Array) -> Array:
    """Returns the z of the first roof that covers each point, or NaN if none does."""
    heights = np.full(len(points), np.nan)
    for roof in roofs:
        if (uncovered := np.isnan(heights)).any():
            heights[uncovered] = sheet_heights(roof, points[uncovered])
    return heights


def fit_palate_to_scans(anatomy: Anatomy, roofs: tuple[Mesh, ...]) -> Anatomy:
    """Returns the anatomy with its palate on the scanned `roofs`. Both are in the frame of the upper teeth.

    The midline's height, the width and then the whole surface are fitted by radial basis function (RBF) interpolation,
    so whatever the scans do not cover follows smoothly.
    """
    palate, midline = anatomy.meshes["Palate"], anatomy.landmarks["palate_midline"]
    rise = _roof_heights(roofs, midline) - params.SHEET_BELOW_SCAN_MM - midline[:, 2]
    known = np.flatnonzero(
        (rise + midline[:, 2] > params.MIN_PALATE_Z_MM) & (np.abs(rise) < params.MAX_MIDLINE_RISE_MM)
    )
    if not len(known):
        return anatomy

    def lift_vault(points: Array, weight: Array | float) -> Array:
        lift = rbf_interpolate(
            points[:, :1], midline[known, :1], rise[known], params.MIDLINE_REACH_MM, params.MIDLINE_REGULARISATION
        )
        return np.asarray(points + np.outer(weight * lift, (0, 0, 1)))

    meshes = {
        name: mesh.at(lift_vault(mesh.vertices, mesh.fields.get("vault", 0))) for name, mesh in anatomy.meshes.items()
    }
    points = meshes["Palate"].vertices * np.column_stack(
        [np.ones(len(palate.vertices)), _width_ratios(palate, roofs), np.ones(len(palate.vertices))]
    )
    residual = _roof_heights(roofs, points) - params.SHEET_BELOW_SCAN_MM - points[:, 2]
    above_teeth = residual + points[:, 2] > params.MIN_PALATE_Z_MM
    covered = np.flatnonzero(above_teeth & (np.abs(residual) < params.MAX_SURFACE_RISE_MM))
    if len(covered):
        centres = covered[voxel_subsample(points[covered], params.SURFACE_SAMPLE_STEP_MM)]
        smooth = rbf_interpolate(
            points[:, :2],
            points[centres, :2],
            residual[centres],
            params.SURFACE_REACH_MM,
            params.SURFACE_REGULARISATION,
        )
        detail = np.clip(residual - smooth, -params.MAX_SURFACE_DETAIL_MM, params.MAX_SURFACE_DETAIL_MM)
        smooth[covered] += detail[covered]
        points[:, 2] += smooth
    landmarks = {"palate_midline": lift_vault(midline, 1), "scanned_midline": lift_vault(midline, 1)[known]}
    return Anatomy(meshes | {"Palate": palate.at(points)}, anatomy.landmarks | landmarks)


def _width_ratios(palate: Mesh, roofs: tuple[Mesh, ...]) -> Array:
    """Returns, for each vertex, the width between the scan's gum lines over the width of the sheet."""
    across, ratios = params.WIDTH_SAMPLES_Y_MM, {}
    for x in params.WIDTH_STATIONS_X_MM:
        row = palate.vertices[np.abs(palate.vertices[:, 0] - x) < params.WIDTH_STATION_TOLERANCE_MM]
        edge = row[np.abs(row[:, 1]).argmax()]
        profiles = [
            _roof_heights(roofs, np.column_stack([0 * across + x, sign * across, 0 * across])) for sign in (1, -1)
        ]
        # The gum line's height is measured from the cusps, which need not lie in the occlusal plane.
        below_gum = [
            z < min(np.nanmin(z, initial=np.inf), params.MAX_CUSP_Z_MM) + edge[2] - params.GUM_LINE_MARGIN_MM
            for z in profiles
        ]
        if widths := [across[below.argmax()] for below in below_gum if below.any()]:
            ratios[x] = np.clip(np.mean(widths) / abs(edge[1]), *params.PALATE_WIDTH_RANGE)
    if not ratios:
        return np.ones(len(palate.vertices))
    xs, values = np.array(list(ratios.items())).T
    widening = rbf_interpolate(
        palate.vertices[:, :1], xs[:, None], values - 1, params.WIDTH_REACH_MM, params.WIDTH_REGULARISATION
    )
    return np.asarray(1 + widening)


def hide_scan_behind_palate(anatomy: Anatomy) -> Anatomy:
    """Pushes the scanned maxilla up wherever it would show through the palate, for example after that was raised."""
    maxilla, palate = anatomy.meshes["Maxilla"], anatomy.meshes["Palate"]
    scanned, points = np.flatnonzero(maxilla.fields.get("scanned", [])), maxilla.vertices.copy()
    if not len(scanned):
        return anatomy
    from_rim = np.linalg.norm(
        points[scanned, None, :2] - palate.vertices[np.unique(palate.boundary_edges), :2], axis=2
    ).min(1)
    hidden_z = sheet_heights(palate, points[scanned]) + params.HIDDEN_SCAN_GAP_MM
    below = np.nan_to_num(hidden_z - points[scanned, 2]).clip(0)
    points[scanned, 2] += below * smoothstep(from_rim, *params.HIDDEN_SCAN_RAMP_MM)
    return anatomy.with_meshes(Maxilla=maxilla.at(points))
