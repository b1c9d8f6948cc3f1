"""Reads one volume out of a scanner's DICOM export, through pydicom, and through nibabel for Siemens' mosaics."""

import gzip
import io
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array, Note
from ...core.volume import MAX_VOXELS, MIN_SLICES
from ..files import read_bytes

CONVERT_CURE = "Convert it to NIfTI, for example with dcm2niix"
RAS_FROM_LPS = np.diag([-1.0, -1, 1, 1])
PREAMBLE_BYTES = 128
FIRST_GROUPS = (b"\x02\x00", b"\x08\x00")  # with which a file that has no preamble begins
MAX_FILES, MAX_LISTED_SERIES, MAX_UNZIPPED_BYTES = 50_000, 20, 2**30
SAME_PLACE_MM = 0.01
DERIVED_PARTS = {"P", "PHASE", "R", "REAL", "I", "IMAGINARY"}  # The magnitude image is the one that shows the anatomy.
LISTED_TAGS = ("SeriesNumber", "SeriesDescription", "ImageType")
GEOMETRY_GROUPS = (
    "PlanePositionSequence",
    "PlaneOrientationSequence",
    "PixelMeasuresSequence",
    "PixelValueTransformationSequence",
    "MRImageFrameTypeSequence",
)


@dataclass(frozen=True, eq=False)
class Series:
    """The `headers` of a series' images, by their files."""

    uid: str
    headers: dict[Path, Any]

    def tag(self, name: str) -> str:
        return str(next(iter(self.headers.values())).get(name) or "").strip()

    @property
    def image_count(self) -> int:
        return sum(int(header.get("NumberOfFrames") or 1) for header in self.headers.values())

    @property
    def may_be_volume(self) -> bool:
        return self.image_count >= MIN_SLICES or any(map(_is_mosaic, self.headers.values()))


@dataclass(frozen=True, eq=False)
class Slice:
    """`origin` is the first pixel's place, and `steps` (2, 3) lead to the next row and the next column (LPS, mm).

    Of several slices in one place, that with the lowest `rank` is used.
    """

    pixels: Array
    origin: Array
    steps: Array
    rank: tuple[float, ...]


def is_dicom(path: Path) -> bool:
    """Returns whether the file begins as DICOM does, with or without a preamble, whatever its name is."""
    if not path.is_file() or path.stat().st_size <= PREAMBLE_BYTES + 4:
        return False
    head = read_bytes(path, count=PREAMBLE_BYTES + 4)
    is_bare = head[:2] in FIRST_GROUPS and head[3] == 0 and path.suffix.lower() != ".stl"
    return head[PREAMBLE_BYTES:] == b"DICM" or is_bare or path.name.lower().endswith(".dcm.gz")


def files_of(path: Path) -> list[Path]:
    """Returns the files that may hold the images: all under a folder or by a DICOMDIR, or those beside a slice."""
    if path.is_dir() or path.name.upper().startswith("DICOMDIR"):
        found = (path if path.is_dir() else path.parent).rglob("*")
    else:
        found = path.parent.glob("*")
    return sorted(file for file in found if not file.name.startswith(".") and file.is_file())


def read(path: Path, choice: str | None) -> tuple[Array, Array, list[Note]]:
    """Returns the voxels of one series, the (4, 4) affine from their indices to RAS in mm, and notes.

    `path` is a folder, a DICOMDIR or one file of the series. `choice` is a series' number, description or UID.
    """
    found, notes = _find_series(path)
    series = _choose(path, found, choice)
    if len(found) > 1:
        text = f"Of {len(found)} DICOM series in {path.name}, this one was used: {_describe(series, found)}."
        notes.append(Note("step" if choice or path in series.headers else "guess", text))
    own = series.headers.get(path)
    is_whole = own is not None and Series(series.uid, {path: own}).may_be_volume
    files = [path] if is_whole else list(series.headers)
    if sum(_voxel_count(series.headers[file]) for file in files) > MAX_VOXELS:
        raise ArtirigError(path, "its series has too many voxels", f"{CONVERT_CURE}, and crop it to the head")
    values, affine, stacking_notes = _stack(path, [each for file in files for each in _slices(file)])
    return values, RAS_FROM_LPS @ affine, notes + stacking_notes


def _open(file: Path, with_pixels: bool) -> Any:
    import pydicom

    source: Any = file
    if file.suffix.lower() == ".gz":
        with gzip.open(file) as stream:
            source = io.BytesIO(stream.read(MAX_UNZIPPED_BYTES))
    dataset = pydicom.dcmread(source, stop_before_pixels=not with_pixels, force=True)
    if "TransferSyntaxUID" not in dataset.file_meta:
        is_implicit = dataset.original_encoding[0]
        syntax = pydicom.uid.ImplicitVRLittleEndian if is_implicit else pydicom.uid.ExplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntax
    return dataset


