"""Choosing the reference markers and removing the head's motion, with a note of each."""

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array, Note, Recording
from ...solvers.face import head_correction
from ..settings import Settings, listed
from .marker_names import numbers, some

STILL_MM, LOOSE_MM = 1e-4, 1.0


def chosen(
    first: Recording, markers: list[str], points: list[Array], rates: list[float], settings: Settings, notes: list[Note]
) -> tuple[list[int], Array]:
    """Their numbers, and where they are to be held. EMA has had its own correction."""
    nothing: tuple[list[int], Array] = [], np.zeros((0, 3))
    if not settings.head_correction or settings.registered or (first.tracks and not settings.references):
        return nothing
    if settings.references:
        held = numbers(listed(settings.references), markers, "--references")
    elif len(held := head_correction.find(points, rates)) in (0, len(markers)):
        why = "All markers move as one body" if held else "No three markers keep their distances as on a skull"
        notes.append(Note("warning", f"{why}, so head motion was not removed. --references names them."))
        return nothing
    else:
        text = f"The references are {some([markers[n] for n in held])}, which keep their distances."
        notes.append(Note("guess", text + " --references changes them."))
    target = head_correction.usual_places(np.concatenate([each[:, held] for each in points]))
    cure = "Name three or more that span a wide triangle, such as the temples and the root of the nose"
    if len(held) < 3 or target is None:
        raise ArtirigError("--references", "they are fewer than three, or never all seen at once", cure)
    if head_correction.width(target) < head_correction.NARROWEST_MM:
        cause = f"{some([markers[n] for n in held])} are collinear, and cannot show the head turning about their line"
        raise ArtirigError("--references", cause, cure)
    return held, target


def steadied(
    points: list[Array],
    rates: list[float],
    longest: list[int],
    held: list[int],
    target: Array,
    settings: Settings,
    notes: list[Note],
) -> list[Array]:
    def wobble(takes: list[Array]) -> float:
        return float(np.sqrt(np.nanmean(np.square(np.concatenate([t[:, held] for t in takes]) - target)) * 3))

    steady = [
        head_correction.held_still(
            take, head_correction.as_rigid(take[:, held], target, rate, gap, settings.reference_lowpass), target
        )
        for take, rate, gap in zip(points, rates, longest, strict=True)
    ]
    before, left = wobble(points), wobble(steady)
    if left > LOOSE_MM:
        text = f"The references move {left:.1f} mm against each other. Check their labels, or name other --references."
        notes.append(Note("warning", text))
    # Correcting a head that is still would only add the references' noise.
    if before < 3 * left + STILL_MM:
        notes.append(Note("step", f"Head correction skipped: the references move only {before:.2f} mm."))
        return points
    notes.append(Note("step", f"Head motion of {before:.1f} mm was removed; {left:.2f} mm is left."))
    return steady
