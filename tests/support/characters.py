"""Made characters, and a ruler for their lips that shares nothing with the product. It needs only bpy and numpy."""

import bpy
import numpy as np
from mathutils import Matrix

ROWS_MM = np.array([90, 75, 62, 55, 45, 30, 18, 11, 6, 3, 0.05, -0.05, -3, -6, -11, -18, -28, -40, -52, -62])
SEAM_ROW, COLUMNS, RADIUS_MM, HALF_MOUTH_MM, HINGE_MM = 10, 96, 75, 25, np.array([0, 15, 25])
ARKIT = {"open": "jawOpen", "round": "mouthPucker", "wide": "mouthStretch", "blink": "eyeBlink", "skew": "mouthLeft"}
# The line "Bob sees two moons", slowly.
PHONES = "sil B AA B S IY Z T UW M UW N Z sil".split()  # noqa: SIM905
LENGTHS_S = [0.5 if phone == "sil" else 0.2 if phone[0] in "AIU" else 0.085 for phone in PHONES]
SPANS = [(phone, end - length, end) for phone, length, end in zip(PHONES, LENGTHS_S, np.cumsum(LENGTHS_S), strict=True)]


def write_line(path):
    path.write_text("".join(f"{start:.3f} {end:.3f} {phone}\n" for phone, start, end in SPANS))
    return path


def _skin():
    """Returns the (n, 3) mm of an egg that faces -Y, its faces, and each point's share of the jaw's motion."""
    angles, heights = np.meshgrid(np.arange(COLUMNS) * 2 * np.pi / COLUMNS, ROWS_MM)
    radii = RADIUS_MM * np.sqrt(np.maximum(1 - ((heights - 14) / 76.5) ** 2, 0))
    points = np.stack([radii * np.sin(angles), -radii * np.cos(angles), heights], -1).reshape(-1, 3)
    x, y, z = points.T
    faces = [
        [row * COLUMNS + column, (row + 1) * COLUMNS + column, (row + 1) * COLUMNS + after, row * COLUMNS + after]
        for row in range(len(ROWS_MM) - 1)
        for column, after in zip(range(COLUMNS), np.roll(range(COLUMNS), -1).tolist(), strict=True)
    ]
    is_mouth = (np.abs(x) < HALF_MOUTH_MM + 1) & (y < 0) & (np.abs(z) < 0.1)
    lens = np.clip(1 - (x / HALF_MOUTH_MM) ** 2, 0, 1)
    across = np.clip(0.5 - z / 40, 0, 1)
    jaw = (lens * (z < 0) + (1 - lens) * across) * np.clip(-y / 40, 0, 1)
    return points, [face for face in faces if not is_mouth[face].all()], jaw


def _shapes(points, jaw):
    x, y, z = points.T
    near = np.exp(-((z / 18) ** 2) - (x / 45) ** 4) * (y < 0)
    turned = (points - HINGE_MM) @ np.array(Matrix.Rotation(0.35, 3, "X")).T + HINGE_MM
    eyes = np.exp(-(((z - 60) / 6) ** 2) - ((np.abs(x) - 28) / 10) ** 2) * (y < 0)
    return {
        "open": (turned - points) * jaw[:, None],
        "round": np.column_stack([-0.35 * x * near, -6 * near, 0 * near]),
        "wide": np.outer(0.18 * x * near, (1, 0, 0)),
        "blink": np.outer(eyes, (0, 0, -5)),
        "skew": np.outer(near, (8, 0, 0)),
    }


def _object(name, points, faces):
    data = bpy.data.meshes.new(name)
    data.from_pydata((np.array(points) / 1000).tolist(), [], faces)
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def _add_keys(obj, points, shapes):
    for name, offsets in {"Basis": 0, **shapes}.items():
        key = obj.shape_key_add(name=name, from_mix=False)
        key.data.foreach_set("co", ((points + offsets) / 1000).ravel())
        key.value = 0


def head(names=ARKIT):
    """A head with a shape key for each of `names`, which maps what it does to what it is called."""
    points, faces, jaw = _skin()
    obj, shapes = _object("Head", points, faces), _shapes(points, jaw)
    _add_keys(obj, points, {name: shapes[what] for what, name in names.items()})
    return obj


def lower_teeth(key_name=None):
    points = np.array([(x, -64 + abs(x) / 4, z) for x in (-14, 0, 14) for z in (-2, -7, -12)], float)
    obj = _object("Inside", points, [[n, n + 1, n + 4, n + 3] for n in (0, 1, 3, 4)])
    if key_name:
        _add_keys(obj, points, {key_name: _shapes(points, np.ones(len(points)))["open"]})
    return obj


