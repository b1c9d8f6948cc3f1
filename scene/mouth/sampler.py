"""The one sampler of a mouth: its evaluated meshes at any time, whole or cut, exactly as playback shows them.

Figures, videos, exports and reports all read the mouth through it. It evaluates copies of the parts in the depsgraph of
a temporary scene, so the user's playhead and objects are not touched.
"""

from collections.abc import Collection, Iterator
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

CUT_FACES = ("Section", cutaway.CUT_PART)
# These move a vertex by what is at that vertex alone. Any other might need the rest of the mesh.
LOCAL_MODIFIERS = (
    meshes.ARMATURE_MODIFIER,
    meshes.LOWER_CONTACT_MODIFIER,
    meshes.CONTACT_MODIFIER,
    meshes.TEETH_CONTACT_MODIFIER,
)
HEAD_AXES = arrays.to_head(np.eye(3)).T  # the matrix from the scene's metres to head-frame mm


@dataclass(frozen=True)
class PartForm:
    """How a part is shown: whole or cut in the midline, without some tissues, or painted with a colour map."""

    is_cut: bool = False
    without_tissues: tuple[str, ...] = ()
    colour_map: str | None = None  # only for the tongue
    around_vertices: tuple[int, ...] = ()  # see Sampler.patches
    more_modifiers: tuple[str, ...] = ()  # that work on those patches too


WHOLE = PartForm()


