"""Which markers lie on the lips, the jaw and the throat, and the guides that follow from that (Fagel 2008, 3.3).

Points are (frames, markers, 3) in mm, with the head frame's axes. Sites have the names of the coils' roles, and each
lists its markers, the most central first.
"""

import numpy as np

from ...core.recording import Array
from ...core.roles import JAW, MIDLINE_TONGUE
from .components import Guide

Sites = dict[str, list[int]]

MOUTH_HALF_WIDTH_MM, OFF_CENTRE_MM, LIP_MARGIN_MM, CHIN_BELOW_LIP_MM, THROAT_BEHIND_CHIN_MM = 25, 20, 6, 12, 15
MAX_LIP_DISTANCE_MM = 70
CLOSED_FRAME_FRACTION = 0.05
X, Y, Z = np.eye(3)
TONGUE_BODY = MIDLINE_TONGUE[1:]
ROUNDING = {"lip_left": X - Y, "lip_right": X + Y, "upper_lip": X, "lower_lip": X}
# Each slider has the sites that guide it, and the direction in which each moves as the slider rises.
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
FACE_GUIDE_ORDER = tuple(GUIDES)[:6]
EMA_GUIDE_ORDER = (
    *("jaw_open", "tongue_advance", "tongue_lift", "tongue_tip_lift", "lip_round", "lip_open"),
    *("tongue_tip_advance", "jaw_advance", "velum_lift", "jaw_sideways"),
)


def sites_from_roles(roles: list[str]) -> Sites:
    """Returns the sites of EMA coils with these roles. All jaw coils share the site `jaw`."""
    sites = {role: [number] for number, role in enumerate(roles) if role not in JAW}
    jaw = [roles.index(role) for role in JAW if role in roles]
    return sites | ({"jaw": jaw} if jaw else {})


def find_face_sites(points: Array) -> Sites:
    """Finds the markers on the lips, the jaw and the throat. The result is empty if no two markers part like lips."""
    positions = points.mean(0)
    x, y, z = positions.T
    y = y - _midline_y(points)
    # The lips are the neighbours near the midline, one above the other, whose distance changes most.
    heights = points[..., 2] - z
    covariance = heights.T @ heights / len(points)
    aperture_variance = covariance.diagonal()[:, None] + covariance.diagonal() - 2 * covariance
    distances, centrality = (
        np.linalg.norm(positions[:, None] - positions, axis=2),
        np.exp(-np.square(y / OFF_CENTRE_MM)),
    )
    is_above = (z[:, None] - z > distances / 2) & (distances < MAX_LIP_DISTANCE_MM)
    scores = is_above * aperture_variance * np.outer(centrality, centrality) / np.maximum(distances, 1)
    if not scores.max() > 1e-6:
        return {}
    upper, lower = np.unravel_index(scores.argmax(), scores.shape)
    seam, reach = (z[upper] + z[lower]) / 2, (z[upper] - z[lower]) / 2 + LIP_MARGIN_MM / 2
    sites: Sites = {}
    is_unclaimed = np.ones(len(positions), bool)

    def claim(site: str, chosen: Array, sort_key: Array) -> None:
        if (markers := np.flatnonzero(chosen & is_unclaimed)).size:
            sites[site] = markers[np.argsort(sort_key[markers], kind="stable")].tolist()
            is_unclaimed[markers] = False

    is_lip = np.isin(np.arange(len(positions)), (upper, lower))
    for site, side in (("lip_left", 1), ("lip_right", -1)):
        corner_distances = np.where(is_lip, np.inf, np.hypot(y - side * MOUTH_HALF_WIDTH_MM, 1.5 * (z - seam)))
        claim(
            site,
            (corner_distances == corner_distances.min()) & (corner_distances < 0.7 * MOUTH_HALF_WIDTH_MM),
            corner_distances,
        )
    ring = is_lip | (np.hypot(y / (MOUTH_HALF_WIDTH_MM + LIP_MARGIN_MM), (z - seam) / reach) < 1.05)
    claim("upper_lip", ring & (z > seam), np.abs(y))
    claim("lower_lip", ring & (z <= seam), np.abs(y))
    below = is_unclaimed & (z < z[lower] - CHIN_BELOW_LIP_MM) & (np.abs(y) < 1.4 * MOUTH_HALF_WIDTH_MM)
    if not below.any():
        below = is_unclaimed & (z < z[lower])
    if below.any():
        chin = np.where(below, x - np.abs(y), -np.inf).argmax()
        claim("throat", below & (x < x[chin] - THROAT_BEHIND_CHIN_MM - np.square(y) / 40) & (z < z[chin]), np.abs(y))
        claim("jaw", below, distances[chin])
    return sites


def _midline_y(points: Array) -> float:
    """Returns the y midway between markers that mirror each other or, on half a face, where the height varies most."""
    positions = points.mean(0)
    differences = np.abs(positions[:, None] - positions)
    first, second = np.nonzero(
        (differences[..., 1] > OFF_CENTRE_MM) & (np.hypot(differences[..., 0], differences[..., 2]) < LIP_MARGIN_MM)
    )
    if len(first) > 2:
        return float(np.median(positions[first, 1] + positions[second, 1]) / 2)
    return float(np.average(positions[:, 1], weights=points[..., 2].var(0) ** 2 + 1e-12))


def propose_guides(sites: Sites, count: int, is_ema: bool) -> tuple[list[Guide], list[str]]:
    """Returns the guides for `count` markers, and the names of the guides whose sites have no marker."""
    guides = []
    for name in EMA_GUIDE_ORDER if is_ema else FACE_GUIDE_ORDER:
        sense = np.zeros((count, 3))
        for site, direction in GUIDES[name].items():
            sense[sites.get(site, [])] = direction
        guides.append(Guide(name, sense))
    return [guide for guide in guides if guide.sense.any()], [guide.name for guide in guides if not guide.sense.any()]


def closed_pose(points: Array, sites: Sites) -> Array:
    """Returns the mean of the frames in which the lips are nearest and the jaw highest, or of all without lips."""
    if not {"upper_lip", "lower_lip"} <= sites.keys():
        return np.asarray(points.mean(0))
    below = [sites[site][0] for site in ("lower_lip", "lower_lip", "jaw") if site in sites]
    opening = points[:, sites["upper_lip"][0], 2] - points[:, below, 2].mean(1)
    return np.asarray(points[opening <= np.quantile(opening, CLOSED_FRAME_FRACTION)].mean(0))


def mouth_centre(positions: Array, sites: Sites) -> Array:
    """Returns the point midway between the lips among (markers, 3) positions, or their centroid without lips."""
    lips = [sites[site][0] for site in ("upper_lip", "lower_lip") if site in sites]
    return np.asarray((positions[lips] if lips else positions).mean(0))
