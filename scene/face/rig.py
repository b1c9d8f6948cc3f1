"""A face's sliders, the shape keys that they drive, and the actions on them."""

import math
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Euler, Matrix

from ...core.mesh import Mesh, grid_faces
from ...core.recording import Array, Audio
from ...formats.audio import sound_file
from ...solvers.face.components import Model
from ...solvers.face.model import Layout
from ..blender import arrays, collections, keys, versions
from ..blender.keys import Clock
from ..mouth import materials, meshes, stage
from ..mouth.objects import KEY
from ..timing import animations, timeline
from .objects import Face

MARKER_MM, STRONGEST = 1.8, 10
SHAPES = "artirig_shapes"  # on a mesh, the names of the shape keys that are ours
VIEW = Euler((1.5, 0, 0.45))


def put_sliders(face: Face, model: Model) -> None:
    root = face.root
    for name in face.model["sliders"] if "model" in face.stored else ():
        root.pop(name, None)
    for component in model.moving:
        root[component.name], (least, most) = 0.0, component.limits
        root.id_properties_ui(component.name).update(
            min=least, max=most, soft_min=component.low, soft_max=component.high, default=0.0, step=1
        )


def put_markers(face: Face, layout: Layout, triangles: Array, edges: Array) -> None:
    """The mesh whose vertices are the markers, and on each a ball to select it by."""
    data: Any = bpy.data.meshes.new("Markers")
    data.from_pydata(arrays.to_scene(layout.rest).tolist(), edges.tolist(), triangles.tolist())
    data.materials.append(materials.material("cast"))
    span = face.stored["span"]["0"] = collections.add_child(face.root, bpy.data.objects.new("Markers", data))
    down, around = np.meshgrid(np.linspace(0, np.pi, 7), np.arange(12) * np.pi / 6, indexing="ij")
    grid = MARKER_MM * np.stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)], -1)
    ball = meshes.mesh_data("Marker", Mesh.of(grid, grid_faces(grid, wrap=True), "coil").outward())
    for number, name in enumerate(layout.markers):
        obj = face.stored["markers"][str(number)] = collections.add_child(face.root, bpy.data.objects.new(name, ball))
        obj.parent, obj.parent_type, obj.parent_vertices = span, "VERTEX", (number, 0, 0)
        obj.lock_location = (True,) * 3


def add_mesh(face: Face, obj: Any, matrix: Array, weights: Array) -> None:
    """`matrix` takes the new object's vertices to the face's own space; `weights` is (vertices, markers)."""
    collections.add_child(face.root, obj)
    obj.parent_type, obj.matrix_basis, obj.matrix_parent_inverse = "OBJECT", Matrix(), Matrix(matrix.tolist())
    obj.data[KEY] = {"weights": np.ascontiguousarray(weights, np.float32).ravel(), "to_face": matrix.ravel().tolist()}
    face.stored["meshes"][str(len(face.stored["meshes"]))] = obj
    if span := face.span:
        span.display_type, span.hide_render = "WIRE", True


def put_shapes(face: Face, model: Model, rest: Array) -> None:
    """On each mesh, whose basis is the markers at `rest`: a key Mean, and a key for each power of each slider."""
    count = len(rest)
    if (span := face.span) and len(span.data.vertices) == count:
        _shape(face, span, model, rest, np.eye(count), np.eye(3))
    for obj in face.parts("meshes").values():
        stored = obj.data.get(KEY, {})
        # One whose vertices were edited since keeps the shapes that it has.
        if len(stored.get("weights", ())) == count * len(obj.data.vertices):
            weights, to_face = np.array(stored["weights"]).reshape(-1, count), np.reshape(stored["to_face"], (4, 4))
            _shape(face, obj, model, rest, weights, np.linalg.inv(to_face[:3, :3]))


def _shape(face: Face, obj: Any, model: Model, rest: Array, weights: Array, to_local: Array) -> None:
    if not obj.data.shape_keys:
        obj.shape_key_add(name="Basis", from_mix=False)
    blocks = obj.data.shape_keys.key_blocks
    for name in obj.data.get(SHAPES, ()):
        if name in blocks:
            blocks[name].driver_remove("value")
            obj.shape_key_remove(blocks[name])
    basis, names = arrays.get(blocks[0].data, "co", 3), []

    def add(name: str, moves: Array) -> Any:
        key = obj.shape_key_add(name=name, from_mix=False)
        arrays.put(key.data, "co", basis + weights @ arrays.to_scene(moves) @ to_local.T)
        names.append(key.name)
        return key

    add("Mean", model.base - rest).value = 1
    for component in model.moving:
        for power, term in enumerate(component.terms[1:], 1):
            # A shape key's weight stops at 10, so one that would need more is made larger instead.
            size = math.ceil(np.abs(component.limits).max() ** power / STRONGEST)
            key = add(component.name + (f"^{power}" if power > 1 else ""), size * term)
            key.slider_min, key.slider_max, key.value = -STRONGEST, STRONGEST, 0
            driver = key.driver_add("value").driver
            variable = driver.variables.new()
            variable.name, variable.targets[0].id, variable.targets[0].data_path = "s", face.root, _path(component.name)
            driver.expression = "*".join("s" * power) + (f"/{size}" if size > 1 else "")
    obj.data[SHAPES] = names


