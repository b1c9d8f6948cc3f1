"""A mouth as other 3-D programs take it: skinned meshes with corrective morph targets, a skeleton, and clips.

Lengths are in head-frame mm. The frames of all clips follow each other in one array.
"""

from dataclasses import dataclass

import numpy as np

from .recording import Array


@dataclass(frozen=True)
class Material:
    """A surface material. `colour` is linear RGB."""

    name: str
    colour: tuple[float, float, float]
    opacity: float
    roughness: float


@dataclass(frozen=True, eq=False)
class Part:
    """One mesh of a mouth, with its materials.

    `corners` lists the vertex indices of all faces in a row, `sizes` gives each face's number of corners, and `slots`
    its index into `materials`. `triangles` cover the same faces, and `triangle_faces` gives the face of each.
    """

    name: str
    vertices: Array
    corners: Array
    sizes: Array
    slots: Array
    triangles: Array
    triangle_faces: Array
    materials: tuple[Material, ...]

    @property
    def material_colours(self) -> Array:
        """The (vertices, 3) colours of the materials, for programs that have none."""
        colours, by_slot = np.zeros_like(self.vertices), np.array([material.colour for material in self.materials])
        colours[self.corners] = by_slot[np.repeat(self.slots, self.sizes)]
        return colours


@dataclass(frozen=True, eq=False)
class Bone:
    """A bone at rest. The root's `parent` is ""."""

    name: str
    parent: str
    head: Array
    tail: Array


@dataclass(frozen=True, eq=False)
class MorphTargets:
    """At a frame, `weights[frame] @ shapes` is added to the vertices. `shapes` is (targets, vertices, 3)."""

    names: tuple[str, ...]
    shapes: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Colours:
    """Linear (vertices, 3) vertex colours: their `mean`, and the `changes` that are added to it."""

    mean: Array
    changes: MorphTargets


@dataclass(frozen=True, eq=False)
class SkinnedMesh:
    """A `part` at rest, to which the `morphs` are added before the bones move it by its (vertices, bones) `weights`.

    `uvs` are the user's own (corners, 2) texture coordinates, if it has any.
    """

    part: Part
    weights: Array
    morphs: MorphTargets
    uvs: Array | None = None
    colours: Colours | None = None


@dataclass(frozen=True, eq=False)
class Asset:
    """`motions` are the (frames, bones, 4, 4) matrices that take each bone from rest to its pose, whatever its parent
    does. `clips` gives each clip's frames by its name."""

    bones: tuple[Bone, ...]
    motions: Array
    meshes: tuple[SkinnedMesh, ...]
    clips: dict[str, range]
    fps: float
