"""Sliders that make a model's lips, jaw and tongue move like the coils of another mouth."""

import numpy as np

from ...core.recording import Array
from ...core.roles import ARTICULATORS, side
from . import marker_sites
from .components import ComponentModel, powers
from .model import MarkerLayout

# Moving a slider from 0 to 1 costs as much as a residual of this size.
REGULARISATION_MM = 2.0
# The lip aperture counts this many times as much as a coordinate.
APERTURE_WEIGHT = 4.0
GAUSS_NEWTON_ITERATIONS = 12


def shared_roles(layout: MarkerLayout, tracks: dict[str, Array]) -> list[str]:
    """Returns the articulators that have both a track and a site among the markers."""
    return [role for role in ARTICULATORS if role in tracks and role in layout.sites]


def solve_sliders(model: ComponentModel, layout: MarkerLayout, tracks: dict[str, Array]) -> Array:
    """Returns (frames, components) sliders within their usual ranges, by damped Gauss-Newton with a ridge penalty.

    Each (frames, 3) track, in mm, gives the displacement of its site's marker. Both the track and the marker are
    measured from where they are when the mouth is closed.
    """
    roles = shared_roles(layout, tracks)
    coils = np.stack([tracks[role] for role in roles], 1)
    displacements = (coils - marker_sites.closed_pose(coils, marker_sites.sites_from_roles(roles))).reshape(
        len(coils), -1
    )
    rows = np.diag([float(axis != 1 or side(role) != 0) for role in roles for axis in range(3)])
    if {"upper_lip", "lower_lip"} <= set(roles):
        upper, lower = (rows[3 * roles.index(role) + 2] for role in ("upper_lip", "lower_lip"))
        rows = np.vstack([rows, APERTURE_WEIGHT * (upper - lower)])
    markers = [layout.sites[role][0] for role in roles]
    targets = (displacements + (layout.rest - model.mean)[markers].ravel()) @ rows.T
    terms = np.array(
        [component.terms[:, markers].reshape(len(component.terms), -1) @ rows.T for component in model.components]
    )
    count, term_count = terms.shape[:2]
    low, high = np.array([(component.low, component.high) for component in model.components]).T
    sliders: Array = np.zeros((len(targets), count))
    for _ in range(GAUSS_NEWTON_ITERATIONS):
        slider_powers = powers(sliders.ravel(), term_count).reshape(term_count, -1, count)
        residuals = targets - np.einsum("pfc,cpr->fr", slider_powers, terms)
        jacobian = np.einsum("pfc,cpr->fcr", slider_powers[:-1] * np.arange(1, term_count)[:, None, None], terms[:, 1:])
        descent = np.einsum("fcr,fr->fc", jacobian, residuals) - REGULARISATION_MM**2 * sliders
        # A slider that is pushed against a bound is left out of the step, as in an active-set method.
        is_free = ~(((sliders <= low) & (descent < 0)) | ((sliders >= high) & (descent > 0)))
        jacobian *= is_free[..., None]
        normal = jacobian @ jacobian.transpose(0, 2, 1) + REGULARISATION_MM**2 * np.eye(count)
        sliders = (sliders + np.linalg.solve(normal, (descent * is_free)[..., None])[..., 0] / 2).clip(low, high)
    return sliders
