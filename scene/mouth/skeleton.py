"""A mouth's deforming bones and vertex groups as plain data, in head-frame mm."""

import numpy as np

from ...core.recording import Array
from ...solvers.geometry.transforms import affine_matrix
from ..blender import arrays
from .objects import Mouth
from .organs import ANCHOR_GROUPS
from .sampler import HEAD_AXES, WHOLE, Sampler

HEAD_FROM_SCENE = affine_matrix(HEAD_AXES)
SCENE_FROM_HEAD = np.linalg.inv(HEAD_FROM_SCENE)


def bone_places(mouth: Mouth) -> dict[str, Array]:
    """Returns the (2, 3) head and tail of each of the rig's bones at rest."""
    return {
        bone.name: arrays.to_head(np.array([bone.head_local, bone.tail_local]))
        for bone in mouth.parts["Rig"].data.bones
    }


def bone_motions(sampler: Sampler, names: list[str]) -> Array:
    """Returns the (names, 4, 4) rigid motions from rest of the rig's bones. One that the rig lacks stays still."""
    rig, motions = sampler.rig(), np.tile(np.eye(4), (len(names), 1, 1))
    for number, name in enumerate(names):
        if bone := rig.pose.bones.get(name):
            place, turn, _ = bone.matrix.decompose()
            posed = turn.to_matrix().to_4x4()
            posed.translation = place
            motions[number] = posed @ bone.bone.matrix_local.inverted()
    return np.asarray(HEAD_FROM_SCENE @ motions @ SCENE_FROM_HEAD)


def vertex_weights(sampler: Sampler, name: str) -> dict[str, Array]:
    """Returns the weights of the part's evaluated vertices by group. A part on a bone has a group of that name."""
    copy, data = sampler.part_copy(name, WHOLE), sampler.evaluated(name)[0].data
    if copy.parent_bone:
        return {copy.parent_bone: np.ones(len(data.vertices))}
    weights = np.zeros((len(copy.vertex_groups), len(data.vertices)))
    for vertex in data.vertices if len(weights) else ():
        for member in vertex.groups:
            if member.group < len(weights):
                weights[member.group, vertex.index] = member.weight
    return {group.name: row for group, row in zip(copy.vertex_groups, weights, strict=True) if row.any()}


def anchored(groups: dict[str, Array]) -> dict[str, Array]:
    """Returns which of the tongue's vertices are tied to the "jaw" and to the "hyoid", given its `vertex_weights`."""
    return {anchor: groups[name] > 0.5 for anchor, name in ANCHOR_GROUPS.items() if name in groups}
