"""Synthetic face recordings: 27 markers on the ICT head or on a made face, under head motion and dropouts."""

from functools import cache

import numpy as np
from artirig.addon.face import fitting
from artirig.addon.settings import Settings
from artirig.core.mesh import Mesh
from artirig.core.progress import finish
from artirig.formats.detect import read_recording
from artirig.formats.source import Source
from scipy.spatial.transform import Rotation

from support.meshes import write_obj

RATE = 120
SHAPES = {"jawOpen": 0.45, "mouthFunnel": 0.6, "mouthPucker": 0.8, "mouthSmile_L": 0.5}
MIDLINE = {"FOREHEAD": 1684, "NASION": 978, "NOSE": 4857, "UL": 0, "LL": 5518, "CHIN": 966, "THROAT": 967}
PAIRS = {
    "TEMPLE": (2535, 294),
    "BROW": (4114, 1914),
    "CHEEK": (4406, 2215),
    "JOWL": (2450, 209),
    "CORNER": (6213, 5708),
    "UL": (6200, 5695),
    "LL": (6346, 5841),
    "CHIN": (3661, 1447),
    "JAW": (3927, 1722),
    "EAR": (3272, 1052),
}
VERTICES = MIDLINE | {f"{name}_{s}": v for name, pair in PAIRS.items() for s, v in zip("LR", pair, strict=True)}
NAMES = list(VERTICES)
# Where the same markers are on the made face: y and z in mm, for the midline and the left side.
MADE_MIDLINE = [(0, 80), (0, 44), (0, 8), (0, -24), (0, -44), (0, -72), (0, -104)]
MADE_LEFT = [(60, 56), (32, 56), (44, 0), (52, -36), (28, -32), (12, -24), (12, -44), (16, -68), (48, -64), (72, 8)]
MADE_MOUTH_Z, MADE_MOUTH_HALF_WIDTH = -34, 26


@cache
def ict(shared):
    """The head's vertices and its (shapes, vertices, 3) displacements, in mm and with the head frame's axes."""

    def vertices(name):
        lines = (shared / "data/anatomy/ict-facekit" / f"{name}.obj").read_text().splitlines()
        return 10 * np.array([line.split()[1:4] for line in lines if line.startswith("v ")], float)[:, [2, 0, 1]]

    neutral = vertices("generic_neutral_mesh")
    return neutral, np.array([vertices(name) - neutral for name in SHAPES])


def wander(rng, frames, count, hz):
    """(frames, count) smooth curves of about unit size."""
    times = np.arange(frames)[:, None, None] / RATE
    return np.sin(2 * np.pi * (rng.uniform(hz / 5, hz, (count, 6)) * times + rng.random((count, 6)))).sum(2) / 3**0.5


def weights(frames, seed):
    """Each shape is at rest for some of the time."""
    curves = 0.5 + 0.5 * np.tanh(1.5 * wander(np.random.default_rng(seed), frames, len(SHAPES), 4) - 0.6)
    return curves * list(SHAPES.values())


def speaking(shared, frames=900, seed=0):
    """(frames, 27, 3), with the head still."""
    neutral, shapes = ict(shared)
    chosen = list(VERTICES.values())
    return neutral[chosen] + np.tensordot(weights(frames, seed), shapes[:, chosen], 1)


def made_face(y, z):
    """Points on the front of an ellipsoid with a nose, and their (3, points, 3) moves by the first three SHAPES."""

    def near(middle_y, middle_z, width, height):
        return np.exp(-(((y - middle_y) / width) ** 2) - ((z - middle_z) / height) ** 2)[:, None]

    x = 100 * np.sqrt(np.maximum(1 - (y / 78) ** 2 - (z / 125) ** 2, 0)) + 20 * near(0, 10, 12, 20)[:, 0]
    points, below = np.column_stack([x, y, z]), z - MADE_MOUTH_Z
    blend = 0.5 + 0.8 * np.maximum(np.abs(y) - MADE_MOUTH_HALF_WIDTH + 8, 0)  # the lips part, and the cheeks stretch
    jaw = (0.5 - 0.5 * np.tanh(below / blend))[:, None] * np.cross((0, 0.3, 0), points - (0, 0, 10))
    lips = near(0, MADE_MOUTH_Z, 32, 18)
    funnel = lips * np.column_stack([np.full_like(y, 5), 0 * y, 0.5 * below])
    pucker = lips * np.column_stack([np.full_like(y, 9), -0.5 * y, 0 * y])
    return points, np.array([jaw, funnel, pucker])


def made_speaking(frames=480, seed=0):
    """(frames, 27, 3) markers of the made face, with the head still."""
    spots = MADE_MIDLINE + [(side * y, z) for y, z in MADE_LEFT for side in (1, -1)]
    neutral, shapes = made_face(*np.array(spots, float).T)
    return neutral + np.tensordot(weights(frames, seed)[:, : len(shapes)], shapes, 1)


