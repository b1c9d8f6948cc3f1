"""The FEM engine: simulates a speaker's tongue from its handles' tracks, and compresses the motion into shape keys."""

from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...core import colour
from ...core.errors import ArtirigError
from ...core.progress import Work
from ...core.recording import Array, Note, Recording
from ...formats.stored import archive, cache
from ...solvers.anatomy.speaker import Speaker
from ...solvers.compression.keyframes import needed_samples
from ...solvers.compression.pca_basis import IncrementalPca, ShapeBasis
from ...solvers.fem import elasticity, meshing
from ...solvers.fem.elasticity import Material
from ...solvers.fem.modal_model import ModalModel
from ...solvers.fem.tongue import FemTongue, anchor_patches
from ..settings import Settings
from .speaker_file import model_from_bytes, model_to_bytes

MAX_SHAPES = 63  # with the basis, 64 keys
FRAMES_PER_PCA_BATCH = 48  # Long recordings came out a little less accurate with twice as many.
MAX_STRAIN_SHAPES, STRAIN_TOLERANCE = 24, 0.02
MIN_BAKE_RATE_HZ, MAX_BAKE_RATE_HZ = 30, 250
# A handle may stray from the line between two keyframes by this share of the tolerance. The shape keys of a long
# recording exceed the tolerance in any case, and its keyframes are what fills the memory.
KEYING_SHARE, LONG_KEYING_SHARE, LONG_RECORDING_S = 0.1, 0.5, 60
MIN_MODES_PER_CONSTRAINT = 6  # for each coil and each anchor


@dataclass(frozen=True, eq=False)
class Simulation:
    """The tongue's motion at `times`, as PCA bases of its `surface` and of the square root of its strain energy.

    That energy rarely exceeds `energy_limit`. `statistics` go into the report.
    """

    times: Array
    surface: ShapeBasis
    strain: ShapeBasis
    energy_limit: float
    statistics: dict[str, Any]
    notes: tuple[Note, ...]


def solving_modal_model(
    speaker: Speaker, settings: Settings, earlier: ModalModel | None, is_capped: bool = False
) -> Work[ModalModel]:
    """Meshes the tongue with tetrahedra and solves its vibration modes, reusing what it can of an `earlier` model.

    Without one, the cache may have that of the same tongue. Asking for more modes than the mesh has nodes is an error,
    unless `is_capped`.
    """
    mesh = speaker.anatomy.meshes["Tongue"]
    earlier = earlier if earlier and earlier.has_surface(mesh) else None
    source = [mesh.vertices, mesh.faces, *([speaker.solid.nodes, speaker.solid.tets] if speaker.solid else [])]
    wanted = repr([settings.poisson, settings.mode_count]).encode()
    path = cache.path_for(".zip", wanted, *(array.tobytes() for array in source))
    if path and not earlier and cache.has(path):
        with suppress(OSError, *archive.DAMAGE_ERRORS):
            earlier = model_from_bytes(mesh, path.read_bytes())
    yield "Meshing", 0.0
    solid = speaker.solid or (earlier.solid if earlier else meshing.tetrahedralise(mesh))
    if settings.mode_count > len(solid.nodes) and not is_capped:
        cause = f"the mesh has only {len(solid.nodes)} nodes"
        raise ArtirigError("--mode-count", cause, "Give no more modes than that")
    count = min(settings.mode_count, len(solid.nodes))
    if earlier and np.array_equal(earlier.solid.nodes, solid.nodes) and earlier.has_modes(settings.poisson, count):
        return earlier
    modes = yield from elasticity.solving_modes(solid, settings.poisson, count)
    model = ModalModel(mesh, solid, settings.poisson, modes)
    cache.keep(path, lambda scratch: scratch.write_bytes(model_to_bytes(model)))
    return model


