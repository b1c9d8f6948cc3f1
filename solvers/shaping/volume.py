"""Where the tongue takes up a change of volume. It is a muscular hydrostat, so it widens as its section shrinks."""

import numpy as np

from ...core.mesh import smoothstep
from ...core.recording import Array
from ..anatomy.speaker import Speaker

DEPTH_RAMP_MM = (17, 30)  # below the tongue's top: the upper surface stays as it is [by eye]
COIL_RAMP_MM = (6, 16)  # and so does the flesh about a coil [by eye]


def widening_per_volume(speaker: Speaker) -> Array:
    """Returns how far each vertex moves to the left, in mm, for each cubic mm that is added to the tongue."""
    mesh = speaker.anatomy.meshes["Tongue"]
    depth = mesh.vertices[:, 2].max() - mesh.vertices[:, 2]
    aside = mesh.vertices[:, 1] - np.median(speaker.anatomy.landmarks["tongue_midline"][:, 1])
    field = aside * smoothstep(depth, *DEPTH_RAMP_MM) * smoothstep(speaker.coil_distances, *COIL_RAMP_MM)
    return np.asarray(field / ((field * mesh.normals[:, 1]) @ mesh.areas))
