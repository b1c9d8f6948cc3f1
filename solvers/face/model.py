"""A speaker's markers, their takes and their four models."""

from dataclasses import dataclass

import numpy as np

from ...core.recording import Array, Note
from .comparison import Result
from .components import Guide, Model
from .marker_sites import Sites


@dataclass(frozen=True, eq=False)
class Take:
    """`points` are (frames, markers, 3) in head-frame mm, without gaps. `is_measured` marks the frames in which none
    had to be guessed across a long gap. Only a take that `teaches` is fitted."""

    name: str
    rate: float
    points: Array
    is_measured: Array
    teaches: bool = True

    @property
    def times(self) -> Array:
        return np.arange(len(self.points)) / self.rate


@dataclass(frozen=True, eq=False)
class Layout:
    """What it takes to read another take alike. `rest` is (markers, 3), with the mouth closed, and `references` are
    markers' numbers. `rotation` and `shift` took the first file's mm to the head frame. EMA coils are named by their
    roles, and `channels` holds the role for each of their names in the file."""

    markers: list[str]
    rest: Array
    sites: Sites
    references: list[int]
    rotation: Array
    shift: Array
    channels: dict[str, str]

    @property
    def is_ema(self) -> bool:
        return bool(self.channels)


@dataclass(frozen=True, eq=False)
class FaceModel:
    """`results` are by kind, and `rigged` is the kind whose components are the sliders. `notes` are from reading."""

    layout: Layout
    results: dict[str, Result]
    rigged: str
    frames: int
    notes: tuple[Note, ...]

    @property
    def model(self) -> Model:
        return self.results[self.rigged].model

    @property
    def guided(self) -> str:
        """The rigged kind, or its guided twin."""
        return self.rigged.replace("blind", "guided")

    @property
    def guides(self) -> list[Guide]:
        return [component.guide for component in self.results[self.guided].model.components if component.guide]

    @property
    def remarks(self) -> list[str]:
        """Warnings that follow from the fit."""
        moving = len(self.model.moving)
        return [f"{moving} components explain all motion, so the others have no slider."] * (
            moving < len(self.model.components)
        )
