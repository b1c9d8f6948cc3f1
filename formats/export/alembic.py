"""Writes a clip as an Alembic cache, with every vertex at every key. Face sets bear the names of the materials."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.colour import to_srgb
from ...core.recording import Array
from .clip import Clip, Part
from .ogawa import Archive, Node

BASE = "AbcGeom_GeomBase_v1"
MATRIX_OPERATION = 0x30


def write(path: Path, clip: Clip) -> None:
    with path.open("wb") as stream:
        archive = Archive(stream)
        objects = [_transform_object(archive, part) for part in clip.parts]
        archive.finish(objects, _ai_Application=clip.creator, FramesPerTimeUnit=f"{clip.fps:f}")


def _with_schema(
    archive: Archive, name: str, kind: str, field: str, members: list[Node], children: list[Node], **more: str
) -> Node:
    about = {"schema": f"AbcGeom_{kind}"} | more
    properties = [archive.compound(field, members, **about)]
    title = f"AbcGeom_{kind}:{field}"
    return archive.object(name.replace("/", "_"), properties, children, **about, schemaObjTitle=title)


def _transform_object(archive: Archive, part: Part) -> Node:
    matrices, times = (part.motion.matrices, part.motion.times) if part.motion else (np.eye(4)[None], None)
    members = [
        archive.sampled(".inherits", [np.array([True])], is_array=False),
        archive.sampled(".ops", [np.array([MATRIX_OPERATION], np.uint8)], is_array=False),
        archive.sampled(".vals", (each.T.astype(float).ravel() for each in matrices), times, is_array=False),
        archive.sampled("isNotConstantIdentity", [np.array([True])], is_array=False),
    ]
    if part.motion:
        members.append(archive.sampled(".animChans", [np.arange(16, dtype=np.uint32)[:, None]]))
    return _with_schema(archive, part.name, "Xform_v3", ".xform", members, [_mesh(archive, part)])


def _mesh(archive: Archive, part: Part) -> Node:
    morphs, ends, bounds = part.morphs, np.cumsum(part.sizes), []
    times = morphs.times if morphs else None

    def poses() -> Iterator[Array]:
        for key in range(len(morphs.times) if morphs else 1):
            points = (part.vertices + (morphs.at_key(key) if morphs else 0)).astype(np.float32)
            bounds.append(np.concatenate([points.min(0), points.max(0)], dtype=float))
            yield points

    clockwise = part.corners[np.repeat(2 * ends - part.sizes - 1, part.sizes) - np.arange(len(part.corners))]
    members = [
        archive.sampled("P", poses(), times, geoScope="vtx", interpretation="point"),
        archive.sampled(".selfBnds", bounds, times, is_array=False, interpretation="box"),
        archive.sampled(".faceIndices", [_column(clockwise)]),
        archive.sampled(".faceCounts", [_column(part.sizes)]),
        archive.compound(".arbGeomParams", [_colours(archive, part)]),
    ]
    sets = {material.name: faces for material, faces in part.faces_by_material().items()}
    children = [
        _with_schema(archive, name, "FaceSet_v1", ".faceset", _face_set(archive, faces), [], schemaBaseType=BASE)
        for name, faces in sets.items()
    ]
    return _with_schema(archive, f"{part.name}Shape", "PolyMesh_v1", ".geom", members, children, schemaBaseType=BASE)


def _face_set(archive: Archive, faces: Array) -> list[Node]:
    bounds = archive.sampled(".selfBnds", [np.zeros(6)], is_array=False, interpretation="box")
    return [bounds, archive.sampled(".faces", [_column(faces)])]


def _colours(archive: Archive, part: Part) -> Node:
    """In sRGB, as Blender reads them."""
    changes, still = part.colour_morphs, part.display_colours()
    colours = (still + changes.at_key(key) for key in range(len(changes.times))) if changes else [still]
    return archive.sampled(
        "Cd",
        (to_srgb(each.clip(0, 1)).astype(np.float32) for each in colours),
        changes.times if changes else None,
        geoScope="vtx",
        interpretation="rgb",
        isGeomParam="true",
        podName="float32_t",
        podExtent="3",
        arrayExtent="1",
    )


def _column(numbers: Array) -> Array:
    return numbers.astype(np.int32)[:, None]
