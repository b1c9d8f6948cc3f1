"""Drawn mouths: Grease Pencil layers or frames, and image sequences, each with one drawing for each mouth shape."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from ...solvers.character.names import drawn_shapes
from ..blender import versions
from ..blender.channels import Channel
from .objects import Character

# The shapes of drawings that have only an order, by their number. Rhubarb's basic six come first.
ORDERS = {6: "ABCDEF", 7: "ABCDEFX", 8: "ABCDEFGH", 9: "ABCDEFGHX"}
MIN_NAMED_SHAPES = 3
MODIFIER = "Artirig Mouth"
MOUTH_NAME = re.compile("mouth|lip|口", re.IGNORECASE)

Values = dict[str, dict[Channel, float]]  # for each shape, the values of the channels that show it


@dataclass(frozen=True)
class Drawings:
    """A set of drawings. `set_up` prepares the object to show them, and `guess` says what was assumed, if anything."""

    title: str
    set_up: Callable[[], Values]
    guess: str = ""


def _in_order(what: str, numbers: list[int], channel_of: Callable[[], Channel], title: str) -> Drawings:
    shapes = ORDERS[len(numbers)]

    def set_up() -> Values:
        channel = channel_of()
        return {shape: {channel: number} for shape, number in zip(shapes, numbers, strict=True)}

    return Drawings(title, set_up, f"{what} were taken to be Rhubarb's shapes {', '.join(shapes)}, in that order.")


def _of_grease_pencil(obj: Any) -> Iterator[Drawings]:
    layers = {versions.layer_name(layer): layer for layer in obj.data.layers}
    if len(named := drawn_shapes(list(layers))) >= MIN_NAMED_SHAPES:
        hides = {name: Channel.of(layers[name], "hide") for name in named.values()}
        values = {shape: {hide: float(name != shown) for name, hide in hides.items()} for shape, shown in named.items()}
        yield Drawings("Grease Pencil layers", lambda: values)
    for name, layer in layers.items():
        if len(layer.frames) in ORDERS and (len(layers) == 1 or MOUTH_NAME.search(name)):

            def offset(name: str = name) -> Channel:
                return Channel.of(versions.fixed_frame_modifier(obj, MODIFIER, name), "offset")

            numbers = sorted(frame.frame_number for frame in layer.frames)
            yield _in_order(f"The frames of the layer {name}", numbers, offset, "Grease Pencil frames")


def _file_numbers(image: Any) -> list[int]:
    path = Path(bpy.path.abspath(image.filepath, library=image.library))
    if not (parts := re.fullmatch(r"(.*?)\d+(\D*)", path.stem)) or not path.parent.is_dir():
        return []
    pattern = re.compile(rf"{re.escape(parts[1])}(\d+){re.escape(parts[2] + path.suffix)}")
    return sorted(int(match[1]) for file in path.parent.iterdir() if (match := pattern.fullmatch(file.name)))


def _of_image(image: Any, user: Any) -> Iterator[Drawings]:
    if image and image.source == "SEQUENCE" and len(numbers := _file_numbers(image)) in ORDERS:

        def offset() -> Channel:
            # A cycle of one frame always shows file 1 plus the offset.
            user.frame_duration, user.use_cyclic, user.use_auto_refresh = 1, True, True
            return Channel.of(user, "frame_offset")

        yield _in_order(f"The images of {image.name}", [number - 1 for number in numbers], offset, "an image sequence")


def drawings_of(character: Character) -> Drawings | None:
    """Returns the character's drawn mouth, if it has one. An object that is named as a mouth comes first."""
    found: list[Drawings] = []
    for obj in sorted(character.objects, key=lambda obj: not MOUTH_NAME.search(obj.name)):
        if obj.type in ("GPENCIL", "GREASEPENCIL"):
            found += _of_grease_pencil(obj)
        elif obj.type == "EMPTY" and obj.empty_display_type == "IMAGE":
            found += _of_image(obj.data, obj.image_user)
        for tree in (slot.material.node_tree for slot in obj.material_slots if slot.material):
            for node in (node for node in (tree.nodes if tree else ()) if node.type == "TEX_IMAGE"):
                found += _of_image(node.image, node.image_user)
    return next(iter(found), None)
