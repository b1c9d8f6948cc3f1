"""An animated mouth as plain data, which the writers of all 3-D formats take.

Lengths are in metres, +Y is up and the face looks along +Z. Values are interpolated linearly between their keys.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from ...core.mesh import Mesh
from ...core.orientation import to_quaternions
from ...core.recording import Array

DEFAULT_FPS = 24  # of USD, and of the scene that Blender imports into
# Blender's glTF and FBX importers merge keys that are within a hundredth of a frame, which would smear a jump.
MIN_KEY_SPACING_S = 0.0102 / DEFAULT_FPS


@dataclass(frozen=True)
class Material:
    """A surface material. `colour` is linear RGB. If `is_painted` is true, it shows the vertex colours."""

    name: str
    colour: tuple[float, float, float]
    opacity: float
    roughness: float
    is_painted: bool = False


@dataclass(frozen=True, eq=False)
class MorphTargets:
    """Animated morph targets (blend shapes). At `times[k]` seconds, `weights[k] @ shapes` is added to the vertices.

    `shapes` is (targets, vertices, 3), and `weights` is (keys, targets), within 0 to 1.
    """

    times: Array
    shapes: Array
    weights: Array

    @property
    def names(self) -> list[str]:
        return [f"Shape{number:03}" for number in range(len(self.shapes))]

    def at_key(self, key: int) -> Array:
        """Returns the (vertices, 3) offsets at the key with that index."""
        return np.tensordot(self.weights[key], self.shapes, 1)

    def weights_at(self, times: Array) -> Array:
        """Returns the (times, targets) weights, interpolated linearly."""
        return np.column_stack([np.interp(times, self.times, curve) for curve in self.weights.T])

    def with_separated_keys(self, fixed: Array) -> "MorphTargets":
        """Returns a copy with keys at the `fixed` times, and its other keys at least `MIN_KEY_SPACING_S` from any key.

        The fixed times include the first and the last. The keys at the sharpest corners are placed first. A key that is
        too close to one already placed moves aside if there is room, and is dropped otherwise.
        """
        neighbour_sum = sum(self.weights_at(self.times + side * MIN_KEY_SPACING_S) for side in (-1, 1))
        sharpness = (np.abs(2 * self.weights - neighbour_sum) * np.abs(self.shapes).max((1, 2))).max(1)
        times = fixed.tolist()
        for time in self.times[np.argsort(-sharpness)].tolist():
            after = bisect_left(times, time)
            if 0 < after < len(times) and times[after] != time:
                earliest, latest = times[after - 1] + MIN_KEY_SPACING_S, times[after] - MIN_KEY_SPACING_S
                if earliest <= latest:
                    times.insert(after, min(max(time, earliest), latest))
        return replace(self, times=np.array(times), weights=self.weights_at(np.array(times)))


@dataclass(frozen=True, eq=False)
class RigidMotion:
    """The (keys, 4, 4) matrices that rotate and translate a rigid part, at `times` in seconds."""

    times: Array
    matrices: Array

    @property
    def quaternions(self) -> Array:
        """The rotations are returned as (keys, 4) quaternions, with w first."""
        return to_quaternions(self.matrices[:, :3, :3].astype(float))


@dataclass(frozen=True, eq=False)
class Part:
    """One mesh of a clip, with its materials and animation.

    `corners` lists the vertex indices of all faces in a row, `sizes` gives each face's number of corners, and `slots`
    its index into `materials`. `triangles` cover the same faces, and `triangle_faces` gives the face of each. `colours`
    are linear RGB, one for each vertex.
    """

    name: str
    vertices: Array
    corners: Array
    sizes: Array
    slots: Array
    triangles: Array
    triangle_faces: Array
    materials: tuple[Material, ...]
    morphs: MorphTargets | None = None
    motion: RigidMotion | None = None
    colours: Array | None = None
    colour_morphs: MorphTargets | None = None

    def normals(self, offsets: Array | float = 0.0) -> Array:
        """Returns the (vertices, 3) unit normals after adding `offsets` to the vertices.

        A vertex without faces gets +Y, since the formats allow only unit vectors.
        """
        normals = Mesh.of_triangles((self.vertices + offsets) * 1000.0, self.triangles).normals
        return np.where(np.linalg.norm(normals, axis=1, keepdims=True) > 0.5, normals, (0.0, 1.0, 0.0))

    def display_colours(self) -> Array:
        """Returns the vertex colours, or else the materials' colours by vertex, for programs without materials."""
        if self.colours is not None:
            return self.colours
        colours = np.zeros_like(self.vertices)
        colours[self.corners] = np.array([material.colour for material in self.materials])[
            np.repeat(self.slots, self.sizes)
        ]
        return colours

    def faces_by_material(self) -> dict[Material, Array]:
        """Returns the indices of the faces of each material that is in use."""
        used = dict.fromkeys(self.materials[slot] for slot in np.unique(self.slots))
        return {
            material: np.flatnonzero(
                np.array([slot_material == material for slot_material in self.materials])[self.slots]
            )
            for material in used
        }


@dataclass(frozen=True, eq=False)
class Clip:
    """The parts of an animated mouth.

    `moments` are the times of the frames and samples, in seconds from 0 to the end. `fps` is the frame rate that a
    timeline should count in.
    """

    name: str
    creator: str
    moments: Array
    fps: float
    parts: tuple[Part, ...]

    @property
    def duration(self) -> float:
        return float(self.moments[-1])

    def with_separated_keys(self) -> "Clip":
        """Returns a copy whose morph keys are far enough apart for Blender's importers not to merge them."""
        parts = (
            replace(part, morphs=part.morphs and part.morphs.with_separated_keys(self.moments)) for part in self.parts
        )
        return replace(self, parts=tuple(parts))

    @property
    def materials(self) -> list[Material]:
        return list(dict.fromkeys(material for part in self.parts for material in part.faces_by_material()))


def displaced_vertices(shape: Array) -> Array:
    """Returns the indices of the vertices that a shape moves, or just 0, since no format takes an empty shape."""
    return np.flatnonzero(shape.any(1)) if shape.any() else np.zeros(1, int)
