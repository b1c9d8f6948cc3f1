"""Finds the hard palate in a scan of any pose and extent, by multi-start ICP of the template's."""

import numpy as np
from scipy.spatial import cKDTree

from ...core.mesh import Anatomy, Mesh
from ...core.orientation import perpendicular, unit
from ...core.recording import Array
from ..geometry import icp
from ..geometry.icp import IcpTarget, sample_evenly
from ..geometry.surface import SurfaceQuery, select_faces, visible_from_below
from ..geometry.transforms import affine_matrix, rotation_matrix, transform_points, translation_matrix
from .scan import QUERY_SPACING_MM, Scan

# Where the hard palate lies
HARD_PALATE_MM = 52  # its length behind the incisor edge
HARD_PALATE_MIN_Z_MM, HARD_PALATE_MAX_Z_MM = -4, 32
MAXILLA_ROOF_MAX_Z_MM = 30
APEX_XY_MM = (-28, 0)

# Searching a scan for the template's vault
TEMPLATE_POINTS, TEMPLATE_MARGIN_MM = 130, 4  # the margin is behind the hard palate
SCAN_POINTS, CLOUD_POINTS = 500, 1200
SCAN_SPACING_MM = 1.3
MIN_START_SITES, AREA_PER_SITE_MM2, START_HEADINGS = 24, 220, 8
PATCH_RADIUS_MM, TOO_FEW_PATCH_POINTS = 15, 5  # a site's normal is that of the patch around it
COARSE_ICP, FINE_ICP = (7, (10, 5)), (10, (5, 3))
SEMIFINALISTS, FINALISTS = 64, 16
DISTINCT_POSES_MM = 2

# Ranking the poses
MAX_COST = 0.62  # a scan that fits the template worse has no vault
MM_PER_COST = 50  # the distance of the tongue or the incisor from its place that adds a cost of 1
MAX_TONGUE_OFFSET_MM = 30  # a tongue that is further off has its own frame, and adds no more cost
FRONT_LIMIT_X_MM, SPINE_X_MM = 8, -95
TONGUE_MIN_X_MM, TONGUE_HALF_WIDTH_MM, TONGUE_MAX_Z_MM = -55, 12, -6
IMPLAUSIBILITY_COST = 2

# Laying a symmetric scan on the midline
MAX_ASYMMETRY_MM = 0.8
MIN_MIDLINE_COSINE = 0.85  # between a pose's y axis and the normal of the scan's symmetry plane
MIDLINE_PITCHES = 72
MIDLINE_ICP = (6, (3, 3))

# Checking that a registered scan is a palate
CHEEK_Y_MM, MAX_CHEEK_FRACTION = 42, 0.03
FLOOR_Z_MM, FLOOR_MIN_X_MM, MAX_FLOOR_FRACTION = -25, -50, 0.1
ORAL_CAVITY_MM = (-30.0, 0, 4)  # a point that is in the air under any palate


def maxillary_roof(maxilla: Mesh) -> Mesh:
    """Returns the part of an oriented maxilla that the tongue can touch."""
    visible = visible_from_below(maxilla)
    return select_faces(visible, visible.vertices[visible.faces[:, :3], 2].mean(1) < MAXILLA_ROOF_MAX_Z_MM)


def is_on_hard_palate(points: Array) -> Array:
    """Returns which (..., 3) points could be on the hard palate. The soft palate moves, and a maxilla has none."""
    x, _, z = np.moveaxis(points, -1, 0)
    return np.asarray((x > -HARD_PALATE_MM) & (z > HARD_PALATE_MIN_Z_MM) & (z < HARD_PALATE_MAX_Z_MM))


def find_vault(scan: Scan, template: Anatomy, tongue_hint: tuple[Array, Array] | None) -> Array:
    """Returns (k, 4, 4) poses that lay the scan's vault on the template's, the best first.

    `tongue_hint` holds (n, 3) points of a tongue that may share the scan's frame, and where its shape alone would put
    them. It refuses a scan that is no palate.
    """
    points = sample_evenly(template.meshes["Palate"], TEMPLATE_POINTS)
    points = points[points[:, 0] > -HARD_PALATE_MM - TEMPLATE_MARGIN_MM]
    source, incisor = sample_evenly(scan.mesh, SCAN_POINTS), scan.landmarks.get("upper_incisor")

    def add_prior_costs(poses: Array, costs: Array) -> tuple[Array, Array]:
        costs = costs + _implausibility(transform_points(source, poses))
        if costs.min() > MAX_COST:
            raise scan.wrong_organ_error("no part of it is a vault")
        if tongue_hint:
            tongue_offsets = np.linalg.norm(transform_points(tongue_hint[0], poses) - tongue_hint[1], axis=2).mean(1)
            costs += np.minimum(tongue_offsets, MAX_TONGUE_OFFSET_MM) / MM_PER_COST
        if incisor is not None:
            costs += np.linalg.norm(transform_points(incisor[None], poses)[:, 0], axis=1) / MM_PER_COST
        return poses, costs

    candidates = _search_for_vault(points, scan.mesh)
    askew, symmetric = add_prior_costs(*candidates), _midline_poses(scan.mesh, *candidates)
    if symmetric and (symmetric[1] + _implausibility(transform_points(source, symmetric[0]))).min() > MAX_COST:
        symmetric = None
    poses, costs = add_prior_costs(*symmetric) if symmetric else askew
    best = poses[costs.argmin()]
    _check_palate(scan.transformed(best))
    if symmetric:  # Laying it on the midline has moved it a little.
        hard_palate, target = (
            source[is_on_hard_palate(transform_points(source, best))],
            IcpTarget.of(template.meshes["Palate"]),
        )
        (best,), _ = icp.run_icp(hard_palate, target, best[None], icp.SAGITTAL_DOFS, *MIDLINE_ICP)
    return np.concatenate([best[None], askew[0]])


