"""Coils that came loose or were glued on again, across a speaker's recordings.

A coil's position is largely predictable from the other coils'. Gluing it on again changes that relation for
good, which shows as a change point in the sequence of files. If the coil was far less predictable in the files
just before, it was loose in them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.recording import Array, Recording
from ...core.roles import ARTICULATORS
from ..layout.head_pose import subsample

# A change point needs this many files on each side.
MIN_SEGMENT_FILES = 5
# A change point must gain this much log likelihood, counting each file as one observation.
MIN_CHANGE_POINT_GAIN = 12.0
MIN_SHIFT_MM = 1.0
LOOSE_VARIANCE_RATIO = 1.5
NOISE_MM = 0.1


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean products of (1, x, y, z of each of `roles`) in one recording, in the file's own frame."""

    roles: tuple[str, ...]
    products: Array


def coil_moments(recording: Recording) -> Moments | None:
    """Returns the moments of the articulator coils without outliers, or None if there is too little data."""
    tracks = {role: subsample(recording.tracks[role]) for role in ARTICULATORS if role in recording.tracks}
    if len(tracks) < 2:
        return None
    # Each file's head frame is its own estimate, so go back to the frame that they share.
    rotation, shift = recording.to_head
    samples = np.hstack([(track - shift) @ rotation for track in tracks.values()])
    samples = samples[~np.isnan(samples).any(1)]
    if len(samples) < 20:
        return None
    deviations = np.abs(samples - np.median(samples, 0)).max(1)
    samples = np.pad(samples[deviations <= np.percentile(deviations, 98)], ((0, 0), (1, 0)), constant_values=1)
    return Moments(tuple(tracks), samples.T @ samples / len(samples))


def find_drift_by_group(
    moments_by_path: dict[Path, Moments], group_of: Callable[[Path], object]
) -> dict[Path, list[str]]:
    """Returns warnings by file. Files are compared only within their group, and only if they have the same roles."""
    groups: dict[object, list[Path]] = {}
    for path, file_moments in moments_by_path.items():
        groups.setdefault((group_of(path), file_moments.roles), []).append(path)
    warnings: dict[Path, list[str]] = {}
    for paths in groups.values():
        warnings |= dict(
            zip(
                paths, find_drift([moments_by_path[path] for path in paths], [path.name for path in paths]), strict=True
            )
        )
    return warnings


def find_drift(series: list[Moments], names: list[str]) -> list[list[str]]:
    """Returns warnings for each of a speaker's files, which are in the order of recording and have the same roles.

    Change points are found by binary segmentation, with a Gaussian likelihood-ratio test on each coil's residuals.
    """
    warnings: list[list[str]] = [[] for _ in series]
    sums = np.cumsum([0 * series[0].products, *(file_moments.products for file_moments in series)], 0)
    regressions = {role: _CoilRegression(sums, index) for index, role in enumerate(series[0].roles)}
    segments = [(0, len(series))]
    while segments:
        start, stop = segments.pop()
        if stop - start < 2 * MIN_SEGMENT_FILES:
            continue
        # The neighbours' relations change too, but the moved coil's changes most.
        (gain, change), role = max((fit.best_split(start, stop), role) for role, fit in regressions.items())
        if gain < MIN_CHANGE_POINT_GAIN:
            continue
        segments += [(start, change), (change, stop)]
        if (shift := regressions[role].shift(start, change, stop)) < MIN_SHIFT_MM:
            continue
        warnings[change].append(
            f"{role} seems to have been glued on again here: it sits {shift:.1f} mm from where it was."
        )
        if change - start >= 2 * MIN_SEGMENT_FILES:
            onset = regressions[role].best_split(start, change)[1]
            ratio = np.trace(regressions[role].residual_covariance(onset, change)) / np.trace(
                regressions[role].residual_covariance(start, onset)
            )
            for index in range(onset, change) if ratio > LOOSE_VARIANCE_RATIO else ():
                span = f"from {names[onset]} to {names[change - 1]}"
                warnings[index].append(f"{role} seems loose {span}: it follows the other coils less well than before.")
    return warnings


@dataclass(frozen=True, eq=False)
class _CoilRegression:
    """The ridge regression of one coil on the others over any range of files, from running sums of their moments."""

    sums: Array
    coil: int

    def _solve(self, start: int, stop: int) -> tuple[Array, Array]:
        """Returns the (3, n) weights that give the residual from a sample, and the (n, n) mean products."""
        products = (self.sums[stop] - self.sums[start]) / (stop - start)
        is_response, weights = (np.arange(len(products)) - 1) // 3 == self.coil, np.zeros((3, len(products)))
        ridge = NOISE_MM**2 * np.diag(np.arange((~is_response).sum()) > 0)
        weights[:, ~is_response] = -np.linalg.solve(
            products[~is_response][:, ~is_response] + ridge, products[~is_response][:, is_response]
        ).T
        weights[:, is_response] = np.eye(3)
        return weights, products

    def residual_covariance(self, start: int, stop: int) -> Array:
        weights, products = self._solve(start, stop)
        return np.asarray(weights @ products @ weights.T + NOISE_MM**2 * np.eye(3))

    def shift(self, start: int, change: int, stop: int) -> float:
        """Returns the length in mm of the mean residual after `change`, under the regression from before it."""
        return float(np.linalg.norm(self._solve(start, change)[0] @ self._solve(change, stop)[1][0]))

    def best_split(self, start: int, stop: int) -> tuple[float, int]:
        """Returns the gain in log likelihood of the best change point, and its index."""

        def cost(first: int, last: int) -> float:
            return float((last - first) / 2 * np.linalg.slogdet(self.residual_covariance(first, last))[1])

        whole = cost(start, stop)
        return max(
            (whole - cost(start, k) - cost(k, stop), k)
            for k in range(start + MIN_SEGMENT_FILES, stop - MIN_SEGMENT_FILES + 1)
        )
