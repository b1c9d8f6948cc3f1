"""The standard tongue (Yang et al. 2013, section 3.1), on which speakers can be compared."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Anatomy, Mesh
from ...core.orientation import unit
from ...core.recording import Array, Recording
from ...core.roles import TONGUE, side
from ..geometry.surface import nearest_vertex, points_along_polyline
from . import parameters as params
from .tongue import midline_roles
from .tracks import usable_tracks


def coil_sites(template: Anatomy) -> dict[str, Array]:
    """Returns the position of the vertex of the template's tongue that each role is attached to."""
    behind_tip, aside = params.STANDARD_SITES_BEHIND_TIP_MM, params.STANDARD_LATERAL_OFFSET_MM
    tongue: Mesh = template.meshes["Tongue"]
    on_midline = points_along_polyline(template.landmarks["tongue_midline"], np.array(list(behind_tip.values()), float))
    dorsal = tongue.normals[:, 2] > params.DORSAL_MIN_NORMAL_Z
    return {
        role: tongue.vertices[nearest_vertex(tongue, site + np.array([0, side(role) * aside, 0]), dorsal)]
        for role, site in zip(behind_tip, on_midline, strict=True)
    }


def align_recording(recording: Recording, template: Anatomy) -> Recording:
    """Returns a recording of the tongue coils aligned to the template, and of a jaw that stays still.

    The jaw's translation is subtracted, and a similarity transform (rotation, least-squares scale and shift) takes the
    coils to their sites. A coil's mean stands for its rest position. Unlike in the paper, the residual between that and
    its site is also removed, so that every speaker's tongue at rest is the same and has no strain energy.
    """
    tracks, sites = usable_tracks(recording), coil_sites(template)
    jaw = tracks.get("jaw", np.zeros((1, 3)))
    without_jaw = {role: track - (jaw - jaw.mean(0)) for role, track in tracks.items() if role in TONGUE}
    rests = {role: track.mean(0) for role, track in without_jaw.items()}
    alignment = _tongue_axes(sites, midline_roles(tracks), rests).T @ _tongue_axes(rests, midline_roles(tracks), rests)
    source, target = (np.array([points[role] for role in rests]) for points in (rests, sites))
    source, target = (source - source.mean(0)) @ alignment.T, target - target.mean(0)
    scale = float((source * target).sum() / (source**2).sum())
    coils = []
    for coil in recording.coils:
        if coil.role in without_jaw:
            position = sites[coil.role] + scale * (without_jaw[coil.role] - rests[coil.role]) @ alignment.T
            coils.append(replace(coil, position=np.where(coil.present[:, None], position, np.nan), orientation=None))
        elif coil.role == "jaw":
            coils.append(
                replace(coil, position=np.tile(params.USUAL_JAW_COIL_MM, (recording.frames, 1)), orientation=None)
            )
    residual = np.sqrt(((scale * source - target) ** 2).sum(1).mean())
    text = f"Aligned to the standard tongue: scaled by {scale:.2f}, with the coils {residual:.1f} mm from their sites."
    result = replace(recording, coils=tuple(coils), palate=None, is_standard=True).noting("step", text)
    return result if "jaw" in tracks else result.noting("warning", "Without a jaw coil, the jaw's motion stays in.")


def _tongue_axes(points: dict[str, Array], midline: list[str], present: dict[str, Array]) -> Array:
    """Returns the forward, left and up axes as rows, from the outermost midline coils and any lateral pair."""
    ahead = unit(points[midline[0]] - points[midline[-1]])
    has_pair = {"tongue_left", "tongue_right"} <= present.keys()
    up = unit(np.cross(ahead, points["tongue_left"] - points["tongue_right"] if has_pair else (0, 1, 0)))
    if not has_pair:  # Midline coils are never glued quite in line, which is no reason to turn the tongue.
        ahead = np.cross((0, 1, 0), up)
    return np.array([ahead, np.cross(up, ahead), up])
