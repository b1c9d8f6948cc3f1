"""Shaping the lips to their coils at the moment when they touch, and making the skin weights of the face."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Anatomy, Mesh, smoothstep
from ...core.phonetics import phone_classes
from ...core.recording import Array, Note, Recording
from ..geometry.rbf import rbf_deform
from ..geometry.surface import nearest_vertex
from . import parameters as params
from .speaker import Handle, LinearCombination, source_point

MIDLINE_LIPS = ("upper_lip", "lower_lip")
MIRROR = np.diag([1.0, -1, 1])


def fit_lips(
    anatomy: Anatomy, recording: Recording, tracks: dict[str, Array], jaw: LinearCombination
) -> tuple[Anatomy, dict[str, Handle], list[Note]]:
    """Returns the anatomy with its lips just touching, the handles of both lips and both corners, and notes.

    `jaw` is the point that a lower lip without a coil follows.
    """
    mouth, corner = anatomy.landmarks["mouth"], anatomy.landmarks["mouth_corner"]
    handles, notes = _midline_handles(recording, tracks, mouth, jaw)
    upper, lower = handles["upper_lip"].rest, handles["lower_lip"].rest
    margin = params.LIP_LINE_MARGIN_FRACTION * (upper[2] - lower[2])
    rise = np.array([0, 0, np.clip(mouth[2], lower[2] + margin, upper[2] - margin) - mouth[2]])
    face = anatomy.meshes["Lips"]
    falloff = np.exp(-(((face.vertices - mouth) / params.LIP_LINE_SHIFT_RADII_MM) ** 2).sum(1))
    face = face.at(face.vertices + np.outer(falloff, rise))
    mouth, corner = mouth + rise, corner + params.CORNER_SHIFT_FRACTION * rise
    handles |= _corner_handles(tracks, handles, corner, mouth)
    face, corner = _pin_to_coils(face, handles, mouth, corner)
    face = replace(face, weights=_skin_weights(face, handles, mouth, corner))
    return Anatomy(anatomy.meshes | {"Lips": face}, anatomy.landmarks | {"mouth": mouth}), handles, notes


def _midline_handles(
    recording: Recording, tracks: dict[str, Array], mouth: Array, jaw: LinearCombination
) -> tuple[dict[str, Handle], list[Note]]:
    """Returns the handles of the upper and the lower lip, which rest where the lips just touch."""
    if all(role in tracks for role in MIDLINE_LIPS):
        upper, lower = tracks["upper_lip"], tracks["lower_lip"]
        aperture = upper[:, 2] - lower[:, 2]
        touching, note = _touching_aperture(recording, aperture)
        closed = aperture <= max(touching, aperture.min()) + params.CLOSED_FRAME_TOLERANCE_MM
        lower_ahead = lower[:, 0] - upper[:, 0]
        # The lining rests on the teeth when the lips are retracted, and an f or v must not pass for a closure.
        retracted = np.percentile(upper[:, 0], params.RETRACTED_LIP_PERCENTILE)
        rest_ahead = max(lower_ahead[closed].mean(), np.median(lower_ahead))
        upper, lower = upper[closed].mean(0), lower[closed].mean(0)
        upper[0], lower[0] = retracted, retracted + rest_ahead
        surplus = np.array([0, 0, upper[2] - lower[2] - touching])
        rests = {"upper_lip": upper - 0.5 * surplus, "lower_lip": lower + 0.5 * surplus}
        return {role: Handle(rest, source_point(role)) for role, rest in rests.items()}, [note]
    handles = {}
    for role, sign in (("upper_lip", -1), ("lower_lip", 1)):
        rest = mouth + params.USUAL_LIP_COILS_MM[role]
        if role in tracks:
            closing = sign * tracks[role][:, 2]
            closed = closing >= closing.max() - params.LIP_COMPRESSION_MM
            handles[role] = Handle(tracks[role][closed].mean(0), source_point(role))
        elif role == "upper_lip":
            parted = 0 if "lower_lip" in tracks else params.PARTED_LIPS_MM / 2
            follows = LinearCombination().plus(rest + np.array([0, 0, parted]))
            handles[role] = Handle(rest, follows, "nothing: it stays still")
        else:
            track = jaw.evaluate(tracks)
            follows = jaw.plus(rest - track[track[:, 2].argmax()] - [0, 0, params.PARTED_LIPS_MM / 2])
            handles[role] = Handle(rest, follows, "the jaw")
    return handles, [Note("guess", "Without a coil on each lip, the moments at which they close are not known.")]


def _touching_aperture(recording: Recording, aperture: Array) -> tuple[float, Note]:
    """Returns the lip aperture (the height between the lips' coils, in mm) at which the lips meet."""
    smallest = float(np.percentile(aperture, params.MIN_APERTURE_PERCENTILE))
    closure_frames = round(params.MIN_CLOSURE_S * recording.rate)
    spans = [np.sort(aperture[frames]) for frames in phone_classes.frames_in_class(recording, phone_classes.BILABIALS)]
    closures = np.array([min(span[: closure_frames + 1][-1], span[0] + params.LIP_COMPRESSION_MM) for span in spans])
    if len(closures):
        # A bilabial that is far more open than the others was not closed, or is mislabelled.
        most_open = closures[closures < np.median(closures) + params.CLOSURE_OUTLIER_MM].max()
        touching = max(most_open + params.CLOSURE_MARGIN_MM, smallest + params.MIN_LIP_COMPRESSION_MM)
        is_known, why = True, f"as in the {len(closures)} labelled p, b and m"
    elif recording.phones or smallest > params.MAX_CLOSED_APERTURE_MM:
        touching = min(smallest - params.PARTED_LIPS_MM, params.MAX_GUESSED_CLOSED_APERTURE_MM)
        is_known, why = False, "which they never reach: there seems to be no p, b or m"
    else:
        lips_move = np.ptp(aperture) > 2 * params.LIP_COMPRESSION_MM
        touching = smallest + params.LIP_COMPRESSION_MM if lips_move else smallest
        is_known, why = False, "taking their closest approach for a p, b or m"
    touching = max(float(touching), params.MIN_CLOSED_APERTURE_MM)
    text = f"The lips touch when their coils are {touching:.1f} mm apart in height, {why}."
    return touching, Note("step" if is_known else "guess", text)


def _corner_handles(
    tracks: dict[str, Array], lips: dict[str, Handle], corner: Array, mouth: Array
) -> dict[str, Handle]:
    """A corner follows its coil, or else the mirror image of the other corner's coil, or else the lips."""
    upper, lower = (lips[role].displacement for role in MIDLINE_LIPS)
    left = upper.times(params.CORNER_FROM_UPPER_LIP_GAIN) + lower.times(params.CORNER_FROM_LOWER_LIP_GAIN)
    sideways = (upper + lower).times(np.diag([0, 1.0, 0]))
    predicted = {"lip_left": left, "lip_right": left.times(MIRROR) + sideways}
    handles = {}
    for role in predicted.keys() & tracks.keys():
        handles[role] = Handle((tracks[role] - predicted[role].evaluate(tracks)).mean(0), source_point(role))
    for role, other in (("lip_left", "lip_right"), ("lip_right", "lip_left")):
        if role not in tracks and other in tracks:
            opposite = handles[other]
            rest = MIRROR @ (opposite.rest - mouth) + mouth
            handles[role] = Handle(rest, opposite.displacement.times(MIRROR).plus(rest), f"{other}, mirrored")
        elif role not in tracks:
            rest = corner if role == "lip_left" else MIRROR @ (corner - mouth) + mouth
            handles[role] = Handle(rest, predicted[role].plus(rest), "the lips")
    return {role: handles[role] for role in predicted}


def _pin_to_coils(face: Mesh, handles: dict[str, Handle], mouth: Array, corner: Array) -> tuple[Mesh, Array]:
    """Returns the face after an RBF warp that puts a vertex on each coil, and the mouth's new left corner.

    The skin moves while the lining stays on the teeth, so the lips get thinner or thicker.
    """
    outer, upper = face.fields["outer"], face.fields["upper"]
    corner_vertex = nearest_vertex(face, corner)
    from_front = face.at(face.vertices * params.LIP_COIL_DISTANCE_SCALE)
    pins = {}
    for role, handle in handles.items():
        if not handle.inferred:
            allowed = (outer > params.LIP_COIL_MIN_OUTER) & (
                face.vertices[:, 0] > mouth[0] - params.LIP_COIL_MAX_DEPTH_MM
            )
            if role in MIDLINE_LIPS:
                allowed &= upper == (role == "upper_lip")
            pins[nearest_vertex(from_front, handle.rest * params.LIP_COIL_DISTANCE_SCALE, allowed)] = handle.rest
    below_nose = smoothstep(face.vertices[:, 2] - mouth[2], *params.LIP_PIN_RAMP_Z_MM).clip(params.LIP_PIN_MIN_WEIGHT)
    face = rbf_deform(face, pins, params.LIP_PIN_REACH_MM, outer * below_nose)
    return face, face.vertices[corner_vertex]


def _skin_weights(face: Mesh, handles: dict[str, Handle], mouth: Array, corner: Array) -> dict[str, Array]:
    """Returns (vertices,) weights for each lip, its rim, each corner and the mandible. The skull keeps the rest."""
    x, y, z = (face.vertices - mouth).T
    upper, outer = face.fields["upper"], face.fields["outer"]
    half_width = corner[1] - mouth[1]
    coil_y = max(abs(handles[role].rest[1] - mouth[1]) for role in MIDLINE_LIPS)
    central = 1 - np.clip((np.abs(y) - coil_y) / (half_width - coil_y), 0, 1) ** params.LIP_TO_CORNER_EXPONENT
    in_front = smoothstep(x, *params.LIP_WEIGHT_RAMP_X_MM)
    weights: dict[str, Array] = {}
    for role, on_lip in (("upper_lip", upper == 1), ("lower_lip", upper == 0)):
        coil_height = abs(handles[role].rest[2] - mouth[2])
        on_skin = max(coil_height, params.SKIN_FULL_WEIGHT_MIN_MM) - params.SKIN_FULL_WEIGHT_INSET_MM
        full_until = params.LINING_FULL_WEIGHT_MM + outer * on_skin
        weight = (
            on_lip
            * central
            * smoothstep(np.abs(z), full_until + params.LIP_WEIGHT_FADE_MM[role], full_until)
            * in_front
        )
        rim_height = min(coil_height - params.LIP_RIM_MARGIN_MM, params.LIP_RIM_MAX_HEIGHT_MM)
        rim = smoothstep(np.abs(z), rim_height, params.LIP_RIM_MARGIN_MM)
        weights |= {role: weight * (1 - rim), f"{role}_rim": weight * rim}
    for role, sign in (("lip_left", 1), ("lip_right", -1)):
        coil = handles[role].rest - mouth
        full_until = np.hypot(max(0, sign * coil[1] - half_width), coil[2]) + params.CORNER_FULL_WEIGHT_MARGIN_MM
        from_mouth = np.hypot(np.maximum(0, sign * y - half_width), z)
        near_mouth = smoothstep(from_mouth, full_until + params.CORNER_WEIGHT_FADE_MM, full_until)
        weights[role] = (sign * y > 0) * (1 - central) * near_mouth * smoothstep(x, *params.CORNER_WEIGHT_RAMP_X_MM)
    cheek = smoothstep(np.abs(y), half_width * params.CHEEK_START_FRACTION, half_width + params.CHEEK_END_MM)
    below_mouth = (1 - cheek) * (1 - upper) + cheek * smoothstep(z, *params.CHEEK_JAW_RAMP_Z_MM)
    rear_x, front_x = params.JAW_WEIGHT_RAMP_X_MM
    before_ears = smoothstep(x, rear_x + params.JAW_WEIGHT_MIDLINE_SHIFT_MM * (1 - cheek), front_x)
    remainder = 1 - np.sum(list(weights.values()), 0)
    return weights | {"mandible": remainder * below_mouth * smoothstep(z, *params.NECK_JAW_RAMP_Z_MM) * before_ears}
