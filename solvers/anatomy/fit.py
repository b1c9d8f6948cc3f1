"""From the template and a recording to a speaker."""

from dataclasses import replace

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Anatomy, arc_lengths, ramp
from ...core.recording import Array, Note, Recording
from ...core.roles import ARTICULATORS, MIDLINE_TONGUE, TONGUE
from ..geometry.register import moved
from ..geometry.surface import spaced
from ..layout.frame import evidence_of, origin_of
from ..layout.pose import HEAD_SIZE_SPREAD, Pose
from ..prepare.signal import bridged
from . import guards, jaw, lips, palate, tongue
from .speaker import Handle, Linear, Speaker, point
from .tongue import Flesh
from .warp import along, nearest_vertex

SIZES = (0.7, 1.25)
REARMOST_COIL_MM = -66  # in the template; a coil further back needs a deeper mouth
THINNEST_LIP_MM = 9.5  # from the incisor edge to the upper lip's coil
LEAST_PRESENT = 0.1
TONGUE_COIL_SPACING_MM = (2, 70)


def usable_tracks(recording: Recording) -> dict[str, Array]:
    """The articulators' tracks without gaps; refuses a recording that cannot shape a tongue."""
    tracks = {
        coil.role: bridged(coil.position).astype(float)
        for coil in recording.coils
        if coil.role and coil.role in ARTICULATORS and _is_measured(recording, coil.role)
    }
    tracks |= {role: place.of(tracks) for role, place in tongue.stand_ins(tracks).items()}
    midline = tongue.midline_roles(tracks)
    if len(midline) < 2:
        midline = [role for role in TONGUE if role in tracks]
        cause = f"a mouth needs two tongue coils, and it has {'only ' + midline[0] if midline else 'none'}"
        cure = "If it has them, name them as in --coils tongue_tip=1,tongue_dorsum=2; `artirig info` lists the channels"
        raise ArtirigError(recording.source, cause, cure)
    spacing = np.diff(arc_lengths(np.array([np.median(tracks[role], 0)[::2] for role in midline])))
    for apart in spacing[(spacing < TONGUE_COIL_SPACING_MM[0]) | (spacing > TONGUE_COIL_SPACING_MM[1])]:
        cause = f"neighbouring tongue coils are {apart:.3g} mm apart, which no tongue allows"
        raise ArtirigError(recording.source, cause, "Check --units, --axes and --coils")
    return tracks


def fit(
    template: Anatomy, recording: Recording, bind: float | None, registered: bool, own: Flesh | None = None
) -> Speaker:
    """`bind` is in seconds on the recording's clock, or None to find it. If `registered`, the template stays put."""
    tracks = usable_tracks(recording)
    frame = _bind_frame(recording, tracks, bind)
    if recording.is_standard:
        return _standard(template, recording, tracks, frame)
    placed, size = _placed(template, recording, tracks, registered)
    anatomy, palate_notes = palate.fitted(placed, recording, tracks)
    anatomy, handles, lip_notes = lips.fitted(anatomy, recording, tracks, jaw.follower(anatomy, tracks)[0])
    anatomy, handles["jaw"], off_gum = jaw.fitted(anatomy, tracks, frame)
    if own and registered:
        flesh = tongue.pinned(own, [tracks[role][frame] for role in TONGUE if role in tracks], {})
    else:
        flesh = tongue.bent(own or Flesh.of(placed), anatomy, tracks, frame)
    anatomy = _with_lower_guard(flesh.into(anatomy), size, handles["jaw"], tracks)
    handles |= {role: Handle(tracks[role][frame], point(role)) for role in TONGUE if role in tracks}
    handles |= _root_handles(anatomy, handles, tongue.midline_roles(tracks)[-1])
    anatomy, handles["velum"] = _with_velum(anatomy, tracks)
    notes = [
        *flesh.notes,
        Note("guess", f"The anatomy is the template at {size:.0%}, not the speaker's own."),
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
    return Speaker(anatomy, size, _on_real_coils(handles, recording, tracks), time, tuple(notes), flesh.solid)


def _standard(template: Anatomy, recording: Recording, tracks: dict[str, Array], frame: int) -> Speaker:
    """The template's tongue as it is, each coil resting at its mean, and a jaw and hyoid that stay still."""
    anatomy, still = palate.fitted(template, recording, tracks)[0], Linear().plus(jaw.GUM)
    anatomy, handles, _ = lips.fitted(anatomy, recording, tracks, still)
    handles |= {role: Handle(tracks[role].mean(0), point(role)) for role in TONGUE if role in tracks}
    handles["jaw"] = Handle(jaw.GUM, still, "" if "jaw" in tracks else "nothing")
    handles |= _root_handles(anatomy, handles, tongue.midline_roles(tracks)[-1])
    handles["hyoid"] = Handle(handles["hyoid"].rest, Linear().plus(handles["hyoid"].rest), "nothing")
    anatomy, handles["velum"] = _with_velum(anatomy, tracks)
    anatomy = _with_lower_guard(anatomy, 1, handles["jaw"], tracks)
    note = Note("step", "The standard tongue has no contact: the palate is drawn only to show the way up.")
    return Speaker(anatomy, 1, _on_real_coils(handles, recording, tracks), float(recording.times[frame]), (note,))


def _on_real_coils(handles: dict[str, Handle], recording: Recording, tracks: dict[str, Array]) -> dict[str, Handle]:
    stand_ins = tongue.stand_ins({role: track for role, track in tracks.items() if _is_measured(recording, role)})
    return {
        name: Handle(h.rest, h.follows.replacing(stand_ins), "the lateral coils" if name in stand_ins else h.inferred)
        for name, h in handles.items()
    }


def _is_measured(recording: Recording, role: str) -> bool:
    return any(coil.role == role and coil.present.mean() >= LEAST_PRESENT for coil in recording.coils)


def _with_lower_guard(anatomy: Anatomy, size: float, jaw_coil: Handle, tracks: dict[str, Array]) -> Anatomy:
    back = np.linalg.inv(jaw.poses(anatomy.landmarks["hinge"], jaw_coil.rest, jaw_coil.follows.of(tracks)))
    coils = np.concatenate([moved(tracks[role][:, None], back)[:, 0] for role in TONGUE if role in tracks])
    guard = guards.lower(anatomy.meshes["Mandible"], size, coils[spaced(coils, 0.3)])
    return anatomy.having(**{guards.LOWER: guard})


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
    evidence, shift = evidence_of(recording)
    pose = evidence.fit(Pose(np.eye(3), shift), 1, HEAD_SIZE_SPREAD, ())[0]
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
