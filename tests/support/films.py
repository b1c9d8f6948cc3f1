"""A clip with a click and a movement at known times, and what a player would make of its video."""

import av
import numpy as np
from scipy.io import wavfile

from support.recordings import sample_tracks, write_table

RATE, AUDIO_RATE = 200, 16_000


def clicking(folder, seconds, moments, name="take #1"):
    """The jaw drops at the first moment and rises at the second; there is a click at both."""
    times = np.arange(round(seconds * RATE)) / RATE
    tracks = {role: np.tile(track[0], (len(times), 1)) for role, track in sample_tracks().items()}
    for role in ("jaw", "lower_lip"):
        tracks[role][(times >= moments[0]) & (times < moments[1]), 2] -= 8
    sound = np.zeros(round(seconds * AUDIO_RATE), "<i2")
    for moment in moments:
        sound[round(moment * AUDIO_RATE) :][:16] = 25_000
    wavfile.write(folder / f"{name}.wav", AUDIO_RATE, sound)
    return write_table(folder / f"{name}.csv", tracks)


def pictures(path, kind="gray"):
    with av.open(str(path)) as movie:
        frames = [(frame.time, frame.to_ndarray(format=kind)) for frame in movie.decode(video=0)]
    return np.array([time for time, _ in frames]), np.array([picture for _, picture in frames])


def sound(path):
    with av.open(str(path)) as movie:
        frames = list(movie.decode(audio=0))
    samples = np.concatenate([frame.to_ndarray()[0] for frame in frames])
    return frames[0].time + np.arange(len(samples)) / frames[0].sample_rate, samples


def seen_and_heard(path):
    """When the picture changes most and the sound is loudest, in each half."""

    def peaks(times, values):
        return np.array([times[half][values[half].argmax()] for half in np.array_split(np.arange(len(times)), 2)])

    (shown, images), (played, samples) = pictures(path), sound(path)
    return peaks(shown[1:], np.abs(np.diff(images.astype("i2"), axis=0)).mean((1, 2))), peaks(played, np.abs(samples))
