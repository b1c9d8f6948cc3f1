"""Sound as a picture, and slowed down."""

import numpy as np

from ...core.recording import Array, Audio

WINDOW_S, RANGE_DB, PRE_EMPHASIS = 0.006, 55, 0.95
GRAIN_S, LEEWAY_S = 0.04, 0.008


def between(audio: Audio, start: float, end: float) -> Audio:
    """With silence where there is no sound."""
    first = round(start * audio.rate)
    return Audio(_padded(audio.samples, first, max(1, round(end * audio.rate) - first)), audio.rate)


def _padded(samples: Array, first: int, count: int) -> Array:
    part = samples[max(first, 0) : max(first + count, 0)]
    before = min(max(-first, 0), count)
    return np.pad(part, (before, count - before - len(part)))


def spectrogram(audio: Audio, times: Array, top_hz: float) -> Array:
    """(frequencies from `top_hz` down, times): wide-band, from 0 for silence to 1 for the loudest."""
    size = max(8, round(WINDOW_S * audio.rate))
    grains = np.array([_padded(audio.samples, round(time * audio.rate) - size // 2, size + 1) for time in times])
    grains = (grains[:, 1:] - PRE_EMPHASIS * grains[:, :-1]) * np.hanning(size)
    power = np.abs(np.fft.rfft(grains, 4 * size))[:, np.fft.rfftfreq(4 * size, 1 / audio.rate) <= top_hz]
    decibels = 20 * np.log10(power / max(power.max(), 1e-6) + 1e-9)
    return np.asarray((1 + decibels / RANGE_DB).clip(0).T[::-1])


def slowed(audio: Audio, factor: float) -> Audio:
    """At its own pitch, by overlapping grains that are shifted to match (WSOLA; Verhelst and Roelands 1993)."""
    if factor == 1:
        return audio
    hop, leeway = round(GRAIN_S * audio.rate / 2), round(LEEWAY_S * audio.rate)
    count, window = round(len(audio.samples) * factor), np.hanning(2 * hop + 1)[:-1]
    result, taken = np.zeros(count + 4 * hop, np.float32), -2 * hop
    for at in range(0, count + hop, hop):
        earliest = round(at / factor) - hop - leeway
        near = _padded(audio.samples, earliest, 2 * (hop + leeway))
        taken = earliest + int(np.correlate(near, _padded(audio.samples, taken + hop, 2 * hop)).argmax())
        result[at : at + 2 * hop] += window * _padded(audio.samples, taken, 2 * hop)
    return Audio(result[hop : hop + count], audio.rate)
