"""The bones of an exported mouth. The tongue's are laid out from its shape alone, so they serve either engine."""

import numpy as np

from ...core.asset import Bone
from ...core.mesh import arc_lengths
from ...core.orientation import unit
from ...core.recording import Array
from ..geometry.surface import points_along_polyline
from .blending import limit_influences

HEAD, JAW, HYOID = "head", "jaw", "hyoid"
# Each bone that moves as one of the rig's does, with that bone and its own parent. Parents come first.
RIG_BONES = {
    HEAD: ("DEF-skull", ""),
    JAW: ("DEF-mandible", HEAD),
    HYOID: ("DEF-hyoid", JAW),  # If it stayed behind, opening the jaw by hand would crumple the tongue.
    "epiglottis": ("DEF-tongue_root", HEAD),
    "velum_knee": ("DEF-velum_knee", HEAD),
    "velum": ("DEF-velum", HEAD),
    "upper_lip": ("DEF-upper_lip", HEAD),
    "upper_lip_rim": ("DEF-upper_lip_rim", "upper_lip"),
    "lower_lip": ("DEF-lower_lip", JAW),
    "lower_lip_rim": ("DEF-lower_lip_rim", "lower_lip"),
    "lip_left": ("DEF-lip_left", HEAD),
    "lip_right": ("DEF-lip_right", HEAD),
}
CHAIN = tuple(f"tongue_{name}" for name in ("root", "rear", "back", "dorsum", "middle", "front", "blade", "tip"))
CHAIN_FRACTIONS = (0, 0.2, 0.37, 0.51, 0.63, 0.74, 0.84, 0.93, 1)  # of its length. The tip needs the shortest bones.
CHAIN_DEPTH_MM = 5  # below the surface
MIDLINE_BAND_MM, PROFILE_RAYS, ROOT_ANGLE_RAD = 2.5, 24, np.radians(205)  # from straight ahead, over the top
TIP_DIRECTION = (1, 0, 0.3)
SIDE_FRACTIONS = (0.45, 0.9)  # A side bone spans these fractions of the way to the tongue's edge.
WEIGHT_SOFTENING_MM, WEIGHT_POWER = 5, 4
MAX_ANCHOR_POINTS = 40


def _midline(vertices: Array) -> Array:
    """Returns points from the root over the top to the tip, a little inside the tongue's midsagittal outline."""
    middle = np.median(vertices[:, 1])
    aside = np.abs(vertices[:, 1] - middle)
    section = vertices[aside <= max(MIDLINE_BAND_MM, np.percentile(aside, 10))] * (1, 0, 1) + (0, middle, 0)
    centre = (section.min(0) + section.max(0)) / 2
    offsets = section - centre
    angles = (np.arctan2(offsets[:, 2], offsets[:, 0]) + np.pi / 2) % (2 * np.pi) - np.pi / 2
    tip = (section @ TIP_DIRECTION).argmax()
    rays = np.linspace(ROOT_ANGLE_RAD, angles[tip], PROFILE_RAYS)
    nearness = np.abs(angles - rays[:, None]) / abs(rays[1] - rays[0])
    outline = section[(np.linalg.norm(offsets, axis=1) - 1e3 * np.maximum(nearness - 0.5, 0)).argmax(1)]
    outline[-1] = section[tip]
    inward = unit(np.cross(np.gradient(outline, axis=0), (0, -1, 0)))
    inward[-1] = unit(inward[-2] + unit(outline[-3] - outline[-1])) / 2
    return np.asarray(outline + CHAIN_DEPTH_MM * inward)


def tongue_bones(vertices: Array) -> list[Bone]:
    """Returns a chain from the root to the tip, which hangs from the jaw, and a bone to each side of every link."""
    line = _midline(vertices)
    joints = points_along_polyline(line, arc_lengths(line)[-1] * np.array(CHAIN_FRACTIONS))
    bones = []
    for name, parent, head, tail in zip(CHAIN, (JAW, *CHAIN), joints, joints[1:], strict=False):
        bones.append(Bone(name, parent, head, tail))
        middle = (head + tail) / 2
        near = vertices[np.argsort(np.linalg.norm((vertices - middle)[:, ::2], axis=1))[: len(vertices) // 15]]
        for side, sign in (("left", 1), ("right", -1)):
            edge = near[(sign * near[:, 1]).argmax()]
            bones.append(Bone(f"{name}_{side}", name, *(middle + np.outer(SIDE_FRACTIONS, edge - middle))))
    return bones


def _distances(vertices: Array, bone: Bone) -> Array:
    along = bone.tail - bone.head
    fractions = np.clip((vertices - bone.head) @ along / (along @ along), 0, 1)
    return np.asarray(np.linalg.norm(vertices - bone.head - fractions[:, None] * along, axis=1))


def tongue_weights(vertices: Array, bones: list[Bone], anchors: dict[str, Array]) -> Array:
    """Returns (vertices, bones) weights by inverse distance. `anchors` masks the vertices that JAW and HYOID hold."""
    distances = np.full((len(vertices), len(bones)), np.inf)
    for number, bone in enumerate(bones):
        if bone.name not in RIG_BONES:
            distances[:, number] = _distances(vertices, bone)
        elif bone.name in anchors and len(held := vertices[anchors[bone.name]]):
            held = held[:: 1 + len(held) // MAX_ANCHOR_POINTS]
            distances[:, number] = np.linalg.norm(vertices[:, None] - held, axis=2).min(1)
    return limit_influences((distances**2 + WEIGHT_SOFTENING_MM**2) ** (-WEIGHT_POWER / 2))
