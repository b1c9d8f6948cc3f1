"""Sampling built mouths, frame by frame, into one asset with a clip for each."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.asset import Asset, Bone, Colours, Material, MorphTargets, Part, SkinnedMesh
from ...core.errors import ArtirigError
from ...core.progress import Work, as_part, finish
from ...core.recording import Array
from ...scene.mouth import coils, colours, skeleton, surfaces
from ...scene.mouth.objects import Mouth
from ...scene.mouth.sampler import HEAD_AXES, WHOLE, Sampler, sampling
from ...solvers.compression import morph_targets
from ...solvers.skinning import blending, correctives
from ...solvers.skinning.correctives import Residuals
from ...solvers.skinning.skeleton import HEAD, HYOID, JAW, RIG_BONES, tongue_bones, tongue_weights

TONGUE = "Tongue"
FRAMES_PER_BATCH = 32
MAX_TONGUE_ERROR_MM, MAX_ERROR_MM = 0.1, 0.3  # The first is for a single clip. A larger error gets a warning.
ERROR_MARGIN = 0.95  # for the rounding in files
MAX_MORPH_TARGETS, MAX_OTHER_MORPH_TARGETS = 240, 32  # WebGL 2 guarantees 256, which the colours share.
MAX_COLOUR_SHAPES, COLOUR_TOLERANCE, MAX_COLOUR_FRAMES = 7, 0.02, 900


class AssetBuilder:
    """Takes skeleton and meshes from a mouth at its bind pose, and then clips from it or from others like it."""

    def __init__(self, mouth: Mouth, is_shared: bool) -> None:
        self._fps = mouth.clock.fps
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
            error = MAX_TONGUE_ERROR_MM if name == TONGUE and not is_shared else MAX_ERROR_MM
            self._residuals[name] = Residuals(rest, weights, ERROR_MARGIN * error)

    def _rig_motions(self, sampler: Sampler) -> Array:
        return skeleton.bone_motions(sampler, [RIG_BONES.get(bone.name, ("",))[0] for bone in self._bones])

    def adding_clip(self, mouth: Mouth) -> Work[None]:
        """Samples the mouth at each frame, and names the clip after its recording."""
        times = np.arange(max(round(coils.duration(mouth) * self._fps), 1) + 1) / self._fps
        name, start = mouth.source.stem, sum(map(len, self._clips.values()))
        names = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
        self._clips[next(each for each in names if each not in self._clips)] = range(start, start + len(times))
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
        still = {name for name in poses if surfaces.is_static(sampler.part_copy(name, WHOLE), sampler.mouth)}
        of_rig = []
        for time in times.tolist():
            sampler.go_to(time)
            for name, part in self._parts.items():
                poses[name].append(
                    poses[name][0] if name in still and poses[name] else sampler.points(name).astype(np.float32)
                )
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
        """Returns the asset, and its tongue's statistics with any warnings."""
        motions, meshes, errors, warnings = np.concatenate(self._motions), [], [], []
        for name, residuals in self._residuals.items():
            work = residuals.fitting(MAX_MORPH_TARGETS if name == TONGUE else MAX_OTHER_MORPH_TARGETS)
            rest, shapes, weights, error = yield from as_part(work, step=f"Fitting the {name.lower()}")
            regions = [self._bones[number].name for number in residuals.weights.argmax(1)]
            morphs = correctives.named(name.lower(), shapes, weights, regions)
            part = replace(self._parts[name], vertices=rest)
            meshes.append(SkinnedMesh(part, residuals.weights, morphs, self._uvs[name]))
            errors.append(error)
            if error > (allowed := residuals.tolerance_mm / ERROR_MARGIN):
                text = f"The exports' {len(shapes)} morph targets hold the {name.lower()} within {error:.2f} mm"
                cure = "Less speech, a lower frame rate, and a mouth that is built without contact need fewer."
                warnings.append(f"{text}, not {allowed:g} mm. {cure}")
        if self._colours:
            meshes[0] = _painted(meshes[0], self._colours, f"Artirig {self._colour_map}")
        statistics = {"morph_targets": len(meshes[0].morphs.names), "keys": len(motions), "clips": list(self._clips)}
        statistics |= {"error_at_keys_mm": round(errors[0], 3), "warnings": warnings}
        return Asset(tuple(self._bones), motions, tuple(meshes), self._clips, self._fps), statistics


def _painted(mesh: SkinnedMesh, own: Colours, name: str) -> SkinnedMesh:
    """Returns the mesh with those vertex colours and a white material, since readers multiply the two."""
    part = replace(mesh.part, materials=(Material(name, (1.0, 1.0, 1.0), 1, 0.9),), slots=0 * mesh.part.slots)
    return replace(mesh, part=part, colours=own)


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