def write_made_head(path):
    """The made face as an OBJ file, with a slit between the lips."""
    rows = np.sort(np.concatenate([np.arange(-112, 113, 4.0), MADE_MOUTH_Z + np.array([-0.4, 0.4])]))
    y, z = (each.ravel() for each in np.meshgrid(np.arange(-76, 77, 4.0), rows))
    index = np.arange(len(y)).reshape(len(rows), -1)
    quads = np.dstack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]]).reshape(-1, 4)
    is_slit = (np.abs(z - MADE_MOUTH_Z) < 1) & (np.abs(y) < MADE_MOUTH_HALF_WIDTH)
    quads = quads[((y / 78) ** 2 + (z / 125) ** 2 < 1)[quads].all(1) & ~is_slit[quads].all(1)]
    used, quads = np.unique(quads, return_inverse=True)
    triangles = quads.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return write_obj(path, Mesh.of_triangles(made_face(y[used], z[used])[0], triangles))


def captured(points, seed=0, noise=0.02, dropouts=2, room=None):
    """As cameras see them: the head nods and sways somewhere in a room, and each marker is lost a few times."""
    rng = np.random.default_rng([seed, 1])
    turns = Rotation.from_rotvec(np.radians(4) * wander(rng, len(points), 3, 0.8))
    room = Rotation.from_euler("z", 90, degrees=True) if room is None else room
    seen = points @ (room * turns).as_matrix().transpose(0, 2, 1) + 8 * wander(rng, len(points), 3, 0.5)[:, None]
    seen += rng.normal(0, noise, seen.shape) + (400, -250, 1300)
    for marker in np.repeat(np.arange(points.shape[1]), dropouts):
        start = rng.integers(1, len(points) - 12)
        seen[start : start + rng.integers(1, 11), marker] = np.nan
    return seen


def distances(found, truth):
    """(frames, markers), after the one rigid motion that takes the first's mean onto the second's."""
    a, b = found.mean(0), truth.mean(0)
    turn = Rotation.align_vectors(b - b.mean(0), a - a.mean(0))[0].as_matrix()
    return np.linalg.norm((found - a.mean(0)) @ turn.T + b.mean(0) - truth, axis=2)


def write_c3d(path, points, names=NAMES, unit="mm", rate=RATE, analog=0):
    import ezc3d

    made = ezc3d.c3d()
    for key, value in (("RATE", [rate]), ("LABELS", list(names)), ("UNITS", [unit])):
        made["parameters"]["POINT"][key]["value"] = value
    made["data"]["points"] = np.pad(points.T, ((0, 1), (0, 0), (0, 0)), constant_values=1)
    if analog:
        made["parameters"]["ANALOG"]["RATE"]["value"] = [rate * analog]
        made["parameters"]["ANALOG"]["LABELS"]["value"] = ["MIC", "EGG"]
        made["data"]["analogs"] = np.ones((1, 2, len(points) * analog))
    made.write(str(path))
    return path


def _rows(points, delimiter):
    return [delimiter.join(f"{value:.6f}" for value in row.ravel()).replace("nan", "") for row in points]


def write_trc(path, points, names=NAMES, unit="mm"):
    lines = [
        f"PathFileType\t4\t(X/Y/Z)\t{path.name}",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\tOrigDataStartFrame\tOrigNumFrames",
        f"{RATE}\t{RATE}\t{len(points)}\t{len(names)}\t{unit}\t{RATE}\t1\t{len(points)}",
        "Frame#\tTime\t" + "\t\t\t".join(names) + "\t\t",
        "\t\t" + "\t".join(f"{axis}{n + 1}" for n in range(len(names)) for axis in "XYZ"),
        "",
        *(f"{n + 1}\t{n / RATE:.3f}\t{row}" for n, row in enumerate(_rows(points, "\t"))),
    ]
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return path


def write_csv(path, points, names=NAMES):
    header = ",".join(["time", *(f"{name}_{axis}" for name in names for axis in "xyz")])
    rows = (f"{n / RATE:.6f},{row}" for n, row in enumerate(_rows(points, ",")))
    path.write_text("\n".join([header, *rows, ""]), "utf-8")
    return path


def write_bvh(path, points, names=NAMES):
    """A lost marker is at the origin."""
    joint = "ROOT {}\n{{\nOFFSET 0 0 0\nCHANNELS 3 Xposition Yposition Zposition\n}}"
    head = ["HIERARCHY", *map(joint.format, names), "MOTION", f"Frames: {len(points)}", f"Frame Time: {1 / RATE:.9f}"]
    path.write_text("\n".join([*head, *_rows(np.nan_to_num(points), " "), ""]), "utf-8")
    return path


def hinged(frames=600, degrees=25):
    """(frames, 10, 3): four markers on a skull, and six on a jaw that turns about the y axis."""
    skull = np.array([[60, 60, 70], [60, -60, 70], [100, 0, 90], [105, 0, 50.0]])
    jaw = np.array([[100, 0, -60], [95, 20, -58], [95, -20, -58], [70, 45, -50], [70, -45, -50], [110, 0, -30.0]])
    angles = np.radians(degrees) * (0.5 - 0.5 * np.cos(np.arange(frames) / 9))
    turns = Rotation.from_rotvec(np.outer(angles, (0, 1, 0))).as_matrix()
    return np.concatenate([np.tile(skull, (frames, 1, 1)), jaw @ turns.transpose(0, 2, 1)], 1)


def read_markers(path, **options):
    recording = read_recording(Source(path, **options))
    return recording, np.stack([coil.position for coil in recording.coils], 1)


def learnt(*paths, **settings):
    return finish(fitting.learning(list(paths), Settings(**settings)))
