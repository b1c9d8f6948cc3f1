"""The tongue's rig (after Steiner, Richmond and Ouni 2013, section 3.3.2): a NURBS under the surface, a spline-IK chain
of bones along it, and skin weights that tie the mesh to them.

Two linear maps, which the paper does not have, make it exact. One moves the control points so that the curve, which
does not pass through them, follows the coils. The other shifts the bones by the error that remains between the surface
and the coils, since spline IK spaces bones by arc length and knows nothing of lateral coils.
"""

from dataclasses import dataclass

import numpy as np

from ...core.mesh import arc_lengths, smoothstep
from ...core.orientation import unit
from ...core.recording import Array
from ...core.roles import LATERAL_TONGUE, MIDLINE_TONGUE, TONGUE, side
from ..anatomy.speaker import GUIDES, Speaker
from ..geometry.rbf import matern_kernel
from ..geometry.surface import points_along_polyline, squared_distances

# The origins in brackets are explained in solvers/anatomy/parameters.py.

# The curve
CONTROL_POINTS = 14  # [by eye]
NURBS_ORDER = 4  # cubic [numerical]
CURVE_DEPTH_MM = 1.5  # under the tongue's surface [by eye]
CURVE_SAMPLES = 300  # [numerical]
TENSION = 0.4  # the cost of stretching relative to bending; keeps the tip from overshooting its coil [by eye]
HANDLE_PENALTY = 2e3  # the cost of missing a handle, relative to bending [numerical]
ENERGY_SAMPLES_PER_CONTROL = 4  # for the finite differences of stretching and bending [numerical]
KNOT_TOLERANCE = 1e-12  # [numerical]

# The bones
CHAIN_BONES = 12  # [by eye]
ROOT_TO_TIP_BONE_RATIO = 2.5  # of their lengths: the blade bends far more finely than the root [by eye]
LINKS_WITH_SIDE_BONES = 9  # counted from the tip, these have a left and a right bone too [by eye]
SIDE_BONE_OFFSET_MM = 14  # from the midline [template]
CORRECTION_REACH_MM = 24  # of the RBF that shifts the bones to close the error at a coil [by eye]
CORRECTION_REGULARISATION = 1e-4  # [numerical]
MIN_GAIN = 1e-6  # a bone with no larger gain is not shifted [numerical]
SIDE_CONTROL_BEHIND_TIP_MM = 24.0  # where a side without a coil gets a control [adult]
SIDE_CONTROL_REACH_MM = 20  # [by eye]

# The skin weights
LINKS_PER_VERTEX = 5  # [by eye]
WEIGHT_SOFTENING = 1.2  # of a bone's squared length, added to a squared distance so that no bone takes all [by eye]
WEIGHT_EXPONENT = -3  # of that sum [by eye]
MIN_WEIGHT = 1e-30  # avoids dividing by zero [numerical]
ATTACHMENT_SAMPLES = 40  # [numerical]
ATTACHMENT_RADIUS_MM = 1  # within this, a vertex follows only the mandible or the hyoid [by eye]
ATTACHMENT_EXPONENT = 1.6  # of the distances that blend between the curve and the attachment [by eye]
ATTACHMENT_TOLERANCE = 1e-9  # avoids dividing by zero [numerical]
# The body's sides make only part of the midline's movement, so it domes as it rises and grooves as it sinks.
SIDE_LAG = 0.35  # the fraction that they leave out [MRI]
SIDE_LAG_RAMP_MM = (2, 16)  # from the midline [MRI]
BODY_RAMP_MM = (12, 35)  # behind the tip [by eye]
MANDIBLE_FULL_WEIGHT_MM = 4  # up to this far behind the chin, the attachment follows only the mandible [by eye]


@dataclass(frozen=True, eq=False)
class DeformBone:
    """A bone that deforms the tongue. It lies on bone number `link` of the spline-IK chain, and is then shifted.

    A side bone has the midline's bone as its `parent`, and adds its own shift to that one's. `misses` holds, by coil,
    the gain on the error between that coil and its probe. `offsets` holds, by side control without a coil, the gain on
    that control's offset.
    """

    link: int
    parent: str | None
    misses: dict[str, float]
    offsets: dict[str, float]


