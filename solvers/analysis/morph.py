"""Morphing between two poses of the tongue (Yang et al. 2013, section 6.4)."""

import numpy as np
from scipy.stats import rankdata

from ...core.recording import Array
from ...core.solid import TetMesh
from ..fem.modal_warping import ModalPoints

TOLERANCE_MM, MAX_DEGREE, PATH_SAMPLES = 0.01, 6, 41


def morph_path(points: ModalPoints, first: Array, second: Array, fractions: Array) -> Array:
    """Returns (fractions, 3, points) displacements in mm on the way from the modal coordinates `first` to `second`.

    The coordinates are blended linearly, and warped afterwards.
    """
    return points.displacements(np.outer(1 - fractions, first) + np.outer(fractions, second))


def fit_morph_polynomial(points: ModalPoints, first: Array, second: Array) -> Array:
    """Fits the morph's positions as `sum(term * fraction**power)`, with powers from 0, exactly at both ends.

    Returns the (terms, points, 3) coefficients in mm.
    """
    fractions = np.linspace(0, 1, PATH_SAMPLES)
    path = morph_path(points, first, second, fractions).swapaxes(1, 2).reshape(PATH_SAMPLES, -1).astype(float)
    nonlinear_part = path - path[0] - np.outer(fractions, path[-1] - path[0])
    for degree in range(2, MAX_DEGREE + 1):
        basis = fractions[:, None] ** np.arange(2, degree + 1) - fractions[:, None]
        terms = np.linalg.pinv(basis) @ nonlinear_part
        if np.abs(basis @ terms - nonlinear_part).max() < TOLERANCE_MM / 2:
            break
    coefficients = np.vstack([path[0], path[-1] - path[0] - terms.sum(0), terms]).reshape(len(terms) + 2, -1, 3)
    coefficients[0] += points.rest
    return coefficients


def equalised_differences(solid: TetMesh, displacements: Array) -> Array:
    """Returns the histogram-equalised difference at each node, from 0 to 1, for (3, nodes) displacements.

    The elements are ranked by equation 14, and each node takes the mean rank of its elements.
    """
    ranks = rankdata((displacements**2).sum(0)[solid.tets].sum(1) / solid.volumes)
    quantiles = (ranks - 1) / (len(ranks) - 1)
    return np.asarray(np.bincount(solid.tets.ravel(), np.repeat(quantiles, 4)) / np.bincount(solid.tets.ravel()))
