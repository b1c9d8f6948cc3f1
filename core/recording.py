"""A recording: named coils over time, with whatever came with them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .phonetics.labels import Label
from .phonetics.transcription import Transcription, infer_transcription

Array = NDArray[Any]

SYNTHESISED_FORMAT = "speech"  # the `format` of a recording that was made from phones or text
MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "0.1mm": 0.1, "0.01mm": 0.01, "um": 0.001}


@dataclass(frozen=True)
class Note:
    """Something the user should know: a step taken, a guess made, or a fault in the data."""

    kind: Literal["step", "guess", "warning"]
    text: str


@dataclass(frozen=True, eq=False)
class Audio:
    """Mono float32 samples in -1..1, the first at time 0 of the recording's clock."""

    samples: Array
    rate: int

    @property
    def duration(self) -> float:
        return len(self.samples) / self.rate


@dataclass(frozen=True, eq=False)
class Coil:
    """One channel. `position` is (frames, 3), NaN where a sample is missing.

    `orientation` is (frames, 1, 3), the unit axis of a 5-DOF coil, or (frames, 2, 3), the z and x axes of a
    body whose roll is known too. `hint` is what the file's header says: "reference" for a coil on the head,
    "pose" for a 6-DOF head sensor that may be in other coordinates than the rest.
    """

    channel: int
    name: str
    position: Array
    orientation: Array | None = None
    role: str | None = None
    confidence: float = 0.0  # in `role`, from 0 to 1
    hint: Literal["", "reference", "pose"] = ""

    @property
    def label(self) -> str:
        return self.role or self.name

    @property
    def is_shown(self) -> bool:
        """Whether it has samples to draw. A head sensor, which has its own coordinates, also needs a role."""
        return bool(self.role or self.hint != "pose") and bool(self.present.any())

    @property
    def present(self) -> Array:
        """A (frames,) mask of the samples that are not missing."""
        return ~np.isnan(self.position[:, 0])


@dataclass(frozen=True, eq=False)
class Recording:
    """Coils sampled at `times` (seconds). Once prepared, they are evenly at `rate`, in mm, in the head frame.

    `tracks` has the (frames, 3) positions of each role, with NaN where a sample is missing, and `coils` has every
    channel. `audio` is the sound, `phones` are the phones in the IPA, and `words` are the words. `notes` say what was
    done, guessed and doubted.

    `unit` is None while the length unit is unknown. `planar` data has two axes, the third being 0.
    `palate` is (points, 3), in the coils' frame. `inputs` are the companion files that were read, and `found`
    holds the `units` and `axes` settings that were inferred. `to_head` is the rotation and shift that took
    the file's points, in mm, to the head frame. `is_standard` marks coils that were aligned to the standard tongue.
    `labels` keep the file's own text and tiers, and `transcription` says which of them are phones and words.
    """

    source: Path
    format: str
    rate: float
    times: Array
    coils: tuple[Coil, ...]
    unit: str | None = None
    planar: bool = False
    audio: Audio | None = None
    labels: tuple[Label, ...] = ()
    palate: Array | None = None
    notes: tuple[Note, ...] = ()
    inputs: tuple[Path, ...] = ()
    found: dict[str, str] = field(default_factory=dict)
    to_head: tuple[Array, Array] = field(default_factory=lambda: (np.eye(3), np.zeros(3)))
    is_standard: bool = False  # the standard tongue is the template's, on which speakers are compared
    transcription: Transcription | None = None

    @property
    def frames(self) -> int:
        return len(self.times)

    @property
    def end(self) -> float:
        """The time at which the last sample's period ends, in seconds."""
        return float(self.times[-1]) + 1 / self.rate

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.source, *self.inputs)

    @property
    def tracks(self) -> dict[str, Array]:
        """The (frames, 3) positions of each coil that has a role."""
        return {coil.role: coil.position for coil in self.coils if coil.role}

    @cached_property
    def _transcription(self) -> Transcription:
        """The stored transcription, or an inferred one if a script made the recording or replaced its labels."""
        chosen, tiers = self.transcription, {label.tier for label in self.labels}
        return chosen if chosen and chosen.phone_tier in (*tiers, None) else infer_transcription(self.labels)

    @cached_property
    def phones(self) -> list[Label]:
        """The phones in the IPA and in order of time, without pauses."""
        return self._transcription.phones(self.labels)

    @property
    def phone_tier(self) -> str | None:
        return self._transcription.phone_tier

    @property
    def alphabet(self) -> str:
        return self._transcription.alphabet

    @property
    def phones_as_written(self) -> list[Label]:
        return self._transcription.phones_as_written(self.labels)

    @property
    def words(self) -> list[Label]:
        return self._transcription.words(self.labels)

    def noting(self, kind: Literal["step", "guess", "warning"], text: str) -> Recording:
        """Returns the recording with one more note."""
        return replace(self, notes=(*self.notes, Note(kind, text)))

    def with_coils(self, coils: Iterable[Coil]) -> Recording:
        return replace(self, coils=tuple(coils))


def mark_missing(samples: Array, is_missing: Array) -> Array:
    """Returns the samples with NaN in the frames that `is_missing` marks. The input is not changed."""
    if is_missing.any():
        samples = samples.copy("K")
        samples[is_missing] = np.nan
    return samples
