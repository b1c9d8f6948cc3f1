"""Finds out what a character's controls do, by moving each and reading its evaluated meshes."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Quaternion, Vector

from ...core.recording import Array
from ...solvers.character.surface import Motion, Surface
from ..blender import arrays, versions
from ..blender.channels import Channel, curves_of, players_of
from . import lines
from .objects import Character

NOISE_FRACTION = 2e-6  # Smaller offsets, for the size of their coordinates, are rounding errors.
PROBE_ANGLE = 0.15  # radians, about as far as a jaw turns in speech
BONE_TRANSFORMS = ("location", "rotation_quaternion", "rotation_euler", "rotation_axis_angle", "scale")


@contextmanager
def _changed(struct: Any, name: str, value: Any) -> Iterator[None]:
    old = getattr(struct, name)
    setattr(struct, name, value)
    try:
        yield
    finally:
        setattr(struct, name, old)


@contextmanager
def holding(values: dict[Channel, float]) -> Iterator[None]:
    """Gives the channels those values until the block ends."""
    old = {channel: channel.value for channel in values}
    try:
        for channel, value in values.items():
            channel.set(value)
        yield
    finally:
        for channel, value in old.items():
            channel.set(value)


@contextmanager
def at_rest(character: Character) -> Iterator[None]:
    """Takes the character's animation off its shape keys and bones until the block ends. Unkeyed values stay."""
    rest: dict[Channel, float] = {}
    with ExitStack() as restore:
        for owner in (owner for owner in character.owners if owner.animation_data):
            for channel in (channel for player in players_of(owner) for channel in curves_of(owner, player)):
                if channel.path.startswith("key_blocks") and channel.path.endswith(".value") and channel.exists:
                    rest[channel] = 0
                elif (
                    channel.path.startswith("pose.bones") and channel.path.endswith(BONE_TRANSFORMS) and channel.exists
                ):
                    rest[channel] = channel.default
            rest |= lines.rest_values(owner)
            if any(channel.owner == owner for channel in rest):
                restore.enter_context(versions.without_active_action(owner))
                restore.enter_context(_changed(owner.animation_data, "use_nla", False))
        # Subdivision would only make each probe slow.
        for modifier in (modifier for obj in character.meshes for modifier in obj.modifiers):
            if modifier.type in ("SUBSURF", "MULTIRES") and modifier.show_viewport:
                restore.enter_context(_changed(modifier, "show_viewport", False))
        restore.enter_context(holding(rest))
        bpy.context.evaluated_depsgraph_get()
        yield


def rotation_values(bone: Any, axis: Array, angles: Array) -> dict[Channel, Array]:
    """Returns the values of the bone's rotation channels that turn it from no rotation about its own `axis`."""
    turns = [Quaternion(Vector(axis.tolist()), angle) for angle in angles.tolist()]
    if bone.rotation_mode == "QUATERNION":
        name, rows = "rotation_quaternion", np.array(turns)
    elif bone.rotation_mode == "AXIS_ANGLE":
        name, rows = "rotation_axis_angle", np.column_stack([angles, np.tile(axis, (len(angles), 1))])
    else:
        name, rows = "rotation_euler", np.array([turn.to_euler(bone.rotation_mode) for turn in turns])
    return {Channel.of(bone, name, index): column for index, column in enumerate(rows.T)}