@dataclass(frozen=True, eq=False)
class TongueRig:
    """All that the scene needs to build the tongue's rig, in head-frame mm."""

    control_points: Array  # (CONTROL_POINTS, 3): the NURBS's control points, from the root to the tip
    hooks: list[dict[str, float]]  # for each control point, its gain on each handle's displacement
    joints: Array  # (CHAIN_BONES + 1, 3): the ends of the chain's bones, from the root to the tip
    deform_bones: dict[str, DeformBone]  # by name
    weights: dict[str, Array]  # by bone, the skin weight of each vertex
    probes: dict[str, dict[str, float]]  # by coil, the skin weight of each bone at that coil
    side_controls: dict[str, Array]  # by role, the position of each side control that has no coil


def bspline_basis(parameters: Array) -> Array:
    """Returns the (n, CONTROL_POINTS) values of the basis functions at n parameters from 0 to 1.

    They are the clamped uniform B-splines of Blender's endpoint NURBS, by the Cox-de Boor recursion.
    """
    knots = np.clip(
        (np.arange(CONTROL_POINTS + NURBS_ORDER) - NURBS_ORDER + 1) / (CONTROL_POINTS - NURBS_ORDER + 1), 0, 1
    )
    t = np.minimum(parameters, 1 - KNOT_TOLERANCE)[:, None]
    values = ((knots[:-1] <= t) & (t < knots[1:])).astype(float)
    for degree in range(1, NURBS_ORDER):
        rising = (t - knots[:-degree]) / np.maximum(knots[degree:] - knots[:-degree], KNOT_TOLERANCE)
        values = rising[:, :-1] * values[:, :-1] + (1 - rising[:, 1:]) * values[:, 1:]
    return values


def plan_tongue_rig(speaker: Speaker) -> TongueRig:
    """Fits the NURBS under the tongue's midline by least squares, and derives the bones, weights and gains from it."""
    anatomy, handles = speaker.anatomy, speaker.handles
    t = np.linspace(0, 1, CURVE_SAMPLES)
    midline = anatomy.landmarks["tongue_midline"][::-1]
    surface = points_along_polyline(midline, t * arc_lengths(midline)[-1])
    under = surface + CURVE_DEPTH_MM * unit(np.cross(np.gradient(surface, axis=0), (0, -1, 0)))
    controls = np.linalg.lstsq(bspline_basis(t), under, rcond=None)[0]
    curve = bspline_basis(t) @ controls
    joints = points_along_polyline(curve, arc_lengths(curve)[-1] * _joint_fractions())
    hooked = [name for name in (*MIDLINE_TONGUE, *GUIDES) if name in handles]
    hooked_t = [t[np.linalg.norm((curve - handles[name].rest)[:, ::2], axis=1).argmin()] for name in hooked]
    hooks = [dict(zip([*hooked, "hyoid"], row, strict=True)) for row in _hook_gains(np.array([*hooked_t, 0])).tolist()]

    coils = [role for role in TONGUE if role in handles]
    # A deform bone is a link of the chain and a side: 0 in the midline, 1 on the left and -1 on the right.
    bones = [
        (link, lateral) for link in range(CHAIN_BONES) for lateral in ((0, 1, -1) if _has_side_bones(link) else (0,))
    ]
    names = [f"tongue.{link:02}{('', '.L', '.R')[lateral]}" for link, lateral in bones]
    points = np.concatenate([anatomy.meshes["Tongue"].vertices, [handles[role].rest for role in coils]])
    skin, anchors = _skin_weights(points, curve, joints, bones, anatomy.landmarks["tongue_attachment"])
    centres = np.array(
        [(joints[link] + joints[link + 1]) / 2 + [0, lateral * SIDE_BONE_OFFSET_MM, 0] for link, lateral in bones]
    )
    # Of all shifts of the bones that close the errors, this RBF interpolation gives the smoothest. Without lateral
    # coils, it is the same across the tongue's width.
    across = 1 if handles.keys() & set(LATERAL_TONGUE) else 0
    gram = matern_kernel(centres * [1, across, 1], centres * [1, across, 1], CORRECTION_REACH_MM)
    at_coils = skin[-len(coils) :]
    system = at_coils @ gram @ at_coils.T + CORRECTION_REGULARISATION * np.eye(len(coils))
    gains = gram @ at_coils.T @ np.linalg.inv(system)
    blade = points_along_polyline(curve[::-1], np.array([SIDE_CONTROL_BEHIND_TIP_MM]))[0]
    sides = {
        role: blade + np.array([0, side(role) * SIDE_BONE_OFFSET_MM, 0])
        for role in LATERAL_TONGUE[:2]
        if role not in handles
    }
    segments = {}
    for name, (link, lateral), centre, row in zip(names, bones, centres, gains, strict=True):
        offsets = {
            role: float(matern_kernel(centre[None], control[None], SIDE_CONTROL_REACH_MM)[0, 0])
            for role, control in sides.items()
            if side(role) == lateral
        }
        midline_bone = bones.index((link, 0))
        own = row - gains[midline_bone] if lateral else row
        misses = {role: float(gain) for role, gain in zip(coils, own, strict=True) if abs(gain) > MIN_GAIN}
        segments[name] = DeformBone(link, names[midline_bone] if lateral else None, misses, offsets)
    weights = dict(zip(names, skin.T, strict=True)) | anchors
    probes = {role: {name: float(w[i - len(coils)]) for name, w in weights.items()} for i, role in enumerate(coils)}
    vertex_weights = {name: w[: -len(coils)] for name, w in weights.items()}
    return TongueRig(controls, hooks, joints, segments, vertex_weights, probes, sides)


