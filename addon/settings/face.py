"""The settings for fitting and rigging a face model."""

from dataclasses import dataclass
from pathlib import Path

from .option import setting


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class FaceSettings:
    markers: str | None = setting(
        None,
        str,
        "face",
        "Markers",
        "Whether the points are markers on a face or EMA coils in a mouth",
        choices=("face", "ema"),
        titles=("On a Face", "EMA Coils"),
    )
    references: str | None = setting(
        None, str, "face", "Head Markers", "Three or more markers that move only with the head", "NAME,..."
    )
    without_markers: str | None = setting(
        None, str, "face", "Exclude Markers", "Markers to leave out; * stands for any letters", "NAME,..."
    )
    most_lost: float = setting(
        0.2,
        float,
        "face",
        "Max Missing",
        "Drop a marker that is lost in more than this share of the frames",
        "SHARE",
        limits=(0, 0.9),
    )
    components: int = setting(6, int, "face", "Components", "How many components each model has", "N", limits=(1, 1536))
    guides: str | None = setting(
        None,
        str,
        "face",
        "Guides",
        "In place of the proposed ones: each slider's name, markers and axes, as in jaw=CHIN/z;round=LC,RC",
        "NAME=MARKER,.../AXES;...",
    )
    sliders: str = setting(
        "guided_cubic",
        str,
        "face",
        "Model",
        "Which of the four models is rigged",
        choices=("blind_linear", "guided_linear", "blind_cubic", "guided_cubic"),
        titles=("Blind Linear", "Guided Linear", "Blind Cubic", "Guided Cubic"),
    )
    face_mesh: Path | str | None = setting(
        None, Path, "face", "Face Mesh", "An OBJ, PLY or STL of a face with closed lips, to be rigged too", "FILE"
    )
