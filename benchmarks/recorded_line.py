"""Phones and coils from real voices, against the true labels and coils; and a minute of speech on a character."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import artirig
import numpy as np
from artirig import Settings
from artirig.core.recording import Audio
from artirig.formats.annotation import labels
from artirig.formats.audio import sound_file
from common import EMA

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.environment import ARTIRIG
from support.voices import LINES, boundary_error_s, correlation

with tempfile.TemporaryDirectory() as scratch:
    wav, lab = Path(scratch, "voice.wav"), Path(scratch, "true.lab")
    for name, text in (LINES | {"xrmb-jw11/jw11_tp005.txy": "sa " * 9}).items():
        real = artirig.read(EMA / name)
        sound_file.write(wav, real.audio)
        labels.write(lab, real.phones)
        true, aligned, recognised = (artirig.synthesise(*each) for each in ([lab], [wav, Settings(text=text)], [wav]))
        correlations = ", ".join(f"{correlation(real, each):.2f}" for each in (true, aligned, recognised))
        print(f"{name}: {1000 * boundary_error_s(real.phones, aligned.phones):.0f} ms; r = {correlations}")

    name, text = next(iter(LINES.items()))
    once = artirig.read(EMA / name).audio
    repeats = round(60 / once.duration)
    sound_file.write(wav, Audio(np.tile(once.samples, repeats), once.rate))
    words = ["--text", f"{text} " * repeats]
    for ending, options in ((".blend", words), (".blend", []), (".glb", words)):
        for character in ("ready-player-me.glb", "vroid.glb"):
            started, output = time.perf_counter(), Path(scratch, "out", f"speaks{ending}")
            command = [ARTIRIG, "animate", wav, EMA.parent / "characters" / character, "-o", output, *options]
            subprocess.run(command, check=True, capture_output=True)
            ratio = (time.perf_counter() - started) / (repeats * once.duration)
            print(f"{character} to {ending}, {'with' if options else 'without'} a text: {ratio:.2f} s for each second")
