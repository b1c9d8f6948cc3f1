"""The look of each tissue, for the solid viewport and Workbench as well as for EEVEE and Cycles."""

from typing import Any

import bpy
import numpy as np

from ...core.colour import PALETTE, SEGMENT, to_srgb
from ...core.recording import Array
from ..blender import versions

TAG = "artirig_tissue"
# sRGB colour and roughness. A section is drawn over those listed before it.
SURFACES = {
    "tongue": ("#d9737c", 0.35),
    "palate": ("#f4a3ab", 0.35),
    "gum": ("#ea929b", 0.35),
    "lining": ("#ea929b", 0.35),
    "throat": ("#9c5560", 0.4),
    "cavity": ("#8f4d59", 0.6),
    "enamel": ("#fffaf0", 0.2),
    "cast": ("#f6eedd", 0.45),
    "bone": ("#e9dfc6", 0.6),
    "skin": ("#e8bda4", 0.55),
    "vermilion": ("#c96f72", 0.35),
    "ink": ("#3d2328", 1.0),
}
SECTIONS = {
    "flesh section": ("#fbdcc9", 1.0),
    "vermilion section": ("#df8f90", 1.0),
    "tongue section": ("#e2797f", 1.0),
    "mucosa section": ("#eba5a3", 1.0),
    "bone section": ("#fff6df", 1.0),
    "tooth section": ("#ffffff", 1.0),
    "coil": ("#1b78c4", 1.0),
}
SEE_THROUGH = {"skin": 0.25, "lining": 0.15}  # in the solid viewport only, so that the mouth shows


def linear(colour: str) -> tuple[float, ...]:
    channels = (int(colour[i : i + 2], 16) / 255 for i in (1, 3, 5))
    return tuple(c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels)


def material(tissue: str) -> bpy.types.Material:
    """The file's material for a tissue, so that a user's changes to it last; made if there is none."""
    if tissue.startswith(SEGMENT):
        return _existing(tissue) or _new(tissue, PALETTE[int(tissue.removeprefix(SEGMENT)) % len(PALETTE)], 0.9)
    return _existing(tissue) or _new(tissue, *(SURFACES | SECTIONS)[tissue])


def colour_map(name: str, colours: Array) -> Any:
    """A matt material that runs through (n, 3) linear `colours` along the UV map's first axis."""
    if found := _existing(name):
        return found
    made, images = _new(name, "#cccccc", 0.9), bpy.data.images
    image: Any = images.new(made.name, len(colours), 1)
    image.pixels = np.pad(to_srgb(colours), ((0, 0), (0, 1)), constant_values=1).ravel()
    image.pack()
    tree = versions.node_tree(made)
    texture = tree.nodes.active = tree.nodes.new("ShaderNodeTexImage")
    texture.image, texture.extension, texture.location = image, "EXTEND", (-320, 280)
    tree.links.new(texture.outputs[0], _shader(made).inputs["Base Color"])
    return made


def _existing(tissue: str) -> Any:
    materials: Any = bpy.data.materials
    return next((each for each in materials if each.get(TAG) == tissue), None)


def _shader(made: Any) -> Any:
    return next(node for node in versions.node_tree(made).nodes if node.type == "BSDF_PRINCIPLED")


def _new(tissue: str, colour: str, roughness: float) -> Any:
    made: Any = bpy.data.materials.new(f"Artirig {tissue}")
    made[TAG] = tissue
    made.diffuse_color = (*linear(colour), SEE_THROUGH.get(tissue, 1))
    made.roughness = roughness
    shader = _shader(made)
    shader.inputs["Base Color"].default_value = (*linear(colour), 1)
    shader.inputs["Roughness"].default_value = roughness
    return made
