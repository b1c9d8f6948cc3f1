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
from ..layout.head_pose import thinned

FEWEST_FILES = 5  # on each side of a change
CHANGE_GAIN = 12.0  # in log likelihood, counting each file as one observation
SHIFT_MM = 1.0
LOOSE_VARIANCE = 1.5
NOISE_MM = 0.1


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean products of (1, x, y, z of each of `roles`) in one recording, in the file's own frame."""

    roles: tuple[str, ...]
    products: Array


def moments(recording: Recording) -> Moments | None:
    tracks = {role: thinned(recording.tracks[role]) for role in ARTICULATORS if role in recording.tracks}
    if len(tracks) < 2:
        return None
    # Each file's head frame is its own estimate, so go back to the frame that they share.
    rotation, shift = recording.to_head
    samples = np.hstack([(track - shift) @ rotation for track in tracks.values()])
    samples = samples[~np.isnan(samples).any(1)]
    if len(samples) < 20:
        return None
    stray = np.abs(samples - np.median(samples, 0)).max(1)
    samples = np.pad(samples[stray <= np.percentile(stray, 98)], ((0, 0), (1, 0)), constant_values=1)
    return Moments(tuple(tracks), samples.T @ samples / len(samples))


def faults_by_group(found: dict[Path, Moments], group_of: Callable[[Path], object]) -> dict[Path, list[str]]:
    """Files are compared within their group, if they have the same roles."""
    groups: dict[object, list[Path]] = {}
    for path, each in found.items():
        groups.setdefault((group_of(path), each.roles), []).append(path)
    warnings: dict[Path, list[str]] = {}
    for paths in groups.values():
        warnings |= dict(
            zip(paths, faults([found[path] for path in paths], [path.name for path in paths]), strict=True)
        )
    return warnings


def faults(series: list[Moments], names: list[str]) -> list[list[str]]:
    """Warnings for each of a speaker's files, which are in the order of recording and have the same roles."""
    found: list[list[str]] = [[] for _ in series]
    sums = np.cumsum([0 * series[0].products, *(each.products for each in series)], 0)
    fits = {role: _Relation(sums, index) for index, role in enumerate(series[0].roles)}
    stretches = [(0, len(series))]
    while stretches:
        start, stop = stretches.pop()
        if stop - start < 2 * FEWEST_FILES:
            continue
        # The neighbours' relations change too, but the moved coil's changes most.
        (gain, change), role = max((fit.best_split(start, stop), role) for role, fit in fits.items())
        if gain < CHANGE_GAIN:
            continue
        stretches += [(start, change), (change, stop)]
        if (shift := fits[role].shift(start, change, stop)) < SHIFT_MM:
            continue
        found[change].append(
            f"{role} seems to have been glued on again here: it sits {shift:.1f} mm from where it was."
        )
        if change - start >= 2 * FEWEST_FILES:
            onset = fits[role].best_split(start, change)[1]
            ratio = np.trace(fits[role].scatter(onset, change)) / np.trace(fits[role].scatter(start, onset))
            for index in range(onset, change) if ratio > LOOSE_VARIANCE else ():
                span = f"from {names[onset]} to {names[change - 1]}"
                found[index].append(f"{role} seems loose {span}: it follows the other coils less well than before.")
    return found


@dataclass(frozen=True, eq=False)
class _Relation:
    """The regression of one coil on the others over any stretch of files, from running sums of their moments."""

    sums: Array
    coil: int

    def _solved(self, start: int, stop: int) -> tuple[Array, Array]:
        """(3, n) weights that give the residual from a sample, and the mean products."""
        products = (self.sums[stop] - self.sums[start]) / (stop - start)
        own, weights = (np.arange(len(products)) - 1) // 3 == self.coil, np.zeros((3, len(products)))
        ridge = NOISE_MM**2 * np.diag(np.arange((~own).sum()) > 0)
        weights[:, ~own] = -np.linalg.solve(products[~own][:, ~own] + ridge, products[~own][:, own]).T
        weights[:, own] = np.eye(3)
        return weights, products

    def scatter(self, start: int, stop: int) -> Array:
        weights, products = self._solved(start, stop)
        return np.asarray(weights @ products @ weights.T + NOISE_MM**2 * np.eye(3))

    def shift(self, start: int, change: int, stop: int) -> float:
        return float(np.linalg.norm(self._solved(start, change)[0] @ self._solved(change, stop)[1][0]))

    def best_split(self, start: int, stop: int) -> tuple[float, int]:
        def cost(first: int, last: int) -> float:
            return float((last - first) / 2 * np.linalg.slogdet(self.scatter(first, last))[1])

        whole = cost(start, stop)
        return max(
            (whole - cost(start, k) - cost(k, stop), k) for k in range(start + FEWEST_FILES, stop - FEWEST_FILES + 1)
        )
