"""The material of each tissue, for the solid viewport and Workbench as well as for EEVEE and Cycles."""

from typing import Any

import bpy
import numpy as np

from ...core.colour import PALETTE, SEGMENT_TISSUE_PREFIX, to_linear, to_srgb
from ...core.recording import Array
from ..blender import versions

TISSUE_PROPERTY = "artirig_tissue"  # the custom property by which a material is found, even if the user renames it
# Each tissue's sRGB colour and roughness.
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
    "nostril": ("#7a4a42", 0.8),
    "vermilion": ("#c96f72", 0.35),
    "ink": ("#3d2328", 1.0),
}
# The same for the cut faces of the cutaway. Each is drawn over those listed before it.
SECTIONS = {
    "flesh section": ("#fbdcc9", 1.0),
    "vermilion section": ("#df8f90", 1.0),
    "tongue section": ("#e2797f", 1.0),
    "mucosa section": ("#eba5a3", 1.0),
    "bone section": ("#fff6df", 1.0),
    "tooth section": ("#ffffff", 1.0),
    "coil": ("#1b78c4", 1.0),
}
VIEWPORT_OPACITY = {"skin": 0.25, "lining": 0.15}  # in the solid viewport only, so that the mouth shows


def linear_rgb(colour: str) -> tuple[float, ...]:
    """Converts an sRGB colour such as "#d9737c" to linear RGB."""
    return tuple(to_linear(np.array([*bytes.fromhex(colour[1:7])]) / 255).tolist())


def material(tissue: str) -> bpy.types.Material:
    """Returns the file's material for a tissue. It is created only if there is none, so a user's changes to it last."""
    if tissue.startswith(SEGMENT_TISSUE_PREFIX):
        return _find_material(tissue) or _new_material(
            tissue, PALETTE[int(tissue.removeprefix(SEGMENT_TISSUE_PREFIX)) % len(PALETTE)], 0.9
        )
    return _find_material(tissue) or _new_material(tissue, *(SURFACES | SECTIONS)[tissue])


def colour_map(name: str, colours: Array) -> Any:
    """Returns a matt material that runs through the (n, 3) linear `colours` along the UV map's first axis."""
    if existing := _find_material(name):
        return existing
    created, images = _new_material(name, "#cccccc", 0.9), bpy.data.images
    image: Any = images.new(created.name, len(colours), 1)
    image.pixels = np.pad(to_srgb(colours), ((0, 0), (0, 1)), constant_values=1).ravel()
    image.pack()
    tree = versions.node_tree(created)
    texture = tree.nodes.active = tree.nodes.new("ShaderNodeTexImage")
    texture.image, texture.extension, texture.location = image, "EXTEND", (-320, 280)
    tree.links.new(texture.outputs[0], principled_bsdf(created).inputs["Base Color"])
    return created


def _find_material(tissue: str) -> Any:
    materials: Any = bpy.data.materials
    return next((candidate for candidate in materials if candidate.get(TISSUE_PROPERTY) == tissue), None)


def principled_bsdf(owner: Any) -> Any:
    return next(node for node in versions.node_tree(owner).nodes if node.type == "BSDF_PRINCIPLED")


def _new_material(tissue: str, colour: str, roughness: float) -> Any:
    created: Any = bpy.data.materials.new(f"Artirig {tissue}")
    created[TISSUE_PROPERTY] = tissue
    created.diffuse_color = (*linear_rgb(colour), VIEWPORT_OPACITY.get(tissue, 1))
    created.roughness = roughness
    shader = principled_bsdf(created)
    shader.inputs["Base Color"].default_value = (*linear_rgb(colour), 1)
    shader.inputs["Roughness"].default_value = roughness
    return created
