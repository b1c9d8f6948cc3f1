"""Fitting the head's pose to coils whose roles are known or supposed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.recording import Array, Coil
from ...core.roles import REFERENCES, other_side, side
from .coil_sites import SITES

SAMPLES = 300  # enough for medians and spreads
TAIL = 6  # degrees of freedom of the Student distribution, which forgives one oddly placed coil
SIDEWAYS_SHARE = 0.3
PAIR_SKEW_RAD = 0.12
HEAD_SIZE_SPREAD = 0.12
ROLL, PITCH, YAW = range(3)
X, Y, Z = np.eye(3)


@dataclass(frozen=True, eq=False)
class Pose:
    """`scale * rotation @ point + shift` takes a point of the file to the sites of an average head."""

    rotation: Array
    shift: Array
    scale: float = 1.0

    def apply(self, points: Array) -> Array:
        return points @ (self.scale * self.rotation.T).astype(points.dtype) + self.shift.astype(points.dtype)


@dataclass(frozen=True, eq=False)
class Cloud:
    """A summary of coils' samples: `centres` (coils, 3), their `covariances` (coils, 3, 3), and `offsets`
    (coils, samples, 3) from the centres, zero where missing and with glitches clipped."""

    centres: Array
    covariances: Array
    offsets: Array
    planar: bool

    @classmethod
    def of(cls, coils: list[Coil], planar: bool) -> "Cloud":
        points = np.array([thinned(coil.position) for coil in coils], float)
        centres = np.array([centre(coil.position) for coil in coils])
        present = ~np.isnan(points[..., 0])
        offsets = np.nan_to_num(points - centres[:, None])
        sizes = np.sqrt(np.einsum("cfi,cfi->cf", offsets, offsets))
        limits = [
            2 * np.sort(size[ok])[int(0.9 * ok.sum())] if ok.any() else 0
            for size, ok in zip(sizes, present, strict=True)
        ]
        offsets *= np.minimum(1, np.array(limits)[:, None] / np.maximum(sizes, 1e-30))[..., None]
        covariances = offsets.transpose(0, 2, 1) @ offsets / np.maximum(present.sum(1), 1)[:, None, None]
        return cls(centres, covariances, offsets, planar)

    @cached_property
    def motion(self) -> Array:
        return np.sqrt(np.einsum("cii->c", self.covariances))

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a coil to its nearest neighbour, where coils are dense."""
        distances = np.linalg.norm(self.centres[:, None] - self.centres, axis=2)
        return float(
            np.percentile(np.where(distances > 0, distances, distances.max()).min(1), min(40, 400 / len(distances)))
        )

    @cached_property
    def speaks(self) -> bool:
        """Whether anything moves enough for motion to tell coils apart."""
        return bool(self.motion.max() > 0.06 * self.spacing)


