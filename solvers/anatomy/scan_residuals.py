"""What shows how well the scans were registered: figures, residuals on the meshes, and an overlay."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Mesh
from ...core.overlay import FRONT, SIDE, TOP, Overlay
from ..geometry.surface import section
from .scanned_anatomy import Fit, Own
from .speaker import Speaker

NEAR_MM, PIXELS = 3.0, 240


def added(speaker: Speaker, own: Own) -> Speaker:
    by_mri = [fit for fit in own.fits if fit.what == "palate"]
    by_ema = [fit for fit in own.fits if fit.onto == "scanned palate"]
    meshes = speaker.anatomy.meshes
    painted = {
        name: _with_residuals(meshes[name], fits[0])
        for name, fits in (("Palate", by_ema + by_mri), ("Maxilla", by_mri + by_ema if own.maxilla else []))
        if fits
    }
    registration = {
        "fits": [fit.figures for fit in own.fits],
        "poses": {organ: pose.round(6).tolist() for organ, pose in own.poses.items()},
    }
    anatomy = speaker.anatomy.having(**painted)
    return replace(speaker, anatomy=anatomy, registration=registration, overlay=_overlay(speaker, own, by_ema))


def _with_residuals(mesh: Mesh, fit: Fit) -> Mesh:
    """NaN where the fit has no point near."""
    apart, nearest = cKDTree(fit.points).query(mesh.vertices)
    near = apart < NEAR_MM + np.nan_to_num(fit.distances[nearest])
    return replace(mesh, fields=mesh.fields | {"residual": np.where(near, fit.distances[nearest], np.nan)})


def _overlay(speaker: Speaker, own: Own, by_ema: list[Fit]) -> Overlay:
    meshes, y = speaker.anatomy.meshes, float(speaker.anatomy.landmarks["upper_incisor"][1])
    jaws = [mesh for mesh in (own.maxilla, own.mandible and meshes["Mandible"]) if mesh]
    shown = {
        "scanned teeth": Mesh.joined(jaws) if jaws else None,
        "scanned palate": own.roofs[-1] if "palate" in own.poses else None,
        "palate as used": meshes["Palate"],
        "tongue at the bind pose": meshes["Tongue"],
        "tongue as scanned": own.tongue and own.tongue.mesh,
    }
    dots = {"coils at the bind pose": np.array([speaker.handles[role].rest[::2] for role in speaker.tongue_coils])}
    dots |= {fit.what: fit.points[np.abs(fit.points[:, 1] - y) < 4, ::2] for fit in by_ema}
    greys = None
    if own.volume:
        steps = (np.arange(PIXELS) + 0.5) / PIXELS * SIDE
        values = np.nan_to_num(own.volume.at(np.dstack(np.broadcast_arrays(FRONT - steps, y, TOP - steps[:, None]))))
        greys = (255 * np.clip(values / max(np.percentile(values, 99.8), 1e-9), 0, 1)).astype(np.uint8)
    return Overlay(
        {name: section(mesh, y) if mesh else np.zeros((0, 2, 2)) for name, mesh in shown.items()}, dots, greys
    )
