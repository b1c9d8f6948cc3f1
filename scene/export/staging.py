"""A temporary scene for exporters, and data-blocks in it that bear exactly the names that the files should have."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ..blender.unkeyed import keeping_unkeyed_changes

# The kinds of data-block that building a mouth or an asset can make
KINDS: tuple[str, ...] = (
    "scenes",
    "collections",
    "objects",
    "meshes",
    "curves",
    "cameras",
    "armatures",
    "actions",
    "materials",
)
KINDS += ("node_groups", "images", "texts")


def _all_blocks() -> set[Any]:
    return {block for kind in KINDS for block in getattr(bpy.data, kind)}


class Stage:
    """Owns every data-block that is made while it lasts. Get one from `staging`."""

    def __init__(self) -> None:
        self._before = _all_blocks()
        self._lent: list[tuple[Any, str]] = []
        self.scene = self.new("scenes", "Artirig export")

    def new(self, kind: str, name: str, *arguments: Any) -> Any:
        """Returns a new data-block in that collection of `bpy.data`."""
        return self.rename(kind, getattr(bpy.data, kind).new("Artirig export", *arguments), name)

    def rename(self, kind: str, block: Any, name: str) -> Any:
        """Names a new data-block, and returns it. One of the user's that has the name lends it for the time being."""
        if (holder := getattr(bpy.data, kind).get((name, None))) in self._before:
            self._lent.append((holder, name))
            holder.name = "Artirig lent"
        block.name = name
        return block

    def add_object(self, name: str, data: Any) -> Any:
        obj = self.new("objects", name, data)
        self.scene.collection.objects.link(obj)
        return obj

    def clear(self) -> None:
        bpy.data.batch_remove(_all_blocks() - self._before)
        for holder, name in self._lent:
            holder.name = name


@contextmanager
def staging() -> Iterator[Stage]:
    """Yields a stage whose scene is the current one. Nothing may be redrawn within the block."""
    manager: Any = bpy.context.window_manager
    window = bpy.context.window or manager.windows[0]
    with keeping_unkeyed_changes():
        scene, layer, stage = window.scene, window.view_layer, Stage()
        try:
            window.scene = stage.scene  # The glTF exporter would set it in any case.
            with bpy.context.temp_override(window=window, scene=stage.scene, view_layer=stage.scene.view_layers[0]):
                yield stage
        finally:
            window.scene, window.view_layer = scene, layer
            stage.clear()
