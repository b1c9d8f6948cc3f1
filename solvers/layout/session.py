"""One head frame for all of a speaker's recordings. Each alone would get an estimate of its own."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.phonetics.labels import PHONES, Label
from ...core.phonetics.transcription import Transcription
from ...core.recording import Array, Recording
from ...core.roles import REFERENCES
from ..geometry.transforms import degrees_between, procrustes_rotation, rodrigues_rotation
from ..preprocess.head_correction import transform_coil
from .head_pose import median_position

# Two estimates of the same head frame differ by no more than this.
MAX_SHIFT_MM, MAX_ROTATION_DEGREES = 15, 15
# References are fitted only if they are spread wider than the baseline, and miss by more than the tolerance.
MIN_BASELINE_MM, REFERENCE_TOLERANCE_MM = 15, 1.5
FITTING_RATE_HZ = 100
OTHER_COORDINATES_WARNING = (
    "It is not in the coordinates of the speaker's other recordings, so it keeps its own head frame."
)


@dataclass(frozen=True, eq=False)
class RecordingSession:
    """The head frame that the recordings of one session share.

    `references` holds the (3,) position of each reference coil in head-frame mm. `rotation` and `shift` took the
    session's first file to the head frame.
    """

    references: dict[str, Array]
    rotation: Array
    shift: Array

    @classmethod
    def of(cls, recording: Recording) -> "RecordingSession":
        present = {coil.role: coil.position for coil in recording.coils if coil.role and coil.present.any()}
        return cls({role: median_position(present[role]) for role in REFERENCES if role in present}, *recording.to_head)


def align_to_session(recording: Recording, session: RecordingSession) -> Recording:
    """Returns the recording in the session's head frame, or unmoved with a warning if the two are too far apart.

    The files are assumed to share their coordinates, as when a lab has corrected them for head motion. If the reference
    coils contradict that, they are aligned by a Procrustes fit, which only pitches if they lie on a line.
    """
    current = RecordingSession.of(recording)
    common = [role for role in current.references if role in session.references]
    source, target = (
        np.array([frame.references[role] for role in common]).reshape(-1, 3) for frame in (current, session)
    )
    extents = np.linalg.svd(source - source.mean(0), compute_uv=False) if len(common) > 1 else np.zeros(1)
    rotation = session.rotation @ current.rotation.T
    shift = session.shift - rotation @ current.shift
    # Where that puts the references nearly right, a fit to them would only add their noise.
    if extents[0] > MIN_BASELINE_MM and np.abs(source @ rotation.T + shift - target).max() > REFERENCE_TOLERANCE_MM:
        a, b = source - source.mean(0), target - target.mean(0)
        if len(common) > 2 and extents[1] > MIN_BASELINE_MM:
            rotation = procrustes_rotation(a, b)
        else:
            rotation = rodrigues_rotation(np.array([0, -np.angle((b[:, ::2] @ (1, 1j)) @ (a[:, ::2] @ (1, -1j))), 0]))
        shift = target.mean(0) - rotation @ source.mean(0)
    if np.linalg.norm(shift) > MAX_SHIFT_MM or degrees_between(rotation, np.eye(3)) > MAX_ROTATION_DEGREES:
        is_noted = OTHER_COORDINATES_WARNING in [note.text for note in recording.notes]
        return recording if is_noted else recording.noting("warning", OTHER_COORDINATES_WARNING)
    if np.allclose(rotation, np.eye(3), atol=1e-4) and np.allclose(shift, 0, atol=0.01):
        return recording
    return replace(
        recording.with_coils(transform_coil(coil, rotation, shift) for coil in recording.coils),
        palate=None if recording.palate is None else recording.palate @ rotation.T + shift,
        to_head=(rotation @ current.rotation, rotation @ current.shift + shift),
    )


def downsample_for_fitting(recording: Recording) -> Recording:
    """Keeps only what a mouth is fitted to, at about FITTING_RATE_HZ, so that a corpus fits in memory."""
    step = max(1, int(recording.rate / FITTING_RATE_HZ + 0.01))
    coils = [replace(c, position=c.position[::step].copy(), orientation=None) for c in recording.coils if c.role]
    return replace(recording.with_coils(coils), times=recording.times[::step], rate=recording.rate / step, audio=None)


def concatenate_recordings(recordings: list[Recording]) -> Recording:
    """Joins the recordings end to end, in the frame and with the coils of the first. Only phone labels are kept."""
    first = recordings[0]
    parts = [align_to_session(part, RecordingSession.of(first)) for part in recordings]
    coils = [
        replace(
            coil,
            position=np.concatenate(
                [part.tracks.get(coil.role or "", np.full((part.frames, 3), np.nan)) for part in parts]
            ),
        )
        for coil in first.coils
    ]
    starts = np.cumsum([0, *(part.frames for part in parts)])
    labels = []
    for start, part in zip(starts, parts, strict=False):
        for label in part.phones:
            ends = (
                np.clip((np.array([label.start, label.end]) - part.times[0]) * part.rate, 0, part.frames) + start
            ) / first.rate
            labels.append(Label(float(ends[0]), float(ends[1]), label.text, label.tier))
    palate = next((part.palate for part in parts if part.palate is not None), None)
    return replace(
        first.with_coils(coils),
        times=np.arange(starts[-1]) / first.rate,
        labels=tuple(labels),
        transcription=Transcription(PHONES, "ipa"),
        palate=palate,
    )
