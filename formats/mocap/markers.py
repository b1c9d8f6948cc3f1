"""Turns labelled optical markers into coils, for the C3D and TRC readers."""

from ...core.errors import quoted
from ...core.recording import Array, Coil, Note
from ..ema import columns
from ..source import Source


def to_coils(source: Source, labels: list[str], points: Array, unit: str) -> tuple[list[Coil], str | None, list[Note]]:
    """Returns a coil for each of the (frames, labels, 3) points, the length unit if one is stated, and notes."""
    subjects = {label.rpartition(":")[0] for label in labels}
    if len(subjects) == 1:  # Vicon writes `Subject:Marker`, and the subject's name may change between takes
        labels = [label.rpartition(":")[2] for label in labels]
    names: list[str] = []
    notes = []
    for channel, label in enumerate(labels, 1):
        name = label or f"Ch{channel}"
        while name in names:
            name += f"_{channel}"
        if label and name != label:
            notes.append(Note("warning", f"Two markers are labelled {quoted(label)}: the later is {quoted(name)}."))
        names.append(name)
    coils = [Coil(n + 1, name, points[:, n].copy()) for n, name in enumerate(names)]
    return coils, columns.length_unit(source, unit.lower()) or None, notes
