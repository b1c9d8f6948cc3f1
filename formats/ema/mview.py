"""Reads MVIEW's struct array, which has an element with NAME, SRATE and SIGNAL for each coil and for the audio."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import orientation
from ...core.errors import ArtirigError, quoted
from ...core.recording import Array, Audio, Coil, Label, Note, Recording
from ..audio import channel_mixing
from ..files import RATE_LIMITS_HZ, check_size
from ..source import Source
from . import derived_signals
from .matfile import is_numeric, scalar

AUDIO_RATES_HZ = (4000, 1e6)
AUDIO_NAME = re.compile(r"audio|speech|sound|wav|mic", re.IGNORECASE)
MAX_VALUES_PER_COIL = 8  # of a coil in one sample


@dataclass(frozen=True, eq=False)
class Signal:
    """One element of the struct array. `rate` is in Hz. `values` is (samples, columns), and may be empty."""

    name: str
    rate: float
    values: Array

    @property
    def is_audio(self) -> bool:
        return AUDIO_RATES_HZ[0] <= self.rate <= AUDIO_RATES_HZ[1]


def struct_elements(variable: Any) -> list[dict[str, Any]]:
    """Returns the elements of an MVIEW struct with their field names in upper case, or none for another variable."""
    items = [item for item in variable if isinstance(item, dict)] if isinstance(variable, list) else []
    elements = [{field.upper(): value for field, value in item.items()} for item in items]
    return [element for element in elements if {"NAME", "SIGNAL"} <= element.keys()]


def read(source: Source, elements: list[dict[str, Any]]) -> Recording:
    signals = [_to_signal(element) for element in elements]
    audio, notes = _choose_audio(source, [signal for signal in signals if signal.is_audio and signal.values.size])
    signals = [signal for signal in signals if not signal.is_audio]
    tracks = [signal for signal in signals if signal.values.shape[1] > 1]
    if not tracks:
        raise source.refuse("its MVIEW struct holds no coil trajectories", "Use a file with SIGNALs of x, y, z")
    frames = max(len(signal.values) for signal in tracks)
    check_size(source.path, frames, len(tracks))
    derived = derived_signals.find_by_name(signal.name for signal in tracks)
    derived |= derived_signals.find_by_content([_to_coil(0, signal, len(signal.values)) for signal in tracks])
    notes += derived_signals.left_out_notes([signal.name for signal in tracks if signal.name in derived])
    tracks = [signal for signal in tracks if signal.name not in derived]
    if not tracks:
        raise source.refuse("its MVIEW struct holds no positions of coils", "Use a file with SIGNALs of x, y, z")
    rate = tracks[0].rate
    if not source.rate and (any(signal.rate != rate for signal in tracks) or not RATE_LIMITS_HZ[0] < rate):
        raise source.refuse("its coils have no common SRATE", "Resample them to one rate, or give it with --rate")
    if any(_has_euler_angles(signal.values) for signal in tracks):
        notes.append(
            Note("guess", "MVIEW columns 4 to 6 were read as x-y-z Euler angles; the mouth does not use them.")
        )
    frames = max(len(signal.values) for signal in tracks)
    # A coil with an empty SIGNAL is listed last, so that it changes no other coil's channel number.
    tracks += [
        signal for signal in signals if signal.name and not signal.values.size and not AUDIO_NAME.search(signal.name)
    ]
    coils = [_to_coil(channel, signal, frames) for channel, signal in enumerate(tracks, 1)]
    labels = tuple(label for element in elements for label in _read_labels(element))
    return replace(source.recording("mview", coils, rate=rate, notes=notes), audio=audio, labels=labels)


def _to_signal(element: dict[str, Any]) -> Signal:
    name, values = element["NAME"], element["SIGNAL"]
    while isinstance(name, list) and name:  # a cell that holds the text
        name = name[0]
    if not is_numeric(values) or values.ndim != 2:
        values = np.zeros((0, 0))
    elif len(values) <= MAX_VALUES_PER_COIL < values.shape[1]:
        values = values.T
    return Signal(name.strip() if isinstance(name, str) else "", scalar(element.get("SRATE")), values)


def _choose_audio(source: Source, sounds: list[Signal]) -> tuple[Audio | None, list[Note]]:
    """Chooses, among the signals at an audio rate, the one that is named like sound, or else the first."""
    if not sounds:
        return None, []
    sound = next((signal for signal in sounds if AUDIO_NAME.search(signal.name)), sounds[0])
    notes = [
        Note("step", f"The signal {quoted(signal.name)} was left out: the audio is {quoted(sound.name)}.")
        for signal in sounds
        if signal is not sound
    ]
    try:
        audio, mixing_notes = channel_mixing.mix_to_mono(source.path, sound.values, round(sound.rate))
    except ArtirigError as error:
        return None, [Note("warning", f"The signal {quoted(sound.name)} was not used as audio: {error.cause}.")]
    return audio, notes + mixing_notes


def _is_direction(values: Array) -> bool:
    return values.shape[1] > 5 and derived_signals.is_unit_length(values[:, 3:6])


def _has_euler_angles(values: Array) -> bool:
    """Tells Euler angles in columns 4 to 6 from Carstens' phi, theta and error. That error is never negative."""
    if values.shape[1] != 6 or _is_direction(values):
        return False
    return bool((values[:, 5] < 0).any() or (np.abs(values[:, 3]) > 180).any())


def _to_coil(channel: int, signal: Signal, frames: int) -> Coil:
    values = signal.values.astype(float) if signal.values.size else np.zeros((0, 3))
    values = np.pad(values, ((0, frames - len(values)), (0, 0)), constant_values=np.nan)
    position = np.pad(values[:, :3], ((0, 0), (0, max(0, 3 - values.shape[1]))))
    axes = None
    if _is_direction(values):
        axes = values[:, None, 3:6]
    elif _has_euler_angles(values):
        # The third angle only rolls a 5-DOF coil about its axis.
        axes = (orientation.axis_rotations(0, values[:, 3]) @ orientation.axis_rotations(1, values[:, 4]))[
            :, None, :, 2
        ]
    elif values.shape[1] > 6 and derived_signals.is_unit_length(values[:, 3:7]):
        axes = orientation.from_quaternions(values[:, 3:7])[:, :1]
    elif values.shape[1] > 4:
        axes = orientation.from_angles(values[:, 3], values[:, 4])
    return Coil(channel, signal.name or f"Ch{channel}", position, axes)


def _read_labels(element: dict[str, Any]) -> list[Label]:
    """Returns an element's labels in seconds. PHONES and WORDS are stored in seconds, and LABELS in milliseconds."""
    labels = []
    for field in ("PHONES", "WORDS", "LABELS"):
        entries = element.get(field)
        for entry in entries if isinstance(entries, list) else []:
            if not isinstance(entry, dict):
                continue
            if is_numeric(span := entry.get("OFFS")):
                start, end = float(span.flat[0]), float(span.flat[-1])
            else:
                start = scalar(entry.get("OFFSET")) / 1000
                end = start + float(np.nan_to_num(scalar(entry.get("VALUE")))) / 1000
            text = entry.get("LABEL", entry.get("NAME"))
            if isinstance(text, str) and np.isfinite([start, end]).all():
                labels.append(Label(start, max(start, end), text, field.lower()))
    return labels
