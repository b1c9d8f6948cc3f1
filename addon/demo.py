"""The synthetic sample as files, so that the demo takes the same way as a real recording."""

from pathlib import Path

from ..assets.sample import sample
from ..formats import csv_table, labels, wav
from ..formats.outputs import replacing_all


def write_sample(folder: Path) -> Path:
    recording = sample()
    path = folder / recording.source
    assert recording.audio
    with replacing_all(folder, path.stem) as output:
        csv_table.write(output(".csv", maker="demo"), recording)
        wav.write(output(".wav", maker="demo"), recording.audio)
        labels.write(output(".lab", maker="demo"), recording.labels)
    return path
