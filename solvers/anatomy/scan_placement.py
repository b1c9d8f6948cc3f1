"""Placing scanned anatomy among the coils, by the palate that the recording knows (Steiner et al., section 3.3.1)."""

import itertools
from dataclasses import replace

import numpy as np

from ...core.recording import Array, Note, Recording
from ..geometry import icp
from ..geometry.icp import Target, Tethers, moved, shifting, turning
from ..geometry.surface import spaced
from . import palate
from .scanned_anatomy import Fit, Own

BROAD_MM = 6  # half the width of a trace that shows the palate's cross-section
# A palate's arc can slide along itself, so the head frame's incisor edge and occlusal plane keep a little say.
TETHER_POINTS = np.array([[0.0, 0, 0], [-45, 0, 0]])
TETHER_WEIGHTS = np.array([[3, 1, 1], [0, 0, 0.5]]) * 0.004
TRUST = {"3-D trace": 0.01, "palate outline": 1, "hull of the tongue coils": 3}


def placed(own: Own, recording: Recording, tracks: dict[str, Array], incisor: Array, nudge: Array) -> tuple[Own, Array]:
    """`own` has its incisor edge at the origin, and the coils suggest `incisor`. Also returns the pose it was given."""
    if not own.roofs:
        return own.moved(shifting(incisor) @ nudge), shifting(incisor) @ nudge
    points, what = _evidence(recording, tracks)
    is_hull, is_broad = recording.palate is None, what == "3-D trace"
    target = Target.of(own.roofs[0], 0.6)
    if len(own.roofs) > 1 and np.isnan(target.distances(points - incisor)).mean() > 0.5:
        target = Target.of(own.roofs[1], 0.6)  # the dental scan's vault was trimmed off
    if not is_broad:
        points = points * (1, 0, 1) + incisor * (0, 1, 0)
    starts = [
        shifting(np.array([x, 0, z])) @ turning(np.array([0, pitch, 0]), np.array([-25.0, 0, 10])) @ shifting(-incisor)
        for x, z, pitch in itertools.product((-6, 0, 6), (-3, 3), (-0.15, 0, 0.15))
    ]
    tethers = Tethers(TETHER_POINTS + incisor, TETHER_POINTS, TETHER_WEIGHTS * TRUST[what])
    free = icp.RIGID if is_broad else icp.SAGITTAL
    poses, costs = icp.refined(points, target, np.array(starts), free, 30, (6, 1.5), tethers, is_hull)
    best = np.linalg.inv(nudge) @ poses[costs.argmin()]
    fit = Fit(what, "scanned palate", points, target.distances(moved(points, best)), icp.rival(points, poses, costs))
    notes = (
        [] if is_broad else [Note("guess", f"The {what} leaves roll, yaw and side shift open: symmetry settled them.")]
    )
    own = own.moved(np.linalg.inv(best))
    return replace(own, fits=(*own.fits, fit), notes=(*own.notes, *notes)), np.linalg.inv(best)


def _evidence(recording: Recording, tracks: dict[str, Array]) -> tuple[Array, str]:
    if recording.palate is None:
        return palate.envelope(tracks), "hull of the tongue coils"
    trace = recording.palate
    if len(hard := trace[trace[:, 0] > -55]) > 2:
        trace = hard
    # A probe that wanders off the midline along one line shows no cross-section.
    aside = trace[:, 1] - np.polyval(np.polyfit(trace[:, 0], trace[:, 1], 1), trace[:, 0])
    if min(np.percentile(aside, 85), -np.percentile(aside, 15)) > BROAD_MM:
        return trace[spaced(trace, 1.0)], "3-D trace"
    near = np.abs(aside) < np.abs(aside).min() + palate.MIDLINE_MM
    return palate.tops(trace[near], 1.0), "palate outline"
