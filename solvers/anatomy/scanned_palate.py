"""The template's palate laid on scanned ones. It stays one smooth sheet, which contact needs and a scan with
holes, teeth and a trimmed vault is not."""

import numpy as np

from ...core.mesh import Anatomy, Mesh, ramp
from ...core.recording import Array
from ..geometry.rbf import spread
from ..geometry.surface import spaced
from .palate import heights

GUM_MM = 4.0  # above the occlusal plane; what is lower is tooth
STATIONS = np.arange(-44.0, -11, 4)
UNDER_MM = 0.15


def _heights(roofs: tuple[Mesh, ...], points: Array) -> Array:
    """Of the first roof that covers each point."""
    found = np.full(len(points), np.nan)
    for roof in roofs:
        if (open_ := np.isnan(found)).any():
            found[open_] = heights(roof, points[open_])
    return found


def shaped(anatomy: Anatomy, roofs: tuple[Mesh, ...]) -> Anatomy:
    """Both are in the frame of the upper teeth. What the scans do not cover follows smoothly."""
    palate, midline = anatomy.meshes["Palate"], anatomy.landmarks["palate_midline"]
    rise = _heights(roofs, midline) - UNDER_MM - midline[:, 2]
    known = np.flatnonzero((rise + midline[:, 2] > GUM_MM / 2) & (np.abs(rise) < 15))
    if not len(known):
        return anatomy

    def lifted(points: Array, share: Array | float) -> Array:
        lift = spread(points[:, :1], midline[known, :1], rise[known], 40, 1e-3)
        return np.asarray(points + np.outer(share * lift, (0, 0, 1)))

    meshes = {
        name: mesh.at(lifted(mesh.vertices, mesh.fields.get("vault", 0))) for name, mesh in anatomy.meshes.items()
    }
    points = meshes["Palate"].vertices * np.column_stack(
        [np.ones(len(palate.vertices)), _widening(palate, roofs), np.ones(len(palate.vertices))]
    )
    left = _heights(roofs, points) - UNDER_MM - points[:, 2]
    covered = np.flatnonzero((left + points[:, 2] > GUM_MM / 2) & (np.abs(left) < 9))
    if len(covered):
        some = covered[spaced(points[covered], 2.5)]
        smooth = spread(points[:, :2], points[some, :2], left[some], 14, 2e-3)
        smooth[covered] += np.clip(left - smooth, -0.6, 0.6)[covered]
        points[:, 2] += smooth
    landmarks = {"palate_midline": lifted(midline, 1), "scanned_midline": lifted(midline, 1)[known]}
    return Anatomy(meshes | {"Palate": palate.at(points)}, anatomy.landmarks | landmarks)


def _widening(palate: Mesh, roofs: tuple[Mesh, ...]) -> Array:
    """For each vertex, how much further out the scan's gum line is than the sheet's edge."""
    across, ratios = np.arange(0, 36, 0.5), {}
    for x in STATIONS:
        row = palate.vertices[np.abs(palate.vertices[:, 0] - x) < 1.5]
        edge = row[np.abs(row[:, 1]).argmax()]
        sides = [_heights(roofs, np.column_stack([0 * across + x, sign * across, 0 * across])) for sign in (1, -1)]
        # Measured from the cusps, which need not lie in the occlusal plane.
        lows = [side < min(np.nanmin(side, initial=np.inf), 3) + edge[2] - 0.5 for side in sides]
        if widths := [across[low.argmax()] for low in lows if low.any()]:
            ratios[x] = np.clip(np.mean(widths) / abs(edge[1]), 0.7, 1.3)
    if not ratios:
        return np.ones(len(palate.vertices))
    xs, values = np.array(list(ratios.items())).T
    return np.asarray(1 + spread(palate.vertices[:, :1], xs[:, None], values - 1, 40, 0.1))


def hiding_scan(anatomy: Anatomy) -> Anatomy:
    """The scanned maxilla is pushed up wherever it would show through the palate, as after a refit."""
    maxilla, palate = anatomy.meshes["Maxilla"], anatomy.meshes["Palate"]
    scanned, points = np.flatnonzero(maxilla.fields.get("scanned", [])), maxilla.vertices.copy()
    if not len(scanned):
        return anatomy
    inside = np.linalg.norm(points[scanned, None, :2] - palate.vertices[np.unique(palate.rim), :2], axis=2).min(1)
    below = np.nan_to_num(heights(palate, points[scanned]) + 3 * UNDER_MM - points[scanned, 2]).clip(0)
    points[scanned, 2] += below * ramp(inside, 1, 3)
    return anatomy.having(Maxilla=maxilla.at(points))
