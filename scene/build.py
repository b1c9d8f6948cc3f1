"""A speaker as Blender objects on the rig."""

from typing import Any

from ..core.mesh import Mesh
from ..solvers.anatomy.speaker import Speaker
from . import arrays, cutaway, meshes, rig
from .mouth import Mouth

GUARD = "Teeth Guard"
CONTACT, CONTACT_GAP_MM = "Contact", 0.05


def put_meshes(mouth: Mouth, speaker: Speaker, armature: Any) -> None:
    """Every mesh, skinned by its own weights, with the cutaway set up."""
    midline = float(speaker.anatomy.landmarks["upper_incisor"][1])
    for name, whole in speaker.anatomy.meshes.items():
        mesh = whole.surface()
        obj = mouth.part(name, meshes.mesh_data(name, mesh))
        if name == GUARD:
            obj.hide_viewport = obj.hide_render = True
            continue
        weights = {f"DEF-{bone}": values for bone, values in mesh.weights.items() if values.any()}
        if name == "Mandible":
            rig.ride(obj, armature, "DEF-mandible")
        elif weights:
            meshes.skin(obj, weights, armature)
        else:
            meshes.remove_modifier(obj, meshes.SKIN)
        _cut(mouth, obj, mesh, midline, name == "Tongue")
    cutaway.add_section(mouth, speaker, armature, midline)


def _cut(mouth: Mouth, obj: Any, mesh: Mesh, midline: float, filled: bool) -> None:
    cutaway.add_cutaway(obj, mesh, midline, filled)
    obj.modifiers[cutaway.MODIFIER].show_viewport = cutaway.is_shown(mouth)
    meshes.put_before(obj, meshes.SKIN, cutaway.MODIFIER)


def set_contact(mouth: Mouth, contact: bool) -> None:
    """Whatever of the tongue rises above palate or teeth is pressed back down onto them."""
    parts = mouth.parts
    tongue = parts["Tongue"]
    if not contact:
        meshes.remove_modifier(tongue, CONTACT)
        return
    wrap = meshes.modifier(tongue, CONTACT, "SHRINKWRAP")
    wrap.target, wrap.auxiliary_target, wrap.wrap_method = parts["Palate"], parts[GUARD], "PROJECT"
    wrap.use_project_z, wrap.use_negative_direction, wrap.use_positive_direction = True, True, False
    wrap.wrap_mode, wrap.offset = "OUTSIDE_SURFACE", CONTACT_GAP_MM * arrays.METRES_PER_MM
    meshes.put_before(tongue, CONTACT, cutaway.MODIFIER)
