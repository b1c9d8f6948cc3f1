"""Bending a tongue so that its surface passes through the coils at the bind pose."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.mesh import Anatomy, Mesh, arc_lengths, smoothstep
from ...core.orientation import unit
from ...core.recording import Array, Note
from ...core.roles import LATERAL_TONGUE, MIDLINE_TONGUE, TONGUE, other_side, side
from ...core.solid import TetMesh
from ..geometry.rbf import rbf_interpolate
from ..geometry.surface import nearest_vertex, points_along_polyline
from . import parameters as params
from .speaker import LinearCombination, source_point


@dataclass(frozen=True, eq=False)
class TongueShape:
    """A tongue's geometry in one posture, in mm.

    `mesh` is its closed quad surface, and `midline` its (n, 3) upper midsagittal contour from the tip to the hyoid.
    `attachment` is (3, 3): the top and the bottom of its attachment to the chin, and the hyoid. `solid` holds the
    tetrahedra that it came with, if any.
    """

    mesh: Mesh
    midline: Array
    attachment: Array
    solid: TetMesh | None = None
    notes: tuple[Note, ...] = ()

    @classmethod
    def from_anatomy(cls, anatomy: Anatomy) -> "TongueShape":
        return cls(
            anatomy.meshes["Tongue"], anatomy.landmarks["tongue_midline"], anatomy.landmarks["tongue_attachment"]
        )

    def put_into(self, anatomy: Anatomy) -> Anatomy:
        """Returns the anatomy with this tongue in place of its own."""
        landmarks = {"tongue_midline": self.midline, "tongue_attachment": self.attachment}
        return Anatomy(anatomy.meshes | {"Tongue": self.mesh}, anatomy.landmarks | landmarks)

    def having(self, mesh: Mesh) -> "TongueShape":
        """Returns the same landmarks with another surface."""
        return replace(self, mesh=mesh)

    def warped(self, warp: Callable[[Array], Array]) -> "TongueShape":
        """Returns the tongue with `warp`, a function of (n, 3) points, applied to all of its parts."""
        mesh, solid = self.mesh.at(warp(self.mesh.vertices)), self.solid and self.solid.at(warp(self.solid.nodes))
        return TongueShape(mesh, warp(self.midline), warp(self.attachment), solid, self.notes)

    @property
    def anchors(self) -> dict[str, Array]:
        """Weights from 0 to 1 that say how firmly each vertex is tied to the "jaw" and to the "hyoid"."""
        chin = np.linspace(self.attachment[0], self.attachment[1], params.CHIN_ANCHOR_POINTS)[2:]
        weights = {}
        for name, line in (("jaw", chin), ("hyoid", self.attachment[2:])):
            offsets = (self.mesh.vertices[:, None] - line) * params.ANCHOR_DISTANCE_SCALE
            distances, radius = np.linalg.norm(offsets, axis=2).min(1), params.ANCHOR_RADIUS_MM[name]
            weights[name] = smoothstep(distances - distances.min(), radius, radius / 2)
        return weights


def midline_roles(tracks: dict[str, Array]) -> list[str]:
    """Returns the midline tongue coils' roles from front to back, by where the coils lie and not by their names."""
    return sorted((role for role in MIDLINE_TONGUE if role in tracks), key=lambda role: -np.median(tracks[role][:, 0]))


def virtual_midline_coils(tracks: dict[str, Array]) -> dict[str, LinearCombination]:
    """Returns, by role, the points that are derived from lateral coils when there are fewer than two midline coils."""
    medians = {role: np.median(tracks[role], 0) for role in TONGUE if role in tracks}
    midline = {role: source_point(role) for role in midline_roles(tracks)}
    if len(midline) >= 2 or len(medians) < 2:
        return {}
    candidates = list(midline.values())
    for role in filter(side, medians):
        opposite = other_side(role) if other_side(role) in medians else role
        middle = source_point(role, 0.5) + source_point(opposite, 0.5)
        to_midline = np.array([0, -(medians[role] + medians[opposite])[1] / 2, params.MIDLINE_ABOVE_LATERAL_MM])
        candidates.append(middle.plus(to_midline))

    def median_x(candidate: LinearCombination) -> float:
        return float(candidate.evaluate({role: median[None] for role, median in medians.items()})[0, 0])

    first = candidates[0]
    second = max(candidates, key=lambda candidate: abs(median_x(candidate) - median_x(first)))
    if abs(median_x(second) - median_x(first)) < params.USUAL_COIL_SPACING_MM / 2:
        shift_x = median_x(first) - median_x(candidates[-1]) - params.USUAL_COIL_SPACING_MM
        second = candidates[-1].plus(np.array([shift_x, 0, params.REAR_VIRTUAL_COIL_RISE_MM]))
    first_role = next(iter(midline), "tongue_blade")
    step = 1 if median_x(second) < median_x(first) else -1
    index = MIDLINE_TONGUE.index(first_role)
    second_role = MIDLINE_TONGUE[index + step if 0 <= index + step < len(MIDLINE_TONGUE) else index - step]
    return {role: coil for role, coil in ((first_role, first), (second_role, second)) if role not in midline}


