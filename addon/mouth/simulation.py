"""The FEM engine: from a speaker and the tracks of its handles to a basis that can be baked."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...core import colour
from ...core.errors import ArtirigError
from ...core.progress import Work
from ...core.recording import Array, Note, Recording
from ...solvers.anatomy.speaker import Speaker
from ...solvers.compression.pca_basis import Basis, Gatherer
from ...solvers.fem import elasticity, meshing
from ...solvers.fem.elasticity import Material
from ...solvers.fem.modal_model import ModalModel
from ...solvers.fem.tongue import Tongue, patches
from ..settings import Settings

MOST_SHAPES = 63  # with the basis, 64 keys
MOST_STRAIN_SHAPES, STRAIN_ERROR = 24, 0.02
FASTEST_BAKE_HZ = 250
MODES_A_POINT = 6


@dataclass(frozen=True, eq=False)
class Simulation:
    """At `times`: the drawn surface, and the square root of its strain energy, which rarely exceeds `energy_limit`."""

    times: Array
    surface: Basis
    strain: Basis
    energy_limit: float
    figures: dict[str, Any]
    notes: tuple[Note, ...]


def modelling(
    speaker: Speaker, settings: Settings, earlier: ModalModel | None, is_capped: bool = False
) -> Work[ModalModel]:
    """The speaker's tongue with the modes that the settings ask for, or as many as it has if `is_capped`.

    As much of an `earlier` model is used as suits.
    """
    mesh = speaker.anatomy.meshes["Tongue"]
    earlier = earlier if earlier and earlier.has_surface(mesh) else None
    yield "Meshing", 0.0
    solid = speaker.solid or (earlier.solid if earlier else meshing.tetrahedra(mesh))
    if settings.mode_count > len(solid.nodes) and not is_capped:
        cause = f"the mesh has only {len(solid.nodes)} nodes"
        raise ArtirigError("--mode-count", cause, "Give no more modes than that")
    count = min(settings.mode_count, len(solid.nodes))
    if earlier and np.array_equal(earlier.solid.nodes, solid.nodes) and earlier.has_modes(settings.poisson, count):
        return earlier
    modes = yield from elasticity.solving_modes(solid, settings.poisson, count)
    return ModalModel(mesh, solid, settings.poisson, modes)


def preparing(
    speaker: Speaker, anchors: dict[str, Array], settings: Settings, earlier: ModalModel | None
) -> Work[Tongue]:
    mesh, counts = speaker.anatomy.meshes["Tongue"], {"jaw": settings.jaw_anchors, "hyoid": settings.hyoid_anchors}
    held = {name: patches(mesh, weights, counts[name]) for name, weights in anchors.items()}
    points = sum(map(len, held.values())) + len(speaker.tongue_coils)
    if not any(map(len, held.values())):
        cure = "Give --jaw-anchors or --hyoid-anchors above 0, and keep some vertices in its vertex group"
        raise ArtirigError("The tongue", "it has no anchor, so nothing holds it", cure)
    if settings.mode_count < MODES_A_POINT * points:
        cause = f"{settings.mode_count} modes are too few to hold {points} coils and anchors"
        raise ArtirigError("--mode-count", cause, f"Give at least {MODES_A_POINT * points}")
    model = yield from modelling(speaker, settings, earlier)
    material = Material(**{item.name: getattr(settings, item.name) for item in fields(Material)})
    return Tongue(speaker, model, material, held, settings.contact)


def simulating(tongue: Tongue, recording: Recording, handles: dict[str, Array], tolerance: float) -> Work[Simulation]:
    strains, stride = tongue.strains(), int(np.ceil(recording.rate / FASTEST_BAKE_HZ - 0.01))
    kept = np.union1d(np.arange(0, recording.frames, stride), [recording.frames - 1])
    rest, root_of_modulus = tongue.mesh.vertices, np.sqrt(tongue.material.young / 3)
    surface, strain = Gatherer(rest, tolerance), Gatherer(0 * rest[:, :1], STRAIN_ERROR * root_of_modulus)
    volumes, peaks = [], []
    for frames in tongue.frames(recording, handles, kept):
        parts = (frames.q.astype(np.float32) @ strains.reshape(len(strains), -1)).reshape(len(frames.q), 6, -1)
        energy = np.einsum("fkn,fkn->fn", parts, parts)
        surface.add(frames.vertices)
        strain.add(np.sqrt(energy)[..., None])
        volumes.append(frames.volumes)
        peaks.append(np.percentile(energy[::4], 98, 1))
        yield "Simulating", (frames.numbers[-1] + 1) / recording.frames
    basis, changes = surface.basis(MOST_SHAPES), np.abs(np.concatenate(volumes) - 1) * 100
    figures = {
        "nodes": len(tongue.solid.nodes),
        "tetrahedra": len(tongue.solid.tets),
        "modes": len(tongue.modes.stiffness),
        "anchors": len(tongue.anchored),
        "shape_keys": len(basis.shapes) + 1,
        "bake_error_mm": round(basis.error, 3),
        "volume_cm3": round(tongue.mesh.volume / 1000, 1),
        "volume_restored_percent": {"mean": round(float(changes.mean()), 2), "max": round(float(changes.max()), 2)},
    }
    notes = []
    if basis.error > tolerance:
        text = f"{MOST_SHAPES + 1} shape keys hold this motion within {basis.error:.2f} mm, not {tolerance:g} mm."
        notes.append(Note("warning", text + " Shorter recordings need fewer."))
    if changes.max() > 5:
        text = (
            f"The coils strain the tongue past what the model is good for: its volume was off by {changes.max():.0f}%"
        )
        notes.append(Note("warning", f"{text} at {recording.times[kept[changes.argmax()]]:.2f} s."))
    limit = colour.round_up(max(float(np.percentile(np.concatenate(peaks), 90)), 1))
    times = recording.times[kept]
    return Simulation(times, basis, strain.basis(MOST_STRAIN_SHAPES), limit, figures, tuple(notes))
