"""A light copy of a moving mouth, for the page's 3-D view. Lengths are head-frame mm, as whole multiples of a step."""

from typing import Any

import numpy as np

from ...core.colour import to_srgb
from ...core.recording import Array, Recording
from ...core.roles import ARTICULATORS, side
from ...formats.export.clip import Part
from ...scene.blender import arrays
from ...scene.mouth import colours, cutaway, materials, meshes, surfaces
from ...scene.mouth.objects import Mouth
from ...scene.mouth.sampler import HEAD_AXES, WHOLE, Sampler, sampling
from ...solvers.anatomy import teeth_colliders
from ...solvers.compression import pose_interpolation

SECTION = "Section"
LOOKS = {"rig": 24, "fem": 48}
FASTEST_HZ, MOST_MOMENTS = 60, 15_000
STEP_MM, SLIGHTEST_MM, MISSING = 0.02, 0.1, 32767
INSIDES = {"skin": "cavity", "lining": "gum"}  # as the cutaway colours them


def of_mouth(mouth: Mouth, recording: Recording) -> dict[str, Any]:
    """Only a few poses are evaluated, and without contact, which would not blend; the viewer applies the roof."""
    times = np.linspace(0, recording.end, min(int(recording.end * FASTEST_HZ) + 2, MOST_MOMENTS))
    parts, tracks = mouth.parts, {role: track for role, track in recording.tracks.items() if role in ARTICULATORS}
    tracks = {role: track for role, track in tracks.items() if not np.isnan(track).all()}
    drivers = [_resampled(recording, track, times, bridging=True) for track in tracks.values()]
    drivers += surfaces.rig_keys(mouth, times)
    chosen, blend = pose_interpolation.blending(np.column_stack(drivers), LOOKS[mouth.fetch("report")["engine"]])
    roof = ["Palate", teeth_colliders.UPPER] if meshes.CONTACT in parts["Tongue"].modifiers else []
    with sampling(mouth) as sampler:
        shown = surfaces.bodies(sampler)
        twins = {name: sampler.twin(name, WHOLE) for name in (*shown, *roof, SECTION) if name in parts}
        for modifier in (modifier for twin in twins.values() for modifier in twin.modifiers):
            modifier.show_viewport &= modifier.name == meshes.SKIN
        poses: dict[str, list[Array]] = {name: [] for name in twins if not surfaces.is_still(twins[name], mouth)}
        for time in times[chosen].tolist():
            sampler.go_to(time)
            for name, found in poses.items():
                found.append(sampler.points(name).ravel())
        plain = {name: surfaces.part(sampler, name, HEAD_AXES) for name in twins}
        made = {name: _moving(part, poses.get(name), blend) for name, part in plain.items()}
        for name in made.keys() - {SECTION}:
            made[name] |= _faces(sampler, plain[name]) | {"isShown": name in shown, "isRoof": name in roof}
        sections, midline = _sections(sampler, plain.get(SECTION)), sampler.midline
    coils = np.array([_resampled(recording, track, times, bridging=False) for track in tracks.values()])
    return {
        "duration": recording.end,
        "moments": len(times),
        "step": STEP_MM,
        "midline": midline,
        "parts": made,
        "sections": sections,
        "ink": _tissue("ink"),
        "coils": {
            "colour": _tissue("coil"),
            "missing": MISSING,
            "isMidline": [not side(role) for role in tracks],
            "tracks": np.where(np.isnan(coils), MISSING, _steps(np.nan_to_num(coils))).astype(np.int16).swapaxes(1, 2),
        },
    }


def _resampled(recording: Recording, track: Array, times: Array, bridging: bool) -> Array:
    known = ~np.isnan(track[:, 0]) if bridging else slice(None)
    return np.column_stack([np.interp(times, recording.times[known], axis) for axis in track[known].T])


def _steps(millimetres: Array) -> Array:
    return np.asarray(np.round(millimetres / STEP_MM).clip(1 - MISSING, MISSING - 1), np.int16)


def _rgb(linear: Any) -> list[float]:
    return list(to_srgb(np.array(linear)).round(3).tolist())


def _tissue(name: str) -> list[float]:
    return _rgb(materials.linear((materials.SURFACES | materials.SECTIONS)[name][0]))


def _moving(part: Part, poses: list[Array] | None, blend: Array) -> dict[str, Any]:
    """All x come first. A shape's bytes times its weight's bytes are in units of its scale."""
    if poses is None:
        return {"points": _steps(part.vertices.T), "scales": []}
    middle, shapes, weights = pose_interpolation.condensed(np.array(poses), blend, SLIGHTEST_MM)
    scales = np.maximum(np.abs(shapes).max(1) / 127, STEP_MM)
    return {
        "points": _steps(middle),
        "shapes": np.round(shapes / scales[:, None]).astype(np.int8),
        "weights": np.round(weights.T * 127).astype(np.int8),
        "scales": (scales / 127).tolist(),
    }


def _faces(sampler: Sampler, part: Part) -> dict[str, Any]:
    shown = []
    for material, tissue in zip(part.materials, surfaces.tissues(sampler, part.name), strict=True):
        outside = _tissue("tongue") if tissue in colours.SCALES else _rgb(material.colour)  # no map is drawn here
        shown.append({"colour": outside, "inside": _tissue(INSIDES[tissue]) if tissue in INSIDES else outside})
    return {
        "corners": part.corners.astype(np.int32),
        "sizes": part.sizes.astype(np.int16),
        "slots": part.slots.astype(np.int16),
        "isCutAway": surfaces.attribute(sampler, part.name, cutaway.NEAR, bool).astype(np.int8),
        "materials": shown,
    }


def _sections(sampler: Sampler, section: Part | None) -> list[dict[str, Any]]:
    """The faces on the cut, each as its edges, in the order in which they cover one another."""
    edges = arrays.get(sampler.evaluated("Tongue")[0].data.edges, "vertices", 2, np.int32)
    found = [
        ("tongue section", "Tongue", edges[surfaces.attribute(sampler, "Tongue", cutaway.MIDLINE, bool)[edges].all(1)])
    ]
    if section:
        tissues = surfaces.tissues(sampler, SECTION)
        for loop, slot in zip(np.split(section.corners, np.cumsum(section.sizes)[:-1]), section.slots, strict=True):
            found.append((tissues[slot], SECTION, np.column_stack([loop, np.roll(loop, 1)])))
    return [
        {"part": name, "edges": pairs, "colour": _tissue(wanted)}
        for wanted in materials.SECTIONS
        for tissue, name, pairs in found
        if tissue == wanted != "coil"
    ]
