"""The whole fit: from the template and a recording to a speaker."""

from dataclasses import replace

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Anatomy, smoothstep
from ...core.recording import Array, Note, Recording
from ...core.roles import MIDLINE_TONGUE, TONGUE
from ..geometry.surface import nearest_vertex, voxel_subsample
from ..geometry.transforms import transform_points
from ..layout.head_frame import origin_shift, pose_observations
from ..layout.head_pose import HEAD_SIZE_SPREAD, Pose
from . import jaw, lips, midline, palate, scan_placement, scan_residuals, scanned_palate, teeth_colliders, tongue
from . import parameters as params
from .scanned_anatomy import ScannedAnatomy, with_scanned_jaws
from .speaker import Handle, LinearCombination, Speaker, source_point
from .tongue import TongueShape
from .tracks import substitute_virtual_coils, usable_tracks

MIN_REPORTED_OFF_GUM_MM = 1  # a jaw coil further than this from the fitted gum gets a note


def fit_template(
    template: Anatomy,
    recording: Recording,
    bind: float | None,
    registered: bool,
    scans: ScannedAnatomy | None = None,
    nudge: Array | None = None,
) -> Speaker:
    """Places and scales the template, brings in any scans, and then fits palate, lips, jaw, tongue and velum in turn.

    `bind` is the time of the bind pose in seconds on the recording's clock, or None to find it. If `registered`, the
    template is not shifted. `nudge` is a (4, 4) pose about the incisor edge that moves the scans from where they are
    found to lie.
    """
    tracks = usable_tracks(recording)
    frame = _bind_frame(recording, tracks, bind)
    if recording.is_standard:
        return _standard_speaker(template, recording, tracks, frame)
    placed, size = _place_template(template, recording, tracks, registered)
    if scans:
        placed, scans = _merge_scans(
            placed, scans, recording, tracks, registered, np.eye(4) if nudge is None else nudge
        )
    else:
        scans = ScannedAnatomy()
    anatomy, palate_notes = palate.fit_palate(placed, recording, tracks)
    anatomy = scanned_palate.hide_scan_behind_palate(anatomy)
    anatomy, handles, lip_notes = lips.fit_lips(anatomy, recording, tracks, jaw.jaw_point(anatomy, tracks)[0])
    anatomy, handles["jaw"], off_gum = jaw.fit_jaw(
        anatomy, tracks, frame, bool(scans.mandible), bool(scans.mandible) and registered
    )
    if scans.tongue and registered:
        shape = tongue.pin_to_coils(scans.tongue, [tracks[role][frame] for role in TONGUE if role in tracks], {})
    else:
        unbent = scans.tongue or TongueShape.from_anatomy(placed)
        shape = tongue.bend_to_bind_pose(unbent, anatomy, tracks, frame, bool(scans.tongue))
    anatomy = _with_lower_guard(shape.put_into(anatomy), size, handles["jaw"], tracks)
    handles |= {role: Handle(tracks[role][frame], source_point(role)) for role in TONGUE if role in tracks}
    handles |= tongue.guide_handles(anatomy, {role: handles[role] for role in tongue.midline_roles(tracks)})
    handles["hyoid"] = _hyoid_handle(anatomy, handles, tongue.midline_roles(tracks)[-1])
    anatomy, handles["velum"] = _fit_velum(anatomy, tracks)
    unscanned = "rest of the anatomy" if scans.poses else "anatomy"
    notes = [
        *shape.notes,
        *scans.notes,
        *(note for fit in scans.fits for note in fit.notes),
        Note("guess", f"The {unscanned} is the template at {size:.0%}, not the speaker's own."),
        *palate_notes,
        *lip_notes,
    ]
    if off_gum > MIN_REPORTED_OFF_GUM_MM:
        notes.append(Note("guess", f"The jaw coil is {off_gum:.0f} mm off the gum: it may be on the chin."))
    time = float(recording.times[frame])
    if bind is None:
        notes.append(
            Note(
                "guess", f"The bind pose is at {time:.3f} s, where tongue and jaw are most central. --bind changes it."
            )
        )
    solid = shape.solid
    if solid and solid.volumes.min() <= 0:
        solid = None
        notes.append(
            Note("warning", "Bending the tongue to the bind pose inverted its own elements: it was meshed anew.")
        )
    speaker = Speaker(anatomy, size, substitute_virtual_coils(handles, recording, tracks), time, tuple(notes), solid)
    return scan_residuals.with_registration_results(speaker, scans) if scans.poses else speaker


