"""Maximum a posteriori estimation of a rigid pose from several kinds of evidence, by Gauss-Newton from many starts.

Each kind of evidence is a term with a standard deviation in mm. The sum of their Hessians is the pose's precision,
which says how well each direction is pinned down (the Laplace approximation). A small change of pose is a rotation
vector in radians about `PIVOT_MM`, followed by a translation in mm.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.spatial import cKDTree

from ...core.orientation import unit
from ...core.recording import Array
from .icp import IcpTarget
from .transforms import rotation_matrix, transform_points, translation_matrix

PIVOT_MM = np.array([-28.0, 0, 10])  # the middle of the palate's vault
LEVER_MM = 25  # turns radians into lengths, to limit and damp a step
MAX_STEP_MM = 3
SAGITTAL = np.array([0, 1, 0, 1, 0, 1], bool)  # pitch, and translation forward and up
ALL_FREE = np.ones(6, bool)
SD_PER_MEDIAN = 1.48  # of the absolute value of a normal variable
CAUCHY_SDS = 2.4  # the robust loss gives half the weight to a residual of this many standard deviations
MAX_MATCH_MM = 8  # A point that is farther than this from a surface is not on it.
MAX_COVER_GAP_MM = 1.0
MIN_MATCHES = 6
UNMATCHED_COST = 1e3
REFINING_ITERATIONS = 8
SAME_SURFACE_NOISE_RANGE_MM = 4  # Two meshes of one surface differ over the length of their edges.
SAME_SURFACE_COST = 1.5  # Free offsets always lower the cost, by about a half each.

HIDDEN_DIFFERENCE = 1.5  # The true difference is this many times what is left, since the fit absorbs part of it.
MIN_NOISE_MM, MIN_DIFFERENCE_MM = 0.05, 0.02
COVERAGE_WEIGHT = 0.5  # Matching half as much of a surface costs as much as doubling the residuals' variance.


@dataclass(frozen=True)
class Quadratic:
    """A term's (starts,) negative log likelihood, its (starts, 6) gradient and its (starts, 6, 6) Hessian."""

    cost: Array
    gradient: Array
    hessian: Array

    @classmethod
    def of(cls, cost: Array, jacobian: Array, residuals: Array, weights: Array) -> "Quadratic":
        """Returns the normal equations of (starts, m) weighted residuals with a (starts, m, 6) Jacobian."""
        weighted = (jacobian * weights[..., None]).swapaxes(1, 2)
        return cls(cost, (weighted @ residuals[..., None])[..., 0], weighted @ jacobian)

    def __add__(self, other: "Quadratic") -> "Quadratic":
        return Quadratic(self.cost + other.cost, self.gradient + other.gradient, self.hessian + other.hessian)


class Term(Protocol):
    def at(self, poses: Array) -> Quadratic:
        """Returns the term at each of the (starts, 4, 4) poses."""


def _jacobian(points: Array, directions: Array) -> Array:
    """Returns how far (..., 3) points move along their directions for each of the six changes of pose."""
    directions = np.broadcast_to(directions, points.shape)
    return np.concatenate([np.cross(points - PIVOT_MM, directions), directions], -1)


def _masked_median(values: Array, mask: Array) -> Array:
    """Returns the (starts, 1) median of each row's masked values, or 0 if it has none."""
    ordered, middle = np.sort(np.where(mask, values, np.inf), 1), mask.sum(1, keepdims=True) // 2
    return np.where(mask.any(1, keepdims=True), np.take_along_axis(ordered, middle, 1), 0)


def _cauchy_weights(residuals: Array, deviation: Array | float) -> Array:
    return np.asarray(1 / (1 + (residuals / (CAUCHY_SDS * deviation)) ** 2))


@dataclass(frozen=True, eq=False)
class Springs:
    """(k, 3) `points` belong at `goals`, within `deviations` along x, y and z. An infinite one leaves them free."""

    points: Array
    goals: Array
    deviations: Array

    def at(self, poses: Array) -> Quadratic:
        ends = transform_points(self.points, poses)
        stretch = (ends - self.goals).reshape(len(poses), -1)
        weights = np.broadcast_to(np.broadcast_to(self.deviations, self.goals.shape).ravel() ** -2.0, stretch.shape)
        jacobian = _jacobian(ends.repeat(3, 1), np.tile(np.eye(3), (len(self.points), 1)))
        return Quadratic.of((weights * stretch**2).sum(1) / 2, jacobian, stretch, weights)


