"""Storing an animated mesh as shape keys with keyframed values."""

from typing import Any

import bpy
import numpy as np

from ...core.recording import Array
from ...solvers.compression.pca_basis import ShapeBasis
from . import arrays, keys, versions


def add_animated(obj: Any, basis: ShapeBasis, frames: Array) -> None:
    """Replaces an object's shape keys with one for each shape of `basis`, with its weights keyed at `frames`.

    The points of `basis` are in head-frame mm.
    """
    if old := obj.data.shape_keys:
        bpy.data.batch_remove([old.animation_data.action] if old.animation_data else [])
        obj.shape_key_clear()
    arrays.put(obj.data.attributes["position"].data, "vector", arrays.to_scene(basis.base))
    obj.shape_key_add(name="Basis", from_mix=False)
    for number, (shape, weights) in enumerate(zip(basis.shapes, basis.weights.T, strict=True), 1):
        key = obj.shape_key_add(name=f"Shape {number:02}", from_mix=False)
        arrays.put(key.points, "co", arrays.to_scene(basis.base + shape))
        key.value = float(weights[0])
        keys.set_keys(versions.fcurves(obj.data.shape_keys), key.path_from_id("value"), frames, weights[:, np.newaxis])
    # The basis is an extreme that the motion never visits, so Edit Mode shows the mix.
    obj.use_shape_key_edit_mode = True
