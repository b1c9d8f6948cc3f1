"""A synthetic sentence for the demo. Nobody spoke it: its targets are model-labelled from phonetic knowledge."""

from pathlib import Path

import numpy as np

from ..core.mesh import ramp
from ..core.recording import Array, Audio, Coil, Label, Recording

NAME = "synthetic_sample"
RATE, AUDIO_RATE = 200, 16_000
ROLES = ("tongue_tip", "tongue_blade", "tongue_dorsum", "jaw", "upper_lip", "lower_lip")
FREE = (np.nan, np.nan)
# x, z of each coil, in the order of ROLES; a consonant leaves FREE what it does not need.
TARGETS = {
    "sil": ((-15, -1), (-30, 5), (-45, 6), (-4, -14), (11, 8), (8.5, -13)),
    "aa": ((-21, -8), (-36, -3), (-51, -1), (-7.5, -22), (10.5, 9), (5, -23)),
    "ii": ((-12, 0), (-25, 11), (-40, 14), (-4, -13.5), (10, 8.5), (7.5, -15)),
    "uu": ((-23, -3), (-37, 8), (-51, 12), (-4.5, -15), (13.5, 7.5), (11.5, -13)),
    "m": (FREE, FREE, FREE, (-4.5, -15), (11, 6), (9, -9.5)),
    "p": (FREE, FREE, FREE, (-4.2, -14), (11, 5.8), (9, -9)),
    "t": ((-12, 6.8), (-27, 8), FREE, (-3.2, -12), FREE, (8.5, -15)),
    "n": ((-12.5, 7), (-27.5, 7), FREE, (-3.8, -13.5), FREE, (8, -16)),
    "s": ((-11, 4), (-26, 6), FREE, (-2.8, -11.5), FREE, (8.5, -14.5)),
    "k": (FREE, (-31, 12), (-45, 17), (-5, -16), FREE, FREE),
}
SCORE = (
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
SMOOTHING_S = 0.022


def sample() -> Recording:
    ends = np.cumsum([seconds for _, seconds in SCORE])
    labels = tuple(
        Label(round(end - seconds, 3), round(end, 3), phone) for (phone, seconds), end in zip(SCORE, ends, strict=True)
    )
    times = np.arange(round(ends[-1] * RATE)) / RATE
    coils = tuple(Coil(i + 1, role, _track(labels, times, i), role=role) for i, role in enumerate(ROLES))
    return Recording(Path(f"{NAME}.csv"), "csv", RATE, times, coils, "mm", audio=_voice(labels), labels=labels)


def _track(labels: tuple[Label, ...], times: Array, coil: int) -> Array:
    """Holds each target through the middle of its phone and glides between them."""
    held = [(p, TARGETS[p.text][coil]) for p in labels if TARGETS[p.text][coil] is not FREE]
    knots = [p.start + share * (p.end - p.start) for p, _ in held for share in (0.2, 0.8)]
    window = np.exp(-0.5 * (np.arange(-20, 21) / (SMOOTHING_S * RATE)) ** 2)
    x, z = (
        np.convolve(np.pad(np.interp(times, knots, values), 20, "edge"), window / window.sum(), "valid")
        for values in np.repeat([target for _, target in held], 2, 0).T
    )
    return np.column_stack([x, np.zeros_like(x), z])


def _voice(labels: tuple[Label, ...]) -> Audio:
    """Harmonics shaped by formants, and bands of noise for the obstruents."""
    t = np.arange(round(labels[-1].end * AUDIO_RATE)) / AUDIO_RATE
    voiced = [p for p in labels if p.text in FORMANTS_HZ]
    knots = [time for p in voiced for time in (p.start + 0.03, p.end - 0.03)]
    formants = [np.interp(t, knots, values) for values in np.repeat([FORMANTS_HZ[p.text] for p in voiced], 2, 0).T]
    pitch = np.interp(t, [0, t[-1] / 3, t[-1]], [125, 135, 95])
    phase, sound = 2 * np.pi * pitch.cumsum() / AUDIO_RATE, np.zeros(len(t))
    for harmonic in range(1, 32):
        gain = np.prod(
            [1 / np.abs(1 - (harmonic * pitch / f) ** 2 + 90j * harmonic * pitch / f**2) for f in formants], 0
        )
        sound += gain / harmonic * np.sin(harmonic * phase)
    sound *= 0.5 / np.abs(sound).max() * sum(_gate(t, p.start, p.end) * (0.4 if p.text in "mn" else 1) for p in voiced)
    spectrum, hertz = np.fft.rfft(np.random.default_rng(0).normal(size=len(t))), np.fft.rfftfreq(len(t), 1 / AUDIO_RATE)
    for p in labels:
        if middle := NOISE_HZ.get(p.text):
            noise = np.fft.irfft(spectrum * np.exp(-(((hertz - middle) / (0.3 * middle)) ** 2)), len(t))
            sound += 0.035 * noise / noise.std() * _gate(t, p.start if p.text == "s" else p.end - 0.035, p.end)
    return Audio(sound.astype(np.float32), AUDIO_RATE)


def _gate(t: Array, start: float, end: float) -> Array:
    return np.asarray(ramp(t, start - 0.01, start + 0.01) * ramp(t, end + 0.01, end - 0.01))
