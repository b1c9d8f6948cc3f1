"""Mixes the channels of an audio file down to mono, leaving out those that hold no speech.

Articulography labs record time code, sync pulses, the electroglottograph (EGG) and even coil tracks beside the
microphone. Nothing in the file marks them, so they are recognised by their content.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...core.recording import Array, Audio, Note

# The root-mean-square frequency of speech is several hundred Hz, and that of a coil's track a few Hz.
MIN_SOUND_HZ = 50
# Squareness is the mean absolute value over the RMS: 1 for a square wave, 0.9 for a sine, under 0.7 for speech.
TIME_CODE_SQUARENESS, TONE_SQUARENESS = 0.92, 0.85
PLATEAU_FRACTION = 0.8  # of a pulse train's raised samples, which lie near its peak
WINDOW_S = 0.01
MAX_CLICK_S = 0.03
SILENCE_FRACTION = 0.01  # of the strongest channel's RMS
# An EGG swells and fades with the voice, but has far less of its power among the formants.
FORMANTS_FROM_HZ, EGG_FORMANT_POWER_RATIO, EGG_ENVELOPE_CORRELATION = 1000, 0.2, 0.3
ANTI_PHASE_CORRELATION = -0.5
FULL_SCALE_16_BIT = 32768
MAX_OVERSHOOT = 2  # times full scale; a lossy codec or a filter can overshoot a little
MAX_SAMPLE = 1e12
SLOW_SIGNAL = "a coil track or another slow signal"


def mix_to_mono(path: Path, samples: Array, rate: int) -> tuple[Audio, list[Note]]:
    """Returns the mean of the speech channels of the (frames, channels) `samples`, and notes on those left out."""
    samples = np.where(np.abs(samples) < MAX_SAMPLE, samples, 0).astype(np.float32, copy=False)
    kept = {number: channel - channel.mean(dtype=float) for number, channel in enumerate(samples.T, 1)}
    notes = []
    if all(_is_slow(signal, rate) for signal in kept.values()):  # Faint speech under a strong rumble looks the same.
        text = f"{path.name} holds mostly signals slower than {MIN_SOUND_HZ} Hz, such as coil tracks or a rumble."
        notes.append(Note("warning", f"{text} Check that it is the microphone's recording."))
    for kind, is_of_kind in _non_speech_tests(rate, kept):
        matching = [number for number, signal in kept.items() if is_of_kind(signal)] if len(kept) > 1 else []
        if 0 < len(matching) < len(kept):
            notes.append(Note("guess", _describe_left_out(path, matching, kind)))
            for number in matching:
                del kept[number]
    first = next(iter(kept.values()))
    sound = np.zeros(len(samples), np.float32)
    for number, signal in kept.items():
        is_inverted = signal is not first and _correlation(signal, first) < ANTI_PHASE_CORRELATION
        sound += samples[:, number - 1] * ((-1 if is_inverted else 1) / len(kept))
        if is_inverted:
            notes.append(Note("guess", f"Channel {number} of {path.name} is in anti-phase and was inverted."))
    return Audio(_limit_to_full_scale(sound), rate), notes


def _non_speech_tests(rate: int, kept: dict[int, Array]) -> list[tuple[str, Callable[[Array], bool]]]:
    """Returns a description and a test for each kind of channel that is not speech, the surest test first.

    The later tests compare a channel with those that are still in `kept`.
    """
    return [
        (SLOW_SIGNAL, lambda signal: _is_slow(signal, rate)),
        ("time code", lambda signal: _exceeds_squareness(signal, TIME_CODE_SQUARENESS)),
        ("sync pulses", lambda signal: _has_plateaus(signal) or _is_click_train(signal, rate)),
        ("silence", lambda signal: not np.ptp(signal)),
        ("time code or a steady tone", lambda signal: _exceeds_squareness(signal, TONE_SQUARENESS)),
        ("an electroglottograph", lambda signal: any(_is_egg(signal, other, rate) for other in kept.values())),
        ("silence", lambda signal: bool(signal.std() < SILENCE_FRACTION * max(other.std() for other in kept.values()))),
    ]


def _describe_left_out(path: Path, numbers: list[int], kind: str) -> str:
    if len(numbers) == 1:
        return f"Channel {numbers[0]} of {path.name} looks like {kind} and was left out."
    return f"Channels {', '.join(map(str, numbers))} of {path.name} each look like {kind} and were left out."


def _is_slow(signal: Array, rate: int) -> bool:
    """Returns whether the signal's root-mean-square frequency is too low for sound."""
    return len(signal) > 2 and bool(np.diff(signal).std() * rate / (2 * np.pi) < MIN_SOUND_HZ * _rms(signal))


