"""The whole template mouth."""

from functools import cache

import numpy as np

from ...core.mesh import Anatomy
from . import lips, mandible, maxilla, pharynx, teeth, tongue


@cache
def template() -> Anatomy:
    meshes = {
        "Tongue": tongue.tongue(),
        "Palate": maxilla.palate(),
        "Velum": maxilla.velum(),
        "Maxilla": maxilla.maxilla(),
        "Mandible": mandible.mandible(),
        "Pharynx": pharynx.throat(),
        "Lips": lips.face(),
    }
    landmarks = {
        "upper_incisor": teeth.UPPER.line[0],
        "molar_cusps": (-40, 0, 0),
        "hinge": mandible.HINGE,
        "hyoid": pharynx.HYOID[0][:3],
        "tongue_attachment": tongue.ATTACHMENT,
        "mouth": lips.MOUTH,
        "mouth_corner": lips.CORNER,
        "tongue_midline": tongue.upper_midline(),
        "palate_midline": maxilla.palate_midline(),
    }
    return Anatomy(meshes, {name: np.array(points, float) for name, points in landmarks.items()})
