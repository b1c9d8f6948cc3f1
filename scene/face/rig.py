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
from ...solvers.face.components import ComponentModel
from ...solvers.face.model import MarkerLayout
from ..blender import arrays, collections, keys, versions
from ..blender.keys import Clock
from ..mouth import materials, meshes, stage
from ..mouth.objects import KEY
from ..timing import animations, timeline
from .objects import Face

MARKER_RADIUS_MM = 1.8
MAX_SHAPE_KEY_VALUE = 10  # Blender's limit
SHAPE_KEYS_PROPERTY = "artirig_shapes"  # the custom property of a mesh that names the shape keys that Artirig made
THREE_QUARTER_VIEW = Euler((1.5, 0, 0.45))


def put_sliders(face: Face, model: ComponentModel) -> None:
    """Replaces the sliders: the face's empty gets one custom property for each component that moves."""
    root = face.root
    for name in face.model["sliders"] if "model" in face.stored else ():
        root.pop(name, None)
    for component in model.moving:
        root[component.name], (minimum, maximum) = 0.0, component.limits
        root.id_properties_ui(component.name).update(
            min=minimum, max=maximum, soft_min=component.low, soft_max=component.high, default=0.0, step=1
        )


def put_markers(face: Face, layout: MarkerLayout, triangles: Array, edges: Array) -> None:
    """Adds the mesh whose vertices are the markers, and on each vertex a small sphere by which to select it."""
    data: Any = bpy.data.meshes.new("Markers")
    data.from_pydata(arrays.to_scene(layout.rest).tolist(), edges.tolist(), triangles.tolist())
    data.materials.append(materials.material("cast"))
    marker_mesh = face.stored["span"]["0"] = collections.add_child(face.root, bpy.data.objects.new("Markers", data))
    polar, azimuth = np.meshgrid(np.linspace(0, np.pi, 7), np.arange(12) * np.pi / 6, indexing="ij")
    grid = MARKER_RADIUS_MM * np.stack(
        [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], -1
    )
    sphere = meshes.mesh_data("Marker", Mesh.of(grid, grid_faces(grid, wrap=True), "coil").outward())
    for number, name in enumerate(layout.markers):
        obj = face.stored["markers"][str(number)] = collections.add_child(face.root, bpy.data.objects.new(name, sphere))
        obj.parent, obj.parent_type, obj.parent_vertices = marker_mesh, "VERTEX", (number, 0, 0)
        obj.lock_location = (True,) * 3


def add_mesh(face: Face, obj: Any, matrix: Array, weights: Array) -> None:
    """Adds a mesh object to the face, with its (vertices, markers) skinning `weights`.

    The 4 x 4 `matrix` takes the object's vertices to the face's own space.
    """
    collections.add_child(face.root, obj)
    obj.parent_type, obj.matrix_basis, obj.matrix_parent_inverse = "OBJECT", Matrix(), Matrix(matrix.tolist())
    obj.data[KEY] = {"weights": np.ascontiguousarray(weights, np.float32).ravel(), "to_face": matrix.ravel().tolist()}
    face.stored["meshes"][str(len(face.stored["meshes"]))] = obj
    if marker_mesh := face.marker_mesh:
        marker_mesh.display_type, marker_mesh.hide_render = "WIRE", True


def put_shape_keys(face: Face, model: ComponentModel, rest: Array) -> None:
    """Replaces the shape keys of each of the face's meshes: Mean, and one for each power of each slider.

    `rest` is the (markers, 3) pose, in head-frame mm, that the meshes' basis shapes have.
    """
    marker_count = len(rest)
    if (marker_mesh := face.marker_mesh) and len(marker_mesh.data.vertices) == marker_count:
        _put_mesh_shape_keys(face, marker_mesh, model, rest, np.eye(marker_count), np.eye(3))
    for obj in face.parts("meshes").values():
        stored = obj.data.get(KEY, {})
        # A mesh whose number of vertices has changed since keeps the shape keys that it has.
        if len(stored.get("weights", ())) == marker_count * len(obj.data.vertices):
            weights, to_face = (
                np.array(stored["weights"]).reshape(-1, marker_count),
                np.reshape(stored["to_face"], (4, 4)),
            )
            _put_mesh_shape_keys(face, obj, model, rest, weights, np.linalg.inv(to_face[:3, :3]))


def _put_mesh_shape_keys(
    face: Face, obj: Any, model: ComponentModel, rest: Array, weights: Array, to_local: Array
) -> None:
    """Replaces Artirig's shape keys on one mesh, and drives each by a power of its slider."""
    if not obj.data.shape_keys:
        obj.shape_key_add(name="Basis", from_mix=False)
    key_blocks = obj.data.shape_keys.key_blocks
    for name in obj.data.get(SHAPE_KEYS_PROPERTY, ()):
        if name in key_blocks:
            key_blocks[name].driver_remove("value")
            obj.shape_key_remove(key_blocks[name])
    basis, names = arrays.get(key_blocks[0].data, "co", 3), []

    def add(name: str, displacements: Array) -> Any:
        key = obj.shape_key_add(name=name, from_mix=False)
        arrays.put(key.points, "co", basis + weights @ arrays.to_scene(displacements) @ to_local.T)
        names.append(key.name)
        return key

    add("Mean", model.base - rest).value = 1
    for component in model.moving:
        for power, term in enumerate(component.terms[1:], 1):
            # A shape key's value stops at 10, so a shape that would need more is enlarged instead.
            scale = math.ceil(np.abs(component.limits).max() ** power / MAX_SHAPE_KEY_VALUE)
            key = add(component.name + (f"^{power}" if power > 1 else ""), scale * term)
            key.slider_min, key.slider_max, key.value = -MAX_SHAPE_KEY_VALUE, MAX_SHAPE_KEY_VALUE, 0
            driver = key.driver_add("value").driver
            variable = driver.variables.new()
            variable.name, variable.targets[0].id, variable.targets[0].data_path = (
                "s",
                face.root,
                _slider_path(component.name),
            )
            driver.expression = "*".join("s" * power) + (f"/{scale}" if scale > 1 else "")
    obj.data[SHAPE_KEYS_PROPERTY] = names


