"""The synthetic sample as files, so that the demo is read like a real recording."""

from pathlib import Path

from ...assets.sample import sample_recording
from ...formats.annotation import labels
from ...formats.audio import sound_file
from ...formats.ema import csv_table
from ...formats.outputs import replacing_all


def write_sample(folder: Path) -> Path:
    """Writes the sample's coils, sound and labels into the folder, and returns the path of the coils' CSV file."""
    recording = sample_recording()
    path = folder / recording.source
    assert recording.audio
    with replacing_all(folder, path.stem) as output:
        csv_table.write(output(".csv", maker="demo"), recording)
        sound_file.write(output(".wav", maker="demo"), recording.audio)
        labels.write(output(".lab", maker="demo"), recording.labels)
    return path
