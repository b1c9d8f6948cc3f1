"""Changes to a GLB that Blender has written, for which its exporter has no settings. None needs an extension."""

import json
import struct
from pathlib import Path
from typing import Any

import numpy as np

HEADER = struct.Struct("<4sIII4s")  # the file's magic, version and length, and its first chunk's length and type
CHUNK = struct.Struct("<I4s")
FLOAT = 5126
# For the attributes that lie from 0 to 1, the normalised integers that glTF 2.0 allows in place of floats
COMPACT_TYPES: dict[str, tuple[int, Any]] = {"WEIGHTS_0": (5121, np.uint8), "TEXCOORD_0": (5123, np.uint16)}


def amend(path: Path, colour_targets: tuple[str, ...]) -> None:
    """Stores skin weights and UVs as integers, and makes the named morph targets change colour instead of shape."""
    data = path.read_bytes()
    magic, version, _, length, kind = HEADER.unpack_from(data)
    document = json.loads(data[HEADER.size : HEADER.size + length])
    binary = memoryview(data)[HEADER.size + length + CHUNK.size :]
    views = [bytes(binary[view.get("byteOffset", 0) :][: view["byteLength"]]) for view in document["bufferViews"]]
    for mesh in document["meshes"]:
        names = mesh.get("extras", {}).get("targetNames", [])
        for primitive in mesh["primitives"]:
            for name in COMPACT_TYPES.keys() & primitive["attributes"].keys():
                _compact(document["accessors"][primitive["attributes"][name]], views, *COMPACT_TYPES[name])
            if set(colour_targets) & set(names):
                _recolour(document["accessors"], primitive, [name in colour_targets for name in names])
    _uproot_skinned_meshes(document)
    packed = bytearray()
    for view, content in zip(document["bufferViews"], views, strict=True):
        view["byteOffset"], view["byteLength"] = len(packed), len(content)
        packed += content + bytes(-len(content) % 4)
    document["buffers"][0]["byteLength"] = len(packed)
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    header = HEADER.pack(magic, version, HEADER.size + len(text) + CHUNK.size + len(packed), len(text), kind)
    path.write_bytes(header + text + CHUNK.pack(len(packed), b"BIN\0") + packed)


def _uproot_skinned_meshes(document: dict[str, Any]) -> None:
    """Moves them to the top of the scene. Their parents count for nothing, of which the Khronos validator warns."""
    skinned = [number for number, node in enumerate(document["nodes"]) if "skin" in node]
    for node in document["nodes"]:
        if "children" in node:
            node["children"] = [child for child in node["children"] if child not in skinned]
    roots = document["scenes"][0]["nodes"]
    roots += [number for number in skinned if number not in roots]


def _compact(accessor: dict[str, Any], views: list[bytes], component_type: int, dtype: type[np.integer]) -> None:
    """Converts an accessor that has a buffer view to itself, as Blender's do. UVs outside 0 to 1 stay floats."""
    if accessor["componentType"] == FLOAT:
        values = np.frombuffer(views[accessor["bufferView"]], "<f4")
        if values.min() >= 0 and values.max() <= 1:
            views[accessor["bufferView"]] = np.round(values * np.iinfo(dtype).max).astype(dtype).tobytes()
            accessor |= {"componentType": component_type, "normalized": True}


def _recolour(accessors: list[dict[str, Any]], primitive: dict[str, Any], is_colour: list[bool]) -> None:
    """Gives each morph target a change of shape and one of colour, as three.js needs. One of the two is all zeros."""
    count = accessors[primitive["attributes"]["POSITION"]]["count"]
    accessors.append({"componentType": FLOAT, "type": "VEC3", "count": count, "min": [0, 0, 0], "max": [0, 0, 0]})
    for target, is_of_colour in zip(primitive["targets"], is_colour, strict=True):
        pair = target["POSITION"], len(accessors) - 1
        target["POSITION"], target["COLOR_0"] = pair[::-1] if is_of_colour else pair
