"""One head frame for all of a speaker's recordings. Each alone would get an estimate of its own."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.phonetics.labels import PHONES, Label
from ...core.phonetics.transcription import Transcription
from ...core.recording import Array, Recording
from ...core.roles import REFERENCES
from ..preprocess.head_correction import moved
from .head_pose import centre, degrees_between, rotation_onto, turned

FURTHEST_MM, FURTHEST_DEGREES = 15, 15  # between two estimates of one frame
SHORTEST_BASE_MM, STEADY_MM = 15, 1.5
JOINED_HZ = 100
ELSEWHERE = "It is not in the coordinates of the speaker's other recordings, so it keeps its own head frame."


@dataclass(frozen=True, eq=False)
class Sitting:
    """Where the reference coils are in the head frame, and the `rotation` and `shift` that the file was given."""

    references: dict[str, Array]
    rotation: Array
    shift: Array

    @classmethod
    def of(cls, recording: Recording) -> "Sitting":
        present = {coil.role: coil.position for coil in recording.coils if coil.role and coil.present.any()}
        return cls({role: centre(present[role]) for role in REFERENCES if role in present}, *recording.to_head)


def seated(recording: Recording, sitting: Sitting) -> Recording:
    """In the sitting's frame: as a file that the lab has corrected, unless two references say otherwise."""
    own = Sitting.of(recording)
    common = [role for role in own.references if role in sitting.references]
    here, there = (np.array([each.references[role] for role in common]).reshape(-1, 3) for each in (own, sitting))
    spans = np.linalg.svd(here - here.mean(0), compute_uv=False) if len(common) > 1 else np.zeros(1)
    rotation = sitting.rotation @ own.rotation.T
    shift = sitting.shift - rotation @ own.shift
    # Where that puts the references nearly right, a fit to them would only add their noise.
    if spans[0] > SHORTEST_BASE_MM and np.abs(here @ rotation.T + shift - there).max() > STEADY_MM:
        a, b = here - here.mean(0), there - there.mean(0)
        if len(common) > 2 and spans[1] > SHORTEST_BASE_MM:
            rotation = rotation_onto(a, b)
        else:
            rotation = turned(np.array([0, -np.angle((b[:, ::2] @ (1, 1j)) @ (a[:, ::2] @ (1, -1j))), 0]))
        shift = there.mean(0) - rotation @ here.mean(0)
    if np.linalg.norm(shift) > FURTHEST_MM or degrees_between(rotation, np.eye(3)) > FURTHEST_DEGREES:
        is_noted = ELSEWHERE in [note.text for note in recording.notes]
        return recording if is_noted else recording.noting("warning", ELSEWHERE)
    if np.allclose(rotation, np.eye(3), atol=1e-4) and np.allclose(shift, 0, atol=0.01):
        return recording
    return replace(
        recording.with_coils(moved(coil, rotation, shift) for coil in recording.coils),
        palate=None if recording.palate is None else recording.palate @ rotation.T + shift,
        to_head=(rotation @ own.rotation, rotation @ own.shift + shift),
    )


def thinned(recording: Recording) -> Recording:
    """Just what a mouth is fitted to, so that a corpus fits in memory."""
    step = max(1, int(recording.rate / JOINED_HZ + 0.01))
    coils = [replace(c, position=c.position[::step].copy(), orientation=None) for c in recording.coils if c.role]
    return replace(recording.with_coils(coils), times=recording.times[::step], rate=recording.rate / step, audio=None)


def joined(recordings: list[Recording]) -> Recording:
    """One after the other, in the frame and with the coils of the first. Of the labels, only the phones are kept."""
    first = recordings[0]
    parts = [seated(each, Sitting.of(first)) for each in recordings]
    coils = [
        replace(
            coil,
            position=np.concatenate(
                [each.tracks.get(coil.role or "", np.full((each.frames, 3), np.nan)) for each in parts]
            ),
        )
        for coil in first.coils
    ]
    starts = np.cumsum([0, *(each.frames for each in parts)])
    labels = []
    for start, each in zip(starts, parts, strict=False):
        for label in each.phones:
            ends = (
                np.clip((np.array([label.start, label.end]) - each.times[0]) * each.rate, 0, each.frames) + start
            ) / first.rate
            labels.append(Label(float(ends[0]), float(ends[1]), label.text, label.tier))
    palate = next((each.palate for each in parts if each.palate is not None), None)
    return replace(
        first.with_coils(coils),
        times=np.arange(starts[-1]) / first.rate,
        labels=tuple(labels),
        transcription=Transcription(PHONES, "ipa"),
        palate=palate,
    )
