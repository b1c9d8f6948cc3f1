"""The mandible: body, chin, rami with coronoid processes and condyles, gums and teeth."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, grid_faces, ramp
from ...core.orientation import unit
from . import lofting
from .teeth import LOWER, teeth

HINGE = (-91.0, 0.0, 28.0)
# The lower border under the teeth, from the chin back: x, y, z.
BORDER = ((-13.5, 0, -46.2), (-15, 9, -45.8), (-20, 17.5, -44.5), (-29, 25, -42.5), (-40, 31, -40), (-52, 35.5, -37.3))
# Behind the teeth: the upper edge, the lower edge, and the half thickness.
RAMUS = (
    (-54.0, 31.0, -6.0, -58, 37.5, -35.8, 6.0),
    (-57.5, 35.5, 2.0, -63, 39.0, -34.5, 4.8),
    (-59.0, 39.5, 14.0, -67, 40.3, -33.3, 3.8),
    (-61.5, 42.5, 25.0, -70, 41.2, -32.2, 3.2),  # coronoid process
    (-67.0, 43.5, 19.0, -73, 42.0, -31.0, 3.0),
    (-74.0, 45.0, 14.5, -76, 43.0, -29.0, 3.0),  # notch
    (-82.0, 46.5, 19.5, -79, 44.0, -25.5, 3.3),  # angle
    (-87.5, 48.0, 30.5, -81.5, 45.0, -17.0, 3.8),
    (-92.0, 48.0, 33.0, -85.0, 46.0, -2.0, 4.4),  # condyle
    (-95.5, 48.0, 29.5, -91.5, 47.5, 17.0, 1.0),
)
# Round a cross-section from the crest, outside first: share of the way to the border, and outward offset.
DOWN = np.array((0, 0.07, 0.2, 0.42, 0.7, 0.93, 1, 0.92, 0.68, 0.42, 0.2, 0.06))
AT_CHIN = np.array((0, 3.0, 3.3, 2.0, 5.0, 4.6, 0, -6.4, -11.6, -9.2, -6.0, -3.3))  # mm
ELSEWHERE = np.array((0, 0.8, 1.0, 1.0, 1.0, 0.7, 0, -0.7, -1.0, -1.05, -1.0, -0.8))  # half thicknesses
STATIONS, STEPS = 26, 2


def mandible() -> Mesh:
    body = _body()
    ring = len(DOWN) * STEPS
    middle = body.vertices.reshape(-1, ring, 3)
    section = lofting.loop(middle[len(middle) // 2, :, ::2], 2)
    # The bone lies just inside the gum, and stops short of its crest.
    inward = unit(np.roll(section, -1, 0) - np.roll(section, 1, 0))[:, ::-1] * [1, -1]
    bone = section + inward * (-0.2 + 1.6 * ramp(section[:, 1], -29, -21))[:, None]
    bone = bone[bone[:, 1] < -14]
    parts = [body, Mesh.outline("mucosa section", section), Mesh.outline("bone section", bone), teeth(LOWER)]
    mesh = Mesh.joined(parts)
    return replace(mesh, weights={"mandible": np.ones(len(mesh.vertices))})


def _body() -> Mesh:
    share = np.linspace(0, 1, STATIONS)
    necks, outward, depth = LOWER.necks(share * LOWER.length)
    border = lofting.through(lofting.mirrored(np.array(BORDER), 0), (1 + share) * (len(BORDER) - 1))
    body = np.column_stack([necks + np.array([0, 0, 2.8]), border, depth / 2 + 1.3])
    rows = np.concatenate([body, lofting.curve([body[-1], *RAMUS], 3)[1:]])
    behind = len(rows) - STATIONS
    outward = np.concatenate([outward, unit(np.linspace(outward[-1], (0.1, 1, 0), behind))])
    chin = np.pad(ramp(share, 0.55, 0), (0, behind))[:, None]
    offsets = chin * AT_CHIN + (1 - chin) * ELSEWHERE * rows[:, 6:]
    offsets *= 1 + 1.1 * np.outer(ramp(rows[:, 0], -84, -90), DOWN < 0.1)  # the condyle is a broad roller
    half = (
        rows[:, None, :3]
        + (rows[:, None, 3:6] - rows[:, None, :3]) * DOWN[:, None]
        + offsets[..., None] * outward[:, None]
    )
    half = lofting.loop(half.transpose(1, 0, 2), STEPS).transpose(1, 0, 2)
    half[0, :, 1] = 0
    half = np.concatenate([half, (half[-1:] + half[-1:, -np.arange(half.shape[1])]) / 2 + [-0.3, 0, 0]])
    grid = lofting.mirrored(half, 0)
    mesh = Mesh.of(grid, grid_faces(grid, wrap=True), "bone")
    station, around = np.divmod(np.arange(len(mesh.faces)), grid.shape[1])
    mesh.tissues[
        (np.abs(station + 0.5 - (len(half) - 1)) < STATIONS + 2) & ((around < 3 * STEPS) | (around >= 8 * STEPS))
    ] = "gum"
    return mesh.outward()
