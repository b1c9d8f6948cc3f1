"""Reading and preparing 1 and 10 minutes of 24 channels at 1,250 Hz, with head motion, dropouts and spikes."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from artirig.assets.sample import sample_recording
from scipy.spatial.transform import Rotation

RATE, CHANNELS = 1250, 24
MEASURE = """
import re, sys, time, artirig
started = time.perf_counter()
recording = artirig.read(sys.argv[1])
assert any("Head motion" in note.text for note in recording.notes) and "tongue_tip" in recording.tracks
print(time.perf_counter() - started, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def write(path, minutes):
    speech, random = sample_recording(), np.random.default_rng(0)
    still = [
        (3, 0, 62),
        (-105, 68, 25),
        (-105, -68, 25),
        *random.uniform((-60, -60, 90), (0, 60, 160), (CHANNELS - 9, 3)),
    ]
    header = f"NumberOfChannels={CHANNELS}\nSamplingFrequencyHz={RATE}\n"
    with path.open("wb") as stream:
        stream.write(f"AG50xDATA_V003\n{len(header) + 24:08}\n{header}".encode())
        for minute in range(minutes):
            t = minute * 60 + np.arange(60 * RATE) / RATE
            nod = Rotation.from_rotvec(0.05 * np.sin(np.outer(t, (1.1, 1.7, 0.6))))
            block = np.zeros((len(t), CHANNELS, 7), "<f4")
            for channel, track in enumerate(speech.tracks.values()):
                moving = [np.interp(t % speech.end, speech.times, axis) for axis in track.T]
                block[:, channel, :3] = nod.apply(np.column_stack(moving))
            for channel, spot in enumerate(still, len(speech.coils)):
                block[:, channel, :3] = nod.apply(spot)
            block[..., :3] += 50 + random.normal(0, 0.03, (len(t), CHANNELS, 3))
            block[..., 3:6] = 30, 10, 2
            block[20_000:20_020] = 0
            block[40_000, :, 2] += 15
            block.tofile(stream)


seconds = {}
with tempfile.TemporaryDirectory() as folder:
    for minutes in (1, 10):
        write(Path(folder, "long.pos"), minutes)
        command = [sys.executable, "-c", MEASURE, Path(folder, "long.pos")]
        seconds[minutes], kilobytes = map(float, subprocess.check_output(command, cwd=folder).split())
        print(f"{minutes} min: {seconds[minutes]:.1f} s, {kilobytes / 2**20:.2f} GB at most")
print(f"Ten times the length takes {seconds[10] / seconds[1]:.1f} times as long")
