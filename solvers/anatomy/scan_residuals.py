"""The evidence of how well the scans were registered: statistics, residuals on the meshes, and an overlay."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Mesh
from ...core.overlay import OVERLAY_FRONT_MM, OVERLAY_SIZE_MM, OVERLAY_TOP_MM, Overlay
from ..geometry.surface import sagittal_section
from . import scan_parameters as params
from .scanned_anatomy import RegistrationFit, ScannedAnatomy
from .speaker import Speaker

WHITE = 255
MIN_WHITE_INTENSITY = 1e-9  # avoids dividing by zero in an empty slice


def with_registration_results(speaker: Speaker, scans: ScannedAnatomy) -> Speaker:
    """Returns the speaker with the report's statistics, a "residual" field on palate and maxilla, and the overlay."""
    mri_fits = [fit for fit in scans.fits if fit.source == "palate"]
    ema_fits = [fit for fit in scans.fits if fit.target == "scanned palate"]
    meshes = speaker.anatomy.meshes
    painted = {
        name: _with_residuals(meshes[name], fits[0])
        for name, fits in (("Palate", ema_fits + mri_fits), ("Maxilla", mri_fits + ema_fits if scans.maxilla else []))
        if fits
    }
    registration = {
        "fits": [fit.statistics for fit in scans.fits],
        "poses": {organ: pose.round(6).tolist() for organ, pose in scans.poses.items()},
    }
    anatomy = speaker.anatomy.with_meshes(**painted)
    return replace(speaker, anatomy=anatomy, registration=registration, overlay=_overlay(speaker, scans, ema_fits))


def _with_residuals(mesh: Mesh, fit: RegistrationFit) -> Mesh:
    """Gives each vertex the residual of the nearest registered point, or NaN if no point is near."""
    distance, nearest = cKDTree(fit.points).query(mesh.vertices)
    near = distance < params.RESIDUAL_RADIUS_MM + np.nan_to_num(fit.distances[nearest])
    return replace(mesh, fields=mesh.fields | {"residual": np.where(near, fit.distances[nearest], np.nan)})


def _overlay(speaker: Speaker, scans: ScannedAnatomy, ema_fits: list[RegistrationFit]) -> Overlay:
    """Returns the midsagittal sections of the meshes, the registered points and the MRI slice."""
    meshes, y = speaker.anatomy.meshes, float(speaker.anatomy.landmarks["upper_incisor"][1])
    jaws = [mesh for mesh in (scans.maxilla, scans.mandible and meshes["Mandible"]) if mesh]
    shown = {
        "scanned teeth": Mesh.joined(jaws) if jaws else None,
        "scanned palate": scans.roofs[-1] if "palate" in scans.poses else None,
        "palate as used": meshes["Palate"],
        "tongue at the bind pose": meshes["Tongue"],
        "tongue as scanned": scans.tongue and scans.tongue.mesh,
    }
    dots = {"coils at the bind pose": np.array([speaker.handles[role].rest[::2] for role in speaker.tongue_coils])}
    dots |= {
        fit.source: fit.points[np.abs(fit.points[:, 1] - y) < params.OVERLAY_MIDLINE_BAND_MM, ::2] for fit in ema_fits
    }
    greys = None
    if scans.volume:
        steps = (np.arange(params.OVERLAY_PIXELS) + 0.5) / params.OVERLAY_PIXELS * OVERLAY_SIZE_MM
        values = np.nan_to_num(
            scans.volume.at(
                np.dstack(np.broadcast_arrays(OVERLAY_FRONT_MM - steps, y, OVERLAY_TOP_MM - steps[:, None]))
            )
        )
        brightest = max(np.percentile(values, params.OVERLAY_WHITE_PERCENTILE), MIN_WHITE_INTENSITY)
        greys = (WHITE * np.clip(values / brightest, 0, 1)).astype(np.uint8)
    return Overlay(
        {name: sagittal_section(mesh, y) if mesh else np.zeros((0, 2, 2)) for name, mesh in shown.items()}, dots, greys
    )
