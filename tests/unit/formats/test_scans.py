"""Tetrahedra, volumes and landmarks against their definitions."""

import nibabel
import numpy as np
import pytest
from artirig import ArtirigError
from artirig.core.volume import Volume
from artirig.formats.scans import landmarks, tetgen, volumes
from artirig.solvers.registration import surface_nets
from support.meshes import bar
from support.volumes import AFFINE, ball, write_dicom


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
        surface_nets.extract_surface(two, None, "two.nii", "tongue")
    assert surface_nets.extract_surface(two, 7, "", "tongue").volume == pytest.approx(2 / 3 * np.pi * 22**3, rel=0.1)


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
