"""The whole template mouth."""

from functools import cache

import numpy as np

from ..core.mesh import Anatomy
from . import face, lower_jaw, teeth, throat, tongue, upper_jaw


@cache
def template() -> Anatomy:
    meshes = {
        "Tongue": tongue.tongue(),
        "Palate": upper_jaw.palate(),
        "Velum": upper_jaw.velum(),
        "Maxilla": upper_jaw.maxilla(),
        "Mandible": lower_jaw.mandible(),
        "Pharynx": throat.throat(),
        "Lips": face.face(),
    }
    landmarks = {
        "upper_incisor": teeth.UPPER.line[0],
        "molar_cusps": (-40, 0, 0),
        "hinge": lower_jaw.HINGE,
        "hyoid": throat.HYOID[0][:3],
        "tongue_attachment": tongue.ATTACHMENT,
        "mouth": face.MOUTH,
        "mouth_corner": face.CORNER,
        "tongue_midline": tongue.upper_midline(),
        "palate_midline": upper_jaw.palate_midline(),
    }
    return Anatomy(meshes, {name: np.array(points, float) for name, points in landmarks.items()})