def _joint_fractions() -> Array:
    """Returns where the chain's joints lie along the curve, from 0 at the root to 1 at the tip."""
    ends = np.append(0, np.geomspace(ROOT_TO_TIP_BONE_RATIO, 1, CHAIN_BONES).cumsum())
    return np.asarray(ends / ends[-1])


def _has_side_bones(link: int) -> bool:
    return link >= CHAIN_BONES - LINKS_WITH_SIDE_BONES


def _hook_gains(parameters: Array) -> Array:
    """Returns the (CONTROL_POINTS, n) map from the curve's displacements at n parameters to its control points'.

    It gives a spline under tension: the displacement that bends and stretches least, by penalised least squares.
    """
    t = np.linspace(0, 1, ENERGY_SAMPLES_PER_CONTROL * CONTROL_POINTS)
    slope, bend = (np.diff(bspline_basis(t), order, axis=0) * ENERGY_SAMPLES_PER_CONTROL**order for order in (1, 2))
    at_handles = bspline_basis(parameters)
    system = bend.T @ bend + TENSION * slope.T @ slope + HANDLE_PENALTY * at_handles.T @ at_handles
    return np.asarray(np.linalg.solve(system, HANDLE_PENALTY * at_handles.T))


def _skin_weights(
    points: Array, curve: Array, joints: Array, bones: list[tuple[int, int]], attachment: Array
) -> tuple[Array, dict[str, Array]]:
    """Returns the (points, bones) weights of the deform bones, and the (points,) weights of mandible and hyoid.

    They come from inverse distance weighting in the sagittal plane.
    """
    sagittal = points[:, ::2]
    to_links = squared_distances(sagittal, (joints[1:] + joints[:-1])[:, ::2] / 2)
    nearness = (to_links / (np.diff(joints, axis=0) ** 2).sum(1) + WEIGHT_SOFTENING) ** WEIGHT_EXPONENT
    nearness = np.maximum(nearness - np.sort(nearness, 1)[:, [-LINKS_PER_VERTEX - 1]], 0) + MIN_WEIGHT
    nearness /= nearness.sum(1, keepdims=True)
    fixed = points_along_polyline(attachment, np.linspace(0, arc_lengths(attachment)[-1], ATTACHMENT_SAMPLES))
    to_curve, to_fixed = (np.sqrt(squared_distances(sagittal, line[:, ::2]).min(1)) for line in (curve[::3], fixed))
    to_curve = np.maximum(to_curve - 2 * CURVE_DEPTH_MM, 0) ** ATTACHMENT_EXPONENT
    to_fixed = np.maximum(to_fixed - ATTACHMENT_RADIUS_MM, 0) ** ATTACHMENT_EXPONENT
    anchored = to_curve / (to_curve + to_fixed + ATTACHMENT_TOLERANCE)
    y = points[:, 1] - curve[:, 1].mean()
    behind_tip = curve[-1, 0] - points[:, 0]
    anchored += (
        (1 - anchored) * SIDE_LAG * smoothstep(np.abs(y), *SIDE_LAG_RAMP_MM) * smoothstep(behind_tip, *BODY_RAMP_MM)
    )
    lateral = {sign: smoothstep(sign * y, 0, SIDE_BONE_OFFSET_MM) for sign in (1, -1)}
    lateral[0] = 1 - lateral[1] - lateral[-1]
    columns = [nearness[:, link] * (lateral[sign] if _has_side_bones(link) else 1) for link, sign in bones]
    on_jaw = smoothstep(points[:, 0], attachment[-1, 0], attachment[1, 0] - MANDIBLE_FULL_WEIGHT_MM)
    return np.column_stack(columns) * (1 - anchored)[:, None], {
        "mandible": anchored * on_jaw,
        "hyoid": anchored * (1 - on_jaw),
    }
