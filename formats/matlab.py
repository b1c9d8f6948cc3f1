"""MATLAB v5 to v7 files: MVIEW structs, or one plain matrix."""

from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from ..core import orientation
from ..core.recording import Array, Audio, Coil, Label, Note, Recording
from . import matfile, matrix
from .files import RATES_HZ, check_size
from .source import Source

SLOWEST_AUDIO_HZ = 4000


def read(source: Source) -> Recording:
    variables = matfile.load(source.path)
    for value in variables.values():
        if isinstance(value, list) and value and isinstance(value[0], dict) and {"NAME", "SIGNAL"} <= value[0].keys():
            return replace(_mview(source, value), palate=palate_in(variables))
    tables = {name: value for name, value in variables.items() if _is_numeric(value) and min(value.shape) > 1}
    samples = [value for name, value in tables.items() if not name.lower().startswith("pal")]
    if not samples:
        cause = "it holds neither an MVIEW struct (NAME, SRATE, SIGNAL) nor a matrix of samples"
        raise source.refuse(cause, "Save the recording in one of those forms")
    recording = matrix.read(source, max(samples, key=np.size).astype(float), "mat")
    if len(samples) > 1:
        recording = recording.noting("guess", "The file has several matrices: the largest was read.")
    return replace(recording, palate=palate_in(variables))


def palate_in(variables: dict[str, Any]) -> Array | None:
    for name, value in variables.items():
        if name.lower().startswith("pal") and _is_numeric(value) and value.ndim == 2 and value.shape[1] in (2, 3):
            return np.pad(value.astype(float), ((0, 0), (0, 3 - value.shape[1])))
    return None


def _is_numeric(value: Any) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and value.size > 0


def _scalar(value: Any) -> float:
    return float(value.flat[0]) if _is_numeric(value) else np.nan


def _mview(source: Source, elements: list[dict[str, Any]]) -> Recording:
    audio, labels = None, []
    signals: list[tuple[str, float, Array]] = []
    for element in elements:
        name, rate, signal = str(element["NAME"]).strip(), _scalar(element.get("SRATE")), element["SIGNAL"]
        labels += _labels(element)
        if not _is_numeric(signal) or signal.ndim != 2:
            continue
        if SLOWEST_AUDIO_HZ <= rate <= 1e6:
            audio = audio or Audio(_scaled(signal[0] if len(signal) == 1 else signal[:, 0]), round(rate))
        elif signal.shape[1] > 1:
            signals.append((name, rate, signal.astype(float)))
    if not signals:
        raise source.refuse("its MVIEW struct holds no coil trajectories", "Use a file with SIGNALs of x, y, z")
    rate = signals[0][1]
    if not source.rate and (any(other != rate for _, other, _ in signals) or not RATES_HZ[0] < rate):
        raise source.refuse("its coils have no common SRATE", "Resample them to one rate, or give it with --rate")
    frames = max(len(signal) for _, _, signal in signals)
    check_size(source.path, frames, len(signals))
    coils = [_coil(i, name, signal, frames) for i, (name, _, signal) in enumerate(signals, 1)]
    notes = []
    if any(_has_euler_angles(signal) for _, _, signal in signals):
        notes.append(
            Note("guess", "MVIEW columns 4 to 6 were read as x-y-z Euler angles; the mouth does not use them.")
        )
    return replace(source.recording("mview", coils, rate=rate, notes=notes), audio=audio, labels=tuple(labels))


def _scaled(samples: Array) -> Array:
    values = np.nan_to_num(samples.astype(np.float32), posinf=0, neginf=0)
    peak = float(np.abs(values).max())
    return values / max(peak, 32768) if peak > 2 else values


def _has_euler_angles(signal: Array) -> bool:
    """The sixth column of a Carstens file is an error, which is never negative."""
    return signal.shape[1] == 6 and bool((signal[:, 5] < 0).any() or (np.abs(signal[:, 3]) > 180).any())


def _coil(channel: int, name: str, signal: Array, frames: int) -> Coil:
    signal = np.pad(signal, ((0, frames - len(signal)), (0, 0)), constant_values=np.nan)
    position = np.pad(signal[:, :3], ((0, 0), (0, max(0, 3 - signal.shape[1]))))
    axes = None
    if _has_euler_angles(signal):
        # The third angle only rolls a 5-DOF coil about its axis.
        axes = (orientation.about(0, signal[:, 3]) @ orientation.about(1, signal[:, 4]))[:, None, :, 2]
    elif signal.shape[1] > 4:
        axes = orientation.from_angles(signal[:, 3], signal[:, 4])
    return Coil(channel, name or f"Ch{channel}", position, axes)


def _labels(element: dict[str, Any]) -> list[Label]:
    """PHONES and WORDS are in seconds, LABELS in milliseconds."""
    labels = []
    for field in ("PHONES", "WORDS", "LABELS"):
        entries = element.get(field)
        for entry in entries if isinstance(entries, list) else []:
            if not isinstance(entry, dict):
                continue
            if _is_numeric(span := entry.get("OFFS")):
                start, end = float(span.flat[0]), float(span.flat[-1])
            else:
                start = _scalar(entry.get("OFFSET")) / 1000
                end = start + float(np.nan_to_num(_scalar(entry.get("VALUE")))) / 1000
            text = entry.get("LABEL", entry.get("NAME"))
            if isinstance(text, str) and np.isfinite([start, end]).all():
                labels.append(Label(start, max(start, end), text, field.lower()))
    return labels
