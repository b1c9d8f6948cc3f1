"""The settings of segmentation and comparison."""

from dataclasses import dataclass

from ...core.roles import ARTICULATORS
from .option import setting


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class AnalysisSettings:
    at: float | None = setting(
        None, float, "time", "Time (s)", "One frame, at this time in seconds", "SECONDS", start=0
    )
    start: float | None = setting(
        None, float, "time", "Start (s)", "Where the range starts, in seconds", "SECONDS", start=0
    )
    end: float | None = setting(None, float, "time", "End (s)", "Where the range ends, in seconds", "SECONDS", start=1)
    label: str | None = setting(None, str, "time", "Labels", "Only the intervals with one of these labels", "TEXT,...")
    syllables: bool = setting(False, bool, "time", "Syllables Only", "Take the syllables as the intervals")

    syllable_coil: str = setting(
        "tongue_tip", str, "syllables", "Coil", "The coil whose highest points cut the syllables", "ROLE", ARTICULATORS
    )
    keep_ends: bool = setting(
        False, bool, "syllables", "Keep First and Last", "Keep each train's first and last syllable"
    )

    modes: str = setting(
        "constraint",
        str,
        "segments",
        "Modes",
        "Parts that are rigid, or that bend so as to stay joined",
        choices=("rigid", "constraint"),
        titles=("Rigid", "Constraint"),
    )
    parts: int | None = setting(
        None,
        int,
        "segments",
        "Parts",
        "How many parts; by default, as many as leave a twentieth of the error",
        "N",
        limits=(1, 100_000),
        start=3,
    )
    seeds: str | None = setting(
        None,
        str,
        "segments",
        "Seeds",
        "Where parts start: coils, jaw, hyoid or x,y,z, with ; between them",
        "PLACE;...",
    )
    hold: str | None = setting(
        None, str, "segments", "Constraints", "Where constraint modes must be exact, besides the anchors", "PLACE;..."
    )
    adjust: bool = setting(
        True, bool, "segments", "Adjust Boundaries", "Move the parts' boundaries where that lowers the error"
    )

    group: str = setting(
        "label",
        str,
        "comparison",
        "Group By",
        "What curves are averaged by; file and folder add to the label",
        choices=("label", "file", "folder"),
    )
    normalise: bool = setting(False, bool, "comparison", "Normalise Time", "Stretch every interval to the same length")
    morph: str | None = setting(
        None,
        str,
        "comparison",
        "Morph",
        "Also morph from a time or label of the first file to one of the last",
        "FROM,TO",
    )
