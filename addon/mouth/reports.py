"""What `info` and a bake say, as plain values for JSON."""

from typing import Any

import numpy as np

from ... import __version__
from ...core.recording import Note, Recording
from ...solvers.anatomy.speaker import Speaker
from ..settings import Settings

REPORT_VERSION = 1


def _texts(notes: tuple[Note, ...], *kinds: str) -> list[str]:
    return [note.text for kind in kinds for note in notes if note.kind == kind]


def of_recording(recording: Recording) -> dict[str, Any]:
    """Here `warnings` includes the guesses."""
    coils = [
        {
            "channel": coil.channel,
            "name": coil.name,
            "role": coil.role,
            "confidence": coil.confidence if coil.role else None,
            "missing_percent": round(100 - 100 * float(coil.present.mean()), 2),
        }
        for coil in recording.coils
    ]
    return {
        "file": recording.source.name,
        "format": recording.format,
        "rate_hz": recording.rate,
        "frames": recording.frames,
        "duration_s": round(recording.end, 6),
        "found": recording.found,
        "coils": coils,
        "steps": _texts(recording.notes, "step"),
        "warnings": _texts(recording.notes, "warning", "guess"),
    }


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
        "steps": _texts(notes, "step"),
        "guesses": _texts(notes, "guess"),
        "warnings": _texts(notes, "warning"),
        "settings": settings.stored(),
    }
