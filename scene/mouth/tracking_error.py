"""How well the animated meshes follow the coils, read from the evaluated scene."""

from dataclasses import dataclass

import numpy as np

from ...core.recording import Array, Recording
from ...core.roles import JAW, LIPS, TONGUE
from ...solvers.anatomy.speaker import Speaker
from ...solvers.geometry.surface import nearest_vertex
from .objects import Mouth
from .sampler import sampling

MAX_SAMPLES = 150
MIN_MOTION_MM = 0.5  # a coil moves along an axis if its standard deviation there is greater
PART_OF_ROLE = {
    **dict.fromkeys(TONGUE, "Tongue"),
    **dict.fromkeys(JAW, "Mandible"),
    **dict.fromkeys(LIPS, "Lips"),
    "velum": "Velum",
}


@dataclass(frozen=True)
class CoilTracking:
    """How well a vertex follows the coil that it is attached to.

    `correlation` is Pearson's, as the mean over the axes on which the coil moves, or None if there are none (after
    Steiner et al. 2013, section 3.4). `offset_mm` is how far apart the two are at rest, and the errors are how far the
    vertex strays from that offset.
    """

    correlation: float | None
    error_mm: float
    max_error_mm: float
    offset_mm: float


def measure_tracking(mouth: Mouth, recording: Recording, speaker: Speaker) -> dict[str, CoilTracking]:
    """Compares each coil, by role, with the vertex that is nearest to it at rest, at evenly spaced samples.

    It also stores the vertices' trajectories on the mouth.
    """
    samples = np.unique(np.linspace(0, recording.frames - 1, MAX_SAMPLES).astype(int))
    tracks = {role: track[samples] for role, track in recording.tracks.items() if role in PART_OF_ROLE}
    tracks = {role: track for role, track in tracks.items() if not np.isnan(track).all()}
    bind = int(np.abs(recording.times - speaker.bind).argmin())
    vertices, offsets = {}, {}
    for role in tracks:
        handle = speaker.handles.get(role)
        rest = handle.rest if handle and role in handle.follows.terms else recording.tracks[role][bind]
        mesh, rest = speaker.anatomy.meshes[PART_OF_ROLE[role]].surface(), np.nan_to_num(rest)
        is_outside = mesh.fields["from_seam"] > 0 if "from_seam" in mesh.fields else None  # never a lip's lining
        vertices[role] = nearest_vertex(mesh, rest, is_outside)
        offsets[role] = mesh.vertices[vertices[role]] - rest
    trajectories = _vertex_trajectories(mouth, recording.times[samples], vertices)
    paths = {role: path.round(2).tolist() for role, path in trajectories.items()}
    mouth.store(
        "followed", {"times": recording.times[samples].round(5).tolist(), "paths": paths}
    )  # for the report page
    return {role: _compare_trajectories(track, trajectories[role], offsets[role]) for role, track in tracks.items()}


def _vertex_trajectories(mouth: Mouth, times: Array, vertices: dict[str, int]) -> dict[str, Array]:
    """Returns the (times, 3) trajectory of each role's vertex in head-frame mm."""
    roles = {
        part: [role for role in vertices if PART_OF_ROLE[role] == part]
        for part in {PART_OF_ROLE[role] for role in vertices}
    }
    trajectories: dict[str, list[Array]] = {role: [] for role in vertices}
    with sampling(mouth) as sampler, mouth.without_parts():
        patches = {
            part: sampler.patches(part, [vertices[role] for role in part_roles]) for part, part_roles in roles.items()
        }
        for time in times.tolist():
            sampler.go_to(time)
            for part, (form, indices) in patches.items():
                for role, point in zip(roles[part], sampler.points(part, form)[indices], strict=True):
                    trajectories[role].append(point)
    return {role: np.array(points) for role, points in trajectories.items()}


def _compare_trajectories(coil: Array, vertex: Array, offset: Array) -> CoilTracking:
    known = ~np.isnan(coil[:, 0])
    coil, vertex = coil[known], vertex[known]
    errors = np.linalg.norm(vertex - offset - coil, axis=1)
    moving = np.flatnonzero(coil.std(0) > MIN_MOTION_MM)
    correlations = [
        np.corrcoef(coil[:, axis], vertex[:, axis])[0, 1] if vertex[:, axis].std() > 1e-6 else 0 for axis in moving
    ]
    lengths = (round(float(value), 3) for value in (errors.mean(), errors.max(), np.linalg.norm(offset)))
    return CoilTracking(round(float(np.mean(correlations)), 4) if correlations else None, *lengths)
