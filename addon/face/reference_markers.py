"""Choosing the reference markers and removing the head's motion, with a note of each."""

import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Array, Note, Recording
from ...solvers.face import head_correction
from ..settings import Settings, split_commas
from .marker_names import abbreviated_list, marker_indices

STILL_MM, MAX_RESIDUAL_MM = 1e-4, 1.0


def choose_references(
    first: Recording, markers: list[str], points: list[Array], rates: list[float], settings: Settings, notes: list[Note]
) -> tuple[list[int], Array]:
    """Returns the reference markers' indices, and the (n, 3) positions in mm at which they are to be held.

    EMA has had its own head correction, so it gets none unless the user names some.
    """
    nothing: tuple[list[int], Array] = [], np.zeros((0, 3))
    if not settings.head_correction or settings.registered or (first.tracks and not settings.references):
        return nothing
    if settings.references:
        references = marker_indices(split_commas(settings.references), markers, "--references")
    elif len(references := head_correction.find_reference_markers(points, rates)) in (0, len(markers)):
        why = "All markers move as one body" if references else "No three markers keep their distances as on a skull"
        notes.append(Note("warning", f"{why}, so head motion was not removed. --references names them."))
        return nothing
    else:
        text = f"The references are {abbreviated_list([markers[n] for n in references])}, which keep their distances."
        notes.append(Note("guess", text + " --references changes them."))
    target = head_correction.mean_reference_shape(np.concatenate([take[:, references] for take in points]))
    cure = "Name three or more that span a wide triangle, such as the temples and the root of the nose"
    if len(references) < 3 or target is None:
        raise ArtirigError("--references", "they are fewer than three, or never all seen at once", cure)
    if head_correction.spread_from_line(target) < head_correction.MIN_REFERENCE_SPREAD_MM:
        names = abbreviated_list([markers[n] for n in references])
        cause = f"{names} are collinear, and cannot show the head turning about their line"
        raise ArtirigError("--references", cause, cure)
    return references, target


def remove_head_motion(
    points: list[Array],
    rates: list[float],
    max_gaps: list[int],
    references: list[int],
    target: Array,
    settings: Settings,
    notes: list[Note],
) -> list[Array]:
    """Returns each take's (frames, markers, 3) points, moved rigidly so that the references stay at `target`.

    `max_gaps` is the longest gap to bridge in each take, in frames.
    """

    def rms_distance(takes: list[Array]) -> float:
        return float(np.sqrt(np.nanmean(np.square(np.concatenate([t[:, references] for t in takes]) - target)) * 3))

    corrected = [
        head_correction.remove_head_motion(
            take,
            head_correction.smooth_as_rigid_body(take[:, references], target, rate, gap, settings.reference_lowpass),
            target,
        )
        for take, rate, gap in zip(points, rates, max_gaps, strict=True)
    ]
    before, residual = rms_distance(points), rms_distance(corrected)
    if residual > MAX_RESIDUAL_MM:
        text = (
            f"The references move {residual:.1f} mm against each other. Check their labels, or name other --references."
        )
        notes.append(Note("warning", text))
    # Correcting a head that is still would only add the references' noise.
    if before < 3 * residual + STILL_MM:
        notes.append(Note("step", f"Head correction skipped: the references move only {before:.2f} mm."))
        return points
    notes.append(Note("step", f"Head motion of {before:.1f} mm was removed; {residual:.2f} mm is left."))
    return corrected
