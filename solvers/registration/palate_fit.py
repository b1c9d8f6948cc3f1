"""Registers an MRI's palate to a dental scan's, although the two surfaces differ.

A vault is nearly a surface of revolution, so closest points alone let it slide. What does not slide is used as well:
the plane of symmetry, the occlusal plane, the incisors, and a tongue that lies inside the arch and under the roof.
Steiner, Richmond and Ouni (2013), section 3.3.1, do this by hand.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import ArtirigError
from ...core.mesh import Anatomy, Mesh, smoothstep
from ...core.recording import Array
from ..anatomy.scanned_anatomy import TONGUE_OUTLINE_MM, RegistrationFit
from ..geometry import pose_estimation
from ..geometry.icp import IcpTarget, sample_evenly
from ..geometry.pose_estimation import (
    Barrier,
    Ceiling,
    Offsets,
    Springs,
    SurfaceMatch,
    Symmetry,
    Term,
    Uncertainty,
    optimise,
)
from ..geometry.transforms import (
    affine_matrix,
    procrustes_rotation,
    rotation_matrix,
    transform_points,
    translation_matrix,
)
from .palatal_vault import HARD_PALATE_MM, is_on_hard_palate
from .scan import Scan

SEARCH_SPACING_MM, FINAL_SPACING_MM = 3.5, 1.0
# Two scans of one palate differ smoothly, so a patch of this size is one independent sample, and a palate has so many.
AREA_PER_SAMPLE_MM2, PALATE_SAMPLES = 120, 12
TONGUE_POINTS = 200
MAXILLA_SPACING_MM, OWN_SPACING_MM, TEMPLATE_SPACING_MM = 0.7, 1.5, 2

# An MRI sees the mucosa, up to a voxel short, where a dental scan sees it pressed, or sees bare bone. These are the
# prior sizes of the offset between them everywhere, on the slopes of the vault, and where the soft palate begins.
MUCOSA_MM, MUCOSA_SD_MM = (0.2, 0.5, 0.5), (0.7, 2, 5)
GUM_LINE_Z_MM, RAPHE_Y_MM, RAPHE_X_MM, SOFT_PALATE_X_MM = (3, 8), (10, 3), (-12, -24), (-40, -54)  # from none to full
INCISOR_GUM_RISE_MM, INCISORS_X_MM = 3, (-25, -8)  # An incisor's crown is taller than a molar's.
SYMMETRY_POINTS = 200
PALATE_SYMMETRY, TONGUE_SYMMETRY = (0.5, 12), (0.5, 10)  # the least asymmetry in mm, and the independent samples
# Limits, each with the distance by which noise may pass it
FRONT_X_MM, OCCLUSAL_Z_MM, SPINE_X_MM, TONGUE_IN_ROOF_MM = 1.5, -1.0, -100, 1.0
OCCLUSAL_LENGTH_MM = 45  # The soft palate hangs below the occlusal plane behind this.
BARRIER_SD_MM, BARRIER_POINTS = 1.0, 2
# A resting tongue's tip lies just behind the incisors. Its shape tells its height and pitch only roughly.
TIP_X_MM, TIP_SD_MM = -7, 4
TONGUE_PITCH_SD_RAD, TONGUE_PLACE_SD_MM, TONGUE_ARM_MM = np.radians(25), 10, 30
VAULT_SD_MM = 4  # of a palate from the template's, where the dental scan's vault was trimmed off
LANDMARK_SD_MM, PAIR_SD_MM = 1.0, 1.5
MIN_PAIR_SPREAD_MM, MAX_PAIR_MISS_MM = 3, 8

# The search
START_PITCHES_RAD, START_X_MM = np.radians([-24, -12, 0, 12, 24]), (-6, 6)
SLIDES = rotation_matrix(np.outer(np.radians([-24, -12, 12, 24]), (0, 1, 0)), np.array([-38.0, 0, -25]))
SEARCH_ITERATIONS, FINALISTS, DISTINCT_MM = 12, 6, 1.5
MAX_SHARING_COST = 20  # by which the palate's own fit may worsen for the sake of a tongue in the same frame
NEAR_TONGUE_MM = 30


@dataclass(frozen=True, eq=False)
class TongueHint:
    """A scanned tongue that may share the palate's frame, and the `pose` that its shape alone would give it."""

    mesh: Mesh
    pose: Array


@dataclass(frozen=True, eq=False)
class PalateFit:
    """The `pose` that takes the palate scan to the maxilla, how well it fits, and whether the tongue helped."""

    pose: Array
    fit: RegistrationFit
    has_tongue: bool


