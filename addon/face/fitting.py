"""Fitting the four face models (blind or guided, linear or cubic) to takes, and driving one by speech."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.progress import Work
from ...core.recording import Note, Recording
from ...solvers.face import comparison, marker_sites, speech
from ...solvers.face.components import Guide
from ...solvers.face.model import FaceModel, MarkerLayout, Take
from ..settings import Settings
from . import guides, takes

MIN_FRAMES_PER_COMPONENT = 5  # a cubic has four terms, and a fifth of the frames is held out
ERROR_MARGIN_MM = 0.2  # a new take gets a warning if its error is over twice the held-out error plus this


def propose_guides(layout: MarkerLayout) -> list[Guide]:
    return marker_sites.propose_guides(layout.sites, len(layout.markers), layout.is_ema)[0]


def fitting(
    layout: MarkerLayout,
    all_takes: list[Take],
    chosen_guides: Sequence[Guide],
    count: int,
    rigged: str,
    notes: tuple[Note, ...],
) -> Work[FaceModel]:
    """Fits all four models, each with `count` components, to the takes' measured frames.

    `rigged` names the one to rig.
    """
    points = np.concatenate([take.points[take.is_measured] for take in all_takes if take.teaches])
    if count > layout.rest.size:
        cause = f"there are too few markers: {len(layout.markers)} cannot carry {count} components"
        raise ArtirigError("--components", cause, f"Ask for at most {layout.rest.size}")
    takes.check_frames(all_takes[0].name, len(points), MIN_FRAMES_PER_COMPONENT * count)
    results = yield from comparison.comparing_models(points, chosen_guides, count)
    return FaceModel(layout, results, rigged, len(points), notes)


def learning(sources: Sequence[Recording | Path], settings: Settings) -> Work[tuple[FaceModel, takes.TakeSet]]:
    """Reads the takes, chooses the guides and fits the models. Returns the face model and what was read."""
    data = yield from takes.reading(sources, settings)
    layout, notes = data.layout, data.notes
    chosen, lacking = marker_sites.propose_guides(layout.sites, len(layout.markers), layout.is_ema)
    if settings.guides:
        chosen = guides.parse(settings.guides, layout.markers)
    elif lacking:
        notes += (Note("guess", f"No marker lies where it could guide {', '.join(lacking)}."),)
    face = yield from fitting(layout, data.takes, chosen, settings.components, settings.sliders, notes)
    used = [guide.name for guide in face.guides]
    if settings.guides and (unused := [guide.name for guide in chosen if guide.name not in used]):
        text = f"Not used: {', '.join(unused)}. The guides outnumber --components, or no motion was left for them."
        face = replace(face, notes=(*notes, Note("warning", text)))
    return face, data


def marker_error(face: FaceModel, take: Take) -> float:
    """Returns the mean distance, in mm, between the take's markers and the model's reconstruction of them."""
    return comparison.error_measures(comparison.reconstruction_errors(face.model, take.points), take.points)[
        "marker_error_mm"
    ][-1]


def take_warnings(face: FaceModel, data: takes.TakeSet) -> list[str]:
    """Returns the warnings from reading, and one for each take that the model fits far worse than held-out frames."""
    held_out_error = face.results[face.rigged].held_out["marker_error_mm"][-1]
    return [note.text for note in data.notes if note.kind == "warning"] + [
        f"The sliders miss {take.name} by {error:.2f} mm, and held-out frames by {held_out_error:.2f}. "
        "Is it the same sitting?"
        for take in data.takes
        if (error := marker_error(face, take)) > 2 * held_out_error + ERROR_MARGIN_MM
    ]


def take_from_speech(face: FaceModel, voice: Recording) -> Take:
    """Returns the markers as the model would move them for a recording of virtual coils."""
    if not speech.shared_roles(face.layout, voice.tracks):
        cause = "none of the model's markers lies on the lips, the jaw or the tongue"
        raise ArtirigError(voice.source, cause, "Fit a model to markers round the mouth")
    points = face.model.decode(speech.solve_sliders(face.model, face.layout, voice.tracks))
    return Take(voice.source.stem, voice.rate, points, np.ones(len(points), bool), teaches=False)
