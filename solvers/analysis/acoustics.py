"""Excerpts, spectrograms and time stretching of audio."""

import numpy as np

from ...core.recording import Array, Audio

WINDOW_S, DYNAMIC_RANGE_DB, PRE_EMPHASIS = 0.006, 55, 0.95  # of the spectrogram
GRAIN_S, MAX_SHIFT_S = 0.04, 0.008  # of time stretching


def excerpt(audio: Audio, start: float, end: float) -> Audio:
    """Returns the audio from `start` to `end` in seconds, padded with silence where the recording does not reach."""
    first = round(start * audio.rate)
    return Audio(_zero_padded_slice(audio.samples, first, max(1, round(end * audio.rate) - first)), audio.rate)


def _zero_padded_slice(samples: Array, first: int, count: int) -> Array:
    part = samples[max(first, 0) : max(first + count, 0)]
    before = min(max(-first, 0), count)
    return np.pad(part, (before, count - before - len(part)))


def spectrogram(audio: Audio, times: Array, top_hz: float) -> Array:
    """Returns a wide-band spectrogram as (frequencies, times), with the frequencies running from `top_hz` down.

    Its values are linear in dB, from 0 at the bottom of the dynamic range to 1 for the loudest.
    """
    size = max(8, round(WINDOW_S * audio.rate))
    windows = np.array(
        [_zero_padded_slice(audio.samples, round(time * audio.rate) - size // 2, size + 1) for time in times]
    )
    windows = (windows[:, 1:] - PRE_EMPHASIS * windows[:, :-1]) * np.hanning(size)
    magnitude = np.abs(np.fft.rfft(windows, 4 * size))[:, np.fft.rfftfreq(4 * size, 1 / audio.rate) <= top_hz]
    decibels = 20 * np.log10(magnitude / max(magnitude.max(), 1e-6) + 1e-9)
    return np.asarray((1 + decibels / DYNAMIC_RANGE_DB).clip(0).T[::-1])


def time_stretch(audio: Audio, factor: float) -> Audio:
    """Makes the audio `factor` times as long at the same pitch, by waveform-similarity overlap-add (WSOLA; Verhelst and
    Roelands 1993)."""
    if factor == 1:
        return audio
    hop, max_shift = round(GRAIN_S * audio.rate / 2), round(MAX_SHIFT_S * audio.rate)
    count, window = round(len(audio.samples) * factor), np.hanning(2 * hop + 1)[:-1]
    result, grain_start = np.zeros(count + 4 * hop, np.float32), -2 * hop
    for at in range(0, count + hop, hop):
        earliest = round(at / factor) - hop - max_shift
        search_region = _zero_padded_slice(audio.samples, earliest, 2 * (hop + max_shift))
        grain_start = earliest + int(
            np.correlate(search_region, _zero_padded_slice(audio.samples, grain_start + hop, 2 * hop)).argmax()
        )
        result[at : at + 2 * hop] += window * _zero_padded_slice(audio.samples, grain_start, 2 * hop)
    return Audio(result[hop : hop + count], audio.rate)