def _check_palate(scan: Scan) -> None:
    """Raises an error unless the registered scan has the shape of a palate."""
    points = sample_evenly(scan.mesh, SCAN_POINTS)
    x, y, z = points.T
    if (np.abs(y) > CHEEK_Y_MM).mean() > MAX_CHEEK_FRACTION or (z < FLOOR_Z_MM)[
        x > FLOOR_MIN_X_MM
    ].mean() > MAX_FLOOR_FRACTION:
        raise scan.wrong_organ_error("much of it would lie in the cheeks or the tongue")
    is_closed = not len(scan.mesh.boundary_edges)
    if is_closed and SurfaceQuery(scan.mesh, QUERY_SPACING_MM).signed_distances(np.array([ORAL_CAVITY_MM]))[0] < 0:
        raise scan.wrong_organ_error("it is a solid dome, as a tongue is")


def _implausibility(points: Array) -> Array:
    """Returns a cost for each pose of (poses, n, 3) points, by the fraction that would lie in front of the teeth, in
    the spine or in the tongue."""
    x, y, z = np.moveaxis(points, -1, 0)
    in_tongue = (x > TONGUE_MIN_X_MM) & (np.abs(y) < TONGUE_HALF_WIDTH_MM) & (z < TONGUE_MAX_Z_MM)
    return np.asarray(IMPLAUSIBILITY_COST * ((x > FRONT_LIMIT_X_MM) | (x < SPINE_X_MM) | in_tongue).mean(1))


def _midline_poses(mesh: Mesh, poses: Array, costs: Array) -> tuple[Array, Array] | None:
    """Returns the poses snapped so that the scan's symmetry plane is the midline, with their costs.

    This is needed because a smooth vault fits nearly as well askew. Returns None if the scan has no such plane, or no
    pose is near it.
    """
    frame, asymmetry = icp.find_symmetry_plane(mesh)
    relative = poses @ np.linalg.inv(frame)
    near = np.abs(relative[:, 1, 1]) > MIN_MIDLINE_COSINE
    if asymmetry > MAX_ASYMMETRY_MM or not near.any():
        return None
    relative, options = relative[near], icp.sagittal_rotations(MIDLINE_PITCHES)
    starts = options[np.einsum("aij,bij->ab", relative[:, :3, :3], options[:, :3, :3]).argmax(1)]
    starts = translation_matrix(relative[:, :3, 3] * (1, 0, 1)) @ starts
    return starts @ frame, costs[near]


def _search_for_vault(points: Array, mesh: Mesh) -> tuple[Array, Array]:
    """Returns distinct poses that take the mesh to the template's palate `points`, and their costs.

    ICP starts with the apex of the template's vault at sites all over the mesh, on their concave side and at every
    heading.
    """
    cloud, target = sample_evenly(mesh, CLOUD_POINTS), IcpTarget.of(mesh, SCAN_SPACING_MM)
    tree, apex = cKDTree(cloud), points[np.linalg.norm(points[:, :2] - APEX_XY_MM, axis=1).argmin()]
    headings = np.arange(START_HEADINGS) * 2 * np.pi / START_HEADINGS
    spins, starts = rotation_matrix(np.outer(headings, (0, 0, 1))) @ translation_matrix(-apex), []
    for site in sample_evenly(mesh, max(MIN_START_SITES, int(mesh.areas.sum() / AREA_PER_SITE_MM2))):
        patch = cloud[tree.query_ball_point(site, PATCH_RADIUS_MM)]
        if len(patch) > TOO_FEW_PATCH_POINTS:
            normal = np.linalg.svd(patch - patch.mean(0), full_matrices=False)[2][2]
            up = unit(normal * np.copysign(1, (site - patch.mean(0)) @ normal))
            ahead = perpendicular(up)
            starts.append(affine_matrix(np.array([ahead, np.cross(up, ahead), up]).T, site) @ spins)
    poses, costs = icp.run_icp(points[::2], target, np.concatenate(starts), icp.RIGID_DOFS, *COARSE_ICP)
    poses, costs = icp.run_icp(points, target, poses[np.argsort(costs)[:SEMIFINALISTS]], icp.RIGID_DOFS, *FINE_ICP)
    kept: list[int] = []
    placed = transform_points(points, poses)
    for number in np.argsort(costs):
        distances = (np.linalg.norm(placed[number] - placed[other], axis=1).mean() for other in kept)
        if len(kept) < FINALISTS and all(distance > DISTINCT_POSES_MM for distance in distances):
            kept.append(number)
    return np.linalg.inv(poses[kept]), costs[kept]