def _path(slider: str) -> str:
    return f'["{bpy.utils.escape_identifier(slider)}"]'


def put_action(face: Face, holder: Any, name: str, model: Model, times: Array, sliders: Array) -> Any:
    """An action with the (frames, components) sliders, in place of the one that `holder` points at.

    It starts on the same frame as the one that it replaces, which a sound or an NLA strip may depend on.
    """
    root, old = face.root, holder.get("action")
    clock = next((each.clock for each in animations.of_face(face) if each.action == old), Clock.of(bpy.context.scene))
    frames = clock.frames(times)
    if not root.animation_data:
        root.animation_data_create()
    with versions.another_action(root) as action:
        for component, values in zip(model.components, sliders.T, strict=True):
            if component.moves:
                keys.set_keys(versions.fcurves(root), _path(component.name), frames, values[:, None])
    holder["action"] = action
    keys.store_clock(action, clock)
    face.upgrade_version()
    if old:
        name = old.name
        old.user_remap(action)
        bpy.data.actions.remove(old)
    action.name = name
    return action


def play(face: Face, action: Any) -> None:
    """Makes it the active action, and the scene long enough for it."""
    scene: Any = bpy.context.scene
    animation = face.root.animation_data
    if (before := animation.action) != action:
        animation.action = action
        scene.frame_end = max(scene.frame_end, int(action.frame_range[1]))
        if before and not before.users:
            before.use_fake_user = True  # it is the user's own, and Blender would not save it
    for curve in versions.existing_fcurves(action):
        keys.refresh(curve)


def scene_seconds() -> float:
    scene: Any = bpy.context.scene
    return float(Clock.of(scene).seconds(scene.frame_end))


def select(face: Face, chosen: Array) -> None:
    """Those of the markers that the mask marks."""
    layer: Any = bpy.context.view_layer
    for number, obj in face.parts("markers").items():
        if obj.name in layer.objects:
            obj.select_set(bool(chosen[number]))


def selected(face: Face) -> list[int]:
    return [number for number, obj in face.parts("markers").items() if obj.select_get()]


def put_sound(face: Face, audio: Audio | None, name: str) -> None:
    """In place of the face's last. It is packed, so that the file needs nothing beside it."""
    scene: Any = bpy.context.scene
    if old := face.stored.pop("sound", None):
        for strip in versions.sound_strips(scene, old):
            versions.strips(scene).remove(strip)
    if audio and versions.HAS_AUDIO:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            sound_file.write(path := Path(folder, "sound.wav"), audio)
            sound = face.stored["sound"] = timeline.add_strip(scene, name, path, scene.frame_start).sound
            sound.pack()
        sound.name, sound.filepath = name, f"//{name}.wav"
        keys.store_clock(sound, Clock.of(scene))


def look_at(space: Any, face: Face) -> None:
    middle, size = _extent(face)
    view = space.region_3d
    space.clip_start = min(space.clip_start, 0.002)
    view.view_location, view.view_distance, view.view_rotation = middle, 2.4 * size, _turn(face).to_quaternion()


def present(scene: Any, face: Face) -> None:
    """Only for a file of our own."""
    (middle, size), turn = _extent(face), _turn(face)
    camera: Any = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(camera)
    camera.data.type, camera.data.ortho_scale, camera.data.display_size = "ORTHO", 1.8 * size, 0.03
    camera.location, camera.rotation_euler = middle + 0.5 * np.array(turn.to_matrix())[:, 2], turn
    stage.set_look(scene, camera)
    if action := face.root.animation_data and face.root.animation_data.action:
        scene.frame_end = int(action.frame_range[1])
    scene.unit_settings.length_unit, scene.view_layers[0].objects.active = "MILLIMETERS", face.root
    screens: Any = bpy.data.screens
    for area in (area for screen in screens for area in screen.areas if area.type == "VIEW_3D"):
        look_at(area.spaces.active, face)


def _turn(face: Face) -> Euler:
    return stage.SIDE_VIEW if face.model["channels"] else VIEW


def _extent(face: Face) -> tuple[Array, float]:
    world = np.array(face.root.matrix_world)
    places = arrays.to_scene(np.array(face.model["mean"])) @ world[:3, :3].T + world[:3, 3]
    return (places.min(0) + places.max(0)) / 2, float(np.ptp(places, axis=0).max())
