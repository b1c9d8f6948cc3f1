"""Seating the mandible on its coil. The jaw turns about the hinge, which slides along the line to the coil."""

import numpy as np

from ...core.mesh import Anatomy
from ...core.orientation import unit
from ...core.recording import Array
from ...core.roles import JAW, MIDLINE_TONGUE
from ..geometry.icp import moved, shifting, turning
from ..geometry.rbf import nearest_vertex, pinned
from ..layout.head_pose import turned
from .speaker import Handle, Linear, point

GUM = np.array([-4.0, 0, -15])  # a usual place for the coil, from the upper incisor edge
# The teeth are nearly closed at the jaw's highest in speech; the template is this much more open.
TEMPLATE_GAPE_RAD = 0.035
SHIFT_MM = (-3.0, 2.0)
BULGE_MM = 3.5


def poses(hinge: Array, rest: Array, coil: Array) -> Array:
    """The (..., 4, 4) poses that take the jaw's coil from `rest` to (..., 3) `coil`, as the rig's constraints do."""
    hinge = np.array([hinge[0], rest[1], hinge[2]])
    before, after = unit(rest - hinge), unit(coil - hinge)
    axis = np.cross(before, after)
    angle = np.arctan2(np.linalg.norm(axis, axis=-1), after @ before)
    return np.asarray(shifting(coil) @ turning(unit(axis) * angle[..., None]) @ shifting(-rest))


def follower(anatomy: Anatomy, tracks: dict[str, Array]) -> tuple[Linear, str]:
    """The jaw's coil or, failing that, a point on the gum that goes down with the lower lip or the tongue."""
    for role in JAW:
        if role in tracks:
            return point(role), ""
    source = next(role for role in ("lower_lip", *MIDLINE_TONGUE) if role in tracks)
    gain = 0.65 if source == "lower_lip" else 0.45
    path = gain * np.array([[0, 0, 0.5], [0, 0, 0], [0, 0, 1]])
    highest = np.array([0, 0, np.percentile(tracks[source][:, 2], 97)])
    return point(source).plus(-highest).times(path).plus(anatomy.landmarks["upper_incisor"] + GUM + [0, 0, 2]), source


def fitted(
    anatomy: Anatomy, tracks: dict[str, Array], bind: int, is_scan: bool, is_posed: bool
) -> tuple[Anatomy, Handle, float]:
    """The anatomy with its jaw as at frame `bind`, the jaw's handle, and how far its coil is off the surface.

    A scanned mandible keeps its shape and its bite; one that `is_posed` at that frame already keeps its place too.
    """
    follows, source = follower(anatomy, tracks)
    track, hinge = follows.of(tracks), anatomy.landmarks["hinge"]
    closed = track[track[:, 2] >= np.percentile(track[:, 2], 97)].mean(0)
    seat = hinge + turned(np.array([0, TEMPLATE_GAPE_RAD, 0])) @ (closed - hinge)
    mandible = anatomy.meshes["Mandible"]
    if "jaw" in tracks and not is_scan:
        level = (np.abs(mandible.vertices[:, 1:] - seat[1:]) < 2.5).all(1)
        if level.any():
            forward = np.clip(seat[0] - mandible.vertices[level, 0].max(), *SHIFT_MM)
            mandible = mandible.at(mandible.vertices + np.array([forward, 0, 0]))
    offset = 0.0
    if not source:
        vertex = nearest_vertex(mandible, seat)
        gap = seat - mandible.vertices[vertex]
        offset = max(0.0, float(np.linalg.norm(gap)) - BULGE_MM)
        mandible = mandible if is_scan else pinned(mandible, {vertex: seat - unit(gap) * offset}, 10)
    pose = np.eye(4) if is_posed else poses(hinge, seat, track[bind])
    meshes = {}
    for name, mesh in (anatomy.meshes | {"Mandible": mandible}).items():
        share = mesh.weights.get("mandible", np.zeros(1))[:, None]
        meshes[name] = mesh.at(mesh.vertices + share * (moved(mesh.vertices, pose) - mesh.vertices))
    attachment = anatomy.landmarks["tongue_attachment"].copy()
    attachment[:2] = moved(attachment[:2], pose)
    landmarks = anatomy.landmarks | {"hinge": moved(hinge[None], pose)[0], "tongue_attachment": attachment}
    return Anatomy(meshes, landmarks), Handle(track[bind], follows, source), offset
