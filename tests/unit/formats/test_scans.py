"""Tetrahedra, volumes and landmarks against their definitions."""

import gzip
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest
from artirig import ArtirigError
from artirig.core.volume import Volume
from artirig.formats.scans import landmarks, tetgen, volumes
from artirig.solvers.geometry.transforms import transform_points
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


def test_a_scanners_export_is_searched_listed_and_chosen_from():
    export = Path(pydicom.__file__).parent / "data/test_files/dicomdirtests"
    for path in (export, export / "DICOMDIR"):
        with pytest.raises(
            ArtirigError, match=r"13 DICOM series.*5 \('SmartScore - Gated 0.5 sec', 5 images.*--series"
        ):
            volumes.read(path)
        for choice in ("5", "smartscore - gated 0.5 sec"):
            volume, notes = volumes.read(path, choice)
            assert volume.values.shape == (5, 16, 16) and "this one was used: 5" in notes[0].text
    for choice, cause in (("6", "none of its DICOM series"), ("700", "is no volume"), ("Routine Brain", "missing")):
        with pytest.raises(ArtirigError, match=cause):
            volumes.read(export, choice)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["siemens_dwi_0.dcm.gz", "philips_mprage.dcm.gz"])
def test_a_mosaic_and_an_enhanced_file_lie_where_nibabel_puts_them(tmp_path, name):
    from nibabel.nicom.dicomwrappers import wrapper_from_data

    sample = Path(nibabel.__file__).parent / "nicom/tests/data" / name
    assert min(volumes.read(sample)[0].values.shape) >= 48
    with gzip.open(sample) as stream:
        dataset = pydicom.dcmread(stream)
    pixels = dataset.pixel_array  # The samples' own are blank.
    dataset.PixelData = np.random.default_rng(0).integers(0, 999, pixels.shape, pixels.dtype).tobytes()
    dataset.save_as(tmp_path / "IM1")
    theirs, ours = wrapper_from_data(pydicom.dcmread(tmp_path / "IM1")), volumes.read(tmp_path)[0]
    voxels = np.random.default_rng(1).integers(2, np.array(theirs.image_shape) - 2, (200, 3))
    places = transform_points(voxels, theirs.affine) * (-1, -1, 1)
    assert np.corrcoef(ours.at(places), theirs.get_data()[tuple(voxels.T)])[0, 1] > 0.999  # They scale differently.


def test_a_series_is_read_from_among_a_localiser_repeats_and_damaged_files_without_its_preambles(tmp_path):
    (folder := tmp_path / "PAT1/ST1/SE2").mkdir(parents=True)
    plain = volumes.read(write_dicom(folder, 3 * ball()))[0]
    for file in list(folder.iterdir()):
        dataset = pydicom.dcmread(file)
        dataset.preamble, dataset.file_meta = None, pydicom.dataset.FileMetaDataset()
        dataset.save_as(file, implicit_vr=False, little_endian=True)
        dataset.ImageType, dataset.PixelData = ["ORIGINAL", "PRIMARY", "P"], bytes(len(dataset.PixelData))
        dataset.save_as(folder / f"0{file.name}", implicit_vr=False, little_endian=True)
    write_dicom(tmp_path, ball()[:3], series="1.2.9")
    (tmp_path / "broken.dcm.gz").write_bytes(bytes(200))
    volume, notes = volumes.read(tmp_path)
    assert (volume.values == plain.values).all() and (volume.affine == plain.affine).all()
    assert [note.kind for note in notes] == ["warning", "guess", "guess"] and "2 volumes" in notes[2].text


def test_a_damaged_slice_is_refused_or_leaves_a_finite_volume(tmp_path):
    file, rng = write_dicom(tmp_path, ball()[8:13, ::8, ::8]) / "1.2.3-2", np.random.default_rng(0)
    whole, refusals = np.frombuffer(file.read_bytes(), np.uint8), 0
    for _ in range(150):
        damaged = np.where(rng.random(len(whole)) < 0.005, rng.integers(0, 256, len(whole), np.uint8), whole)
        file.write_bytes(damaged[: rng.integers(0, 3 * len(whole))].tobytes())
        try:
            volume = volumes.read(tmp_path)[0]
            assert np.isfinite(volume.affine).all() and np.isfinite(volume.values).all()
        except ArtirigError:
            refusals += 1
    assert 20 < refusals < 150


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