@dataclass(frozen=True, eq=False)
class Barrier:
    """(n, 3) `points` cannot pass a limit. Together, `count` of them that pass it by `deviation` mm cost one half.

    `depths` gives how far (starts, n, 3) placed points are past it, and the direction in which that grows.
    """

    points: Array
    depths: Callable[[Array], tuple[Array, Array]]
    deviation: float
    count: float = 1

    def at(self, poses: Array) -> Quadratic:
        placed = transform_points(self.points, poses)
        depths, directions = self.depths(placed)
        scaled = np.maximum(depths, 0) / self.deviation
        # Huber's loss, so that a few stray points cannot outweigh the rest.
        weights = (scaled > 0) / np.maximum(scaled, 1) / (self.count * self.deviation**2)
        cost = np.where(scaled < 1, scaled**2 / 2, scaled - 0.5).sum(1) / self.count
        return Quadratic.of(cost, _jacobian(placed, directions), depths, weights)


@dataclass(frozen=True, eq=False)
class Ceiling:
    """A surface that points must stay under, give or take `allowance_mm`. Calling it gives a `Barrier`'s depths."""

    surface: IcpTarget
    allowance_mm: float = 0

    @cached_property
    def _from_below(self) -> cKDTree:
        return cKDTree(self.surface.points[:, :2])

    def heights(self, points: Array) -> Array:
        """Returns its z above each of the (..., 3) points, or infinity where it does not cover one."""
        nearest = self._from_below.query(points[..., :2], distance_upper_bound=MAX_COVER_GAP_MM)[1]
        return np.asarray(np.append(self.surface.points[:, 2], np.inf)[nearest])

    def __call__(self, points: Array) -> tuple[Array, Array]:
        is_above = points[..., 2] > self.heights(points)
        offsets = np.zeros_like(points)
        offsets[is_above] = self.surface.closest(points[is_above])[0]
        return np.where(is_above, np.linalg.norm(offsets, axis=-1) - self.allowance_mm, 0), unit(offsets)


@dataclass(frozen=True, eq=False)
class Touch:
    """A few (k, 3) `points` lie on the `target`, as so many `samples` with a robust loss of this `deviation`.

    Beyond its edge, the target is taken to run straight on.
    """

    points: Array
    target: IcpTarget
    deviation: float
    samples: float = 1

    def at(self, poses: Array) -> Quadratic:
        placed = transform_points(self.points, poses)
        offsets, normals, _ = self.target.closest(placed)
        residuals = (offsets * normals).sum(2)
        robust = _cauchy_weights(residuals, self.deviation)
        cost = -self.samples * CAUCHY_SDS**2 / 2 * np.log(robust).mean(1)
        weights = robust * self.samples / (len(self.points) * self.deviation**2)
        return Quadratic.of(cost, _jacobian(placed, normals), residuals, weights)


@dataclass(frozen=True, eq=False)
class Symmetry:
    """The (n, 3) `points` of the surface `own` have mirror images on it, about the plane y = 0 once they are placed.

    The surface counts as `samples` independent ones, whose deviation is its own asymmetry but at least `deviation`.
    """

    points: Array
    own: IcpTarget
    deviation: float
    samples: float

    def at(self, poses: Array) -> Quadratic:
        flip, placed = np.array([1, -1, 1]), transform_points(self.points, poses)
        rotations, mirrored = poses[:, :3, :3], placed * flip
        offsets, normals, on_rim = self.own.closest((mirrored - poses[:, None, :3, 3]) @ rotations)
        residuals, normals = (offsets * normals).sum(2), normals @ rotations.swapaxes(1, 2)
        is_matched = ~on_rim & (np.linalg.norm(offsets, axis=2) < MAX_MATCH_MM)
        deviation = np.hypot(SD_PER_MEDIAN * _masked_median(np.abs(residuals), is_matched), self.deviation)
        weights = is_matched * _cauchy_weights(residuals, deviation) * self.samples / len(self.points) / deviation**2
        overlap = is_matched.mean(1)
        cost = self.samples * (np.log(deviation[:, 0] / self.deviation) + (1 - overlap) / 2)
        return Quadratic.of(cost, _jacobian(placed, normals * flip) - _jacobian(mirrored, normals), residuals, weights)