class Probe:
    """Reads the meshes of a character that is `at_rest`."""

    def __init__(self, character: Character) -> None:
        self._character = character
        self._rest = {obj: self._points(obj) for obj in character.meshes}
        self._starts = dict(zip(self._rest, np.cumsum([0, *map(len, self._rest.values())]).tolist(), strict=False))
        triangles = [
            arrays.get(self._evaluated(obj).data.loop_triangles, "vertices", 3, np.int32) + start
            for obj, start in self._starts.items()
        ]
        frames = [np.array(obj.matrix_world.to_3x3().normalized()).T for obj in (*self._rest, character.chosen)]
        axes = np.unique(np.vstack(frames).round(5), axis=0)
        self.surface = Surface(
            np.vstack([np.zeros((0, 3)), *self._rest.values()]),
            np.vstack([np.zeros((0, 3), int), *triangles]),
            np.vstack([(0, 0, 1), axes[np.linalg.norm(axes, axis=1) > 0.5]]),
        )

    @staticmethod
    def _evaluated(obj: Any) -> Any:
        return obj.evaluated_get(bpy.context.evaluated_depsgraph_get())

    def _points(self, obj: Any) -> Array:
        evaluated = self._evaluated(obj)
        world = np.array(evaluated.matrix_world)
        return np.asarray(arrays.get(evaluated.data.vertices, "co", 3) @ world[:3, :3].T + world[:3, 3])

    def object_of(self, vertex: int) -> Any:
        return [obj for obj, start in self._starts.items() if start <= vertex][-1]

    def _motion(self, objects: Iterable[Any], amount: float) -> Motion:
        """Returns how far the objects now are from rest, for each unit of the `amount` by which they were moved."""
        vertices: list[Array] = [np.zeros(0, int)]
        offsets: list[Array] = [np.zeros((0, 3))]
        for obj in objects:
            rest, now = self._rest[obj], self._points(obj)
            if len(now) == len(rest) > 0:
                moved = np.flatnonzero(np.abs(now - rest).max(1) > NOISE_FRACTION * np.abs(rest).max())
                vertices.append(moved + self._starts[obj])
                offsets.append((now[moved] - rest[moved]) / amount)
        return Motion(np.concatenate(vertices), np.vstack(offsets).astype(np.float32))

    def of_shape_key(self, name: str) -> Motion:
        """Returns the motion of the shape keys of that name, whether or not a driver sets them."""
        blocks = self._character.key_blocks[name]
        channels = [Channel.of(key, "value") for key in blocks]
        amount = min(key.slider_max - key.value for key in blocks)
        if amount < 0.01:
            return self._motion([], 1)
        with ExitStack() as restore:
            for driver in filter(None, [channel.driver for channel in channels]):
                restore.enter_context(_changed(driver, "mute", True))
            restore.enter_context(holding({channel: channel.value + amount for channel in channels}))
            owners = {channel.owner for channel in channels}
            return self._motion((obj for obj in self._rest if obj.data.shape_keys in owners), amount)

    def bone_frame(self, name: str) -> Any:
        """Returns the matrix from the bone's own space, in which it is keyed, to the world."""
        armature = self._evaluated(self._character.armature)
        return armature.matrix_world @ armature.pose.bones[name].matrix

    def in_bone_space(self, name: str, vector: Array) -> Array:
        return np.array(self.bone_frame(name).to_3x3().inverted_safe() @ Vector(vector.tolist()))

    def axis_in_bone_space(self, name: str, axis: Array) -> Array:
        """Returns the unit axis of a rotation in the bone's space. In a mirrored space, rotations go the other way."""
        local = self.in_bone_space(name, axis)
        return np.asarray(local / np.linalg.norm(local) * np.sign(self.bone_frame(name).determinant()))

    def of_bone_turn(self, name: str, axis: Array) -> Motion:
        """Returns the motion for each radian that the bone turns about the world `axis`."""
        turn = Matrix.Rotation(PROBE_ANGLE, 4, self.axis_in_bone_space(name, axis).tolist())
        return self._of_bone(name, turn, PROBE_ANGLE)

    def of_bone_move(self, name: str, offset: Array) -> Motion:
        """Returns the motion when the bone moves by the world `offset`. It is tried in part, in case of limits."""
        return self._of_bone(name, Matrix.Translation(self.in_bone_space(name, offset * 0.1).tolist()), 0.1)

    def _of_bone(self, name: str, change: Any, amount: float) -> Motion:
        bone = self._character.armature.pose.bones[name]
        transforms = [Channel.of(bone, each, n) for each in BONE_TRANSFORMS for n in range(len(getattr(bone, each)))]
        with holding({channel: channel.value for channel in transforms}):
            bone.matrix_basis = bone.matrix_basis @ change
            return self._motion(self._rest, amount)
