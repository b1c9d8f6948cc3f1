"""The tongue: a fan of cross-sections from the tip, round the jaw attachment, to the floor of the mouth."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, ramp
from ...core.orientation import unit
from ...core.recording import Array
from . import lofting

# Upper x, z; lower x, z; half width; depth of the groove.
SECTIONS = (
    (-6.6, -1.2, -6.6, -4.4, 4.5, 0.0),  # tip
    (-9.0, 0.9, -8.6, -6.4, 8.8, 0.1),
    (-14.9, 4.0, -13.0, -9.0, 12.8, 0.5),  # blade
    (-21.5, 6.3, -17.5, -12.0, 15.2, 0.9),
    (-28.7, 8.0, -21.0, -15.7, 17.2, 1.3),  # front
    (-37.3, 9.2, -22.0, -20.0, 19.3, 1.5),
    (-45.9, 9.0, -21.6, -24.0, 21.0, 1.5),  # dorsum
    (-55.0, 7.0, -20.8, -27.5, 22.3, 1.4),
    (-62.9, 2.6, -20.2, -30.5, 23.2, 1.2),  # back
    (-69.0, -3.8, -19.8, -33.0, 23.5, 1.0),
    (-72.7, -11.8, -19.4, -35.5, 23.5, 0.9),
    (-74.2, -20.5, -19.0, -37.5, 23.5, 0.9),  # root
    (-73.6, -29.1, -18.6, -39.5, 23.3, 0.9),
    (-70.5, -37.5, -18.4, -41.2, 22.5, 0.6),
    (-65.0, -44.0, -18.8, -42.8, 20.5, 0.2),  # above the hyoid
    (-56.0, -47.5, -22.0, -44.4, 15.5, 0.0),
)
ALONG, ACROSS, DEEP = 60, 14, 10
# Where the tongue is fixed: down the back of the chin, then along the floor to the hyoid.
ATTACHMENT = ((-22, 0, -28), (-20, 0, -44), (-58, 0, -48))


def upper_midline() -> Array:
    """(n, 3) points from the tip over the dorsum to the hyoid."""
    return np.insert(lofting.curve(SECTIONS, 8)[:, :2], 1, 0, 1)


def tongue(coarseness: int = 1) -> Mesh:
    a, b, c, faces = lofting.capsule(ALONG // coarseness, ACROSS // coarseness, DEEP // coarseness)
    rim = 1 - b * b - c * c
    rows = lofting.through(SECTIONS, a * (len(SECTIONS) - 1))
    upper, lower, width, groove = rows[:, :2], rows[:, 2:4], rows[:, 4], rows[:, 5]
    # Towards the jaw the fan narrows to the genioglossus; under the free blade it stays broad.
    narrowing = 1 - (0.15 + 0.4 * ramp(a, 0.1, 0.35)) * ramp(c, 0.55, -1)
    b, c = lofting.squared(b, c, 0.17)
    points = (upper + lower) / 2 + (upper - lower) / 2 * c[:, None]
    beside_groove = (1 - np.exp(-((b * width / 5) ** 2))) * ramp(c, 0.3, 0.9)
    points += unit(upper - lower) * (groove * beside_groove)[:, None]
    points += np.outer(rim * (a == 0), (0.9, 0)) + np.outer(rim * (a == 1), (0, -1.6))
    mesh = Mesh.of(np.insert(points, 1, b * width * narrowing, 1), faces, "tongue").outward()
    return replace(mesh, fields={"side": np.sign(b)})
