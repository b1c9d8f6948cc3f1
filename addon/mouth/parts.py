"""Putting into the scene all of a mouth that depends on its speaker and not on its motion."""

import hashlib
from dataclasses import dataclass, replace

from ...core.mesh import Mesh
from ...core.recording import Array
from ...scene.mouth import colours, meshes, organs, rig, segments, stage
from ...scene.mouth.lips import drivers, shapes, teeth
from ...scene.mouth.objects import Mouth
from ...scene.mouth.tongue import contact, shaping, volume
from ...solvers.anatomy import teeth_colliders
from ...solvers.anatomy.speaker import Speaker
from ...solvers.rig import spline
from ...solvers.shaping import postures

MODIFIER_ORDER = (shaping.MODIFIER, *contact.MODIFIERS, volume.MODIFIER)


@dataclass(frozen=True, eq=False)
class Parts:
    """What the rig, the meshes and their modifiers are made from. A tongue that `is_baked` moves by shape keys."""

    speaker: Speaker
    anchors: dict[str, Array]
    has_gestures: bool
    has_contact: bool
    is_baked: bool

    def fingerprint(self) -> str:
        """Tells apart the parts that recordings get from one speaker file, whose palate a recording may raise."""
        digest = hashlib.sha256(bytes([self.has_gestures, self.has_contact, self.is_baked]))
        for mesh in self.speaker.anatomy.meshes.values():
            digest.update(mesh.vertices.tobytes())
        return digest.hexdigest()

    def put(self, mouth: Mouth) -> None:
        """Adds them to the mouth, or replaces those that it has."""
        speaker, plan = self.speaker, None if self.is_baked else spline.plan_tongue_rig(self.speaker)
        if plan:
            skinned = replace(speaker.anatomy.meshes["Tongue"], weights=plan.weights)
            speaker = replace(speaker, anatomy=speaker.anatomy.with_meshes(Tongue=skinned))
        armature = rig.build_rig(mouth, speaker, plan)
        segments.clear(mouth)
        organs.put_meshes(mouth, speaker, armature)
        organs.put_vertex_groups(mouth, speaker, self.anchors)
        self._put_tongue_modifiers(mouth)
        drivers.add(armature, speaker)
        if "from_seam" in speaker.anatomy.meshes["Lips"].fields:
            shapes.add(mouth, speaker)
            teeth.add(mouth, speaker)
        else:  # These are the lips of a version 1 speaker.
            teeth.remove(mouth)
        colours.add_colour_maps(mouth, speaker, self.is_baked)
        stage.put_camera(mouth, speaker.anatomy.landmarks["upper_incisor"], speaker.size)

    def _put_tongue_modifiers(self, mouth: Mouth) -> None:
        tongue, speaker = mouth.parts["Tongue"], self.speaker
        if self.has_gestures:
            # The guard's tail is part of it, or a vertex would jump as its ray passed the palate's rear edge.
            sheets = [speaker.anatomy.meshes[name].surface() for name in ("Palate", teeth_colliders.UPPER_GUARD)]
            roof = meshes.mesh_data(shaping.ROOF_PART, Mesh.joined(sheets))
            shaping.add(mouth, postures.tongue_postures(speaker), roof)
        else:
            shaping.remove(mouth)
        if self.has_contact or not self.is_baked:  # The shape keys keep the volume, unless contact then changes it.
            volume.add(tongue, speaker)
        else:
            meshes.remove_modifier(tongue, volume.MODIFIER)
        if self.has_contact:
            contact.add(mouth, speaker)
        else:
            contact.remove(mouth)
        # They go straight after the Armature modifier, and so before colours, cutaway and the user's own modifiers.
        names = [name for name in MODIFIER_ORDER if name in tongue.modifiers]
        for index, name in enumerate(names, tongue.modifiers.find(meshes.ARMATURE_MODIFIER) + 1):
            tongue.modifiers.move(tongue.modifiers.find(name), index)