class Sampler:
    """Evaluates a mouth's parts at the time set by `go_to`. Get one from `sampling`."""

    def __init__(self, mouth: Mouth, scene: Any) -> None:
        self.mouth, self._scene, self._parts = mouth, scene, mouth.parts
        self._copies: dict[tuple[str, PartForm], Any] = {}
        self._created: list[Any] = []
        self._depsgraph: Any = None
        self._to_root: Any = None
        self._clock = mouth.clock
        self._frame, self._is_posed = float(self._clock.start), False
        scene.collection.objects.link(mouth.coils)

    def names(self, is_cut: bool) -> list[str]:
        """Returns the names of the parts that a render would show."""
        shown = [name for name, obj in self._parts.items() if obj.type == "MESH" and not obj.hide_render]
        return [name for name in shown if is_cut or name not in CUT_FACES]

    @property
    def midline(self) -> float:
        """The cut's y in the head frame."""
        return float(
            self._parts["Tongue"].data.attributes[cutaway.DEPTH_ATTRIBUTE].data[0].value / arrays.METRES_PER_MM
        )

    def go_to(self, seconds: float) -> None:
        """Sets the time at which the parts are evaluated from now on."""
        self._frame, self._is_posed = self._clock.frames(seconds), False

    def evaluated(self, name: str, form: PartForm = WHOLE) -> tuple[Any, Any]:
        """Returns the part's evaluated object, and its matrix in the space of Coils."""
        obj = self._posed(self.part_copy(name, form))
        return obj, self._to_root @ obj.matrix_world

    def rig(self) -> Any:
        """Returns the evaluated armature that deforms the parts."""
        if self._parts["Rig"].name not in self._scene.objects:
            self._scene.collection.objects.link(self._parts["Rig"])
            self._is_posed = False
        return self._posed(self._parts["Rig"])

    def _posed(self, original: Any) -> Any:
        if not self._is_posed:
            # Only a change of frame evaluates the animation of what a new copy brings into the scene. Updating the
            # view layer would not, and it would also write this scene's pose into the user's objects.
            self._scene.frame_set(int(self._frame // 1), subframe=self._frame % 1)
            self._is_posed, self._depsgraph = True, self._scene.view_layers[0].depsgraph
            self._to_root = self.mouth.coils.evaluated_get(self._depsgraph).matrix_world.inverted_safe()
        return original.evaluated_get(self._depsgraph)

    def remove_copies(self) -> None:
        """Removes the parts' copies, so that they cost no more time. This is far quicker than a new sampler."""
        bpy.data.batch_remove(self._created)
        self._copies, self._created, self._is_posed = {}, [], False

    def points(self, name: str, form: PartForm = WHOLE, axes: Array = HEAD_AXES) -> Array:
        """Returns the (vertices, 3) positions of the part's evaluated mesh, by default in head-frame mm.

        `axes` is the 3 x 3 matrix that is applied to the scene's metres.
        """
        obj, matrix = self.evaluated(name, form)
        transform = axes @ np.array([row[:] for row in matrix[:3]])
        # NumPy is several times as quick along the long axis.
        return np.asarray((transform[:, :3] @ arrays.positions(obj.data).T + transform[:, 3:]).T)

    def pose_fingerprint(self, name: str, form: PartForm) -> bytes:
        """Returns bytes that change whenever the part's shape, position or colouring does, for use as a cache key."""
        obj, matrix = self.evaluated(name, form)
        parts = [arrays.positions(obj.data), np.array(matrix)]
        parts += [arrays.get(obj.data.attributes[colours.UV_MAP].data, "vector", 2)] if form.colour_map else []
        return b"".join(part.tobytes() for part in parts)

    def appearance(self) -> list[Any]:
        """Returns a value that changes with the materials' colours and the choice of colour map, for a cache key."""
        meshes = [self._parts[name].data for name in self.names(True)]
        used = [
            (material.name, *material.diffuse_color, material.roughness)
            for data in meshes
            for material in data.materials
            if material
        ]
        return [colours.shown_map(self.mouth), used]

    def triangles(self, name: str) -> Array:
        """Returns the (triangles, 3) vertex indices of the part's evaluated mesh."""
        return arrays.get(self.evaluated(name)[0].data.loop_triangles, "vertices", 3, np.int32)

    def vertices_of(self, name: str, tissue: str) -> Array:
        """Returns the indices of the part's vertices that belong to a face of that tissue."""
        data = self.evaluated(name)[0].data
        slots = [
            slot
            for slot, material in enumerate(data.materials)
            if material and material.get(materials.TISSUE_PROPERTY) == tissue
        ]
        chosen = np.isin(arrays.get(data.loop_triangles, "material_index", 1, np.int32)[:, 0], slots)
        return np.unique(self.triangles(name)[chosen])

    def patches(self, name: str, vertices: list[int], *more_modifiers: str) -> tuple[PartForm, Array]:
        """Returns a form of the part with only the faces around `vertices`, and the indices that they have in it.

        That form is far quicker to evaluate than the whole part.
        """
        form = PartForm(around_vertices=tuple(vertices), more_modifiers=more_modifiers)
        return form, np.searchsorted(self.part_copy(name, form)["kept"], vertices)

    def part_copy(self, name: str, form: PartForm) -> Any:
        """Returns the unevaluated copy of a part in that form, which is made on first use."""
        if (name, form) in self._copies:
            return self._copies[name, form]
        copy = self._copies[name, form] = self._parts[name].copy()
        self._created.append(copy)
        self._is_posed = False
        self._scene.collection.objects.link(copy)
        copy.hide_viewport = False
        for modifier in copy.modifiers:
            modifier.show_viewport = modifier.show_render and (form.is_cut or modifier.name != cutaway.MODIFIER)
            # The user's own palate may be cut open in the viewport.
            if modifier.type == "SHRINKWRAP" and modifier.target == self._parts["Palate"]:
                modifier.target = self.part_copy("Palate", WHOLE)
        if name == "Tongue" and colours.MODIFIER in copy.modifiers:
            self._set_colour_map(copy.modifiers[colours.MODIFIER], form.colour_map)
        if form.without_tissues or form.around_vertices:
            self._trim(copy, form)
        return copy

    def _set_colour_map(self, modifier: Any, name: str | None) -> None:
        modifier.show_viewport = bool(name)
        colours.choose_map(modifier, name)
        versions.set_input(modifier, "Palate", self.part_copy("Palate", WHOLE))

    def _trim(self, copy: Any, form: PartForm) -> None:
        """Gives a copy its own mesh, without the faces that `form` leaves out."""
        copy.data = versions.copy_sharing_action(copy.data)
        self._created.append(copy.data)
        edited: Any = bmesh.new()
        edited.from_mesh(copy.data)
        if form.around_vertices:
            edited.verts.ensure_lookup_table()
            faces = [face for index in form.around_vertices for face in edited.verts[index].link_faces]
            kept = {*form.around_vertices, *(vertex.index for face in faces for vertex in face.verts)}
            copy["kept"] = sorted(kept)
            bmesh.ops.delete(
                edited, geom=[vertex for vertex in edited.verts if vertex.index not in kept], context="VERTS"
            )
            keep_modifiers(copy, (*LOCAL_MODIFIERS, *form.more_modifiers))
        else:
            tissues = [material and material.get(materials.TISSUE_PROPERTY) for material in copy.data.materials]
            faces = [face for face in edited.faces if tissues[face.material_index] in form.without_tissues]
            bmesh.ops.delete(edited, geom=faces, context="FACES")
        edited.to_mesh(copy.data)
        edited.free()


def keep_modifiers(copy: Any, names: Collection[str]) -> None:
    """Removes the other modifiers from a part's copy. If only turned off, they would still bring in their objects."""
    for modifier in [modifier for modifier in copy.modifiers if modifier.name not in names]:
        copy.modifiers.remove(modifier)


@contextmanager
def sampling(mouth: Mouth) -> Iterator[Sampler]:
    """Yields a `Sampler` of the mouth, and afterwards removes its scene and copies."""
    for obj in (mouth.coils, *mouth.parts.values()):
        if obj.mode == "EDIT":
            raise ArtirigError(obj.name, "it is in Edit Mode, where it does not move", "Leave Edit Mode first")
    if not retiming.has_one_frame_rate(mouth):
        cause, cure = "its tongue is keyed at another frame rate than its coils", "Press Retime in Blender's sidebar"
        raise ArtirigError(mouth.source.stem, cause, cure)
    scene = bpy.data.scenes.new("Artirig pose")
    sampler = Sampler(mouth, scene)
    try:
        yield sampler
    finally:
        bpy.data.batch_remove([scene])
        sampler.remove_copies()
