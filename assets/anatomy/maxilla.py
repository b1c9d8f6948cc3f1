"""The maxilla with its gums, the palate and the velum.

The field "vault" says how much of a change in the palate's height a vertex follows; "soft" marks the
soft palate.
"""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, grid_faces, ramp
from ...core.recording import Array
from . import lofting
from .teeth import UPPER, teeth

# x, height in the midline, half width, height at the edge.
PALATE = (
    (-4.6, 6.4, 3.0, 6.6),
    (-7, 7.2, 9.5, 7.0),
    (-10, 7.9, 13.0, 6.9),  # alveolar ridge
    (-15, 10.0, 16.0, 6.2),
    (-20, 13.0, 17.8, 5.6),
    (-25, 15.6, 19.2, 5.2),
    (-30, 17.4, 20.0, 4.9),
    (-38, 18.2, 21.4, 4.6),
    (-46, 17.6, 23.0, 4.3),
    (-54, 15.8, 23.5, 3.5),  # the bone ends
    (-62, 12.4, 22.0, 2.0),
    (-69, 7.8, 20.0, -1.0),
)
VAULT = (1, 0.985, 0.93, 0.83, 0.66, 0.44, 0.2, 0)  # share of the height, from the midline to the edge
NASAL_FLOOR = 25.0
# Oral x, z; nasal x, z; half width; how far the sides hang down.
VELUM = (
    (-47, 17.5, -47, 24.6, 15, 3.0),
    (-54, 15.6, -56, 24.6, 20, 9.0),
    (-62, 12.1, -67, 23.8, 22, 13.0),
    (-69, 7.5, -78, 20.0, 21, 14.0),
    (-73.5, 3.0, -84, 12.5, 17, 11.0),
    (-76, -1.0, -83, 3.5, 6.5, 1.0),
    (-77, -5.0, -82, -3.5, 3.2, 0.0),  # uvula
    (-78.2, -8.0, -80.6, -7.8, 1.6, 0.0),
)


def palate_midline() -> Array:
    return np.insert(lofting.curve(PALATE)[:, :2], 1, 0, 1)


def palate() -> Mesh:
    """A sheet that faces the tongue, with rugae behind the ridge."""
    x, middle, width, edge = lofting.curve(PALATE).T[..., None]
    share = lofting.curve(np.array([*VAULT[:0:-1], *VAULT]), 2)
    y = width * np.linspace(-1, 1, len(share))
    rugae = (
        0.3
        * (1 + np.cos((x + np.abs(y) * 0.25) * 1.5))
        / 2
        * ramp(x, -26, -20)
        * ramp(x, -8, -12)
        * ramp(np.abs(y), 0, 3)
    )
    vertices = np.stack(np.broadcast_arrays(x, y, edge + (middle - edge + rugae) * share), -1)
    mesh = Mesh.of(vertices, grid_faces(vertices), "palate")
    return replace(mesh if mesh.normals[:, 2].mean() < 0 else mesh.flipped(), fields={"vault": np.tile(share, len(x))})


def maxilla() -> Mesh:
    return Mesh.joined([_alveolar_process(), _soft_outline(), _bone_outline(), teeth(UPPER)])


def _alveolar_process() -> Mesh:
    """A ridge along the arch, lower than the teeth's necks and narrower, so that it rises between them."""
    distances = np.linspace(-1, 1, 61) * (UPPER.length + 5)
    necks, outward, depth = UPPER.necks(distances)
    half, behind = depth / 2, ramp(np.abs(distances), UPPER.length - 1, UPPER.length + 5)
    half = half * (1 - 0.75 * behind)
    lean = 0.22 * ramp(np.abs(distances), 28, 8)
    top = NASAL_FLOOR - 1 - necks[:, 2]
    controls: list[tuple[Array, Array | float]] = [
        (-half - 0.6, 3.0),
        (-half - 0.5, -1.2),
        (-half * 0.55, -3.0),
        (half * 0.4, -3.4),
        (half + 0.1, -0.6),
    ]
    controls += [
        (half + 1.0, 2.5),
        (half + 1.0 - lean * 7, 7.0),
        (half + 0.8 - lean * 10, top * 0.75),
        (half - 1.5, top),
    ]
    rows = [necks + outward * out[:, None] + np.outer(up + 0 * half, (0, 0, 1)) for out, up in controls]
    rows.append(rows[-1] * [1, 0, 1] + np.outer(outward[:, 0], (-8, 0, 0)))
    grid = lofting.curve(np.array(rows), 2)
    mesh = Mesh.of(grid, grid_faces(grid), "gum")
    mesh.tissues[12 * (len(distances) - 1) :] = "bone"
    x, _, z = mesh.vertices.T
    return replace(mesh.outward(), fields={"vault": ramp(z, 14, 23) * ramp(x, -8, -30)})


def _with_vault(outline: Mesh) -> Mesh:
    x, _, z = outline.vertices.T
    midline = palate_midline()[::-1]
    above = z - np.interp(x, midline[:, 0], midline[:, 2])
    return replace(outline, fields={"vault": np.maximum(ramp(x, -8, -30), ramp(above, 14, 3) * ramp(x, -1, -4.6))})


def _soft_outline() -> Mesh:
    """The mucosa round the hard palate, and the velum, as one piece."""
    velum = lofting.curve(VELUM)
    oral = palate_midline()[:, ::2]
    front = [(-40, 25), (-25, 25.3), (-10, 25.6), (1, 25.6), (1.6, 22), (-0.2, 17), (0.8, 12.5), (0.3, 9.3), (-2, 7.5)]
    points = np.concatenate(
        [oral[oral[:, 0] > -46.5], velum[:, :2], [(-79.4, -8.7)], velum[::-1, 2:4], lofting.curve(front)]
    )
    outline = _with_vault(Mesh.outline("mucosa section", points))
    return _soft(outline)


def _bone_outline() -> Mesh:
    lower = [(-2, 11.5), (-7, 10.8), (-12, 12), (-18, 15), (-25, 18.2), (-33, 20.1), (-43, 20.6), (-52, 21.4)]
    upper = [
        (-51, 22.8),
        (-40, 23.3),
        (-25, 23.6),
        (-10, 23.9),
        (-1, 24),
        (2.5, 24),
        (-0.8, 21),
        (-1.6, 16.5),
        (-0.8, 13),
    ]
    return _with_vault(Mesh.outline("bone section", lofting.loop([*lower, *upper])))


def velum() -> Mesh:
    """Raised against the pharynx wall, as in most of speech."""
    a, b, c, faces = lofting.capsule(21, 12, 4)
    rows = lofting.through(VELUM, a * (len(VELUM) - 1))
    b, c = lofting.squared(b, c, 0.25)
    points = (rows[:, :2] + rows[:, 2:4] + (rows[:, 2:4] - rows[:, :2]) * c[:, None]) / 2
    points[:, 1] -= rows[:, 5] * b**2
    mesh = Mesh.of(np.insert(points, 1, b * rows[:, 4], 1), faces, "palate").outward()
    return _soft(replace(mesh, fields={"vault": np.clip(1 - (mesh.vertices[:, 1] / 22) ** 2, 0, 1)}))


def _soft(mesh: Mesh) -> Mesh:
    x = mesh.vertices[:, 0]
    return replace(mesh, weights={"velum": ramp(x, -50, -76)}, fields=mesh.fields | {"soft": ramp(x, -44, -55)})
