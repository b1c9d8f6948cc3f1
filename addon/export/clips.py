"""Sampling a built mouth into a clip: its evaluated meshes, with contact, as morph targets with adaptive keyframes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.errors import ArtirigError
from ...core.progress import Work, as_part
from ...core.recording import Array
from ...core.version import ARTIRIG_VERSION
from ...formats.export.clip import DEFAULT_FPS, MIN_KEY_SPACING_S, Clip, Material, MorphTargets, Part, RigidMotion
from ...scene.blender import arrays
from ...scene.mouth import coils, colours, surfaces
from ...scene.mouth.objects import Mouth
from ...scene.mouth.sampler import WHOLE, Sampler, sampling
from ...solvers.compression import keyframes, morph_targets

PoseFunction = Callable[[float], Array]
PartFitting = Work[tuple[Part, float]]  # the part, and its largest error at a key in metres
SAMPLING_STEP = "Sampling"
Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
MM = arrays.METRES_PER_MM
MAX_TONGUE_ERROR_MM = 0.1  # a larger error at a key gets a warning
MAX_SAMPLE_RATE_HZ = 200
# A longer clip gets keys at a fixed rate, and its morph targets are fitted to a subset of its poses.
LONGEST_REFINED_S, LONG_CLIP_HZ, LONG_CLIP_POSES = 30, 50, 2000
MAX_COLOUR_SHAPES, COLOUR_TOLERANCE, MAX_COLOUR_KEYS = 11, 0.02, 900


@dataclass(frozen=True)
class Tolerances:
    """How far the morph targets may stray at a key, and how far linear interpolation may stray between keys."""

    shape_error_m: float
    interpolation_error_m: float
    min_step_s: float
    max_shapes: int


# With the constant shape and the colours', that is under the 256 layers that WebGL 2 guarantees.
TONGUE_TOLERANCES = Tolerances(0.06 * MM, 0.04 * MM, 3e-5, 240)
OTHER_TOLERANCES = Tolerances(0.2 * MM, 0.1 * MM, 2e-3, 31)


def sampling_clip(mouth: Mouth) -> Work[tuple[Clip, dict[str, Any]]]:
    """Returns the clip, and statistics and warnings about its tongue."""
    duration = coils.duration(mouth)
    frames = np.append(np.arange(0, duration - 2 * MIN_KEY_SPACING_S, 1 / mouth.clock.fps), duration)
    is_long = duration > LONGEST_REFINED_S
    frame_times = _merge_times(frames, np.arange(0, duration, 1 / DEFAULT_FPS))
    times = _merge_times(
        frame_times, _sample_times(mouth.fetch("recording"), LONG_CLIP_HZ if is_long else MAX_SAMPLE_RATE_HZ)
    )
    with sampling(mouth) as sampler:
        names = surfaces.visible_parts(sampler)
    fitted = []
    for name in names:
        with sampling(mouth) as sampler:  # one each, since the tongue is posed far more often than the rest
            work = _sampling_part(sampler, name, times, frame_times, is_long)
            fitted.append((yield from as_part(work, step=f"Exporting the {name.lower()}")))
    (tongue, error), *others = fitted
    if shown := colours.shown_map(mouth):
        with sampling(mouth) as sampler:
            tongue = yield from as_part(_fitting_colours(sampler, tongue, shown, frames), step="Exporting the colours")
    parts = (tongue, *(part for part, _ in others if len(part.sizes)))
    clip = Clip(mouth.source.stem, f"Artirig {ARTIRIG_VERSION}", times, mouth.clock.fps, parts)
    return clip, _statistics(tongue, error / MM, is_long)


def _sample_times(recording: dict[str, Any], max_rate: float) -> Array:
    """Returns the times of the recording's samples, thinned to about `max_rate`. The motion has its corners there."""
    stride = max(1, round(recording["rate"] / max_rate))
    return np.asarray(recording["start"] + np.arange(0, recording["frames"], stride) / recording["rate"])


def _merge_times(times: Array, extra: Array) -> Array:
    """Returns `times` together with those of `extra` that lie between them and are not too close to one."""
    after = np.searchsorted(times, extra).clip(1, len(times) - 1)
    gap = np.minimum(extra - times[after - 1], times[after] - extra)
    return np.union1d(times, extra[gap > 2 * MIN_KEY_SPACING_S])


def _sampling_part(sampler: Sampler, name: str, times: Array, frames: Array, is_long: bool) -> PartFitting:
    """Samples one object as still, rigid or morphing, at `times`.

    The `frames` among them always get a key, for readers that do not interpolate.
    """
    twin, is_tongue = sampler.part_copy(name, WHOLE), name == "Tongue"
    sampler.go_to(0)
    part = surfaces.read_part(sampler, name, Y_UP[:3, :3])

    def pose(seconds: float) -> Array:
        sampler.go_to(seconds)
        points = sampler.points(name, axes=Y_UP[:3, :3])
        if len(points) != len(part.vertices):
            cause, cure = "its number of vertices changes as it moves", "Turn off the modifier that remeshes it"
            raise ArtirigError(sampler.mouth.parts[name].name, cause, cure)
        return points.astype(np.float32)

    if not is_tongue and (surfaces.is_static(twin, sampler.mouth) or not len(part.sizes)):
        return part, 0
    if not is_tongue and surfaces.is_rigid(twin):
        return (yield from _sampling_rigid_motion(sampler, part, times)), 0
    kept, tolerances = (times, TONGUE_TOLERANCES) if is_tongue else (frames, OTHER_TOLERANCES)
    work = (
        _fitting_long_morphs(pose, part, times, tolerances)
        if is_long
        else _fitting_morphs(pose, part, times, kept, tolerances)
    )
    part, error = yield from work
    is_moving = is_tongue or (part.morphs and part.morphs.shapes.any())
    return part if is_moving else replace(part, morphs=None), error


