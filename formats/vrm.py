"""Reads the table of expressions in a VRM file, of version 0.x or 1.0, which Blender's glTF importer passes over."""

import json
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .files import read_bytes

HEADER_BYTES = 20  # of a binary glTF file, up to the content of its first chunk


@dataclass(frozen=True)
class Bind:
    """An expression gives morph `target` of the `mesh` this `weight`."""

    mesh: str
    target: int
    weight: float

    def is_of(self, mesh_name: str, target_count: int) -> bool:
        """Returns whether it is of a mesh that Blender has imported, and perhaps numbered."""
        return self.mesh in (mesh_name, re.sub(r"\.\d{3}$", "", mesh_name)) and 0 <= self.target < target_count


def read_expressions(path: Path) -> dict[str, list[Bind]]:
    """Returns the binds of each preset expression. A file without a readable table has none."""
    header = read_bytes(path, count=HEADER_BYTES)
    if len(header) < HEADER_BYTES or not header.startswith(b"glTF"):
        return {}
    (length,) = struct.unpack_from("<I", header, 12)
    try:
        return _expressions(json.loads(read_bytes(path, count=HEADER_BYTES + length)[HEADER_BYTES:]))
    except (ValueError, LookupError, TypeError, AttributeError):
        return {}


def _expressions(document: Any) -> dict[str, list[Bind]]:
    def bind(mesh: int, entry: Any, full_weight: int) -> Bind:
        name = document["meshes"][mesh].get("name") or f"Mesh_{mesh}"
        return Bind(name, int(entry["index"]), float(entry.get("weight", full_weight)) / full_weight)

    extensions = document["extensions"]
    if "VRMC_vrm" in extensions:
        return {
            name: [
                bind(document["nodes"][each["node"]]["mesh"], each, 1) for each in preset.get("morphTargetBinds", [])
            ]
            for name, preset in extensions["VRMC_vrm"]["expressions"]["preset"].items()
        }
    return {
        group["presetName"]: [bind(each["mesh"], each, 100) for each in group.get("binds", [])]
        for group in extensions["VRM"]["blendShapeMaster"]["blendShapeGroups"]
        if "presetName" in group
    }
