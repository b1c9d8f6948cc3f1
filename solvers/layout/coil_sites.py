"""Where coils are usually glued on an adult, and how far they move in speech.

The values are model-labelled from the template's anatomy and common placement practice, and fitted to no recording.
"""

from dataclasses import dataclass

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class SitePrior:
    """The prior distribution of a coil with one role.

    `position` and its `spread` between speakers are in head-frame mm, and `motion` is the RMS excursion in mm. `rarity`
    is the negative log odds that a study has this coil, so usual coils have negative values.
    """

    position: Triple
    spread: Triple
    motion: float
    rarity: float


def _left_and_right(name: str, site: SitePrior) -> dict[str, SitePrior]:
    x, y, z = site.position
    return {f"{name}_left": site, f"{name}_right": SitePrior((x, -y, z), site.spread, site.motion, site.rarity)}


REFERENCE_MOTION_MM = 0.3
SITES = {
    "tongue_tip": SitePrior((-16, 0, 1), (4.5, 3, 3.5), 5, -2),
    "tongue_blade": SitePrior((-30, 0, 5), (5.5, 3, 3.5), 5, -2),
    "tongue_dorsum": SitePrior((-45, 0, 7), (7, 3, 4), 5, -2),
    "tongue_back": SitePrior((-57, 0, 5), (6, 3, 5), 4.5, 1.5),
    **_left_and_right("tongue", SitePrior((-28, 13, 3), (8, 3.5, 4.5), 4, 2)),
    **_left_and_right("tongue_back", SitePrior((-45, 15, 4), (8, 3.5, 4.5), 4, 5)),
    "jaw": SitePrior((-4, 0, -14), (3, 3, 4.5), 2.5, -1.5),
    **_left_and_right("jaw", SitePrior((-18, 20, -10), (12, 5, 6), 2.2, 1.5)),
    "upper_lip": SitePrior((9, 0, 11), (3, 2.5, 5), 1.5, -2),
    "lower_lip": SitePrior((6.5, 0, -13), (3, 2.5, 5), 3.8, -2.5),
    **_left_and_right("lip", SitePrior((-6, 27, -2), (5, 4, 4), 2, 0.7)),
    "velum": SitePrior((-62, 0, 11), (6, 3, 5), 1.8, 2.5),
    "upper_incisor": SitePrior((1, 0, 9), (2, 3.5, 2.5), REFERENCE_MOTION_MM, 0),
    "nose": SitePrior((3, 0, 65), (9, 5, 14), REFERENCE_MOTION_MM, -1),
    **_left_and_right("ref", SitePrior((-100, 68, 35), (40, 11, 30), REFERENCE_MOTION_MM, -1)),
}
