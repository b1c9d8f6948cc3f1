"""Made MRI volumes."""

import nibabel
import numpy as np
import pydicom
from artirig.assets.anatomy.template import template
from artirig.solvers.geometry.transforms import affine_matrix, transform_points
from pydicom.dataset import Dataset, FileMetaDataset
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from support.trials import made_anatomy, reshaped

AFFINE = affine_matrix(Rotation.from_rotvec((0.2, -0.1, 1.3)).as_matrix() * (3.0, 1.0, 1.5), np.array([5, -20, 9]))
SHAPE = (20, 56, 40)
MIDDLE = transform_points(np.array([SHAPE]) / 2, AFFINE)[0]


def ball():
    return (
        np.linalg.norm(transform_points(np.indices(SHAPE).reshape(3, -1).T, AFFINE) - MIDDLE, axis=1).reshape(SHAPE)
        < 22
    )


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


def write_head(folder):
    """A noisy NIfTI image of the made tongue, with thick slices, and its landmarks. Returns their paths.

    The scanner's right, anterior and superior are the head frame's -y, x and z.
    """
    tongue, midline = made_anatomy()["tongue"], reshaped(template().landmarks["tongue_midline"])
    affine, shape = affine_matrix(np.diag([2.5, 1.5, 1.5]), np.array([-50, -100, -65])), (41, 80, 70)
    cells = transform_points(np.indices(shape).reshape(3, -1).T, affine)[:, [1, 0, 2]] * (1, -1, 1)
    nearest = cKDTree(tongue.vertices).query(cells, eps=0.5)[1]
    heights = ((cells - tongue.vertices[nearest]) * tongue.normals[nearest]).sum(1)
    values = np.random.default_rng(0).normal(10, 6, len(cells)) + 100 * np.clip(0.5 - heights / 1.5, 0, 1)
    nibabel.save(nibabel.Nifti1Image(values.reshape(shape).astype("f"), affine), folder / "head.nii")
    ways = {"tongue_tip": (1, 0, 0), "tongue_top": (0, 0, 1), "tongue_back": (-1, 0, 1), "tongue_root": (-1, 0, 0)}
    points = {name: midline[(midline @ way).argmax()] for name, way in ways.items()}
    points |= {"upper_incisor": (0, 0, 0), "palate_top": (-38, 0, 19)}
    (folder / "landmarks.csv").write_text("".join(f"{name},0,{x:.0f},{z:.0f}\n" for name, (x, _, z) in points.items()))
    return folder / "head.nii", folder / "landmarks.csv"
