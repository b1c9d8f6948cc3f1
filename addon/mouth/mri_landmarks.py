"""Placing an MRI's landmarks on its slices, in the viewport."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...assets.anatomy.template import template
from ...core.recording import Array
from ...formats.outputs import replacing
from ...formats.scans import landmarks, volumes
from ...scene.mouth import mri_slices
from ...solvers.geometry.transforms import affine_matrix, transform_points
from ...solvers.registration import mri_volume
from ..settings import Settings
from .scans import LANDMARKS

SLICE_PIXELS = 400
# Each matrix takes the unit square to a slice in the head frame, in mm.
PLANES = {
    "Midsagittal": affine_matrix(np.array([[-200.0, 0, 0], [0, 0, 1], [0, 200, 0]]), np.array([-50.0, 0, 10])),
    "Coronal": affine_matrix(np.array([[0.0, 0, 1], [200, 0, 0], [0, 200, 0]]), np.array([-35.0, 0, 10])),
}


def _landmarks_from_file(settings: Settings) -> dict[str, Array]:
    return landmarks.read(Path(settings.landmarks), LANDMARKS) if settings.landmarks else {}


def show_slices(settings: Settings) -> Any:
    """Shows upright slices of the volume with its landmarks, from their file or at a guess. Returns their parent."""
    volume, given = volumes.read(Path(settings.mri or ""), settings.series)[0], _landmarks_from_file(settings)
    frame = mri_volume.find_mouth_frame(volume, given.get("upper_incisor"))
    steps = (np.arange(SLICE_PIXELS) + 0.5) / SLICE_PIXELS - 0.5
    square = np.dstack(np.broadcast_arrays(steps, steps[:, None], 0))
    greys = {
        name: np.nan_to_num(volume.moved(frame).at(transform_points(square, plane))) for name, plane in PLANES.items()
    }
    white = max(float(np.percentile(greys["Midsagittal"], 99.8)), 1e-9)
    pictures = {name: (np.clip(greys[name] / white, 0, 1), plane) for name, plane in PLANES.items()}
    points = {name: transform_points(given[name][None], frame)[0] for name in mri_volume.LANDMARKS if name in given}
    return mri_slices.show(bpy.context.scene, pictures, mri_volume.template_landmarks(template()) | points, frame)


def save_landmarks(path: Path, settings: Settings) -> None:
    """Writes the landmarks on the slices, with any others from the current file, and removes the slices."""
    points = _landmarks_from_file(settings) | mri_slices.read_landmarks(mri_slices.root_in(bpy.context.scene))
    with replacing(path, replace(settings, landmarks=None).files()) as scratch:
        landmarks.write(scratch, points)
    mri_slices.remove(bpy.context.scene)
