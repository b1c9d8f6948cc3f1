"""The synthetic sample as files, so that the demo takes the same way as a real recording."""

from pathlib import Path

from ..assets.sample import sample
from ..formats import csv_table, labels, wav
from ..formats.files import replacing


def write_sample(folder: Path) -> Path:
    recording = sample()
    path = folder / recording.source
    assert recording.audio
    with (
        replacing(path) as table,
        replacing(path.with_suffix(".wav")) as sound,
        replacing(path.with_suffix(".lab")) as phones,
    ):
        csv_table.write(table, recording)
        wav.write(sound, recording.audio)
        labels.write(phones, recording.labels)
    return path
