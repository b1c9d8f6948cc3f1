"""A built mouth's report, as plain values for JSON."""

from typing import Any

import numpy as np

from ...core.recording import SYNTHESISED_FORMAT, Note, Recording
from ...core.roles import ARTICULATORS
from ...core.version import ARTIRIG_VERSION
from ...solvers.anatomy.palate import NO_TRACE_NOTE
from ...solvers.anatomy.speaker import GUIDES, Speaker
from ...solvers.shaping.gestures import Gesture
from ...solvers.shaping.postures import REACH_MM
from ..recording.description import describe_recording, note_texts
from ..settings import Settings

REPORT_VERSION = 2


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


def shaping_entries(
    recording: Recording,
    speaker: Speaker,
    gestures: list[Gesture],
    lip_gestures: list[Gesture],
    is_tip_turned: bool,
    is_velum_labelled: bool,
) -> dict[str, Any]:
    """Returns the report's account of what was measured, what was modelled, and what labels shaped and when."""
    inferred = [name for name, handle in speaker.handles.items() if handle.inferred and name not in GUIDES]
    measured = [role for role in ARTICULATORS if role in recording.tracks and role not in inferred]
    modelled = ["the tongue between, beside and beyond its coils"]
    modelled += ["the tongue's closures and grooves, from the coils' motion"] * any(not g.phone for g in gestures)
    modelled += ["the lips beside their coils, and their rounding"]
    modelled += ["the lips' closures, from the coils' motion"] * any(not g.phone for g in lip_gestures)
    modelled += inferred
    is_traced = NO_TRACE_NOTE not in speaker.notes and not recording.is_standard
    has_own_palate = is_traced or "scanned_midline" in speaker.anatomy.landmarks
    (measured if has_own_palate else modelled).append("the palate")
    measured += ["the pitch of the tongue's tip"] * is_tip_turned
    labelled = ["the tongue's closures, grooves and sides"] * any(g.phone for g in gestures)
    labelled += ["the lips' closures, rounding, spreading and tucking"] * any(g.phone for g in lip_gestures)
    if is_velum_labelled:
        labelled.append(modelled.pop(modelled.index("velum")))
    elif "velum" in measured:
        (labelled if labelled else modelled).append("the velum's seal against the pharynx wall")
    if recording.format == SYNTHESISED_FORMAT:
        measured, modelled = [], measured + modelled
    return {
        "provenance": {"measured": measured, "modelled": modelled, "shaped_by_labels": labelled},
        "shaping": {"reach_mm": REACH_MM, "gestures": _timed(gestures), "lip_gestures": _timed(lip_gestures)},
    }


def _timed(gestures: list[Gesture]) -> list[dict[str, Any]]:
    return [
        {"gesture": g.kind, "start_s": round(g.start, 3), "end_s": round(g.end, 3), "label": g.phone or None}
        for g in gestures
    ]


def shaping_notes(gestures: list[Gesture], lip_gestures: list[Gesture]) -> tuple[Note, ...]:
    """Returns the guesses that say how many gestures came from labels, and how many from the coils' motion."""
    limit, texts = f"by at most {REACH_MM:g} mm and never at a coil", []
    for organ, made, found in (("tongue", "closures or grooves", gestures), ("lips", "closures", lip_gestures)):
        if labelled := sum(bool(g.phone) for g in found):
            texts.append(f"Labels shaped the {organ} in {labelled} gestures, {limit}. --measured-only turns that off.")
        if inferred := len(found) - labelled:
            texts.append(f"The coils' motion suggested {inferred} {made}, which shaped the {organ} {limit}.")
    return tuple(Note("guess", text) for text in texts)
