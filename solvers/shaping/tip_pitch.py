"""Turning the tongue's tip by the orientation of the coil behind it.

A coil is glued on at an unknown angle, so only the change of its pitch is used. A coil whose axis lies across the
tongue does not show pitch, and one that is loose does not show the tongue's. Neither is used.
"""

import numpy as np

from ...core.recording import Array
from ..anatomy.midline import PITCH_UP
from ..anatomy.speaker import APEX, Speaker
from ..anatomy.tongue import midline_roles

# The origins in brackets are explained in solvers/anatomy/parameters.py.
MIN_SAGITTAL_FRACTION = 0.4  # of the axis's length, at its median [by eye]
MIN_CORRELATION = 0.5  # with the pitch of the chord to the next coil [by eye]
PITCH_WEIGHT = 0.5  # of the coil's pitch, against that of the chord, which the tip otherwise follows [EMA]
MAX_PITCH_RAD = np.radians(30)  # [by eye]


def _pitch(vectors: Array) -> Array:
    """Returns the angle of (frames, 3) vectors in the sagittal plane, about its median."""
    sagittal = vectors[:, 0] + 1j * vectors[:, 2]
    angles = np.angle(sagittal * np.conj(sagittal.mean()))
    return np.asarray(angles - np.median(angles))


def apex_offsets(speaker: Speaker, tracks: dict[str, Array], axes: Array | None) -> Array | None:
    """Returns what the front coil's (frames, 3) `axes` add to the apex, in mm, or None if they say nothing."""
    first, second = midline_roles(tracks)[:2]
    if axes is None or APEX not in speaker.guides:
        return None
    pitch, chord_pitch = _pitch(axes), _pitch(tracks[first] - tracks[second])
    is_sagittal = np.median(np.linalg.norm(axes[:, ::2], axis=1)) >= MIN_SAGITTAL_FRACTION
    if not is_sagittal or np.cov(pitch, chord_pitch, ddof=0)[0, 1] <= MIN_CORRELATION * pitch.std() * chord_pitch.std():
        return None
    turn = np.clip(PITCH_WEIGHT * (pitch - chord_pitch), -MAX_PITCH_RAD, MAX_PITCH_RAD)
    return np.outer(turn, PITCH_UP @ (speaker.handles[APEX].rest - speaker.handles[first].rest))
