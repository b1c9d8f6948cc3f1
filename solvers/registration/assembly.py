"""Bringing a speaker's scans, each in its own pose, into the frame of the upper teeth."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Anatomy, Mesh
from ...core.progress import Work
from ...core.recording import Array, Note
from ..anatomy.scanned_anatomy import Fit, Own
from ..geometry import icp
from ..geometry.icp import even, moved
from ..geometry.surface import underside
from . import dental, palatal_vault, tongue
from .scan import Scan

# How far from where it would lie alone a tongue may be, and still be taken to share another scan's frame.
CARRIED_MM, CARRIED_DEGREES = 22, 40


def assembling(scans: dict[str, Scan], template: Anatomy, cage: Mesh, registered: bool, mri_nudge: Array) -> Work[Own]:
    """`scans` are cleaned, and by organ. Yields the share that is done. If `registered`, nothing is moved."""
    scans, fits = dict(scans), []
    if not registered:
        for organ in sorted(scans.keys() & {"maxilla", "mandible"}):
            scans[organ] = dental.upright(scans[organ], template)
            yield "Registering", 0.2
        if "mandible" in scans:
            scans["mandible"] = dental.seated(scans["mandible"], scans.get("maxilla"), template)
        hint = None
        if "tongue" in scans:
            alone, points = tongue.found_pose(scans["tongue"], template), even(scans["tongue"].mesh, 60)
            hint = points, moved(points, alone)
        if "palate" in scans:
            maxilla = scans["maxilla"].mesh if "maxilla" in scans else None
            scans["palate"], fit = palatal_vault.registered(scans["palate"], template, maxilla, hint)
            fits += [fit] if fit else []
            yield "Registering", 0.5
        if "tongue" in scans:
            scans["tongue"] = _tongue(scans, alone)
    for organ in scans.keys() & {"palate", "tongue"}:
        scans[organ] = scans[organ].moved(mri_nudge)
    fits = [replace(fit, points=moved(fit.points, mri_nudge)) for fit in fits]
    yield "Registering", 0.6
    flesh, meshes = None, {organ: scan.mesh for organ, scan in scans.items()}
    if "tongue" in scans:
        flesh, points, misfits = tongue.retopologised(scans["tongue"], template, cage)
        fits.append(Fit("scanned tongue", "retopologised one", points, misfits))
    roofs = [palatal_vault.roof(meshes["maxilla"])] if "maxilla" in meshes else []
    return Own(
        meshes.get("maxilla"),
        meshes.get("mandible"),
        dental.hinge_of(meshes["mandible"]) if "mandible" in meshes else None,
        (*roofs, *([_oral_side(meshes["palate"])] if "palate" in meshes else [])),
        flesh,
        tuple(fits),
        {organ: scan.pose for organ, scan in scans.items()},
        tuple(note for scan in scans.values() for note in scan.notes),
    )


def _oral_side(palate: Mesh) -> Mesh:
    """Without the pharynx, which a scan of the palate may run on into, and which would hide it from below."""
    high = palate.vertices[:, 2] > palate.vertices[:, 2].max() - 34
    return underside(palate.only(np.flatnonzero(high & (palate.vertices[:, 0] > palate.vertices[:, 0].max() - 74))))


def _tongue(scans: dict[str, Scan], alone: Array) -> Scan:
    """Carried by the palate or the maxilla if it was scanned with one, and else placed by its own shape."""
    scan = scans["tongue"]
    points = even(scan.mesh, 100)
    for organ in [organ for organ in ("palate", "maxilla") if organ in scans]:
        carried = scans[organ].pose @ np.linalg.inv(scan.pose)
        apart = np.linalg.norm((moved(points, carried) - moved(points, alone)).mean(0))
        turned = icp.degrees_of(carried @ np.linalg.inv(alone))
        if abs(icp.scale_of(carried) - 1) < 0.01 and apart < CARRIED_MM and turned < CARRIED_DEGREES:
            return scan.moved(carried).noting(Note("step", f"The tongue shares the {organ}'s frame, and went with it."))
    apart_from = " It does not share the palate's frame." if "palate" in scans else ""
    return scan.moved(alone).noting(Note("guess", f"The tongue's pose was found from its shape.{apart_from}"))
