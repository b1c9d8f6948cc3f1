"""Shaping the lips to their coils at the moment they touch, and weighting the face."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Anatomy, Mesh, ramp
from ...core.phonetics import phone_classes
from ...core.recording import Array, Note, Recording
from ..geometry.rbf import nearest_vertex, pinned
from .speaker import Handle, Linear, point

CLOSURE_S = 0.045  # a closure lasts at least this long, which is more than a frame of film
SQUEEZE_MM = 1.8  # how much further than touching the lips press in a bilabial
WIDEST_CLOSED_MM = 36  # between coils glued outside the vermilion
PARTED_MM = 3.0
BORDERS = {"upper_lip": np.array([7.0, 0, 8.3]), "lower_lip": np.array([3.0, 0, -10.3])}  # from where the lips meet
MIRROR = np.diag([1.0, -1, 1])


def fitted(
    anatomy: Anatomy, recording: Recording, tracks: dict[str, Array], jaw: Linear
) -> tuple[Anatomy, dict[str, Handle], list[Note]]:
    mouth, corner = anatomy.landmarks["mouth"], anatomy.landmarks["mouth_corner"]
    handles, notes = _midline_handles(recording, tracks, mouth, jaw)
    upper, lower = handles["upper_lip"].rest, handles["lower_lip"].rest
    margin = 0.35 * (upper[2] - lower[2])
    rise = np.array([0, 0, np.clip(mouth[2], lower[2] + margin, upper[2] - margin) - mouth[2]])
    face = anatomy.meshes["Lips"]
    near = np.exp(-(((face.vertices - mouth) / [70, 60, 22]) ** 2).sum(1))
    face = face.at(face.vertices + np.outer(near, rise))
    mouth, corner = mouth + rise, corner + 0.85 * rise
    handles |= _corner_handles(tracks, handles, corner, mouth)
    face, corner = _on_coils(face, handles, mouth, corner)
    face = replace(face, weights=_weights(face, handles, mouth, corner))
    return Anatomy(anatomy.meshes | {"Lips": face}, anatomy.landmarks | {"mouth": mouth}), handles, notes


def _midline_handles(
    recording: Recording, tracks: dict[str, Array], mouth: Array, jaw: Linear
) -> tuple[dict[str, Handle], list[Note]]:
    if tracks.keys() >= BORDERS.keys():
        upper, lower = tracks["upper_lip"], tracks["lower_lip"]
        aperture = upper[:, 2] - lower[:, 2]
        touching, note = _touching(recording, aperture)
        frames = aperture <= max(touching, aperture.min()) + 0.5
        ahead = lower[:, 0] - upper[:, 0]
        # The lining rests on the teeth when the lips are drawn back, and an f or v must not pass for a closure.
        drawn_back, ahead = np.percentile(upper[:, 0], 15), max(ahead[frames].mean(), np.median(ahead))
        upper, lower = upper[frames].mean(0), lower[frames].mean(0)
        upper[0], lower[0] = drawn_back, drawn_back + ahead
        surplus = np.array([0, 0, upper[2] - lower[2] - touching])
        rests = {"upper_lip": upper - 0.5 * surplus, "lower_lip": lower + 0.5 * surplus}
        return {role: Handle(rest, point(role)) for role, rest in rests.items()}, [note]
    handles = {}
    for role, sign in (("upper_lip", -1), ("lower_lip", 1)):
        rest = mouth + BORDERS[role]
        if role in tracks:
            reach = sign * tracks[role][:, 2]
            handles[role] = Handle(tracks[role][reach >= reach.max() - SQUEEZE_MM].mean(0), point(role))
        elif role == "upper_lip":
            parted = 0 if "lower_lip" in tracks else PARTED_MM / 2
            handles[role] = Handle(rest, Linear().plus(rest + np.array([0, 0, parted])), "nothing: it stays still")
        else:
            track = jaw.of(tracks)
            follows = jaw.plus(rest - track[track[:, 2].argmax()] - [0, 0, PARTED_MM / 2])
            handles[role] = Handle(rest, follows, "the jaw")
    return handles, [Note("guess", "Without a coil on each lip, the moments at which they close are not known.")]


def _touching(recording: Recording, aperture: Array) -> tuple[float, Note]:
    """The height between the lips' coils at which the lips meet."""
    least = float(np.percentile(aperture, 0.3))
    held = round(CLOSURE_S * recording.rate)
    spans = [np.sort(aperture[frames]) for frames in phone_classes.frames_of(recording, phone_classes.BILABIALS)]
    closures = np.array([min(span[: held + 1][-1], span[0] + SQUEEZE_MM) for span in spans])
    if len(closures):
        # A bilabial that is far more open than the others was not closed, or is mislabelled.
        touching = max(closures[closures < np.median(closures) + 3].max() + 0.8, least + 1)
        is_known, why = True, f"as in the {len(closures)} labelled p, b and m"
    elif recording.phones or least > WIDEST_CLOSED_MM:
        touching = min(least - PARTED_MM, WIDEST_CLOSED_MM - 4)
        is_known, why = False, "which they never reach: there seems to be no p, b or m"
    else:
        touching = least + SQUEEZE_MM * (np.ptp(aperture) > 2 * SQUEEZE_MM)
        is_known, why = False, "taking their closest approach for a p, b or m"
    touching = max(float(touching), 3)
    text = f"The lips touch when their coils are {touching:.1f} mm apart in height, {why}."
    return touching, Note("step" if is_known else "guess", text)


