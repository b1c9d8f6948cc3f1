"""Starting the collection that holds a mouth, a face or an MRI's slices."""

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
