"""Animating a shape key that a rig drives, through the bone or property that its driver reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.recording import Array
from ..blender.channels import Channel
from .probing import holding

MAX_CHAIN = 5  # drivers that read each other
TRIED_AMOUNTS = 4.0 ** np.arange(-5, 5)  # from a slider bone's millimetre to a property in per cent
MIN_RESPONSE, TABLE_POINTS, BISECTIONS = 0.2, 9, 8


@dataclass(frozen=True)
class Route:
    """Adding each of `amounts` to the channel `source` raises a driven channel by that of the rising `responses`."""

    source: Channel
    amounts: Array
    responses: Array

    def source_offsets(self, offsets: Array) -> Array:
        return np.asarray(np.interp(offsets, self.responses, self.amounts))


def _transform_channels(target: Any, kinds: tuple[str, ...], axes: str) -> Iterator[Channel]:
    """Yields those channels of the bone or object that a driver's variable reads."""
    pose = getattr(target.id, "pose", None)
    struct = pose.bones.get(target.bone_target) if pose and target.bone_target else target.id
    for kind in kinds if struct else ():
        name = {"LOC": "location", "SCALE": "scale"}.get(kind, "rotation_euler")
        first = 0
        if kind == "ROT" and struct.rotation_mode == "QUATERNION":
            name, first = "rotation_quaternion", 1
        yield from (Channel.of(struct, name, first + "XYZ".index(axis)) for axis in axes)


def _read_by(driver: Any) -> Iterator[Channel]:
    for variable in driver.variables:
        for target in (target for target in variable.targets if target.id):
            if variable.type == "SINGLE_PROP":
                path, bracket, index = target.data_path.rstrip("]").rpartition("[")
                if bracket and index.isdigit():
                    yield Channel(target.id, path, int(index))
                elif target.data_path[-2:] in (".x", ".y", ".z"):
                    path, axis = target.data_path[:-2], "xyz".index(target.data_path[-1])
                    yield Channel(target.id, path, axis + path.endswith("quaternion"))
                else:
                    yield Channel(target.id, target.data_path)
            elif variable.type == "TRANSFORMS":
                kind, _, axis = target.transform_type.partition("_")
                is_own_axis = target.transform_space != "WORLD_SPACE" and axis in ("X", "Y", "Z")
                yield from _transform_channels(target, (kind,), axis if is_own_axis else "XYZ")
            else:
                yield from _transform_channels(target, ("ROT" if variable.type == "ROTATION_DIFF" else "LOC",), "XYZ")


def _sources(channel: Channel, depth: int = 0) -> Iterator[Channel]:
    """Yields the channels without a driver that this one depends on."""
    if not channel.driver:
        yield channel
    elif depth < MAX_CHAIN:
        for each in _read_by(channel.driver.driver):
            if each.exists:
                yield from _sources(each, depth + 1)


def _response(driven: Channel, source: Channel, amount: float) -> float:
    with holding({source: source.value + amount}):
        evaluated = driven.owner.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return float(evaluated.path_resolve(driven.path))


def _route_through(driven: Channel, source: Channel, sign: int, wanted: float) -> Route:
    """Measures the response up to the least amount that gives `wanted`, or as much as the source can give."""
    rest = _response(driven, source, 0)
    responses = []
    for amount in TRIED_AMOUNTS:
        responses.append(_response(driven, source, sign * amount) - rest)
        if responses[-1] >= wanted:
            break
    most = min(max(responses), wanted)
    low, high = 0.0, float(TRIED_AMOUNTS[np.argmax(np.array(responses) >= 0.99 * most)])
    for _ in range(BISECTIONS if most > 0 else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if _response(driven, source, sign * middle) - rest < 0.99 * most else (low, middle)
    amounts = sign * np.linspace(0, high, TABLE_POINTS if most > 0 else 1)
    table = np.maximum.accumulate([_response(driven, source, amount) - rest for amount in amounts])
    return Route(source, amounts, table + 1e-9 * np.arange(len(table)))


def route_of(driven: Channel, wanted: float) -> Route | None:
    """Returns how to raise a driven shape key by up to `wanted`, or None if no single source of its driver does.

    The character must be at rest.
    """
    routes = []
    for source, sign in ((source, sign) for source in dict.fromkeys(_sources(driven)) for sign in (1, -1)):
        routes.append(_route_through(driven, source, sign, wanted))
        if routes[-1].responses[-1] > 0.95 * wanted:
            break
    best = max(routes, key=lambda route: route.responses[-1], default=None)
    return best if best and best.responses[-1] > MIN_RESPONSE * wanted else None
