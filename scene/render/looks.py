"""The materials and lights of each look, for the draft renderer and for Cycles."""

from typing import Any

import bpy
import numpy as np

from ..blender import versions
from ..blender.nodes import Graph
from ..mouth import materials

# sRGB colour, roughness, and how wet it is.
REAL = {
    "tongue": ("#c4585f", 0.32, 1.0),
    "palate": ("#d98583", 0.28, 1.0),
    "gum": ("#d06e72", 0.25, 1.0),
    "lining": ("#b9555b", 0.25, 1.0),
    "throat": ("#96393f", 0.28, 1.0),
    "cavity": ("#7c2f36", 0.3, 0.8),
    "enamel": ("#f1e8d4", 0.14, 1.0),
    "skin": ("#d6a187", 0.5, 0.0),
    "vermilion": ("#b4585b", 0.36, 0.35),
    "ink": ("#5a2226", 1.0, 0.0),
    "flesh section": ("#d99b84", 0.6, 0.1),
    "vermilion section": ("#b85c5e", 0.6, 0.1),
    "tongue section": ("#b4454e", 0.5, 0.2),
    "mucosa section": ("#cf7472", 0.5, 0.2),
    "bone section": ("#e8d9b8", 0.8, 0.0),
    "tooth section": ("#f7f1e3", 0.4, 0.0),
}
# Around the camera's axes, in degrees; then strength and softness in degrees.
SUNS = (((-28, -24, 0), 2.3, 14), ((8, 34, 0), 0.9, 30))
PAPILLAE_A_METRE = 1100
# What the draft's even light leaves of a surface that faces the camera.
PAINT_GAIN = 0.92


def light(scene: Any, camera: Any, is_real: bool, renderer: str, samples: int) -> list[Any]:
    """Sets a scene of our own up, and returns what it made. The lights ride on the camera."""
    scene.render.film_transparent = True
    if renderer == "draft":
        shading = scene.display.shading
        shading.show_specular_highlight, shading.show_object_outline = is_real, not is_real
        shading.object_outline_color = materials.linear(materials.SURFACES["ink"][0])
        shading.studio_light = "Default" if is_real else "paint.sl"
        scene.view_settings.exposure = 1.0 if is_real else -np.log2(PAINT_GAIN)
        scene.display.render_aa = "OFF"
        return []
    scene.render.engine, scene.render.use_persistent_data = "CYCLES", True
    cycles = scene.cycles
    cycles.samples, cycles.use_denoising, cycles.use_adaptive_sampling = samples, versions.HAS_DENOISER, False
    cycles.max_bounces, cycles.filter_width = 4 * is_real, 1.2
    cycles.caustics_reflective = cycles.caustics_refractive = False
    background = next(node for node in versions.node_tree(scene.world).nodes if node.type == "BACKGROUND")
    background.inputs["Color"].default_value, background.inputs["Strength"].default_value = (1, 1, 1, 1), 0.3
    made = []
    for turn, strength, softness in SUNS * is_real:
        sun: Any = bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
        sun.data.energy, sun.data.angle = strength, np.radians(softness)
        sun.parent, sun.rotation_euler = camera, np.radians(turn)
        scene.collection.objects.link(sun)
        made += [sun, sun.data]
    return made


def dressed(source: Any, is_real: bool) -> Any:
    """A copy of a material in that look. One of the user's own stays as it is."""
    made, tissue = source.copy(), source.get(materials.TAG)
    if tissue is None:
        return made
    tree = versions.node_tree(made)
    shader = next((node for node in tree.nodes if node.type == "BSDF_PRINCIPLED"), None)
    made.diffuse_color[3] = 1
    if shader is None:
        return made
    if is_real and tissue in REAL:
        _wet(made, Graph(tree), shader, tissue)
    else:
        _drawn(Graph(tree), shader, is_flat=tissue in (*materials.SECTIONS, "ink"), is_map=bool(shader.inputs[0].links))
    return made


def _wet(made: Any, graph: Graph, shader: Any, tissue: str) -> None:
    colour, made.roughness, wetness = REAL[tissue]
    made.diffuse_color[:3] = materials.linear(colour)
    values = {"Base Color": (*materials.linear(colour), 1), "Roughness": made.roughness + 0.15}
    values |= {"Coat Weight": 0.7 * wetness, "Coat Roughness": 0.1, "Specular IOR Level": 0.3}
    for name, value in values.items():
        shader.inputs[name].default_value = value
    if tissue in ("tongue", "skin", "palate", "throat", "vermilion"):
        # Rough, so that the highlights break up. The pattern sticks to the flesh where its rest shape is known.
        place = (
            graph.node("ShaderNodeAttribute", attribute_name="artirig_rest")["Vector"]
            if tissue == "tongue"
            else graph.node("ShaderNodeTexCoord")["Object"]
        )
        noise = graph.node("ShaderNodeTexNoise", {"Vector": place, "Scale": PAPILLAE_A_METRE, "Detail": 1})[0]
        depth = 0.0005 if tissue == "tongue" else 0.0001
        bump = graph.node("ShaderNodeBump", {"Height": noise, "Distance": depth, "Strength": 0.5})[0]
        for name in ("Normal", "Coat Normal"):
            graph.tree.links.new(bump, shader.inputs[name])


def _drawn(graph: Graph, shader: Any, is_flat: bool, is_map: bool) -> None:
    """It glows in its own colour, darker towards its outline and in hollows, so that no light can tint a colour map."""
    base, glow = shader.inputs["Base Color"], shader.inputs["Emission Color"]
    glow.default_value = base.default_value
    for link in base.links:
        graph.tree.links.new(link.from_socket, glow)
        graph.tree.links.remove(link)
    base.default_value, shader.inputs["Specular IOR Level"].default_value = (0, 0, 0, 1), 0
    shader.inputs["Emission Strength"].default_value = 1
    if not is_flat:
        edge = graph.math("POWER", graph.node("ShaderNodeLayerWeight", {"Blend": 0.5})["Facing"], 2)
        strength = graph.math("MULTIPLY_ADD", edge, -0.6, 1)
        if not is_map:
            hollow = graph.node("ShaderNodeAmbientOcclusion", {"Distance": 0.008}, samples=2, only_local=True)["AO"]
            strength = graph.math("MULTIPLY", strength, graph.math("MULTIPLY_ADD", hollow, 0.65, 0.35))
        graph.tree.links.new(strength, shader.inputs["Emission Strength"])
