"""The tracks that a mouth is fitted to."""

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import arc_lengths
from ...core.recording import Array, Recording
from ...core.roles import ARTICULATORS, TONGUE
from ..preprocess.filters import bridged
from . import tongue
from .speaker import Handle

LEAST_PRESENT = 0.1
TONGUE_COIL_SPACING_MM = (2, 70)


def usable_tracks(recording: Recording) -> dict[str, Array]:
    """The articulators' tracks without gaps; refuses a recording that cannot shape a tongue."""
    if recording.frames < 2:
        raise ArtirigError(recording.source, "it holds only one sample, so nothing can move", "Export the whole sweep")
    tracks = {
        coil.role: bridged(coil.position).astype(float)
        for coil in recording.coils
        if coil.role and coil.role in ARTICULATORS and _is_measured(recording, coil.role)
    }
    tracks |= {role: place.of(tracks) for role, place in tongue.stand_ins(tracks).items()}
    midline = tongue.midline_roles(tracks)
    if len(midline) < 2:
        midline = [role for role in TONGUE if role in tracks]
        cause = f"a mouth needs two tongue coils, and it has {'only ' + midline[0] if midline else 'none'}"
        cure = "If it has them, name them as in --coils tongue_tip=1,tongue_dorsum=2; `artirig info` lists the channels"
        raise ArtirigError(recording.source, cause, cure)
    spacing = np.diff(arc_lengths(np.array([np.median(tracks[role], 0)[::2] for role in midline])))
    for apart in spacing[(spacing < TONGUE_COIL_SPACING_MM[0]) | (spacing > TONGUE_COIL_SPACING_MM[1])]:
        cause = f"neighbouring tongue coils are {apart:.3g} mm apart, which no tongue allows"
        raise ArtirigError(recording.source, cause, "Check --units, --axes and --coils")
    return tracks


def _is_measured(recording: Recording, role: str) -> bool:
    return any(coil.role == role and coil.present.mean() >= LEAST_PRESENT for coil in recording.coils)


def on_real_coils(handles: dict[str, Handle], recording: Recording, tracks: dict[str, Array]) -> dict[str, Handle]:
    stand_ins = tongue.stand_ins({role: track for role, track in tracks.items() if _is_measured(recording, role)})
    return {
        name: Handle(h.rest, h.follows.replacing(stand_ins), "the lateral coils" if name in stand_ins else h.inferred)
        for name, h in handles.items()
    }
