"""A speaker as Blender objects on the rig."""

from typing import Any

import numpy as np

from ..core.mesh import Mesh, ramp
from ..core.recording import Array
from ..solvers.anatomy import guards
from ..solvers.anatomy.speaker import Speaker
from . import arrays, colours, cutaway, meshes, rig
from .mouth import Mouth

CONTACT, LOWER_CONTACT, CONTACT_GAP_MM = "Contact", "Lower Contact", 0.05
ANCHORS = {"jaw": "Jaw Anchor", "hyoid": "Hyoid Anchor"}
RIM, DEEPEST_MM = "Meets Lower Teeth", 8


def put_meshes(mouth: Mouth, speaker: Speaker, armature: Any) -> None:
    """Every mesh, skinned by its own weights, with the cutaway set up."""
    midline = float(speaker.anatomy.landmarks["upper_incisor"][1])
    for name, whole in speaker.anatomy.meshes.items():
        mesh = whole.surface()
        obj = mouth.part(name, meshes.mesh_data(name, mesh))
        if "residual" in mesh.fields:
            colours.put_residuals(obj.data, mesh.fields["residual"])
        if name in ("Mandible", guards.LOWER):
            rig.ride(obj, armature, "DEF-mandible")
        if name in (guards.UPPER, guards.LOWER):
            obj.hide_viewport = obj.hide_render = True
            continue
        weights = {f"DEF-{bone}": values for bone, values in mesh.weights.items() if values.any()}
        if weights and name != "Mandible":
            meshes.skin(obj, weights, armature)
        else:
            meshes.remove_modifier(obj, meshes.SKIN)
        _cut(mouth, obj, mesh, midline, name == "Tongue")
    cutaway.add_section(mouth, speaker, armature, midline)


def _cut(mouth: Mouth, obj: Any, mesh: Mesh, midline: float, filled: bool) -> None:
    cutaway.add_cutaway(obj, mesh, midline, filled)
    obj.modifiers[cutaway.MODIFIER].show_viewport = cutaway.is_shown(mouth)


def set_contact(mouth: Mouth, contact: bool) -> None:
    """Whatever of the tongue rises above palate or teeth is pressed back down onto them, and whatever
    enters the lower teeth is pressed back along its normal."""
    parts = mouth.parts
    tongue = parts["Tongue"]
    for name in (LOWER_CONTACT, CONTACT):
        meshes.remove_modifier(tongue, name)
    if contact:
        wrap = _shrinkwrap(tongue, LOWER_CONTACT, parts[guards.LOWER])
        wrap.vertex_group, wrap.project_limit = RIM, DEEPEST_MM * arrays.METRES_PER_MM
        wrap = _shrinkwrap(tongue, CONTACT, parts["Palate"])
        wrap.auxiliary_target, wrap.use_project_z = parts[guards.UPPER], True


def _shrinkwrap(tongue: Any, name: str, target: Any) -> Any:
    wrap = meshes.modifier(tongue, name, "SHRINKWRAP")
    wrap.target, wrap.offset = target, CONTACT_GAP_MM * arrays.METRES_PER_MM
    wrap.wrap_method, wrap.wrap_mode = "PROJECT", "OUTSIDE"
    wrap.use_negative_direction, wrap.use_positive_direction = True, False
    # Straight after the rig, and so before colours, cutaway and the user's own modifiers.
    ours = [tongue.modifiers.find(each) for each in (meshes.SKIN, LOWER_CONTACT) if each != name]
    tongue.modifiers.move(tongue.modifiers.find(name), max(ours) + 1)
    return wrap


def put_groups(mouth: Mouth, speaker: Speaker, anchors: dict[str, Array]) -> None:
    """The anchors, and the part of the tongue that can reach the lower teeth."""
    tongue, guard = (speaker.anatomy.meshes[name] for name in ("Tongue", guards.LOWER))
    top = guard.vertices[:, 2].max()
    rim = ramp(tongue.vertices[:, 2], top - 24, top - 18) * ramp(
        tongue.vertices[:, 0], *(guard.vertices[:, 0].min() + np.array([8, 14]))
    )
    rim *= (tongue.normals[:, 2] < 0.8) | (tongue.vertices[:, 0] > tongue.vertices[:, 0].max() - 6)
    meshes.set_groups(mouth.parts["Tongue"], {ANCHORS[name]: weights for name, weights in anchors.items()} | {RIM: rim})


def edited_anchors(mouth: Mouth, count: int) -> dict[str, Array]:
    """The anchors' vertex groups as they are now, if the tongue has `count` vertices."""
    tongue = mouth.parts.get("Tongue")
    if not tongue or len(tongue.data.vertices) != count:
        return {}
    if tongue.mode == "EDIT":
        tongue.update_from_editmode()
    groups = {name: tongue.vertex_groups.get(label) for name, label in ANCHORS.items()}
    return {name: meshes.get_group(tongue, group) for name, group in groups.items() if group}
