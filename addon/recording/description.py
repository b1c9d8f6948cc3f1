"""What `info` says of a recording, as plain values for JSON. A bake's report starts with the same."""

from typing import Any

from ...core.recording import Note, Recording


def note_texts(notes: tuple[Note, ...], *kinds: str) -> list[str]:
    return [note.text for kind in kinds for note in notes if note.kind == kind]


def describe_recording(recording: Recording) -> dict[str, Any]:
    """Returns the description. Its `warnings` include the guesses, which a bake's report lists apart."""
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
        "steps": note_texts(recording.notes, "step"),
        "warnings": note_texts(recording.notes, "warning", "guess"),
    }
