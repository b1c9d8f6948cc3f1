"""A speaker's markers, their takes and their four models."""

from dataclasses import dataclass

import numpy as np

from ...core.recording import Array, Note
from .comparison import ModelEvaluation
from .components import ComponentModel, Guide
from .marker_sites import Sites


@dataclass(frozen=True, eq=False)
class Take:
    """One recording of the markers. `points` are (frames, markers, 3) in head-frame mm, without gaps.

    `is_measured` marks the frames in which no marker was imputed across a long gap. `teaches` says whether the take is
    training data for the model.
    """

    name: str
    rate: float
    points: Array
    is_measured: Array
    teaches: bool = True

    @property
    def times(self) -> Array:
        return np.arange(len(self.points)) / self.rate


@dataclass(frozen=True, eq=False)
class MarkerLayout:
    """What is needed to read another take in the same way.

    `rest` is (markers, 3), with the mouth closed, and `references` are the indices of the markers on the head.
    `rotation` and `shift` took the first file's points, in mm, to the head frame. EMA coils are named by their roles,
    and `channels` holds the role for each of their names in the file.
    """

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
    """The fitted models of one face.

    `results` are by kind, and `rigged` is the kind whose components are the sliders. `notes` come from reading the
    files.
    """

    layout: MarkerLayout
    results: dict[str, ModelEvaluation]
    rigged: str
    frames: int
    notes: tuple[Note, ...]

    @property
    def model(self) -> ComponentModel:
        return self.results[self.rigged].model

    @property
    def guided(self) -> str:
        """The guided kind that has the same degree as the rigged one."""
        return self.rigged.replace("blind", "guided")

    @property
    def guides(self) -> list[Guide]:
        return [component.guide for component in self.results[self.guided].model.components if component.guide]

    @property
    def remarks(self) -> list[str]:
        """Warnings that follow from the fit."""
        moving = len(self.model.moving)
        if moving < len(self.model.components):
            return [f"{moving} components explain all motion, so the others have no slider."]
        return []