def _mucosa_patterns(points: Array) -> Array:
    """Returns the offset's (..., 3) patterns. The mucosa is absent on the teeth, and thin along the median raphe."""
    x, y, z = np.moveaxis(points, -1, 0)
    raphe = smoothstep(np.abs(y), *RAPHE_Y_MM) * smoothstep(x, *RAPHE_X_MM)
    gum = smoothstep(z - INCISOR_GUM_RISE_MM * smoothstep(x, *INCISORS_X_MM), *GUM_LINE_Z_MM)
    return np.stack([np.ones(x.shape), gum * (1 - raphe), smoothstep(x, *SOFT_PALATE_X_MM)], -1)


def _bounds(points: Array) -> tuple[Array, Array]:
    """Returns how far points lie before the incisors, in the spine, or below the occlusal plane between the teeth."""
    x, _, z = np.moveaxis(points, -1, 0)
    below = np.minimum(OCCLUSAL_Z_MM - z, x + OCCLUSAL_LENGTH_MM)
    depths = np.stack([x - FRONT_X_MM, SPINE_X_MM - x, below], -1)
    return depths.max(-1), np.array([(1.0, 0, 0), (-1, 0, 0), (0, 0, -1)])[depths.argmax(-1)]


def _before_incisors(points: Array) -> tuple[Array, Array]:
    return points[..., 0] - FRONT_X_MM, np.array([1.0, 0, 0])


def _tongue_terms(hint: TongueHint, roof: IcpTarget) -> list[Term]:
    points = sample_evenly(hint.mesh, TONGUE_POINTS)
    placed = transform_points(points, hint.pose)
    upper = points[placed[:, 2] > placed[:, 2].max() - TONGUE_ARM_MM]
    middle, tip = placed.mean(0), placed[np.argsort(placed[:, 0])[-3:]].mean(0)
    goals = np.array([middle, middle + (TONGUE_ARM_MM, 0, 0), middle - (TONGUE_ARM_MM, 0, 0), tip])
    ends = transform_points(goals, np.linalg.inv(hint.pose))
    goals[3, 0] = TIP_X_MM
    height_sd = np.hypot(TONGUE_PLACE_SD_MM, TONGUE_ARM_MM * TONGUE_PITCH_SD_RAD)
    deviations = np.full((4, 3), np.inf)
    deviations[0, 0], deviations[1:3, 2], deviations[3, 0] = TONGUE_PLACE_SD_MM, height_sd, TIP_SD_MM
    return [
        Springs(ends, goals, deviations),
        _symmetry(hint.mesh, *TONGUE_SYMMETRY),
        Barrier(upper, Ceiling(roof, TONGUE_IN_ROOF_MM), BARRIER_SD_MM, BARRIER_POINTS),
        Barrier(upper, _before_incisors, BARRIER_SD_MM, BARRIER_POINTS),
    ]


def _symmetry(mesh: Mesh, deviation: float, samples: float) -> Symmetry:
    return Symmetry(sample_evenly(mesh, SYMMETRY_POINTS), IcpTarget.of(mesh, OWN_SPACING_MM), deviation, samples)


def _search(terms: list[Term], starts: Array) -> tuple[Array, Array]:
    """Returns distinct optima and their costs, the best first. Other places along the best one's arc are tried too."""
    poses = starts
    for _ in range(2):
        poses, total = optimise(terms, poses, SEARCH_ITERATIONS)
        kept = pose_estimation.distinct(TONGUE_OUTLINE_MM, poses, total.cost, FINALISTS, DISTINCT_MM)
        best, costs = poses[kept], total.cost[kept]
        poses = np.concatenate([best, SLIDES @ best[0]])
    return best, costs


def pose_of_pairs(pairs: Array, source: str) -> Array:
    """Returns the pose that best takes the first of each of the (k, 2, 3) pairs of points to the second (Procrustes).

    It refuses pairs that lie along a line, or that no pose brings together.
    """
    picked, goals = pairs.swapaxes(0, 1)
    if np.linalg.svd(goals - goals.mean(0), compute_uv=False)[1] < MIN_PAIR_SPREAD_MM:
        raise ArtirigError(source, "its pairs of points lie along one line", "Pick one on each side of the palate too")
    rotation = procrustes_rotation(picked, goals)
    pose = affine_matrix(rotation, goals.mean(0) - rotation @ picked.mean(0))
    misses = np.linalg.norm(transform_points(picked, pose) - goals, axis=1)
    if misses.max() > MAX_PAIR_MISS_MM:
        cause = (
            f"no pose brings its pairs of points together: pair {misses.argmax() + 1} stays {misses.max():.0f} mm apart"
        )
        raise ArtirigError(source, cause, "Pick the same places on the palate and on the maxilla")
    return pose


