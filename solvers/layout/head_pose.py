"""Fitting the head's pose to coils whose roles are known or supposed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.recording import Array, Coil
from ...core.roles import REFERENCES, other_side, side
from ..geometry.transforms import rodrigues_rotation
from .coil_sites import SITES

# This many samples are enough for medians and spreads.
SUBSAMPLE_COUNT = 300
# Residuals follow Student's t with these degrees of freedom. Its heavy tails forgive one oddly placed coil.
STUDENT_T_DOF = 6
# About this fraction of a midline coil's RMS motion may be sideways.
SIDEWAYS_MOTION_SPREAD = 0.3
# The line between a left coil and its right twin strays about this far from the y axis.
PAIR_SKEW_SPREAD_RAD = 0.12
# This is the standard deviation of the logarithm of head size.
HEAD_SIZE_SPREAD = 0.12
ROLL, PITCH, YAW = range(3)
X, Y, Z = np.eye(3)


@dataclass(frozen=True, eq=False)
class Pose:
    """The similarity transform `scale * rotation @ point + shift`, for example from a file to an average head."""

    rotation: Array
    shift: Array
    scale: float = 1.0

    def apply(self, points: Array) -> Array:
        return points @ (self.scale * self.rotation.T).astype(points.dtype) + self.shift.astype(points.dtype)


@dataclass(frozen=True, eq=False)
class CoilStatistics:
    """Robust statistics of the coils' positions, in the file's unit.

    `centres` are the (coils, 3) medians and `covariances` is (coils, 3, 3). `offsets` are the (coils, samples, 3)
    deviations from the centres, which are zero where a sample is missing and clipped where it is an outlier.
    """

    centres: Array
    covariances: Array
    offsets: Array
    planar: bool

    @classmethod
    def of(cls, coils: list[Coil], planar: bool) -> "CoilStatistics":
        points = np.array([subsample(coil.position) for coil in coils], float)
        centres = np.array([median_position(coil.position) for coil in coils])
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
        """Each coil's RMS distance from its centre."""
        return np.sqrt(np.einsum("cii->c", self.covariances))

    @cached_property
    def spacing(self) -> float:
        """The 40th percentile of the distances to nearest neighbours, or a lower one for over ten coils."""
        distances = np.linalg.norm(self.centres[:, None] - self.centres, axis=2)
        return float(
            np.percentile(np.where(distances > 0, distances, distances.max()).min(1), min(40, 400 / len(distances)))
        )

    @cached_property
    def has_speech_motion(self) -> bool:
        """Whether anything moves enough for motion to tell coils apart."""
        return bool(self.motion.max() > 0.06 * self.spacing)


