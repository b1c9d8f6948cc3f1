"""A mouth as the renderer needs it: its poses, its recording and labels, and its time alignment to the first mouth."""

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

MIN_SHARED_LABEL_FRACTION = 0.5  # with fewer labels in common, the user is asked whether both say the same


@dataclass(frozen=True, eq=False)
class AlignedMouth:
    """One of the mouths in a video or figure.

    `knots` are (n, 2) pairs of an output time and the matching time in this recording, in seconds. `note` tells the
    user how they were found.
    """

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
        current = (word for word in self.words if word.start <= time < word.end)
        return next((time_alignment.with_transcription(word, self.phones).text for word in current), "")

    def local_time(self, time: float) -> float:
        """Converts a time of the output to this recording's clock."""
        return float(np.clip(time_alignment.warp_times(time, self.knots), 0, self.recording.times[-1]))

    def coil_positions(self, role: str, times: Array) -> Array:
        """Returns a coil's (times, 3) positions in mm at local times, with NaN where it was lost."""
        return np.column_stack([np.interp(times, self.recording.times, axis) for axis in self.tracks[role].T])


def short_name(role: str) -> str:
    return role.removeprefix("tongue_").replace("_", " ")


def label_at(labels: list[Label], time: float) -> str:
    return next((label.text for label in labels if label.start <= time < label.end), "")


def caption_of(mouth: AlignedMouth, time: float, overlays: Sequence[str] = ("phones", "clock")) -> str:
    """Returns a moment's phone, word and time, as the overlays ask. A moment with no label is named by its time."""
    phone, word = (label_at(tier, time) if "phones" in overlays else "" for tier in (mouth.phones, mouth.words))
    has_time = "clock" in overlays or ("phones" in overlays and not (phone or word))
    clock = f"{time:.3f} s" if has_time else ""
    return "  ".join(filter(None, (phone and f"[{phone}]", word.lower() if word.isupper() else word, clock)))


@contextmanager
def aligned_mouths(mouths: Sequence[Mouth], settings: Settings) -> Iterator[list[AlignedMouth]]:
    """Opens a sampler for each mouth, and aligns each to the first by their labels."""
    with ExitStack() as stack:
        aligned = []
        for mouth in mouths:
            recording = phone_tiers.override_transcription(operations.recording_of(mouth), settings)
            sampler = stack.enter_context(sampling(mouth))
            aligned.append(AlignedMouth(sampler, recording, recording.phones, recording.words, np.zeros((1, 2))))
        yield aligned[:1] + [_align(other, aligned[0]) for other in aligned[1:]]


def _align(second: AlignedMouth, first: AlignedMouth) -> AlignedMouth:
    name = first.recording.source.name
    for kind, ours, theirs in (("phones", second.phones, first.phones), ("words", second.words, first.words)):
        knots, shared = time_alignment.alignment_knots(theirs, ours)
        if shared:
            note = f"{second.recording.source.name} is aligned to {name} by {shared} of its {len(ours)} {kind}."
            doubt = " Do they say the same?" if shared < MIN_SHARED_LABEL_FRACTION * max(len(ours), len(theirs)) else ""
            return replace(second, knots=knots, note=note + doubt)
    if (first.phones or first.words) and (second.phones or second.words):
        raise ArtirigError(
            second.recording.source, f"it has no label in common with {name}", "Choose two that say the same"
        )
    return replace(second, note="One of the two has no labels, so they are not aligned: both run from their start.")