@dataclass(frozen=True, eq=False)
class Offsets:
    """How far one surface lies before another: a sum of k `patterns`, each of a size with a normal prior, in mm.

    `patterns` gives their (..., k) values at (..., 3) placed points. By default there is one, which is constant.
    """

    means: Array
    deviations: Array
    patterns: Callable[[Array], Array] = lambda points: np.ones((*points.shape[:-1], 1))


@dataclass(frozen=True, eq=False)
class SurfaceMatch:
    """(n, 3) `points` lie before the `target` by the `offsets`, where `region` says that they can lie on it.

    The residuals show how much else differs. Noise changes within `noise_range_mm` and averages out. A true difference,
    which is at least `min_difference_mm`, is shared by `points_per_sample` of them. When poses are compared, the whole
    counts as so many `samples`.
    """

    points: Array
    target: IcpTarget
    offsets: Offsets
    points_per_sample: float
    samples: float
    region: Callable[[Array], Array] = lambda points: np.ones(points.shape[:-1], bool)
    min_difference_mm: float = MIN_DIFFERENCE_MM
    noise_range_mm: float = 1.2

    @cached_property
    def _neighbours(self) -> Array:
        """For each point, another that is about `noise_range_mm` away."""
        distances, numbers = cKDTree(self.points).query(self.points, range(1, min(60, len(self.points)) + 1))
        distances[:, 0] = np.inf
        return np.asarray(numbers[np.arange(len(numbers)), np.abs(distances - self.noise_range_mm).argmin(1)])

    def distances(self, placed: Array) -> tuple[Array, Array, Array]:
        """Returns the signed distances of (..., n, 3) placed points, which of them are matched, and the normals."""
        offsets, normals, on_rim = self.target.closest(placed)
        is_matched = self.region(placed) & ~on_rim & (np.linalg.norm(offsets, axis=-1) < MAX_MATCH_MM)
        return (offsets * normals).sum(-1), is_matched, normals

    def _weights(self, misfits: Array, is_matched: Array) -> tuple[Array, Array]:
        """Returns each point's robust weight for its misfit, and the misfits' (starts, 1) standard deviation."""
        spread = np.maximum(SD_PER_MEDIAN * _masked_median(np.abs(misfits), is_matched), MIN_NOISE_MM)
        steps = np.abs(misfits - misfits[:, self._neighbours])
        noise = np.clip(SD_PER_MEDIAN * _masked_median(steps, is_matched) / np.sqrt(2), MIN_NOISE_MM, spread)
        difference = np.maximum(HIDDEN_DIFFERENCE**2 * (spread**2 - noise**2), self.min_difference_mm**2)
        robust = is_matched * _cauchy_weights(misfits, np.hypot(spread, self.min_difference_mm))
        return robust / (noise**2 + difference * self.points_per_sample), spread

    def at(self, poses: Array) -> Quadratic:
        placed = transform_points(self.points, poses)
        distances, is_matched, normals = self.distances(placed)
        patterns, prior = self.offsets.patterns(placed), self.offsets.deviations**-2.0
        residuals = distances - patterns @ self.offsets.means
        misfits = residuals - _masked_median(residuals, is_matched)
        for _ in range(2):  # iteratively reweighted least squares, for the offsets at this pose
            weights, spread = self._weights(misfits, is_matched)
            weighted = (patterns * weights[..., None]).swapaxes(1, 2)
            inverse = np.linalg.inv(weighted @ patterns + np.diag(prior))
            sizes = inverse @ weighted @ residuals[..., None]
            misfits = residuals - (patterns @ sizes)[..., 0]

        # The cost is profiled over the unknown size of the difference, and rewards matching more of the surface.
        matches = np.maximum(is_matched.sum(1), 1)
        variance = (is_matched * np.minimum(np.abs(misfits), 3 * spread) ** 2).sum(1) / matches
        variance += MIN_NOISE_MM**2 + self.min_difference_mm**2
        cost = (
            self.samples * (np.log(variance) / 2 - COVERAGE_WEIGHT * np.log(matches)) + sizes[..., 0] ** 2 @ prior / 2
        )
        jacobian = _jacobian(placed, normals)
        whole = Quadratic.of(np.where(matches < MIN_MATCHES, UNMATCHED_COST, cost), jacobian, misfits, weights)
        coupling = weighted @ jacobian  # The offsets are eliminated by their Schur complement.
        return replace(whole, hessian=whole.hessian - coupling.swapaxes(1, 2) @ inverse @ coupling)


