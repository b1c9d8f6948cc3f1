"""Elastic energy as a measure of the tongue's deformation (Yang et al. 2013, equation 6 and section 6.3)."""

from dataclasses import dataclass

import numpy as np

from ...core.recording import Array
from ...core.solid import TetMesh
from ..fem.elasticity import Material, Modes, lame_parameters
from ..fem.modal_warping import nodal_strains

MJ_PER_PA_MM3 = 1e-6  # millijoules
REGION_RADIUS_MM = 15  # in the sagittal plane; a region reaches twice as far sideways
TIME_STEPS = 101


@dataclass(frozen=True, eq=False)
class EnergyCurve:
    """The energy of one token: `energies` by region, in mJ, at `times` in seconds on its file's clock."""

    group: str
    file: str
    times: Array
    energies: dict[str, Array]

    def time_axis(self, normalised: bool) -> Array:
        """Returns the time since the token's start, in seconds or, if `normalised`, in percent of its duration."""
        elapsed = self.times - self.times[0]
        return np.asarray(100 * elapsed / elapsed[-1] if normalised else elapsed)


def elastic_energy(q: Array, modes: Modes, material: Material) -> Array:
    """Returns the elastic energy in mJ for each frame of the (frames, modes) coordinates (equation 6)."""
    return np.asarray(material.young * MJ_PER_PA_MM3 / 2 * (q**2 @ modes.stiffness))


def regional_energy_matrix(solid: TetMesh, modes: Modes, material: Material, centre: Array) -> Array:
    """Returns the (modes, modes) matrix whose quadratic form is the shear energy in mJ of the tissue near `centre`."""
    near = np.linalg.norm((solid.nodes - centre) * (1, 0.5, 1), axis=1) < REGION_RADIUS_MM
    volumes = np.bincount(solid.tets.ravel(), np.repeat(solid.volumes / 4, 4))[near]
    strains = (nodal_strains(solid, modes)[:, near] * np.sqrt(volumes)[:, None]).reshape(len(modes.stiffness), -1)
    return np.asarray(material.young * MJ_PER_PA_MM3 * lame_parameters(material.poisson)[1] * strains @ strains.T)


def mean_curve(curves: list[EnergyCurve], region: str, normalised: bool) -> tuple[Array, Array, Array, Array]:
    """Returns a common time axis, and the mean, standard deviation and number of the curves along it.

    Unless time is normalised, the axis ends at the median duration.
    """
    ends = np.sort([curve.time_axis(normalised)[-1] for curve in curves])
    steps = max(TIME_STEPS, min(max(len(curve.times) for curve in curves), 2000))
    times = np.linspace(0, ends[len(ends) // 2], TIME_STEPS if normalised else steps)
    values = np.array(
        [np.interp(times, c.time_axis(normalised) * (1 + 1e-12), c.energies[region], right=np.nan) for c in curves]
    )
    counts, mean = (~np.isnan(values)).sum(0), np.nanmean(values, 0)
    return times, mean, np.sqrt(np.nansum((values - mean) ** 2, 0) / np.maximum(counts - 1, 1)), counts
