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
from ...solvers.preprocess.filters import true_runs
from ..blender import arrays, collections
from ..mouth.objects import KEY

VERSION = 2
MEASURED_RUNS = "measured"  # the key under which a take stores the starts and ends of its runs of measured frames

_parse_cached = lru_cache(4)(json.loads)


@dataclass(frozen=True)
class Face:
    """A face rig. `root` is the empty that has the sliders. The other objects are found by pointer, not by name."""

    root: Any

    @classmethod
    def new(cls, scene: Any, name: str) -> "Face":
        """Adds a collection with the empty of a new face to the scene."""
        root = collections.start(scene, name, bpy.data.objects.new("Face", None))
        root.empty_display_size = 0.01
        root[KEY] = {"face_version": VERSION, "span": {}, "markers": {}, "meshes": {}, "takes": {}}
        return cls(root)

    @classmethod
    def of(cls, obj: Any) -> "Face | None":
        """Returns the face that an object is part of, if any."""
        while obj and not _is_root(obj):
            obj = obj.parent
        return cls(obj) if obj else None

    @classmethod
    def all_in(cls, scene: Any) -> list["Face"]:
        return [cls(obj) for obj in scene.objects if _is_root(obj)]

    @classmethod
    def current(cls, context: Any) -> "Face | None":
        """Returns the face that the active or a selected object is part of, or else the scene's only one."""
        objects = context.view_layer.objects
        if face := next(filter(None, map(cls.of, (objects.active, *objects.selected))), None):
            return face
        faces = cls.all_in(context.scene)
        return faces[0] if len(faces) == 1 else None

    @property
    def stored(self) -> Any:
        """The group of custom properties that holds the face's model, takes and pointers."""
        return self.root[KEY]

    @property
    def has_known_version(self) -> bool:
        return bool(self.stored["face_version"] <= VERSION)

    def check_version(self) -> None:
        if not self.has_known_version:
            source = bpy.data.filepath or self.root.name
            raise ArtirigError(source, "the face is from a newer Artirig", "Update Artirig")

    def upgrade_version(self) -> None:
        """Marks the face as version 2. Call it when its actions get their clocks, which is all that version adds."""
        self.stored["face_version"] = max(self.stored["face_version"], VERSION)

    @property
    def files(self) -> list[Path]:
        """The files that the face was read from."""
        return [Path(name) for name in json.loads(self.stored.get("files", "[]"))]

    def add_files(self, files: list[Path]) -> None:
        self.stored["files"] = json.dumps([str(file.absolute()) for file in self.files + files])

    @property
    def model(self) -> Any:
        """The model file's contents. Do not change them: the sidebar asks at every redraw, so they are cached."""
        return _parse_cached(self.stored["model"])

    @property
    def marker_mesh(self) -> Any:
        """The mesh object whose vertices are the markers, or None if it was deleted."""
        return self.parts("span").get(0)

    def parts(self, kind: str) -> dict[int, Any]:
        """Returns the objects of one `kind` ("markers", "meshes" or "span") by number.

        It leaves out those that were deleted, and those that belong to the face from which this one was duplicated.
        """
        stored = self.stored[kind].items()
        return {int(number): obj for number, obj in stored if obj and obj.users_collection and Face.of(obj) == self}

    def add_take(self, take: Take) -> None:
        """Stores a take. Its points are kept as a mesh that no object uses, so that fitting again needs no file."""
        data: Any = bpy.data.meshes.new(f".{take.name}")
        data.vertices.add(take.points.size // 3)
        arrays.put(data.vertices, "co", take.points)
        entry = {"name": take.name, "rate": take.rate, "teaches": take.teaches, "points": data}
        self.stored["takes"][str(len(self.stored["takes"]))] = entry | {
            MEASURED_RUNS: true_runs(take.is_measured).ravel().tolist()
        }

    @property
    def has_training_takes(self) -> bool:
        return any(entry["teaches"] for entry in self.stored["takes"].values())

    def takes(self) -> list[Take]:
        """Reads the stored takes back."""
        takes = []
        for entry in self.stored["takes"].values():
            points = arrays.get(entry["points"].vertices, "co", 3).reshape(-1, len(self.model["markers"]), 3)
            is_measured = np.searchsorted(list(entry[MEASURED_RUNS]), np.arange(len(points)), "right") % 2 == 1
            takes.append(Take(entry["name"], entry["rate"], points.astype(float), is_measured, bool(entry["teaches"])))
        return takes


def _is_root(obj: Any) -> bool:
    return bool(obj.type == "EMPTY" and KEY in obj and "face_version" in obj[KEY])
