"""A mouth's midsagittal section at one moment."""

from dataclasses import dataclass

from .recording import Array


@dataclass(frozen=True, eq=False)
class SectionLoops:
    """Closed loops of (n, 2) points, as head-frame x and z in mm. Those of one part may overlap.

    `upper` is the soft tissue of upper lip, palate and velum; `lower` is that of lower lip, jaw, neck and
    epiglottis; and `wall` is the nose with what lies above and behind the airway.
    """

    tongue: list[Array]
    upper: list[Array]
    lower: list[Array]
    wall: list[Array]
    upper_teeth: list[Array]
    lower_teeth: list[Array]
    bones: list[Array]
