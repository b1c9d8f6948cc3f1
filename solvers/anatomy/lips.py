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

MIDLINE_LIPS, CORNERS = ("upper_lip", "lower_lip"), ("lip_left", "lip_right")
MIRROR = np.diag([1.0, -1, 1])


def fit_lips(
    anatomy: Anatomy, recording: Recording, tracks: dict[str, Array], jaw: LinearCombination
) -> tuple[Anatomy, dict[str, Handle], list[Note]]:
    """Returns the anatomy with its lips just touching, the handles of both lips and both corners, and notes.

    `jaw` is the point that a lower lip without a coil follows.
    """
    mouth, corner = anatomy.landmarks["mouth"], anatomy.landmarks["mouth_corner"]
    handles, notes = _midline_handles(recording, tracks, mouth, jaw)
    rise = np.array([0, 0, _seam_height(handles, anatomy.landmarks["upper_incisor"]) - mouth[2]])
    face = anatomy.meshes["Lips"]
    falloff = np.exp(-(((face.vertices - mouth) / params.LIP_LINE_SHIFT_RADII_MM) ** 2).sum(1))
    face = face.at(face.vertices + np.outer(falloff, rise))
    mouth, corner = mouth + rise, corner + params.CORNER_SHIFT_FRACTION * rise
    handles |= _corner_handles(tracks, handles, corner, mouth)
    corner_vertex = nearest_vertex(face, corner)
    face, coil_vertices = _pin_to_coils(_with_mouth_width(face, handles, mouth, corner), handles, mouth)
    for role, vertex in coil_vertices.items():
        if (depth := face.vertices[vertex, 0] - handles[role].rest[0]) > params.MIN_REPORTED_COIL_DEPTH_MM:
            cause = f"{role} is so near the teeth that it lies {depth:.0f} mm inside the lip, which keeps its thickness"
            notes.append(Note("guess", f"{cause}. The incisors may be further back than estimated."))
    corner = face.vertices[corner_vertex]
    face = replace(face, weights=_skin_weights(face, handles, coil_vertices, mouth, corner))
    landmarks = {"mouth": mouth, "mouth_corner": corner, "lip_protrusion": _protrusion_range(handles, tracks)}
    return Anatomy(anatomy.meshes | {"Lips": face}, anatomy.landmarks | landmarks), handles, notes


def lens_profile(offsets: Array, half_width: float, flat_half_width: float) -> Array:
    """Returns the share of a lip's opening at (n, 3) `offsets` from the stomion: 1 in the middle and 0 at the corners.

    Along the seam it ends in a point, as the opening of a mouth does. Further up and down it widens and ends smoothly,
    or it would crease the cheeks.
    """
    _, y, z = np.abs(offsets).T
    width = half_width + params.LENS_WIDENING * (np.hypot(z, params.LENS_EASE_MM) - params.LENS_EASE_MM)
    across = np.clip((y - flat_half_width) / (width - flat_half_width), 0, 1)
    return np.asarray((1 - across**params.LENS_EXPONENT) ** (1 + smoothstep(z, 0, params.LENS_SMOOTH_HEIGHT_MM)))


def coil_half_span(handles: dict[str, Handle], mouth: Array) -> float:
    """Returns how far to the side of the stomion the lips' coils lie, in mm. The lips move as one out to there."""
    return float(max(abs(handles[role].rest[1] - mouth[1]) for role in MIDLINE_LIPS))


def _seam_height(handles: dict[str, Handle], incisor: Array) -> float:
    """Returns the z at which the lips meet: near the upper incisors' edge, unless that is too near a coil."""
    upper, lower = (handles[role].rest[2] for role in MIDLINE_LIPS)
    between = upper - params.SEAM_BELOW_UPPER_COIL_FRACTION * (upper - lower)
    margin = min(params.MIN_COIL_TO_SEAM_MM, (upper - lower) / 2)
    return float(np.clip(np.clip(between, *(incisor[2] + params.SEAM_HEIGHT_RANGE_MM)), lower + margin, upper - margin))


def _protrusion_range(handles: dict[str, Handle], tracks: dict[str, Array]) -> Array:
    """Returns two points: where the upper lip is when it is neutral, and when it is fully rounded."""
    track = handles["upper_lip"].follows.evaluate(tracks)
    neutral = np.median(track, 0)
    furthest = np.percentile(track[:, 0], params.PROTRUDED_LIP_PERCENTILE)
    return np.array([neutral, neutral + (max(furthest - neutral[0], params.MIN_FULL_PROTRUSION_MM), 0, 0)])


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
        touching = max(np.median(closures) + params.CLOSURE_MARGIN_MM, smallest + params.MIN_LIP_COMPRESSION_MM)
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
    predicted = {
        role: upper.times(side @ params.CORNER_FROM_UPPER_LIP_GAIN @ side)
        + lower.times(side @ params.CORNER_FROM_LOWER_LIP_GAIN @ side)
        for role, side in zip(CORNERS, (np.eye(3), MIRROR), strict=True)
    }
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


def _with_mouth_width(face: Mesh, handles: dict[str, Handle], mouth: Array, corner: Array) -> Mesh:
    """Returns the face with its mouth made wider or narrower, so that a corner's coil lies on the skin beside it."""
    coils = [abs(handles[role].rest[1] - mouth[1]) for role in CORNERS if not handles[role].inferred]
    if not coils:
        return face
    half_width, offsets = corner[1] - mouth[1], face.vertices - mouth
    wanted = np.clip(half_width, *(min(coils) - params.COIL_BEYOND_CORNER_RANGE_MM[::-1]))
    stretch = np.clip(wanted / half_width, *params.MOUTH_STRETCH_RANGE) - 1
    from_mouth = np.hypot(np.maximum(np.abs(offsets[:, 1]) - half_width, 0), offsets[:, 2])
    share = face.fields["outer"] * smoothstep(from_mouth, *params.MOUTH_STRETCH_RAMP_MM)
    return face.at(face.vertices + np.outer(stretch * share * offsets[:, 1], (0, 1, 0)))


