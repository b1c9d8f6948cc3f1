"""Segmenting a built mouth's tongue (Yang et al. 2013, section 5), and baking the result onto it."""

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
from ...solvers.analysis.approximation import Approximation, ConstraintModes, RigidModes
from ...solvers.analysis.segmentation import TARGET_ERROR_FRACTION, Segmentation, Segmenter, principal_fields
from ...solvers.compression.pca_basis import IncrementalPca, ShapeBasis
from ...solvers.fem.modal_warping import embed_points, interpolation_matrix, locate_in_tetrahedra
from ...solvers.fem.tongue import FemTongue
from ...solvers.geometry.transforms import transform_points
from ..mouth import construction, operations
from ..mouth.simulation import MAX_SHAPES
from ..settings import Settings, flag
from . import intervals

MAX_ANALYSED_FRAMES, MAX_BAKED_FRAMES, BAKE_RATE_HZ = 400, 1500, 100
MIN_TETS_PER_PART, STILL_MM, MAX_PLACE_DISTANCE_MM = 20, 0.02, 10
FEWER_PARTS = "The segmentation has fewer parts than were asked for"


def segment_mouth(obj: Any, settings: Settings | None = None) -> dict[str, Any]:
    """Segments the elastic tongue of a built mouth, and returns the report."""
    mouth = operations.require_built(operations.mouth_of(obj))
    finish(segmenting(mouth, settings or Settings()))
    return operations.report_of(mouth)


