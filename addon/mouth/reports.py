"""A built mouth's report, as plain values for JSON."""

from typing import Any

import numpy as np

from ... import __version__
from ...core.recording import Note, Recording
from ...solvers.anatomy.speaker import Speaker
from ..recording.description import of_recording, texts
from ..settings import Settings

REPORT_VERSION = 1


def of_mouth(
    recording: Recording, speaker: Speaker, tracking: dict[str, dict[str, Any]], settings: Settings
) -> dict[str, Any]:
    report = of_recording(recording)
    for coil in report["coils"]:
        coil |= tracking.get(coil["role"], {})
    tongue = [figures for role, figures in tracking.items() if role.startswith("tongue")]
    correlations = [figures["correlation"] for figures in tongue if figures["correlation"] is not None]
    inferred = {name: handle.inferred for name, handle in speaker.handles.items() if handle.inferred}
    notes = recording.notes + speaker.notes
    notes += tuple(
        Note("guess", f"{name} has no coil: it is inferred from {source}.") for name, source in inferred.items()
    )
    return {
        "report_version": REPORT_VERSION,
        "artirig_version": __version__,
        **report,
        "engine": settings.engine,
        "bind_s": round(speaker.bind, 6),
        "tongue": {
            "correlation": round(float(np.mean(correlations)), 4) if correlations else None,
            "error_mm": round(float(np.mean([figures["error_mm"] for figures in tongue])), 3),
            "max_error_mm": max(figures["max_error_mm"] for figures in tongue),
        },
        **({"registration": speaker.registration} if speaker.registration else {}),
        "inferred": list(inferred),
        "steps": texts(notes, "step"),
        "guesses": texts(notes, "guess"),
        "warnings": texts(notes, "warning"),
        "settings": settings.stored(),
    }
