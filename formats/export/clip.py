"""An animated mouth as plain data, ready for any of the 3-D formats.

Lengths are in metres, +Y is up and the face looks along +Z. Values run linearly between their keys.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from ...core.mesh import Mesh
from ...core.orientation import to_quaternions
from ...core.recording import Array

DEFAULT_FPS = 24  # of USD, and of the scene that Blender imports into
# Blender's glTF and FBX importers merge keys that are within a hundredth of a frame, which would smear a jump.
CLOSEST_KEYS_S = 0.0102 / DEFAULT_FPS


@dataclass(frozen=True)
class Material:
    """`colour` is linear RGB. One that `is_painted` shows the vertex colours."""

    name: str
    colour: tuple[float, float, float]
    opacity: float
    roughness: float
    is_painted: bool = False


@dataclass(frozen=True, eq=False)
class Morphs:
    """At `times[k]`, `weights[k] @ shapes` is added. Shapes are (count, vertices, 3), and weights within 0 to 1."""

    times: Array
    shapes: Array
    weights: Array

    @property
    def names(self) -> list[str]:
        return [f"Shape{number:03}" for number in range(len(self.shapes))]

    def at_key(self, key: int) -> Array:
        return np.tensordot(self.weights[key], self.shapes, 1)

    def weights_at(self, times: Array) -> Array:
        return np.column_stack([np.interp(times, self.times, curve) for curve in self.weights.T])

    def spaced(self, fixed: Array) -> "Morphs":
        """With keys at the `fixed` times, which include the first and last, and none too close to another.

        The sharpest corners choose first; a key that finds its place taken moves aside, if there is room.
        """
        beside = sum(self.weights_at(self.times + side * CLOSEST_KEYS_S) for side in (-1, 1))
        sharpness = (np.abs(2 * self.weights - beside) * np.abs(self.shapes).max((1, 2))).max(1)
        times = fixed.tolist()
        for time in self.times[np.argsort(-sharpness)].tolist():
            after = bisect_left(times, time)
            if 0 < after < len(times) and times[after] != time:
                earliest, latest = times[after - 1] + CLOSEST_KEYS_S, times[after] - CLOSEST_KEYS_S
                if earliest <= latest:
                    times.insert(after, min(max(time, earliest), latest))
        return replace(self, times=np.array(times), weights=self.weights_at(np.array(times)))


@dataclass(frozen=True, eq=False)
class Motion:
    """A rigid part's (keys, 4, 4) matrices, which turn and shift it."""

    times: Array
    matrices: Array

    @property
    def quaternions(self) -> Array:
        """(keys, 4), w first."""
        return to_quaternions(self.matrices[:, :3, :3].astype(float))


@dataclass(frozen=True, eq=False)
class Part:
    """`corners` lists the vertices of all faces in a row, `sizes` says how many each has, and `slots` which material.

    `triangles` cover the same faces, and `triangle_faces` says which. `colours` are linear RGB, one a vertex.
    """

    name: str
    vertices: Array
    corners: Array
    sizes: Array
    slots: Array
    triangles: Array
    triangle_faces: Array
    materials: tuple[Material, ...]
    morphs: Morphs | None = None
    motion: Motion | None = None
    colours: Array | None = None
    colour_morphs: Morphs | None = None

    def normals(self, moves: Array | float = 0.0) -> Array:
        """A vertex without faces gets any unit vector, since the formats allow no other."""
        found = Mesh.of_triangles((self.vertices + moves) * 1000.0, self.triangles).normals
        return np.where(np.linalg.norm(found, axis=1, keepdims=True) > 0.5, found, (0.0, 1.0, 0.0))

    def shown_colours(self) -> Array:
        """Its own, or else its materials', for programs that read no materials."""
        if self.colours is not None:
            return self.colours
        found = np.zeros_like(self.vertices)
        found[self.corners] = np.array([each.colour for each in self.materials])[np.repeat(self.slots, self.sizes)]
        return found

    def faces_by_material(self) -> dict[Material, Array]:
        used = dict.fromkeys(self.materials[slot] for slot in np.unique(self.slots))
        return {each: np.flatnonzero(np.array([own == each for own in self.materials])[self.slots]) for each in used}


@dataclass(frozen=True, eq=False)
class Clip:
    """`moments` are the frames and samples, in seconds from 0 to the end; `fps` is what a timeline should count in."""

    name: str
    creator: str
    moments: Array
    fps: float
    parts: tuple[Part, ...]

    @property
    def duration(self) -> float:
        return float(self.moments[-1])

    def spaced(self) -> "Clip":
        parts = (replace(part, morphs=part.morphs and part.morphs.spaced(self.moments)) for part in self.parts)
        return replace(self, parts=tuple(parts))

    @property
    def materials(self) -> list[Material]:
        return list(dict.fromkeys(material for part in self.parts for material in part.faces_by_material()))


def moved(shape: Array) -> Array:
    """The vertices that a shape moves; or the first, since no format takes an empty shape."""
    return np.flatnonzero(shape.any(1)) if shape.any() else np.zeros(1, int)
