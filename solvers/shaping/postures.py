"""What each gesture does to a speaker's tongue, as fields over its vertices. No field moves a coil's vertex.

`scene/mouth/tongue/shaping.py` applies them in each frame. Distances along the tongue are measured horizontally, so
that a vertex and the flesh under it move alike. Lengths are in head-frame mm.
"""

from dataclasses import dataclass

import numpy as np

from ...core.mesh import smoothstep
from ...core.recording import Array
from ...core.roles import MIDLINE_TONGUE, side
from ..anatomy.speaker import Speaker
from . import gestures

# The origins in brackets are explained in solvers/anatomy/parameters.py. All that have none are [by eye], from the
# contact patterns that electropalatography shows for these sounds.
REACH_MM = 6.0  # no gesture moves the surface further than this
GIVE_UP_MM = 13.0  # beyond its reach a gesture fades, and one that would need this much is not made at all
PRESS_MM = 0.4  # how far past the roof a closure aims, so that it touches over an area
CHANNEL_MM = 1.5  # the height of a fricative's channel, and the least that a vowel leaves open [adult]

COIL_RAMP_MM = (0.3, 4)  # the surface is free this far from a midline coil...
LATERAL_COIL_RAMP_MM = (4, 18)  # ...and this far from a lateral one, which overrules the model of its side
DEPTH_RAMP_MM = (28, 10)  # below the midline, the flesh follows less and less
FACING_UP_RAMP = (-0.7, 0.1)  # by the normal's z: only the upper surface and the rim reach for the roof
TIP_LENGTH_MM = 12  # of the part that bends, where the first coil is further back
TIP_RAMP = (1.1, -0.2)  # behind the tip, as a fraction of its length
TIP_THICKNESS_MM = 14
VELAR_PLACE_FRACTION = 0.75  # of the palate's length from the front: where it turns soft [template]
MAX_VELAR_BEHIND_COIL_MM = 12
VELAR_RAMP_MM, VELAR_COIL_RAMP_MM = (26, 4), (0, 13)  # from that place, and from a coil as seen from the side
# In front of that place, the contact ends at these distances: in the midline, and along the molars.
VELAR_FRONT_MM, VELAR_SIDE_FRONT_MM, VELAR_EDGE_MM = 4, 18, 9
VELAR_REAR_RAMP_MM = (-12, -3)
BRACE_END_RAMP_MM = (56, 44)  # behind the tip; the last molars end there [template]
HORSESHOE_RAMP_MM = (6, 26)  # behind the tip: the opening of the horseshoe widens from its front to its full width
HORSESHOE_OPENING = 0.38  # that width, as a fraction of the tongue's
HORSESHOE_EDGE_MM = (6, 10)  # over this, the contact sets in: at the front, and at the full width
FRONT_OPENING_MM = {gestures.ALVEOLAR: 1, gestures.SIBILANT: 2, gestures.POSTALVEOLAR: 4}  # its half width there
SEAL_RAMP = (1.2, 0.3)  # behind the tip, as a fraction of its length: a stop shuts the horseshoe's front
BRACE_WIDENING = 0.03  # of the blade, so that it fills the dental arch
CHANNEL_RAMP_MM = (7, 3)  # from the midline
MIDLINE_BAND_MM = 2  # a constriction is measured this far to each side
LATERAL_NARROWING, LATERAL_DROP_MM = 0.25, 4  # of the blade's sides in l
LATERAL_RAMP_MM = (45, 22)  # behind the tip
LATERAL_CONTACT_RAMP_MM = (10, 4)  # from the midline
DOME_DROP_MM = 4  # of the sides in front of a velar closure
DOME_RAMP_MM = (8, 22)  # in front of the closure
SIDE_RAMP = (0.1, 0.6)  # as a fraction of the half width: what counts as the tongue's side
DENTAL_THINNING = 0.3  # of the tip between the teeth
DENTAL_TARGET_MM = np.array([-0.5, 0, -1])  # of the apex, from the upper incisors' edge
WIDTH_WINDOW_MM = 3  # [numerical]


@dataclass(frozen=True, eq=False)
class Postures:
    """The fields of one tongue. Each has a value for each vertex, from 0 to 1 unless it is a displacement."""

    tip: Array  # how much of the tip's lift a vertex follows
    dorsum: Array  # the same for the dorsum
    midline: Array  # marks the upper midline, along which a constriction is measured
    channel: Array  # where the air must pass, so that the surface is kept CHANNEL_MM under the roof
    before_velar: Array  # where it is kept as far under the roof in a velar, unless another gesture touches there
    contacts: dict[str, Array]  # by gesture, where the surface reaches for the roof
    shapes: dict[str, Array]  # by gesture, the (vertices, 3) displacement of the cross-section
    apex: int  # the vertex that goes to the teeth in a dental...
    dental_target: Array  # ...and where it goes


