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
from .gestures import ALVEOLAR, DENTAL, LATERAL, POSTALVEOLAR, SIBILANT, VELAR

# The names and the origins in brackets are explained in solvers/anatomy/parameters.py. A number with no origin was
# chosen by eye, to give the contact pattern that electropalatography shows for the sound.
REACH_MM = 6.0  # no gesture moves the surface further than this
GIVE_UP_MM = 13.0  # beyond its reach a gesture fades, and one that would need this much is not made at all
PRESS_MM = 0.4  # how far past the roof a closure aims, so that it touches over an area
CHANNEL_MM = 1.5  # the height of a fricative's channel, and the least that a vowel leaves open [adult]
CHANNEL_RAMP_MM = (7, 3)  # from the midline
MIDLINE_BAND_MM = 2  # a constriction is measured this far to each side

# What may move
COIL_RAMP_MM = (0.3, 4)  # the surface is free this far from a midline coil...
LATERAL_COIL_RAMP_MM = (4, 18)  # ...and this far from a lateral one, which overrules the model of its side
DEPTH_RAMP_MM = (28, 10)  # below the midline, the flesh follows less and less
FACING_UP_RAMP = (-0.7, 0.1)  # by the normal's z: only the upper surface and the rim reach for the roof
SIDE_RAMP = (0.1, 0.6)  # as a fraction of the half width: what counts as the tongue's side
BLADE_RAMP_MM = (45, 22)  # behind the tip: what counts as its blade
WIDTH_WINDOW_MM = 3  # [numerical]

# The tip. Its ramps are in multiples of its length, which is that in front of the first coil.
TIP_LENGTH_RANGE_MM = (4, 12)
TIP_RAMP, TIP_SEAL_RAMP, BEHIND_TIP_RAMP = (1.1, -0.2), (1.2, 0.3), (1, 2)  # what rises; what seals; the rest
TIP_THICKNESS_MM, UNDER_TIP_RAMP = 14, (3, 0)  # flesh this deep rises as if it lay one length further forward

# The horseshoe of t, s and sh
HORSESHOE_RAMP_MM = (6, 26)  # behind the tip: its opening widens from that at the front to the full one
FRONT_OPENING_MM = {ALVEOLAR: 1, SIBILANT: 2, POSTALVEOLAR: 4}  # from the midline
FULL_OPENING = 0.38  # as a fraction of the tongue's half width
HORSESHOE_EDGE_MM = (6, 10)  # over this, the contact sets in: at the front, and at the full opening
HORSESHOE_END_RAMP_MM = (56, 44)  # behind the tip; the last molars end there [template]
BRACE_WIDENING = 0.03  # of the blade, so that it fills the dental arch [MRI]

# l and th
LATERAL_NARROWING, LATERAL_DROP_MM = 0.25, 4  # of the blade's sides
LATERAL_CONTACT_RAMP_MM = (10, 4)  # from the midline
DENTAL_THINNING = 0.3  # of the tip between the teeth
DENTAL_TARGET_MM = np.array([-0.5, 0, -1])  # of the apex, from the upper incisors' edge

# k
SOFT_PALATE_FRACTION = 0.75  # of the palate's length from the front: where it turns soft [template]
BEHIND_COIL_RANGE_MM, BEFORE_COIL_MM = (9, 12), 3  # the closure is there, but clear of the last coil
DORSUM_RAMP_MM, BESIDE_COIL_RAMP_MM = (-26, -4), (0, 13)  # what rises: from the closure, and along from a coil
BAND_REAR_RAMP_MM = (-12, -3)  # from the closure: the band of contact starts...
BAND_FRONT_MM, BAND_EDGE_MM = (8, 18), 8  # ...and it ends, in the midline and along the molars, over this distance
BAND_ARMS_RAMP = (0.3, 0.85)  # between those two, as a fraction of the half width
DOME_DROP_MM, DOME_RAMP_MM = 4, (8, 22)  # of the sides, in front of the closure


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


class _Coordinates:
    """Where each vertex lies on the tongue at rest, and how free it is to move."""

    def __init__(self, speaker: Speaker) -> None:
        mesh, line = speaker.anatomy.meshes["Tongue"], speaker.anatomy.landmarks["tongue_midline"]
        self.x, y, z = mesh.vertices.T
        self.behind_tip, self.left = line[0, 0] - self.x, y - np.median(line[:, 1])
        self.aside, upper = np.abs(self.left), line[: line[:, 0].argmin() + 1]
        top = np.interp(self.behind_tip, np.maximum.accumulate(line[0, 0] - upper[:, 0]), upper[:, 2])
        self.depth = np.maximum(top - z, 0)
        self.free = shallow = smoothstep(self.depth, *DEPTH_RAMP_MM)
        for role in speaker.tongue_coils:
            distances = np.linalg.norm(mesh.vertices - speaker.handles[role].rest, axis=1)
            self.free = self.free * smoothstep(distances, *(LATERAL_COIL_RAMP_MM if side(role) else COIL_RAMP_MM))
        facing_up = mesh.normals[:, 2]
        self.surface = self.free * smoothstep(facing_up, *FACING_UP_RAMP)
        self.is_midline = (self.aside < MIDLINE_BAND_MM) & (facing_up > 0) & (shallow == 1)
        stations = np.arange(0, self.behind_tip.max(), WIDTH_WINDOW_MM)
        is_near = (np.abs(self.behind_tip - stations[:, None]) < WIDTH_WINDOW_MM) & (shallow > 0.5)
        self.half_width = np.interp(self.behind_tip, stations, np.maximum((self.aside * is_near).max(1), 1))
        self.sides = smoothstep(self.aside / self.half_width, *SIDE_RAMP)
        self.coils_x = np.array([speaker.handles[role].rest[0] for role in MIDLINE_TONGUE if role in speaker.handles])
        self.along_tip = self.behind_tip / np.clip(line[0, 0] - self.coils_x.max(), *TIP_LENGTH_RANGE_MM)

    def displacement(self, widening: Array | float, rise: Array | float) -> Array:
        """Returns the (vertices, 3) displacement that widens the tongue by a fraction, and raises it by mm."""
        return np.asarray(self.free[:, None] * np.stack(np.broadcast_arrays(0, widening * self.left, rise), 1))


