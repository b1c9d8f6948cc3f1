"""A mouth as a film sees it: its poses, its recording and labels, and its time on the first mouth's clock."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array, Label, Recording
from ...core.roles import ARTICULATORS
from ...scene.mouth.objects import Mouth
from ...scene.mouth.sampler import Sampler, sampling
from ...solvers.analysis import time_alignment
from ..mouth import operations
from ..recording import phone_tiers
from ..settings import Settings

FEW_SHARED = 0.5


@dataclass(frozen=True, eq=False)
class Subject:
    """`knots` pair times of the film with its own. `note` says how they were found."""

    sampler: Sampler
    recording: Recording
    phones: list[Label]
    words: list[Label]
    knots: Array
    note: str = ""

    @cached_property
    def tracks(self) -> dict[str, Array]:
        return {role: self.recording.tracks[role] for role in ARTICULATORS if role in self.recording.tracks}

    def word_at(self, time: float) -> str:
        found = (each for each in self.words if each.start <= time < each.end)
        return next((time_alignment.transcribed(word, self.phones).text for word in found), "")

    def own(self, time: float) -> float:
        return float(np.clip(time_alignment.mapped(time, self.knots), 0, self.recording.times[-1]))

    def coil(self, role: str, times: Array) -> Array:
        """At times of its own; NaN where it was lost."""
        return np.column_stack([np.interp(times, self.recording.times, axis) for axis in self.tracks[role].T])


def short_name(role: str) -> str:
    return role.removeprefix("tongue_").replace("_", " ")


def label_at(labels: list[Label], time: float) -> str:
    return next((label.text for label in labels if label.start <= time < label.end), "")


@contextmanager
def subjects_of(mouths: Sequence[Mouth], settings: Settings) -> Iterator[list[Subject]]:
    with ExitStack() as stack:
        subjects = []
        for mouth in mouths:
            recording = phone_tiers.overruled(operations.recording_of(mouth), settings)
            sampler = stack.enter_context(sampling(mouth))
            subjects.append(Subject(sampler, recording, recording.phones, recording.words, np.zeros((1, 2))))
        yield subjects[:1] + [_aligned(each, subjects[0]) for each in subjects[1:]]


def _aligned(second: Subject, first: Subject) -> Subject:
    name = first.recording.source.name
    for kind, ours, theirs in (("phones", second.phones, first.phones), ("words", second.words, first.words)):
        knots, shared = time_alignment.knots(theirs, ours)
        if shared:
            note = f"{second.recording.source.name} is aligned to {name} by {shared} of its {len(ours)} {kind}."
            doubt = " Do they say the same?" * (shared < FEW_SHARED * max(len(ours), len(theirs)))
            return replace(second, knots=knots, note=note + doubt)
    if (first.phones or first.words) and (second.phones or second.words):
        raise ArtirigError(
            second.recording.source, f"it has no label in common with {name}", "Choose two that say the same"
        )
    return replace(second, note="One of the two has no labels, so they are not aligned: both run from their start.")
