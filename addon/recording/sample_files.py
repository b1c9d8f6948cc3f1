"""The synthetic sample as files, so that the demo takes the same way as a real recording."""

from pathlib import Path

from ...assets.sample import sample
from ...formats.annotation import labels
from ...formats.audio import sound_file
from ...formats.ema import csv_table
from ...formats.outputs import replacing_all


def write_sample(folder: Path) -> Path:
    recording = sample()
    path = folder / recording.source
    assert recording.audio
    with replacing_all(folder, path.stem) as output:
        csv_table.write(output(".csv", maker="demo"), recording)
        sound_file.write(output(".wav", maker="demo"), recording.audio)
        labels.write(output(".lab", maker="demo"), recording.labels)
    return path