def _voxel_count(header: Any) -> int:
    return int(header.Rows) * int(header.Columns) * int(header.get("NumberOfFrames") or 1)


def _is_mosaic(header: Any) -> bool:
    return "MOSAIC" in (header.get("ImageType") or ())


def _find_series(path: Path) -> tuple[list[Series], list[Note]]:
    """Returns the series of images in the order of their numbers, and a warning if some files were unreadable."""
    if len(files := files_of(path)) > MAX_FILES:
        raise ArtirigError(path, f"there are {len(files):,} files with it", "Name the folder of one scan")
    headers: dict[str, dict[Path, Any]] = defaultdict(dict)
    damaged = []
    for file in filter(is_dicom, files):
        try:
            header = _open(file, with_pixels=False)
            if "Rows" in header and _voxel_count(header):
                str([header.get(name) for name in LISTED_TAGS])  # A value is parsed only when it is first used.
                headers[str(header.get("SeriesInstanceUID"))][file] = header
        except Exception:  # pydicom raises many kinds
            damaged.append(file.name)
    found = sorted((Series(*item) for item in headers.items()), key=lambda each: each.tag("SeriesNumber").zfill(12))
    if not found or (path.is_file() and path.name in damaged):
        raise ArtirigError(path, "no DICOM image can be read from it", "Copy the scanner's whole export again")
    text = f"Left out as damaged: {len(damaged)} of the DICOM files, such as {quoted(next(iter(damaged), ''))}."
    return found, [Note("warning", text)] if damaged else []


def _describe(series: Series, among: list[Series]) -> str:
    """Returns the series' number, or its UID if that alone tells it from the others, and what it holds."""
    number = series.tag("SeriesNumber")
    is_unique = number and sum(other.tag("SeriesNumber") == number for other in among) == 1
    description = f"{quoted(series.tag('SeriesDescription'))}, " if series.tag("SeriesDescription") else ""
    count = series.image_count
    return f"{number if is_unique else series.uid} ({description}{count} image{'s' * (count > 1)})"


def _choose(path: Path, found: list[Series], choice: str | None) -> Series:
    """Returns the series that was asked for or whose file was named, or else the only one that can be a volume."""
    if choice:
        wanted = choice.strip().casefold()
        names = [(each.uid, each.tag("SeriesNumber"), each.tag("SeriesDescription").casefold()) for each in found]
        matches = [each for each, own in zip(found, names, strict=True) if wanted in own]
        cause = f"{len(matches) or 'none'} of its DICOM series answer to {quoted(choice)}"
    else:
        named = [each for each in found if path in each.headers]
        matches = named or [each for each in found if each.may_be_volume] or found
        cause = f"it holds {len(found)} DICOM series"
    if len(matches) == 1:
        return matches[0]
    listed = ([each for each in found if each.may_be_volume] or found)[:MAX_LISTED_SERIES]
    listing = "; ".join(_describe(each, found) for each in listed)
    if len(found) > len(listed):
        listing += (
            f"; and {len(found) - len(listed)} more{', too thin for a volume' * (len(listed) < MAX_LISTED_SERIES)}"
        )
    raise ArtirigError(path, f"{cause}: {listing}", "Choose one with --series")


def _slices(file: Path) -> list[Slice]:
    from pydicom.pixels import get_decoder

    try:
        dataset = _open(file, with_pixels=True)
        syntax = dataset.file_meta.TransferSyntaxUID
        if syntax.is_compressed and not get_decoder(syntax).is_available:
            raise ArtirigError(file, f"it is compressed as {quoted(syntax.name)}, which is not read", CONVERT_CURE)
        if dataset.get("SamplesPerPixel", 1) != 1:
            raise ArtirigError(file, "it is a picture in colour, not a scan", "Choose another series with --series")
        return _mosaic_slices(file, dataset) if _is_mosaic(dataset) else _frame_slices(dataset)
    except ArtirigError:
        raise
    except KeyError as error:
        raise ArtirigError(file, f"its images say nothing of their place: {error} is missing", CONVERT_CURE) from error
    except Exception as error:  # pydicom raises many kinds
        cause = f"its pixels are cut short, damaged or in a form that is not read ({type(error).__name__})"
        raise ArtirigError(file, cause, f"Copy it again. {CONVERT_CURE}") from error


