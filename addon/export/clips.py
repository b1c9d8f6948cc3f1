"""A built mouth as a clip: its evaluated meshes, contact and all, as morph targets with keys where they are needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import __version__
from ...core.errors import ArtirigError
from ...core.progress import Work, as_part
from ...core.recording import Array
from ...formats.export.clip import CLOSEST_KEYS_S, DEFAULT_FPS, Clip, Material, Morphs, Motion, Part
from ...scene.blender import arrays
from ...scene.mouth import coils, colours, surfaces
from ...scene.mouth.objects import Mouth
from ...scene.mouth.sampler import WHOLE, Sampler, sampling
from ...solvers.compression import keyframes, morph_targets

Pose = Callable[[float], Array]
Fitting = Work[tuple[Part, float]]  # with its worst error at a key
SAMPLING = "Sampling"
Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
MM, PROMISED_MM, FASTEST_HZ = arrays.METRES_PER_MM, 0.1, 200
LONGEST_REFINED_S, LONG_CLIP_HZ, LONG_CLIP_POSES = 30, 50, 2000
MOST_COLOUR_SHAPES, COLOUR_ERROR, MOST_COLOUR_KEYS = 11, 0.02, 900


@dataclass(frozen=True)
class Accuracy:
    """How far, in metres, the shapes may stray at a key, and a line between keys; no step is under `shortest` s."""

    shapes: float
    keys: float
    shortest: float
    most_shapes: int


# With the constant shape and the colours', that is under the 256 layers that WebGL 2 guarantees.
TONGUE = Accuracy(0.06 * MM, 0.04 * MM, 3e-5, 240)
OTHERS = Accuracy(0.2 * MM, 0.1 * MM, np.inf, 31)


def making(mouth: Mouth) -> Work[tuple[Clip, dict[str, Any]]]:
    """The clip, and figures and warnings on its tongue."""
    duration = coils.duration(mouth)
    frames = np.append(np.arange(0, duration - 2 * CLOSEST_KEYS_S, 1 / mouth.clock.fps), duration)
    is_long = duration > LONGEST_REFINED_S
    whole = _joined(frames, np.arange(0, duration, 1 / DEFAULT_FPS))
    times = _joined(whole, _samples(mouth.fetch("recording"), LONG_CLIP_HZ if is_long else FASTEST_HZ))
    with sampling(mouth) as sampler:
        names = surfaces.bodies(sampler)
    fitted = []
    for name in names:
        with sampling(mouth) as sampler:  # one each, since the tongue is posed far more often than the rest
            work = _part(sampler, name, times, whole, is_long)
            fitted.append((yield from as_part(work, step=f"Exporting the {name.lower()}")))
    (tongue, error), *others = fitted
    if shown := colours.shown(mouth):
        with sampling(mouth) as sampler:
            tongue = yield from as_part(_painted(sampler, tongue, shown, frames), step="Exporting the colours")
    parts = (tongue, *(part for part, _ in others if len(part.sizes)))
    clip = Clip(mouth.source.stem, f"Artirig {__version__}", times, mouth.clock.fps, parts)
    return clip, _figures(tongue, error / MM, is_long)


def _samples(recording: dict[str, Any], fastest: float) -> Array:
    """Their times, at which the motion turns its corners."""
    stride = max(1, round(recording["rate"] / fastest))
    return np.asarray(recording["start"] + np.arange(0, recording["frames"], stride) / recording["rate"])


def _joined(times: Array, more: Array) -> Array:
    """With those of `more` that lie between them, and not too close."""
    after = np.searchsorted(times, more).clip(1, len(times) - 1)
    apart = np.minimum(more - times[after - 1], times[after] - more)
    return np.union1d(times, more[apart > 2 * CLOSEST_KEYS_S])


def _part(sampler: Sampler, name: str, times: Array, frames: Array, is_long: bool) -> Fitting:
    """It is posed at `times`. The `frames` among them always get a key, for readers that do not interpolate."""
    twin, is_tongue = sampler.twin(name, WHOLE), name == "Tongue"
    sampler.go_to(0)
    part = surfaces.part(sampler, name, Y_UP[:3, :3])

    def pose(seconds: float) -> Array:
        sampler.go_to(seconds)
        points = sampler.points(name, axes=Y_UP[:3, :3])
        if len(points) != len(part.vertices):
            cause, cure = "its number of vertices changes as it moves", "Turn off the modifier that remeshes it"
            raise ArtirigError(sampler.mouth.parts[name].name, cause, cure)
        return points.astype(np.float32)

    if not is_tongue and (surfaces.is_still(twin, sampler.mouth) or not len(part.sizes)):
        return part, 0
    if not is_tongue and surfaces.is_rigid(twin):
        return (yield from _rigid(sampler, part, times)), 0
    kept, accuracy = (times, TONGUE) if is_tongue else (frames, OTHERS)
    work = _long_morphs(pose, part, times, accuracy) if is_long else _morphs(pose, part, times, kept, accuracy)
    part, error = yield from work
    is_moving = is_tongue or (part.morphs and part.morphs.shapes.any())
    return part if is_moving else replace(part, morphs=None), error


def _rigid(sampler: Sampler, part: Part, times: Array) -> Work[Part]:
    """Its mesh is as at time 0."""
    found = []
    for time in times.tolist():
        sampler.go_to(time)
        found.append(Y_UP @ np.array(sampler.evaluated(part.name)[1]))
        yield SAMPLING, time / times[-1]
    return replace(part, motion=Motion(times, np.array(found) @ np.linalg.pinv(found[0])))


def _morphs(pose: Pose, part: Part, times: Array, kept: Array, accuracy: Accuracy) -> Fitting:
    refined, found = keyframes.refined(pose, times, accuracy.keys, accuracy.shortest), []
    for key in keyframes.thinned(refined, accuracy.keys, set(kept.tolist())):
        found.append(key)
        yield SAMPLING, 0.7 * key[0] / times[-1]
    times, moves, strayed = (np.array(column) for column in zip(*found, strict=True))
    found.clear()
    moves -= (middle := moves.mean(0))
    allowed = accuracy.shapes - np.maximum(strayed, np.roll(strayed, -1, 0)) / 2  # the two errors add up
    shapes, weights = yield from as_part(morph_targets.fitting(moves, allowed, accuracy.most_shapes), 0.7, 1)
    batches = zip(*(np.array_split(each, 1 + len(moves) // 256) for each in (weights, moves)), strict=True)
    error = max(_worst(shapes, *batch) for batch in batches)
    yield SAMPLING, 1.0
    return replace(part, vertices=middle, morphs=Morphs(times, *morph_targets.unsigned(shapes, weights))), error


def _long_morphs(pose: Pose, part: Part, times: Array, accuracy: Accuracy) -> Fitting:
    """Without ever holding all poses: the shapes come from some, and the others are projected onto them."""
    some = _spread(times, LONG_CLIP_POSES)
    first = _morphs(pose, part, some, some, replace(accuracy, shortest=np.inf))
    part, _ = yield from as_part(first, 0, 0.3)
    assert part.morphs
    shapes, weights, error = part.morphs.shapes[1:], [], 0.0
    inverse = np.linalg.pinv(shapes.reshape(len(shapes), part.vertices.size), 1e-4)
    for time in times.tolist():
        move = pose(time) - part.vertices
        weights.append(move.ravel() @ inverse)
        error = max(error, _worst(shapes, weights[-1], move))
        yield SAMPLING, 0.3 + 0.7 * time / times[-1]
    return replace(part, morphs=Morphs(times, *morph_targets.unsigned(shapes, np.array(weights)))), error


def _worst(shapes: Array, weights: Array, moves: Array) -> float:
    return float(keyframes.lengths((np.tensordot(weights, shapes, 1) - moves).reshape(-1, 3)).max())


def _spread(times: Array, most: int) -> Array:
    return np.asarray(times[np.unique(np.linspace(0, len(times) - 1, most).round().astype(int))])


def _painted(sampler: Sampler, tongue: Part, name: str, frames: Array) -> Work[Part]:
    times, found = _spread(frames, MOST_COLOUR_KEYS), []
    for time in times.tolist():
        sampler.go_to(time)
        found.append(surfaces.tongue_colours(sampler, name))
        yield SAMPLING, 0.7 * time / times[-1]
    middle = np.mean(found, 0).clip(0, 1)
    fitted = yield from as_part(morph_targets.fitting(found - middle, COLOUR_ERROR, MOST_COLOUR_SHAPES), 0.7, 1)
    yield SAMPLING, 1.0
    white = Material(f"Artirig {name}", (1.0, 1.0, 1.0), 1, 0.9, is_painted=True)
    changes = Morphs(times, *morph_targets.unsigned(*fitted))
    return replace(tongue, materials=(white,), slots=0 * tongue.slots, colours=middle, colour_morphs=changes)


def _figures(tongue: Part, error_mm: float, is_long: bool) -> dict[str, Any]:
    assert tongue.morphs
    (keys, count), warnings = tongue.morphs.weights.shape, []
    if is_long:
        text = f"The recording is over {LONGEST_REFINED_S} s long, so the exports have about {LONG_CLIP_HZ} keys"
        warnings.append(f"{text} a second besides the frames, and may stray between them. Shorter ones are closer.")
    if error_mm > PROMISED_MM:
        text = f"The exports' {count} morph targets hold the tongue within {error_mm:.2f} mm, not {PROMISED_MM:g} mm."
        warnings.append(f"{text} Shorter recordings, and those built without contact, need fewer.")
    return {"morph_targets": count, "keys": keys, "error_at_keys_mm": round(error_mm, 3), "warnings": warnings}
