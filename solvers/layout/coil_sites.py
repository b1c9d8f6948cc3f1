"""Where coils are usually glued on an adult, and how far they move in speech.

Model-labelled from the template's anatomy and common placement practice; fitted to no recording.
"""

from dataclasses import dataclass

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Site:
    """`position` and its `spread` between speakers are head-frame mm; `motion` is the RMS excursion in mm.

    `rarity` is the negative log odds of a study having this coil, so usual coils have negative values.
    """

    position: Triple
    spread: Triple
    motion: float
    rarity: float


def _pair(name: str, site: Site) -> dict[str, Site]:
    x, y, z = site.position
    return {f"{name}_left": site, f"{name}_right": Site((x, -y, z), site.spread, site.motion, site.rarity)}


STILL_MM = 0.3
SITES = {
    "tongue_tip": Site((-16, 0, 1), (4.5, 3, 3.5), 5, -2),
    "tongue_blade": Site((-30, 0, 5), (5.5, 3, 3.5), 5, -2),
    "tongue_dorsum": Site((-45, 0, 7), (7, 3, 4), 5, -2),
    "tongue_back": Site((-57, 0, 5), (6, 3, 5), 4.5, 1.5),
    **_pair("tongue", Site((-28, 13, 3), (8, 3.5, 4.5), 4, 2)),
    **_pair("tongue_back", Site((-45, 15, 4), (8, 3.5, 4.5), 4, 5)),
    "jaw": Site((-4, 0, -14), (3, 3, 4.5), 2.5, -1.5),
    **_pair("jaw", Site((-18, 20, -10), (12, 5, 6), 2.2, 1.5)),
    "upper_lip": Site((9, 0, 11), (3, 2.5, 5), 1.5, -2),
    "lower_lip": Site((6.5, 0, -13), (3, 2.5, 5), 3.8, -2.5),
    **_pair("lip", Site((-6, 27, -2), (5, 4, 4), 2, 0.7)),
    "velum": Site((-62, 0, 11), (6, 3, 5), 1.8, 2.5),
    "upper_incisor": Site((1, 0, 9), (2, 3.5, 2.5), STILL_MM, 0),
    "nose": Site((3, 0, 65), (9, 5, 14), STILL_MM, -1),
    **_pair("ref", Site((-100, 68, 35), (40, 11, 30), STILL_MM, -1)),
}
