"""Extracts the isosurface of a label mask, by surface nets (Gibson 1998)."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ...core.volume import Volume
from ..geometry.transforms import transform_points

MAX_LABELS = 128  # a volume with more distinct values is an image
BLUR_VOXELS = 0.6
PADDING_VOXELS = 3


def extract_surface(volume: Volume, label: int | None, source: str, organ: str) -> Mesh:
    """Returns the closed quad surface of one label, in the volume's mm. `label` may be None if there is only one."""
    labels = np.unique(volume.values[volume.values != 0])
    if len(labels) > MAX_LABELS:
        raise ArtirigError(source, "it is an image, not a label mask", "Give it as --mri, with --landmarks")
    if label not in labels if label is not None else len(labels) != 1:
        cause = f"its labels are {', '.join(f'{value:g}' for value in labels[:20])}" if len(labels) else "it is empty"
        raise ArtirigError(source, cause, f"Say which one is the {organ} with --{organ}-label")
    inside = volume.values == (labels[0] if label is None else label)
    filled = np.argwhere(inside)
    low, box = filled.min(0), tuple(slice(a, b + 1) for a, b in zip(filled.min(0), filled.max(0), strict=True))
    mask = np.pad(inside[box], PADDING_VOXELS).astype(np.float32)
    # The blur rounds the steps off, and the clip keeps a sheet that is one voxel thick.
    field = np.clip(gaussian_filter(mask, BLUR_VOXELS), 0.51 * mask, 0.49 + 0.51 * mask)
    crossings, cells = [], []
    for axis in range(3):
        ahead, u, v = np.roll(np.eye(3, dtype=int), -axis, 0)
        starts = np.argwhere(mask != np.roll(mask, -1, axis))
        here, there = field[tuple(starts.T)], field[tuple((starts + ahead).T)]
        crossings.append(starts + np.outer((0.5 - here) / (there - here), ahead))
        around = np.column_stack(
            [np.ravel_multi_index(tuple((starts - step).T), mask.shape) for step in (u + v, v, 0 * u, u)]
        )
        cells.append(np.where((here > there)[:, None], around, around[:, ::-1]))
    faces = np.unique(np.concatenate(cells).ravel(), return_inverse=True)[1]
    sums = np.column_stack([np.bincount(faces, np.repeat(axis, 4)) for axis in np.concatenate(crossings).T])
    points = sums / np.bincount(faces)[:, None] + low - PADDING_VOXELS
    return Mesh.of(transform_points(points, volume.affine), faces.reshape(-1, 4), "").outward()
