"""A synthetic sentence for the demo. Nobody spoke it: its targets are model-labelled from phonetic knowledge."""

from pathlib import Path

import numpy as np

from ..core.mesh import smoothstep
from ..core.recording import Array, Audio, Coil, Label, Recording

NAME = "synthetic_sample"
RATE_HZ, AUDIO_RATE_HZ = 200, 16_000
ROLES = ("tongue_tip", "tongue_blade", "tongue_dorsum", "jaw", "upper_lip", "lower_lip")
FREE = (np.nan, np.nan)
# Each phone's x and z for each coil, in the order of ROLES. A consonant leaves FREE what it does not need.
TARGETS_MM = {
    "sil": ((-15, -1), (-30, 5), (-45, 6), (-4, -14), (11, 8), (8.5, -13)),
    "aa": ((-21, -8), (-36, -3), (-51, -1), (-7.5, -22), (10.5, 9), (5, -23)),
    "ii": ((-12, 0), (-25, 11), (-40, 14), (-4, -13.5), (10, 8.5), (7.5, -15)),
    "uu": ((-23, -3), (-37, 8), (-51, 12), (-4.5, -15), (13.5, 7.5), (11.5, -13)),
    "m": (FREE, FREE, FREE, (-4.5, -15), (11, 6), (9, -9.5)),
    "p": (FREE, FREE, FREE, (-4.2, -14), (11, 5.8), (9, -9)),
    "t": ((-12, 6.8), (-27, 8), FREE, (-3.2, -12), FREE, (8.5, -15)),
    "n": ((-12.5, 7), (-27.5, 7), FREE, (-3.8, -13.5), FREE, (8, -16)),
    "s": ((-11, 4), (-26, 6), (-43, 7), (-2.8, -11.5), FREE, (8.5, -14.5)),
    "k": (FREE, (-31, 12), (-45, 17), (-5, -16), FREE, FREE),
}
# The sentence: each phone and its duration in seconds.
PHONES = (
    ("sil", 0.25), ("m", 0.11), ("aa", 0.22), ("t", 0.12), ("ii", 0.2), ("k", 0.13), ("aa", 0.24), ("p", 0.13),
    ("uu", 0.22), ("s", 0.16), ("aa", 0.2), ("n", 0.1), ("ii", 0.25), ("sil", 0.27),
)  # fmt: skip
FORMANTS_HZ = {
    "aa": (730, 1100, 2450),
    "ii": (280, 2250, 2950),
    "uu": (310, 850, 2250),
    "m": (250, 1000, 2200),
    "n": (250, 1500, 2500),
}
NOISE_HZ = {"s": 6000, "t": 4200, "k": 2000, "p": 900}
HOLD_FRACTIONS = (0.2, 0.8)  # of a phone's duration, between which a coil stays at its target
SMOOTHING_S = 0.022  # the standard deviation of the Gaussian filter on the tracks
SMOOTHING_HALF_WINDOW = 20  # samples

# The sound. Amplitudes are fractions of full scale.
PITCH_HZ = (125, 135, 95)  # at the start, after a third, and at the end
HARMONICS = 31
FORMANT_BANDWIDTH_HZ = 90
FORMANT_TRANSITION_S = 0.03  # at each end of a phone
VOICE_PEAK, NASAL_GAIN = 0.5, 0.4
NOISE_RMS = 0.035
NOISE_RELATIVE_BANDWIDTH = 0.3
BURST_S = 0.035  # at the end of a stop
HALF_FADE_S = 0.01  # at each end of a sound


def sample_recording() -> Recording:
    """Returns the sample, with its coils, its audio and its phone labels."""
    ends = np.cumsum([seconds for _, seconds in PHONES])
    labels = tuple(
        Label(round(end - seconds, 3), round(end, 3), phone) for (phone, seconds), end in zip(PHONES, ends, strict=True)
    )
    times = np.arange(round(ends[-1] * RATE_HZ)) / RATE_HZ
    coils = tuple(Coil(i + 1, role, _coil_track(labels, times, i), role=role) for i, role in enumerate(ROLES))
    return Recording(
        Path(f"{NAME}.csv"), "csv", RATE_HZ, times, coils, "mm", audio=_synthesise_audio(labels), labels=labels
    )


def _coil_track(labels: tuple[Label, ...], times: Array, coil: int) -> Array:
    """Holds each target through the middle of its phone and glides between them."""
    held = [(label, TARGETS_MM[label.text][coil]) for label in labels if TARGETS_MM[label.text][coil] is not FREE]
    knots = [label.start + fraction * (label.end - label.start) for label, _ in held for fraction in HOLD_FRACTIONS]
    lags = np.arange(-SMOOTHING_HALF_WINDOW, SMOOTHING_HALF_WINDOW + 1)
    window = np.exp(-0.5 * (lags / (SMOOTHING_S * RATE_HZ)) ** 2)
    x, z = (
        np.convolve(
            np.pad(np.interp(times, knots, values), SMOOTHING_HALF_WINDOW, "edge"), window / window.sum(), "valid"
        )
        for values in np.repeat([target for _, target in held], 2, 0).T
    )
    return np.column_stack([x, np.zeros_like(x), z])


def _synthesise_audio(labels: tuple[Label, ...]) -> Audio:
    """Formant synthesis: sums harmonics that are shaped by resonances, and adds bands of noise for the obstruents."""
    t = np.arange(round(labels[-1].end * AUDIO_RATE_HZ)) / AUDIO_RATE_HZ
    voiced = [label for label in labels if label.text in FORMANTS_HZ]
    knots = [
        time for label in voiced for time in (label.start + FORMANT_TRANSITION_S, label.end - FORMANT_TRANSITION_S)
    ]
    formants = [
        np.interp(t, knots, values) for values in np.repeat([FORMANTS_HZ[label.text] for label in voiced], 2, 0).T
    ]
    pitch = np.interp(t, [0, t[-1] / 3, t[-1]], PITCH_HZ)
    phase, sound = 2 * np.pi * pitch.cumsum() / AUDIO_RATE_HZ, np.zeros(len(t))
    for harmonic in range(1, HARMONICS + 1):
        damping = FORMANT_BANDWIDTH_HZ * 1j * harmonic * pitch
        gain = np.prod([1 / np.abs(1 - (harmonic * pitch / f) ** 2 + damping / f**2) for f in formants], 0)
        sound += gain / harmonic * np.sin(harmonic * phase)
    envelope = sum(_gate(t, label.start, label.end) * (NASAL_GAIN if label.text in "mn" else 1) for label in voiced)
    sound *= VOICE_PEAK / np.abs(sound).max() * envelope
    spectrum, hertz = (
        np.fft.rfft(np.random.default_rng(0).normal(size=len(t))),
        np.fft.rfftfreq(len(t), 1 / AUDIO_RATE_HZ),
    )
    for label in labels:
        if middle := NOISE_HZ.get(label.text):
            noise = np.fft.irfft(
                spectrum * np.exp(-(((hertz - middle) / (NOISE_RELATIVE_BANDWIDTH * middle)) ** 2)), len(t)
            )
            sound += (
                NOISE_RMS
                * noise
                / noise.std()
                * _gate(t, label.start if label.text == "s" else label.end - BURST_S, label.end)
            )
    return Audio(sound.astype(np.float32), AUDIO_RATE_HZ)


def _gate(t: Array, start: float, end: float) -> Array:
    return np.asarray(
        smoothstep(t, start - HALF_FADE_S, start + HALF_FADE_S) * smoothstep(t, end + HALF_FADE_S, end - HALF_FADE_S)
    )