def _pin_to_coils(face: Mesh, handles: dict[str, Handle], mouth: Array) -> tuple[Mesh, dict[str, int]]:
    """Returns the face after an RBF warp that puts a vertex on each coil, and those vertices by role.

    The skin moves while the lining stays on the teeth, so the lips get thinner or thicker, but only within limits.
    """
    (x, y, z), outer, upper = (face.vertices - mouth).T, face.fields["outer"], face.fields["upper"]
    from_front = face.at(face.vertices * params.LIP_COIL_DISTANCE_SCALE)
    on_skin = (outer > params.LIP_COIL_MIN_OUTER) & (x > -params.LIP_COIL_MAX_DEPTH_MM)
    on_skin &= face.fields["from_seam"] > 0
    vertices, pins, max_advance = {}, {}, np.inf
    for role in (role for role, handle in handles.items() if not handle.inferred):
        rest, allowed = handles[role].rest, on_skin & ((upper == (role == "upper_lip")) | (role in CORNERS))
        vertex = vertices[role] = nearest_vertex(from_front, rest * params.LIP_COIL_DISTANCE_SCALE, allowed)
        advance = max(rest[0] - face.vertices[vertex, 0], -params.MAX_THINNING_MM[role])
        pins[vertex] = np.array([face.vertices[vertex, 0] + advance, *rest[1:]])
        if role in MIDLINE_LIPS:
            # A coil that is glued to the skin says little about the vermilion, which must neither vanish nor pout.
            on_vermilion = allowed & (face.fields["from_seam"] < params.VERMILION_HEIGHT_MM) & (np.abs(y) < 1)
            front = int(np.where(on_vermilion, x, -np.inf).argmax())
            advance = max(min(advance, max_advance), -params.MAX_VERMILION_THINNING_MM)
            max_advance = advance + params.MAX_LOWER_LIP_POUT_MM
            if abs(z[front]) + params.MIN_PIN_SPACING_MM < abs(z[vertex]):
                pins[front] = face.vertices[front] + (advance, 0, 0)
    below_nose = smoothstep(z, *params.LIP_PIN_RAMP_Z_MM).clip(params.LIP_PIN_MIN_WEIGHT)
    return rbf_deform(face, pins, params.LIP_PIN_REACH_MM, outer * below_nose), vertices


def _skin_weights(
    face: Mesh, handles: dict[str, Handle], coil_vertices: dict[str, int], mouth: Array, corner: Array
) -> dict[str, Array]:
    """Returns (vertices,) weights for each lip, its rim, each corner and the mandible. The skull keeps the rest."""
    x, y, z = (face.vertices - mouth).T
    upper, outer, from_seam = (face.fields[name] for name in ("upper", "outer", "from_seam"))
    half_width = corner[1] - mouth[1]
    central = lens_profile(face.vertices - mouth, half_width, coil_half_span(handles, mouth))
    is_free = outer + (1 - outer) * smoothstep(np.abs(z), *params.FREE_LINING_RAMP_MM)
    in_front = smoothstep(x, *params.LIP_WEIGHT_RAMP_X_MM)
    weights: dict[str, Array] = {}
    for role, on_lip in (("upper_lip", upper == 1), ("lower_lip", upper == 0)):
        full_until = max(abs(handles[role].rest[2] - mouth[2]) + 1, params.LIP_FULL_WEIGHT_MIN_MM)
        fade = smoothstep(np.abs(z), full_until + params.LIP_WEIGHT_FADE_MM[role], full_until)
        weight = on_lip * central * fade * in_front * is_free
        to_coil = from_seam[coil_vertices[role]] if role in coil_vertices else np.inf
        outside = smoothstep(from_seam, min(to_coil, params.RIM_OUTER_REACH_MM), 0)
        rim = outside * smoothstep(from_seam, *params.RIM_INNER_RAMP_MM)
        weights |= {role: weight * (1 - rim), f"{role}_rim": weight * rim}
    for role, sign in zip(CORNERS, (1, -1), strict=True):
        coil = handles[role].rest - mouth
        full_until = np.hypot(max(0, sign * coil[1] - half_width), coil[2]) + params.CORNER_FULL_WEIGHT_MARGIN_MM
        from_mouth = np.hypot(np.maximum(0, sign * y - half_width), z)
        near_mouth = smoothstep(from_mouth, full_until + params.CORNER_WEIGHT_FADE_MM, full_until) * is_free
        weights[role] = (sign * y > 0) * (1 - central) * near_mouth * smoothstep(x, *params.CORNER_WEIGHT_RAMP_X_MM)
    cheek = smoothstep(np.abs(y), half_width * params.CHEEK_START_FRACTION, half_width + params.CHEEK_END_MM)
    below_mouth = (1 - cheek) * (1 - upper) + cheek * smoothstep(z, *params.CHEEK_JAW_RAMP_Z_MM)
    rear_x, front_x = params.JAW_WEIGHT_RAMP_X_MM
    before_ears = smoothstep(x, rear_x + params.JAW_WEIGHT_MIDLINE_SHIFT_MM * (1 - cheek), front_x)
    remainder = 1 - np.sum(list(weights.values()), 0)
    return weights | {"mandible": remainder * below_mouth * smoothstep(z, *params.NECK_JAW_RAMP_Z_MM) * before_ears}
