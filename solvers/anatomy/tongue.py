"""Bending the template tongue so that its surface passes through the coils at the bind pose."""

import numpy as np

from ...core.mesh import Anatomy, arc_lengths
from ...core.orientation import unit
from ...core.recording import Array
from ...core.roles import LATERAL_TONGUE, MIDLINE_TONGUE, TONGUE
from .warp import along, nearest_vertex, pinned, spread

# How far behind the tip the front coil may be glued, by its role.
BEHIND_TIP_MM = {"tongue_tip": (5, 12), "tongue_blade": (12, 28), "tongue_dorsum": (25, 42)}
TEETH_X = -4.5  # the back of the upper incisors, from their edge


def midline_roles(tracks: dict[str, Array]) -> list[str]:
    """From front to back as they lie, whatever they are called."""
    return sorted((role for role in MIDLINE_TONGUE if role in tracks), key=lambda role: -np.median(tracks[role][:, 0]))


def bind_frame(tracks: dict[str, Array], present: Array) -> int:
    """Of the frames in which most coils are `present`, that in which tongue and jaw are nearest their medians."""
    moving = [track for role, track in tracks.items() if role in TONGUE or role == "jaw"]
    distance = np.sum([((track - np.median(track, 0)) ** 2).sum(1) for track in moving], 0)
    return int(np.where(present == present.max(), distance, np.inf).argmin())


def fitted(anatomy: Anatomy, template: Anatomy, tracks: dict[str, Array], bind: int) -> Anatomy:
    """`anatomy` has its jaw at the bind pose already; `template` is the same before any fitting."""
    roles = midline_roles(tracks)
    line, tongue = anatomy.landmarks["tongue_midline"], anatomy.meshes["Tongue"]
    coils = np.array([tracks[role][bind] for role in roles])
    # At its most forward the tip reaches the teeth, which tells how much tongue there is in front of the coil.
    room = anatomy.landmarks["upper_incisor"][0] + TEETH_X - np.percentile(tracks[roles[0]][:, 0], 99)
    front = np.clip(room, *BEHIND_TIP_MM[min(roles, key=MIDLINE_TONGUE.index)])
    spots = along(line, front + arc_lengths(coils * [1, 0, 1]))
    # Off the midline the surface is lower, so the midline must go that much higher.
    top = (tongue.normals[:, 2] > 0.2) & (tongue.vertices[:, 2] > line[:, 2].max() - 30)
    from_above = tongue.at(tongue.vertices * [1, 1, 0])
    vertices = [
        nearest_vertex(from_above, np.array([spot[0], coil[1], 0]), top)
        for spot, coil in zip(spots, coils, strict=True)
    ]
    moves = (coils - tongue.vertices[vertices]) * [1, 0, 1]
    heading = unit(unit((coils[0] - coils[1]) * [1, 0, 1]) + unit(line[0] - spots[0]))
    tip_move = (
        tongue.vertices[vertices[0]] * [1, 0, 1]
        + moves[0]
        + heading * np.linalg.norm(line[0] - spots[0])
        - line[0] * [1, 0, 1]
    )
    fixed, posed = (each.landmarks["tongue_attachment"] for each in (template, anatomy))
    root = along(line, arc_lengths(line)[-1:] * 0.8)
    sources = np.concatenate([tongue.vertices[vertices], line[:1], fixed, root])
    moves = np.concatenate([moves, [tip_move], posed - fixed, moves[-1:] * [0.3, 0, 0.4]])

    def bent(points: Array) -> Array:
        return points + spread(points[:, ::2], sources[:, ::2], moves, 30, 1e-4)

    tongue, line = tongue.at(bent(tongue.vertices)), bent(line)
    pins = dict(zip(vertices, coils, strict=True))
    for role in LATERAL_TONGUE:
        if role in tracks:
            free = (tongue.normals[:, 2] > -0.1) & ~np.isin(np.arange(len(top)), list(pins))
            pins[nearest_vertex(tongue, tracks[role][bind], free)] = tracks[role][bind]
    return Anatomy(anatomy.meshes | {"Tongue": pinned(tongue, pins, 14)}, anatomy.landmarks | {"tongue_midline": line})
