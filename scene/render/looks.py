"""The materials and lights of the realistic and illustration looks, for Workbench (the draft) and Cycles."""

from typing import Any

import bpy
import numpy as np

from ...core.recording import Array
from ..blender import versions
from ..blender.nodes import NodeBuilder
from ..mouth import materials
from ..mouth.stage import STUDIO_LIGHT

# Each tissue's sRGB colour, roughness and wetness (0 to 1) in the realistic look.
REALISTIC_TISSUES = {
    "tongue": ("#c4585f", 0.32, 1.0),
    "palate": ("#d98583", 0.28, 1.0),
    "gum": ("#d06e72", 0.25, 1.0),
    "lining": ("#b9555b", 0.25, 1.0),
    "throat": ("#96393f", 0.28, 1.0),
    "cavity": ("#7c2f36", 0.3, 0.8),
    "enamel": ("#f1e8d4", 0.14, 1.0),
    "skin": ("#d6a187", 0.5, 0.0),
    "nostril": ("#54302b", 0.8, 0.0),
    "vermilion": ("#b4585b", 0.36, 0.35),
    "ink": ("#5a2226", 1.0, 0.0),
    "flesh section": ("#d99b84", 0.6, 0.1),
    "vermilion section": ("#b85c5e", 0.6, 0.1),
    "tongue section": ("#b4454e", 0.5, 0.2),
    "mucosa section": ("#cf7472", 0.5, 0.2),
    "bone section": ("#e8d9b8", 0.8, 0.0),
    "tooth section": ("#f7f1e3", 0.4, 0.0),
}
# Each sun lamp's rotation about the camera's axes in degrees, its strength, and its angular diameter in degrees.
SUNS = (((-28, -24, 0), 2.3, 14), ((8, 34, 0), 0.9, 30))
PAPILLAE_PER_METRE = 1100  # the scale of the noise texture that roughens the tissues
# The fraction of its colour that a surface facing the camera keeps under that studio light of Workbench's.
STUDIO_LIGHT_GAIN = 0.92
# Little light gets into a mouth. It halves over this depth behind the incisors, and soft tissue starts this far in.
HALF_LIGHT_DEPTH_MM, SOFT_TISSUE_SHADE_MM = 9.0, 11.0
SHADE_STEP_MM, MAX_SHADE_MM = 1.0, 32
OUTER_TISSUES, TEETH_TISSUES = ("skin", "nostril", "vermilion"), ("enamel", "cast")


def set_up_lighting(scene: Any, camera: Any, is_realistic: bool, renderer: str, samples: int) -> list[Any]:
    """Sets up a temporary scene's render engine and lights, and returns the data-blocks that it created.

    The lights are parented to the camera.
    """
    scene.render.film_transparent = True
    if renderer == "draft":
        shading = scene.display.shading
        shading.show_specular_highlight, shading.show_object_outline = is_realistic, not is_realistic
        shading.object_outline_color = materials.linear_rgb(materials.SURFACES["ink"][0])
        shading.studio_light = "Default" if is_realistic else STUDIO_LIGHT
        scene.view_settings.exposure = 1.0 if is_realistic else -np.log2(STUDIO_LIGHT_GAIN)
        scene.display.render_aa = "OFF"
        return []
    scene.render.engine, scene.render.use_persistent_data = "CYCLES", True
    cycles = scene.cycles
    cycles.samples, cycles.use_denoising, cycles.use_adaptive_sampling = samples, versions.HAS_DENOISER, False
    cycles.max_bounces, cycles.filter_width = 4 if is_realistic else 0, 1.2
    cycles.caustics_reflective = cycles.caustics_refractive = False
    background = next(node for node in versions.node_tree(scene.world).nodes if node.type == "BACKGROUND")
    background.inputs["Color"].default_value, background.inputs["Strength"].default_value = (1, 1, 1, 1), 0.3
    created = []
    for rotation, strength, diameter in SUNS if is_realistic else ():
        sun: Any = bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
        sun.data.energy, sun.data.angle = strength, np.radians(diameter)
        sun.parent, sun.rotation_euler = camera, np.radians(rotation)
        scene.collection.objects.link(sun)
        created += [sun, sun.data]
    return created