def _rms(signal: Array) -> float:
    """Returns the RMS about the mean. It is exactly 0 for a constant, whatever the rounding of that mean."""
    return float(signal.std()) if np.ptp(signal) else 0.0


def _exceeds_squareness(signal: Array, squareness: float) -> bool:
    return bool(np.abs(signal).mean() > squareness * _rms(signal) > 0)


def _has_plateaus(signal: Array) -> bool:
    """Returns whether the signal is either at rest or near its peak, and rarely between."""
    height = np.abs(signal - np.median(signal))
    return bool((height > 0.7 * height.max()).sum() > PLATEAU_FRACTION * (height > 0.2 * height.max()).sum())


def _is_click_train(signal: Array, rate: int) -> bool:
    """Returns whether the signal is a few bursts too short for syllables, as a sound card makes of a pulse's edges."""
    envelope = _envelope(signal, rate)
    edges = np.flatnonzero(np.diff(envelope > 0.05 * envelope.max(), prepend=False, append=False))
    return len(edges) > 2 and bool((edges[1::2] - edges[::2]).max() <= round(MAX_CLICK_S / WINDOW_S))


def _is_egg(signal: Array, voice: Array, rate: int) -> bool:
    return (
        signal is not voice
        and _formant_power_fraction(signal, rate) < EGG_FORMANT_POWER_RATIO * _formant_power_fraction(voice, rate)
        and _correlation(_envelope(signal, rate), _envelope(voice, rate)) > EGG_ENVELOPE_CORRELATION
    )


def _windows(signal: Array, rate: int) -> Array:
    length = min(len(signal), round(WINDOW_S * rate))
    return signal[: len(signal) // length * length].reshape(-1, length)


def _envelope(signal: Array, rate: int) -> Array:
    """Returns the signal's RMS in each of its successive windows."""
    return np.asarray(_windows(signal, rate).std(1))


def _formant_power_fraction(signal: Array, rate: int) -> float:
    """Returns the fraction of the signal's power above `FORMANTS_FROM_HZ`, from Hann-windowed spectra."""
    windows = _windows(signal, rate)
    windows = windows[:: 1 + len(windows) // 2000]
    power = (np.abs(np.fft.rfft(windows * np.hanning(windows.shape[1]))) ** 2).sum(0)
    return float(power[np.fft.rfftfreq(windows.shape[1], 1 / rate) > FORMANTS_FROM_HZ].sum() / (power.sum() or 1))


def _correlation(first: Array, second: Array) -> float:
    spread = _rms(first) * _rms(second)
    return float(((first - first.mean()) * (second - second.mean())).mean()) / spread if spread else 0.0


def _limit_to_full_scale(sound: Array) -> Array:
    """Brings the samples within -1 to 1. Floats are sometimes saved as 16-bit counts, volts or pascals."""
    peak = float(np.abs(sound).max())
    if peak > MAX_OVERSHOOT:
        is_counts = bool((2 * sound % 1 == 0).all())  # The mean of two channels has halves.
        sound = sound / (max(peak, FULL_SCALE_16_BIT) if is_counts else peak)
    return np.asarray(np.clip(sound, -1, 1), np.float32)
