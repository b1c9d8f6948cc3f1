"""From takes to the four models, and from speech to a take."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import ArtirigError
from ...core.progress import Work
from ...core.recording import Note, Recording
from ...solvers.face import comparison, marker_sites, speech
from ...solvers.face.components import Guide
from ...solvers.face.model import FaceModel, Layout, Take
from ..settings import Settings
from . import guides, takes

FRAMES_A_COMPONENT = 5  # a cubic has four terms, and a fifth of the frames is held out
STRANGE_MM = 0.2

Fitted = Work[FaceModel]


def proposed(layout: Layout) -> list[Guide]:
    return marker_sites.proposed(layout.sites, len(layout.markers), layout.is_ema)[0]


def fitting(
    layout: Layout, given: list[Take], chosen: Sequence[Guide], count: int, rigged: str, notes: tuple[Note, ...]
) -> Fitted:
    points = np.concatenate([take.points[take.is_measured] for take in given if take.teaches])
    if count > layout.rest.size:
        cause = f"there are too few markers: {len(layout.markers)} cannot carry {count} components"
        raise ArtirigError("--components", cause, f"Ask for at most {layout.rest.size}")
    takes.check_frames(given[0].name, len(points), FRAMES_A_COMPONENT * count)
    results = yield from comparison.comparing(points, chosen, count)
    return FaceModel(layout, results, rigged, len(points), notes)


def learning(sources: Sequence[Recording | Path], settings: Settings) -> Work[tuple[FaceModel, takes.Data]]:
    data = yield from takes.reading(sources, settings)
    layout, notes = data.layout, data.notes
    chosen, lacking = marker_sites.proposed(layout.sites, len(layout.markers), layout.is_ema)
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
    """The mean, in mm."""
    return comparison.measures(comparison.errors(face.model, take.points), take.points)["marker_error_mm"][-1]


def doubts(face: FaceModel, data: takes.Data) -> list[str]:
    """The warnings from reading new takes, and one for each that the model reproduces far worse than its own."""
    usual = face.results[face.rigged].held_out["marker_error_mm"][-1]
    return [note.text for note in data.notes if note.kind == "warning"] + [
        f"The sliders miss {take.name} by {error:.2f} mm, and held-out frames by {usual:.2f}. Is it the same sitting?"
        for take in data.takes
        if (error := marker_error(face, take)) > 2 * usual + STRANGE_MM
    ]


def spoken(face: FaceModel, voice: Recording) -> Take:
    """The markers as the model would move them for virtual coils."""
    if not speech.shared_roles(face.layout, voice.tracks):
        cause = "none of the model's markers lies on the lips, the jaw or the tongue"
        raise ArtirigError(voice.source, cause, "Fit a model to markers round the mouth")
    points = face.model.decode(speech.sliders_for(face.model, face.layout, voice.tracks))
    return Take(voice.source.stem, voice.rate, points, np.ones(len(points), bool), teaches=False)
