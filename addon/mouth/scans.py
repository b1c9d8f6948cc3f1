"""Reading, cleaning and registering the scans that the settings name, to give a speaker's own anatomy."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...assets.anatomy import tongue as template_tongue
from ...assets.anatomy.template import template
from ...core.errors import ArtirigError
from ...core.mesh import Mesh
from ...core.progress import Work
from ...core.recording import Array, Note
from ...core.volume import Volume
from ...formats.files import read_bytes
from ...formats.scans import landmarks as landmark_files
from ...formats.scans import tetgen, volumes
from ...formats.scans.detect import read_surface
from ...formats.scans.polygons import triangulate_polygons
from ...scene.blender import mesh_tools
from ...solvers.anatomy.scanned_anatomy import ScannedAnatomy
from ...solvers.fem.mesh_checks import validate_tetrahedra
from ...solvers.geometry.surface import SurfaceQuery
from ...solvers.geometry.transforms import rotation_matrix, translation_matrix
from ...solvers.registration import dental, mri_volume, surface_nets
from ...solvers.registration.assembly import registering_scans
from ...solvers.registration.scan import Scan, clean_scan
from ..settings import ORGANS, Settings, flag, object_name, parse_nudge, parse_point_pairs

JAWS, MRI_ORGANS = ("maxilla", "mandible"), ("tongue", "palate")
LANDMARKS = (*mri_volume.LANDMARKS, *(f"{jaw}_{name}" for jaw in JAWS for name in dental.LANDMARKS))
MIN_TRIANGLES = 4000
FIRST_DECIMATION_RATIO = 0.05
DECIMATION_TOLERANCE_MM = 0.06  # the mean distance from the full scan


def read_scan(source: Path | str, organ: str, label: int | None = None, series: str | None = None) -> Scan:
    """Reads a mesh file, a TetGen solid, a label mask or a Blender object, unchanged and in its own unit."""
    if name := object_name(source):
        vertices, triangles = mesh_tools.read_mesh_object(name)
        return Scan(name, organ, triangulate_polygons(name, vertices, triangles.ravel(), np.full(len(triangles), 3)))
    path = Path(source)
    if not path.is_dir():
        read_bytes(path, count=1)
    if organ == "tongue" and path.suffix.lower() in tetgen.SUFFIXES:
        solid = validate_tetrahedra(tetgen.read(path), str(path))
        return Scan(str(path), organ, Mesh.of_triangles(solid.nodes, solid.boundary).surface(), solid)
    if organ in MRI_ORGANS and volumes.is_volume(path):
        volume, notes = volumes.read(path, series)
        return Scan(str(path), organ, surface_nets.extract_surface(volume, label, str(path), organ), notes=tuple(notes))
    return Scan(str(path), organ, read_surface(path))


def decimate_scan(scan: Scan) -> Scan:
    """Decimates a dense scan to a twentieth of its triangles, or to as many more as it takes to keep its shape."""
    mesh, ratio = scan.mesh, FIRST_DECIMATION_RATIO
    while len(mesh.faces) > 5 * MIN_TRIANGLES and ratio < 0.5:
        coarse = mesh_tools.decimate(mesh, max(ratio, MIN_TRIANGLES / len(mesh.faces)))
        distance = np.abs(
            SurfaceQuery(coarse).signed_distances(mesh.vertices[:: 1 + len(mesh.vertices) // 5000])
        ).mean()
        if distance < DECIMATION_TOLERANCE_MM or ratio > 0.3:
            text = f"The {scan.organ} was decimated to {len(coarse.faces):,} triangles, within {distance:.2f} mm."
            return replace(scan, mesh=coarse).noting(Note("step", text))
        ratio *= 2
    return scan


def nudge_matrix(settings: Settings, name: str) -> Array:
    """Returns the (4, 4) rigid transform, in mm, of the setting `nudge` or `mri_nudge`."""
    values = np.array(parse_nudge(flag(name), getattr(settings, name) or "0,0,0,0,0,0"))
    return np.asarray(translation_matrix(values[:3]) @ rotation_matrix(np.radians(values[3:])))


def cleaning_scans(settings: Settings) -> Work[tuple[dict[str, Scan], tuple[Volume, list[Note]] | None]]:
    """Returns the cleaned scans by organ, and any MRI volume with its notes.

    A tongue or palate that has no scan of its own is fitted to that volume.
    """
    yield "Reading scans", 0.0
    points = landmark_files.read(Path(settings.landmarks), LANDMARKS) if settings.landmarks else {}
    scans = {
        organ: read_scan(
            source, organ, getattr(settings, f"{organ}_label", None), None if settings.mri else settings.series
        )
        for organ in ORGANS
        if (source := getattr(settings, organ))
    }
    mri = volumes.read(Path(settings.mri), settings.series) if settings.mri else None
    if mri and not scans.keys() >= set(MRI_ORGANS):
        meshes = mri_volume.fit_tongue_and_palate(mri[0], points, template(), str(settings.mri))
        for organ, mesh in zip(MRI_ORGANS, meshes, strict=True):
            note = Note("guess", f"The {organ} is the template's, fitted to the image. Look at the overlay.")
            scans.setdefault(organ, Scan(str(settings.mri), organ, mesh, notes=(note,)))
    for number, (organ, scan) in enumerate(scans.items()):
        yield "Cleaning scans", number / len(scans)
        prefix = f"{organ}_" if organ in JAWS else ""
        scan = clean_scan(replace(scan, landmarks={name.removeprefix(prefix): point for name, point in points.items()}))
        scans[organ] = scan if organ == "tongue" else decimate_scan(scan)
    return scans, mri


def loading_anatomy(settings: Settings) -> Work[ScannedAnatomy | None]:
    """Returns the speaker's scans, registered to each other, or None if the settings name none."""
    if settings.point_pairs and (settings.registered or not settings.maxilla or not (settings.palate or settings.mri)):
        cause = "they serve to register a palate to a maxilla, and that is not asked for"
        raise ArtirigError("--point-pairs", cause, "Give both scans without --registered, or leave the pairs out")
    if not settings.has_scans:
        return None
    scans, mri = yield from cleaning_scans(settings)
    pairs = np.reshape(parse_point_pairs(settings.point_pairs), (-1, 2, 3)) if settings.point_pairs else None
    cage, nudge = template_tongue.tongue_mesh(2), nudge_matrix(settings, "mri_nudge")
    anatomy: ScannedAnatomy = yield from registering_scans(scans, template(), cage, settings.registered, nudge, pairs)
    if mri:
        carrier = "tongue" if settings.palate and not settings.tongue else "palate"
        anatomy = replace(anatomy, volume=mri[0].moved(anatomy.poses[carrier]), notes=(*mri[1], *anatomy.notes))
    return anatomy
