"""From the template and a recording to a speaker."""

from dataclasses import replace

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Anatomy, arc_lengths, ramp
from ...core.recording import Array, Note, Recording
from ...core.roles import MIDLINE_TONGUE, TONGUE
from ..geometry.icp import moved
from ..geometry.rbf import along, nearest_vertex
from ..geometry.surface import spaced
from ..layout.head_frame import evidence_of, origin_of
from ..layout.head_pose import HEAD_SIZE_SPREAD, Pose
from . import jaw, lips, palate, scan_placement, scan_residuals, scanned_palate, teeth_colliders, tongue
from .scanned_anatomy import Own, with_jaws
from .speaker import Handle, Linear, Speaker, point
from .tongue import Flesh
from .tracks import on_real_coils, usable_tracks

SIZES = (0.7, 1.25)
REARMOST_COIL_MM = -66  # in the template; a coil further back needs a deeper mouth
THINNEST_LIP_MM = 9.5  # from the incisor edge to the upper lip's coil


def fit(
    template: Anatomy,
    recording: Recording,
    bind: float | None,
    registered: bool,
    own: Own | None = None,
    nudge: Array | None = None,
) -> Speaker:
    """`bind` is in seconds on the recording's clock, or None to find it. If `registered`, the template stays put.

    `nudge` is a pose, about the incisor edge, that moves `own` from where it is found.
    """
    tracks = usable_tracks(recording)
    frame = _bind_frame(recording, tracks, bind)
    if recording.is_standard:
        return _standard(template, recording, tracks, frame)
    placed, size = _placed(template, recording, tracks, registered)
    if own:
        placed, own = _with_own(placed, own, recording, tracks, registered, np.eye(4) if nudge is None else nudge)
    else:
        own = Own()
    anatomy, palate_notes = palate.fitted(placed, recording, tracks)
    anatomy = scanned_palate.hiding_scan(anatomy)
    anatomy, handles, lip_notes = lips.fitted(anatomy, recording, tracks, jaw.follower(anatomy, tracks)[0])
    anatomy, handles["jaw"], off_gum = jaw.fitted(
        anatomy, tracks, frame, bool(own.mandible), bool(own.mandible) and registered
    )
    if own.tongue and registered:
        flesh = tongue.pinned(own.tongue, [tracks[role][frame] for role in TONGUE if role in tracks], {})
    else:
        flesh = tongue.bent(own.tongue or Flesh.of(placed), anatomy, tracks, frame)
    anatomy = _with_lower_guard(flesh.into(anatomy), size, handles["jaw"], tracks)
    handles |= {role: Handle(tracks[role][frame], point(role)) for role in TONGUE if role in tracks}
    handles |= _root_handles(anatomy, handles, tongue.midline_roles(tracks)[-1])
    anatomy, handles["velum"] = _with_velum(anatomy, tracks)
    notes = [
        *flesh.notes,
        *own.notes,
        *(note for each in own.fits for note in each.notes),
        Note(
            "guess",
            f"The {'rest of the ' * bool(own.poses)}anatomy is the template at {size:.0%}, not the speaker's own.",
        ),
        *palate_notes,
        *lip_notes,
    ]
    if off_gum > 1:
        notes.append(Note("guess", f"The jaw coil is {off_gum:.0f} mm off the gum: it may be on the chin."))
    time = float(recording.times[frame])
    if bind is None:
        notes.append(
            Note(
                "guess", f"The bind pose is at {time:.3f} s, where tongue and jaw are most central. --bind changes it."
            )
        )
    solid = flesh.solid
    if solid and solid.volumes.min() <= 0:
        solid = None
        notes.append(
            Note("warning", "Bending the tongue to the bind pose inverted its own elements: it was meshed anew.")
        )
    speaker = Speaker(anatomy, size, on_real_coils(handles, recording, tracks), time, tuple(notes), solid)
    return scan_residuals.added(speaker, own) if own.poses else speaker


def _with_own(
    placed: Anatomy, own: Own, recording: Recording, tracks: dict[str, Array], registered: bool, nudge: Array
) -> tuple[Anatomy, Own]:
    """The template takes the scans' shape in their frame, and then goes with them to the coils."""
    incisor = placed.landmarks["upper_incisor"]
    anatomy = with_jaws(scanned_palate.shaped(placed.warped(lambda points: points - incisor), own.roofs), own)
    if registered:
        own, pose = own.moved(nudge), nudge
    else:
        own, pose = scan_placement.placed(own, recording, tracks, incisor, nudge)
    return anatomy.warped(lambda points: moved(points, pose)), own