def tongue_postures(speaker: Speaker) -> Postures:
    mesh, landmarks = speaker.anatomy.meshes["Tongue"], speaker.anatomy.landmarks
    points, line = mesh.vertices, landmarks["tongue_midline"]
    upper = line[: line[:, 0].argmin() + 1]
    behind_tip, y = line[0, 0] - points[:, 0], points[:, 1] - np.median(line[:, 1])
    depth = np.interp(behind_tip, np.maximum.accumulate(line[0, 0] - upper[:, 0]), upper[:, 2]) - points[:, 2]
    shallow, facing_up = smoothstep(depth, *DEPTH_RAMP_MM), smoothstep(mesh.normals[:, 2], *FACING_UP_RAMP)
    half_width = _half_widths(behind_tip, np.abs(y) * (shallow > 0.5))
    sides = smoothstep(np.abs(y) / half_width, *SIDE_RAMP)

    coils = {role: speaker.handles[role].rest for role in speaker.tongue_coils}
    on_midline = np.array([speaker.handles[role].rest for role in MIDLINE_TONGUE if role in speaker.handles])
    free = shallow.copy()
    for role, coil in coils.items():
        ramp = LATERAL_COIL_RAMP_MM if side(role) else COIL_RAMP_MM
        free *= smoothstep(np.linalg.norm(points - coil, axis=1), *ramp)
    surface = free * facing_up

    along_tip = behind_tip / np.clip(line[0, 0] - on_midline[:, 0].max(), COIL_RAMP_MM[1], TIP_LENGTH_MM)
    # The flesh under the coil rises too, or the tip would end in a spike.
    tip = free * smoothstep(
        along_tip - np.maximum(depth, 0) / TIP_THICKNESS_MM * smoothstep(along_tip, 3, 0), *TIP_RAMP
    )
    roof = landmarks["palate_midline"]
    velar_x = roof[0, 0] + VELAR_PLACE_FRACTION * (roof[-1, 0] - roof[0, 0])
    before_velar = points[:, 0] - max(velar_x, on_midline[:, 0].min() - MAX_VELAR_BEHIND_COIL_MM)
    beside_coils = smoothstep(np.abs(points[:, :1] - on_midline[:, 0]).min(1), *VELAR_COIL_RAMP_MM)
    dorsum = free * smoothstep(np.abs(before_velar), *VELAR_RAMP_MM) * beside_coils

    def horseshoe(front_opening: float) -> Array:
        widening = smoothstep(behind_tip, *HORSESHOE_RAMP_MM)
        opening = front_opening + widening * (HORSESHOE_OPENING * half_width - front_opening)
        arms = smoothstep(np.abs(y), opening, opening + np.interp(widening, (0, 1), HORSESHOE_EDGE_MM))
        return np.asarray(surface * arms * smoothstep(behind_tip, *BRACE_END_RAMP_MM))

    def displacement(across: Array | float, up: Array | float) -> Array:
        return np.asarray(free[:, None] * np.column_stack([0 * y, across * y, up + 0 * y]))

    blade = smoothstep(behind_tip, *LATERAL_RAMP_MM)
    dome = smoothstep(before_velar, *DOME_RAMP_MM) * smoothstep(behind_tip, *HORSESHOE_RAMP_MM)
    contacts = {kind: horseshoe(opening) for kind, opening in FRONT_OPENING_MM.items()}
    seal = surface * smoothstep(along_tip, *SEAL_RAMP)
    contacts[gestures.ALVEOLAR] += (1 - contacts[gestures.ALVEOLAR]) * seal
    contacts[gestures.LATERAL] = seal * smoothstep(np.abs(y), *LATERAL_CONTACT_RAMP_MM)
    front = np.interp(np.abs(y) / half_width, (0.3, 0.85), (VELAR_FRONT_MM, VELAR_SIDE_FRONT_MM))
    band = smoothstep(before_velar, front + VELAR_EDGE_MM, front) * smoothstep(before_velar, *VELAR_REAR_RAMP_MM)
    contacts[gestures.VELAR] = surface * band * np.maximum(sides, beside_coils)
    shapes = {kind: displacement(BRACE_WIDENING * blade, 0) for kind in FRONT_OPENING_MM}
    shapes[gestures.LATERAL] = displacement(-LATERAL_NARROWING * blade, -LATERAL_DROP_MM * blade * sides * (1 - tip))
    shapes[gestures.VELAR] = displacement(0, -DOME_DROP_MM * sides * dome)
    shapes[gestures.DENTAL] = displacement(BRACE_WIDENING * blade, DENTAL_THINNING * tip * np.clip(depth, 0, 10))
    is_midline = (np.abs(y) < MIDLINE_BAND_MM) & (mesh.normals[:, 2] > 0) & (shallow == 1)
    channel = surface * smoothstep(np.abs(y), *CHANNEL_RAMP_MM)
    clear = surface * smoothstep(before_velar, front, front + VELAR_EDGE_MM) * smoothstep(along_tip, 1, 2)
    apex = int(np.linalg.norm(points - line[0], axis=1).argmin())
    target = landmarks["upper_incisor"] + DENTAL_TARGET_MM
    return Postures(tip, dorsum, is_midline, channel, clear, contacts, shapes, apex, target)


def _half_widths(behind_tip: Array, aside: Array) -> Array:
    """Returns the tongue's half width at each vertex, from each one's distance behind the tip and from the midline."""
    stations = np.arange(0, behind_tip.max(), WIDTH_WINDOW_MM)
    widths = (aside * (np.abs(behind_tip - stations[:, None]) < WIDTH_WINDOW_MM)).max(1)
    return np.asarray(np.interp(behind_tip, stations, np.maximum(widths, 1)))
