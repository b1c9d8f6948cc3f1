"""The tracks that a mouth is fitted to."""

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import arc_lengths
from ...core.recording import Array, Recording
from ...core.roles import ARTICULATORS, TONGUE
from ..preprocess.filters import fill_gaps_linear
from . import parameters as params
from . import tongue
from .speaker import Handle


def usable_tracks(recording: Recording) -> dict[str, Array]:
    """Returns the articulators' (frames, 3) tracks in mm by role, with gaps filled and virtual midline coils added.

    It refuses a recording that cannot shape a tongue.
    """
    if recording.frames < 2:
        raise ArtirigError(recording.source, "it holds only one sample, so nothing can move", "Export the whole sweep")
    tracks = {
        coil.role: fill_gaps_linear(coil.position).astype(float)
        for coil in recording.coils
        if coil.role and coil.role in ARTICULATORS and _is_measured(recording, coil.role)
    }
    tracks |= {role: virtual.evaluate(tracks) for role, virtual in tongue.virtual_midline_coils(tracks).items()}
    midline = tongue.midline_roles(tracks)
    if len(midline) < 2:
        midline = [role for role in TONGUE if role in tracks]
        cause = f"a mouth needs two tongue coils, and it has {'only ' + midline[0] if midline else 'none'}"
        cure = "If it has them, name them as in --coils tongue_tip=1,tongue_dorsum=2; `artirig info` lists the channels"
        raise ArtirigError(recording.source, cause, cure)
    spacing = np.diff(arc_lengths(np.array([np.median(tracks[role], 0)[::2] for role in midline])))
    min_spacing, max_spacing = params.TONGUE_COIL_SPACING_RANGE_MM
    for apart in spacing[(spacing < min_spacing) | (spacing > max_spacing)]:
        cause = f"neighbouring tongue coils are {apart:.3g} mm apart, which no tongue allows"
        raise ArtirigError(recording.source, cause, "Check --units, --axes and --coils")
    return tracks


def _is_measured(recording: Recording, role: str) -> bool:
    return any(coil.role == role and coil.present.mean() >= params.MIN_PRESENT_FRACTION for coil in recording.coils)


def substitute_virtual_coils(
    handles: dict[str, Handle], recording: Recording, tracks: dict[str, Array]
) -> dict[str, Handle]:
    """Returns the handles in terms of measured coils only, since the scene has no bones for virtual ones."""
    virtual = tongue.virtual_midline_coils(
        {role: track for role, track in tracks.items() if _is_measured(recording, role)}
    )
    return {
        name: Handle(
            handle.rest, handle.follows.substitute(virtual), "the lateral coils" if name in virtual else handle.inferred
        )
        for name, handle in handles.items()
    }
