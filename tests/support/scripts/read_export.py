"""python read_export.py FILE SECONDS,...: prints as JSON what ufbx, the Alembic library or OpenUSD finds in an export.

It is a process of its own, since those libraries clash with the copies inside Blender. Points are in the world, in
metres.
"""

import gc
import json
import os
import sys

import numpy as np

PARTS = ("Tongue", "Mandible")
path, times = sys.argv[1], [float(word) for word in sys.argv[2].split(",")]


def moved(points, matrix):
    return (np.array(points) @ np.array(matrix)[:3, :3] + np.array(matrix)[3, :3]).tolist()


def fbx():
    import ufbx

    scene = ufbx.load_file(path)
    alive.extend([scene, *scene.elements])
    scale, clips = scene.settings.unit_meters, {}
    for stack in scene.anim_stacks:
        clip = clips[stack.name] = {"duration": stack.time_end - stack.time_begin, **{name: [] for name in PARTS}}
        for time in times:
            posed = ufbx.evaluate_scene(scene, stack.anim, stack.time_begin + time, evaluate_skinning=True)
            alive.extend([posed, *posed.elements])
            for mesh in (mesh for mesh in posed.meshes if mesh.name in PARTS):
                clip[mesh.name].append([[scale * value for value in point] for point in mesh.skinned_position.values])
    meshes = list(scene.meshes)
    return {
        "clips": clips,
        "up": "XYZ"[int(scene.settings.axes.up) // 2],
        "bones": [bone.name for bone in scene.bones],
        "with_uvs": [mesh.name for mesh in meshes if mesh.vertex_uv.exists],
        "with_colours": [mesh.name for mesh in meshes if mesh.vertex_color.exists],
        "influences": max(skin.max_weights_per_vertex for skin in scene.skin_deformers),
        "morphs": [channel.name for channel in scene.blend_channels],
    }


def alembic():
    from alembic3d import Abc, AbcGeom

    archive, clip, with_uvs = Abc.IArchive(path), {}, []
    for node in (node for node in archive.getTop().children if node.getNumChildren()):
        schema = AbcGeom.IPolyMesh(node, node.children[0].getName()).getSchema()
        with_uvs += [node.getName()] * schema.getUVsParam().valid()
        if node.getName() in PARTS:
            xform, clip[node.getName()] = AbcGeom.IXform(archive.getTop(), node.getName()).getSchema(), []
            for selector in map(Abc.ISampleSelector, times):
                matrix = xform.getValue(selector).getMatrix()
                points = [list(point) for point in schema.getValue(selector).getPositions()]
                clip[node.getName()].append(moved(points, [[matrix[i][j] for j in range(4)] for i in range(4)]))
        if node.getName() == "Tongue":
            clip["duration"] = schema.getTimeSampling().getSampleTime(schema.getNumSamples() - 1)
    return {"clips": {"": clip}, "up": "Y", "with_uvs": with_uvs}


def usd():
    from pxr import Usd, UsdGeom, UsdSkel, UsdValidation

    stage = Usd.Stage.Open(path)
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()  # as usdchecker runs them
    problems = [error.GetMessage() for error in UsdValidation.ValidationContext(validators).Validate(stage)]
    meshes = [UsdGeom.Mesh(prim) for prim in stage.Traverse() if prim.IsA(UsdGeom.Mesh)]
    (skeleton,) = (UsdSkel.Skeleton(prim) for prim in stage.Traverse() if prim.IsA(UsdSkel.Skeleton))
    found = {
        "problems": problems + [f"still normals on {mesh.GetPath()}" for mesh in meshes if mesh.GetNormalsAttr().Get()],
        "up": UsdGeom.GetStageUpAxis(stage),
        "bones": [joint.split("/")[-1] for joint in skeleton.GetJointsAttr().Get()],
        "with_uvs": [mesh.GetPrim().GetName() for mesh in meshes if UsdGeom.PrimvarsAPI(mesh).HasPrimvar("st")],
        "influences": max(UsdSkel.BindingAPI(mesh).GetJointWeightsPrimvar().GetElementSize() for mesh in meshes),
        "morphs": [prim.GetName() for prim in stage.Traverse() if prim.IsA(UsdSkel.BlendShape)],
    }
    rate, scale = stage.GetTimeCodesPerSecond(), UsdGeom.GetStageMetersPerUnit(stage)
    stage.GetSessionLayer().timeCodesPerSecond = rate
    stage.SetEditTarget(stage.GetSessionLayer())
    assert UsdSkel.BakeSkinning(stage.Traverse())
    clip = {"duration": (stage.GetEndTimeCode() - stage.GetStartTimeCode()) / rate}
    for mesh in (mesh for mesh in meshes if mesh.GetPrim().GetName() in PARTS):
        poses = [moved(mesh.GetPointsAttr().Get(t * rate), mesh.ComputeLocalToWorldTransform(t * rate)) for t in times]
        clip[mesh.GetPrim().GetName()] = (scale * np.array(poses)).tolist()
    return found | {"clips": {"": clip}}


alive = []  # The bindings of ufbx crash when their objects are freed or collected.
gc.disable()
print(json.dumps({"fbx": fbx, "abc": alembic, "usd": usd, "usdz": usd}[path.rsplit(".", 1)[1]]()), flush=True)
os._exit(0)
