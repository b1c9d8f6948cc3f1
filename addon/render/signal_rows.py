"""A recording's rows for a strip of plots."""

import numpy as np

from ...core.recording import Array, Audio
from ...figures.strip_plot import Curves, Row, Shades, Tier
from ...solvers.analysis import acoustics
from .subject import Subject, short_name

TOP_HZ = 6000
TRACED = ("tongue_tip", "tongue_dorsum", "lower_lip")
STRIPS = ("waveform", "spectrogram", "trajectories")


def waveform(audio: Audio) -> Row:
    times = np.arange(len(audio.samples)) / audio.rate
    return Curves("Sound", times, {"": audio.samples}, has_scale=False, height=0.75)


def spectrogram(audio: Audio, is_dark: bool) -> Row:
    top = min(TOP_HZ, audio.rate / 2)

    def greys(times: Array) -> Array:
        loudness = acoustics.spectrogram(audio, times, top) ** 1.3
        return np.repeat(255 * (loudness if is_dark else 1 - loudness)[..., None], 3, -1).astype(np.uint8)

    return Shades("", greys, ("0", f"{top / 1000:g} kHz"), 1.2)


def rows(subject: Subject, overlays: list[str], is_dark: bool) -> list[Row]:
    found: list[Row] = []
    audio = subject.recording.audio
    if audio and "waveform" in overlays:
        found.append(waveform(audio))
    if audio and "spectrogram" in overlays:
        found.append(spectrogram(audio, is_dark))
    if "trajectories" in overlays:
        roles = sorted(subject.tracks, key=lambda role: role not in TRACED)[: len(TRACED)]
        heights = {short_name(role): subject.tracks[role][:, 2] for role in roles}
        found.append(Curves("Height (mm)", subject.recording.times, heights, height=1.5))
    if found and "phones" in overlays and (subject.phones or subject.words):
        found.append(Tier(subject.phones or subject.words))
    return found