def segmenting(mouth: Mouth, settings: Settings) -> Work[None]:
    """Segments the tongue, whose motion is solved again with the settings that built the mouth.

    Nothing changes until the last step.
    """
    recording, build_settings = operations.recording_of(mouth), operations.settings_of(mouth)
    if build_settings.engine != "fem":
        raise ArtirigError(mouth.coils.name, "its tongue is the spline rig", "Build it with the elastic tongue first")
    analysed = intervals.select_samples(recording, settings)
    analysed = analysed[:: -(-len(analysed) // MAX_ANALYSED_FRAMES)]
    stride = max(round(recording.rate / BAKE_RATE_HZ), -(-recording.frames // MAX_BAKED_FRAMES))
    samples = np.union1d(analysed, np.append(np.arange(0, recording.frames, stride), recording.frames - 1))
    tongue, handles = yield from construction.preparing_elastic_tongue(mouth, recording, build_settings)
    solid, seeds = tongue.solid, _parse_places(tongue, "seeds", settings.seeds)
    if (settings.parts or 0) > (max_parts := len(solid.tets) // MIN_TETS_PER_PART) or len(seeds) > (
        settings.parts or max_parts
    ):
        cause = f"{len(seeds)} seeds and {len(solid.tets):,} elements do not make {settings.parts or len(seeds)} parts"
        raise ArtirigError("--parts", cause, f"Give a number from {max(len(seeds), 1)} to {max_parts}")
    q = yield from tongue.solving_modal_coordinates(recording, handles, samples)
    nodes, analysed_q = embed_points(solid, tongue.modes, solid.nodes), q[np.isin(samples, analysed)]
    target = principal_fields(
        nodes.displacements(analysed_q), energy.elastic_energy(analysed_q, tongue.modes, tongue.material) + 1e-15
    )
    rigid = RigidModes(solid, target)
    travel = max(np.abs(handles[role][analysed] - tongue.speaker.handles[role].rest).max() for role in tongue.coils)
    if travel < STILL_MM or rigid.misfit(np.ones(len(target))) < STILL_MM**2 * len(target):
        cause = "the tongue does not deform from its bind pose in that time, so it has no parts"
        raise ArtirigError(recording.source, cause, "Choose another time, range or label")
    approximation: Approximation = rigid
    if settings.modes == "constraint":
        held = np.concatenate(
            [tongue.body.points.rest[len(tongue.coils) :], _parse_places(tongue, "hold", settings.hold)]
        )
        nearest = np.linalg.norm(solid.nodes - held[:, None], axis=2).argmin(1)
        approximation = ConstraintModes(solid, target, nearest, build_settings.poisson)
    segmenter = Segmenter(solid, target, approximation)
    seed_elements = list(dict.fromkeys(locate_in_tetrahedra(solid, seeds)[0].tolist())) if len(seeds) else []
    result: Segmentation = yield from segmenter.segmenting(seed_elements, settings.parts, settings.adjust)
    yield "Baking", 0.0
    poses, displacements = tongue.jaw_poses(handles["jaw"][samples]), nodes.displacements(q).T.astype(float)
    _bake_segments(
        mouth,
        tongue,
        segmenter,
        result.labels,
        (displacements, poses, mouth.clock.frames(recording.times[samples])),
        build_settings,
    )
    report = mouth.fetch("report")
    warnings = [text for text in report["warnings"] if not text.startswith(FEWER_PARTS)]
    warnings += _fewer_parts_warnings(segmenter, result, settings.parts or len(seeds))
    mouth.store("report", report | _report_entries(segmenter, result, settings, len(analysed)) | {"warnings": warnings})


def _fewer_parts_warnings(segmenter: Segmenter, result: Segmentation, asked: int) -> list[str]:
    """Returns a warning if there are fewer parts than the `asked` number, and otherwise none."""
    count, causes = int(result.labels.max()) + 1, []
    if count + result.merged < asked:
        causes.append("Seeds that lie in the same element count as one.")
    if result.merged:
        least_cm3 = segmenter.min_part_volume(count + result.merged) / 1000
        causes.append(f"{result.merged} had no room to reach {least_cm3:.2g} cm3, and joined a neighbour.")
    cure = "Give seeds that are further apart, or ask for fewer parts."
    return [f"{FEWER_PARTS}: {count} of {asked}. {' '.join(causes)} {cure}"] if count < asked else []


def _parse_places(tongue: FemTongue, name: str, text: str | None) -> Array:
    """Parses (n, 3) points of the tongue at rest, each given as x,y,z in mm or as a coil's or an anchor's name."""
    rests = tongue.body.points.rest
    known = {
        point_name: rests[np.array([*tongue.coils, *tongue.anchor_names]) == point_name].mean(0)
        for point_name in (*tongue.coils, *tongue.anchor_names)
    }
    points = []
    for word in filter(None, (word.strip() for word in (text or "").split(";"))):
        try:
            points.append(known[word] if word in known else np.array(word.split(","), float).reshape(3))
            if not np.linalg.norm(tongue.solid.nodes - points[-1], axis=1).min() < MAX_PLACE_DISTANCE_MM:
                raise ValueError
        except ValueError:
            cure = f"Give x,y,z in head-frame mm or one of {', '.join(known)}, with ; between places"
            raise ArtirigError(flag(name), f"{quoted(word)} is no place on the tongue", cure) from None
    return np.array(points).reshape(-1, 3)


def _bake_segments(
    mouth: Mouth,
    tongue: FemTongue,
    segmenter: Segmenter,
    labels: Array,
    motion: tuple[Array, Array, Array],
    build_settings: Settings,
) -> None:
    """Paints the segments on the tongue, and adds their approximation and their midsagittal cut as animated meshes.

    `motion` holds the nodes' (nodes, 3, frames) displacements in mm, the jaw's poses and the scene's frames.
    """
    solid, (node_motion, poses, frames) = tongue.solid, motion

    def basis(
        mesh: Mesh, displacements: Array, project: Callable[[Array], Array] = lambda points: points
    ) -> ShapeBasis:
        gatherer = IncrementalPca(mesh.vertices, build_settings.bake_error)
        for start in range(0, len(poses), 64):
            points = mesh.vertices + displacements[..., start : start + 64].transpose(2, 0, 1)
            gatherer.add(project(transform_points(points, poses[start : start + 64])).astype(np.float32))
        return gatherer.basis(MAX_SHAPES)

    shells, nodes = segment_meshes.partition_surfaces(solid, labels)
    counts = [segmenter.node_counts(labels == part) for part in range(len(nodes))]
    fits = [
        (node_motion + segmenter.approximation.residuals(part_counts, node_motion))[part_nodes]
        for part_counts, part_nodes in zip(counts, nodes, strict=True)
    ]
    midline = float(tongue.speaker.anatomy.landmarks["upper_incisor"][1])
    cut, weights = segment_meshes.sagittal_cut(solid, labels, midline)
    on_cut = (weights @ node_motion.reshape(len(node_motion), -1)).reshape(-1, *node_motion.shape[1:])
    plane = np.array([0, midline + cutaway.tongue_overlay_offset_mm(), 0])
    bases = basis(shells, np.concatenate(fits)), basis(cut, on_cut, lambda points: points * (1, 0, 1) + plane)
    squared = np.bincount(solid.tets.ravel(), np.repeat(segmenter.element_errors(labels) / 4, 4))
    errors = interpolation_matrix(solid, tongue.mesh.vertices) @ np.sqrt(squared / np.bincount(solid.tets.ravel()))
    with armatures.object_mode():
        segments.paint(mouth, labels[locate_in_tetrahedra(solid, tongue.mesh.vertices)[0]], len(nodes), errors.clip(0))
        segments.put_animated_part(mouth, segments.APPROXIMATION_PART, shells, bases[0], frames)
        segments.put_animated_part(mouth, segments.CUT_PART, cut, bases[1], frames)


def _report_entries(segmenter: Segmenter, result: Segmentation, settings: Settings, frames: int) -> dict[str, Any]:
    solid, labels, one_part_error = segmenter.solid, result.labels, result.curve[1]
    volumes, centres = np.bincount(labels, solid.volumes), segmenter.centres
    parts = [
        {
            "volume_cm3": round(volume / 1000, 3),
            "error": float(f"{misfit / volume:.4g}"),
            "rms_mm": round(float(np.sqrt(misfit / np.count_nonzero(segmenter.node_counts(labels == part)))), 3),
            "centre_mm": np.average(centres, 0, solid.volumes * (labels == part)).round(1).tolist(),
        }
        for part, (volume, misfit) in enumerate(zip(volumes.tolist(), segmenter.misfits(labels).tolist(), strict=True))
    ]
    curve = [
        {"parts": n, "error": float(f"{e:.4g}"), "share": round(e / one_part_error, 4)} for n, e in result.curve.items()
    ]
    error, is_automatic = segmenter.error(labels), not (settings.parts or settings.seeds)
    summary = {
        "modes": settings.modes,
        "frames": frames,
        "error": float(f"{error:.4g}"),
        "share": round(error / one_part_error, 4),
    }
    summary["stopped_early"] = is_automatic and error > TARGET_ERROR_FRACTION * one_part_error
    used = {name: value for name, value in settings.stored().items() if name in intervals.SEGMENT_SETTINGS}
    return {"segments": parts, "error_by_parts": curve, "segmentation": summary | {"settings": used}}
