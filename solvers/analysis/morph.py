"""Morphing between two poses (section 6.4)."""

import numpy as np
from scipy.stats import rankdata

from ...core.recording import Array
from ...core.solid import Solid
from ..fem.modal_warping import Points

TOLERANCE_MM, MOST_TERMS, SAMPLES = 0.01, 6, 41


def between(points: Points, first: Array, second: Array, shares: Array) -> Array:
    """(shares, 3, points) displacements: the modal coordinates are blended, and warped afterwards."""
    return points.displacements(np.outer(1 - shares, first) + np.outer(shares, second))


def polynomial(points: Points, first: Array, second: Array) -> Array:
    """(terms, points, 3): the morph as `sum(term * share**power)`, with powers from 0, exact at both ends."""
    shares = np.linspace(0, 1, SAMPLES)
    path = between(points, first, second, shares).swapaxes(1, 2).reshape(SAMPLES, -1).astype(float)
    bulge = path - path[0] - np.outer(shares, path[-1] - path[0])
    for degree in range(2, MOST_TERMS + 1):
        bows = shares[:, None] ** np.arange(2, degree + 1) - shares[:, None]
        terms = np.linalg.pinv(bows) @ bulge
        if np.abs(bows @ terms - bulge).max() < TOLERANCE_MM / 2:
            break
    found = np.vstack([path[0], path[-1] - path[0] - terms.sum(0), terms]).reshape(len(terms) + 2, -1, 3)
    found[0] += points.rest
    return found


def differences(solid: Solid, moves: Array) -> Array:
    """For each node, the mean of its elements' ranks by equation 14, from 0 to 1: the equalised difference.
    `moves` is (3, nodes)."""
    ranks = rankdata((moves**2).sum(0)[solid.tets].sum(1) / solid.volumes)
    shares = (ranks - 1) / (len(ranks) - 1)
    return np.asarray(np.bincount(solid.tets.ravel(), np.repeat(shares, 4)) / np.bincount(solid.tets.ravel()))
