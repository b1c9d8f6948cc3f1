"""From a scanned tongue in any pose to one that both engines take."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Anatomy, Mesh
from ...core.orientation import unit
from ...core.recording import Array, Note
from ..anatomy.tongue import Flesh
from ..geometry import icp
from ..geometry.icp import Target, even, moved
from ..geometry.surface import Surface
from . import retopology
from .scan import Scan

OPEN = 60  # mm of rim, below which a gap is a mere hole
MOST_COST, MOST_MISFIT_MM = 0.5, 1.5
LEAST_DEPTH_MM, MOST_LENGTH_MM = 23, 100


def opening(mesh: Mesh) -> Array | None:
    """The direction in which the surface is open, if it is."""
    ends = mesh.vertices[mesh.rim]
    lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    if lengths.sum() < OPEN:
        return None
    return unit(np.average(ends.mean(1), 0, lengths) - np.average(mesh.vertices, 0, mesh.areas))


def found_pose(scan: Scan, template: Anatomy) -> Array:
    """The rigid pose that lays the scan where the template's tongue is."""
    usual, points, down = template.meshes["Tongue"], even(scan.mesh, 250), opening(scan.mesh)
    extents = np.ptp(moved(points, icp.principal_frame(points)), axis=0)
    if extents[2] < LEAST_DEPTH_MM or extents[0] > MOST_LENGTH_MM:
        raise scan.refusal(f"it is {extents[0]:.0f} mm long and {extents[2]:.0f} mm deep")
    middle = usual.vertices.mean(0) + (-5, 0, 0 if down is None else 6)
    starts = icp.shifting(middle) @ icp.pitches(16) @ icp.mirror_frame(scan.mesh)[0]
    poses, costs = icp.refined(points, Target.of(usual, 1.5), starts, icp.SAGITTAL | icp.SCALE, 14, (10, 3))
    if down is not None:  # an upper half fits the underside as well, so the opening decides
        costs += (poses[:, 2, :3] @ down > -0.6 * icp.scale_of(poses)) * 1.0
    if costs.min() > MOST_COST:
        raise scan.refusal("no pose lays it on the template's tongue")
    best = poses[costs.argmin()]
    centre = moved(points, best).mean(0) * (1, 0, 1)
    unscaled = icp.pose(np.eye(3) / icp.scale_of(best))
    return np.asarray(icp.shifting(centre) @ unscaled @ icp.shifting(-centre) @ best)


def retopologised(scan: Scan, template: Anatomy, cage: Mesh) -> tuple[Flesh, Array, Array]:
    """`scan` is upright in the head frame. Also returns points on it, and their mm from the result."""
    points, usual = even(scan.mesh, 600), retopology.subdivided(cage)
    to_midline = icp.shifting(np.array([0, -np.median(points[:, 1]), 0]))
    mesh, points = scan.moved(to_midline).mesh, moved(points, to_midline)
    # Tip to tip and top to top, before the fit settles the rest.
    start = icp.shifting((usual.vertices.max(0) - points.max(0)) * (1, 0, 1))
    (onto,), _ = icp.refined(points, Target.of(usual, 1.5), start[None], icp.SAGITTAL | icp.SCALE, 10, (8, 3))
    flesh, surface = Flesh.of(template), Surface(usual, 2)
    held = np.flatnonzero(np.maximum(*flesh.having(usual).anchors.values()) > 0.5)
    homes = usual.vertices[held] + np.linalg.inv(start)[:3, 3] * (1, 0, 0)
    fitted = retopology.shrinkwrapped(cage.at(moved(cage.vertices, np.linalg.inv(onto))), mesh, held, homes)
    points = even(mesh, 3000)
    misfits = np.abs(Surface(fitted, 2).heights(points))
    misfit = float(misfits.mean())
    fitted = replace(fitted, fields=fitted.fields | {"residual": Target.of(mesh).distances(fitted.vertices)})
    if misfit > MOST_MISFIT_MM or fitted.volume < 20_000:
        raise scan.refusal(f"the nearest tongue shape is {misfit:.1f} mm off and holds {fitted.volume / 1000:.0f} cm3")

    def carried(line: Array) -> Array:
        corners, weights = surface.locate(line)
        return np.asarray(np.einsum("nk,nkd->nd", weights, fitted.vertices[corners]) * (1, 0, 1))

    notes = []
    if opening(mesh) is not None:
        notes.append(Note("guess", "The tongue is open below: the template supplies its base."))
    flesh = Flesh(fitted, carried(flesh.midline), carried(flesh.attachment), notes=tuple(notes))
    back = np.linalg.inv(to_midline)
    return replace(flesh.warped(lambda some: moved(some, back)), solid=scan.solid), moved(points, back), misfits