def _total(terms: Sequence[Term], poses: Array) -> Quadratic:
    first, *others = (term.at(poses) for term in terms)
    return sum(others, first)


def optimise(terms: Sequence[Term], poses: Array, iterations: int, free: Array = ALL_FREE) -> tuple[Array, Quadratic]:
    """Returns the (starts, 4, 4) poses after damped Gauss-Newton steps in the `free` directions, and the terms' sum."""
    lengths = np.array([LEVER_MM] * 3 + [1] * 3)
    for iteration in range(iterations):
        total = _total(terms, poses)
        hessian = total.hessian * np.outer(free, free) + np.diag(0.01 * lengths**2)
        step = -np.linalg.solve(hessian, (total.gradient * free)[..., None])[..., 0]
        # Matches change from step to step, so the last steps are halved to settle between them.
        step /= np.maximum(
            np.linalg.norm(step * lengths, axis=1, keepdims=True) / MAX_STEP_MM, 1 + (iteration >= iterations - 3)
        )
        poses = translation_matrix(step[:, 3:]) @ rotation_matrix(step[:, :3], PIVOT_MM) @ poses
    return poses, _total(terms, poses)


def refine(match: SurfaceMatch, others: Sequence[Term], pose: Array, free: Array = ALL_FREE) -> tuple[Array, Array]:
    """Returns the optimum near the (4, 4) pose, and its (6, 6) Hessian.

    If the two surfaces fit as well without any offset, they are taken to be the same one, which pins the pose better.
    The Hessian allows for an offset in either case.
    """
    (apart,), total = optimise([match, *others], pose[None], REFINING_ITERATIONS, free)
    same = replace(
        match, offsets=Offsets(np.zeros(1), np.array([MIN_DIFFERENCE_MM])), noise_range_mm=SAME_SURFACE_NOISE_RANGE_MM
    )
    (together,), same_total = optimise([same, *others], apart[None], REFINING_ITERATIONS, free)
    return together if same_total.cost[0] < total.cost[0] + SAME_SURFACE_COST else apart, total.hessian[0]


def separations(points: Array, poses: Array, reference: Array) -> Array:
    """Returns how far each pose puts what the `reference` pose puts at the (n, 3) `points`, in mm on average."""
    return np.asarray(
        np.linalg.norm(transform_points(points, poses @ np.linalg.inv(reference)) - points, axis=-1).mean(-1)
    )


def distinct(points: Array, poses: Array, costs: Array, count: int, apart_mm: float) -> Array:
    """Returns the numbers of up to `count` of the cheapest poses, no two of which put the `points` alike."""
    kept: list[int] = []
    for number in np.argsort(costs):
        if len(kept) < count and (separations(points, poses[kept], poses[number]) > apart_mm).all():
            kept.append(number)
    return np.array(kept)


@dataclass(frozen=True)
class Uncertainty:
    """Standard deviations of a pose: `mm` along x, y and z at the middle of some points, and `degrees` about them.

    `total_mm` is the root mean square displacement of those points.
    """

    mm: Array
    degrees: Array
    total_mm: float

    @classmethod
    def of(cls, hessian: Array, points: Array, free: Array = ALL_FREE) -> "Uncertainty":
        """Returns the uncertainty for a (6, 6) Hessian. The directions that are not `free` get none."""
        covariance = np.linalg.inv(hessian * np.outer(free, free) + np.diag(~free + 1e-6)) * np.outer(free, free)

        def variances(places: Array) -> Array:
            jacobians = _jacobian(places[:, None].repeat(3, 1), np.eye(3))
            return np.asarray(np.einsum("nak,kl,nal->na", jacobians, covariance, jacobians))

        middle = np.sqrt(variances(points.mean(0)[None])[0])
        return cls(
            middle, np.degrees(np.sqrt(np.diag(covariance)[:3])), float(np.sqrt(variances(points).sum(1).mean()))
        )