def _merge_scans(
    placed: Anatomy,
    scans: ScannedAnatomy,
    recording: Recording,
    tracks: dict[str, Array],
    registered: bool,
    nudge: Array,
) -> tuple[Anatomy, ScannedAnatomy]:
    """Gives the template the scans' shape in their frame, and then moves both to the coils."""
    incisor = placed.landmarks["upper_incisor"]
    anatomy = scanned_palate.fit_palate_to_scans(placed.warped(lambda points: points - incisor), scans.roofs)
    anatomy = with_scanned_jaws(anatomy, scans)
    if registered:
        scans, pose = scans.transformed(nudge), nudge
    else:
        scans, pose = scan_placement.place_scans(scans, recording, tracks, incisor, nudge)
    return anatomy.warped(lambda points: transform_points(points, pose)), scans


def _standard_speaker(template: Anatomy, recording: Recording, tracks: dict[str, Array], frame: int) -> Speaker:
    """Keeps the template's tongue as it is. Each coil rests at its mean, and the jaw and the hyoid stay still."""
    anatomy = palate.fit_palate(template, recording, tracks)[0]
    still_jaw = LinearCombination().plus(params.USUAL_JAW_COIL_MM)
    anatomy, handles, _ = lips.fit_lips(anatomy, recording, tracks, still_jaw)
    handles |= {role: Handle(tracks[role].mean(0), source_point(role)) for role in TONGUE if role in tracks}
    handles["jaw"] = Handle(params.USUAL_JAW_COIL_MM, still_jaw, "" if "jaw" in tracks else "nothing")
    handles |= tongue.guide_handles(anatomy, {role: handles[role] for role in tongue.midline_roles(tracks)})
    handles["hyoid"] = Handle(hyoid := anatomy.landmarks["hyoid"], LinearCombination().plus(hyoid), "nothing")
    anatomy, handles["velum"] = _fit_velum(anatomy, tracks)
    anatomy = _with_lower_guard(anatomy.with_meshes(Tongue=template.meshes["Tongue"]), 1, handles["jaw"], tracks)
    note = Note("step", "The standard tongue has no contact: the palate is drawn only to show the way up.")
    handles = substitute_virtual_coils(handles, recording, tracks)
    return Speaker(anatomy, 1, handles, float(recording.times[frame]), (note,))


def _with_lower_guard(anatomy: Anatomy, size: float, jaw_handle: Handle, tracks: dict[str, Array]) -> Anatomy:
    """Adds the collider over the lower teeth, clear of wherever the tongue coils go relative to the mandible."""
    jaw_poses = jaw.mandible_poses(anatomy.landmarks["hinge"], jaw_handle.rest, jaw_handle.follows.evaluate(tracks))
    to_mandible = np.linalg.inv(jaw_poses)
    coils = np.concatenate(
        [transform_points(tracks[role][:, None], to_mandible)[:, 0] for role in TONGUE if role in tracks]
    )
    guard = teeth_colliders.lower_guard(
        anatomy.meshes["Mandible"], size, coils[voxel_subsample(coils, params.GUARD_COIL_CELL_MM)]
    )
    return anatomy.with_meshes(**{teeth_colliders.LOWER_GUARD: guard})


def _bind_frame(recording: Recording, tracks: dict[str, Array], bind: float | None) -> int:
    if bind is None:
        coils_present = np.sum([coil.present for coil in recording.coils if coil.role in tracks], 0)
        return tongue.most_central_frame(tracks, coils_present)
    if bind > recording.end:
        cause = f"--bind {bind:g} lies after its end at {recording.end:.3f} s"
        raise ArtirigError(recording.source, cause, "Give a time within the recording")
    return int(np.abs(recording.times - bind).argmin())


