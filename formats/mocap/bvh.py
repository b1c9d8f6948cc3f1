"""Reads and writes Biovision Hierarchy (BVH): ordinary skeletons, and the dialects with one ROOT for each EMA coil."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core import orientation
from ...core.errors import quoted
from ...core.recording import Array, Coil, Note, Recording
from .. import table
from ..files import MAX_CHANNELS, MAX_NESTING, check_size
from ..source import Source

MOTION = re.compile(
    r"^\s*MOTION\s+Frames\s*:\s*(\d{1,12})\s+Frame\s*Time\s*:\s*(\S+)[ \t]*$", re.IGNORECASE | re.MULTILINE
)
STATEMENT = re.compile(
    r"(?P<joint>ROOT|JOINT)[ \t]+(?P<name>[^\n{]*)|(?P<end>End\s*Site)|(?P<brace>[{}])"
    r"|OFFSET\s+(?P<offset>\S+\s+\S+\s+[^\s}]+)"
    r"|CHANNELS\s+(?P<count>\d{1,3})(?P<channels>(?:\s+[XYZ] ?(?:position|rotation))*)",
    re.IGNORECASE,
)
DEGREES_PER_RADIAN = 180 / np.pi
AXIS_LENGTH_MM = 5


@dataclass
class Joint:
    """A ROOT or JOINT. `tip` is the first non-zero offset of a child or End Site, and gives the joint's axis.

    `channels` are abbreviated, for example to "xp" and "zr". `capitalised` is true if the file spells them like
    `XRotation`, with a capital R, which marks one dialect.
    """

    name: str
    parent: int | None
    offset: Array = field(default_factory=lambda: np.zeros(3))
    tip: Array | None = None
    channels: list[str] = field(default_factory=list)
    capitalised: bool = False


def read(source: Source, text: str) -> Recording:
    motion = MOTION.search(text)
    if not motion:
        raise source.refuse("it is truncated or damaged: MOTION, Frames and Frame Time are not all there")
    joints = _parse_hierarchy(source, text[: motion.start()])
    check_size(source.path, int(motion[1]), len(joints))
    period = table.to_number(motion[2], "," in motion[2])
    if not period or not period > 0:
        raise source.refuse(f"its Frame Time is {quoted(motion[2])}", "Correct it to the seconds between samples")
    width = sum(len(joint.channels) for joint in joints)
    rows = table.parse_body(source.path, text[motion.end() :], text.count("\n", 0, motion.end()) + 1).complete_rows(
        width
    )
    notes = source.check_frame_count(int(motion[1]), len(rows.rows))
    if not rows.rows or not width:
        raise source.refuse("it holds no samples")
    coils, dialect = _forward_kinematics(joints, rows.numbers(range(width)))
    if dialect:
        notes.append(Note("guess", f"The rotation channels were read as {dialect}, not as Euler angles."))
    rate = 1 / period
    rate = round(rate) if abs(rate - round(rate)) < 1e-4 * rate else rate
    return source.recording("bvh", coils, rate=float(rate), notes=notes)


def _parse_hierarchy(source: Source, text: str) -> list[Joint]:
    joints: list[Joint] = []
    stack: list[int | None] = []  # None stands for an End Site
    opening: int | None = None
    for statement in STATEMENT.finditer(text):
        current_joint = next((index for index in reversed(stack) if index is not None), None)
        if statement["joint"]:
            opening = len(joints)
            joints.append(Joint(statement["name"].strip() or f"Ch{opening + 1}", current_joint))
        elif statement["end"]:
            opening = None
        elif statement["brace"] == "{":
            stack.append(opening)
        elif statement["brace"]:
            stack = stack[:-1]
        elif current_joint is None:
            raise source.refuse(f"its hierarchy is damaged: {quoted(statement[0])} stands outside any joint")
        elif statement["offset"]:
            _set_offset(source, joints, current_joint, stack[-1] is None, statement["offset"])
        else:
            joints[current_joint].channels = re.findall("[xyz][pr]", re.sub(r"\s", "", statement["channels"].lower()))
            joints[current_joint].capitalised = "Rotation" in statement["channels"]
            if len(joints[current_joint].channels) != int(statement["count"]):
                raise source.refuse(f"the CHANNELS of {quoted(joints[current_joint].name)} do not match their count")
        if len(stack) > MAX_NESTING or len(joints) > MAX_CHANNELS:
            cause = f"its hierarchy is over the limit of {MAX_CHANNELS} joints or {MAX_NESTING} levels"
            raise source.refuse(cause, "Export only the coils")
    if stack or not joints:
        raise source.refuse("its hierarchy is damaged: it has no joints, or a brace is not closed")
    return joints


def _set_offset(source: Source, joints: list[Joint], index: int, is_end_site: bool, text: str) -> None:
    offset = np.array([table.to_number(word, "," in word) for word in text.split()], float)
    if not np.isfinite(offset).all():
        raise source.refuse(f"the OFFSET {quoted(text)} is not three numbers")
    owner = index if is_end_site else joints[index].parent
    if not is_end_site:
        joints[index].offset = offset
    if owner is not None and joints[owner].tip is None and offset.any():
        joints[owner].tip = offset


def _forward_kinematics(joints: list[Joint], values: Array) -> tuple[list[Coil], str]:
    """Returns a coil for each joint, from the (frames, channels) `values`, and the dialect that was detected.

    As in Blender's importer, position channels replace the OFFSET.
    """
    columns = iter(values.T)
    data = [{channel: next(columns) for channel in joint.channels} for joint in joints]
    dialect = _detect_dialect(joints, data)
    coils: list[Coil] = []
    rotations: list[Array | None] = []
    for joint, channels in zip(joints, data, strict=True):
        position = np.tile(joint.offset, (len(values), 1))
        rotation = None
        for channel, column in channels.items():
            axis = "xyz".index(channel[0])
            if channel[1] == "p":
                position[:, axis] = column
            elif not dialect and column.any():
                axis_rotation = orientation.axis_rotations(axis, column)
                rotation = axis_rotation if rotation is None else rotation @ axis_rotation
        if joint.parent is not None:
            if (parent_rotation := rotations[joint.parent]) is not None:
                position = np.einsum("fij,fj->fi", parent_rotation, position)
                rotation = parent_rotation if rotation is None else parent_rotation @ rotation
            position += coils[joint.parent].position
        axes = None
        if dialect == "the coils' axes":
            axes = orientation.unit(np.stack([channels["xr"], channels["yr"], channels["zr"]], -1))[:, None]
        elif dialect:
            axes = orientation.from_angles(channels["xr"], channels["yr"])
        elif rotation is not None:
            joint_axis = orientation.unit(joint.tip) if joint.tip is not None else np.array([0.0, 0, 1])
            axes = np.stack([rotation @ joint_axis, rotation @ orientation.perpendicular(joint_axis)], 1)
        rotations.append(rotation)
        coils.append(Coil(len(coils) + 1, joint.name, position, axes))
    return coils, dialect


def _detect_dialect(joints: list[Joint], data: list[dict[str, Array]]) -> str:
    """Returns what the rotation channels hold in place of Euler angles, or an empty string for ordinary BVH."""
    if any(joint.parent is not None or joint.channels[3:] != ["xr", "yr", "zr"] for joint in joints):
        return ""
    angles = np.array([[channels[name] for name in ("xr", "yr", "zr")] for channels in data])
    lengths = np.linalg.norm(angles, axis=1)
    lengths = lengths[lengths > 0]
    if not len(lengths):
        return ""
    if any(np.percentile(np.abs(lengths / length - 1), 90) < 0.01 for length in (1, DEGREES_PER_RADIAN)):
        return "the coils' axes"
    return "phi and theta" if all(joint.capitalised for joint in joints) and not angles[:, 2].any() else ""


def write(path: Path, recording: Recording) -> None:
    """Writes one ROOT for each coil, with true Euler angles and an End Site along the coil's axis.

    The recording must have no gaps.
    """
    lines, columns = ["HIERARCHY"], []
    for coil in recording.coils:
        lines += [
            "ROOT " + re.sub(r"[\s{}]", "_", coil.label),
            "{\n\tOFFSET 0 0 0",
            "\tCHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation",
            f"\tEnd Site\n\t{{\n\t\tOFFSET 0 0 {AXIS_LENGTH_MM}\n\t}}\n}}",
        ]
        angles = np.zeros((recording.frames, 3)) if coil.orientation is None else _euler_zxy(coil.orientation)
        columns += [coil.position, angles]
    lines += ["MOTION", f"Frames: {recording.frames}", f"Frame Time: {1 / recording.rate:.10f}"]
    np.savetxt(path, np.column_stack(columns), "%.4f", header="\n".join(lines), comments="", encoding="utf-8")


def _euler_zxy(axes: Array) -> Array:
    """Returns unwrapped (frames, 3) Euler angles about z, x and y, in degrees, for a coil's orientation."""
    matrices = orientation.to_matrices(axes)
    x = np.arcsin(np.clip(matrices[:, 2, 1], -1, 1))
    z = np.arctan2(-matrices[:, 0, 1], matrices[:, 1, 1])
    # Taking y from the rotation that remains after z stays correct in gimbal lock.
    remainder = orientation.axis_rotations(2, -np.degrees(z)) @ matrices
    y = np.arctan2(remainder[:, 0, 2], remainder[:, 0, 0])
    return np.degrees(np.unwrap(np.stack([z, x, y], -1), axis=0))
