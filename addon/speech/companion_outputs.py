"""The files that go with a spoken line: its phones as a TextGrid, and its mouth cues."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ...core.phonetics.labels import PHONES, WORDS, Label
from ...core.recording import Recording
from ...core.visible_speech import CUE_FORMATS
from ...formats.annotation import cues, textgrid
from ...formats.outputs import OutputSet
from ...solvers.speech.mouth_cues import mouth_cues


def labels_of(recording: Recording) -> tuple[list[Label], float]:
    """Returns the tiers `words` and `phones`, in the IPA and without overlaps, and the duration of their sound."""
    labels = [
        replace(label, tier=tier, start=max(label.start, 0), end=min(label.end, after.start) if after else label.end)
        for tier, labels in ((WORDS, recording.words), (PHONES, recording.phones))
        for label, after in pairwise([*labels, None])
        if label
    ]
    return labels, recording.audio.duration if recording.audio else recording.end


def write(path: Path, labels: list[Label], duration: float, name: str) -> None:
    """Writes the mouth cues of the line `name` if the path's ending is one of theirs, and otherwise its TextGrid."""
    if (kind := path.suffix[1:].lower()) in CUE_FORMATS:
        shapes = mouth_cues([label for label in labels if label.tier == PHONES], duration)
        cues.write_rhubarb(path, shapes, kind, f"{name}.wav")
    else:
        textgrid.write(path, labels, duration, (WORDS, PHONES))


def add_to(output: OutputSet, recording: Recording, with_textgrid: bool, cue_format: str | None) -> None:
    """Adds the recording's TextGrid and its cue file to the outputs, as far as they are wanted."""
    for ending in [".TextGrid"] * with_textgrid + [f".cues.{cue_format}"] * bool(cue_format):
        write(output(ending), *labels_of(recording), recording.source.stem)