def _standard(template: Anatomy, recording: Recording, tracks: dict[str, Array], frame: int) -> Speaker:
    """The template's tongue as it is, each coil resting at its mean, and a jaw and hyoid that stay still."""
    anatomy, still = palate.fitted(template, recording, tracks)[0], Linear().plus(jaw.GUM)
    anatomy, handles, _ = lips.fitted(anatomy, recording, tracks, still)
    handles |= {role: Handle(tracks[role].mean(0), point(role)) for role in TONGUE if role in tracks}
    handles["jaw"] = Handle(jaw.GUM, still, "" if "jaw" in tracks else "nothing")
    handles |= _root_handles(anatomy, handles, tongue.midline_roles(tracks)[-1])
    handles["hyoid"] = Handle(handles["hyoid"].rest, Linear().plus(handles["hyoid"].rest), "nothing")
    anatomy, handles["velum"] = _with_velum(anatomy, tracks)
    anatomy = _with_lower_guard(anatomy.having(Tongue=template.meshes["Tongue"]), 1, handles["jaw"], tracks)
    note = Note("step", "The standard tongue has no contact: the palate is drawn only to show the way up.")
    return Speaker(anatomy, 1, on_real_coils(handles, recording, tracks), float(recording.times[frame]), (note,))


def _with_lower_guard(anatomy: Anatomy, size: float, jaw_coil: Handle, tracks: dict[str, Array]) -> Anatomy:
    back = np.linalg.inv(jaw.poses(anatomy.landmarks["hinge"], jaw_coil.rest, jaw_coil.follows.of(tracks)))
    coils = np.concatenate([moved(tracks[role][:, None], back)[:, 0] for role in TONGUE if role in tracks])
    guard = teeth_colliders.lower(anatomy.meshes["Mandible"], size, coils[spaced(coils, 0.3)])
    return anatomy.having(**{teeth_colliders.LOWER: guard})


def _bind_frame(recording: Recording, tracks: dict[str, Array], bind: float | None) -> int:
    if bind is None:
        return tongue.bind_frame(tracks, np.sum([coil.present for coil in recording.coils if coil.role in tracks], 0))
    if bind > recording.end:
        cause = f"--bind {bind:g} lies after its end at {recording.end:.3f} s"
        raise ArtirigError(recording.source, cause, "Give a time within the recording")
    return int(np.abs(recording.times - bind).argmin())


def _placed(
    template: Anatomy, recording: Recording, tracks: dict[str, Array], registered: bool
) -> tuple[Anatomy, float]:
    seen, shift = evidence_of(recording)
    pose = seen.fit(Pose(np.eye(3), shift), 1, HEAD_SIZE_SPREAD, ())[0]
    size = float(np.clip(1 / pose.scale, *SIZES))
    origin = np.zeros(3) if registered else -origin_of(pose)
    if "upper_lip" in tracks and "upper_incisor" not in recording.tracks and not registered:
        lip = np.percentile(tracks["upper_lip"][:, 0], 15) - origin[0]
        foremost = max(track[:, 0].max() for role, track in tracks.items() if role in MIDLINE_TONGUE)
        origin[0] -= np.clip(THINNEST_LIP_MM * size - lip, 0, np.clip(origin[0] - foremost - 6, 0, 6))
    rearmost = min(track[:, 0].min() for role, track in tracks.items() if role in MIDLINE_TONGUE)
    deeper = np.clip(REARMOST_COIL_MM - (rearmost - origin[0]) / size, 0, 15)

    def warp(points: Array) -> Array:
        return np.asarray((points - np.outer(deeper * ramp(points[:, 0], -25, -70), (1, 0, 0))) * size + origin)

    return template.warped(warp), size


def _root_handles(anatomy: Anatomy, handles: dict[str, Handle], last: str) -> dict[str, Handle]:
    """No coil reaches the pharynx. Its tissue goes with the jaw and the last coil, and forward as that rises."""
    jaw_moves, back_moves = handles["jaw"].displacement, handles[last].displacement
    line = anatomy.landmarks["tongue_midline"]
    root, hyoid = along(line, arc_lengths(line)[-1:] * 0.76)[0], anatomy.landmarks["hyoid"]
    root_moves = back_moves.times(np.array([[0.5, 0, 0.25], [0, 0.3, 0], [0, 0, 0.4]])) + jaw_moves.times(
        0.15 * np.eye(3)
    )
    hyoid_moves = back_moves.times(0.25 * np.eye(3)) + jaw_moves.times(0.3 * np.eye(3))
    source = f"the jaw and {last}"
    return {
        "tongue_root": Handle(root, root_moves.plus(root), source),
        "hyoid": Handle(hyoid, hyoid_moves.plus(hyoid), source),
    }


def _with_velum(anatomy: Anatomy, tracks: dict[str, Array]) -> tuple[Anatomy, Handle]:
    if "velum" not in tracks:
        velum = anatomy.meshes["Velum"]
        rest = velum.vertices[nearest_vertex(velum, anatomy.landmarks["palate_midline"][-1])]
        return anatomy, Handle(rest, Linear().plus(rest), "the nasal labels, if any")
    rest = tracks["velum"][tracks["velum"][:, 2].argmax()]
    meshes = {}
    for name, mesh in anatomy.meshes.items():
        if "velum" in mesh.weights:
            # The coil is near the hard palate, so all that lies behind it moves with it.
            soft = ramp(mesh.vertices[:, 0], rest[0] + 14, rest[0] + 1) * mesh.fields["soft"]
            meshes[name] = replace(mesh, weights={"velum": soft})
    return anatomy.having(**meshes), Handle(rest, point("velum"))
