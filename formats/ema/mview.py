"""MVIEW's struct array, which has an element with NAME, SRATE and SIGNAL for each coil and for the audio."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import orientation
from ...core.errors import ArtirigError, quoted
from ...core.recording import Array, Audio, Coil, Label, Note, Recording
from ..audio import channel_mixing
from ..files import RATES_HZ, check_size
from ..source import Source
from . import derived_signals
from .matfile import is_numeric, scalar

AUDIO_RATES_HZ = (4000, 1e6)
AUDIO_NAME = re.compile(r"audio|speech|sound|wav|mic", re.IGNORECASE)
MOST_VALUES = 8  # of a coil in one sample


@dataclass(frozen=True, eq=False)
class Signal:
    """`values` is (samples, columns), and may be empty."""

    name: str
    rate: float
    values: Array

    @property
    def is_audio(self) -> bool:
        return AUDIO_RATES_HZ[0] <= self.rate <= AUDIO_RATES_HZ[1]


def elements_of(variable: Any) -> list[dict[str, Any]]:
    """With their fields in upper case; none if the variable is no MVIEW struct."""
    items = [item for item in variable if isinstance(item, dict)] if isinstance(variable, list) else []
    elements = [{field.upper(): value for field, value in item.items()} for item in items]
    return [element for element in elements if {"NAME", "SIGNAL"} <= element.keys()]


def read(source: Source, elements: list[dict[str, Any]]) -> Recording:
    signals = [_signal(element) for element in elements]
    audio, notes = _audio(source, [each for each in signals if each.is_audio and each.values.size])
    signals = [each for each in signals if not each.is_audio]
    tracks = [each for each in signals if each.values.shape[1] > 1]
    if not tracks:
        raise source.refuse("its MVIEW struct holds no coil trajectories", "Use a file with SIGNALs of x, y, z")
    frames = max(len(each.values) for each in tracks)
    check_size(source.path, frames, len(tracks))
    others = derived_signals.by_name(each.name for each in tracks)
    others |= derived_signals.by_content([_coil(0, each, len(each.values)) for each in tracks])
    notes += derived_signals.notes_on([each.name for each in tracks if each.name in others])
    tracks = [each for each in tracks if each.name not in others]
    if not tracks:
        raise source.refuse("its MVIEW struct holds no positions of coils", "Use a file with SIGNALs of x, y, z")
    rate = tracks[0].rate
    if not source.rate and (any(each.rate != rate for each in tracks) or not RATES_HZ[0] < rate):
        raise source.refuse("its coils have no common SRATE", "Resample them to one rate, or give it with --rate")
    if any(_has_euler_angles(each.values) for each in tracks):
        notes.append(
            Note("guess", "MVIEW columns 4 to 6 were read as x-y-z Euler angles; the mouth does not use them.")
        )
    frames = max(len(each.values) for each in tracks)
    # A coil with an empty SIGNAL is listed last, so that it changes no other coil's channel number.
    tracks += [each for each in signals if each.name and not each.values.size and not AUDIO_NAME.search(each.name)]
    coils = [_coil(channel, each, frames) for channel, each in enumerate(tracks, 1)]
    labels = tuple(label for element in elements for label in _labels(element))
    return replace(source.recording("mview", coils, rate=rate, notes=notes), audio=audio, labels=labels)


def _signal(element: dict[str, Any]) -> Signal:
    name, values = element["NAME"], element["SIGNAL"]
    while isinstance(name, list) and name:  # a cell that holds the text
        name = name[0]
    if not is_numeric(values) or values.ndim != 2:
        values = np.zeros((0, 0))
    elif len(values) <= MOST_VALUES < values.shape[1]:
        values = values.T
    return Signal(name.strip() if isinstance(name, str) else "", scalar(element.get("SRATE")), values)


def _audio(source: Source, sounds: list[Signal]) -> tuple[Audio | None, list[Note]]:
    """Of the signals at an audio rate, the one that is named like sound, or else the first."""
    if not sounds:
        return None, []
    sound = next((each for each in sounds if AUDIO_NAME.search(each.name)), sounds[0])
    notes = [
        Note("step", f"The signal {quoted(each.name)} was left out: the audio is {quoted(sound.name)}.")
        for each in sounds
        if each is not sound
    ]
    try:
        audio, left_out = channel_mixing.mixed(source.path, sound.values, round(sound.rate))
    except ArtirigError as error:
        return None, [Note("warning", f"The signal {quoted(sound.name)} was not used as audio: {error.cause}.")]
    return audio, notes + left_out


def _is_direction(values: Array) -> bool:
    return values.shape[1] > 5 and derived_signals.is_unit_length(values[:, 3:6])


def _has_euler_angles(values: Array) -> bool:
    """The sixth column of a Carstens file is an error, which is never negative."""
    if values.shape[1] != 6 or _is_direction(values):
        return False
    return bool((values[:, 5] < 0).any() or (np.abs(values[:, 3]) > 180).any())


def _coil(channel: int, signal: Signal, frames: int) -> Coil:
    values = signal.values.astype(float) if signal.values.size else np.zeros((0, 3))
    values = np.pad(values, ((0, frames - len(values)), (0, 0)), constant_values=np.nan)
    position = np.pad(values[:, :3], ((0, 0), (0, max(0, 3 - values.shape[1]))))
    axes = None
    if _is_direction(values):
        axes = values[:, None, 3:6]
    elif _has_euler_angles(values):
        # The third angle only rolls a 5-DOF coil about its axis.
        axes = (orientation.about(0, values[:, 3]) @ orientation.about(1, values[:, 4]))[:, None, :, 2]
    elif values.shape[1] > 6 and derived_signals.is_unit_length(values[:, 3:7]):
        axes = orientation.from_quaternions(values[:, 3:7])[:, :1]
    elif values.shape[1] > 4:
        axes = orientation.from_angles(values[:, 3], values[:, 4])
    return Coil(channel, signal.name or f"Ch{channel}", position, axes)


def _labels(element: dict[str, Any]) -> list[Label]:
    """PHONES and WORDS are in seconds, LABELS in milliseconds."""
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
