"""Writes a clip as binary FBX 7.4, with blend shapes and one take."""

import struct
import zlib
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ...core.colour import to_srgb
from ...core.recording import Array
from .clip import DEFAULT_FPS, Clip, Material, MorphTargets, Part, RigidMotion, displaced_vertices

VERSION, TICKS_PER_SECOND = 7400, 46_186_158_000
LINEAR_KEYS, CUSTOM_RATE = 0x6104, 14
# Autodesk's reader checks these three against each other.
CREATED = "1970-01-01 10:00:00:000"
FILE_ID, FOOTER_ID = (
    bytes.fromhex("28b32aebb624ccc2bfc8b02aa92bfcf1"),
    bytes.fromhex("fabcab09d0c8d466b176fb831cf7267e"),
)
END_MARK = bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b")
ARRAY_CODES = {"float64": b"d", "float32": b"f", "int64": b"l", "int32": b"i"}


@dataclass(frozen=True)
class _Record:
    name: str
    values: tuple[Any, ...] = ()
    children: tuple["_Record", ...] = ()


def _record(name: str, values: tuple[Any, ...], *children: _Record, **fields: Any) -> _Record:
    """Each of `fields` is a child with one value."""
    return _Record(name, values, (*(_Record(key, (value,)) for key, value in fields.items()), *children))


def _properties(*rows: tuple[Any, ...]) -> _Record:
    """Each row is name, type, label, flags and values."""
    return _record("Properties70", (), *(_Record("P", row) for row in rows))


