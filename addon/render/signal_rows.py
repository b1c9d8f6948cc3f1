"""The rows of the strip under a picture: waveform, spectrogram, coil heights and phones."""

import numpy as np

from ...core.recording import Array, Audio
from ...figures.strip_plot import Curves, Heatmap, Row, Tier
from ...solvers.analysis import acoustics
from .subject import AlignedMouth, short_name

SPECTROGRAM_TOP_HZ = 6000
PREFERRED_ROLES = ("tongue_tip", "tongue_dorsum", "lower_lip")
STRIP_OVERLAYS = ("waveform", "spectrogram", "trajectories")


def waveform(audio: Audio) -> Row:
    times = np.arange(len(audio.samples)) / audio.rate
    return Curves("Sound", times, {"": audio.samples}, has_scale=False, height=0.75)


def spectrogram(audio: Audio, is_dark: bool) -> Row:
    top = min(SPECTROGRAM_TOP_HZ, audio.rate / 2)

    def greys(times: Array) -> Array:
        loudness = acoustics.spectrogram(audio, times, top) ** 1.3
        return np.repeat(255 * (loudness if is_dark else 1 - loudness)[..., None], 3, -1).astype(np.uint8)

    return Heatmap("", greys, ("0", f"{top / 1000:g} kHz"), 1.2)


def strip_rows(mouth: AlignedMouth, overlays: list[str], is_dark: bool) -> list[Row]:
    rows: list[Row] = []
    audio = mouth.recording.audio
    if audio and "waveform" in overlays:
        rows.append(waveform(audio))
    if audio and "spectrogram" in overlays:
        rows.append(spectrogram(audio, is_dark))
    if "trajectories" in overlays:
        roles = sorted(mouth.tracks, key=lambda role: role not in PREFERRED_ROLES)[: len(PREFERRED_ROLES)]
        heights = {short_name(role): mouth.tracks[role][:, 2] for role in roles}
        rows.append(Curves("Height (mm)", mouth.recording.times, heights, height=1.5))
    if rows and "phones" in overlays and (mouth.phones or mouth.words):
        rows.append(Tier(mouth.phones or mouth.words))
    return rows
