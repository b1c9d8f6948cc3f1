"""A mouth in a Blender file: the Coils armature, what is stored on it, and the objects that hang on it.

All of it is plain custom properties, so a file keeps it whether or not the add-on is there.
"""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import bpy

from ...core.errors import ArtirigError
from ..blender import collections
from ..blender.keys import Clock

KEY, VERSION = "artirig", 2
CONTROLS = "Controls"


_parsed = lru_cache(16)(json.loads)


@dataclass(frozen=True)
class Mouth:
    """`coils` is the armature object; `parts` finds the rest by pointer, whatever they are called now."""

    coils: Any

    @classmethod
    def new(cls, scene: Any, name: str) -> "Mouth":
        coils = collections.start(scene, name, bpy.data.objects.new("Coils", bpy.data.armatures.new("Coils")))
        coils.show_in_front = True
        coils[KEY] = {"version": VERSION, "parts": {}}
        return cls(coils)

    @classmethod
    def of(cls, obj: Any) -> "Mouth | None":
        """The mouth that an object is part of."""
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
        """Do not change what this returns: the sidebar asks at every redraw, so it is cached."""
        return _parsed(self.coils[KEY].get(name, "null"))

    def store(self, name: str, value: Any) -> None:
        self.coils[KEY][name] = json.dumps(value)
        # Each version only adds to the one before, so an older mouth needs no other change.
        self.coils[KEY]["version"] = max(self.coils[KEY]["version"], VERSION)

    def fetch_bytes(self, name: str) -> bytes | None:
        holder = self.coils[KEY].get(name)
        return bytes(holder[KEY]) if holder and KEY in holder else None

    def store_bytes(self, name: str, data: bytes | None) -> None:
        """Bulky data goes on a hidden text block, which Blender appends along with the mouth but never evaluates.

        A duplicate of the mouth shares the block, so a new one is made each time.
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
        return Path(self.fetch("recording")["source"])

    @property
    def is_built(self) -> bool:
        return {"Rig", "Tongue", "Camera"} <= self.parts.keys()

    @property
    def controls(self) -> list[Any]:
        """The pose bones that carry an animator's offsets."""
        rig = self.parts.get("Rig")
        group = rig and rig.data.collections.get(CONTROLS)
        return [bone for bone in rig.pose.bones if group in bone.bone.collections.values()] if rig and group else []

    @property
    def sound(self) -> Any:
        return self.coils[KEY].get("sound")

    @property
    def parts(self) -> dict[str, Any]:
        """A copy of Coils alone still points at the original's parts, which are not its own."""
        stored = self.coils[KEY]["parts"].items()
        return {name: obj for name, obj in stored if obj and obj.users_collection and Mouth.of(obj) == self}

    def part(self, name: str, data: Any) -> Any:
        """The part's object with new data. An old one is kept, with whatever the user has done to it."""
        obj = self.parts.get(name)
        if obj is None:
            obj = self.coils[KEY]["parts"][name] = bpy.data.objects.new(name, data)
            collections.add_child(self.coils, obj)
        else:
            old, obj.data = obj.data, data
            _discard(old)
            data.name = name
        return obj

    def remove(self, name: str) -> None:
        """A part that is no longer needed, if it is there."""
        if obj := self.parts.get(name):
            data = obj.data
            del self.coils[KEY]["parts"][name]
            bpy.data.batch_remove([obj])
            _discard(data)


def _discard(data: Any) -> None:
    """Data that nothing uses any more, with the action of its shape keys."""
    animation = getattr(getattr(data, "shape_keys", None), "animation_data", None)
    action = animation and animation.action
    if not data.users:
        bpy.data.batch_remove([data, action] if action and action.users == 1 else [data])
