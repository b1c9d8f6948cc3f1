"""The tongue's rig (after Steiner et al., section 3.3.2): a NURBS under the surface, a chain of bones along it,
and weights that tie the mesh to them.

Two linear maps make it exact. One moves the control points so that the curve, which does not pass through them,
follows the coils. The other shifts the bones by whatever the surface still misses its coils by, since spline IK
spaces bones by arc length and knows nothing of lateral coils.
"""

from dataclasses import dataclass

import numpy as np

from ...core.mesh import arc_lengths, ramp
from ...core.orientation import unit
from ...core.recording import Array
from ...core.roles import LATERAL_TONGUE, MIDLINE_TONGUE, TONGUE, side
from ..anatomy.speaker import Speaker
from ..geometry.rbf import along, kernel

CONTROLS, BONES, ORDER = 14, 12, 4
SIDED_BONES = 8  # from the tip: how many have a left and a right companion
DEPTH_MM, HALF_WIDTH_MM = 1.5, 14
TENSION = 0.12  # against bending; keeps the tip from overshooting its coil
CORRECTION_REACH_MM = 24
BONES_A_VERTEX = 5


@dataclass(frozen=True, eq=False)
class Segment:
    """A deforming bone: it copies link `link` of the chain, and is shifted by `misses` (by coil) and `offsets`
    (by lateral control that has no coil) times those gains."""

    link: int
    misses: dict[str, float]
    offsets: dict[str, float]


@dataclass(frozen=True, eq=False)
class TongueRig:
    """`controls` (n, 3) and `joints` run from root to tip. `hooks` gives each control point's share of each handle's
    motion. `weights` (by bone) skin the mesh; `probes` are the same weights at each coil."""

    controls: Array
    hooks: list[dict[str, float]]
    joints: Array
    segments: dict[str, Segment]
    weights: dict[str, Array]
    probes: dict[str, dict[str, float]]
    sides: dict[str, Array]


def basis(parameters: Array) -> Array:
    """(n, CONTROLS): the clamped uniform B-splines that Blender's endpoint NURBS uses (Cox and de Boor)."""
    knots = np.clip((np.arange(CONTROLS + ORDER) - ORDER + 1) / (CONTROLS - ORDER + 1), 0, 1)
    t = np.minimum(parameters, 1 - 1e-12)[:, None]
    values = ((knots[:-1] <= t) & (t < knots[1:])).astype(float)
    for degree in range(1, ORDER):
        rising = (t - knots[:-degree]) / np.maximum(knots[degree:] - knots[:-degree], 1e-12)
        values = rising[:, :-1] * values[:, :-1] + (1 - rising[:, 1:]) * values[:, 1:]
    return values


