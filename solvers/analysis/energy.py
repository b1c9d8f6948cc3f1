"""Elastic energy as a measure of shape (equation 6 and section 6.3)."""

from dataclasses import dataclass

import numpy as np

from ...core.recording import Array
from ...core.solid import Solid
from ..fem.elasticity import Material, Modes, lame
from ..fem.modal_warping import nodal_strains

MILLIJOULES = 1e-6  # in a Pa mm3
REGION_MM, STEPS = 15, 101


@dataclass(frozen=True, eq=False)
class Curve:
    """One token: `energies` by region, in mJ, at `times` on its file's clock."""

    group: str
    file: str
    times: Array
    energies: dict[str, Array]

    def along(self, normalised: bool) -> Array:
        elapsed = self.times - self.times[0]
        return np.asarray(100 * elapsed / elapsed[-1] if normalised else elapsed)


def total(q: Array, modes: Modes, material: Material) -> Array:
    return np.asarray(material.young * MILLIJOULES / 2 * (q**2 @ modes.stiffness))


def regional(solid: Solid, modes: Modes, material: Material, centre: Array) -> Array:
    """The matrix whose quadratic form is the energy of shape in the flesh near `centre`."""
    near = np.linalg.norm((solid.nodes - centre) * (1, 0.5, 1), axis=1) < REGION_MM
    volumes = np.bincount(solid.tets.ravel(), np.repeat(solid.volumes / 4, 4))[near]
    strains = (nodal_strains(solid, modes)[:, near] * np.sqrt(volumes)[:, None]).reshape(len(modes.stiffness), -1)
    return np.asarray(material.young * MILLIJOULES * lame(material.poisson)[1] * strains @ strains.T)


def summary(curves: list[Curve], region: str, normalised: bool) -> tuple[Array, Array, Array, Array]:
    """Times, and the mean, standard deviation and number of the curves there. In real time it ends where half of
    them have."""
    ends = np.sort([curve.along(normalised)[-1] for curve in curves])
    steps = max(STEPS, min(max(len(curve.times) for curve in curves), 2000))
    times = np.linspace(0, ends[len(ends) // 2], STEPS if normalised else steps)
    values = np.array(
        [np.interp(times, c.along(normalised) * (1 + 1e-12), c.energies[region], right=np.nan) for c in curves]
    )
    counts, mean = (~np.isnan(values)).sum(0), np.nanmean(values, 0)
    return times, mean, np.sqrt(np.nansum((values - mean) ** 2, 0) / np.maximum(counts - 1, 1)), counts
