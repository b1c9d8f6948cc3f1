"""How well the animated meshes follow the coils, read from the evaluated scene."""

from dataclasses import dataclass

import numpy as np

from ...core.recording import Array, Recording
from ...core.roles import JAW, LIPS, TONGUE
from ...solvers.anatomy.speaker import Speaker
from .objects import Mouth
from .sampler import sampling

MOST_MOMENTS = 150
MOVING_MM = 0.5
PARTS = {
    **dict.fromkeys(TONGUE, "Tongue"),
    **dict.fromkeys(JAW, "Mandible"),
    **dict.fromkeys(LIPS, "Lips"),
    "velum": "Velum",
}


@dataclass(frozen=True)
class Tracking:
    """A coil against the vertex that it is attached to. `correlation` (Steiner et al., section 3.4) is the mean over
    the axes on which the coil moves, None if there are none. `offset_mm` is how far apart the two are attached, and
    the errors are how far the vertex strays from there."""

    correlation: float | None
    error_mm: float
    max_error_mm: float
    offset_mm: float


def tracking(mouth: Mouth, recording: Recording, speaker: Speaker) -> dict[str, Tracking]:
    samples = np.unique(np.linspace(0, recording.frames - 1, MOST_MOMENTS).astype(int))
    tracks = {role: track[samples] for role, track in recording.tracks.items() if role in PARTS}
    tracks = {role: track for role, track in tracks.items() if not np.isnan(track).all()}
    bind = int(np.abs(recording.times - speaker.bind).argmin())
    vertices, offsets = {}, {}
    for role in tracks:
        handle = speaker.handles.get(role)
        rest = handle.rest if handle and role in handle.follows.terms else recording.tracks[role][bind]
        gaps = speaker.anatomy.meshes[PARTS[role]].surface().vertices - np.nan_to_num(rest)
        vertices[role] = int(np.linalg.norm(gaps, axis=1).argmin())
        offsets[role] = gaps[vertices[role]]
    followed = _follow(mouth, recording.times[samples], vertices)
    paths = {role: path.round(2).tolist() for role, path in followed.items()}
    mouth.store("followed", {"times": recording.times[samples].round(5).tolist(), "paths": paths})  # for the page
    return {role: _compare(track, followed[role], offsets[role]) for role, track in tracks.items()}


def _follow(mouth: Mouth, times: Array, vertices: dict[str, int]) -> dict[str, Array]:
    roles = {part: [role for role in vertices if PARTS[role] == part] for part in {PARTS[role] for role in vertices}}
    followed: dict[str, list[Array]] = {role: [] for role in vertices}
    with sampling(mouth) as sampler:
        patches = {part: sampler.patches(part, [vertices[role] for role in own]) for part, own in roles.items()}
        for time in times.tolist():
            sampler.go_to(time)
            for part, (form, numbers) in patches.items():
                for role, point in zip(roles[part], sampler.points(part, form)[numbers], strict=True):
                    followed[role].append(point)
    return {role: np.array(points) for role, points in followed.items()}


def _compare(coil: Array, vertex: Array, offset: Array) -> Tracking:
    known = ~np.isnan(coil[:, 0])
    coil, vertex = coil[known], vertex[known]
    errors = np.linalg.norm(vertex - offset - coil, axis=1)
    moving = np.flatnonzero(coil.std(0) > MOVING_MM)
    each = [np.corrcoef(coil[:, axis], vertex[:, axis])[0, 1] if vertex[:, axis].std() > 1e-6 else 0 for axis in moving]
    lengths = (round(float(value), 3) for value in (errors.mean(), errors.max(), np.linalg.norm(offset)))
    return Tracking(round(float(np.mean(each)), 4) if each else None, *lengths)
