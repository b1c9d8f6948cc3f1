"""The tongue: a fan of cross-sections from the tip, round the jaw attachment, to the floor of the mouth."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, smoothstep
from ...core.orientation import unit
from ...core.recording import Array
from . import lofting

# `template.py` explains the names and origins of these constants.

# The cross-sections, whose ends trace the upper and the lower midsagittal contour. [model]
# The groove's depth and the width were chosen with real tongues in view.
# Columns: upper x, z; lower x, z; half width; depth of the midline groove.
SECTIONS_MM = (
    (-6.8, -0.8, -6.2, -5.6, 5.5, 0.0),  # tip
    (-9.2, 1.2, -8.2, -8.0, 10.0, 0.4),
    (-14.9, 3.6, -12.8, -10.4, 14.0, 1.5),  # blade
    (-21.5, 6.0, -17.2, -13.0, 16.5, 2.0),
    (-28.7, 8.3, -20.6, -16.4, 18.5, 2.5),  # front
    (-37.0, 9.7, -22.0, -20.2, 21.0, 3.2),
    (-45.2, 8.9, -21.6, -24.0, 23.0, 4.2),  # dorsum
    (-53.2, 5.6, -20.8, -27.5, 24.5, 5.0),
    (-60.2, 0.5, -20.2, -30.5, 25.5, 4.8),  # back
    (-66.0, -5.6, -19.8, -33.0, 25.2, 4.2),
    (-69.8, -13.0, -19.4, -35.5, 24.5, 3.6),
    (-71.6, -21.0, -19.0, -37.5, 23.5, 3.0),  # root
    (-71.4, -29.3, -18.6, -39.5, 22.0, 2.5),
    (-68.8, -37.3, -18.4, -41.2, 20.0, 1.5),
    (-63.8, -43.6, -18.8, -42.8, 17.5, 0.5),  # above the hyoid
    (-56.0, -47.5, -22.0, -44.4, 14.0, 0.0),
)
FACES_ALONG, FACES_ACROSS, FACES_DEEP = 60, 14, 10
MIDLINE_STEPS = 8  # points of the midline from one section to the next
# Where the tongue is fixed: two points on the back of the chin, then one at the hyoid. [model]
ATTACHMENT_MM = ((-22, 0, -28), (-20, 0, -44), (-58, 0, -48))

SQUARENESS = 0.17  # of a cross-section; 0 is an ellipse
GROOVE_RADIUS_FRACTION = 0.48  # of the half width: that of the Gaussian across the midline groove
GROOVE_RAMP = (0.3, 0.9)  # by height in a section, from -1 (lower) to 1 (upper)
# Towards the jaw the fan narrows to the genioglossus. Under the free blade it stays broad.
BLADE_NARROWING = 0.15  # the fraction of its width that a section loses at its lower end
BODY_NARROWING = 0.4  # the further fraction behind the blade
NARROWING_ALONG_RAMP = (0.1, 0.35)  # from 0 (the tip) to 1 (the hyoid)
NARROWING_HEIGHT_RAMP = (0.55, -1)  # by height in a section
TIP_CAP_BULGE_MM, FLOOR_CAP_BULGE_MM = (1.1, 0.1), (0, -1.6)  # x and z, at the middle of each end


def upper_midline() -> Array:
    """Returns the midsagittal contour: (n, 3) points from the tip over the dorsum to the hyoid."""
    return np.insert(lofting.open_spline(SECTIONS_MM, MIDLINE_STEPS)[:, :2], 1, 0, 1)


def tongue_mesh(coarseness: int = 1) -> Mesh:
    """Returns the closed quad surface, with `coarseness` times fewer faces in each direction."""
    lengthwise, across, height, faces = lofting.capsule(
        FACES_ALONG // coarseness, FACES_ACROSS // coarseness, FACES_DEEP // coarseness
    )
    dome = 1 - across * across - height * height
    rows = lofting.catmull_rom(SECTIONS_MM, lengthwise * (len(SECTIONS_MM) - 1))
    upper, lower, width, groove = rows[:, :2], rows[:, 2:4], rows[:, 4], rows[:, 5]
    at_lower_end = BLADE_NARROWING + BODY_NARROWING * smoothstep(lengthwise, *NARROWING_ALONG_RAMP)
    narrowing = 1 - at_lower_end * smoothstep(height, *NARROWING_HEIGHT_RAMP)
    across, height = lofting.square_off(across, height, SQUARENESS)
    points = (upper + lower) / 2 + (upper - lower) / 2 * height[:, None]
    beside_groove = (1 - np.exp(-((across / GROOVE_RADIUS_FRACTION) ** 2))) * smoothstep(height, *GROOVE_RAMP)
    points += unit(upper - lower) * (groove * beside_groove)[:, None]
    points += np.outer(dome * (lengthwise == 0), TIP_CAP_BULGE_MM) + np.outer(
        dome * (lengthwise == 1), FLOOR_CAP_BULGE_MM
    )
    mesh = Mesh.of(np.insert(points, 1, across * width * narrowing, 1), faces, "tongue").outward()
    return replace(mesh, fields={"side": np.sign(across)})
