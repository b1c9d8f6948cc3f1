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
from ..geometry.surface import arc_position, nearest_vertex, points_along_polyline
from . import midline, scan_parameters
from . import parameters as params
from .speaker import APEX, REAR, ROOT, Handle, LinearCombination, source_point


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
    measured = {role: source_point(role) for role in midline_roles(tracks)}
    if len(measured) >= 2 or len(medians) < 2:
        return {}
    candidates = list(measured.values())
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
    first_role = next(iter(measured), "tongue_blade")
    step = 1 if median_x(second) < median_x(first) else -1
    index = MIDLINE_TONGUE.index(first_role)
    second_role = MIDLINE_TONGUE[index + step if 0 <= index + step < len(MIDLINE_TONGUE) else index - step]
    return {role: coil for role, coil in ((first_role, first), (second_role, second)) if role not in measured}


def most_central_frame(tracks: dict[str, Array], coils_present: Array) -> int:
    """Returns the default bind frame: that in which tongue and jaw are nearest to their medians.

    Only the frames in which the count `coils_present` is highest are considered.
    """
    moving = [track for role, track in tracks.items() if role in TONGUE or role == "jaw"]
    distance = np.sum([((track - np.median(track, 0)) ** 2).sum(1) for track in moving], 0)
    return int(np.where(coils_present == coils_present.max(), distance, np.inf).argmin())


def tip_length(tracks: dict[str, Array], incisor: Array) -> float:
    """Returns how far the front coil lies behind the tip, in mm. At its most forward the tip reaches the teeth."""
    roles = midline_roles(tracks)
    room = incisor[0] + params.INCISOR_BACK_X_MM - np.percentile(tracks[roles[0]][:, 0], params.TIP_AT_TEETH_PERCENTILE)
    return float(np.clip(room, *params.FRONT_COIL_BEHIND_TIP_MM[min(roles, key=MIDLINE_TONGUE.index)]))


def bend_to_bind_pose(
    shape: TongueShape, anatomy: Anatomy, tracks: dict[str, Array], bind_frame: int, is_scan: bool
) -> TongueShape:
    """Bends the tongue from whatever posture it has to that of the bind frame, at which `anatomy` has its jaw already.

    A radial basis function (RBF) warp in the sagittal plane moves the midline and the attachment. The template takes
    the contour that the coils imply, while a scan keeps its own. A local warp in 3-D then puts a vertex on each coil.
    """
    roles = midline_roles(tracks)
    tongue, coils = shape.mesh, np.array([tracks[role][bind_frame] for role in roles])
    behind_tip = tip_length(tracks, anatomy.landmarks["upper_incisor"]) + arc_lengths(coils * [1, 0, 1])
    sites = points_along_polyline(shape.midline, behind_tip)
    # Off the midline the surface has another height, so it is the vertex there that must meet the coil.
    faces_up = tongue.normals[:, 2] > params.DORSAL_MIN_NORMAL_Z
    dorsal = faces_up & (tongue.vertices[:, 2] > shape.midline[:, 2].max() - params.DORSAL_DEPTH_MM)
    from_above = tongue.at(tongue.vertices * [1, 1, 0])
    coil_vertices = [
        nearest_vertex(from_above, np.array([site[0], coil[1], 0]), dorsal)
        for site, coil in zip(sites, coils, strict=True)
    ]
    bent_sites = sites + (coils - tongue.vertices[coil_vertices]) * [1, 0, 1]
    attachment = anatomy.landmarks["tongue_attachment"].copy()
    if is_scan:
        sources, targets = _scan_correspondences(shape.midline, sites, bent_sites)
        # It is not stretched to reach the template's hyoid.
        attachment[2] = shape.attachment[2] + (attachment - shape.attachment)[:2].mean(0) / 2
    else:
        medians = np.array([np.median(tracks[role], 0) for role in roles]) + bent_sites - coils
        medians[:, 1] = bent_sites[:, 1]
        sources, targets = _template_correspondences(shape, behind_tip, bent_sites, medians)
    centres = np.concatenate([sources, shape.attachment])
    moves = (np.concatenate([targets, attachment]) - centres) * [1, 0, 1]

    def bend(points: Array) -> Array:
        return points + rbf_interpolate(
            points[:, ::2], centres[:, ::2], moves, params.BEND_REACH_MM, params.BEND_REGULARISATION
        )

    lateral = [tracks[role][bind_frame] for role in LATERAL_TONGUE if role in tracks]
    bent = pin_to_coils(shape.warped(bend), lateral, dict(zip(coil_vertices, coils, strict=True)))
    return _with_volume(bent, tongue.volume, np.array([*coils, *lateral])) if is_scan else bent


