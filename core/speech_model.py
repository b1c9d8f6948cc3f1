"""An articulation model: for each unit of speech, what it asks of each channel."""

from dataclasses import dataclass, field

from .recording import Array

KINDS = ("timed", "dominance", "pattern")
# For each kind, the (units, channels) tables that it has.
TABLES = {"timed": ("ideal", "strength", "left", "right"), "dominance": ("ideal", "dominance"), "pattern": ("ideal",)}


@dataclass(frozen=True, eq=False)
class Model:
    """`channels` are named like `jaw_z`, in head-frame mm; `rest` is where each coil is on the other axes.

    A unit is a phone, or its viseme if `by_viseme`; a diphthong's second half ends in `>`, and a pattern is
    `viseme|context`. In a timed model a unit's say fades over `left` and `right` seconds before and after it, and each
    channel runs `lag` seconds behind the sound. `closures` are the channels that a viseme must reach in full.
    """

    kind: str
    channels: list[str]
    rest: dict[str, Array]
    units: list[str]
    tables: dict[str, Array]
    lag: Array
    by_viseme: bool = False
    palate: Array | None = None
    closures: dict[str, list[str]] = field(default_factory=dict)
    origin: str = ""
