"""The one sampler of a mouth: its meshes at any time, whole or cut, exactly as playback shows them.

Figures, videos, exports and reports all read the mouth through it. It evaluates copies of the parts in a scene of its
own, so the user's playhead and objects are not touched.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bmesh
import bpy
import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array
from ..blender import arrays, versions
from ..timing import retiming
from . import colours, cutaway, materials, meshes
from .objects import Mouth

CUT_FACES = ("Section", cutaway.CUT)
HEAD_AXES = arrays.to_head(np.eye(3)).T


@dataclass(frozen=True)
class Form:
    """How a part is shown: cut in the midline or whole, `without` some tissues, a tongue `painted` with a map."""

    is_cut: bool = False
    without: tuple[str, ...] = ()
    painted: str | None = None
    around: tuple[int, ...] = ()  # see Sampler.patches


WHOLE = Form()


class Sampler:
    def __init__(self, mouth: Mouth, scene: Any) -> None:
        self.mouth, self._scene, self._parts = mouth, scene, mouth.parts
        self._twins: dict[tuple[str, Form], Any] = {}
        self.made: list[Any] = []
        self._frame, self._is_posed = float(mouth.clock.start), False
        scene.collection.objects.link(mouth.coils)

    def names(self, is_cut: bool) -> list[str]:
        """The parts that a render would show."""
        shown = [name for name, obj in self._parts.items() if obj.type == "MESH" and not obj.hide_render]
        return [name for name in shown if is_cut or name not in CUT_FACES]

    @property
    def midline(self) -> float:
        """The cut's y in the head frame."""
        return float(self._parts["Tongue"].data.attributes[cutaway.DEPTH].data[0].value / arrays.METRES_PER_MM)

    def go_to(self, seconds: float) -> None:
        self._frame, self._is_posed = self.mouth.clock.frames(seconds), False

    def evaluated(self, name: str, form: Form = WHOLE) -> tuple[Any, Any]:
        """The object at the time of the last `go_to`, and its matrix in the space of Coils."""
        twin, layer = self.twin(name, form), self._scene.view_layers[0]
        if not self._is_posed:
            # Only a change of frame evaluates the animation of what a new twin brings into the scene. Updating the
            # view layer would not, and it would also write this scene's pose into the user's objects.
            self._scene.frame_set(int(self._frame // 1), subframe=self._frame % 1)
            self._is_posed = True
        obj, root = (each.evaluated_get(layer.depsgraph) for each in (twin, self.mouth.coils))
        return obj, root.matrix_world.inverted_safe() @ obj.matrix_world

    def points(self, name: str, form: Form = WHOLE, axes: Array = HEAD_AXES) -> Array:
        """Its (vertices, 3) positions in head-frame mm, or in what the matrix `axes` makes of the scene's metres."""
        obj, matrix = self.evaluated(name, form)
        placed = axes @ np.array(matrix)[:3]
        return np.asarray(
            arrays.get(obj.data.attributes["position"].data, "vector", 3) @ placed[:, :3].T + placed[:, 3]
        )

    def state(self, name: str, form: Form) -> bytes:
        """Changes with its shape, its place and where its colour map lies."""
        obj, matrix = self.evaluated(name, form)
        parts = [arrays.get(obj.data.vertices, "co", 3), np.array(matrix)]
        parts += [arrays.get(obj.data.attributes[colours.UV].data, "vector", 2)] if form.painted else []
        return b"".join(part.tobytes() for part in parts)

    def appearance(self) -> list[Any]:
        """Changes with the materials' colours and with the colour map."""
        meshes = [self._parts[name].data for name in self.names(True)]
        used = [(each.name, *each.diffuse_color, each.roughness) for data in meshes for each in data.materials if each]
        return [colours.shown(self.mouth), used]

    def triangles(self, name: str) -> Array:
        return arrays.get(self.evaluated(name)[0].data.loop_triangles, "vertices", 3, np.int32)

    def vertices_of(self, name: str, tissue: str) -> Array:
        """The numbers of those that a face of that tissue has."""
        data = self.evaluated(name)[0].data
        slots = [number for number, each in enumerate(data.materials) if each and each.get(materials.TAG) == tissue]
        chosen = np.isin(arrays.get(data.loop_triangles, "material_index", 1, np.int32)[:, 0], slots)
        return np.unique(self.triangles(name)[chosen])

    def patches(self, name: str, vertices: list[int]) -> tuple[Form, Array]:
        """The part as just the faces around those vertices, which is far quicker to pose; and their numbers in that."""
        form = Form(around=tuple(vertices))
        return form, np.searchsorted(self.twin(name, form)["kept"], vertices)

    def twin(self, name: str, form: Form) -> Any:
        if (name, form) in self._twins:
            return self._twins[name, form]
        twin = self._twins[name, form] = self._parts[name].copy()
        self.made.append(twin)
        self._is_posed = False
        self._scene.collection.objects.link(twin)
        twin.hide_viewport = False
        for modifier in twin.modifiers:
            modifier.show_viewport = modifier.show_render and (form.is_cut or modifier.name != cutaway.MODIFIER)
            # The user's own palate may be cut open in the viewport.
            if modifier.type == "SHRINKWRAP" and modifier.target == self._parts["Palate"]:
                modifier.target = self.twin("Palate", WHOLE)
        if name == "Tongue" and colours.MODIFIER in twin.modifiers:
            self._paint(twin.modifiers[colours.MODIFIER], form.painted)
        if form.without or form.around:
            self._trim(twin, form)
        return twin

    def _paint(self, modifier: Any, name: str | None) -> None:
        modifier.show_viewport = bool(name)
        colours.choose(modifier, name)
        versions.set_input(modifier, "Palate", self.twin("Palate", WHOLE))

    def _trim(self, twin: Any, form: Form) -> None:
        twin.data = twin.data.copy()
        self.made.append(twin.data)
        edited: Any = bmesh.new()
        edited.from_mesh(twin.data)
        if form.around:
            edited.verts.ensure_lookup_table()
            faces = [face for number in form.around for face in edited.verts[number].link_faces]
            kept = {*form.around, *(vertex.index for face in faces for vertex in face.verts)}
            twin["kept"] = sorted(kept)
            bmesh.ops.delete(edited, geom=[each for each in edited.verts if each.index not in kept], context="VERTS")
            for modifier in twin.modifiers:  # any other might need the rest of the mesh
                modifier.show_viewport &= modifier.name in (meshes.SKIN, meshes.LOWER_CONTACT, meshes.CONTACT)
        else:
            tissues = [each and each.get(materials.TAG) for each in twin.data.materials]
            faces = [face for face in edited.faces if tissues[face.material_index] in form.without]
            bmesh.ops.delete(edited, geom=faces, context="FACES")
        edited.to_mesh(twin.data)
        edited.free()


@contextmanager
def sampling(mouth: Mouth) -> Iterator[Sampler]:
    for obj in (mouth.coils, *mouth.parts.values()):
        if obj.mode == "EDIT":
            raise ArtirigError(obj.name, "it is in Edit Mode, where it does not move", "Leave Edit Mode first")
    if not retiming.is_together(mouth):
        cause, cure = "its tongue is keyed at another frame rate than its coils", "Press Retime in Blender's sidebar"
        raise ArtirigError(mouth.source.stem, cause, cure)
    scene = bpy.data.scenes.new("Artirig pose")
    sampler = Sampler(mouth, scene)
    try:
        yield sampler
    finally:
        bpy.data.batch_remove([scene, *sampler.made])
