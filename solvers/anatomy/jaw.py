"""Fitting the mandible to the jaw coil, and moving it about its hinge (the condyles, or temporomandibular joint, TMJ).

How the jaw's hinge is estimated. It is the landmark "hinge", midway between the condyles, and it comes from anatomy,
not from the coil's motion:

1. It starts as the template's: `HINGE_MM` in `assets/anatomy/mandible.py`.
2. `_place_template` in `fit.py` scales, shifts and deepens it with the rest of the template, to suit the coils.
3. If the whole mandible was scanned, `solvers/registration/dental.py` finds its condyles, and `with_scanned_jaws` in
   `scanned_anatomy.py` uses those instead.
4. `fit_jaw`, below, carries it with the mandible to the bind pose.

The jaw then turns about the hinge to aim at its coil, and slides along the line from the hinge to the coil.
"""

import numpy as np

from ...core.mesh import Anatomy
from ...core.orientation import unit
from ...core.recording import Array
from ...core.roles import JAW, MIDLINE_TONGUE
from ..geometry.rbf import rbf_deform
from ..geometry.surface import nearest_vertex
from ..geometry.transforms import rodrigues_rotation, rotation_matrix, transform_points, translation_matrix
from . import parameters as params
from .parameters import TEMPLATE_GAPE_RAD
from .speaker import Handle, LinearCombination, source_point


def mandible_poses(hinge: Array, rest: Array, coil: Array) -> Array:
    """Returns the (..., 4, 4) rigid poses that take the jaw coil from `rest` to the (..., 3) positions `coil`, in mm.

    Each is the smallest rotation about the hinge that aims at the coil, and a slide along that line, as in the rig.
    """
    hinge = np.array([hinge[0], rest[1], hinge[2]])
    before, after = unit(rest - hinge), unit(coil - hinge)
    axis = np.cross(before, after)
    angle = np.arctan2(np.linalg.norm(axis, axis=-1), after @ before)
    return np.asarray(
        translation_matrix(coil) @ rotation_matrix(unit(axis) * angle[..., None]) @ translation_matrix(-rest)
    )


def jaw_point(anatomy: Anatomy, tracks: dict[str, Array]) -> tuple[LinearCombination, str]:
    """Returns the point that drives the jaw, and the role that it is inferred from ("" if it is a jaw coil).

    Without a jaw coil, it is a point on the gum that goes down with the lower lip or the tongue.
    """
    for role in JAW:
        if role in tracks:
            return source_point(role), ""
    source = next(role for role in ("lower_lip", *MIDLINE_TONGUE) if role in tracks)
    gain = params.JAW_PER_LOWER_LIP_DROP if source == "lower_lip" else params.JAW_PER_TONGUE_DROP
    highest = np.array([0, 0, np.percentile(tracks[source][:, 2], params.CLOSED_JAW_PERCENTILE)])
    closed = anatomy.landmarks["upper_incisor"] + params.USUAL_JAW_COIL_MM + params.CLOSED_JAW_RISE_MM
    return source_point(source).plus(-highest).times(gain * params.JAW_PATH_GAIN).plus(closed), source


def fit_jaw(
    anatomy: Anatomy, tracks: dict[str, Array], bind_frame: int, is_scan: bool, is_posed: bool
) -> tuple[Anatomy, Handle, float]:
    """Returns the anatomy with its jaw and hinge at the bind pose, the jaw's handle, and the coil's mm from the gum.

    The teeth are taken to be nearly closed when the coil is highest. A scanned mandible keeps its shape and its bite.
    One that `is_posed` at the bind frame already keeps its place too.
    """
    follows, inferred_from = jaw_point(anatomy, tracks)
    track, hinge = follows.evaluate(tracks), anatomy.landmarks["hinge"]
    closed = track[track[:, 2] >= np.percentile(track[:, 2], params.CLOSED_JAW_PERCENTILE)].mean(0)
    # This is where the coil would be with the jaw as open as the template's.
    coil_site = hinge + rodrigues_rotation(np.array([0, TEMPLATE_GAPE_RAD, 0])) @ (closed - hinge)
    mandible = anatomy.meshes["Mandible"]
    if "jaw" in tracks and not is_scan:
        level = (np.abs(mandible.vertices[:, 1:] - coil_site[1:]) < params.GUM_LEVEL_TOLERANCE_MM).all(1)
        if level.any():
            forward = np.clip(coil_site[0] - mandible.vertices[level, 0].max(), *params.MANDIBLE_SHIFT_RANGE_MM)
            mandible = mandible.at(mandible.vertices + np.array([forward, 0, 0]))
    off_gum = 0.0
    if not inferred_from:
        vertex = nearest_vertex(mandible, coil_site)
        gap = coil_site - mandible.vertices[vertex]
        off_gum = max(0.0, float(np.linalg.norm(gap)) - params.MAX_GUM_BULGE_MM)
        if not is_scan:
            mandible = rbf_deform(mandible, {vertex: coil_site - unit(gap) * off_gum}, params.GUM_BULGE_REACH_MM)
    pose = np.eye(4) if is_posed else mandible_poses(hinge, coil_site, track[bind_frame])
    meshes = {}
    for name, mesh in (anatomy.meshes | {"Mandible": mandible}).items():
        weight = mesh.weights.get("mandible", np.zeros(1))[:, None]
        meshes[name] = mesh.at(mesh.vertices + weight * (transform_points(mesh.vertices, pose) - mesh.vertices))
    attachment = anatomy.landmarks["tongue_attachment"].copy()
    attachment[:2] = transform_points(attachment[:2], pose)
    landmarks = anatomy.landmarks | {"hinge": transform_points(hinge[None], pose)[0], "tongue_attachment": attachment}
    return Anatomy(meshes, landmarks), Handle(track[bind_frame], follows, inferred_from), off_gum
