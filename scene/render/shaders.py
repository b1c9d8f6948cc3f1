"""The shaders of the rasteriser: diffuse light as Workbench's studio has it, and outlines between objects."""

from typing import Any

import gpu

TO_SRGB = """
vec3 to_srgb(vec3 c) {
    return mix(1.055 * pow(max(c, 1e-6), vec3(1.0 / 2.4)) - 0.055, 12.92 * c, step(c, vec3(0.0031308)));
}
"""
# Each column of `directions` is a light's direction and how far it wraps round, and each of `colours` is its colour.
SURFACE_VERTEX = """
vec3 light_on(vec3 facing) {
    vec4 wrap = transpose(directions)[3];
    vec4 amounts = clamp((vec4(facing, 0.0) * directions + wrap) / ((1.0 + wrap) * (1.0 + wrap)), 0.0, 1.0);
    return (colours * amounts).rgb;
}
void main() {
    gl_Position = projection * vec4(position, 1.0);
    front = SHADE(light_on(normal));
    back = SHADE(light_on(-normal));
    along_ramp = colour.r;
}
"""
# The alpha channel holds the object's number, from which the outlines are found.
PLAIN_FRAGMENT = "void main() { result = vec4(gl_FrontFacing ? front : back, number); }"
PAINTED_FRAGMENT = """
void main() {
    float last = float(textureSize(ramp, 0).x - 1);
    vec3 paint = texelFetch(ramp, ivec2(clamp(along_ramp * (last + 1.0), 0.0, last), 0), 0).rgb;
    result = vec4(to_srgb(paint * (gl_FrontFacing ? front : back)), number);
}
"""
# Averages 2 x 2 samples. Each is inked by a quarter for each neighbour that is of another object. It is premultiplied.
RESOLVE_FRAGMENT = """
vec4 sample_at(int x, int y) {
    ivec2 place = 2 * ivec2(gl_FragCoord.xy) + ivec2(x, y);
    return texelFetch(samples, clamp(place, ivec2(0), textureSize(samples, 0) - 1), 0);
}
vec4 inked(vec4 own, vec4 neighbours) {
    float share = dot(vec4(notEqual(neighbours, own.aaaa)), vec4(0.25));
    return mix(vec4(own.rgb, sign(own.a)), vec4(ink, 1.0), share);
}
void main() {
    vec4 a = sample_at(0, 0), b = sample_at(1, 0), c = sample_at(0, 1), d = sample_at(1, 1);
    result = 0.25 * (inked(a, vec4(b.a, c.a, sample_at(-1, 0).a, sample_at(0, -1).a))
        + inked(b, vec4(a.a, d.a, sample_at(2, 0).a, sample_at(1, -1).a))
        + inked(c, vec4(a.a, d.a, sample_at(-1, 1).a, sample_at(0, 2).a))
        + inked(d, vec4(b.a, c.a, sample_at(2, 1).a, sample_at(1, 2).a)));
}
"""


def surface(is_painted: bool) -> Any:
    """A plain surface is shaded at its vertices. A painted one has its place on the `ramp` as its colour's red."""
    types: Any = gpu.types
    info, passed = types.GPUShaderCreateInfo(), types.GPUStageInterfaceInfo("artirig_surface")
    for slot, name in enumerate(("position", "normal", "colour")):
        info.vertex_in(slot, "VEC3", name)
    for kind, name in (("VEC3", "front"), ("VEC3", "back"), ("FLOAT", "along_ramp")):
        passed.smooth(kind, name)
    info.vertex_out(passed)
    for kind, name in (("MAT4", "projection"), ("MAT4", "directions"), ("MAT4", "colours"), ("FLOAT", "number")):
        info.push_constant(kind, name)
    if is_painted:
        info.sampler(0, "FLOAT_2D", "ramp")
    shade = f"#define SHADE(light) {'(light)' if is_painted else 'to_srgb(colour * light)'}\n"
    fragment = TO_SRGB + PAINTED_FRAGMENT if is_painted else PLAIN_FRAGMENT
    return _compiled(info, shade + TO_SRGB + SURFACE_VERTEX, fragment)


def resolve() -> Any:
    types: Any = gpu.types
    info = types.GPUShaderCreateInfo()
    info.vertex_in(0, "VEC2", "position")
    info.sampler(0, "FLOAT_2D", "samples")
    info.push_constant("VEC3", "ink")
    return _compiled(info, "void main() { gl_Position = vec4(position, 0.0, 1.0); }", RESOLVE_FRAGMENT)


def _compiled(info: Any, vertex: str, fragment: str) -> Any:
    info.fragment_out(0, "VEC4", "result")
    info.vertex_source(vertex)
    info.fragment_source(fragment)
    return gpu.shader.create_from_info(info)
