"""Segmenting a built mouth's tongue, and baking the result onto it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.mesh import Mesh
from ...core.progress import Work, finish
from ...core.recording import Array
from ...scene.blender import armatures
from ...scene.mouth import cutaway, segments
from ...scene.mouth.objects import Mouth
from ...solvers.analysis import energy, segment_meshes
from ...solvers.analysis.approximation import Approximation, Constraint, Rigid
from ...solvers.analysis.segmentation import THRESHOLD, Segmentation, Segmenter, condensed
from ...solvers.compression.pca_basis import Basis, Gatherer
from ...solvers.fem.modal_warping import embedded, embedding, holding
from ...solvers.fem.tongue import Tongue
from ...solvers.geometry.icp import moved
from ..mouth import construction, operations
from ..mouth.simulation import MOST_SHAPES
from ..settings import Settings, flag
from . import intervals

MOST_FRAMES, MOST_PLAYED, PLAYED_HZ = 400, 1500, 100
TETS_A_PART, STILL_MM, OFF_TONGUE_MM = 20, 0.02, 10
FEWER_PARTS = "The segmentation has fewer parts than were asked for"


def segment_mouth(obj: Any, settings: Settings | None = None) -> dict[str, Any]:
    """Segments the elastic tongue of a built mouth, and returns the report."""
    mouth = operations.built(operations.mouth_of(obj))
    finish(segmenting(mouth, settings or Settings()))
    return operations.report_of(mouth)


def segmenting(mouth: Mouth, settings: Settings) -> Work[None]:
    """The motion is solved again with the settings that built the mouth. Nothing changes until the last step."""
    recording, built = operations.recording_of(mouth), operations.settings_of(mouth)
    if built.engine != "fem":
        raise ArtirigError(mouth.coils.name, "its tongue is the spline rig", "Build it with the elastic tongue first")
    chosen = intervals.frames(recording, settings)
    chosen = chosen[:: -(-len(chosen) // MOST_FRAMES)]
    stride = max(round(recording.rate / PLAYED_HZ), -(-recording.frames // MOST_PLAYED))
    numbers = np.union1d(chosen, np.append(np.arange(0, recording.frames, stride), recording.frames - 1))
    tongue, handles = yield from construction.elastic_tongue(mouth, recording, built)
    solid, seeds = tongue.solid, _places(tongue, "seeds", settings.seeds)
    if (settings.parts or 0) > (most := len(solid.tets) // TETS_A_PART) or len(seeds) > (settings.parts or most):
        cause = f"{len(seeds)} seeds and {len(solid.tets):,} elements do not make {settings.parts or len(seeds)} parts"
        raise ArtirigError("--parts", cause, f"Give a number from {max(len(seeds), 1)} to {most}")
    q = yield from tongue.posing(recording, handles, numbers)
    nodes, own = embedded(solid, tongue.modes, solid.nodes), q[np.isin(numbers, chosen)]
    target = condensed(nodes.displacements(own), energy.total(own, tongue.modes, tongue.material) + 1e-15)
    rigid = Rigid(solid, target)
    travel = max(np.abs(handles[role][chosen] - tongue.speaker.handles[role].rest).max() for role in tongue.coils)
    if travel < STILL_MM or rigid.misfit(np.ones(len(target))) < STILL_MM**2 * len(target):
        cause = "the tongue does not deform from its bind pose in that time, so it has no parts"
        raise ArtirigError(recording.source, cause, "Choose another time, range or label")
    approximation: Approximation = rigid
    if settings.modes == "constraint":
        held = np.concatenate([tongue.held.points.rest[len(tongue.coils) :], _places(tongue, "hold", settings.hold)])
        nearest = np.linalg.norm(solid.nodes - held[:, None], axis=2).argmin(1)
        approximation = Constraint(solid, target, nearest, built.poisson)
    segmenter = Segmenter(solid, target, approximation)
    starts = list(dict.fromkeys(holding(solid, seeds)[0].tolist())) if len(seeds) else []
    found: Segmentation = yield from segmenter.segmenting(starts, settings.parts, settings.adjust)
    yield "Baking", 0.0
    poses, moves = tongue.jaw_poses(handles["jaw"][numbers]), nodes.displacements(q).T.astype(float)
    _put(mouth, tongue, segmenter, found.labels, (moves, poses, mouth.clock.frames(recording.times[numbers])), built)
    report = mouth.fetch("report")
    warnings = [text for text in report["warnings"] if not text.startswith(FEWER_PARTS)]
    warnings += _why_fewer(segmenter, found, settings.parts or len(seeds))
    mouth.store("report", report | _figures(segmenter, found, settings, len(chosen)) | {"warnings": warnings})


def _why_fewer(segmenter: Segmenter, found: Segmentation, asked: int) -> list[str]:
    """A warning if there are fewer parts than the `asked` number, and otherwise none."""
    count, causes = int(found.labels.max()) + 1, []
    if count + found.merged < asked:
        causes.append("Seeds that lie in the same element count as one.")
    if found.merged:
        least_cm3 = segmenter.least_volume(count + found.merged) / 1000
        causes.append(f"{found.merged} had no room to reach {least_cm3:.2g} cm3, and joined a neighbour.")
    cure = "Give seeds that are further apart, or ask for fewer parts."
    return [f"{FEWER_PARTS}: {count} of {asked}. {' '.join(causes)} {cure}"] if count < asked else []


def _places(tongue: Tongue, name: str, text: str | None) -> Array:
    """Points of the tongue at rest, each given as x,y,z or as a coil's or an anchor's name."""
    rests = tongue.held.points.rest
    known = {
        each: rests[np.array([*tongue.coils, *tongue.anchored]) == each].mean(0)
        for each in (*tongue.coils, *tongue.anchored)
    }
    points = []
    for word in filter(None, (word.strip() for word in (text or "").split(";"))):
        try:
            points.append(known[word] if word in known else np.array(word.split(","), float).reshape(3))
            if not np.linalg.norm(tongue.solid.nodes - points[-1], axis=1).min() < OFF_TONGUE_MM:
                raise ValueError
        except ValueError:
            cure = f"Give x,y,z in head-frame mm or one of {', '.join(known)}, with ; between places"
            raise ArtirigError(flag(name), f"{quoted(word)} is no place on the tongue", cure) from None
    return np.array(points).reshape(-1, 3)


def _put(
    mouth: Mouth,
    tongue: Tongue,
    segmenter: Segmenter,
    labels: Array,
    motion: tuple[Array, Array, Array],
    built: Settings,
) -> None:
    """`motion` is the nodes' (nodes, 3, frames) displacements, the jaw's poses and the scene's frames."""
    solid, (moves, poses, frames) = tongue.solid, motion

    def basis(mesh: Mesh, displacements: Array, placed: Callable[[Array], Array] = lambda points: points) -> Basis:
        gatherer = Gatherer(mesh.vertices, built.bake_error)
        for at in range(0, len(poses), 64):
            points = mesh.vertices + displacements[..., at : at + 64].transpose(2, 0, 1)
            gatherer.add(placed(moved(points, poses[at : at + 64])).astype(np.float32))
        return gatherer.basis(MOST_SHAPES)

    shells, nodes = segment_meshes.shells(solid, labels)
    counts = [segmenter.counts(labels == part) for part in range(len(nodes))]
    fits = [(moves + segmenter.approximation.misses(each, moves))[own] for each, own in zip(counts, nodes, strict=True)]
    midline = float(tongue.speaker.anatomy.landmarks["upper_incisor"][1])
    cut, weights = segment_meshes.cut(solid, labels, midline)
    on_cut = (weights @ moves.reshape(len(moves), -1)).reshape(-1, *moves.shape[1:])
    plane = np.array([0, midline + cutaway.over_tongue_mm(), 0])
    bases = basis(shells, np.concatenate(fits)), basis(cut, on_cut, lambda points: points * (1, 0, 1) + plane)
    squared = np.bincount(solid.tets.ravel(), np.repeat(segmenter.element_errors(labels) / 4, 4))
    errors = embedding(solid, tongue.mesh.vertices) @ np.sqrt(squared / np.bincount(solid.tets.ravel()))
    with armatures.object_mode():
        segments.paint(mouth, labels[holding(solid, tongue.mesh.vertices)[0]], len(nodes), errors.clip(0))
        segments.put(mouth, segments.APPROXIMATION, shells, bases[0], frames)
        segments.put(mouth, segments.CUT, cut, bases[1], frames)


