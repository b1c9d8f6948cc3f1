"""Reads image volumes: NIfTI files through nibabel, and DICOM series through pydicom."""

import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array, Note
from ...core.volume import Volume
from ..files import read_bytes

MAX_VOXELS = 2**29
RAS_FROM_LPS = np.diag([-1.0, -1, 1, 1])
MM_PER_NIFTI_UNIT = {"meter": 1000.0, "micron": 0.001}
CONVERT_CURE = "Convert it to NIfTI, for example with dcm2niix"


def _is_nifti(path: Path) -> bool:
    return path.name.lower().endswith((".nii", ".nii.gz"))


def _is_dicom(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 132 and read_bytes(path, count=132)[128:] == b"DICM"


def is_volume(path: Path) -> bool:
    """Returns whether `path` is a NIfTI file, a DICOM file, or a folder, which is taken for a DICOM series."""
    return _is_nifti(path) or path.is_dir() or _is_dicom(path)


def read(path: Path) -> tuple[Volume, list[Note]]:
    """Returns the volume, whose affine maps voxel indices to RAS coordinates in mm, and notes.

    `path` is a NIfTI file, a folder with one DICOM series, or any file of a series.
    """
    if not path.is_dir():
        read_bytes(path, count=1)
    if not is_volume(path):
        raise ArtirigError(path, "it is neither NIfTI (.nii, .nii.gz) nor DICOM", CONVERT_CURE)
    with warnings.catch_warnings(action="ignore"):
        values, affine, notes = _read_nifti(path) if _is_nifti(path) else _read_dicom(path)
    voxel_mm = np.linalg.norm(affine[:3, :3], axis=0)
    if min(values.shape) < 4:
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


def _read_dicom(path: Path) -> tuple[Array, Array, list[Note]]:
    import pydicom

    folder = path if path.is_dir() else path.parent
    try:
        files = {file: pydicom.dcmread(file, defer_size=4096) for file in sorted(folder.iterdir()) if _is_dicom(file)}
        series = {file: str(dataset.get("SeriesInstanceUID")) for file, dataset in files.items() if "Rows" in dataset}
        wanted = {series.get(path)} if path.is_file() else set(series.values())
        if len(wanted - {None}) != 1:
            cause = f"it holds {len(wanted - {None})} DICOM series of images"
            raise ArtirigError(path, cause, "Name one file of the series that you want")
        slices = [image for file, name in series.items() if name in wanted for image in _dicom_slices(files[file])]
        pixels, origins, steps = (np.array(part) for part in zip(*slices, strict=True))
    except ArtirigError:
        raise
    except Exception as error:  # pydicom raises many kinds, also for compressions that it has no decoder for
        cause = f"its images cannot be read, or say nothing of their place ({type(error).__name__})"
        raise ArtirigError(path, cause, CONVERT_CURE) from error
    order = np.argsort(origins @ np.cross(*steps[0]))
    gaps = np.diff(origins[order], axis=0) if len(order) > 1 else np.cross(*steps[0])[None]
    if np.ptp(steps, axis=0).max() > 0.01 or np.ptp(gaps, axis=0).max() > 0.1 * np.abs(gaps).max():
        cause = "its slices are not parallel and evenly spaced: one may be missing or there twice"
        raise ArtirigError(path, cause, "Copy the whole series, and only one echo of it")
    affine = np.vstack([np.column_stack([gaps.mean(0), *steps[0], origins[order[0]]]), (0, 0, 0, 1)])
    return pixels[order], RAS_FROM_LPS @ affine, []


def _dicom_slices(dataset: Any) -> list[tuple[Array, Array, Array]]:
    """Returns each frame's pixels, its first pixel's position, and the steps to the next row and column (LPS, mm)."""
    shared = dataset.get("SharedFunctionalGroupsSequence", [])
    slices: list[tuple[Array, Array, Array]] = []
    frames = dataset.pixel_array.reshape(int(dataset.get("NumberOfFrames") or 1), dataset.Rows, dataset.Columns)
    for pixels, frame_group in zip(frames, dataset.get("PerFrameFunctionalGroupsSequence", [None]), strict=True):
        # An enhanced file keeps these tags one level down, for each frame or for all.
        groups = [group for group in (frame_group, *shared) if group is not None]
        holders = [item for group in groups for element in group if element.VR == "SQ" for item in element.value]
        tags = {name: holder.get(name) for holder in (dataset, *holders[::-1]) for name in holder.dir()}
        along_row, down_column = np.array(tags["ImageOrientationPatient"], float).reshape(2, 3)
        steps = np.array([down_column, along_row]) * np.array(tags["PixelSpacing"], float)[:, None]
        values = pixels * np.float32(tags.get("RescaleSlope") or 1) + np.float32(tags.get("RescaleIntercept") or 0)
        slices.append((values, np.array(tags["ImagePositionPatient"], float).reshape(3), steps))
    return slices
