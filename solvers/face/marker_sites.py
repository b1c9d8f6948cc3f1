"""Which markers lie on the lips, the jaw and the throat, and the guides that follow from that (Fagel 2008, 3.3).

Points are (frames, markers, 3) in mm, with the head frame's axes. Sites have the names of the coils' roles, and each
lists its markers, the most central first.
"""

import numpy as np

from ...core.recording import Array
from ...core.roles import JAW, MIDLINE_TONGUE
from .components import Guide

Sites = dict[str, list[int]]

HALF_MOUTH_MM, OFF_CENTRE_MM, LIP_MM, CHIN_MM, THROAT_MM = 25, 20, 6, 12, 15
WIDEST_LIPS_MM = 70
CLOSED_SHARE = 0.05
X, Y, Z = np.eye(3)
TONGUE_BODY = MIDLINE_TONGUE[1:]
ROUNDING = {"lip_left": X - Y, "lip_right": X + Y, "upper_lip": X, "lower_lip": X}
# For each slider: the sites that guide it, and along which axes, with the sign of a rising slider.
GUIDES = {
    "jaw_open": {"jaw": -Z},
    "lip_round": ROUNDING,
    "jaw_advance": {"jaw": X},
    "tongue_root_lift": {"throat": X + Z},
    "lip_open": {"upper_lip": Z, "lower_lip": -Z},
    "jaw_sideways": {"jaw": Y},
    "tongue_advance": dict.fromkeys(TONGUE_BODY, X),
    "tongue_lift": dict.fromkeys(TONGUE_BODY, Z),
    "tongue_tip_lift": {"tongue_tip": Z},
    "tongue_tip_advance": {"tongue_tip": X},
    "velum_lift": {"velum": Z - X},
}
ON_A_FACE = tuple(GUIDES)[:6]
IN_A_MOUTH = (
    *("jaw_open", "tongue_advance", "tongue_lift", "tongue_tip_lift", "lip_round", "lip_open"),
    *("tongue_tip_advance", "jaw_advance", "velum_lift", "jaw_sideways"),
)


def of_coils(roles: list[str]) -> Sites:
    sites = {role: [number] for number, role in enumerate(roles) if role not in JAW}
    jaw = [roles.index(role) for role in JAW if role in roles]
    return sites | ({"jaw": jaw} if jaw else {})


def of_face(points: Array) -> Sites:
    """Empty if no two markers part like lips."""
    places = points.mean(0)
    x, y, z = places.T
    y = y - _midline(points)
    # The lips are the neighbours near the midline, one above the other, whose distance changes most.
    heights = points[..., 2] - z
    together = heights.T @ heights / len(points)
    parting = together.diagonal()[:, None] + together.diagonal() - 2 * together
    apart, central = np.linalg.norm(places[:, None] - places, axis=2), np.exp(-np.square(y / OFF_CENTRE_MM))
    is_above = (z[:, None] - z > apart / 2) & (apart < WIDEST_LIPS_MM)
    scores = is_above * parting * np.outer(central, central) / np.maximum(apart, 1)
    if not scores.max() > 1e-6:
        return {}
    upper, lower = np.unravel_index(scores.argmax(), scores.shape)
    seam, reach = (z[upper] + z[lower]) / 2, (z[upper] - z[lower]) / 2 + LIP_MM / 2
    sites: Sites = {}
    free = np.ones(len(places), bool)

    def claim(site: str, chosen: Array, remoteness: Array) -> None:
        if (found := np.flatnonzero(chosen & free)).size:
            sites[site] = found[np.argsort(remoteness[found], kind="stable")].tolist()
            free[found] = False

    is_lip = np.isin(np.arange(len(places)), (upper, lower))
    for site, side in (("lip_left", 1), ("lip_right", -1)):
        off = np.where(is_lip, np.inf, np.hypot(y - side * HALF_MOUTH_MM, 1.5 * (z - seam)))
        claim(site, (off == off.min()) & (off < 0.7 * HALF_MOUTH_MM), off)
    ring = is_lip | (np.hypot(y / (HALF_MOUTH_MM + LIP_MM), (z - seam) / reach) < 1.05)
    claim("upper_lip", ring & (z > seam), np.abs(y))
    claim("lower_lip", ring & (z <= seam), np.abs(y))
    below = free & (z < z[lower] - CHIN_MM) & (np.abs(y) < 1.4 * HALF_MOUTH_MM)
    if not below.any():
        below = free & (z < z[lower])
    if below.any():
        chin = np.where(below, x - np.abs(y), -np.inf).argmax()
        claim("throat", below & (x < x[chin] - THROAT_MM - np.square(y) / 40) & (z < z[chin]), np.abs(y))
        claim("jaw", below, apart[chin])
    return sites


def _midline(points: Array) -> float:
    """Midway between markers that are each other's mirror image or, on half a face, where it drops most."""
    places = points.mean(0)
    apart = np.abs(places[:, None] - places)
    first, second = np.nonzero((apart[..., 1] > OFF_CENTRE_MM) & (np.hypot(apart[..., 0], apart[..., 2]) < LIP_MM))
    if len(first) > 2:
        return float(np.median(places[first, 1] + places[second, 1]) / 2)
    return float(np.average(places[:, 1], weights=points[..., 2].var(0) ** 2 + 1e-12))


def proposed(sites: Sites, count: int, is_ema: bool) -> tuple[list[Guide], list[str]]:
    """The guides for `count` markers, and the names of those that no marker can carry."""
    guides = []
    for name in IN_A_MOUTH if is_ema else ON_A_FACE:
        sense = np.zeros((count, 3))
        for site, way in GUIDES[name].items():
            sense[sites.get(site, [])] = way
        guides.append(Guide(name, sense))
    return [each for each in guides if each.sense.any()], [each.name for each in guides if not each.sense.any()]


def closed_pose(points: Array, sites: Sites) -> Array:
    """The mean of the frames in which the lips are nearest and the jaw highest; without lips, of all."""
    if not {"upper_lip", "lower_lip"} <= sites.keys():
        return np.asarray(points.mean(0))
    below = [sites[site][0] for site in ("lower_lip", "lower_lip", "jaw") if site in sites]
    opening = points[:, sites["upper_lip"][0], 2] - points[:, below, 2].mean(1)
    return np.asarray(points[opening <= np.quantile(opening, CLOSED_SHARE)].mean(0))


def mouth(places: Array, sites: Sites) -> Array:
    """Midway between the lips, of (markers, 3) places; without lips, the middle of them all."""
    lips = [sites[site][0] for site in ("upper_lip", "lower_lip") if site in sites]
    return np.asarray((places[lips] if lips else places).mean(0))
