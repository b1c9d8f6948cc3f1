"""Between numpy and Blender: the change of axes, and bulk reads and writes."""

from typing import Any

import numpy as np

from ...core.recording import Array

METRES_PER_MM = 0.001
SCENE_FROM_HEAD = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]])


def to_scene(points: Array) -> Array:
    """Converts (..., 3) points from head-frame mm to the scene's metres, in which the speaker faces -Y."""
    return np.asarray(points @ SCENE_FROM_HEAD.T * METRES_PER_MM)


def to_head(points: Array) -> Array:
    """Converts (..., 3) points from the scene's metres to head-frame mm."""
    return np.asarray(points @ SCENE_FROM_HEAD / METRES_PER_MM)


def get(items: Any, name: str, width: int, dtype: type = np.float32) -> Array:
    """Reads the property `name` of all items with `foreach_get`, as an (items, width) array."""
    values: Array = np.empty(len(items) * width, dtype)
    items.foreach_get(name, values)
    return values.reshape(-1, width)


def positions(mesh: Any) -> Array:
    """Reads a mesh's (vertices, 3) positions. Going by `mesh.vertices` would take fifty times as long."""
    return get(mesh.attributes["position"].data, "vector", 3) if mesh.vertices else np.zeros((0, 3), np.float32)


def put(items: Any, name: str, values: Array) -> None:
    """Writes the property `name` of all items with `foreach_set`."""
    dtype = {"f": np.float32, "b": bool}.get(values.dtype.kind, np.int32)
    items.foreach_set(name, np.ascontiguousarray(values, dtype).ravel())
