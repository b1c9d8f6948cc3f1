"""The whole template mouth: an adult whose jaw is 5 mm open and whose lips just touch.

Each part's shape is in the tables and constants at the top of its module:

    tongue.py    the tongue, and where it is attached
    maxilla.py   the palate with its rugae, the velum, and the upper jaw with its gums
    mandible.py  the lower jaw with its gums, and its hinge (condyles, temporomandibular joint)
    teeth.py     both dental arches, and each tooth
    lips.py      the lips and the inner cheeks
    face.py      the nose, the chin and the rest of the lower face
    floor.py     the floor of the mouth
    pharynx.py   the pharynx, nasal cavity, epiglottis, hyoid and spine

`lofting.py` turns those tables into curves and meshes. The numbers that fit the template to a speaker are in
`solvers/anatomy/parameters.py`.

Positions are in the head frame: mm from the upper incisors' edge, +x anterior, +y left, +z up. A name ends in its unit,
or else its comment gives that or the number has none. A RAMP is the two values at which a smoothstep is 0 and 1. A
RADIUS of a Gaussian is where it has fallen to 1/e.

Origins: constants marked [model] follow dimensions that were measured on one adult model, ArtiSynth's, to within a few
mm. They are not population norms. Those marked [adult] are typical adult values. Counts of rows, steps and faces only
set the meshes' resolution. Everything else is template geometry that was chosen by eye.
"""

from functools import cache

import numpy as np

from ...core.mesh import Anatomy
from . import face, floor, lips, mandible, maxilla, pharynx, teeth, tongue

MOLAR_CUSPS_MM = (-40, 0, 0)  # midway between the upper molars; with the incisors, it gives the occlusal plane


@cache
def template() -> Anatomy:
    """Returns the template's meshes by object name, and its landmarks."""
    meshes = {
        "Tongue": tongue.tongue_mesh(),
        "Palate": maxilla.palate_mesh(),
        "Velum": maxilla.velum_mesh(),
        "Maxilla": maxilla.maxilla_mesh(),
        "Mandible": mandible.mandible_mesh(),
        "Pharynx": pharynx.pharynx_mesh(),
        "Lips": face.face_mesh(),
        "Floor": floor.floor_mesh(),
    }
    landmarks = {
        "upper_incisor": teeth.UPPER_ARCH.line[0],
        "molar_cusps": MOLAR_CUSPS_MM,
        "hinge": mandible.HINGE_MM,
        "hyoid": pharynx.HYOID_SECTIONS_MM[0][:3],
        "tongue_attachment": tongue.ATTACHMENT_MM,
        "mouth": lips.STOMION_MM,
        "mouth_corner": lips.CORNER_MM,
        "tongue_midline": tongue.upper_midline(),
        "palate_midline": maxilla.palate_midline(),
    }
    return Anatomy(meshes, {name: np.array(points, float) for name, points in landmarks.items()})
