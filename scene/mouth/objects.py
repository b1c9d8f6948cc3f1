"""A mouth in a Blender file: the Coils armature, what is stored on it, and the objects that are parented to it.

All of it is plain custom properties, so a file keeps it whether or not the add-on is there.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import bpy

from ...core.errors import ArtirigError
from ..blender import collections
from ..blender.keys import Clock

KEY = "artirig"  # the custom property under which Artirig stores its data on a data-block
VERSION = 2  # of the format of that data
CONTROLS_COLLECTION = "Controls"


_parse_cached = lru_cache(16)(json.loads)


@dataclass(frozen=True)
class Mouth:
    """A mouth in the scene. `coils` is its armature object, which points at its other objects, the `parts`."""

    coils: Any

    @classmethod
    def new(cls, scene: Any, name: str) -> "Mouth":
        """Adds a collection with an empty Coils armature to the scene."""
        coils = collections.start(scene, name, bpy.data.objects.new("Coils", bpy.data.armatures.new("Coils")))
        coils.show_in_front = True
        coils[KEY] = {"version": VERSION, "parts": {}}
        return cls(coils)

    @classmethod
    def of(cls, obj: Any) -> "Mouth | None":
        """Returns the mouth that an object is part of, if any."""
        while obj and not (obj.type == "ARMATURE" and KEY in obj):
            obj = obj.parent
        return cls(obj) if obj else None

    @classmethod
    def all_in(cls, scene: Any) -> list["Mouth"]:
        return [cls(obj) for obj in scene.objects if obj.type == "ARMATURE" and KEY in obj]

    def check_version(self) -> None:
        if self.coils[KEY]["version"] > VERSION:
            raise ArtirigError(
                bpy.data.filepath or self.coils.name, "the mouth is from a newer Artirig", "Update Artirig"
            )

    def fetch(self, name: str) -> Any:
        """Returns the value stored under `name`, or None.

        Do not change it: the sidebar asks at every redraw, so it is cached.
        """
        return _parse_cached(self.coils[KEY].get(name, "null"))

    def store(self, name: str, value: Any) -> None:
        """Stores a value on the mouth as JSON."""
        self.coils[KEY][name] = json.dumps(value)
        # Each version only adds to the one before, so an older mouth needs no other change.
        self.coils[KEY]["version"] = max(self.coils[KEY]["version"], VERSION)

    def fetch_bytes(self, name: str) -> bytes | None:
        holder = self.coils[KEY].get(name)
        return bytes(holder[KEY]) if holder and KEY in holder else None

    def store_bytes(self, name: str, data: bytes | None) -> None:
        """Stores bulky data on a hidden text block, which Blender appends along with the mouth but never evaluates.

        A duplicate of the mouth shares the block, so a new one is made each time. None removes the data.
        """
        old = self.coils[KEY].pop(name, None)
        if old and not old.users:
            bpy.data.texts.remove(old)
        if data is not None:
            holder = self.coils[KEY][name] = bpy.data.texts.new(f".Artirig {name}")
            holder.use_fake_user, holder[KEY] = False, data

    @property
    def clock(self) -> Clock:
        return Clock(**self.fetch("clock"))

    @property
    def source(self) -> Path:
        """The path of the recording's file."""
        return Path(self.fetch("recording")["source"])

    @property
    def is_built(self) -> bool:
        return {"Rig", "Tongue", "Camera"} <= self.parts.keys()

    @property
    def controls(self) -> list[Any]:
        """The pose bones that carry an animator's offsets."""
        rig = self.parts.get("Rig")
        group = rig and rig.data.collections.get(CONTROLS_COLLECTION)
        return [bone for bone in rig.pose.bones if group in bone.bone.collections.values()] if rig and group else []

    @property
    def sound(self) -> Any:
        return self.coils[KEY].get("sound")

    @property
    def parts(self) -> dict[str, Any]:
        """The mouth's objects by their original names, whatever the user has called them since.

        A duplicate of Coils alone still points at the original's parts, and those are left out.
        """
        stored = self.coils[KEY]["parts"].items()
        # An object is slow to list its collections, so those in the collection of Coils are not asked.
        beside = {obj for collection in self.coils.users_collection for obj in collection.objects}
        linked = ((name, obj) for name, obj in stored if obj and (obj in beside or obj.users_collection))
        return {name: obj for name, obj in linked if Mouth.of(obj) == self}

    @contextmanager
    def without_parts(self) -> Iterator[None]:
        """Within the block, Coils points at no part. A generator must not yield inside it.

        A depsgraph takes in every object that a custom property points at, with a copy of its keyframes. That makes a
        sampler slower and larger, even though it evaluates none of them.
        """
        pointers, self.coils[KEY]["parts"] = self.coils[KEY]["parts"].to_dict(), {}
        try:
            yield
        finally:
            self.coils[KEY]["parts"] = pointers

    def set_part(self, name: str, data: Any) -> Any:
        """Gives a part new object data and returns its object. An existing object is kept, with the user's changes."""
        obj = self.parts.get(name)
        if obj is None:
            obj = self.coils[KEY]["parts"][name] = bpy.data.objects.new(name, data)
            collections.add_child(self.coils, obj)
        else:
            old, obj.data = obj.data, data
            _remove_if_unused(old)
            data.name = name
        return obj

    def remove(self, name: str) -> None:
        """Removes a part, if the mouth has it."""
        if obj := self.parts.get(name):
            data = obj.data
            del self.coils[KEY]["parts"][name]
            bpy.data.batch_remove([obj])
            _remove_if_unused(data)

    def delete(self) -> None:
        """Removes the whole mouth, and its collection if nothing else is in it."""
        parts = self.parts  # Those on the rig's bones go first, since without the rig they belong to no mouth.
        for name in sorted(parts, key=lambda name: parts[name].parent == self.coils):
            self.remove(name)
        holders, data, animation = list(self.coils.users_collection), self.coils.data, self.coils.animation_data
        action = animation and animation.action
        bpy.data.batch_remove([self.coils, data, *([action] if action and action.users == 1 else [])])
        bpy.data.batch_remove([each for each in holders if not each.all_objects and not each.is_embedded_data])


def _remove_if_unused(data: Any) -> None:
    """Removes object data that nothing uses any more, with the action of its shape keys."""
    animation = getattr(getattr(data, "shape_keys", None), "animation_data", None)
    action = animation and animation.action
    if not data.users:
        bpy.data.batch_remove([data, action] if action and action.users == 1 else [data])