def _with_volume(shape: TongueShape, volume_mm3: float, coils: Array) -> TongueShape:
    """Returns the bent scan with its former volume, as far as its sides and root, which no coil holds, allow."""
    centre, ramp = shape.midline.mean(0), scan_parameters.VOLUME_COIL_RAMP_MM

    def swollen(strain: float) -> TongueShape:
        def swell(points: Array) -> Array:
            freedom = smoothstep(np.linalg.norm(points[:, None] - coils, axis=2).min(1, keepdims=True), *ramp)
            return np.asarray(points + strain * freedom * np.minimum(points - centre, (0, np.inf, 0)) * (1, 1, 0))

        return shape.warped(swell)

    strains = np.linspace(-1, 1, 5) * scan_parameters.MAX_VOLUME_STRAIN
    kept = swollen(float(np.interp(volume_mm3, [swollen(strain).mesh.volume for strain in strains], strains)))
    change, scanned = kept.mesh.volume / volume_mm3 - 1, f"{volume_mm3 / 1000:.0f} cm3"
    note = Note("step", f"The tongue keeps its volume of {scanned} at the bind pose.")
    if abs(change) > scan_parameters.NOTED_VOLUME_CHANGE:
        text = (
            f"To reach from the jaw to the coils, the tongue had to {'grow' if change > 0 else 'shrink'} from {scanned}"
        )
        note = Note("warning", f"{text} to {kept.mesh.volume / 1000:.0f} cm3. Is it this speaker's?")
    return replace(kept, notes=(*kept.notes, note))


def _scan_correspondences(line: Array, sites: Array, bent_sites: Array) -> tuple[Array, Array]:
    """Returns the coils' sites, the tip and the root on a scanned midline, and where each of them goes."""
    heading = unit(unit(bent_sites[0] - bent_sites[1]) + unit(line[0] - sites[0]))
    tip = bent_sites[0] + heading * np.linalg.norm(line[0] - sites[0])
    root = points_along_polyline(line, arc_lengths(line)[-1:] * params.BEND_ROOT_FRACTION)
    bent_root = root + (bent_sites - sites)[-1] * params.BEND_ROOT_GAINS
    return np.concatenate([sites, line[:1], root]), np.concatenate([bent_sites, [tip], bent_root])


def _template_correspondences(
    shape: TongueShape, behind_tip: Array, coils: Array, medians: Array
) -> tuple[Array, Array]:
    """Returns points along the template's midline, and their places on the contour that the coils imply.

    The coils' sites lie `behind_tip` mm along the midline. Between them, the template keeps its own curve.
    """
    hyoid_z = shape.attachment[2, 2]
    root_z = hyoid_z + params.ROOT_ABOVE_HYOID_MM
    front, rear = midline.ends_at(coils, medians, behind_tip[0], root_z, hyoid_z)
    root = max(arc_lengths(shape.midline)[shape.midline[:, 2] > root_z][-1], behind_tip[-1] + params.BEND_SPACING_MM)
    along, targets = [behind_tip[1:-1]], [coils[1:-1]]
    for line, start, end in ((front, 0, behind_tip[0]), (rear, behind_tip[-1], root)):
        fractions = np.linspace(0, 1, 2 + int((end - start) / params.BEND_SPACING_MM))
        along.append(start + fractions * (end - start))
        targets.append(points_along_polyline(line, fractions * arc_lengths(line)[-1]))
    return points_along_polyline(shape.midline, np.concatenate(along)), np.concatenate(targets)


def guide_handles(anatomy: Anatomy, coils: dict[str, Handle]) -> dict[str, Handle]:
    """Returns the handles of the midline where no coil is, from those of the midline `coils`, front to back."""
    line, hyoid_z = anatomy.landmarks["tongue_midline"], anatomy.landmarks["tongue_attachment"][2, 2]
    roles, rests = list(coils), np.array([handle.rest for handle in coils.values()])
    last, root = arc_position(line, rests[-1]), arc_lengths(line)[-1] * params.ROOT_HANDLE_FRACTION
    root = max(root, last + params.MIN_REAR_HANDLE_ROOM_MM / 2)
    places = {REAR: (last + root) / 2} if root - last > params.MIN_REAR_HANDLE_ROOM_MM else {}
    places |= {ROOT: root}

    def handle(rest: Array, gains: Array, sources: list[str]) -> Handle:
        moves = (coils[role].displacement.times(gains[roles.index(role)]) for role in sources)
        return Handle(rest, sum(moves, LinearCombination()).plus(rest), " and ".join(sources))

    rear = points_along_polyline(line, np.array(list(places.values())))
    return {APEX: handle(line[0], midline.front_gains(line[:1], rests)[0], roles[:2])} | {
        name: handle(rest, gains, roles[-2:])
        for name, rest, gains in zip(places, rear, midline.rear_gains(rear, rests, hyoid_z), strict=True)
    }


def pin_to_coils(shape: TongueShape, coils: list[Array], pins: dict[int, Array]) -> TongueShape:
    """Warps the tongue to put each vertex in `pins` at its point, and the nearest upper vertex on each coil."""
    pins, upper = dict(pins), shape.mesh.normals[:, 2] > params.LATERAL_MIN_NORMAL_Z
    for coil in coils:
        pins[nearest_vertex(shape.mesh, coil, upper & ~np.isin(np.arange(len(upper)), list(pins)))] = coil
    centres = shape.mesh.vertices[list(pins)]
    moves = np.array(list(pins.values())) - centres
    result = shape.warped(lambda points: points + rbf_interpolate(points, centres, moves, params.TONGUE_PIN_REACH_MM))
    return replace(result, midline=result.midline * (1, 0, 1) + shape.midline * (0, 1, 0))
