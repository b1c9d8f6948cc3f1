"""A compact copy of a moving mouth, for the page's 3-D view. Lengths are head-frame mm, quantised to STEP_MM."""

from typing import Any

import numpy as np

from ...core.asset import Part
from ...core.colour import to_srgb
from ...core.recording import Array, Recording
from ...core.roles import ARTICULATORS, side
from ...scene.mouth import colours, cutaway, materials, meshes, surfaces
from ...scene.mouth.objects import Mouth
from ...scene.mouth.sampler import HEAD_AXES, WHOLE, Sampler, keep_modifiers, sampling
from ...scene.mouth.tongue import shaping, volume
from ...solvers.anatomy import teeth_colliders
from ...solvers.compression import pose_interpolation
from ...solvers.shaping import lip_gestures
from ...solvers.shaping.gestures import OPEN, Gesture, activations

SECTION = "Section"
EVALUATED_POSES = {"rig": 24, "fem": 48}  # by engine; all other poses are interpolated from these
MAX_EVALUATED_GESTURES = 12  # of each kind; any other borrows the shape of the one whose coils are nearest
OVERLAP_TOLERANCE = 0.15  # gestures that coincide more closely than this share their shapes
FACE_PARTS, FACE_POSES, LIP_GESTURE_MM = ("Lips", SECTION), 44, 6  # a gesture counts like a coil that moves this far
EVALUATED_MODIFIERS = (meshes.ARMATURE_MODIFIER, volume.MODIFIER, meshes.TEETH_CONTACT_MODIFIER)
MAX_RATE_HZ, MAX_FRAMES = 60, 15_000
STEP_MM = 0.02
MIN_SHAPE_MM = 0.1  # a shape that moves nothing this far is left out
MISSING = 32767  # the int16 that stands for a lost sample
BACKFACE_TISSUES = {"skin": "cavity", "lining": "gum"}  # as the cutaway colours them


def viewer_data(mouth: Mouth, recording: Recording) -> dict[str, Any]:
    """Returns the data that the page's script draws.

    Only a few poses are evaluated, and the others are interpolated. Gestures and contact would not interpolate. Each
    gesture is therefore evaluated once and faded in and out, and the viewer applies the roof of the mouth itself.
    """
    times = np.linspace(0, recording.end, min(int(recording.end * MAX_RATE_HZ) + 2, MAX_FRAMES))
    parts, tracks = mouth.parts, {role: track for role, track in recording.tracks.items() if role in ARTICULATORS}
    tracks = {role: track for role, track in tracks.items() if not np.isnan(track).all()}
    drivers = [_resample(recording, track, times, fill_gaps=True) for track in tracks.values()]
    drivers += surfaces.sample_rig_fcurves(mouth, times)
    report, driving = mouth.fetch("report"), np.column_stack(drivers)
    chosen, blend = pose_interpolation.choose_sample_poses(driving, EVALUATED_POSES[report["engine"]])
    lips = lip_gestures.activations(_gestures(report.get("shaping", {}).get("lip_gestures", [])))
    face_driving = np.column_stack([driving, *(LIP_GESTURE_MM * np.interp(times, *curve) for curve in lips.values())])
    face_chosen, face_blend = pose_interpolation.choose_sample_poses(face_driving, FACE_POSES)
    roof = ["Palate", teeth_colliders.UPPER_GUARD] if meshes.CONTACT_MODIFIER in parts["Tongue"].modifiers else []
    with sampling(mouth) as sampler, mouth.without_parts():
        shown = surfaces.visible_parts(sampler)
        names = [name for name in dict.fromkeys([*shown, *roof, SECTION]) if name in parts]
        moving = [name for name in names if not surfaces.is_static(_light_copy(sampler, name), mouth)]
        face = [name for name in moving if name in FACE_PARTS]
        poses = _evaluated_poses(sampler, [name for name in moving if name not in face], times[chosen])
        poses |= _evaluated_poses(sampler, face, times[face_chosen])
        blends = dict.fromkeys(poses, blend) | dict.fromkeys(face, face_blend)
        if shaping.GESTURES_PART in parts:
            peaks, fades = _gesture_fades(report["shaping"]["gestures"], times, driving)
            poses["Tongue"] += _evaluated_poses(sampler, ["Tongue"], times[peaks], shaping.MODIFIER)["Tongue"]
            # At each peak, the shaped tongue takes the place of the interpolated one.
            blends["Tongue"] = np.hstack([blend - fades @ blend[peaks], fades])
        sampler.remove_copies()
        sampler.go_to(0)
        for name in names:
            _light_copy(sampler, name)
        surface_parts = {name: surfaces.read_part(sampler, name, HEAD_AXES) for name in names}
        encoded = {
            name: _encode_motion(part, poses.get(name), blends.get(name, blend)) for name, part in surface_parts.items()
        }
        for name in encoded.keys() - {SECTION}:
            encoded[name] |= _encode_faces(sampler, surface_parts[name]) | {
                "isShown": name in shown,
                "isRoof": name in roof,
            }
        sections, midline = _encode_sections(sampler, surface_parts.get(SECTION)), sampler.midline
    coils = np.array([_resample(recording, track, times, fill_gaps=False) for track in tracks.values()])
    return {
        "duration": recording.end,
        "moments": len(times),
        "step": STEP_MM,
        "midline": midline,
        "parts": encoded,
        "sections": sections,
        "ink": _tissue_colour("ink"),
        "coils": {
            "colour": _tissue_colour("coil"),
            "missing": MISSING,
            "isMidline": [not side(role) for role in tracks],
            "tracks": np.where(np.isnan(coils), MISSING, _quantise(np.nan_to_num(coils)))
            .astype(np.int16)
            .swapaxes(1, 2),
        },
    }