def most_central_frame(tracks: dict[str, Array], coils_present: Array) -> int:
    """Returns the default bind frame: that in which tongue and jaw are nearest to their medians.

    Only the frames in which the count `coils_present` is highest are considered.
    """
    moving = [track for role, track in tracks.items() if role in TONGUE or role == "jaw"]
    distance = np.sum([((track - np.median(track, 0)) ** 2).sum(1) for track in moving], 0)
    return int(np.where(coils_present == coils_present.max(), distance, np.inf).argmin())


def bend_to_bind_pose(shape: TongueShape, anatomy: Anatomy, tracks: dict[str, Array], bind_frame: int) -> TongueShape:
    """Bends the tongue from whatever posture it has to that of the bind frame, at which `anatomy` has its jaw already.

    A radial basis function (RBF) warp in the sagittal plane moves the midline coils' vertices, the tip, the root and
    the attachment. A local warp in 3-D then puts a vertex exactly on each coil.
    """
    roles = midline_roles(tracks)
    midline, tongue = shape.midline, shape.mesh
    coils = np.array([tracks[role][bind_frame] for role in roles])
    # At its most forward the tip reaches the teeth, which tells how much tongue there is in front of the coil.
    foremost = np.percentile(tracks[roles[0]][:, 0], params.TIP_AT_TEETH_PERCENTILE)
    room = anatomy.landmarks["upper_incisor"][0] + params.INCISOR_BACK_X_MM - foremost
    tip_length = np.clip(room, *params.FRONT_COIL_BEHIND_TIP_MM[min(roles, key=MIDLINE_TONGUE.index)])
    sites = points_along_polyline(midline, tip_length + arc_lengths(coils * [1, 0, 1]))
    # Off the midline the surface is lower, so the midline must go that much higher.
    faces_up = tongue.normals[:, 2] > params.DORSAL_MIN_NORMAL_Z
    dorsal = faces_up & (tongue.vertices[:, 2] > midline[:, 2].max() - params.DORSAL_DEPTH_MM)
    from_above = tongue.at(tongue.vertices * [1, 1, 0])
    coil_vertices = [
        nearest_vertex(from_above, np.array([site[0], coil[1], 0]), dorsal)
        for site, coil in zip(sites, coils, strict=True)
    ]
    coil_moves = (coils - tongue.vertices[coil_vertices]) * [1, 0, 1]
    heading = unit(unit((coils[0] - coils[1]) * [1, 0, 1]) + unit(midline[0] - sites[0]))
    tip = tongue.vertices[coil_vertices[0]] + coil_moves[0] + heading * np.linalg.norm(midline[0] - sites[0])
    root = points_along_polyline(midline, arc_lengths(midline)[-1:] * params.BEND_ROOT_FRACTION)
    centres = np.concatenate([tongue.vertices[coil_vertices], midline[:1], shape.attachment, root])
    attachment_moves = anatomy.landmarks["tongue_attachment"] - shape.attachment
    if "residual" in tongue.fields:  # A scanned tongue is not stretched to reach the template's hyoid.
        attachment_moves[2] = attachment_moves[:2].mean(0) / 2
    root_move = coil_moves[-1:] * params.BEND_ROOT_GAINS
    moves = np.concatenate([coil_moves, [tip - midline[0]], attachment_moves, root_move]) * [1, 0, 1]

    def bend(points: Array) -> Array:
        return points + rbf_interpolate(
            points[:, ::2], centres[:, ::2], moves, params.BEND_REACH_MM, params.BEND_REGULARISATION
        )

    lateral = [tracks[role][bind_frame] for role in LATERAL_TONGUE if role in tracks]
    return pin_to_coils(shape.warped(bend), lateral, dict(zip(coil_vertices, coils, strict=True)))


def pin_to_coils(shape: TongueShape, coils: list[Array], pins: dict[int, Array]) -> TongueShape:
    """Warps the tongue to put each vertex in `pins` at its point, and the nearest upper vertex on each coil."""
    pins, upper = dict(pins), shape.mesh.normals[:, 2] > params.LATERAL_MIN_NORMAL_Z
    for coil in coils:
        pins[nearest_vertex(shape.mesh, coil, upper & ~np.isin(np.arange(len(upper)), list(pins)))] = coil
    centres = shape.mesh.vertices[list(pins)]
    moves = np.array(list(pins.values())) - centres
    result = shape.warped(lambda points: points + rbf_interpolate(points, centres, moves, params.TONGUE_PIN_REACH_MM))
    return replace(result, midline=result.midline * (1, 0, 1) + shape.midline * (0, 1, 0))