def fit_palate(
    scan: Scan, maxilla_roof: Mesh, template: Anatomy, starts: Array, hint: TongueHint | None, pairs: Array | None
) -> PalateFit:
    """Registers the palate scan from the (k, 4, 4) `starts`, and from the tongue's pose if that can share its frame.

    `pairs` are (k, 2, 3) points that the user has matched, first on the palate and then on the maxilla.
    """
    roof, area = IcpTarget.of(maxilla_roof, MAXILLA_SPACING_MM), float(scan.mesh.areas.sum())
    points = sample_evenly(scan.mesh, round(area / SEARCH_SPACING_MM**2))
    offsets = Offsets(np.array(MUCOSA_MM), np.array(MUCOSA_SD_MM), _mucosa_patterns)
    match = SurfaceMatch(
        points, roof, offsets, AREA_PER_SAMPLE_MM2 / SEARCH_SPACING_MM**2, PALATE_SAMPLES, is_on_hard_palate
    )
    priors: list[Term] = [Barrier(points, _bounds, BARRIER_SD_MM, BARRIER_POINTS)]
    usual = sample_evenly(template.meshes["Palate"], 100)
    if np.isinf(Ceiling(roof).heights(usual[usual[:, 0] > -HARD_PALATE_MM])).mean() > 0.25:
        vault = IcpTarget.of(template.meshes["Palate"], TEMPLATE_SPACING_MM)
        priors.append(
            replace(
                match,
                target=vault,
                offsets=Offsets(np.zeros(1), np.array([VAULT_SD_MM])),
                min_difference_mm=VAULT_SD_MM,
            )
        )
    if (incisor := scan.landmarks.get("upper_incisor")) is not None:
        priors.append(Springs(incisor[None], np.zeros((1, 3)), np.array(LANDMARK_SD_MM)))
    if pairs is not None:
        priors.append(Springs(pairs[:, 0], pairs[:, 1], np.array(PAIR_SD_MM)))

    others = [*priors, _symmetry(scan.mesh, *PALATE_SYMMETRY)]
    poses, costs = _search([match, *others], starts)
    has_tongue = False
    if (
        hint
        and np.linalg.norm(transform_points(points, hint.pose) - pose_estimation.PIVOT_MM, axis=1).min()
        < NEAR_TONGUE_MM
    ):
        with_tongue = [*others, *_tongue_terms(hint, roof)]
        shifts = [
            translation_matrix(np.array([x, 0, 0])) @ rotation_matrix(np.array([0, pitch, 0]), pose_estimation.PIVOT_MM)
            for x, pitch in itertools.product(START_X_MM, START_PITCHES_RAD)
        ]
        shared, shared_costs = _search(
            [match, *with_tongue], np.concatenate([poses[:2], _lifted(np.array(shifts) @ hint.pose, points)])
        )
        if has_tongue := bool(optimise([match, *others], shared[:1], 0)[1].cost[0] < costs[0] + MAX_SHARING_COST):
            others, poses, costs = with_tongue, shared, shared_costs

    dense = sample_evenly(scan.mesh, round(area / FINAL_SPACING_MM**2))
    dense = dense[is_on_hard_palate(transform_points(dense, poses[0]))]
    final = replace(match, points=dense, points_per_sample=AREA_PER_SAMPLE_MM2 / FINAL_SPACING_MM**2)
    pose, hessian = pose_estimation.refine(final, others, poses[0])
    uncertainty = Uncertainty.of(hessian, TONGUE_OUTLINE_MM)
    fit = RegistrationFit.of("palate", "maxilla", final, pose, poses, costs, uncertainty)
    return PalateFit(pose, fit, has_tongue)


def _lifted(poses: Array, points: Array) -> Array:
    """Returns the poses, each raised until the points over the middle of the vault are at the template's height."""
    placed = transform_points(points, poses)
    over = np.argsort(np.linalg.norm(placed - pose_estimation.PIVOT_MM, axis=2), 1)[:, :10]
    heights = np.take_along_axis(placed[..., 2], over, 1).mean(1)
    return np.asarray(translation_matrix(np.outer(15 - heights, (0, 0, 1))) @ poses)
