"""Brings a speaker's scans, each in its own pose, into the frame of the upper teeth."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Anatomy, Mesh
from ...core.progress import Work
from ...core.recording import Array, Note
from ..anatomy.scanned_anatomy import RegistrationFit, ScannedAnatomy
from ..geometry.icp import sample_evenly
from ..geometry.surface import visible_from_below
from ..geometry.transforms import rotation_degrees, scale_of, transform_points
from . import dental, palatal_vault, tongue
from .scan import SAME_SCALE_TOLERANCE, Scan

# A tongue is taken to share another scan's frame if that puts it this near to where its shape alone would.
SHARED_FRAME_MM, SHARED_FRAME_DEGREES = 22, 40
TONGUE_HINT_POINTS, TONGUE_CHECK_POINTS = 60, 100
# The oral side of a palate scan lies within these distances of its top and of its front.
ORAL_DEPTH_MM, ORAL_LENGTH_MM = 34, 74


def registering_scans(
    scans: dict[str, Scan], template: Anatomy, cage: Mesh, registered: bool, mri_nudge: Array
) -> Work[ScannedAnatomy]:
    """Registers the cleaned `scans`, which are keyed by organ, and retopologises the tongue with `cage`.

    If `registered`, the scans are in the head frame already. `mri_nudge` is the user's 4 x 4 correction, which is
    applied to the palate and the tongue in either case.
    """
    scans, fits = dict(scans), []
    if not registered:
        for organ in sorted(scans.keys() & {"maxilla", "mandible"}):
            scans[organ] = dental.orient_arch(scans[organ], template)
            yield "Registering", 0.2
        if "mandible" in scans:
            scans["mandible"] = dental.occlude_mandible(scans["mandible"], scans.get("maxilla"), template)
        hint = None
        if "tongue" in scans:
            pose_by_shape = tongue.find_tongue_pose(scans["tongue"], template)
            points = sample_evenly(scans["tongue"].mesh, TONGUE_HINT_POINTS)
            hint = points, transform_points(points, pose_by_shape)
        if "palate" in scans:
            maxilla = scans["maxilla"].mesh if "maxilla" in scans else None
            scans["palate"], fit = palatal_vault.register_palate(scans["palate"], template, maxilla, hint)
            fits += [fit] if fit else []
            yield "Registering", 0.5
        if "tongue" in scans:
            scans["tongue"] = _place_tongue(scans, pose_by_shape)
    for organ in scans.keys() & {"palate", "tongue"}:
        scans[organ] = scans[organ].transformed(mri_nudge)
    fits = [replace(fit, points=transform_points(fit.points, mri_nudge)) for fit in fits]
    yield "Registering", 0.6
    fitted_tongue, meshes = None, {organ: scan.mesh for organ, scan in scans.items()}
    if "tongue" in scans:
        fitted_tongue, points, misfits = tongue.retopologise_tongue(scans["tongue"], template, cage)
        fits.append(RegistrationFit("scanned tongue", "retopologised one", points, misfits))
    roofs = [palatal_vault.maxillary_roof(meshes["maxilla"])] if "maxilla" in meshes else []
    return ScannedAnatomy(
        meshes.get("maxilla"),
        meshes.get("mandible"),
        dental.hinge_from_condyles(meshes["mandible"]) if "mandible" in meshes else None,
        (*roofs, *([_oral_side(meshes["palate"])] if "palate" in meshes else [])),
        fitted_tongue,
        tuple(fits),
        {organ: scan.pose for organ, scan in scans.items()},
        tuple(note for scan in scans.values() for note in scan.notes),
    )


def _oral_side(palate: Mesh) -> Mesh:
    """Returns the palate's underside without the pharynx, which a scan may run on into and which would hide it."""
    high = palate.vertices[:, 2] > palate.vertices[:, 2].max() - ORAL_DEPTH_MM
    anterior = palate.vertices[:, 0] > palate.vertices[:, 0].max() - ORAL_LENGTH_MM
    return visible_from_below(palate.only(np.flatnonzero(high & anterior)))


def _place_tongue(scans: dict[str, Scan], pose_by_shape: Array) -> Scan:
    """Moves the tongue with the palate or the maxilla if it was scanned with one, and otherwise by its own shape."""
    scan = scans["tongue"]
    points = sample_evenly(scan.mesh, TONGUE_CHECK_POINTS)
    for organ in [organ for organ in ("palate", "maxilla") if organ in scans]:
        shared_pose = scans[organ].pose @ np.linalg.inv(scan.pose)
        distance = np.linalg.norm(
            (transform_points(points, shared_pose) - transform_points(points, pose_by_shape)).mean(0)
        )
        degrees = rotation_degrees(shared_pose @ np.linalg.inv(pose_by_shape))
        if (
            abs(scale_of(shared_pose) - 1) < SAME_SCALE_TOLERANCE
            and distance < SHARED_FRAME_MM
            and degrees < SHARED_FRAME_DEGREES
        ):
            return scan.transformed(shared_pose).noting(
                Note("step", f"The tongue shares the {organ}'s frame, and went with it.")
            )
    remark = " It does not share the palate's frame." if "palate" in scans else ""
    return scan.transformed(pose_by_shape).noting(Note("guess", f"The tongue's pose was found from its shape.{remark}"))