def plan(speaker: Speaker) -> TongueRig:
    anatomy, handles = speaker.anatomy, speaker.handles
    t = np.linspace(0, 1, 300)
    line = anatomy.landmarks["tongue_midline"][::-1]
    surface = along(line, t * arc_lengths(line)[-1])
    under = surface + DEPTH_MM * unit(np.cross(np.gradient(surface, axis=0), (0, -1, 0)))
    controls = np.linalg.lstsq(basis(t), under, rcond=None)[0]
    curve = basis(t) @ controls
    joints = along(curve, np.linspace(0, arc_lengths(curve)[-1], BONES + 1))
    pulling = [name for name in (*MIDLINE_TONGUE, "tongue_root") if name in handles]
    at = [t[np.linalg.norm((curve - handles[name].rest)[:, ::2], axis=1).argmin()] for name in pulling]
    hooks = [dict(zip([*pulling, "hyoid"], row, strict=True)) for row in _hook_gains(np.array([*at, 0])).tolist()]

    coils = [role for role in TONGUE if role in handles]
    links = [
        (link, lateral) for link in range(BONES) for lateral in ((0, 1, -1) if link >= BONES - SIDED_BONES else (0,))
    ]
    names = [f"tongue.{link:02}{('', '.L', '.R')[lateral]}" for link, lateral in links]
    points = np.concatenate([anatomy.meshes["Tongue"].vertices, [handles[role].rest for role in coils]])
    skin, anchors = _weights(points, curve, joints, links, anatomy.landmarks["tongue_attachment"])
    centres = np.array(
        [(joints[link] + joints[link + 1]) / 2 + [0, lateral * HALF_WIDTH_MM, 0] for link, lateral in links]
    )
    # Of all shifts of the bones that close the misses, the smoothest; without lateral coils, alike across the width.
    across = 1 if handles.keys() & set(LATERAL_TONGUE) else 0
    smooth = kernel(centres * [1, across, 1], centres * [1, across, 1], CORRECTION_REACH_MM)
    at_coils = skin[-len(coils) :]
    gains = smooth @ at_coils.T @ np.linalg.inv(at_coils @ smooth @ at_coils.T + 1e-4 * np.eye(len(coils)))
    blade = along(curve[::-1], np.array([24.0]))[0]
    sides = {
        role: blade + np.array([0, side(role) * HALF_WIDTH_MM, 0]) for role in LATERAL_TONGUE[:2] if role not in handles
    }
    segments = {}
    for name, (link, lateral), centre, row in zip(names, links, centres, gains.tolist(), strict=True):
        offsets = {
            role: float(kernel(centre[None], p[None], 20)[0, 0]) for role, p in sides.items() if side(role) == lateral
        }
        segments[name] = Segment(link, dict(zip(coils, row, strict=True)), offsets)
    weights = dict(zip(names, skin.T, strict=True)) | anchors
    probes = {role: {name: float(w[i - len(coils)]) for name, w in weights.items()} for i, role in enumerate(coils)}
    return TongueRig(
        controls, hooks, joints, segments, {n: w[: -len(coils)] for n, w in weights.items()}, probes, sides
    )


def _hook_gains(parameters: Array) -> Array:
    """(CONTROLS, n): the least bent and stretched motion of the curve that has given motions at `parameters`."""
    t = np.linspace(0, 1, 4 * CONTROLS)
    slope, bend = (np.diff(basis(t), order, axis=0) * 4**order for order in (1, 2))
    through = basis(parameters)
    return np.asarray(
        np.linalg.solve(bend.T @ bend + TENSION * slope.T @ slope + 2e3 * through.T @ through, 2e3 * through.T)
    )


def _weights(
    points: Array, curve: Array, joints: Array, links: list[tuple[int, int]], attachment: Array
) -> tuple[Array, dict[str, Array]]:
    """By inverse distance in the sagittal plane: (points, segments), and the shares of mandible and hyoid."""
    flat = points[:, None, ::2]
    middles = (joints[1:] + joints[:-1])[:, ::2] / 2
    nearness = (((flat - middles) ** 2).sum(2) + 110) ** -3
    nearness = np.maximum(nearness - np.sort(nearness, 1)[:, [-BONES_A_VERTEX - 1]], 0) + 1e-30
    nearness /= nearness.sum(1, keepdims=True)
    fixed = along(attachment, np.linspace(0, arc_lengths(attachment)[-1], 40))
    to_curve, to_fixed = (np.sqrt(((flat - line[:, ::2]) ** 2).sum(2).min(1)) for line in (curve[::3], fixed))
    to_curve, to_fixed = np.maximum(to_curve - 2 * DEPTH_MM, 0) ** 1.6, np.maximum(to_fixed - 1, 0) ** 1.6
    anchored = to_curve / (to_curve + to_fixed + 1e-9)
    y = points[:, 1] - curve[:, 1].mean()
    lateral = {sign: ramp(sign * y, 0, HALF_WIDTH_MM) for sign in (1, -1)}
    lateral[0] = 1 - lateral[1] - lateral[-1]
    columns = [nearness[:, link] * (lateral[sign] if link >= BONES - SIDED_BONES else 1) for link, sign in links]
    on_jaw = ramp(points[:, 0], attachment[-1, 0], attachment[1, 0] - 4)
    return np.column_stack(columns) * (1 - anchored)[:, None], {
        "mandible": anchored * on_jaw,
        "hyoid": anchored * (1 - on_jaw),
    }
