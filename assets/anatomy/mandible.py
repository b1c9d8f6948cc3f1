"""The mandible: body, chin, rami with coronoid processes and condyles, gums and teeth."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, grid_faces, smoothstep
from ...core.orientation import unit
from . import lofting
from .teeth import LOWER_ARCH, teeth_mesh

# `template.py` explains the names and origins of these constants.

# The jaw's hinge: midway between the condyles, on the axis of the temporomandibular joints. [model]
# solvers/anatomy/jaw.py explains how a speaker's hinge is estimated from this.
HINGE_MM = (-91.0, 0.0, 28.0)
# The lower border under the left teeth, from the chin back: x, y, z. [model]
LOWER_BORDER_MM = (
    (-13.5, 0, -46.2),
    (-15, 9, -45.8),
    (-20, 17.5, -44.5),
    (-29, 25, -42.5),
    (-40, 31, -40),
    (-52, 35.5, -37.3),
)
# The left ramus, from the last molar to the condyle, whose position is [model].
# Columns: x, y, z of its upper edge; x, y, z of its lower and rear edge; half thickness.
RAMUS_SECTIONS_MM = (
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
# These trace a cross-section from the crest, down the outside and up the inside: the fraction of the way to the lower
# border, and the outward offset at the chin and elsewhere.
SECTION_DOWN_FRACTIONS = np.array((0, 0.07, 0.2, 0.42, 0.7, 0.93, 1, 0.92, 0.68, 0.42, 0.2, 0.06))
CHIN_OFFSETS_MM = np.array((0, 3.0, 3.3, 2.0, 5.0, 4.6, 0, -6.4, -11.6, -9.2, -6.0, -3.3))
BODY_OFFSETS = np.array((0, 0.8, 1.0, 1.0, 1.0, 0.7, 0, -0.7, -1.0, -1.05, -1.0, -0.8))  # half thicknesses
CHIN_RAMP = (0.55, 0)  # by the fraction of the arch's length from the midline
CREST_ABOVE_NECKS_MM = np.array([0, 0, 2.8])  # so that the gum shows between the teeth
GUM_THICKNESS_MM = 1.3  # on each side of a tooth
RAMUS_OUTWARD = (0.1, 1, 0)  # the direction of its thickness at the condyle
CONDYLE_WIDENING = 1.1  # the fraction by which it is thicker than the ramus, which makes it a broad roller
CONDYLE_RAMP_X_MM = (-84, -90)
CONDYLE_DOWN_FRACTION = 0.1  # only the part of a section above this is widened
END_CAP_OFFSET_MM = (-0.3, 0, 0)  # of the seam that closes the ramus behind
BODY_STATIONS = 26  # cross-sections under the left teeth
SECTION_STEPS = 2  # points from one control of a cross-section to the next
OUTER_GUM_END, INNER_GUM_START = 3, 8  # the controls of a cross-section between which it is bone

# In the midsagittal outline, the bone lies just inside the gum and stops short of its crest.
BONE_INSET_MM = -0.2  # at the chin, where it covers the gum's outline
BONE_INSET_UNDER_GUM_MM = 1.6  # added to that
BONE_INSET_RAMP_Z_MM = (-29, -21)
BONE_CREST_Z_MM = -14


def mandible_mesh() -> Mesh:
    """Returns the lower gums, bone and teeth, with their midsagittal outlines."""
    body = _bone_and_gum()
    sections = body.vertices.reshape(-1, len(SECTION_DOWN_FRACTIONS) * SECTION_STEPS, 3)
    section = lofting.closed_spline(sections[len(sections) // 2, :, ::2], 2)
    inward = unit(np.roll(section, -1, 0) - np.roll(section, 1, 0))[:, ::-1] * [1, -1]
    inset = BONE_INSET_MM + BONE_INSET_UNDER_GUM_MM * smoothstep(section[:, 1], *BONE_INSET_RAMP_Z_MM)
    bone = section + inward * inset[:, None]
    bone = bone[bone[:, 1] < BONE_CREST_Z_MM]
    parts = [body, Mesh.outline("mucosa section", section), Mesh.outline("bone section", bone), teeth_mesh(LOWER_ARCH)]
    mesh = Mesh.joined(parts)
    return replace(mesh, weights={"mandible": np.ones(len(mesh.vertices))})


def _bone_and_gum() -> Mesh:
    """Lofts cross-sections from the chin to the left condyle, and mirrors them."""
    fraction = np.linspace(0, 1, BODY_STATIONS)
    necks, outward, depth = LOWER_ARCH.necks(fraction * LOWER_ARCH.length)
    whole_border = lofting.add_mirror_image(np.array(LOWER_BORDER_MM), 0)
    border = lofting.catmull_rom(whole_border, (1 + fraction) * (len(LOWER_BORDER_MM) - 1))
    body = np.column_stack([necks + CREST_ABOVE_NECKS_MM, border, depth / 2 + GUM_THICKNESS_MM])
    rows = np.concatenate([body, lofting.open_spline([body[-1], *RAMUS_SECTIONS_MM], 3)[1:]])
    ramus_stations = len(rows) - BODY_STATIONS
    outward = np.concatenate([outward, unit(np.linspace(outward[-1], RAMUS_OUTWARD, ramus_stations))])
    chin = np.pad(smoothstep(fraction, *CHIN_RAMP), (0, ramus_stations))[:, None]
    offsets = chin * CHIN_OFFSETS_MM + (1 - chin) * BODY_OFFSETS * rows[:, 6:]
    condyle = np.outer(smoothstep(rows[:, 0], *CONDYLE_RAMP_X_MM), SECTION_DOWN_FRACTIONS < CONDYLE_DOWN_FRACTION)
    offsets *= 1 + CONDYLE_WIDENING * condyle
    half = (
        rows[:, None, :3]
        + (rows[:, None, 3:6] - rows[:, None, :3]) * SECTION_DOWN_FRACTIONS[:, None]
        + offsets[..., None] * outward[:, None]
    )
    half = lofting.closed_spline(half.transpose(1, 0, 2), SECTION_STEPS).transpose(1, 0, 2)
    half[0, :, 1] = 0
    half = np.concatenate([half, (half[-1:] + half[-1:, -np.arange(half.shape[1])]) / 2 + END_CAP_OFFSET_MM])
    grid = lofting.add_mirror_image(half, 0)
    mesh = Mesh.of(grid, grid_faces(grid, wrap=True), "bone")
    station, around = np.divmod(np.arange(len(mesh.faces)), grid.shape[1])
    under_teeth = np.abs(station + 0.5 - (len(half) - 1)) < BODY_STATIONS + 2
    near_crest = (around < OUTER_GUM_END * SECTION_STEPS) | (around >= INNER_GUM_START * SECTION_STEPS)
    mesh.tissues[under_teeth & near_crest] = "gum"
    return mesh.outward()