def thinned(samples: Array) -> Array:
    return samples[:: max(1, len(samples) // SAMPLES)]


def centre(position: Array) -> Array:
    """The median of the samples that are there."""
    points = thinned(position)
    if np.isnan(points[:, 0]).all():
        points = position
    ordered = np.sort(points[~np.isnan(points[:, 0])], 0)
    return np.asarray(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2], float) / 2


@dataclass(frozen=True, eq=False)
class Evidence:
    """Rows of `weights . (posed vector) = targets`; a row is about a point or, if not `is_point`, a direction."""

    vectors: Array
    weights: Array
    targets: Array
    is_point: Array

    @classmethod
    def of(cls, cloud: Cloud, roles: dict[str, int]) -> "Evidence":
        rows = []
        speaks = cloud.speaks and not cloud.planar
        for role, index in roles.items():
            site, point = SITES[role], cloud.centres[index]
            for axis, mean, spread in zip((X, Y, Z), site.position, site.spread, strict=True):
                flat = cloud.planar and axis is Y
                rows.append((point, axis / spread, 0 if flat else mean / spread, True))
            if speaks and not side(role) and role not in REFERENCES and cloud.motion[index] > 0:
                variances, directions = np.linalg.eigh(cloud.covariances[index])
                for share, direction in zip(variances[1:] / variances.sum(), directions.T[1:], strict=True):
                    rows.append((direction * np.sqrt(abs(share)), Y / SIDEWAYS_SHARE, 0, False))
            if side(role) > 0 and (other := roles.get(other_side(role))) is not None:
                across = point - cloud.centres[other]
                across = across / max(np.linalg.norm(across), 1e-30)
                rows += [(across, axis / PAIR_SKEW_RAD, 0, False) for axis in (X, Z) if not cloud.planar]
        return cls(*(np.array(column) for column in zip(*rows, strict=True)))

    @property
    def middle(self) -> Array:
        return np.asarray(self.vectors[self.is_point].mean(0))

    def fit(
        self, start: Pose, usual_scale: float, scale_spread: float, turns: tuple[int, ...] = (ROLL, PITCH, YAW)
    ) -> tuple[Pose, float]:
        """The likeliest pose near `start` that turns only about `turns`, and its negative log likelihood."""
        free, middle = [*turns, 3, 4, 5, 6], self.middle
        vectors = self.vectors - middle * self.is_point[:, None]
        rotation, scale, shift = start.rotation, start.scale, start.apply(middle)
        jacobian = np.zeros((len(vectors), 7))
        jacobian[:, 3:6] = self.weights * self.is_point[:, None]
        for _ in range(12):
            posed = vectors @ rotation.T * np.where(self.is_point, scale, 1)[:, None]
            along = (posed * self.weights).sum(1)
            residuals = along + jacobian[:, 3:6] @ shift - self.targets
            size = np.log(scale / usual_scale) / scale_spread
            jacobian[:, :3] = _cross(posed, self.weights)
            jacobian[:, 6] = along * self.is_point
            weighted = jacobian.T * ((TAIL + 1) / (TAIL + residuals**2))
            normal = weighted @ jacobian + np.diag([0.5, 0.5, 0.5, 0, 0, 0, scale_spread**-2])
            gradient = weighted @ residuals
            gradient[6] += size / scale_spread
            step = np.zeros(7)
            step[free] = -np.linalg.solve(normal[np.ix_(free, free)], gradient[free])
            if np.abs(step[:3]).max() < 1e-3 and np.abs(step[3:6]).max() < 0.02:
                break
            rotation = turned(step[:3]) @ rotation
            shift, scale = shift + step[3:6], scale * np.exp(np.clip(step[6], -1, 1))
        pose = Pose(rotation, shift - scale * rotation @ middle, float(scale))
        return pose, float(surprise(residuals).sum() + size**2 / 2)


def surprise(residuals: Array) -> Array:
    """Negative log likelihood of standardised residuals, less a constant."""
    return np.asarray((TAIL + 1) / 2 * np.log1p(residuals**2 / TAIL))


def turned(vector: Array) -> Array:
    """The rotation matrix of a rotation vector (Rodrigues)."""
    x, y, z = vector
    angle = np.sqrt(x * x + y * y + z * z) + 1e-30
    skew = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) / angle
    return np.asarray(np.eye(3) + np.sin(angle) * skew + (1 - np.cos(angle)) * skew @ skew)


def degrees_between(first: Array, second: Array) -> float:
    return float(np.degrees(np.arccos(np.clip((np.sum(first * second) - 1) / 2, -1, 1))))


def nearest_rotation(matrices: Array) -> Array:
    """The rotations (..., 3, 3) closest to any matrices (Kabsch)."""
    u, _, vt = np.linalg.svd(matrices)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return np.asarray(u @ vt)


def rotation_onto(points: Array, targets: Array) -> Array:
    """The rotation that best turns (n, 3) points, about their mean, onto their targets."""
    return nearest_rotation((targets - targets.mean(0)).T @ (points - points.mean(0)))


def _cross(a: Array, b: Array) -> Array:
    return np.asarray(a[:, [1, 2, 0]] * b[:, [2, 0, 1]] - a[:, [2, 0, 1]] * b[:, [1, 2, 0]])
