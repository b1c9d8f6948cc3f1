"""The little that the mouth needs to know of phone labels, in IPA, SAMPA, ARPAbet or MOCHA's symbols."""

import re
from collections.abc import Iterable

import numpy as np

from .recording import Array, Label, Recording

BILABIALS = frozenset(("p", "b", "m", "em"))
ALVEOLAR_CLOSURES = frozenset(("t", "d", "n", "l"))
VELARS = frozenset(("k", "g", "\u0261", "ng", "\u014b"))
NASALS = frozenset(("m", "n", "ng", "nx", "em", "en", "\u014b", "\u0272", "\u0271", "\u0273"))


def phones(labels: Iterable[Label]) -> list[Label]:
    """The intervals of the tier that is called so, if there is one."""
    return [
        label for label in labels if re.match("phon|seg|mau", label.tier, re.IGNORECASE) and label.end > label.start
    ]


def of_class(labels: Iterable[Label], symbols: frozenset[str]) -> list[Label]:
    return [label for label in phones(labels) if re.sub(r"_.*|[\d:\u02d0\u02b0]", "", label.text).lower() in symbols]


def frames_of(recording: Recording, symbols: frozenset[str]) -> list[Array]:
    """The sample numbers in each such phone."""
    spans = (
        np.arange(*np.searchsorted(recording.times, (p.start, p.end))) for p in of_class(recording.labels, symbols)
    )
    return [frames for frames in spans if len(frames)]