def _corner_handles(
    tracks: dict[str, Array], lips: dict[str, Handle], corner: Array, mouth: Array
) -> dict[str, Handle]:
    upper, lower = (lips[role].displacement for role in BORDERS)
    # The corners lie between the lips, and draw in as the upper lip protrudes and the mouth opens.
    left = upper.times(np.array([[0.9, 0, 0], [-0.9, 0.5, -0.1], [0, 0, 0.55]]))
    left += lower.times(np.array([[0.25, 0, 0], [0, 0.5, 0.1], [0, 0, 0.45]]))
    sideways = (upper + lower).times(np.diag([0, 1.0, 0]))
    usual = {"lip_left": left, "lip_right": left.times(MIRROR) + sideways}
    handles = {}
    for role in usual.keys() & tracks.keys():
        handles[role] = Handle((tracks[role] - usual[role].of(tracks)).mean(0), point(role))
    for role, other in (("lip_left", "lip_right"), ("lip_right", "lip_left")):
        if role not in tracks and other in tracks:
            twin = handles[other]
            rest = MIRROR @ (twin.rest - mouth) + mouth
            handles[role] = Handle(rest, twin.displacement.times(MIRROR).plus(rest), f"{other}, mirrored")
        elif role not in tracks:
            rest = corner if role == "lip_left" else MIRROR @ (corner - mouth) + mouth
            handles[role] = Handle(rest, usual[role].plus(rest), "the lips")
    return {role: handles[role] for role in usual}


def _on_coils(face: Mesh, handles: dict[str, Handle], mouth: Array, corner: Array) -> tuple[Mesh, Array]:
    """The outside moves to the coils and the lining stays on the teeth, so the lips get thinner or thicker."""
    outer, upper = face.fields["outer"], face.fields["upper"]
    corner_vertex = nearest_vertex(face, corner)
    from_front = face.at(face.vertices * [0.05, 1, 1])
    pins = {}
    for role, handle in handles.items():
        if not handle.inferred:
            allowed = (outer > 0.99) & (face.vertices[:, 0] > mouth[0] - 30)
            if role in BORDERS:
                allowed &= upper == (role == "upper_lip")
            pins[nearest_vertex(from_front, handle.rest * [0.05, 1, 1], allowed)] = handle.rest
    face = pinned(face, pins, 28, outer * ramp(face.vertices[:, 2] - mouth[2], 42, 22).clip(0.05))
    return face, face.vertices[corner_vertex]


def _weights(face: Mesh, handles: dict[str, Handle], mouth: Array, corner: Array) -> dict[str, Array]:
    x, y, z = (face.vertices - mouth).T
    upper, outer = face.fields["upper"], face.fields["outer"]
    half_width = corner[1] - mouth[1]
    coil_y = max(abs(handles[role].rest[1] - mouth[1]) for role in BORDERS)
    central = 1 - np.clip((np.abs(y) - coil_y) / (half_width - coil_y), 0, 1) ** 2.5
    in_front = ramp(x, -32, -18)
    weights: dict[str, Array] = {}
    for role, side, fade in (("upper_lip", upper == 1, 15), ("lower_lip", upper == 0, 32)):
        reach = abs(handles[role].rest[2] - mouth[2])
        whole = 3 + outer * (max(reach, 8) - 2)
        share = side * central * ramp(np.abs(z), whole + fade, whole) * in_front
        rim = ramp(np.abs(z), min(reach - 0.5, 9), 0.5)
        weights |= {role: share * (1 - rim), f"{role}_rim": share * rim}
    for role, sign in (("lip_left", 1), ("lip_right", -1)):
        coil = handles[role].rest - mouth
        whole = np.hypot(max(0, sign * coil[1] - half_width), coil[2]) + 2
        from_mouth = np.hypot(np.maximum(0, sign * y - half_width), z)
        weights[role] = (sign * y > 0) * (1 - central) * ramp(from_mouth, whole + 26, whole) * ramp(x, -55, -25)
    cheek = ramp(np.abs(y), half_width * 0.7, half_width + 6)
    below = (1 - cheek) * (1 - upper) + cheek * ramp(z, 26, -26)
    rest = 1 - np.sum(list(weights.values()), 0)
    return weights | {"mandible": rest * below * ramp(z, -88, -50) * ramp(x, -100 + 25 * (1 - cheek), -35)}
