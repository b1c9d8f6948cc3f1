"""An articulation model, which holds a target for each unit of speech and each coil coordinate."""

from dataclasses import dataclass, field

from .recording import Array

KINDS = ("timed", "dominance", "pattern")
# Each kind of model has these (units, channels) tables.
TABLES = {"timed": ("ideal", "strength", "left", "right"), "dominance": ("ideal", "dominance"), "pattern": ("ideal",)}


@dataclass(frozen=True, eq=False)
class ArticulationModel:
    """The tables of a coarticulation model.

    `channels` are coil coordinates in head-frame mm, named like `jaw_z`. `rest` is each coil's rest position, which
    also supplies the coordinates that are not channels.

    A unit is a phone, or its viseme if `by_viseme` is set. A diphthong's second half ends in `>`, and a pattern is
    written `viseme|context`. In a timed model, a unit's dominance fades with the time constants `left` before it and
    `right` after it, in seconds, and each channel runs `lag` seconds behind the sound. `closures` are the channels in
    which a viseme must reach its target in full.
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
