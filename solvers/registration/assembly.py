"""Brings a speaker's scans, each in its own pose, into the frame of the upper teeth."""

from dataclasses import replace

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Anatomy, Mesh
from ...core.progress import Work
from ...core.recording import Array, Note
from ..anatomy.scanned_anatomy import RegistrationFit, ScannedAnatomy
from ..geometry.icp import sample_evenly
from ..geometry.surface import SurfaceQuery, visible_from_below
from ..geometry.transforms import rotation_degrees, scale_of, transform_points, translation_matrix
from . import dental, palatal_vault, tongue
from .palate_fit import PalateFit, TongueHint, fit_palate, pose_of_pairs
from .scan import QUERY_SPACING_MM, SAME_SCALE_TOLERANCE, Scan

# A tongue is taken to share another scan's frame if that puts it this near to where its shape alone would.
SHARED_FRAME_MM, SHARED_FRAME_DEGREES = 22, 40
TONGUE_HINT_POINTS, TONGUE_CHECK_POINTS = 60, 100
MAX_OFF_SCAN_MM = 4  # of a picked point
# The oral side of a palate scan lies within these distances of its top and of its front.
ORAL_DEPTH_MM, ORAL_LENGTH_MM = 34, 74


def registering_scans(
    scans: dict[str, Scan],
    template: Anatomy,
    cage: Mesh,
    registered: bool,
    mri_nudge: Array,
    pairs: Array | None = None,
) -> Work[ScannedAnatomy]:
    """Registers the cleaned `scans`, which are keyed by organ, and retopologises the tongue with `cage`.

    If `registered`, the scans are in the head frame already. `mri_nudge` is the user's 4 x 4 correction, which is
    applied to the palate and the tongue in either case. `pairs` are (k, 2, 3) points that the user has matched on the
    palate and on the maxilla, in the coordinates of their files.
    """
    scans, fits = dict(scans), []
    if not registered:
        for organ in sorted(scans.keys() & {"maxilla", "mandible"}):
            scans[organ] = dental.orient_arch(scans[organ], template)
            yield "Registering", 0.2
        if "mandible" in scans:
            scans["mandible"] = dental.occlude_mandible(scans["mandible"], scans.get("maxilla"), template)
        by_shape = tongue.find_tongue_poses(scans["tongue"], template) if "tongue" in scans else np.zeros((0, 4, 4))
        fitted = None
        if "palate" in scans:
            scans["palate"], fitted = _register_palate(scans, template, by_shape, pairs)
            fits = [fitted.fit] if fitted else []
            yield "Registering", 0.5
        if "tongue" in scans:
            scans["tongue"] = _place_tongue(scans, by_shape, not fitted or fitted.has_tongue)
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
        point_pairs=pairs,
    )


def _register_palate(
    scans: dict[str, Scan], template: Anatomy, tongue_poses: Array, pairs: Array | None
) -> tuple[Scan, PalateFit | None]:
    """Moves the palate scan into the maxilla's frame, or without a maxilla to where the template's palate is."""
    scan, maxilla, body = scans["palate"], scans.get("maxilla"), scans.get("tongue")
    if maxilla and pairs is not None:  # The user knows where the vault is, however little of it there is.
        pairs = np.stack([_on_scan(pairs[:, n], each) for n, each in enumerate((scan, maxilla))], 1)
        starts = pose_of_pairs(pairs, scan.source)[None]
    else:
        tongue_hint = None
        if body:
            points = sample_evenly(body.mesh, TONGUE_HINT_POINTS)
            tongue_hint = points, transform_points(points, tongue_poses[0])
        starts = palatal_vault.find_vault(scan, template, tongue_hint)
    best = starts[0]
    if maxilla:
        hint = None
        if body and _is_same_scale(scan.pose @ np.linalg.inv(body.pose)):
            agreeing = _agreeing(body, tongue_poses, best)
            hint = TongueHint(body.mesh, (agreeing if len(agreeing) else tongue_poses)[0])
        fitted = fit_palate(scan, palatal_vault.maxillary_roof(maxilla.mesh), template, starts, hint, pairs)
        return scan.transformed(fitted.pose), fitted
    if (incisor := scan.landmarks.get("upper_incisor")) is not None:
        return scan.transformed(translation_matrix(-transform_points(incisor[None], best)[0]) @ best), None
    text = "Without a maxilla, the scanned palate was laid on the template's to find the teeth."
    return scan.transformed(best).noting(Note("guess", text)), None


def _on_scan(picked: Array, scan: Scan) -> Array:
    """Returns where (k, 3) points that were picked in the scan's file lie now. It refuses any that are off the scan."""
    points = transform_points(picked, scan.pose)
    distances = np.abs(SurfaceQuery(scan.mesh, QUERY_SPACING_MM).signed_distances(points))
    if distances.max() > MAX_OFF_SCAN_MM:
        cause = f"the point of pair {distances.argmax() + 1} lies {distances.max():.0f} mm off this {scan.organ}"
        raise ArtirigError(scan.source, cause, "Pick the pairs again on these scans, as they are now")
    return points


def _oral_side(palate: Mesh) -> Mesh:
    """Returns the palate's underside without the pharynx, which a scan may run on into and which would hide it."""
    high = palate.vertices[:, 2] > palate.vertices[:, 2].max() - ORAL_DEPTH_MM
    anterior = palate.vertices[:, 0] > palate.vertices[:, 0].max() - ORAL_LENGTH_MM
    return visible_from_below(palate.only(np.flatnonzero(high & anterior)))


def _is_same_scale(pose: Array) -> bool:
    return bool(abs(scale_of(pose) - 1) < SAME_SCALE_TOLERANCE)


def _agreeing(scan: Scan, poses_by_shape: Array, pose: Array) -> Array:
    """Returns those of the tongue's (k, 4, 4) poses that put it about where `pose` does."""
    centre = sample_evenly(scan.mesh, TONGUE_CHECK_POINTS).mean(0)[None]
    distances = np.linalg.norm(transform_points(centre, poses_by_shape) - transform_points(centre, pose), axis=2)[:, 0]
    degrees = np.array([rotation_degrees(pose @ np.linalg.inv(each)) for each in poses_by_shape])
    return np.asarray(poses_by_shape[(distances < SHARED_FRAME_MM) & (degrees < SHARED_FRAME_DEGREES)])


def _place_tongue(scans: dict[str, Scan], poses_by_shape: Array, can_share_palate: bool) -> Scan:
    """Moves the tongue with the palate or the maxilla if it was scanned with one, and otherwise by its own shape."""
    scan = scans["tongue"]
    remark = " It does not share the palate's frame." if "palate" in scans else ""
    note = Note("guess", f"The tongue's pose was found from its shape.{remark}")
    for organ in [organ for organ in ("palate", "maxilla") if organ in scans]:
        shared_pose = scans[organ].pose @ np.linalg.inv(scan.pose)
        if not _is_same_scale(shared_pose) or not len(_agreeing(scan, poses_by_shape, shared_pose)):
            continue
        if can_share_palate or organ != "palate":
            text = f"The tongue shares the {organ}'s frame, and went with it."
            return scan.transformed(shared_pose).noting(Note("step", text))
        text = "The tongue lies near the palate but does not fit under it, so its pose was found from its shape."
        note = Note("warning", f"{text} Look at the overlay.")
    return scan.transformed(poses_by_shape[0]).noting(note)
