"""The lips' corrective shapes, which change what no coil measures: the vermilion, and the sides of the opening.

All but the side contact are smooth functions of the rest position, in which both lips meet, so they never break a seal.
"""

import numpy as np

from ...core.mesh import smoothstep
from ...core.recording import Array
from ...core.roles import LIPS
from ..anatomy.lips import MIDLINE_LIPS, coil_half_span, lens_profile
from ..anatomy.speaker import Speaker
from ..geometry.rbf import rbf_interpolate
from ..geometry.surface import nearest_vertex

ROUNDING, SPREADING, SIDE_CONTACT, NARROW_OPENING = "Rounding", "Spreading", "Side Contact", "Narrow Opening"
SIDE_CONTACT_GAP_MM = 10  # at 1, the last two close the sides of an opening that is this high

# All of these were chosen by eye, beside the pucker of the ICT FaceKit head.
OPENING_HALF_WIDTHS = (0.58, 0.38)  # of the mouth's: what each of those two leaves open
SIDE_CONTACT_RAMP_MM = (15, 1)  # by distance over the surface from the seam
VERMILION_RADIUS_MM = 11  # of the Gaussian in height, within which the lips change their shape
BEYOND_CORNER_MM = 12  # the shapes fade to nothing over this distance
EDGE_INNER_RAMP_MM, EDGE_OUTER_RAMP_MM = (-8, 0), (16, 3)  # the lips' free edge, by the field "from_seam"
EVERSION_MM = 2.8  # in rounding, that edge rolls forward by this much
SIDE_ADVANCE_MM = 2.6  # and the sides come forward as well, which makes a tube of the lips
# How much the vermilion's height and the mouth's width change, as fractions. Rounding thickens the sides most.
ROUNDING_THICKENING, ROUNDING_SIDE_THICKENING, ROUNDING_NARROWING = 0.18, 0.22, 0.1
SPREADING_THINNING, SPREADING_FLATTENING_MM = 0.2, 1.0
COIL_REACH_MM = 11  # of the correction that keeps the skin at a coil where it is


def corrective_shapes(speaker: Speaker) -> dict[str, Array]:
    """Returns each shape's (vertices, 3) displacements of the mesh Lips, in mm."""
    face, landmarks = speaker.anatomy.meshes["Lips"], speaker.anatomy.landmarks
    mouth, corner, from_seam = landmarks["mouth"], landmarks["mouth_corner"], np.abs(face.fields["from_seam"])
    half_width, offsets = corner[1] - mouth[1], face.vertices - mouth
    _, y, z = offsets.T
    near = smoothstep(np.abs(y), half_width + BEYOND_CORNER_MM, half_width * 0.7) * smoothstep(from_seam, 36, 12)
    near *= np.exp(-((z / VERMILION_RADIUS_MM) ** 2))
    sideways = smoothstep(np.abs(y), 0, half_width * 0.7)
    edge = smoothstep(face.fields["from_seam"], *EDGE_INNER_RAMP_MM) * smoothstep(
        face.fields["from_seam"], *EDGE_OUTER_RAMP_MM
    )
    thickening = ROUNDING_THICKENING + ROUNDING_SIDE_THICKENING * sideways
    forward = EVERSION_MM * edge * (1 - sideways / 2) + SIDE_ADVANCE_MM * sideways * face.fields["outer"]
    # The mouth's width is left to the corners' own bones.
    inward = -y * smoothstep(np.abs(y), half_width, half_width * 0.5)
    shapes = {
        ROUNDING: np.column_stack([forward, ROUNDING_NARROWING * inward, thickening * z]),
        SPREADING: np.column_stack([-SPREADING_FLATTENING_MM * edge, 0 * y, -SPREADING_THINNING * z]),
    }
    shapes = {name: _still_at_coils(speaker, shape * near[:, None]) for name, shape in shapes.items()}

    upper, lower = (face.weights[lip] + face.weights[f"{lip}_rim"] for lip in MIDLINE_LIPS)
    closing = (lower - upper) * smoothstep(from_seam, *SIDE_CONTACT_RAMP_MM) * SIDE_CONTACT_GAP_MM / 2
    flat = coil_half_span(speaker.handles, mouth)
    wide, narrow = (lens_profile(offsets, max(share * half_width, flat + 4), flat) for share in OPENING_HALF_WIDTHS)
    closed = {SIDE_CONTACT: 1 - wide, NARROW_OPENING: wide - narrow}
    return shapes | {name: np.outer(closing * share, (0, 0, 1)) for name, share in closed.items()}


def _still_at_coils(speaker: Speaker, shape: Array) -> Array:
    """Returns the shape less a smooth field that equals it at the skin nearest each coil."""
    face = speaker.anatomy.meshes["Lips"]
    coils = [speaker.handles[role].rest for role in LIPS if not speaker.handles[role].inferred]
    pinned = [nearest_vertex(face, coil, face.fields["from_seam"] > 0) for coil in coils]
    if not pinned:
        return shape
    return np.asarray(shape - rbf_interpolate(face.vertices, face.vertices[pinned], shape[pinned], COIL_REACH_MM))
