"""The little that the mouth needs to know of phone labels, in IPA, SAMPA, ARPAbet or MOCHA's symbols."""

import re
from collections.abc import Iterable

from .recording import Label

BILABIALS = frozenset(("p", "b", "m", "em"))
NASALS = frozenset(("m", "n", "ng", "nx", "em", "en", "\u014b", "\u0272", "\u0271", "\u0273"))


def phones(labels: Iterable[Label]) -> list[Label]:
    """The intervals of the tier that is called so, if there is one."""
    return [
        label for label in labels if re.match("phon|seg|mau", label.tier, re.IGNORECASE) and label.end > label.start
    ]


def of_class(labels: Iterable[Label], symbols: frozenset[str]) -> list[Label]:
    return [label for label in phones(labels) if re.sub(r"_.*|[\d:\u02d0\u02b0]", "", label.text).lower() in symbols]
