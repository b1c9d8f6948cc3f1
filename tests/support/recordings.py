"""Made recordings, mostly cut from the synthetic sample, and what a reader makes of them."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from artirig.assets.sample import sample_recording
from artirig.formats.detect import read_recording
from artirig.formats.source import Source
from scipy.io import wavfile

RATE, AUDIO_RATE = 200, 16_000
FIRST_SAMPLE = 94  # an open vowel, from which the tongue rises to [t]
LABELS = ((0.0, 0.07, "a"), (0.07, 0.15, "t"), (0.15, 0.2, "i"))
PLATE = ((2, 0, 0), (-35, 15, 0), (-35, -15, 0))
TIP, BLADE, DORSUM, UPPER, LOWER = "tongue_tip", "tongue_blade", "tongue_dorsum", "upper_lip", "lower_lip"


def write_table(path, tracks, rate=200, times=None):
    """A CSV of {name: (frames, 3)}, written without the project's own writer."""
    values = np.hstack(list(tracks.values()))
    times = np.arange(len(values)) / rate if times is None else times
    header = ",".join(["time", *(f"{name}_{axis}" for name in tracks for axis in "xyz")])
    np.savetxt(path, np.column_stack([times, values]), "%.9g", ",", header=header, comments="", encoding="utf-8")
    return path


@cache
def _sample():
    return sample_recording()


def sample_tracks(repeats=1):
    """Copies, which a test may change."""
    return {role: np.tile(track, (repeats, 1)) for role, track in _sample().tracks.items()}


def texts(recording, kind):
    return " ".join(note.text for note in recording.notes if note.kind == kind)


def excerpt(folder, name="take", samples=40, start=0.0):
    """As CSV, with a sound and labels beside it. Its first sample is at `start` seconds."""
    tracks = {role: track[FIRST_SAMPLE : FIRST_SAMPLE + samples] for role, track in sample_tracks().items()}
    tone = 8000 * np.sin(np.arange(samples * AUDIO_RATE // RATE) / 9)
    wavfile.write(folder / f"{name}.wav", AUDIO_RATE, tone.astype("<i2"))
    (folder / f"{name}.lab").write_text("".join(f"{begin} {end} {text}\n" for begin, end, text in LABELS))
    return write_table(folder / f"{name}.csv", tracks, times=start + np.arange(samples) / RATE)


def write_speech(path, start=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_table(path, {role: track[start : start + 240 : 4] for role, track in sample_tracks().items()}, 50)


def write_plate(path):
    noise = np.random.default_rng(0).normal(0, 0.3, (3, 100, 3))
    return write_table(path, {f"c{n}": spot + noise[n] for n, spot in enumerate(PLATE)}, 50)


def write_probe(path):
    along = np.linspace(0, 1, 200)
    tracks = {f"c{n}": np.tile(spot, (200, 1)) for n, spot in enumerate(((0, 0, 9), (9, 0, 60), (-90, 70, 30)))}
    return write_table(path, tracks | {"c3": np.column_stack([-50 * along, 0 * along, 18 * along**0.5])}, 50)


def roles(recording):
    return {coil.channel: coil.role for coil in recording.coils if coil.role}


def write_take(path, number, size=1):
    path.parent.mkdir(parents=True, exist_ok=True)
    tracks = {role: size * np.roll(track, 20 * number, 0)[::2] for role, track in sample_tracks().items()}
    return write_table(path, tracks, rate=100)


def raw(path, **options):
    return read_recording(Source(Path(path), **options))


def write_strokes(path, role, mm=3, seconds=1):
    """Nothing moves but one coil, which rises and falls by `mm` about its place, 2.5 times a second."""
    tracks = {each: np.tile(track[0], (round(50 * seconds), 1)) for each, track in sample_tracks().items()}
    tracks[role][:, 2] += mm * np.cos(2 * np.pi * 2.5 * np.arange(len(tracks[role])) / 50)
    return write_table(path, tracks, 50)


def changed(role, change, recording=None):
    recording = recording or sample_recording()
    return recording.with_coils(
        replace(coil, position=change(coil.position)) if coil.role == role else coil for coil in recording.coils
    )


def relabelled(old, new):
    recording = sample_recording()
    return replace(recording, labels=tuple(replace(x, text=new) if x.text == old else x for x in recording.labels))
