"""BVH and meshes against Blender's own importers and exporters, masks, and damaged files."""

import artirig
import bpy
import nibabel
import numpy as np
import pytest
from artirig import ArtirigError
from artirig.addon.mouth.scans import read_scan
from artirig.formats.detect import read_recording
from artirig.formats.scans.detect import read_surface
from artirig.formats.source import Source
from scipy.spatial import cKDTree
from support import machines
from support.volumes import AFFINE, MIDDLE, ball, write_dicom

EXPORTS = {
    "a.obj": lambda path: bpy.ops.wm.obj_export(filepath=path, forward_axis="Y", up_axis="Z"),
    "binary.ply": lambda path: bpy.ops.wm.ply_export(filepath=path, export_uv=False),
    "text.ply": lambda path: bpy.ops.wm.ply_export(filepath=path, ascii_format=True),
    "binary.stl": lambda path: bpy.ops.wm.stl_export(filepath=path),
    "text.stl": lambda path: bpy.ops.wm.stl_export(filepath=path, ascii_format=True),
}


def exported(name, folder):
    bpy.ops.mesh.primitive_uv_sphere_add(segments=9, ring_count=5, radius=20)  # triangles and quads
    EXPORTS[name](str(folder / name))
    return folder / name, bpy.context.object.data


@pytest.mark.parametrize("name", EXPORTS)
def test_what_blender_exports_is_read(scene, tmp_path, name):
    import bmesh

    path, data = exported(name, tmp_path)
    mesh, solid = read_surface(path), bmesh.new()
    solid.from_mesh(data)
    assert len(mesh.faces) == len(data.loop_triangles) and mesh.volume == pytest.approx(solid.calc_volume(), rel=1e-4)
    assert cKDTree([vertex.co for vertex in data.vertices]).query(mesh.vertices)[0].max() < 1e-4


@pytest.mark.parametrize("name", EXPORTS)
def test_damage_gives_a_mesh_or_a_message_and_a_cut_is_noticed(scene, tmp_path, name):
    path, _ = exported(name, tmp_path)
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for _ in range(80):
        data = np.frombuffer(whole, np.uint8).copy()
        data[rng.integers(len(data), size=3)] = rng.integers(256, size=3)
        path.write_bytes(data.tobytes())
        try:
            mesh = read_surface(path)
            assert np.isfinite(mesh.vertices).all() and mesh.triangles.max() < len(mesh.vertices)
        except ArtirigError as error:
            assert name in str(error)
    for length in rng.integers(1, len(whole) - 40, 20) if path.suffix != ".obj" else ():  # OBJ states no length
        path.write_bytes(whole[:length])
        with pytest.raises(ArtirigError):
            read_surface(path)


@pytest.mark.parametrize("kind", ["nifti", "dicom", "enhanced"])
def test_a_mask_with_oblique_unequal_voxels_becomes_its_surface(tmp_path, kind):
    path = tmp_path / "ball.nii.gz"
    if kind == "nifti":
        nibabel.save(nibabel.Nifti1Image(ball().astype(np.uint8), AFFINE), path)
    else:
        path = write_dicom(tmp_path, ball(), kind == "enhanced")
    mesh = read_scan(path, "tongue").mesh
    assert np.abs(np.linalg.norm(mesh.vertices - MIDDLE, axis=1) - 22).mean() < 0.3
    assert mesh.volume == pytest.approx(4 / 3 * np.pi * 22**3, rel=0.03) and not len(mesh.boundary_edges)


def stock_import(path):
    bpy.ops.preferences.addon_enable(module="io_anim_bvh")
    bpy.ops.import_anim.bvh(filepath=str(path), axis_forward="Y", axis_up="Z")
    return bpy.context.object


def test_blenders_importer_opens_our_bvh(scene, tmp_path):
    recording = artirig.convert(machines.write_ag501(tmp_path / "r.pos"), tmp_path / "r.bvh")
    armature = stock_import(tmp_path / "r.bvh")
    scene.frame_set(1 + 300)
    for coil in recording.coils:
        bone = armature.pose.bones[coil.role]
        np.testing.assert_allclose(bone.head, coil.position[300], atol=0.01)
        np.testing.assert_allclose(bone.y_axis, coil.orientation[300, 0], atol=0.01)


def test_we_read_a_skeleton_as_blenders_importer_does(scene, tmp_path):
    path = tmp_path / "arm.bvh"
    header = """HIERARCHY\nROOT hip\n{\nOFFSET 1 2 3
CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
JOINT knee\n{\nOFFSET 0 9 1\nCHANNELS 3 Xrotation Yrotation Zrotation
JOINT foot\n{\nOFFSET 4 8 0\nCHANNELS 3 Yrotation Zrotation Xrotation\nEnd Site\n{\nOFFSET 0 1 3\n}\n}\n}\n}
MOTION\nFrames: 4\nFrame Time: 0.04"""
    np.savetxt(path, np.random.default_rng(0).uniform(-80, 80, (4, 12)), "%.4f", header=header, comments="")
    armature = stock_import(path)
    scene.frame_set(3)
    for coil in read_recording(Source(path)).coils:
        np.testing.assert_allclose(coil.position[2], armature.pose.bones[coil.name].head, atol=1e-3)
        np.testing.assert_allclose(coil.orientation[2, 0], armature.pose.bones[coil.name].y_axis, atol=1e-3)
