"""Finding the hard palate in a scan of any pose and extent, and fitting it to the maxilla's (Steiner et al.,
section 3.3.1, where it is done by hand)."""

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Anatomy, Mesh
from ...core.orientation import perpendicular, unit
from ...core.recording import Array, Note
from ..anatomy.scanned_anatomy import Fit
from ..geometry import icp
from ..geometry.icp import Target, Tethers, even, moved, shifting, turning
from ..geometry.surface import Surface, underside, with_faces
from .scan import Scan

MOST_COST, MOST_ASYMMETRY = 0.62, 0.8
SPOTS, SPINS, FINALISTS = 24, 8, 16
HARD_PALATE_MM = 52
SLIDES = turning(np.outer((-0.5, -0.25, 0.25, 0.5), (0, 1, 0)), np.array([-38.0, 0, -25]))
LANDMARK_WEIGHT, USUAL_WEIGHT = 0.1, 0.05


def roof(maxilla: Mesh) -> Mesh:
    """What the tongue can touch of an upright maxilla."""
    seen = underside(maxilla)
    return with_faces(seen, seen.vertices[seen.faces[:, :3], 2].mean(1) < 30)


def registered(
    scan: Scan, template: Anatomy, maxilla: Mesh | None, tongue: tuple[Array, Array] | None = None
) -> tuple[Scan, Fit | None]:
    """In the maxilla's frame, or else where the template's palate is.

    `tongue` is points of one that may share the scan's frame, and where its shape alone would put them.
    """
    points = even(template.meshes["Palate"], 130)
    points = points[points[:, 0] > -HARD_PALATE_MM - 4]
    source, incisor = even(scan.mesh, 500), scan.landmarks.get("upper_incisor")

    def weighed(poses: Array, costs: Array) -> tuple[Array, Array]:
        costs = costs + _absurdity(moved(source, poses))
        if costs.min() > MOST_COST:
            raise scan.refusal("no part of it is a vault")
        if tongue:
            costs += np.minimum(np.linalg.norm(moved(tongue[0], poses) - tongue[1], axis=2).mean(1), 30) / 50
        if incisor is not None:
            costs += np.linalg.norm(moved(incisor[None], poses)[:, 0], axis=1) / 50
        return poses, costs

    searched = _search(points, scan.mesh)
    askew, symmetric = weighed(*searched), _symmetric(scan.mesh, *searched)
    if symmetric and (symmetric[1] + _absurdity(moved(source, symmetric[0]))).min() > MOST_COST:
        symmetric = None
    poses, costs = weighed(*symmetric) if symmetric else askew
    best = poses[costs.argmin()]
    _check(scan.moved(best))
    if maxilla is None:
        if symmetric:  # laying it on the midline has moved it a little
            usual = Target.of(template.meshes["Palate"])
            (best,), _ = icp.refined(_near_roof(source, best), usual, best[None], icp.SAGITTAL, 6, (3, 3))
        if incisor is not None:
            return scan.moved(shifting(-moved(incisor[None], best)[0]) @ best), None
        text = "Without a maxilla, the scanned palate was laid on the template's to find the teeth."
        return scan.moved(best).noting(Note("guess", text)), None
    target, dense = Target.of(roof(maxilla), 0.7), even(scan.mesh, 3000)

    def fitted(poses: Array, costs: Array, free: Array) -> tuple[float, Array, float]:
        # An arc slides along itself, so other places along it are tried too.
        poses = np.concatenate([poses, SLIDES @ poses[costs.argmin()]])
        found, costs = _onto(source, target, poses, np.append(costs, np.full(len(SLIDES), costs.min() + 0.05)), free)
        pose, misfit = _polished(dense, target, found[costs.argmin()], poses[costs.argmin()], free, incisor)
        return misfit, pose, icp.rival(moved(points, np.linalg.inv(pose)), found, costs)

    misfit, best, doubt = fitted(*askew, icp.RIGID)
    # Leaving the mirror plane must pay, since surfaces that differ always fit a little better askew.
    if symmetric and 0.7 * (level := fitted(poses, costs, icp.SAGITTAL))[0] < misfit:
        _, best, doubt = level
    near = moved(_near_roof(dense, best), best)
    return scan.moved(best), Fit("palate", "maxilla", near, target.distances(near), doubt)


def _check(scan: Scan) -> None:
    points = even(scan.mesh, 500)
    if (np.abs(points[:, 1]) > 42).mean() > 0.03 or (points[:, 2] < -25)[points[:, 0] > -50].mean() > 0.1:
        raise scan.refusal("much of it would lie in the cheeks or the tongue")
    if not len(scan.mesh.rim) and Surface(scan.mesh, 2).heights(np.array([[-30.0, 0, 4]]))[0] < 0:
        raise scan.refusal("it is a solid dome, as a tongue is")


