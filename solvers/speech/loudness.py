"""The level of a recorded voice: whether it is speech at all, where it is heard, and how loud each moment is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.signal import butter, resample_poly, sosfilt

from ...core.recording import Array, Audio, Label

STEP_S, WINDOW_S = 0.01, 0.04
RATE_HZ = 8000  # for the analysis
HUM_CUTOFF_HZ = 100
SILENT_DB = -70  # of full scale
SPEECH_RANGE_DB = 25  # Anything this far below the loud parts counts as a pause.
MIN_MODULATION_DB = 6  # between the loud and the quiet parts of speech
MIN_SPEECH_S = 0.08
PITCH_RANGE_HZ, MIN_PERIODICITY = (60, 800), 0.5
TONE_ENERGY_FRACTION = 0.995  # in one spectral peak
MIN_SPECTRAL_CHANGE_DB = 2.5  # of whispered speech, against steady noise
SYLLABLE_S = 0.2
JAW_GAIN_PER_DB, JAW_GAIN_LIMITS = 0.03, (0.6, 1.3)


def _windows(audio: Audio) -> Array:
    """Returns (steps, samples) Hann windows, each centred on a multiple of STEP_S."""
    samples = resample_poly(audio.samples - audio.samples.mean(), RATE_HZ, audio.rate)
    samples = sosfilt(butter(4, HUM_CUTOFF_HZ, "high", fs=RATE_HZ, output="sos"), samples).astype(np.float32)
    width = round(WINDOW_S * RATE_HZ)
    windows = sliding_window_view(np.pad(samples, width // 2, "reflect"), width)[:: round(STEP_S * RATE_HZ)]
    return np.asarray(windows * np.hanning(width).astype(np.float32))


def _decibels(windows: Array) -> Array:
    return np.asarray(10 * np.log10((windows**2).mean(1) + 1e-12))


def levels(audio: Audio) -> Array:
    """Returns the level in dB of full scale at each multiple of STEP_S."""
    return _decibels(_windows(audio))


def _loud_level(level: Array) -> float:
    """Returns the level that the sound keeps or exceeds for a syllable's length in all, so that no click sets it."""
    return float(np.sort(level)[-min(round(MIN_SPEECH_S / STEP_S), len(level))])


def is_heard(level: Array) -> Array:
    """Returns a mask of the steps that stand out from the background and are not far below the loud parts."""
    loud, background = _loud_level(level), np.percentile(level, 5)
    return np.asarray(level > max(loud - SPEECH_RANGE_DB, background + 0.4 * min(loud - background, SPEECH_RANGE_DB)))


def why_not_speech(audio: Audio) -> str:
    """Returns what the sound is if it is plainly no speech, and otherwise "". Music is not told from speech."""
    if audio.duration < 2 * MIN_SPEECH_S:
        return "too short for a word"
    windows = _windows(audio)
    level = _decibels(windows)
    if _loud_level(level) < SILENT_DB:
        return "silence"
    if _loud_level(level) - np.percentile(level, 5) < MIN_MODULATION_DB:
        return "a steady noise or tone"
    width = windows.shape[1]
    power = np.abs(np.fft.rfft(windows[is_heard(level)], 2 * width)) ** 2
    running = np.cumsum(power, 1)
    if np.median((running[:, 9:] - running[:, :-9]).max(1) / running[:, -1]) > TONE_ENERGY_FRACTION:
        return "only tones"
    autocorrelation = np.fft.irfft(power)
    longest, shortest = (round(RATE_HZ / pitch) for pitch in PITCH_RANGE_HZ)
    is_voiced = autocorrelation[:, shortest:longest].max(1) > MIN_PERIODICITY * autocorrelation[:, 0]
    bands = 10 * np.log10(power[:, 1:].reshape(len(power), 8, -1).mean(2) / running[:, -1:] + 1e-9)
    is_steady = len(bands) * STEP_S < 2 * MIN_SPEECH_S or bands.std(0).mean() < MIN_SPECTRAL_CHANGE_DB
    return "only noise" if is_steady and is_voiced.sum() * STEP_S < MIN_SPEECH_S / 2 else ""


def steps_of(label: Label, inset_s: float = 0) -> slice:
    """Returns the steps within a label, less `inset_s` at each end."""
    return slice(*(max(round(time / STEP_S), 0) for time in (label.start + inset_s, label.end - inset_s)))


def jaw_gains(audio: Audio, phones: list[Label], times: Array) -> Array:
    """Returns a (times,) factor for the jaw's opening, which is 1 in a syllable of the line's median loudness.

    The level is relative, since that of a file says more of the microphone than of the voice.
    """
    level = maximum_filter1d(levels(audio), round(SYLLABLE_S / 2 / STEP_S))
    spoken = np.concatenate([level[steps_of(phone)] for phone in phones])
    if not len(spoken) or _loud_level(level) < SILENT_DB:
        return np.ones(len(times))
    gains = np.clip(1 + JAW_GAIN_PER_DB * (level - np.median(spoken)), *JAW_GAIN_LIMITS)
    return np.asarray(np.interp(times, np.arange(len(level)) * STEP_S, gaussian_filter1d(gains, 3)))