def _rank(tags: Any) -> tuple[float, ...]:
    is_derived = bool(DERIVED_PARTS & set(tags.get("FrameType") or tags.get("ImageType") or ()))
    numbers = ("EchoNumbers", "TemporalPositionIdentifier", "InstanceNumber")
    return is_derived, *(float(np.ravel(tags.get(name) or 0)[0]) for name in numbers)


def _frame_slices(dataset: Any) -> list[Slice]:
    frames = dataset.pixel_array.reshape(int(dataset.get("NumberOfFrames") or 1), dataset.Rows, dataset.Columns)
    shared, own = (dataset.get(f"{which}FunctionalGroupsSequence", []) for which in ("Shared", "PerFrame"))
    slices = []
    common = {name: dataset.get(name) for name in dataset.dir()}
    for number, pixels in enumerate(frames):
        # An enhanced file keeps these tags one level down, for all frames or for each.
        groups = [*shared, *own[number : number + 1]]
        holders = [item for group in groups for name in GEOMETRY_GROUPS for item in group.get(name, [])]
        tags = common | {name: holder.get(name) for holder in holders for name in holder.dir()}
        along_row, down_column = np.array(tags["ImageOrientationPatient"], float).reshape(2, 3)
        steps = np.array([down_column, along_row]) * np.array(tags["PixelSpacing"], float)[:, None]
        values = pixels * np.float32(tags.get("RescaleSlope") or 1) + np.float32(tags.get("RescaleIntercept") or 0)
        slices.append(Slice(values, np.array(tags["ImagePositionPatient"], float).reshape(3), steps, _rank(tags)))
    return slices


def _mosaic_slices(file: Path, dataset: Any) -> list[Slice]:
    from nibabel.nicom.dicomwrappers import wrapper_from_data

    if not (mosaic := wrapper_from_data(dataset)).is_mosaic:
        cause = "it is a mosaic of slices, but Siemens' private header, which tells their number, was removed"
        raise ArtirigError(file, cause, "Export it again with its private tags")
    if dataset.Rows % mosaic.mosaic_size or dataset.Columns % mosaic.mosaic_size:
        cause = f"its {dataset.Rows} rows cannot be a mosaic of {mosaic.n_mosaic} slices, as its header says"
        raise ArtirigError(file, cause, "Export it again, without cropping or resizing it")
    values, affine = mosaic.get_data().astype(np.float32), mosaic.affine
    return [
        Slice(values[..., number], affine[:3, 3] + number * affine[:3, 2], affine[:3, :2].T, _rank(dataset))
        for number in range(values.shape[2])
    ]


def _stack(path: Path, slices: list[Slice]) -> tuple[Array, Array, list[Note]]:
    """Returns the volume that the most of the slices make, its affine to LPS, and notes on what was left out."""
    kinds = [(each.pixels.shape, *each.steps.round(2).ravel()) for each in slices]
    commonest = slices[kinds.index(Counter(kinds).most_common(1)[0][0])]
    parallel = [
        each
        for each in slices
        if each.pixels.shape == commonest.pixels.shape and np.abs(each.steps - commonest.steps).max() < SAME_PLACE_MM
    ]
    if not parallel or not np.isfinite([each.origin for each in parallel]).all():
        raise ArtirigError(path, "the places of its slices are no numbers", "Copy or export it again")
    normal = np.cross(*commonest.steps)
    parallel.sort(key=lambda each: float(each.origin @ normal))
    places: list[list[Slice]] = []
    for each in parallel:
        if places and np.abs(each.origin - places[-1][0].origin).max() < SAME_PLACE_MM:
            places[-1].append(each)
        else:
            places.append([each])
    kept = [min(place, key=lambda each: each.rank) for place in places]
    if len(kept) < MIN_SLICES:
        cause = (
            f"its series is no volume: it has {len(kept)} of the {MIN_SLICES} or more parallel slices that one needs"
        )
        raise ArtirigError(path, cause, "Give a 3-D scan, not a localiser or a film of one plane")
    gaps = np.diff([each.origin for each in kept], axis=0)
    if np.ptp(gaps, axis=0).max() > 0.1 * np.abs(gaps).max() or len({len(place) for place in places}) > 1:
        cause = "its slices are not parallel and evenly spaced: one may be missing or there twice"
        raise ArtirigError(path, cause, "Copy the whole series")
    notes = []
    if len(parallel) < len(slices):
        notes.append(Note("guess", f"{len(slices) - len(parallel)} images of another size or plane were left out."))
    if len(places[0]) > 1:
        notes.append(Note("guess", f"The series holds {len(places[0])} volumes: the first magnitude image was used."))
    affine = np.vstack([np.column_stack([gaps.mean(0), *commonest.steps, kept[0].origin]), (0, 0, 0, 1)])
    return np.array([each.pixels for each in kept]), affine, notes