def _gestures(reported: list[dict[str, Any]]) -> list[Gesture]:
    return [Gesture(each["gesture"], each["start_s"], each["end_s"]) for each in reported]


def _gesture_fades(reported: list[dict[str, Any]], times: Array, drivers: Array) -> tuple[list[int], Array]:
    """Returns the indices of the `times` at which to evaluate a gesture, and the (times, those) weights of each."""
    gestures = _gestures(reported)
    curves, peaks, fades = activations(gestures), [], [np.zeros((len(times), 0))]
    for kind in dict.fromkeys(gesture.kind for gesture in gestures if gesture.kind != OPEN):
        middles = np.array([(gesture.start + gesture.end) / 2 for gesture in gestures if gesture.kind == kind])
        own = np.rint(np.interp(middles, times, np.arange(len(times)))).astype(int)
        evaluated = own[:: -(-len(own) // MAX_EVALUATED_GESTURES)]
        lender = np.linalg.norm(drivers[own, None] - drivers[evaluated], axis=2).argmin(1)
        current = lender[np.searchsorted((middles[1:] + middles[:-1]) / 2, times)]
        peaks += evaluated.tolist()
        fades.append(np.interp(times, *curves[kind])[:, None] * np.eye(len(evaluated))[current])
    # A peak's pose holds its neighbours' overlap too, so the weights are made to be 1 there and 0 at other peaks.
    weights = np.hstack(fades)
    return peaks, weights @ np.linalg.pinv(weights[peaks], OVERLAP_TOLERANCE) if peaks else weights


def _light_copy(sampler: Sampler, name: str, *more_modifiers: str) -> Any:
    """Returns the sampler's copy of a part, with only the modifiers whose effect can be interpolated."""
    keep_modifiers(copy := sampler.part_copy(name, WHOLE), (*EVALUATED_MODIFIERS, *more_modifiers))
    return copy


def _evaluated_poses(sampler: Sampler, names: list[str], times: Array, *more_modifiers: str) -> dict[str, list[Array]]:
    """Returns the parts' vertices at `times`, with all x first. Parts that are not named cost no time."""
    poses: dict[str, list[Array]] = {name: [] for name in names}
    sampler.remove_copies()
    for name in names:
        _light_copy(sampler, name, *more_modifiers)
    for time in times.tolist():
        sampler.go_to(time)
        for name, points in poses.items():
            points.append(sampler.points(name).T.astype(np.float32, order="C").ravel())
    return poses


def _resample(recording: Recording, track: Array, times: Array, fill_gaps: bool) -> Array:
    known = ~np.isnan(track[:, 0]) if fill_gaps else slice(None)
    return np.column_stack([np.interp(times, recording.times[known], axis) for axis in track[known].T])


def _quantise(millimetres: Array) -> Array:
    return np.asarray(np.round(millimetres / STEP_MM).clip(1 - MISSING, MISSING - 1), np.int16)


def _srgb(linear: Any) -> list[float]:
    return list(to_srgb(np.array(linear)).round(3).tolist())


def _tissue_colour(name: str) -> list[float]:
    return _srgb(materials.linear_rgb((materials.SURFACES | materials.SECTIONS)[name][0]))


def _encode_motion(part: Part, poses: list[Array] | None, blend: Array) -> dict[str, Any]:
    """Returns a part's mean vertices, with all x first, and its shapes and weights as int8. A shape times its weight
    times its scale is a displacement in mm.
    """
    if poses is None:
        return {"points": _quantise(part.vertices.T), "scales": []}
    mean, shapes, weights = pose_interpolation.compress_poses(np.array(poses), blend, MIN_SHAPE_MM)
    scales = np.maximum(np.abs(shapes).max(1) / 127, STEP_MM)
    return {
        "points": _quantise(mean),
        "shapes": np.round(shapes / scales[:, None]).astype(np.int8),
        "weights": np.round(weights.T * 127).astype(np.int8),
        "scales": (scales / 127).tolist(),
    }


def _encode_faces(sampler: Sampler, part: Part) -> dict[str, Any]:
    shown = []
    for material, tissue in zip(part.materials, surfaces.slot_tissues(sampler, part.name), strict=True):
        # The viewer draws no colour map.
        outside = _tissue_colour("tongue") if tissue in colours.SCALES else _srgb(material.colour)
        shown.append(
            {
                "colour": outside,
                "inside": _tissue_colour(BACKFACE_TISSUES[tissue]) if tissue in BACKFACE_TISSUES else outside,
            }
        )
    return {
        "corners": part.corners.astype(np.int32),
        "sizes": part.sizes.astype(np.int16),
        "slots": part.slots.astype(np.int16),
        "isCutAway": surfaces.read_attribute(sampler, part.name, cutaway.NEAR_ATTRIBUTE, bool).astype(np.int8),
        "materials": shown,
    }


def _encode_sections(sampler: Sampler, section: Part | None) -> list[dict[str, Any]]:
    """Returns the faces on the midsagittal cut, each as its edges, in the order in which they cover one another."""
    outlines = [("tongue section", "Tongue", surfaces.midline_edges(sampler.evaluated("Tongue")[0].data))]
    if section:
        tissues = surfaces.slot_tissues(sampler, SECTION)
        for loop, slot in zip(np.split(section.corners, np.cumsum(section.sizes)[:-1]), section.slots, strict=True):
            outlines.append((tissues[slot], SECTION, np.column_stack([loop, np.roll(loop, 1)])))
    return [
        {"part": name, "edges": pairs, "colour": _tissue_colour(wanted)}
        for wanted in materials.SECTIONS
        for tissue, name, pairs in outlines
        if tissue == wanted != "coil"
    ]
