"""Writes a clip as binary glTF 2.0, with one animation for the whole mouth."""

import json
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ...core.recording import Array
from .clip import Clip, Material, MorphTargets, Part, displaced_vertices

LARGEST_PLAIN_BYTES = 3_000_000
QUANTIZATION = "KHR_mesh_quantization"
COMPONENTS = {"int8": 5120, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}
MAX_SPARSE_FRACTION = 0.85  # of the rows; with more, their numbers cost more than the zeros
VERTEX_DATA, INDEX_DATA = 34962, 34963
SHADED_SHAPES, MIN_NORMAL_CHANGE = 4, 0.04  # the largest shapes turn the normals too, where they do by more than that


def write(path: Path, clip: Clip) -> None:
    """Plain glTF, which every viewer reads, unless that is large; then points are stored in 16 bits."""
    clip = clip.with_separated_keys()
    plain = _File(clip, is_quantized=False).content()
    path.write_bytes(plain if len(plain) <= LARGEST_PLAIN_BYTES else _File(clip, is_quantized=True).content())


class _File:
    def __init__(self, clip: Clip, is_quantized: bool) -> None:
        self.binary, self.materials, self.is_quantized = bytearray(), clip.materials, is_quantized
        self.animation: dict[str, Any] = {"name": clip.name, "channels": [], "samplers": []}
        self.root: dict[str, Any] = {
            "asset": {"version": "2.0", "generator": clip.creator},
            "scene": 0,
            "scenes": [{"name": clip.name, "nodes": list(range(len(clip.parts)))}],
            "materials": [_material(each) for each in self.materials],
            "animations": [self.animation],
        }
        if is_quantized:
            self.root |= {"extensionsUsed": [QUANTIZATION], "extensionsRequired": [QUANTIZATION]}
        for part in clip.parts:
            self._node(part)

    def content(self) -> bytes:
        text = json.dumps(self.root | {"buffers": [{"byteLength": len(self.binary)}]}, separators=(",", ":")).encode()
        chunks = ((b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", bytes(self.binary)))
        body = b"".join(struct.pack("<I4s", len(data), kind) + data for kind, data in chunks)
        return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body

    def _add(self, kind: str, entry: dict[str, Any]) -> int:
        self.root.setdefault(kind, []).append(entry)
        return len(self.root[kind]) - 1

    def _view(self, values: Array, **more: Any) -> int:
        view = {"buffer": 0, "byteOffset": len(self.binary), "byteLength": values.nbytes}
        self.binary += values.tobytes() + bytes(-values.nbytes % 4)
        return self._add("bufferViews", view | more)

    def _accessor(self, values: Array, **more: Any) -> int:
        rows = values.reshape(len(values), -1)
        entry = {
            "componentType": COMPONENTS[values.dtype.name],
            "count": len(values),
            "type": "SCALAR" if values.ndim == 1 else f"VEC{rows.shape[1]}",
        }
        return self._add("accessors", entry | {"min": rows.min(0).tolist(), "max": rows.max(0).tolist()} | more)

    def _dense(self, values: Array, target: int | None = None, **more: Any) -> int:
        values = values.astype(np.float32) if values.dtype.kind == "f" else values
        if target == VERTEX_DATA:  # whose rows must be multiples of four bytes
            padded = np.pad(values, ((0, 0), (0, values.itemsize < 4)))
            view = self._view(padded, target=target, byteStride=padded[0].nbytes)
        else:
            view = self._view(values, target=target) if target else self._view(values)
        return self._accessor(values, bufferView=view, **more)

    def _normals(self, values: Array) -> int:
        if not self.is_quantized:
            return self._sparse(values)
        return self._dense(np.round(values.clip(-1, 1) * 127).astype(np.int8), VERTEX_DATA, normalized=True)

    def _sparse(self, values: Array) -> int:
        """Rows of zeros are left out."""
        values, rows = values.astype(np.float32) if values.dtype.kind == "f" else values, displaced_vertices(values)
        if len(rows) > MAX_SPARSE_FRACTION * len(values):
            return self._dense(values, VERTEX_DATA)
        numbers = _indices(rows, len(values))
        indices = {"bufferView": self._view(numbers), "componentType": COMPONENTS[numbers.dtype.name]}
        sparse = {"count": len(rows), "indices": indices, "values": {"bufferView": self._view(values[rows])}}
        return self._accessor(values, sparse=sparse)

    def _node(self, part: Part) -> None:
        node: dict[str, Any] = {"name": part.name}
        number, points = self._add("nodes", node), part.vertices[None]
        if part.morphs:
            points = np.concatenate([points, part.morphs.shapes])
        if self.is_quantized:
            # Whole numbers, not normalised ones, which older three.js misreads in sparse accessors.
            step = float(np.abs(points).max()) / 32767
            node["scale"], points = [step] * 3, np.round(points / step).astype(np.int16)
        attributes = {"POSITION": self._dense(points[0], VERTEX_DATA), "NORMAL": self._normals(part.normals())}
        if part.colours is not None:
            attributes["COLOR_0"] = self._dense(part.colours, VERTEX_DATA)
        shared: dict[str, Any] = {"attributes": attributes}
        mesh: dict[str, Any] = {"name": part.name}
        if part.morphs:
            shared["targets"], names = self._targets(part, part.morphs, points[1:]), part.morphs.names
            times, weights = part.morphs.times, part.morphs.weights
            if part.colour_morphs:
                names += [f"Colour{name}" for name in part.colour_morphs.names]
                weights = np.hstack([weights, part.colour_morphs.weights_at(times)])
            mesh |= {"weights": weights[0].astype(float).round(5).tolist(), "extras": {"targetNames": names}}
            steps = np.round(weights.ravel() * 65535).astype(np.uint16)
            self._animate(number, "weights", times, self._dense(steps, normalized=True))
        if motion := part.motion:
            tracks = {"translation": motion.matrices[:, :3, 3], "rotation": np.roll(motion.quaternions, -1, 1)}
            for key, values in tracks.items():
                node[key] = values[0].tolist()
                self._animate(number, key, motion.times, self._dense(values))
        mesh["primitives"] = []
        for material, faces in part.faces_by_material().items():
            indices = _indices(part.triangles[np.isin(part.triangle_faces, faces)].ravel(), len(part.vertices))
            own = {"indices": self._dense(indices, INDEX_DATA), "material": self.materials.index(material)}
            mesh["primitives"].append(shared | own)
        node["mesh"] = self._add("meshes", mesh)

    def _targets(self, part: Part, morphs: MorphTargets, shapes: Array) -> list[dict[str, int]]:
        targets = [{"POSITION": self._sparse(shape)} for shape in shapes]
        for target, turn in zip(targets, _normal_shapes(part, morphs), strict=False):
            target["NORMAL"] = self._normals(turn)
        if part.colour_morphs:
            targets += [{"COLOR_0": self._sparse(shape)} for shape in part.colour_morphs.shapes]
        # Where a target lacks an attribute that another has, three.js adds the mesh's own in its place.
        keys = dict.fromkeys(key for target in targets for key in target)
        if all(len(target) == len(keys) for target in targets):
            return targets
        blank = dict.fromkeys(keys, self._sparse(np.zeros_like(part.vertices)))
        return [blank | target for target in targets]

    def _animate(self, node: int, path: str, times: Array, output: int) -> None:
        samplers = self.animation["samplers"]
        self.animation["channels"].append({"sampler": len(samplers), "target": {"node": node, "path": path}})
        samplers.append({"input": self._dense(times), "output": output})


def _indices(numbers: Array, count: int) -> Array:
    return numbers.astype(np.uint16 if count < 65535 else np.uint32)


def _normal_shapes(part: Part, morphs: MorphTargets) -> Array:
    """For the first shapes: the changes of the normals that their weights explain best."""
    keys = np.unique(np.linspace(0, len(morphs.times) - 1, 8 * SHADED_SHAPES).astype(int))
    turns = np.array([part.normals(morphs.at_key(key)) for key in keys]) - part.normals()
    weights = morphs.weights[keys, : 1 + SHADED_SHAPES]
    found = np.tensordot(np.linalg.pinv(weights, 1e-2), turns, 1)
    return np.asarray(found * (np.abs(found).max((0, 2)) > MIN_NORMAL_CHANGE)[:, None])


def _material(material: Material) -> dict[str, Any]:
    colour = {"baseColorFactor": [*material.colour, material.opacity], "roughnessFactor": material.roughness}
    entry = {"name": material.name, "pbrMetallicRoughness": colour | {"metallicFactor": 0}, "doubleSided": True}
    return entry | ({"alphaMode": "BLEND"} if material.opacity < 1 else {})