def _figures(segmenter: Segmenter, found: Segmentation, settings: Settings, frames: int) -> dict[str, Any]:
    solid, labels, single = segmenter.solid, found.labels, found.curve[1]
    volumes, middles = np.bincount(labels, solid.volumes), segmenter.centres
    parts = [
        {
            "volume_cm3": round(volume / 1000, 3),
            "error": float(f"{misfit / volume:.4g}"),
            "rms_mm": round(float(np.sqrt(misfit / np.count_nonzero(segmenter.counts(labels == part)))), 3),
            "centre_mm": np.average(middles, 0, solid.volumes * (labels == part)).round(1).tolist(),
        }
        for part, (volume, misfit) in enumerate(zip(volumes.tolist(), segmenter.misfits(labels).tolist(), strict=True))
    ]
    curve = [{"parts": n, "error": float(f"{e:.4g}"), "share": round(e / single, 4)} for n, e in found.curve.items()]
    error, is_automatic = segmenter.error(labels), not (settings.parts or settings.seeds)
    summary = {
        "modes": settings.modes,
        "frames": frames,
        "error": float(f"{error:.4g}"),
        "share": round(error / single, 4),
    }
    summary["stopped_early"] = is_automatic and error > THRESHOLD * single
    used = {name: value for name, value in settings.stored().items() if name in intervals.SEGMENT_SETTINGS}
    return {"segments": parts, "error_by_parts": curve, "segmentation": summary | {"settings": used}}
