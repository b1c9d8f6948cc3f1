"""Writes a clip as a USD layer in text, with UsdSkel's blend shapes and preview surfaces.

Blender's importer takes a time code for a frame, so the codes are at its default rate, with keys between them. Colours
are not animated, since Blender's importer then stops playing the blend shapes.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ...core.recording import Array
from .clip import DEFAULT_FPS, Clip, Material, MorphTargets, Part, displaced_vertices

ROOT = "Mouth"
IDENTITY = "((1,0,0,0),(0,1,0,0),(0,0,1,0),(0,0,0,1))"
Lines = Iterator[str]


def write(path: Path, clip: Clip) -> None:
    with path.open("w", encoding="ascii", newline="\n") as stream:
        stream.writelines(line + "\n" for line in _layer(clip))


def _list(values: Array, digits: int = 6) -> str:
    """Of numbers or of tuples, rounded to that many decimals."""
    number = "%d" if values.dtype.kind == "i" else "%.7g"
    item = number if values.ndim == 1 else f"({','.join([number] * values.shape[1])})"
    return f"[{','.join([item] * len(values))}]" % tuple(values.astype(float).round(digits).ravel().tolist())


def _samples(declaration: str, times: Array, values: Iterable[str]) -> Lines:
    yield f"{declaration}.timeSamples = {{"
    yield from (f"    {time * DEFAULT_FPS:.6f}: {value}," for time, value in zip(times, values, strict=True))
    yield "}"


def _prim(kind: str, name: str, schemas: list[str], *bodies: Iterable[str]) -> Lines:
    applied = f" (prepend apiSchemas = {_tokens(schemas)})" if schemas else ""
    yield f'def {kind} "{name}"{applied} {{'
    yield from (f"    {line}" for body in bodies for line in body)
    yield "}"


def _tokens(names: list[str]) -> str:
    return "[" + ",".join(f'"{name}"' for name in names) + "]"


def _identifiers(names: Iterable[str]) -> list[str]:
    """Only letters, digits and underscores, and each different from the others."""
    found: list[str] = []
    for name in names:
        plain = re.sub(r"\W|^(?=\d)|^$", "_", name, flags=re.ASCII)
        while plain in found:
            plain += "_"
        found.append(plain)
    return found


def _layer(clip: Clip) -> Lines:
    yield from ("#usda 1.0", "(", f'    doc = "{clip.creator}"', f'    defaultPrim = "{ROOT}"')
    yield from ("    metersPerUnit = 1", '    upAxis = "Y"', f"    timeCodesPerSecond = {DEFAULT_FPS}")
    yield from ("    startTimeCode = 0", f"    endTimeCode = {clip.duration * DEFAULT_FPS:.6f}", ")")
    names = dict(zip(clip.materials, _identifiers(each.name for each in clip.materials), strict=True))
    looks = _prim("Scope", "Materials", [], *(_material(material, name) for material, name in names.items()))
    parts = zip(clip.parts, _identifiers(part.name for part in clip.parts), strict=True)
    yield from _prim("Xform", ROOT, [], looks, *(_part(part, name, names) for part, name in parts))


def _material(material: Material, name: str) -> Lines:
    surface = [
        'uniform token info:id = "UsdPreviewSurface"',
        f"color3f inputs:diffuseColor = {_list(np.array([material.colour]))[1:-1]}",
        f"float inputs:opacity = {material.opacity:g}",
        f"float inputs:roughness = {material.roughness:g}",
        "token outputs:surface",
    ]
    path, reader = f"/{ROOT}/Materials/{name}", []
    if material.is_painted:
        surface.append(f"color3f inputs:diffuseColor.connect = <{path}/Colours.outputs:result>")
        wanted = ['uniform token info:id = "UsdPrimvarReader_float3"', 'string inputs:varname = "displayColor"']
        reader = list(_prim("Shader", "Colours", [], wanted, ["float3 outputs:result"]))
    output = [f"token outputs:surface.connect = <{path}/Surface.outputs:surface>"]
    return _prim("Material", name, [], output, _prim("Shader", "Surface", [], surface), reader)


def _part(part: Part, name: str, materials: dict[Material, str]) -> Lines:
    bound = ["MaterialBindingAPI"]
    if not (morphs := part.morphs):
        return _prim("Mesh", name, bound, _mesh(part, materials))
    path = f"/{ROOT}/{name}Root"
    mesh = _prim("Mesh", name, [*bound, "SkelBindingAPI"], _mesh(part, materials), _shapes(morphs, path, name))
    return _prim("SkelRoot", f"{name}Root", [], _skeleton(morphs, path), mesh)


def _mesh(part: Part, materials: dict[Material, str]) -> Lines:
    yield from ('uniform token subdivisionScheme = "none"', "uniform bool doubleSided = 1")
    yield f"int[] faceVertexCounts = {_list(part.sizes)}"
    yield f"int[] faceVertexIndices = {_list(part.corners)}"
    yield f"point3f[] points = {_list(part.vertices)}"
    yield f"float3[] extent = {_list(np.array([part.vertices.min(0), part.vertices.max(0)]))}"
    yield f'normal3f[] normals = {_list(part.normals(), 3)} (interpolation = "vertex")'
    yield f'color3f[] primvars:displayColor = {_list(part.display_colours(), 3)} (interpolation = "vertex")'
    if motion := part.motion:
        yield 'uniform token[] xformOpOrder = ["xformOp:translate","xformOp:orient"]'
        tracks = {"double3 xformOp:translate": motion.matrices[:, :3, 3], "quatf xformOp:orient": motion.quaternions}
        for declaration, values in tracks.items():
            yield from _samples(declaration, motion.times, (_list(row[None], 7)[1:-1] for row in values))
    faces = part.faces_by_material()
    bindings = {each: f"rel material:binding = </{ROOT}/Materials/{materials[each]}>" for each in faces}
    yield next(iter(bindings.values()))
    if len(faces) > 1:
        yield 'uniform token subsetFamily:materialBind:familyType = "partition"'
        family = ['uniform token elementType = "face"', 'uniform token familyName = "materialBind"']
        for material, numbers in faces.items():
            own = [f"int[] indices = {_list(numbers)}", bindings[material]]
            yield from _prim("GeomSubset", materials[material], ["MaterialBindingAPI"], family, own)


def _shapes(morphs: MorphTargets, root: str, mesh: str) -> Lines:
    yield f"rel skel:skeleton = <{root}/Skeleton>"
    yield 'int[] primvars:skel:jointIndices = [0] (interpolation = "constant"; elementSize = 1)'
    yield 'float[] primvars:skel:jointWeights = [1] (interpolation = "constant"; elementSize = 1)'
    yield f"uniform token[] skel:blendShapes = {_tokens(morphs.names)}"
    yield f"rel skel:blendShapeTargets = [{','.join(f'<{root}/{mesh}/{name}>' for name in morphs.names)}]"
    for name, shape in zip(morphs.names, morphs.shapes, strict=True):
        rows = displaced_vertices(shape)
        body = [f"uniform int[] pointIndices = {_list(rows)}", f"uniform vector3f[] offsets = {_list(shape[rows])}"]
        yield from _prim("BlendShape", name, [], body)


def _skeleton(morphs: MorphTargets, root: str) -> Lines:
    """Blend shapes are played only through a skeleton, so there is one of a single, still joint."""
    joints = ['uniform token[] joints = ["Head"]']
    rest = [f"uniform matrix4d[] {kind}Transforms = [{IDENTITY}]" for kind in ("bind", "rest")]
    weights = _samples("float[] blendShapeWeights", morphs.times, (_list(row, 5) for row in morphs.weights))
    clip = _prim("SkelAnimation", "Clip", [], [f"uniform token[] blendShapes = {_tokens(morphs.names)}"], weights)
    source = [f"rel skel:animationSource = <{root}/Skeleton/Clip>"]
    return _prim("Skeleton", "Skeleton", ["SkelBindingAPI"], joints, rest, source, clip)