def _polished(
    points: Array, target: Target, pose: Array, usual: Array, free: Array, incisor: Array | None
) -> tuple[Array, float]:
    """The pose and its median misfit. The more the surfaces differ, the broader the loss, and the more say has the
    pose that the template suggested, `usual`."""
    homes = np.array([[0.0, 0, 0], [-HARD_PALATE_MM, 0, 15]])
    ends, misfit = moved(homes, np.linalg.inv(usual)), np.inf
    for _ in range(3):
        near = _near_roof(points, pose)
        misfit = float(np.nanmedian(np.append(target.distances(moved(near, pose)), 0)))
        weights = np.full((2, 3), USUAL_WEIGHT * max(misfit - 0.3, 0) ** 2)
        if incisor is not None:
            ends[0], weights[0] = incisor, LANDMARK_WEIGHT
        soft = max(1.0, 4 * misfit)
        (pose,), _ = icp.refined(near, target, pose[None], free, 10, (soft, soft), Tethers(ends, homes, weights))
    return pose, misfit


def _absurdity(points: Array) -> Array:
    """For (poses, n, 3) points, twice the share that would lie in front of the teeth, in the spine or in the tongue."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.asarray(2 * ((x > 8) | (x < -95) | ((x > -55) & (np.abs(y) < 12) & (z < -6))).mean(1))


def _symmetric(mesh: Mesh, poses: Array, costs: Array) -> tuple[Array, Array] | None:
    """A smooth vault fits askew nearly as well, so a scan that has a mirror plane gets it laid on the midline."""
    frame, asymmetry = icp.mirror_frame(mesh)
    turns = poses @ np.linalg.inv(frame)
    near = np.abs(turns[:, 1, 1]) > 0.85
    if asymmetry > MOST_ASYMMETRY or not near.any():
        return None
    turns, options = turns[near], icp.pitches(72)
    starts = options[np.einsum("aij,bij->ab", turns[:, :3, :3], options[:, :3, :3]).argmax(1)]
    starts = shifting(turns[:, :3, 3] * (1, 0, 1)) @ starts
    return starts @ frame, costs[near]


def _near_roof(points: Array, pose: Array) -> Array:
    """The soft palate is left out: it moves, and a maxilla has none."""
    x, _, z = moved(points, pose).T
    return np.asarray(points[(x > -HARD_PALATE_MM) & (z > -4) & (z < 32)])


def _onto(points: Array, target: Target, poses: Array, costs: Array, free: Array) -> tuple[Array, Array]:
    """Each start refined against the maxilla. Its cost against the template stays in, as a scan whose vault was
    trimmed off says too little alone."""
    poses, costs = poses.copy(), costs / 2
    for number, pose in enumerate(poses):
        near = _near_roof(points, pose)
        again: Array = np.ones(1)
        if len(near) > 20:
            poses[[number]], again = icp.refined(near, target, pose[None], free, 12, (5, 1.5))
        costs[number] += again[0] + _absurdity(moved(points, poses[[number]]))[0]
    return poses, costs


def _search(points: Array, mesh: Mesh) -> tuple[Array, Array]:
    """Poses that take the mesh to the template's palate `points`, and their costs. The top of the template's vault
    is tried at spots all over the mesh, on their hollow side and in every direction."""
    cloud, target = even(mesh, 1200), Target.of(mesh, 1.3)
    tree, apex = cKDTree(cloud), points[np.linalg.norm(points[:, :2] - (-28, 0), axis=1).argmin()]
    spins, starts = turning(np.outer(np.arange(SPINS) * 2 * np.pi / SPINS, (0, 0, 1))) @ shifting(-apex), []
    for spot in even(mesh, max(SPOTS, int(mesh.areas.sum() / 220))):
        patch = cloud[tree.query_ball_point(spot, 15)]
        if len(patch) > 5:
            normal = np.linalg.svd(patch - patch.mean(0), full_matrices=False)[2][2]
            up = unit(normal * np.copysign(1, (spot - patch.mean(0)) @ normal))
            ahead = perpendicular(up)
            starts.append(icp.pose(np.array([ahead, np.cross(up, ahead), up]).T, spot) @ spins)
    poses, costs = icp.refined(points[::2], target, np.concatenate(starts), icp.RIGID, 7, (10, 5))
    poses, costs = icp.refined(points, target, poses[np.argsort(costs)[: 4 * FINALISTS]], icp.RIGID, 10, (5, 3))
    kept: list[int] = []
    placed = moved(points, poses)
    for number in np.argsort(costs):
        if len(kept) < FINALISTS and all(np.linalg.norm(placed[number] - placed[k], axis=1).mean() > 2 for k in kept):
            kept.append(number)
    return np.linalg.inv(poses[kept]), costs[kept]