def brightness_in_mouth(sources: list[Any], slots: Array, depths: Array) -> Array:
    """Returns the light, up to 1, on faces with these material `slots` and `depths` in mm behind the incisors."""
    tissues = np.array([str(source and source.get(materials.TISSUE_PROPERTY)) for source in sources])
    shade = np.where(np.isin(tissues, TEETH_TISSUES)[slots], depths - 3, depths + SOFT_TISSUE_SHADE_MM)
    shade = np.where(np.isin(tissues, (*OUTER_TISSUES, "None"))[slots], 0, shade.clip(0, MAX_SHADE_MM))
    return np.asarray(0.5 ** (np.round(shade / SHADE_STEP_MM) * SHADE_STEP_MM / HALF_LIGHT_DEPTH_MM))


def styled_material(source: Any, is_realistic: bool, brightness: float = 1) -> Any:
    """Returns a copy of a material in the realistic or the illustration look. The user's own is copied unchanged."""
    copy, tissue = source.copy(), source.get(materials.TISSUE_PROPERTY)
    if tissue is None:
        return copy
    tree = versions.node_tree(copy)
    shader = next((node for node in tree.nodes if node.type == "BSDF_PRINCIPLED"), None)
    copy.diffuse_color[3] = 1
    if shader is None:
        return copy
    if is_realistic and tissue in REALISTIC_TISSUES:
        _make_realistic(copy, NodeBuilder(tree), shader, tissue)
    else:
        _make_illustrated(
            NodeBuilder(tree),
            shader,
            is_flat=tissue in (*materials.SECTIONS, "ink"),
            is_colour_map=bool(shader.inputs[0].links),
        )
    for colour in (copy.diffuse_color, shader.inputs["Emission Color"].default_value):
        colour[:3] = [brightness * channel for channel in colour[:3]]
    return copy


def _make_realistic(material: Any, graph: NodeBuilder, shader: Any, tissue: str) -> None:
    """Gives a material its tissue's realistic colour, a wet coat and, for some tissues, fine bumps."""
    colour, material.roughness, wetness = REALISTIC_TISSUES[tissue]
    material.diffuse_color[:3] = materials.linear_rgb(colour)
    values = {"Base Color": (*materials.linear_rgb(colour), 1), "Roughness": material.roughness + 0.15}
    values |= {"Coat Weight": 0.7 * wetness, "Coat Roughness": 0.1, "Specular IOR Level": 0.3}
    for name, value in values.items():
        shader.inputs[name].default_value = value
    if tissue in ("tongue", "skin", "palate", "throat", "vermilion"):
        # Bumps break up the highlights. On the tongue they follow its rest positions, so they move with the flesh.
        coordinates = (
            graph.node("ShaderNodeAttribute", attribute_name="artirig_rest")["Vector"]
            if tissue == "tongue"
            else graph.node("ShaderNodeTexCoord")["Object"]
        )
        noise = graph.node("ShaderNodeTexNoise", {"Vector": coordinates, "Scale": PAPILLAE_PER_METRE, "Detail": 1})[0]
        depth = 0.0005 if tissue == "tongue" else 0.0001
        bump = graph.node("ShaderNodeBump", {"Height": noise, "Distance": depth, "Strength": 0.5})[0]
        for name in ("Normal", "Coat Normal"):
            graph.tree.links.new(bump, shader.inputs[name])


def _make_illustrated(graph: NodeBuilder, shader: Any, is_flat: bool, is_colour_map: bool) -> None:
    """Makes a material emit its own colour, so that no light can tint a colour map.

    Unless it `is_flat`, it darkens towards its silhouette and, except for a colour map, by ambient occlusion.
    """
    base, emission = shader.inputs["Base Color"], shader.inputs["Emission Color"]
    emission.default_value = base.default_value
    for link in base.links:
        graph.tree.links.new(link.from_socket, emission)
        graph.tree.links.remove(link)
    base.default_value, shader.inputs["Specular IOR Level"].default_value = (0, 0, 0, 1), 0
    shader.inputs["Emission Strength"].default_value = 1
    if not is_flat:
        edge = graph.math("POWER", graph.node("ShaderNodeLayerWeight", {"Blend": 0.5})["Facing"], 2)
        strength = graph.math("MULTIPLY_ADD", edge, -0.6, 1)
        if not is_colour_map:
            occlusion = graph.node("ShaderNodeAmbientOcclusion", {"Distance": 0.008}, samples=2, only_local=True)["AO"]
            strength = graph.math("MULTIPLY", strength, graph.math("MULTIPLY_ADD", occlusion, 0.65, 0.35))
        graph.tree.links.new(strength, shader.inputs["Emission Strength"])
