"""The surface of a label mask, by surface nets (Gibson 1998)."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ...core.volume import Volume
from ..geometry.icp import moved

MOST_LABELS = 128
BLUR_VOXELS = 0.6


def surface(volume: Volume, label: int | None, source: str, organ: str) -> Mesh:
    """In the volume's mm. `label` may be left out if there is only one."""
    labels = np.unique(volume.values[volume.values != 0])
    if len(labels) > MOST_LABELS:
        raise ArtirigError(source, "it is an image, not a label mask", "Give it as --mri, with --landmarks")
    if label not in labels if label is not None else len(labels) != 1:
        cause = f"its labels are {', '.join(f'{each:g}' for each in labels[:20])}" if len(labels) else "it is empty"
        raise ArtirigError(source, cause, f"Say which one is the {organ} with --{organ}-label")
    inside = volume.values == (labels[0] if label is None else label)
    filled = np.argwhere(inside)
    low, box = filled.min(0), tuple(slice(a, b + 1) for a, b in zip(filled.min(0), filled.max(0), strict=True))
    solid = np.pad(inside[box], 3).astype(np.float32)
    # The blur rounds the steps off, and the clip keeps a sheet that is one voxel thick.
    field = np.clip(gaussian_filter(solid, BLUR_VOXELS), 0.51 * solid, 0.49 + 0.51 * solid)
    crossings, cells = [], []
    for axis in range(3):
        ahead, u, v = np.roll(np.eye(3, dtype=int), -axis, 0)
        starts = np.argwhere(solid != np.roll(solid, -1, axis))
        here, there = field[tuple(starts.T)], field[tuple((starts + ahead).T)]
        crossings.append(starts + np.outer((0.5 - here) / (there - here), ahead))
        around = np.column_stack(
            [np.ravel_multi_index(tuple((starts - step).T), solid.shape) for step in (u + v, v, 0 * u, u)]
        )
        cells.append(np.where((here > there)[:, None], around, around[:, ::-1]))
    faces = np.unique(np.concatenate(cells).ravel(), return_inverse=True)[1]
    sums = np.column_stack([np.bincount(faces, np.repeat(axis, 4)) for axis in np.concatenate(crossings).T])
    points = sums / np.bincount(faces)[:, None] + low - 3
    return Mesh.of(moved(points, volume.affine), faces.reshape(-1, 4), "").outward()
