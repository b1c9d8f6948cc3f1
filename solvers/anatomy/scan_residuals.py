"""The evidence of how well the scans were registered: statistics, residuals on the meshes, and an overlay."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Mesh
from ...core.overlay import OVERLAY_FRONT_MM, OVERLAY_SIZE_MM, OVERLAY_TOP_MM, FitSection, Overlay
from ..geometry.surface import sagittal_section
from . import scan_parameters as params
from .scanned_anatomy import SCANNED_PALATE, RegistrationFit, ScannedAnatomy
from .speaker import Speaker

WHITE = 255
MIN_WHITE_INTENSITY = 1e-9  # avoids dividing by zero in an empty slice


def with_registration_results(speaker: Speaker, scans: ScannedAnatomy) -> Speaker:
    """Returns the speaker with the report's statistics, a "residual" field on palate and maxilla, and the overlay."""
    mri_fits = [fit for fit in scans.fits if fit.source == "palate"]
    ema_fits = [fit for fit in scans.fits if fit.target == SCANNED_PALATE]
    meshes = speaker.anatomy.meshes
    painted = {
        name: _with_residuals(meshes[name], fits[0])
        for name, fits in (("Palate", ema_fits + mri_fits), ("Maxilla", mri_fits + ema_fits if scans.maxilla else []))
        if fits
    }
    registration: dict[str, Any] = {
        "fits": [fit.statistics for fit in scans.fits],
        "poses": {organ: pose.round(6).tolist() for organ, pose in scans.poses.items()},
    }
    if scans.point_pairs is not None:
        registration["point_pairs"] = scans.point_pairs.tolist()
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
    lines = {name: sagittal_section(mesh, y) if mesh else np.zeros((0, 2, 2)) for name, mesh in shown.items()}
    fits = [fit for fit in scans.fits if fit.uncertainty]
    return Overlay(lines, dots, greys, tuple(section for fit in fits for section in _fit_sections(fit, scans, y)))


def _fit_sections(fit: RegistrationFit, scans: ScannedAnatomy, midline_y: float) -> list[FitSection]:
    """Returns the fit's midsagittal section, and a coronal one through the vault if its points leave the midline."""
    target = scans.roofs[fit.roof]
    planes = {"midsagittal": ([0, 1, 2], midline_y)}
    if np.ptp(fit.points[:, 1]) > 2 * params.OVERLAY_MIDLINE_BAND_MM:
        planes["coronal"] = ([1, 0, 2], float(np.median(fit.points[:, 0])))
    sections = []
    for plane, (axes, level) in planes.items():
        points = fit.points[:, axes]
        distances = np.abs(points[:, 1] - level)
        is_near = distances <= max(params.SECTION_BAND_MM, np.percentile(distances, params.SECTION_PERCENTILE))
        line = sagittal_section(target.at(target.vertices[:, axes]), level)
        title = f"The {fit.source} on the {fit.target}"
        sections.append(FitSection(title, plane, line, points[is_near, ::2], fit.distances[is_near]))
    return sections
