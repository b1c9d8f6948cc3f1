"""A short piece of the synthetic sample, and a character to speak it, for tests that must be quick."""

import bpy
import numpy as np
from helpers import sample_tracks, write_table
from scipy.io import wavfile

RATE, AUDIO_RATE = 200, 16_000
FIRST_SAMPLE = 94  # an open vowel, from which the tongue rises to [t]
LABELS = ((0.0, 0.07, "a"), (0.07, 0.15, "t"), (0.15, 0.2, "i"))


def excerpt(folder, name="take", samples=40, start=0.0):
    """As CSV, with a sound and labels beside it. Its first sample is at `start` seconds."""
    tracks = {role: track[FIRST_SAMPLE : FIRST_SAMPLE + samples] for role, track in sample_tracks().items()}
    tone = 8000 * np.sin(np.arange(samples * AUDIO_RATE // RATE) / 9)
    wavfile.write(folder / f"{name}.wav", AUDIO_RATE, tone.astype("<i2"))
    (folder / f"{name}.lab").write_text("".join(f"{begin} {end} {text}\n" for begin, end, text in LABELS))
    return write_table(folder / f"{name}.csv", tracks, times=start + np.arange(samples) / RATE)


def character():
    """A cube with two of VRM's shape keys."""
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    for name in ("Basis", "A", "O"):
        cube.shape_key_add(name=name).value = 0
    return cube
