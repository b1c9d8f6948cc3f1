"""The standard tongue (Yang et al., section 3.1), on which speakers can be compared."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Anatomy, Mesh
from ...core.orientation import unit
from ...core.recording import Array, Recording
from ...core.roles import TONGUE, side
from ..geometry.rbf import along, nearest_vertex
from .jaw import GUM
from .tongue import midline_roles
from .tracks import usable_tracks

BEHIND_TIP_MM = dict(zip(TONGUE, (10, 25, 41, 55, 24, 24, 41, 41), strict=True))
ASIDE_MM = 13


def sites(template: Anatomy) -> dict[str, Array]:
    """The vertex of the template's tongue that each role is tied to."""
    tongue: Mesh = template.meshes["Tongue"]
    spots = along(template.landmarks["tongue_midline"], np.array(list(BEHIND_TIP_MM.values()), float))
    top = tongue.normals[:, 2] > 0.2
    return {
        role: tongue.vertices[nearest_vertex(tongue, spot + np.array([0, side(role) * ASIDE_MM, 0]), top)]
        for role, spot in zip(BEHIND_TIP_MM, spots, strict=True)
    }


def aligned(recording: Recording, template: Anatomy) -> Recording:
    """Only the tongue's coils, without the jaw's motion, turned and scaled onto the template; and a still jaw.

    A coil's mean stands for its rest position. What the similarity leaves between that and its site is taken
    out, which the paper does not do, so that every speaker's tongue at rest is the same and has no energy.
    """
    tracks, places = usable_tracks(recording), sites(template)
    jaw = tracks.get("jaw", np.zeros((1, 3)))
    freed = {role: track - (jaw - jaw.mean(0)) for role, track in tracks.items() if role in TONGUE}
    rests = {role: track.mean(0) for role, track in freed.items()}
    turn = _axes(places, midline_roles(tracks), rests).T @ _axes(rests, midline_roles(tracks), rests)
    own, usual = (np.array([each[role] for role in rests]) for each in (rests, places))
    own, usual = (own - own.mean(0)) @ turn.T, usual - usual.mean(0)
    scale = float((own * usual).sum() / (own**2).sum())
    coils = []
    for coil in recording.coils:
        if coil.role in freed:
            position = places[coil.role] + scale * (freed[coil.role] - rests[coil.role]) @ turn.T
            coils.append(replace(coil, position=np.where(coil.present[:, None], position, np.nan), orientation=None))
        elif coil.role == "jaw":
            coils.append(replace(coil, position=np.tile(GUM, (recording.frames, 1)), orientation=None))
    left = np.sqrt(((scale * own - usual) ** 2).sum(1).mean())
    text = f"Aligned to the standard tongue: scaled by {scale:.2f}, with the coils {left:.1f} mm from their sites."
    result = replace(recording, coils=tuple(coils), palate=None, is_standard=True).noting("step", text)
    return result if "jaw" in tracks else result.noting("warning", "Without a jaw coil, the jaw's motion stays in.")


def _axes(points: dict[str, Array], midline: list[str], present: dict[str, Array]) -> Array:
    """Rows ahead, left and up, from the outermost midline coils and the lateral pair, if there is one."""
    ahead = unit(points[midline[0]] - points[midline[-1]])
    has_pair = {"tongue_left", "tongue_right"} <= present.keys()
    up = unit(np.cross(ahead, points["tongue_left"] - points["tongue_right"] if has_pair else (0, 1, 0)))
    if not has_pair:  # midline coils are never glued quite in line, which is no reason to turn the tongue
        ahead = np.cross((0, 1, 0), up)
    return np.array([ahead, np.cross(up, ahead), up])
