"""A built mouth's report, as plain values for JSON."""

from typing import Any

import numpy as np

from ...core.recording import Note, Recording
from ...core.version import ARTIRIG_VERSION
from ...solvers.anatomy.speaker import Speaker
from ..recording.description import describe_recording, note_texts
from ..settings import Settings

REPORT_VERSION = 1


def build_report(
    recording: Recording, speaker: Speaker, tracking: dict[str, dict[str, Any]], settings: Settings
) -> dict[str, Any]:
    """Returns the report. `tracking` holds, by role, how closely the mesh follows each coil."""
    report = describe_recording(recording)
    for coil in report["coils"]:
        coil |= tracking.get(coil["role"], {})
    tongue = [errors for role, errors in tracking.items() if role.startswith("tongue")]
    correlations = [errors["correlation"] for errors in tongue if errors["correlation"] is not None]
    inferred = {name: handle.inferred for name, handle in speaker.handles.items() if handle.inferred}
    notes = recording.notes + speaker.notes
    notes += tuple(
        Note("guess", f"{name} has no coil: it is inferred from {source}.") for name, source in inferred.items()
    )
    return {
        "report_version": REPORT_VERSION,
        "artirig_version": ARTIRIG_VERSION,
        **report,
        "engine": settings.engine,
        "bind_s": round(speaker.bind, 6),
        "tongue": {
            "correlation": round(float(np.mean(correlations)), 4) if correlations else None,
            "error_mm": round(float(np.mean([errors["error_mm"] for errors in tongue])), 3),
            "max_error_mm": max(errors["max_error_mm"] for errors in tongue),
        },
        **({"registration": speaker.registration} if speaker.registration else {}),
        "inferred": list(inferred),
        "steps": note_texts(notes, "step"),
        "guesses": note_texts(notes, "guess"),
        "warnings": note_texts(notes, "warning"),
        "settings": settings.stored(),
    }
