"""Meshes against Blender's own importers and exporters, volumes against their definitions, and damaged files."""

import bpy
import nibabel
import numpy as np
import pydicom
import pytest
from artirig import ArtirigError
from artirig.addon.mouth.scans import read_scan
from artirig.core.volume import Volume
from artirig.formats.scans import landmarks, tetgen, volumes
from artirig.formats.scans.detect import read_surface
from artirig.solvers.geometry.icp import moved, pose
from artirig.solvers.registration import surface_nets
from helpers import bar
from pydicom.dataset import Dataset, FileMetaDataset
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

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


@pytest.mark.parametrize("name", ["mri-shape-framework/palate_template.ply", "artisynth/face/badinjaw.obj"])
def test_real_meshes_equal_blenders_import(scene, shared, name):
    path = shared / "data/anatomy" / name
    (bpy.ops.wm.ply_import if path.suffix == ".ply" else bpy.ops.wm.obj_import)(filepath=str(path))
    data, mesh = bpy.context.object.data, read_surface(path)
    assert mesh.areas.sum() == pytest.approx(sum(face.area for face in data.polygons), rel=1e-3)
    assert cKDTree(mesh.vertices).query([vertex.co for vertex in data.vertices])[0].max() < 1e-4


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


@pytest.mark.parametrize("first", [0, 1])
def test_tetgen_files_load_as_they_are(tmp_path, first):
    solid = bar((3, 2, 2), (3, 2, 2))
    for suffix, rows, head in ((".node", solid.nodes, "3 0 0"), (".ele", solid.tets + first, "4 0")):
        lines = [f"{number} {' '.join(map(str, row))}  # note" for number, row in enumerate(rows.tolist(), first)]
        (tmp_path / f"t.1{suffix}").write_text("\n".join([f"{len(rows)} {head}", *lines]))
    for suffix in (".node", ".ele"):
        found = tetgen.read(tmp_path / f"t.1{suffix}")
        assert (found.tets == solid.tets).all() and (found.nodes == solid.nodes).all()
    (tmp_path / "t.1.node").write_text("2 3 0 0\n0 0 0 0\n1 1 1 1")
    with pytest.raises(ArtirigError, match=r"do not match t\.1\.node"):
        tetgen.read(tmp_path / "t.1.ele")


def test_the_papers_mesh_loads_and_the_mismatched_one_is_refused(shared):
    folder = shared / "data/anatomy/artisynth/tongue3d"
    assert read_scan(folder / "tongue3.1.node", "tongue").solid.tets.shape == (8606, 4)
    with pytest.raises(ArtirigError, match=r"tongueTet\.elem: the faces of its elements do not pair up"):
        read_scan(folder / "tongueTet.elem", "tongue")


AFFINE = pose(Rotation.from_rotvec((0.2, -0.1, 1.3)).as_matrix() * (3.0, 1.0, 1.5), np.array([5, -20, 9]))
SHAPE = (20, 56, 40)
MIDDLE = moved(np.array([SHAPE]) / 2, AFFINE)[0]


def ball():
    return np.linalg.norm(moved(np.indices(SHAPE).reshape(3, -1).T, AFFINE) - MIDDLE, axis=1).reshape(SHAPE) < 22


def write_dicom(folder, values, enhanced=False, series="1.2.3"):
    """Made, since no real series is to be had: one file a slice in shuffled order, or one enhanced file."""
    lps = np.diag([-1, -1, 1, 1]) @ AFFINE

    def place(holder, number):
        holder.ImagePositionPatient = (lps @ (number, 0, 0, 1))[:3].round(5).tolist()
        holder.ImageOrientationPatient = np.concatenate([lps[:3, 2] / 1.5, lps[:3, 1]]).round(7).tolist()
        holder.PixelSpacing = [1.0, 1.5]
        return holder

    for name, number in enumerate([None] if enhanced else np.random.default_rng(0).permutation(len(values))):
        data = Dataset()
        data.file_meta, data.SOPClassUID, data.SeriesInstanceUID = FileMetaDataset(), pydicom.uid.MRImageStorage, series
        data.set_pixel_data((values if enhanced else values[number]).astype(np.uint16), "MONOCHROME2", 16)
        if enhanced:
            data.PerFrameFunctionalGroupsSequence = [Dataset() for _ in values]
            for frame, group in enumerate(data.PerFrameFunctionalGroupsSequence):
                group.PlanePositionSequence = [place(Dataset(), frame)]
        else:
            place(data, number)
        data.save_as(folder / f"{series}-{name}", enforce_file_format=True)
    return folder


@pytest.mark.parametrize("kind", ["nifti", "dicom", "enhanced"])
def test_a_mask_with_oblique_unequal_voxels_becomes_its_surface(tmp_path, kind):
    path = tmp_path / "ball.nii.gz"
    if kind == "nifti":
        nibabel.save(nibabel.Nifti1Image(ball().astype(np.uint8), AFFINE), path)
    else:
        path = write_dicom(tmp_path, ball(), kind == "enhanced")
    mesh = read_scan(path, "tongue").mesh
    assert np.abs(np.linalg.norm(mesh.vertices - MIDDLE, axis=1) - 22).mean() < 0.3
    assert mesh.volume == pytest.approx(4 / 3 * np.pi * 22**3, rel=0.03) and not len(mesh.rim)


def test_unclear_volumes_are_refused(tmp_path):
    write_dicom(tmp_path, ball())
    write_dicom(tmp_path, 2 * ball(), series="1.2.4")
    with pytest.raises(ArtirigError, match="2 DICOM series"):
        volumes.read(tmp_path)
    assert volumes.read(tmp_path / "1.2.4-0")[0].values.max() == 2
    (tmp_path / "1.2.4-3").unlink()
    with pytest.raises(ArtirigError, match="one may be missing"):
        volumes.read(tmp_path / "1.2.4-0")
    nibabel.save(nibabel.Nifti1Image(ball().astype(np.uint8), AFFINE), tmp_path / "cut.nii.gz")
    (tmp_path / "cut.nii.gz").write_bytes((tmp_path / "cut.nii.gz").read_bytes()[:400])
    with pytest.raises(ArtirigError, match="cut short"):
        volumes.read(tmp_path / "cut.nii.gz")
    two = Volume(ball() * np.where(np.arange(40) < 20, 3.0, 7.0), AFFINE)
    with pytest.raises(ArtirigError, match=r"labels are 3, 7.*--tongue-label"):
        surface_nets.surface(two, None, "two.nii", "tongue")
    assert surface_nets.surface(two, 7, "", "tongue").volume == pytest.approx(2 / 3 * np.pi * 22**3, rel=0.1)


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,z\ntip,1.5,-2,3",
        "tip;1,5;-2;3",
        "Z,name,by,X,Y\n3,tip,me,1.5,-2",
        "# mine\nTip 1.5 -2 3\n",
        '"tip", 1.5, -2, 3',
    ],
)
def test_landmarks_are_read_as_people_write_them(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert landmarks.read(tmp_path / "a.csv", ["tip"])["tip"].tolist() == [1.5, -2, 3]


@pytest.mark.parametrize("text", ["top,1,2,3", "tip,1,2", "tip,1,2,nan", "tip,1,5,2,3", "tip,1,2,3\ntip,1,2,3", "#"])
def test_bad_landmarks_are_refused(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ArtirigError, match=r"a\.csv"):
        landmarks.read(tmp_path / "a.csv", ["tip"])