def subsample(samples: Array) -> Array:
    """Takes evenly spaced samples along the first axis: at least SUBSAMPLE_COUNT of them, if there are so many."""
    return samples[:: max(1, len(samples) // SUBSAMPLE_COUNT)]


def median_position(position: Array) -> Array:
    """Returns the (3,) median of a (frames, 3) trajectory, from a subsample and ignoring missing samples."""
    points = subsample(position)
    if np.isnan(points[:, 0]).all():
        points = position
    ordered = np.sort(points[~np.isnan(points[:, 0])], 0)
    return np.asarray(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2], float) / 2


@dataclass(frozen=True, eq=False)
class PoseObservations:
    """Linear observations of the head's pose, one in each row: `weights . (posed vector) = targets`.

    `vectors` and `weights` are (rows, 3), and the weights standardise the residuals. A row's vector is a point if
    `is_point` is set, and otherwise a direction, which is only rotated.
    """

    vectors: Array
    weights: Array
    targets: Array
    is_point: Array

    @classmethod
    def of(cls, stats: CoilStatistics, roles: dict[str, int]) -> "PoseObservations":
        """Builds the observations for `roles`, which maps each role to the index of its coil.

        Each coil lies near its usual site, a midline articulator moves in the midsagittal plane, and the line between a
        left coil and its right twin crosses that plane at right angles.
        """
        rows = []
        uses_motion = stats.has_speech_motion and not stats.planar
        for role, index in roles.items():
            site, point = SITES[role], stats.centres[index]
            for axis, mean, spread in zip((X, Y, Z), site.position, site.spread, strict=True):
                is_unmeasured = stats.planar and axis is Y
                rows.append((point, axis / spread, 0 if is_unmeasured else mean / spread, True))
            if uses_motion and not side(role) and role not in REFERENCES and stats.motion[index] > 0:
                variances, directions = np.linalg.eigh(stats.covariances[index])
                for fraction, direction in zip(variances[1:] / variances.sum(), directions.T[1:], strict=True):
                    rows.append((direction * np.sqrt(abs(fraction)), Y / SIDEWAYS_MOTION_SPREAD, 0, False))
            if side(role) > 0 and (other := roles.get(other_side(role))) is not None:
                across = point - stats.centres[other]
                across = across / max(np.linalg.norm(across), 1e-30)
                rows += [(across, axis / PAIR_SKEW_SPREAD_RAD, 0, False) for axis in (X, Z) if not stats.planar]
        return cls(*(np.array(column) for column in zip(*rows, strict=True)))

    @property
    def centroid(self) -> Array:
        return np.asarray(self.vectors[self.is_point].mean(0))

    def fit(
        self, start: Pose, usual_scale: float, scale_spread: float, rotation_axes: tuple[int, ...] = (ROLL, PITCH, YAW)
    ) -> tuple[Pose, float]:
        """Returns the most probable pose near `start`, and its negative log posterior less a constant.

        The method is damped Gauss-Newton with iteratively reweighted least squares (IRLS) for Student's t residuals.
        The unknowns are a rotation about `rotation_axes`, the shift, and the logarithm of the scale, whose prior is
        normal about that of `usual_scale` with the standard deviation `scale_spread`.
        """
        free, centroid = [*rotation_axes, 3, 4, 5, 6], self.centroid
        vectors = self.vectors - centroid * self.is_point[:, None]
        rotation, scale, shift = start.rotation, start.scale, start.apply(centroid)
        jacobian = np.zeros((len(vectors), 7))
        jacobian[:, 3:6] = self.weights * self.is_point[:, None]
        for _ in range(12):
            posed = vectors @ rotation.T * np.where(self.is_point, scale, 1)[:, None]
            predicted = (posed * self.weights).sum(1)
            residuals = predicted + jacobian[:, 3:6] @ shift - self.targets
            scale_residual = np.log(scale / usual_scale) / scale_spread
            jacobian[:, :3] = _cross(posed, self.weights)
            jacobian[:, 6] = predicted * self.is_point
            weighted = jacobian.T * ((STUDENT_T_DOF + 1) / (STUDENT_T_DOF + residuals**2))
            normal = weighted @ jacobian + np.diag([0.5, 0.5, 0.5, 0, 0, 0, scale_spread**-2])
            gradient = weighted @ residuals
            gradient[6] += scale_residual / scale_spread
            step = np.zeros(7)
            step[free] = -np.linalg.solve(normal[np.ix_(free, free)], gradient[free])
            if np.abs(step[:3]).max() < 1e-3 and np.abs(step[3:6]).max() < 0.02:
                break
            rotation = rodrigues_rotation(step[:3]) @ rotation
            shift, scale = shift + step[3:6], scale * np.exp(np.clip(step[6], -1, 1))
        pose = Pose(rotation, shift - scale * rotation @ centroid, float(scale))
        return pose, float(student_t_cost(residuals).sum() + scale_residual**2 / 2)


def student_t_cost(residuals: Array) -> Array:
    """Returns the negative log likelihood of standardised residuals under Student's t, less a constant."""
    return np.asarray((STUDENT_T_DOF + 1) / 2 * np.log1p(residuals**2 / STUDENT_T_DOF))


def _cross(a: Array, b: Array) -> Array:
    return np.asarray(a[:, [1, 2, 0]] * b[:, [2, 0, 1]] - a[:, [2, 0, 1]] * b[:, [1, 2, 0]])