def _place_template(
    template: Anatomy, recording: Recording, tracks: dict[str, Array], registered: bool
) -> tuple[Anatomy, float]:
    """Returns the template scaled and shifted to suit the coils, with its pharynx behind their root, and its scale.

    The landmarks go with it, so this is what estimates the jaw's hinge (the condyles) when no scan shows it.
    """
    evidence, shift = pose_observations(recording)
    pose = evidence.fit(Pose(np.eye(3), shift), 1, HEAD_SIZE_SPREAD, ())[0]
    size = float(np.clip(1 / pose.scale, *params.SIZE_RANGE))
    origin = np.zeros(3) if registered else -origin_shift(pose)
    if "upper_lip" in tracks and "upper_incisor" not in recording.tracks and not registered:
        lip_thickness = np.percentile(tracks["upper_lip"][:, 0], params.RETRACTED_LIP_PERCENTILE) - origin[0]
        foremost = max(track[:, 0].max() for role, track in tracks.items() if role in MIDLINE_TONGUE)
        room = np.clip(origin[0] - foremost - params.MIN_TONGUE_COIL_TO_INCISOR_MM, 0, params.MAX_INCISOR_SETBACK_MM)
        origin[0] -= np.clip(params.MIN_UPPER_LIP_THICKNESS_MM * size - lip_thickness, 0, room)
    rearmost = min(track[:, 0].min() for role, track in tracks.items() if role in MIDLINE_TONGUE)
    medians = np.array([np.median(tracks[role], 0) for role in tongue.midline_roles(tracks)])
    root_z = origin[2] + template.landmarks["tongue_attachment"][2, 2] * size + params.ROOT_ABOVE_HYOID_MM
    root = midline.behind_coils(medians, tongue.tip_length(tracks, origin), root_z)[-1]
    reached = (np.array([rearmost, root[0]]) - origin[0]) / size
    deepening = np.clip(max((params.REARMOST_COIL_X_MM, params.USUAL_ROOT_X_MM) - reached), *params.DEEPENING_RANGE_MM)

    def warp(points: Array) -> Array:
        backwards = deepening * smoothstep(points[:, 0], *params.DEEPENING_RAMP_X_MM)
        return np.asarray((points - np.outer(backwards, (1, 0, 0))) * size + origin)

    return template.warped(warp), size


def _hyoid_handle(anatomy: Anatomy, handles: dict[str, Handle], rearmost_role: str) -> Handle:
    """No coil reaches the pharynx, so the hyoid follows the jaw and the rearmost tongue coil."""
    with_tongue = handles[rearmost_role].displacement.times(params.HYOID_FROM_TONGUE_GAIN)
    with_jaw, hyoid = handles["jaw"].displacement.times(params.HYOID_FROM_JAW_GAIN), anatomy.landmarks["hyoid"]
    return Handle(hyoid, (with_tongue + with_jaw).plus(hyoid), f"the jaw and {rearmost_role}")


def _fit_velum(anatomy: Anatomy, tracks: dict[str, Array]) -> tuple[Anatomy, Handle]:
    """Returns the velum's handle, and the anatomy weighted to it. A velum coil rests at its highest."""
    if "velum" not in tracks:
        velum = anatomy.meshes["Velum"]
        rest = velum.vertices[nearest_vertex(velum, anatomy.landmarks["palate_midline"][-1])]
        return anatomy, Handle(rest, LinearCombination().plus(rest), "the nasal labels, if any")
    rest = tracks["velum"][tracks["velum"][:, 2].argmax()]
    meshes = {}
    for name, mesh in anatomy.meshes.items():
        if "velum" in mesh.weights:
            # The coil is near the hard palate, so all that lies behind it moves with it.
            x, _, z = (mesh.vertices - rest).T
            start, end = params.VELUM_COIL_RAMP_X_MM
            weight = smoothstep(x, start, end - params.VELUM_NASAL_LAG * (z - 1).clip(0)) * mesh.fields["soft"]
            knee = mesh.fields["knee"]
            meshes[name] = replace(mesh, weights={"velum": weight * (1 - knee), "velum_knee": weight * knee})
    return anatomy.with_meshes(**meshes), Handle(rest, source_point("velum"))
