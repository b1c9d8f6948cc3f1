"""Sliders that make a model's lips, jaw and tongue move like the coils of another mouth."""

import numpy as np

from ...core.recording import Array
from ...core.roles import ARTICULATORS, side
from . import marker_sites
from .components import Model, powers
from .model import Layout

THRIFT_MM = 2.0  # the miss that is worth a slider's whole range
APERTURE = 4.0  # how much more the gap between the lips counts than a coordinate
STEPS = 12


def shared_roles(layout: Layout, tracks: dict[str, Array]) -> list[str]:
    return [role for role in ARTICULATORS if role in tracks and role in layout.sites]


def sliders_for(model: Model, layout: Layout, tracks: dict[str, Array]) -> Array:
    """(frames, components), within the usual ranges, by damped Gauss-Newton steps. Each of the (frames, 3) tracks
    moves its site's marker from where the two are when the mouth is closed."""
    roles = shared_roles(layout, tracks)
    coils = np.stack([tracks[role] for role in roles], 1)
    moves = (coils - marker_sites.closed_pose(coils, marker_sites.of_coils(roles))).reshape(len(coils), -1)
    rows = np.diag([float(axis != 1 or side(role) != 0) for role in roles for axis in range(3)])
    if {"upper_lip", "lower_lip"} <= set(roles):
        upper, lower = (rows[3 * roles.index(role) + 2] for role in ("upper_lip", "lower_lip"))
        rows = np.vstack([rows, APERTURE * (upper - lower)])
    markers = [layout.sites[role][0] for role in roles]
    wanted = (moves + (layout.rest - model.mean)[markers].ravel()) @ rows.T
    terms = np.array([each.terms[:, markers].reshape(len(each.terms), -1) @ rows.T for each in model.components])
    count, size = terms.shape[:2]
    low, high = np.array([(each.low, each.high) for each in model.components]).T
    sliders: Array = np.zeros((len(wanted), count))
    for _ in range(STEPS):
        raised = powers(sliders.ravel(), size).reshape(size, -1, count)
        misses = wanted - np.einsum("pfc,cpr->fr", raised, terms)
        slopes = np.einsum("pfc,cpr->fcr", raised[:-1] * np.arange(1, size)[:, None, None], terms[:, 1:])
        pull = np.einsum("fcr,fr->fc", slopes, misses) - THRIFT_MM**2 * sliders
        # A slider that is pressed against its end leaves the work to the others.
        is_free = ~(((sliders <= low) & (pull < 0)) | ((sliders >= high) & (pull > 0)))
        slopes *= is_free[..., None]
        normal = slopes @ slopes.transpose(0, 2, 1) + THRIFT_MM**2 * np.eye(count)
        sliders = (sliders + np.linalg.solve(normal, (pull * is_free)[..., None])[..., 0] / 2).clip(low, high)
    return sliders