def tongue_postures(speaker: Speaker) -> Postures:
    at, landmarks = _Coordinates(speaker), speaker.anatomy.landmarks
    # The flesh under the coil rises too, or the tip would end in a spike.
    under_tip = at.depth / TIP_THICKNESS_MM * smoothstep(at.along_tip, *UNDER_TIP_RAMP)
    tip, blade = at.free * smoothstep(at.along_tip - under_tip, *TIP_RAMP), smoothstep(at.behind_tip, *BLADE_RAMP_MM)
    # In the midline the seal keeps the tip's own curve, or it would raise a step just before the coil.
    seal = at.surface * smoothstep(at.along_tip, *TIP_SEAL_RAMP) * np.maximum(tip, at.sides)
    contacts = {kind: _horseshoe(at, opening) for kind, opening in FRONT_OPENING_MM.items()}
    contacts[ALVEOLAR] += (1 - contacts[ALVEOLAR]) * seal
    contacts[LATERAL] = seal * smoothstep(at.aside, *LATERAL_CONTACT_RAMP_MM)
    shapes = dict.fromkeys(FRONT_OPENING_MM, at.displacement(BRACE_WIDENING * blade, 0))
    shapes[LATERAL] = at.displacement(-LATERAL_NARROWING * blade, -LATERAL_DROP_MM * blade * at.sides * (1 - tip))
    shapes[DENTAL] = at.displacement(BRACE_WIDENING * blade, DENTAL_THINNING * tip * at.depth)
    dorsum, before_velar, contacts[VELAR], shapes[VELAR] = _velar_fields(at, landmarks["palate_midline"])
    channel = at.surface * smoothstep(at.aside, *CHANNEL_RAMP_MM)
    apex = np.linalg.norm(speaker.anatomy.meshes["Tongue"].vertices - landmarks["tongue_midline"][0], axis=1).argmin()
    target = landmarks["upper_incisor"] + DENTAL_TARGET_MM
    return Postures(tip, dorsum, at.is_midline, channel, before_velar, contacts, shapes, int(apex), target)


def _horseshoe(at: _Coordinates, front_opening_mm: float) -> Array:
    """Returns the contact of sides that brace against the upper teeth, and draw together at the ridge."""
    widening = smoothstep(at.behind_tip, *HORSESHOE_RAMP_MM)
    opening = front_opening_mm + widening * (FULL_OPENING * at.half_width - front_opening_mm)
    arms = smoothstep(at.aside, opening, opening + np.interp(widening, (0, 1), HORSESHOE_EDGE_MM))
    return np.asarray(at.surface * arms * smoothstep(at.behind_tip, *HORSESHOE_END_RAMP_MM))


def _velar_fields(at: _Coordinates, roof: Array) -> tuple[Array, Array, Array, Array]:
    """Returns what rises in a velar, what stays clear of the `roof`, the band of contact, and the dome's shape."""
    soft_palate, last_coil = np.interp(SOFT_PALATE_FRACTION, (0, 1), roof[[0, -1], 0]), at.coils_x.min()
    is_behind_coil = last_coil - soft_palate > BEHIND_COIL_RANGE_MM[0]
    ahead = at.x - max(soft_palate, last_coil + (-BEHIND_COIL_RANGE_MM[1] if is_behind_coil else BEFORE_COIL_MM))
    beside_coils = smoothstep(np.abs(at.x[:, None] - at.coils_x).min(1), *BESIDE_COIL_RAMP_MM)
    front = np.interp(at.aside / at.half_width, BAND_ARMS_RAMP, BAND_FRONT_MM)
    before = smoothstep(ahead, front, front + BAND_EDGE_MM)
    dorsum = at.free * (1 - before) * smoothstep(ahead, *DORSUM_RAMP_MM) * beside_coils
    band = at.surface * (1 - before) * smoothstep(ahead, *BAND_REAR_RAMP_MM) * np.maximum(at.sides, beside_coils)
    dome = smoothstep(ahead, *DOME_RAMP_MM) * smoothstep(at.behind_tip, *HORSESHOE_RAMP_MM) * at.sides
    clear = at.surface * before * smoothstep(at.along_tip, *BEHIND_TIP_RAMP)
    return dorsum, clear, band, at.displacement(0, -DOME_DROP_MM * dome)
