"""A face in a Blender file: the empty that has the sliders, what is stored on it, and its takes.

All of it is plain custom properties and data, so a file keeps it whether or not the add-on is there.
"""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.errors import ArtirigError
from ...solvers.face.model import Take
from ...solvers.preprocess.filters import runs
from ..blender import arrays, collections
from ..mouth.objects import KEY

VERSION = 2
MEASURED = "measured"

_parsed = lru_cache(4)(json.loads)


@dataclass(frozen=True)
class Face:
    """`root` has the sliders. Its parts are found by pointer, whatever they are called now."""

    root: Any

    @classmethod
    def new(cls, scene: Any, name: str) -> "Face":
        root = collections.start(scene, name, bpy.data.objects.new("Face", None))
        root.empty_display_size = 0.01
        root[KEY] = {"face_version": VERSION, "span": {}, "markers": {}, "meshes": {}, "takes": {}}
        return cls(root)

    @classmethod
    def of(cls, obj: Any) -> "Face | None":
        while obj and not _is_root(obj):
            obj = obj.parent
        return cls(obj) if obj else None

    @classmethod
    def all_in(cls, scene: Any) -> list["Face"]:
        return [cls(obj) for obj in scene.objects if _is_root(obj)]

    @classmethod
    def current(cls, context: Any) -> "Face | None":
        """The face that the active or a selected object is part of, or the scene's only one."""
        objects = context.view_layer.objects
        if face := next(filter(None, map(cls.of, (objects.active, *objects.selected))), None):
            return face
        faces = cls.all_in(context.scene)
        return faces[0] if len(faces) == 1 else None

    @property
    def stored(self) -> Any:
        return self.root[KEY]

    @property
    def is_known(self) -> bool:
        return bool(self.stored["face_version"] <= VERSION)

    def check_version(self) -> None:
        if not self.is_known:
            source = bpy.data.filepath or self.root.name
            raise ArtirigError(source, "the face is from a newer Artirig", "Update Artirig")

    def upgrade_version(self) -> None:
        """Called when its actions get their clocks, which is all that version 2 adds."""
        self.stored["face_version"] = max(self.stored["face_version"], VERSION)

    @property
    def files(self) -> list[Path]:
        """Those that it was read from."""
        return [Path(name) for name in json.loads(self.stored.get("files", "[]"))]

    def add_files(self, files: list[Path]) -> None:
        self.stored["files"] = json.dumps([str(file.absolute()) for file in self.files + files])

    @property
    def model(self) -> Any:
        """The model file's contents. Do not change them: the sidebar asks at every redraw, so they are cached."""
        return _parsed(self.stored["model"])

    @property
    def span(self) -> Any:
        """The mesh whose vertices are the markers, unless it was deleted."""
        return self.parts("span").get(0)

    def parts(self, kind: str) -> dict[int, Any]:
        """Its "markers" or "meshes" by number, less those that were deleted or belong to the original of a copy."""
        stored = self.stored[kind].items()
        return {int(number): obj for number, obj in stored if obj and obj.users_collection and Face.of(obj) == self}

    def add_take(self, take: Take) -> None:
        """The points are kept as a mesh that no object uses, so that fitting again needs no file."""
        data: Any = bpy.data.meshes.new(f".{take.name}")
        data.vertices.add(take.points.size // 3)
        arrays.put(data.vertices, "co", take.points)
        entry = {"name": take.name, "rate": take.rate, "teaches": take.teaches, "points": data}
        self.stored["takes"][str(len(self.stored["takes"]))] = entry | {
            MEASURED: runs(take.is_measured).ravel().tolist()
        }

    @property
    def can_learn(self) -> bool:
        return any(entry["teaches"] for entry in self.stored["takes"].values())

    def takes(self) -> list[Take]:
        found = []
        for entry in self.stored["takes"].values():
            points = arrays.get(entry["points"].vertices, "co", 3).reshape(-1, len(self.model["markers"]), 3)
            is_measured = np.searchsorted(list(entry[MEASURED]), np.arange(len(points)), "right") % 2 == 1
            found.append(Take(entry["name"], entry["rate"], points.astype(float), is_measured, bool(entry["teaches"])))
        return found


def _is_root(obj: Any) -> bool:
    return bool(obj.type == "EMPTY" and KEY in obj and "face_version" in obj[KEY])