def _sampling_rigid_motion(sampler: Sampler, part: Part, times: Array) -> Work[Part]:
    """Adds a (4, 4) transform for each time, relative to the mesh at time 0."""
    matrices = []
    for time in times.tolist():
        sampler.go_to(time)
        matrices.append(Y_UP @ np.array(sampler.evaluated(part.name)[1]))
        yield SAMPLING_STEP, time / times[-1]
    return replace(part, motion=RigidMotion(times, np.array(matrices) @ np.linalg.pinv(matrices[0])))


def _fitting_morphs(
    pose: PoseFunction, part: Part, times: Array, required: Array, tolerances: Tolerances
) -> PartFitting:
    """Chooses keyframes, always including the `required` times, and fits morph targets to the poses there."""
    dense_keys, keys = (
        keyframes.sample_adaptively(pose, times, tolerances.interpolation_error_m, tolerances.min_step_s),
        [],
    )
    for key in keyframes.decimate_keyframes(dense_keys, tolerances.interpolation_error_m, set(required.tolist())):
        keys.append(key)
        yield SAMPLING_STEP, 0.7 * key[0] / times[-1]
    times, displacements, interpolation_errors = (np.array(column) for column in zip(*keys, strict=True))
    keys.clear()
    displacements -= (mean := displacements.mean(0))
    # The errors of the shapes and of the interpolation add up.
    allowed = tolerances.shape_error_m - np.maximum(interpolation_errors, np.roll(interpolation_errors, -1, 0)) / 2
    shapes, weights = yield from as_part(
        morph_targets.fitting_morph_targets(displacements, allowed, tolerances.max_shapes), 0.7, 1
    )
    batches = zip(
        *(np.array_split(array, 1 + len(displacements) // 256) for array in (weights, displacements)), strict=True
    )
    error = max(_max_error(shapes, *batch) for batch in batches)
    yield SAMPLING_STEP, 1.0
    return replace(
        part, vertices=mean, morphs=MorphTargets(times, *morph_targets.to_unit_weights(shapes, weights))
    ), error


def _fitting_long_morphs(pose: PoseFunction, part: Part, times: Array, tolerances: Tolerances) -> PartFitting:
    """Fits morph targets to a subset of the poses and projects the others onto them, so that not all are in memory."""
    subset = _subsample(times, LONG_CLIP_POSES)
    first = _fitting_morphs(pose, part, subset, subset, replace(tolerances, min_step_s=np.inf))
    part, _ = yield from as_part(first, 0, 0.3)
    assert part.morphs
    shapes, weights, error = part.morphs.shapes[1:], [], 0.0
    inverse = np.linalg.pinv(shapes.reshape(len(shapes), part.vertices.size), 1e-4)
    for time in times.tolist():
        displacement = pose(time) - part.vertices
        weights.append(displacement.ravel() @ inverse)
        error = max(error, _max_error(shapes, weights[-1], displacement))
        yield SAMPLING_STEP, 0.3 + 0.7 * time / times[-1]
    return replace(part, morphs=MorphTargets(times, *morph_targets.to_unit_weights(shapes, np.array(weights)))), error


def _max_error(shapes: Array, weights: Array, displacements: Array) -> float:
    return float(keyframes.vector_lengths((np.tensordot(weights, shapes, 1) - displacements).reshape(-1, 3)).max())


def _subsample(times: Array, max_count: int) -> Array:
    return np.asarray(times[np.unique(np.linspace(0, len(times) - 1, max_count).round().astype(int))])


def _fitting_colours(sampler: Sampler, tongue: Part, name: str, frames: Array) -> Work[Part]:
    """Adds the colour map `name` to the tongue, as mean vertex colours and morph targets of colour."""
    times, samples = _subsample(frames, MAX_COLOUR_KEYS), []
    for time in times.tolist():
        sampler.go_to(time)
        samples.append(surfaces.tongue_colours(sampler, name))
        yield SAMPLING_STEP, 0.7 * time / times[-1]
    mean = np.mean(samples, 0).clip(0, 1)
    fitted = yield from as_part(
        morph_targets.fitting_morph_targets(samples - mean, COLOUR_TOLERANCE, MAX_COLOUR_SHAPES), 0.7, 1
    )
    yield SAMPLING_STEP, 1.0
    white = Material(f"Artirig {name}", (1.0, 1.0, 1.0), 1, 0.9, is_painted=True)
    changes = MorphTargets(times, *morph_targets.to_unit_weights(*fitted))
    return replace(tongue, materials=(white,), slots=0 * tongue.slots, colours=mean, colour_morphs=changes)


def _statistics(tongue: Part, error_mm: float, is_long: bool) -> dict[str, Any]:
    assert tongue.morphs
    (keys, count), warnings = tongue.morphs.weights.shape, []
    if is_long:
        text = f"The recording is over {LONGEST_REFINED_S} s long, so the exports have about {LONG_CLIP_HZ} keys"
        warnings.append(f"{text} a second besides the frames, and may stray between them. Shorter ones are closer.")
    if error_mm > MAX_TONGUE_ERROR_MM:
        text = f"The exports' {count} morph targets hold the tongue within {error_mm:.2f} mm"
        text += f", not {MAX_TONGUE_ERROR_MM:g} mm."
        warnings.append(f"{text} Shorter recordings, and those built without contact, need fewer.")
    return {"morph_targets": count, "keys": keys, "error_at_keys_mm": round(error_mm, 3), "warnings": warnings}