def _slider_path(slider: str) -> str:
    return f'["{bpy.utils.escape_identifier(slider)}"]'


def put_action(face: Face, holder: Any, name: str, model: ComponentModel, times: Array, sliders: Array) -> Any:
    """Keys the (frames, components) `sliders` in a new action, which replaces the one that `holder` points at.

    It starts on the same frame as the old one, since a sound or an NLA strip may depend on that.
    """
    root, old = face.root, holder.get("action")
    clock = next(
        (animation.clock for animation in animations.of_face(face) if animation.action == old),
        Clock.of(bpy.context.scene),
    )
    frames = clock.frames(times)
    if not root.animation_data:
        root.animation_data_create()
    with versions.without_active_action(root):
        for component, values in zip(model.components, sliders.T, strict=True):
            if component.moves:
                keys.set_keys(versions.fcurves(root), _slider_path(component.name), frames, values[:, None])
        versions.fcurves(root)  # makes the action, even if nothing moves
        action = root.animation_data.action
    holder["action"] = action
    keys.store_clock(action, clock)
    face.upgrade_version()
    if old:
        name = old.name
        old.user_remap(action)
        bpy.data.actions.remove(old)
    action.name = name
    return action


def activate_action(face: Face, action: Any) -> None:
    """Makes `action` the face's active action, and lengthens the scene to hold it."""
    scene: Any = bpy.context.scene
    animation = face.root.animation_data
    if (previous := animation.action) != action:
        animation.action = action
        scene.frame_end = max(scene.frame_end, int(action.frame_range[1]))
        if previous and not previous.users:
            previous.use_fake_user = True  # it is the user's own, and Blender would not save it
    for curve in versions.existing_fcurves(action):
        keys.tag_for_update(curve)


def scene_seconds() -> float:
    """Returns the time from the current scene's first frame to its last."""
    scene: Any = bpy.context.scene
    return float(Clock.of(scene).seconds(scene.frame_end))


def select_markers(face: Face, mask: Array) -> None:
    """Selects the markers for which the (markers,) `mask` is true, and deselects the others."""
    layer: Any = bpy.context.view_layer
    for number, obj in face.parts("markers").items():
        if obj.name in layer.objects:
            obj.select_set(bool(mask[number]))


def selected_markers(face: Face) -> list[int]:
    """Returns the indices of the selected markers."""
    return [number for number, obj in face.parts("markers").items() if obj.select_get()]


def put_sound(face: Face, audio: Audio | None, name: str) -> None:
    """Replaces the face's sound strip. The sound is packed, so that the .blend needs no file beside it."""
    scene: Any = bpy.context.scene
    if old := face.stored.pop("sound", None):
        for strip in versions.sound_strips(scene, old):
            versions.sequencer_strips(scene).remove(strip)
    if audio and versions.HAS_AUDIO:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            sound_file.write(path := Path(folder, "sound.wav"), audio)
            sound = face.stored["sound"] = timeline.add_sound_strip(scene, name, path, scene.frame_start).sound
            sound.pack()
        sound.name, sound.filepath = name, f"//{name}.wav"
        keys.store_clock(sound, Clock.of(scene))


def look_at(space: Any, face: Face) -> None:
    """Frames the face in a 3-D view."""
    centre, size = _centre_and_size(face)
    view = space.region_3d
    space.clip_start = min(space.clip_start, 0.002)
    view.view_location, view.view_distance, view.view_rotation = (
        centre,
        2.4 * size,
        _view_rotation(face).to_quaternion(),
    )


def set_up_scene(scene: Any, face: Face) -> None:
    """Sets up the camera, frame range and 3-D views to show the face. Use it only in a file that Artirig started."""
    (centre, size), rotation = _centre_and_size(face), _view_rotation(face)
    camera: Any = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(camera)
    camera.data.type, camera.data.ortho_scale, camera.data.display_size = "ORTHO", 1.8 * size, 0.03
    camera.location, camera.rotation_euler = centre + 0.5 * np.array(rotation.to_matrix())[:, 2], rotation
    stage.set_up_workbench(scene, camera)
    if action := face.root.animation_data and face.root.animation_data.action:
        scene.frame_end = int(action.frame_range[1])
    scene.unit_settings.length_unit, scene.view_layers[0].objects.active = "MILLIMETERS", face.root
    screens: Any = bpy.data.screens
    for area in (area for screen in screens for area in screen.areas if area.type == "VIEW_3D"):
        look_at(area.spaces.active, face)


def _view_rotation(face: Face) -> Euler:
    return stage.SIDE_VIEW if face.model["channels"] else THREE_QUARTER_VIEW


def _centre_and_size(face: Face) -> tuple[Array, float]:
    """Returns the centre and the longest side of the mean markers' bounding box in world space."""
    world = np.array(face.root.matrix_world)
    points = arrays.to_scene(np.array(face.model["mean"])) @ world[:3, :3].T + world[:3, 3]
    return (points.min(0) + points.max(0)) / 2, float(np.ptp(points, axis=0).max())