def skeleton(obj, jaw_name="Jaw", lips=True, teeth=None):
    """Binds the head to a head bone, a jaw bone and, with `lips`, a bone at each corner. Returns the armature."""
    points, _, jaw = _skin()
    rig = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(rig)
    corners = {f"c{n}": np.array([side, -70, 0]) for n, side in enumerate((25, -25)) if lips}
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for name, place in {"Head": np.zeros(3), jaw_name: HINGE_MM, **corners}.items():
        bone = rig.data.edit_bones.new(name)
        bone.head, bone.tail, bone.roll = place / 1000, (place + (4, -20, 9)) / 1000, 0.7
        bone.parent = rig.data.edit_bones["Head"] if name != "Head" else None
    bpy.ops.object.mode_set(mode="OBJECT")
    weights = {name: 0.9 * np.exp(-((points - place) ** 2).sum(1) / 16**2) for name, place in corners.items()}
    left = 1 - sum(weights.values())
    for name, shares in {**weights, jaw_name: left * jaw, "Head": left * (1 - jaw)}.items():
        group = obj.vertex_groups.new(name=name)
        for vertex in np.flatnonzero(shares > 1e-3).tolist():
            group.add([vertex], shares[vertex], "REPLACE")
    if teeth:
        teeth.vertex_groups.new(name=jaw_name).add(range(len(teeth.data.vertices)), 1, "REPLACE")
    for mesh in filter(None, (obj, teeth)):
        mesh.parent, mesh.modifiers.new("Armature", "ARMATURE").object = rig, rig
    return rig


def local_mm(obj, seconds, start=None):
    """The object's evaluated points in its own space, at the whole frame nearest to that time of a line."""
    scene = bpy.context.scene
    scene.frame_set((scene.frame_start if start is None else start) + round(seconds * scene.render.fps))
    return (
        np.array([vertex.co for vertex in obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices])
        * 1000
    )


def lips_mm(obj, seconds, start=None):
    """The gap between a made head's lips, and the width of its mouth."""
    rows = local_mm(obj, seconds, start).reshape(len(ROWS_MM), COLUMNS, 3)
    return rows[SEAM_ROW, 0, 2] - rows[SEAM_ROW + 1, 0, 2], rows[SEAM_ROW, 5, 0] - rows[SEAM_ROW, -5, 0]


def middles(phone):
    return [(start + end) / 2 for name, start, end in SPANS if name == phone]


def assert_legible(obj, start=None):
    """The head says the line of `write_line`, and is at rest around it."""

    def at(phone):
        return np.array([lips_mm(obj, time, start) for time in middles(phone)])

    rest = lips_mm(obj, -2, start)
    assert abs(rest[0] - 0.1) < 0.01 and np.abs(at("sil") - rest).max() < 1, (rest, at("sil"))
    assert np.allclose(lips_mm(obj, 5, start), rest, atol=1e-3)
    closures = [
        min(lips_mm(obj, time + side / 48, start)[0] for side in (-1, 1)) for time in middles("B") + middles("M")
    ]
    assert max(closures) < 0.5, closures
    assert 10 < at("AA")[0, 0] < 22 and 1 < at("S")[0, 0] < 6, (at("AA"), at("S"))
    assert 2 < at("UW")[0, 0] < 9 and at("UW")[0, 1] < rest[1] - 7 and at("IY")[0, 1] > rest[1] + 1, (
        at("UW"),
        at("IY"),
    )


def is_inside(obj, points):
    """Whether each world point lies within the convex hull of the object's evaluated mesh."""
    from scipy.spatial import Delaunay

    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return (
        Delaunay([evaluated.matrix_world @ vertex.co for vertex in evaluated.data.vertices]).find_simplex(points) >= 0
    )


def grease_pencil(layers):
    """A Grease Pencil object, with a drawing on each of the frames that `layers` gives for each name."""
    bpy.ops.object.grease_pencil_add(type="EMPTY") if bpy.app.version >= (4, 3) else bpy.ops.object.gpencil_add()
    obj = bpy.context.object
    for layer in list(obj.data.layers):
        obj.data.layers.remove(layer)
    for name, frames in layers.items():
        layer = obj.data.layers.new(name)
        for frame in frames:
            layer.frames.new(frame)
    return obj
