"""From the files and objects that the settings name to a speaker's own anatomy."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...assets.anatomy import tongue as usual
from ...assets.anatomy.template import template
from ...core.mesh import Mesh
from ...core.progress import Work
from ...core.recording import Array, Note
from ...core.volume import Volume
from ...formats.files import read_bytes
from ...formats.scans import landmarks as landmark_files
from ...formats.scans import tetgen, volumes
from ...formats.scans.detect import read_surface
from ...formats.scans.polygons import mesh_of
from ...scene.blender import mesh_tools
from ...solvers.anatomy.scanned_anatomy import Own
from ...solvers.fem.mesh_checks import checked
from ...solvers.geometry.icp import shifting, turning
from ...solvers.geometry.surface import Surface
from ...solvers.registration import dental, mri_volume, surface_nets
from ...solvers.registration.assembly import assembling
from ...solvers.registration.scan import Scan, cleaned
from ..settings import ORGANS, Settings, flag, object_name, six_numbers

JAWS = ("maxilla", "mandible")
LANDMARKS = (*mri_volume.LANDMARKS, *(f"{jaw}_{name}" for jaw in JAWS for name in dental.LANDMARKS))
FEWEST_TRIANGLES, SHARE, WITHIN_MM = 4000, 0.05, 0.06


def read_scan(source: Path | str, organ: str, label: int | None = None) -> Scan:
    """As it is, in its own unit."""
    if name := object_name(source):
        vertices, triangles = mesh_tools.of_object(name)
        return Scan(name, organ, mesh_of(name, vertices, triangles.ravel(), np.full(len(triangles), 3)))
    path = Path(source)
    if not path.is_dir():
        read_bytes(path, count=1)
    if organ == "tongue" and path.suffix.lower() in tetgen.SUFFIXES:
        solid = checked(tetgen.read(path), str(path))
        return Scan(str(path), organ, Mesh.of_triangles(solid.nodes, solid.boundary).surface(), solid)
    if organ in ("tongue", "palate") and volumes.is_volume(path):
        volume, notes = volumes.read(path)
        return Scan(str(path), organ, surface_nets.surface(volume, label, str(path), organ), notes=tuple(notes))
    return Scan(str(path), organ, read_surface(path))


def lightened(scan: Scan) -> Scan:
    """A dense scan at a twentieth of its triangles, or as many more as it takes to keep its shape."""
    mesh, share = scan.mesh, SHARE
    while len(mesh.faces) > 5 * FEWEST_TRIANGLES and share < 0.5:
        light = mesh_tools.decimated(mesh, max(share, FEWEST_TRIANGLES / len(mesh.faces)))
        apart = np.abs(Surface(light).heights(mesh.vertices[:: 1 + len(mesh.vertices) // 5000])).mean()
        if apart < WITHIN_MM or share > 0.3:
            text = f"The {scan.organ} was decimated to {len(light.faces):,} triangles, within {apart:.2f} mm."
            return replace(scan, mesh=light).noting(Note("step", text))
        share *= 2
    return scan


def nudge(settings: Settings, name: str) -> Array:
    values = np.array(six_numbers(flag(name), getattr(settings, name) or "0,0,0,0,0,0"))
    return np.asarray(shifting(values[:3]) @ turning(np.radians(values[3:])))


def own_anatomy(settings: Settings) -> Work[Own | None]:
    if not settings.has_scans:
        return None
    yield "Reading scans", 0.0
    points = landmark_files.read(Path(settings.landmarks), LANDMARKS) if settings.landmarks else {}
    scans = {
        organ: read_scan(source, organ, getattr(settings, f"{organ}_label", None))
        for organ in ORGANS
        if (source := getattr(settings, organ))
    }
    mri = volumes.read(Path(settings.mri)) if settings.mri else None
    return (yield from _preparing(scans, mri, points, settings))


def _preparing(
    scans: dict[str, Scan], mri: tuple[Volume, list[Note]] | None, points: dict[str, Array], settings: Settings
) -> Work[Own]:
    missing = [organ for organ in ("tongue", "palate") if organ not in scans]
    if mri and missing:
        found = dict(
            zip(("tongue", "palate"), mri_volume.fitted(mri[0], points, template(), str(settings.mri)), strict=True)
        )
        for organ in missing:
            note = Note("guess", f"The {organ} is the template's, fitted to the image. Look at the overlay.")
            scans[organ] = Scan(str(settings.mri), organ, found[organ], notes=(note,))
    for number, (organ, scan) in enumerate(scans.items()):
        yield "Cleaning scans", number / len(scans)
        prefix = f"{organ}_" if organ in JAWS else ""
        scan = cleaned(replace(scan, landmarks={name.removeprefix(prefix): at for name, at in points.items()}))
        scans[organ] = scan if organ == "tongue" else lightened(scan)
    steps = assembling(scans, template(), usual.tongue(2), settings.registered, nudge(settings, "mri_nudge"))
    own: Own = yield from steps
    if mri:
        own = replace(own, volume=mri[0].moved(own.poses[(missing or ["palate"])[-1]]), notes=(*mri[1], *own.notes))
    return own