def preparing_tongue(
    speaker: Speaker, anchors: dict[str, Array], settings: Settings, earlier: ModalModel | None
) -> Work[FemTongue]:
    """Returns the tongue's solver. `anchors` are the vertex weights of its attachments to the jaw and the hyoid."""
    mesh, counts = speaker.anatomy.meshes["Tongue"], {"jaw": settings.jaw_anchors, "hyoid": settings.hyoid_anchors}
    patches_by_anchor = {name: anchor_patches(mesh, weights, counts[name]) for name, weights in anchors.items()}
    constraints = sum(map(len, patches_by_anchor.values())) + len(speaker.tongue_coils)
    if not any(map(len, patches_by_anchor.values())):
        cure = "Give --jaw-anchors or --hyoid-anchors above 0, and keep some vertices in its vertex group"
        raise ArtirigError("The tongue", "it has no anchor, so nothing holds it", cure)
    if settings.mode_count < MIN_MODES_PER_CONSTRAINT * constraints:
        cause = f"{settings.mode_count} modes are too few to hold {constraints} coils and anchors"
        raise ArtirigError("--mode-count", cause, f"Give at least {MIN_MODES_PER_CONSTRAINT * constraints}")
    model = yield from solving_modal_model(speaker, settings, earlier)
    material = Material(**{item.name: getattr(settings, item.name) for item in fields(Material)})
    return FemTongue(speaker, model, material, patches_by_anchor, settings.contact)


def _keyed_samples(tongue: FemTongue, recording: Recording, handles: dict[str, Array], tolerance: float) -> Array:
    """Returns the samples at which the tongue is solved and keyed. Where its handles move evenly, few are needed."""
    stride = int(np.ceil(recording.rate / MAX_BAKE_RATE_HZ - 0.01))
    candidates = np.union1d(np.arange(0, recording.frames, stride), [recording.frames - 1])
    tracks = np.stack([handles[name] for name in (*tongue.coils, *tongue.guides, "jaw")], 1)
    share = LONG_KEYING_SHARE if recording.frames > LONG_RECORDING_S * recording.rate else KEYING_SHARE
    return needed_samples(tracks, candidates, share * tolerance, int(recording.rate / MIN_BAKE_RATE_HZ))


def simulating(
    tongue: FemTongue, recording: Recording, handles: dict[str, Array], tolerance: float
) -> Work[Simulation]:
    """Simulates the recording by modal warping (Yang et al. 2013), and compresses the result by PCA.

    `handles` are (frames, 3) tracks in mm. `tolerance` is how far, in mm, the shape keys may stray from the solution.
    """
    strains, kept = tongue.strains(), _keyed_samples(tongue, recording, handles, tolerance)
    rest, root_of_modulus = tongue.mesh.vertices, np.sqrt(tongue.material.young / 3)
    surface, strain = (
        IncrementalPca(rest, tolerance),
        IncrementalPca(0 * rest[:, :1], STRAIN_TOLERANCE * root_of_modulus),
    )
    volumes, peaks = [], []
    for frames in tongue.frames(recording, handles, kept):
        strain_components = (frames.q.astype(np.float32) @ strains.reshape(len(strains), -1)).reshape(
            len(frames.q), 6, -1
        )
        energy = np.einsum("fkn,fkn->fn", strain_components, strain_components)
        for part in np.array_split(frames.vertices, -(-len(frames.q) // FRAMES_PER_PCA_BATCH)):
            surface.add(part)
        strain.add(np.sqrt(energy)[..., None])
        volumes.append(frames.volume_ratios)
        peaks.append(np.percentile(energy[::4], 98, 1))
        yield "Simulating", (frames.numbers[-1] + 1) / recording.frames
    basis, volume_errors = surface.basis(MAX_SHAPES), np.abs(np.concatenate(volumes) - 1) * 100
    statistics = {
        "nodes": len(tongue.solid.nodes),
        "tetrahedra": len(tongue.solid.tets),
        "modes": len(tongue.modes.stiffness),
        "anchors": len(tongue.anchor_names),
        "shape_keys": len(basis.shapes) + 1,
        "bake_error_mm": round(basis.error, 3),
        "volume_cm3": round(tongue.mesh.volume / 1000, 1),
        "volume_restored_percent": {
            "mean": round(float(volume_errors.mean()), 2),
            "max": round(float(volume_errors.max()), 2),
        },
    }
    notes = []
    if basis.error > tolerance:
        text = f"{MAX_SHAPES + 1} shape keys hold this motion within {basis.error:.2f} mm, not {tolerance:g} mm."
        notes.append(Note("warning", text + " Shorter recordings need fewer."))
    if volume_errors.max() > 5:
        text = "The coils strain the tongue past what the model is good for: "
        text += f"its volume was off by {volume_errors.max():.0f}%"
        notes.append(Note("warning", f"{text} at {recording.times[kept[volume_errors.argmax()]]:.2f} s."))
    limit = colour.round_up(max(float(np.percentile(np.concatenate(peaks), 90)), 1))
    times = recording.times[kept]
    return Simulation(times, basis, strain.basis(MAX_STRAIN_SHAPES), limit, statistics, tuple(notes))
