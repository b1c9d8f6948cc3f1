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
from ...solvers.geometry.icp import moved, pose
from ...solvers.registration import mri_volume
from ..settings import Settings
from .scans import LANDMARKS

PIXELS = 400
# Each takes the unit square to the head frame.
PLANES = {
    "Midsagittal": pose(np.array([[-200.0, 0, 0], [0, 0, 1], [0, 200, 0]]), np.array([-50.0, 0, 10])),
    "Coronal": pose(np.array([[0.0, 0, 1], [200, 0, 0], [0, 200, 0]]), np.array([-35.0, 0, 10])),
}


def _in_use(settings: Settings) -> dict[str, Array]:
    return landmarks.read(Path(settings.landmarks), LANDMARKS) if settings.landmarks else {}


def show(settings: Settings) -> Any:
    """Stands the volume upright with its landmarks, from their file or at a guess, and returns their parent."""
    volume, given = volumes.read(Path(settings.mri or ""))[0], _in_use(settings)
    frame = mri_volume.at_mouth(volume, given.get("upper_incisor"))
    steps = (np.arange(PIXELS) + 0.5) / PIXELS - 0.5
    square = np.dstack(np.broadcast_arrays(steps, steps[:, None], 0))
    greys = {name: np.nan_to_num(volume.moved(frame).at(moved(square, plane))) for name, plane in PLANES.items()}
    white = max(float(np.percentile(greys["Midsagittal"], 99.8)), 1e-9)
    pictures = {name: (np.clip(greys[name] / white, 0, 1), plane) for name, plane in PLANES.items()}
    points = {name: moved(given[name][None], frame)[0] for name in mri_volume.LANDMARKS if name in given}
    return mri_slices.show(bpy.context.scene, pictures, mri_volume.usual_landmarks(template()) | points, frame)


def save_landmarks(path: Path, settings: Settings) -> None:
    """Those on the slices, which are then put away, and any others that are in use."""
    points = _in_use(settings) | mri_slices.landmarks(mri_slices.root_in(bpy.context.scene))
    with replacing(path, replace(settings, landmarks=None).files()) as scratch:
        landmarks.write(scratch, points)
    mri_slices.remove(bpy.context.scene)
