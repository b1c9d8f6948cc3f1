"""Sampling built mouths, frame by frame, into one asset with a clip for each."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.asset import Asset, Bone, Colours, Material, MorphTargets, Part, SkinnedMesh
from ...core.errors import ArtirigError
from ...core.progress import Work, as_part, finish
from ...core.recording import Array
from ...scene.mouth import coils, colours, skeleton, surfaces
from ...scene.mouth.objects import Mouth
from ...scene.mouth.sampler import HEAD_AXES, Sampler, sampling
from ...solvers.compression import morph_targets
from ...solvers.skinning import blending, correctives
from ...solvers.skinning.correctives import Residuals
from ...solvers.skinning.skeleton import HEAD, HYOID, JAW, RIG_BONES, tongue_bones, tongue_weights

TONGUE = "Tongue"
FRAMES_PER_BATCH = 32
# The tongue's error in one clip and in several, and the other parts', in mm. The tongue's gets a warning if it is
# larger.
MAX_ERROR_MM, MAX_SHARED_ERROR_MM, MAX_OTHER_ERROR_MM = 0.1, 0.3, 0.3
ERROR_MARGIN = 0.95  # for the rounding in files
# Many viewers take 64 morph targets on a mesh. A single clip of more frames gets as many as it needs for its error,
# which with those of its colours are fewer than the 256 that WebGL 2 guarantees.
USUAL_MORPH_TARGETS, USUAL_FRAMES, MOST_MORPH_TARGETS, MOST_OTHER_MORPH_TARGETS = 64, 100, 240, 32
MAX_COLOUR_SHAPES, COLOUR_TOLERANCE, MAX_COLOUR_FRAMES = 7, 0.02, 900


class AssetBuilder:
    """Takes skeleton and meshes from a mouth at its bind pose, and then clips from it or from others like it."""

    def __init__(self, mouth: Mouth, is_shared: bool) -> None:
        self._is_shared, self._fps = is_shared, mouth.clock.fps
        self._max_error_mm = MAX_SHARED_ERROR_MM if is_shared else MAX_ERROR_MM
        self._clips: dict[str, range] = {}
        self._motions: list[Array] = []
        self._colour_map = None if is_shared else colours.shown_map(mouth)
        self._colours: Colours | None = None
        with sampling(mouth) as sampler:
            sampler.go_to(mouth.fetch("report")["bind_s"])
            parts = [surfaces.read_part(sampler, name, HEAD_AXES) for name in surfaces.visible_parts(sampler)]
            self._parts = {part.name: part for part in parts if len(part.sizes) or part.name == TONGUE}
            self._uvs = {name: surfaces.own_uvs(sampler, name) for name in self._parts}
            groups = {name: skeleton.vertex_weights(sampler, name) for name in self._parts}
            self._bones = _bones(mouth, self._parts[TONGUE], groups)
            motions = self._rig_motions(sampler)[None]
        self._is_fitted = np.array([bone.name not in RIG_BONES for bone in self._bones])
        self._residuals = {}
        for name, part in self._parts.items():
            weights = _weights(part, self._bones, groups[name])
            misses = part.vertices - blending.skin(part.vertices, weights, motions)
            rest = part.vertices + blending.unskin(misses, weights, motions)[0]
            error = self._max_error_mm if name == TONGUE else MAX_OTHER_ERROR_MM
            self._residuals[name] = Residuals(rest, weights, ERROR_MARGIN * error)

    def _rig_motions(self, sampler: Sampler) -> Array:
        return skeleton.bone_motions(sampler, [RIG_BONES.get(bone.name, ("",))[0] for bone in self._bones])

    def adding_clip(self, mouth: Mouth) -> Work[None]:
        """Samples the mouth at each frame, and names the clip after its recording."""
        times = np.arange(max(round(coils.duration(mouth) * self._fps), 1) + 1) / self._fps
        name, start = mouth.source.stem, sum(map(len, self._clips.values()))
        taken = (
            each for each in (name, *(f"{name}_{n}" for n in range(2, len(self._clips) + 2))) if each not in self._clips
        )
        self._clips[next(taken)] = range(start, start + len(times))
        with sampling(mouth) as sampler:
            for batch in np.array_split(times, -(-len(times) // FRAMES_PER_BATCH)):
                self._add_frames(sampler, batch)
                yield "Sampling the mouth", batch[-1] / times[-1]
        if self._colour_map:
            with sampling(mouth) as sampler:
                self._colours = yield from as_part(
                    _fitting_colours(sampler, self._colour_map, times), step="Sampling the colours"
                )

    def _add_frames(self, sampler: Sampler, times: Array) -> None:
        poses: dict[str, list[Array]] = {name: [] for name in self._parts}
        of_rig = []
        for time in times.tolist():
            sampler.go_to(time)
            for name, part in self._parts.items():
                poses[name].append(sampler.points(name))
                if len(poses[name][-1]) != len(part.vertices):
                    cause = "its number of vertices changes as it moves, or from one recording to the next"
                    raise ArtirigError(sampler.mouth.parts[name].name, cause, "Turn off the modifier that remeshes it")
            of_rig.append(self._rig_motions(sampler))
        tongue = self._residuals[TONGUE]
        motions = blending.fit_motions(
            tongue.rest, tongue.weights, np.array(poses[TONGUE]), np.array(of_rig), self._is_fitted
        )
        self._motions.append(motions)
        for name, residuals in self._residuals.items():
            residuals.add(np.array(poses[name]), motions)

    def finishing(self) -> Work[tuple[Asset, dict[str, Any]]]:
        """Returns the asset, and statistics and warnings about its tongue."""
        motions, meshes, errors = np.concatenate(self._motions), [], []
        most = USUAL_MORPH_TARGETS if self._is_shared or len(motions) <= USUAL_FRAMES else MOST_MORPH_TARGETS
        for name, residuals in self._residuals.items():
            count = most if name == TONGUE else MOST_OTHER_MORPH_TARGETS
            rest, shapes, weights, error = yield from as_part(
                residuals.fitting(count), step=f"Fitting the {name.lower()}"
            )
            regions = [self._bones[number].name for number in residuals.weights.argmax(1)]
            morphs = correctives.named(name.lower(), shapes, weights, regions)
            meshes.append(
                SkinnedMesh(replace(self._parts[name], vertices=rest), residuals.weights, morphs, self._uvs[name])
            )
            errors.append(error)
        if self._colours:
            tongue, white = meshes[0].part, Material(f"Artirig {self._colour_map}", (1.0, 1.0, 1.0), 1, 0.9)
            meshes[0] = replace(
                meshes[0], part=replace(tongue, materials=(white,), slots=0 * tongue.slots), colours=self._colours
            )
        asset = Asset(tuple(self._bones), motions, tuple(meshes), self._clips, self._fps)
        return asset, self._statistics(len(meshes[0].morphs.names), len(motions), errors[0])

    def _statistics(self, count: int, frames: int, error_mm: float) -> dict[str, Any]:
        warnings = []
        if error_mm > self._max_error_mm:
            text = f"The exports' {count} morph targets hold the tongue within {error_mm:.2f} mm"
            cure = "Less speech, a lower frame rate, and a mouth that is built without contact need fewer."
            warnings.append(f"{text}, not {self._max_error_mm:g} mm. {cure}")
        return {"morph_targets": count, "keys": frames, "error_at_keys_mm": round(error_mm, 3), "warnings": warnings}


def _bones(mouth: Mouth, tongue: Part, groups: dict[str, dict[str, Array]]) -> list[Bone]:
    """Returns those of the rig's bones that move something, and the tongue's own."""
    used = {name for weights in groups.values() for name in weights}
    places = skeleton.bone_places(mouth)
    names = [
        name
        for name, (source, _) in RIG_BONES.items()
        if source in places and (source in used or name in (HEAD, JAW, HYOID))
    ]
    bones = [
        Bone(name, RIG_BONES[name][1] if RIG_BONES[name][1] in ("", *names) else HEAD, *places[RIG_BONES[name][0]])
        for name in names
    ]
    return bones + tongue_bones(tongue.vertices)


def _weights(part: Part, bones: list[Bone], groups: dict[str, Array]) -> Array:
    """Returns the part's (vertices, bones) weights. All but the tongue keep the rig's, or else follow the head."""
    if part.name == TONGUE:
        return tongue_weights(part.vertices, bones, skeleton.anchored(groups))
    none = np.zeros(len(part.vertices))
    weights = np.column_stack([groups.get(RIG_BONES.get(bone.name, ("",))[0], none) for bone in bones])
    weights[~weights.any(1), 0] = 1
    return blending.limit_influences(weights)


def _fitting_colours(sampler: Sampler, name: str, times: Array) -> Work[Colours]:
    """Returns the tongue's colours in the colour map `name`, as their mean and a few changes of colour."""
    chosen, samples = times[np.unique(np.linspace(0, len(times) - 1, MAX_COLOUR_FRAMES).round().astype(int))], []
    for time in chosen.tolist():
        sampler.go_to(time)
        samples.append(surfaces.tongue_colours(sampler, name))
        yield "", time / times[-1]
    mean = np.mean(samples, 0).clip(0, 1)
    fitted = finish(morph_targets.fitting_morph_targets(samples - mean, COLOUR_TOLERANCE, MAX_COLOUR_SHAPES))
    shapes, weights = morph_targets.to_unit_weights(*fitted)
    weights = np.column_stack([np.interp(times, chosen, curve) for curve in weights.T])
    return Colours(mean, MorphTargets(tuple(f"tongue_colour_{n + 1}" for n in range(len(shapes))), shapes, weights))