def _value(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        packed = zlib.compress(value.tobytes(), 1)
        return ARRAY_CODES[value.dtype.name] + struct.pack("<III", value.size, 1, len(packed)) + packed
    if isinstance(value, str | bytes):
        code, data = (b"S", value.encode("utf-8", "replace")) if isinstance(value, str) else (b"R", value)
        return code + struct.pack("<I", len(data)) + data
    if isinstance(value, np.int64):
        return struct.pack("<cq", b"L", value)
    return struct.pack("<ci", b"I", value) if isinstance(value, int) else struct.pack("<cd", b"D", value)


def _append(data: bytearray, record: _Record) -> None:
    start, values = len(data), b"".join(map(_value, record.values))
    data += struct.pack("<IIIB", 0, len(record.values), len(values), len(record.name)) + record.name.encode() + values
    for child in record.children:
        _append(data, child)
    if record.children or not record.values or record.name in ("AnimationStack", "AnimationLayer"):
        data += bytes(13)
    struct.pack_into("<I", data, start, len(data))


def _ticks(seconds: Any) -> Any:
    return np.round(np.multiply(seconds, TICKS_PER_SECOND, dtype=float)).astype(np.int64)


def write(path: Path, clip: Clip) -> None:
    data = bytearray(b"Kaydara FBX Binary  \0\x1a\0" + struct.pack("<I", VERSION))
    for record in _records(clip.with_separated_keys()):
        _append(data, record)
    data += bytes(13) + FOOTER_ID + bytes(4)
    data += bytes(16 - len(data) % 16) + struct.pack("<I", VERSION) + bytes(120) + END_MARK
    path.write_bytes(data)


def _records(clip: Clip) -> list[_Record]:
    scene, zero, end = _Scene(clip), np.int64(0), _ticks(clip.duration)
    axes = {"UpAxis": 1, "UpAxisSign": 1, "FrontAxis": 2, "FrontAxisSign": 1, "CoordAxis": 0, "CoordAxisSign": 1}
    settings = _properties(
        *((name, "int", "Integer", "", value) for name, value in axes.items()),
        ("UnitScaleFactor", "double", "Number", "", 100.0),  # centimetres a unit
        ("OriginalUnitScaleFactor", "double", "Number", "", 100.0),
        ("TimeMode", "enum", "", "", CUSTOM_RATE),
        # Keys are in seconds anyway, and Blender's importer stretches them if the rate is not whole.
        ("CustomFrameRate", "double", "Number", "", float(max(round(clip.fps), DEFAULT_FPS))),
        ("TimeSpanStart", "KTime", "Time", "", zero),
        ("TimeSpanStop", "KTime", "Time", "", end),
    )
    kinds = ["GlobalSettings", *(record.name for record in scene.objects)]
    counts = (_record("ObjectType", (kind,), Count=kinds.count(kind)) for kind in dict.fromkeys(kinds))
    spans = (_Record(name, (zero, end)) for name in ("LocalTime", "ReferenceTime"))
    document = _record("Document", (next(scene.numbers), "Scene", "Scene"), RootNode=zero)
    return [
        _record("FBXHeaderExtension", (), FBXHeaderVersion=1003, FBXVersion=VERSION, Creator=clip.creator),
        *_record("", (), FileId=FILE_ID, CreationTime=CREATED, Creator=clip.creator).children,
        _record("GlobalSettings", (), settings, Version=1000),
        _record("Documents", (), document, Count=1),
        _Record("References"),
        _record("Definitions", (), *counts, Version=100, Count=len(kinds)),
        _record("Objects", (), *scene.objects),
        _record("Connections", (), *scene.links),
        _record("Takes", (), _record("Take", (clip.name,), *spans, FileName=f"{clip.name}.tak"), Current=clip.name),
    ]


class _Scene:
    def __init__(self, clip: Clip) -> None:
        self.objects: list[_Record] = []
        self.links: list[_Record] = []
        self.numbers = map(np.int64, count(1_000_000))
        ends = ((name, "KTime", "Time", "", _ticks(clip.duration)) for name in ("LocalStop", "ReferenceStop"))
        stack = self._add("AnimationStack", clip.name, "", _properties(*ends))
        self.layer = self._link(self._add("AnimationLayer", clip.name, ""), stack)
        self.materials = {material: self._material(material) for material in clip.materials}
        for part in clip.parts:
            self._part(part)

    def _add(self, kind: str, name: str, subkind: str, *children: _Record, **fields: Any) -> np.int64:
        family = "SubDeformer" if subkind == "BlendShapeChannel" else kind.replace("Animation", "Anim")
        number = next(self.numbers)
        self.objects.append(_record(kind, (number, f"{name}\0\1{family}", subkind), *children, **fields))
        return number

    def _link(self, child: np.int64, parent: np.int64, *attribute: str) -> np.int64:
        self.links.append(_Record("C", ("OP" if attribute else "OO", child, parent, *attribute)))
        return child

    def _material(self, material: Material) -> np.int64:
        values = _properties(
            ("DiffuseColor", "Color", "", "A", *material.colour),
            ("DiffuseFactor", "Number", "", "A", 1.0),
            ("TransparentColor", "Color", "", "A", 1.0, 1.0, 1.0),
            ("TransparencyFactor", "Number", "", "A", 1.0 - material.opacity),
            ("Opacity", "Number", "", "A", float(material.opacity)),
            ("SpecularColor", "Color", "", "A", 0.2, 0.2, 0.2),
            *(
                (name, "Number", "", "A", 100.0 * (1 - material.roughness) ** 2)
                for name in ("Shininess", "ShininessExponent")
            ),
        )
        return self._add("Material", material.name, "", values, Version=102, ShadingModel="Phong", MultiLayer=0)

    def _part(self, part: Part) -> None:
        tracks = _tracks(part.motion) if part.motion else {}
        place = _properties(*((name, name, "", "A+", *values[0].tolist()) for name, values in tracks.items()))
        model = self._link(self._add("Model", part.name, "Mesh", place, Version=232), np.int64(0))
        geometry, slots = self._link(self._geometry(part), model), part.faces_by_material()
        for material in slots:
            self._link(self.materials[material], model)
        for name, values in tracks.items() if part.motion else ():
            assert part.motion
            self._animate(model, name, name[4], part.motion.times, dict(zip("XYZ", values.T, strict=True)))
        if part.morphs:
            deformer = self._link(self._add("Deformer", part.name, "BlendShape", Version=100), geometry)
            self._morphs(deformer, part.morphs)

    def _geometry(self, part: Part) -> np.int64:
        corners, slots = part.corners.astype(np.int32), np.zeros(len(part.sizes), np.int32)
        corners[np.cumsum(part.sizes) - 1] ^= -1  # marks a face's last corner
        for slot, faces in enumerate(part.faces_by_material().values()):
            slots[faces] = slot
        colours = np.pad(to_srgb(part.display_colours().astype(float)), ((0, 0), (0, 1)), constant_values=1)
        by_corner, numbers = ("ByPolygonVertex", "IndexToDirect"), part.corners.astype(np.int32)
        layers = [
            _layer("Normal", *by_corner, Normals=part.normals().astype(float), NormalsIndex=numbers),
            _layer("Color", *by_corner, Colors=colours, ColorIndex=numbers),
            _layer("Material", "ByPolygon", "IndexToDirect", Materials=slots),
        ]
        listed = (_record("LayerElement", (), Type=layer.name, TypedIndex=0) for layer in layers)
        mesh = {"GeometryVersion": 124, "Vertices": part.vertices.astype(float), "PolygonVertexIndex": corners}
        return self._add("Geometry", part.name, "Mesh", *layers, _record("Layer", (0,), *listed, Version=100), **mesh)

    def _morphs(self, deformer: np.int64, morphs: MorphTargets) -> None:
        for name, shape, percent in zip(morphs.names, morphs.shapes, 100 * morphs.weights.T, strict=True):
            rows, first = displaced_vertices(shape), float(percent[0])
            fields = {"Version": 100, "DeformPercent": first, "FullWeights": np.array([100.0])}
            now = _properties(("DeformPercent", "Number", "", "A", first))
            channel = self._link(self._add("Deformer", name, "BlendShapeChannel", now, **fields), deformer)
            moves = {"Indexes": rows.astype(np.int32), "Vertices": shape[rows].astype(float)}
            self._link(
                self._add("Geometry", name, "Shape", Version=100, **moves, Normals=np.zeros((len(rows), 3))), channel
            )
            self._animate(channel, "DeformPercent", "DeformPercent", morphs.times, {"DeformPercent": percent})

    def _animate(self, owner: np.int64, attribute: str, name: str, times: Array, curves: dict[str, Array]) -> None:
        firsts = _properties(*((f"d|{key}", "Number", "", "A", float(values[0])) for key, values in curves.items()))
        node = self._link(self._add("AnimationCurveNode", name, "", firsts), self.layer)
        self._link(node, owner, attribute)
        for key, values in curves.items():
            keys = {
                "Default": float(values[0]),
                "KeyVer": 4008,
                "KeyTime": _ticks(times),
                "KeyValueFloat": values.astype(np.float32),
                "KeyAttrFlags": np.array([LINEAR_KEYS], np.int32),
                "KeyAttrDataFloat": np.zeros(4, np.float32),
                "KeyAttrRefCount": np.array([len(times)], np.int32),
            }
            self._link(self._add("AnimationCurve", "", "", **keys), node, f"d|{key}")


def _layer(kind: str, mapping: str, reference: str, **arrays: Array) -> _Record:
    how = {"MappingInformationType": mapping, "ReferenceInformationType": reference}
    return _record(f"LayerElement{kind}", (0,), Version=101, Name=kind, **how, **arrays)


def _tracks(motion: RigidMotion) -> dict[str, Array]:
    """The angles are about x, then y, then z, in degrees."""
    m = motion.matrices.astype(float)
    angles = [
        np.arctan2(m[:, 2, 1], m[:, 2, 2]),
        -np.arcsin(m[:, 2, 0].clip(-1, 1)),
        np.arctan2(m[:, 1, 0], m[:, 0, 0]),
    ]
    return {"Lcl Translation": m[:, :3, 3], "Lcl Rotation": np.degrees(np.unwrap(angles).T)}
