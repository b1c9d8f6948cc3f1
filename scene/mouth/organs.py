"""A speaker's organs as mesh objects on the rig."""

from typing import Any

from ...core.mesh import Mesh
from ...core.recording import Array
from ...solvers.anatomy import teeth_colliders
from ...solvers.anatomy.speaker import Speaker
from . import colours, cutaway, meshes, rig
from .objects import Mouth
from .tongue import contact

ANCHOR_GROUPS = {"jaw": "Jaw Anchor", "hyoid": "Hyoid Anchor"}


def put_meshes(mouth: Mouth, speaker: Speaker, armature: Any) -> None:
    """Adds or replaces every mesh of the anatomy, skins it to the armature, and sets up the cutaway."""
    midline = float(speaker.anatomy.landmarks["upper_incisor"][1])
    if "Floor" not in speaker.anatomy.meshes:  # A version 1 speaker has none.
        mouth.remove("Floor")
    for name, whole in speaker.anatomy.meshes.items():
        mesh = whole.surface()
        obj = mouth.set_part(name, meshes.mesh_data(name, mesh))
        if "residual" in mesh.fields:
            colours.put_residuals(obj.data, mesh.fields["residual"])
        if name in ("Mandible", teeth_colliders.LOWER_GUARD):
            rig.parent_to_bone(obj, armature, "DEF-mandible")
        if name in (teeth_colliders.UPPER_GUARD, teeth_colliders.LOWER_GUARD):
            obj.hide_viewport = obj.hide_render = True
            continue
        weights = {f"DEF-{bone}": values for bone, values in mesh.weights.items() if values.any()}
        if weights and name != "Mandible":
            meshes.skin(obj, weights, armature)
        else:
            meshes.remove_modifier(obj, meshes.ARMATURE_MODIFIER)
        _add_cutaway(mouth, obj, mesh, midline, name == "Tongue")
    cutaway.add_section(mouth, speaker, armature, midline)


def _add_cutaway(mouth: Mouth, obj: Any, mesh: Mesh, midline: float, filled: bool) -> None:
    cutaway.add_cutaway(obj, mesh, midline, filled)
    obj.modifiers[cutaway.MODIFIER].show_viewport = cutaway.is_shown(mouth)


def put_vertex_groups(mouth: Mouth, speaker: Speaker, anchors: dict[str, Array]) -> None:
    """Adds the tongue's vertex groups: its anchors, and the parts that can reach the lower teeth and the throat."""
    groups = {ANCHOR_GROUPS[name]: weights for name, weights in anchors.items()}
    meshes.add_vertex_groups(mouth.parts["Tongue"], groups | contact.vertex_groups(speaker))


def edited_anchors(mouth: Mouth, vertex_count: int) -> dict[str, Array]:
    """Returns the weights of the anchors' vertex groups as they are now, if the tongue has `vertex_count` vertices."""
    tongue = mouth.parts.get("Tongue")
    if not tongue or len(tongue.data.vertices) != vertex_count:
        return {}
    if tongue.mode == "EDIT":
        tongue.update_from_editmode()
    groups = {name: tongue.vertex_groups.get(label) for name, label in ANCHOR_GROUPS.items()}
    return {name: meshes.vertex_group_weights(tongue, group) for name, group in groups.items() if group}
