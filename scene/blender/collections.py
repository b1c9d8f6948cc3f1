"""The collection that holds a mouth, a face or an MRI's slices."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy


def start(scene: Any, name: str, root: Any) -> Any:
    """Adds a collection to the scene with the object `root` in it, and returns `root`."""
    collection = bpy.data.collections.new(name)
    scene.collection.children.link(collection)
    collection.objects.link(root)
    return root


def add_child(root: Any, obj: Any) -> Any:
    """Parents `obj` to `root` and puts it into the same collection. Returns `obj`."""
    root.users_collection[0].objects.link(obj)
    obj.parent = root
    return obj


def objects_in(view_layer: Any) -> list[Any]:
    """Returns a view layer's objects.

    After one is removed, Blender rebuilds its own list on the next use of any, which crashes a loop over that list.
    """
    return [obj for obj in view_layer.objects if obj]


@contextmanager
def disabled(collection: Any) -> Iterator[None]:
    """Keeps Blender from posing the collection's objects at each operator, and from holding a copy of their keys."""
    collection.hide_viewport = True
    try:
        yield
    finally:
        collection.hide_viewport = False
