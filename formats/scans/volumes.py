"""Reads image volumes: NIfTI files through nibabel, and DICOM series."""

import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array, Note
from ...core.volume import MAX_VOXELS, MIN_SLICES, Volume
from ..files import read_bytes
from . import dicom

MM_PER_NIFTI_UNIT = {"meter": 1000.0, "micron": 0.001}


def _is_nifti(path: Path) -> bool:
    return path.name.lower().endswith((".nii", ".nii.gz"))


def is_volume(path: Path) -> bool:
    """Returns whether `path` is a NIfTI file, a DICOM file, or a folder, which is taken for a DICOM export."""
    return _is_nifti(path) or path.is_dir() or dicom.is_dicom(path)


def read(path: Path, series: str | None = None) -> tuple[Volume, list[Note]]:
    """Returns the volume, whose affine maps voxel indices to RAS coordinates in mm, and notes.

    `path` is a NIfTI file, a folder of DICOM files, a DICOMDIR, or any file of a series. `series` chooses among
    several.
    """
    if not path.is_dir():
        read_bytes(path, count=1)
    if not is_volume(path):
        raise ArtirigError(path, "it is neither NIfTI (.nii, .nii.gz) nor DICOM", dicom.CONVERT_CURE)
    with warnings.catch_warnings(action="ignore"):
        values, affine, notes = _read_nifti(path) if _is_nifti(path) else dicom.read(path, series)
    voxel_mm = np.linalg.norm(affine[:3, :3], axis=0)
    if min(values.shape) < MIN_SLICES:
        raise ArtirigError(path, f"it has only {min(values.shape)} slices", "Give a 3-D volume")
    if (
        not np.isfinite(affine).all()
        or voxel_mm.max() > 15
        or not abs(np.linalg.det(affine)) > 0.3 * voxel_mm.prod() > 1e-6
    ):
        raise ArtirigError(path, f"its voxels measure {' x '.join(f'{s:.3g}' for s in voxel_mm)} mm", "Mend its header")
    return Volume(np.nan_to_num(values.astype(np.float32), posinf=0, neginf=0), affine), notes


def _read_nifti(path: Path) -> tuple[Array, Array, list[Note]]:
    import nibabel
    from nibabel.filebasedimages import ImageFileError
    from nibabel.spatialimages import HeaderDataError

    try:
        image: Any = nibabel.load(path)
        if len(image.shape) < 3 or np.prod(image.shape[:3], dtype=float) > MAX_VOXELS:
            raise ArtirigError(path, f"its shape is {image.shape}", "Give a 3-D volume, cropped to the head")
        values = np.asarray(image.dataobj[(..., *[0] * (len(image.shape) - 3))], np.float32)
        scale = MM_PER_NIFTI_UNIT.get(image.header.get_xyzt_units()[0], 1.0)
    except (ImageFileError, HeaderDataError, OSError, EOFError, ValueError, TypeError, KeyError, zlib.error) as error:
        raise ArtirigError(path, "it is cut short, or no NIfTI volume of numbers", "Copy or export it again") from error
    notes = []
    if np.prod(image.shape[3:]) > 1:
        notes.append(Note("guess", f"{path.name} holds {np.prod(image.shape[3:])} volumes: the first was used."))
    if not (image.header["sform_code"] or image.header["qform_code"]):
        notes.append(Note("warning", f"{path.name} states no orientation, so left and right may be swapped."))
    return values, np.diag([scale, scale, scale, 1]) @ image.affine, notes
