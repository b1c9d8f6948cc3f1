"""Imputing missing markers from the visible ones, which on a face tell more than the samples on either side."""

import numpy as np

from ...core.recording import Array
from ..preprocess import filters
from .components import mean_and_scatter

NOISE_MM = 0.03
MIN_FRAMES_PER_COORDINATE = 3


def fill_short_gaps(points: Array, max_frames: int) -> Array:
    """Fills each marker's gaps of up to `max_frames` with a cubic in time. Points are (frames, markers, 3) in mm."""
    return np.stack([filters.fill_gaps_cubic(track, max_frames) for track in points.swapaxes(0, 1)], 1)


def complete_frame_mask(points: Array) -> Array:
    """Returns a (frames,) mask of the frames in which no marker is missing."""
    return np.asarray(~np.isnan(points[..., 0]).any(1))


def impute_markers(takes: list[Array], interpolated: list[Array]) -> list[Array]:
    """Returns each take with every marker in every frame. `interpolated` are the takes from `fill_short_gaps`.

    A missing marker is put at its conditional mean given the visible ones, under a multivariate normal distribution,
    and is then shifted to meet its own samples at both ends of the gap. If no more than half of the markers are
    visible, or too few frames are complete, it is interpolated in time.
    """
    if all(complete_frame_mask(take).all() for take in takes):
        return takes
    min_frames = MIN_FRAMES_PER_COORDINATE * takes[0][0].size
    complete_frames = np.concatenate([take[complete_frame_mask(take)] for take in takes])
    if len(complete_frames) < min_frames:
        complete_frames = np.concatenate([take[complete_frame_mask(take)] for take in interpolated])
    if len(complete_frames) < min_frames:
        return [_fill_linearly(take) for take in interpolated]
    mean, scatter = mean_and_scatter(complete_frames)
    precision = np.linalg.inv(scatter / len(complete_frames) + NOISE_MM**2 * np.eye(len(mean)))
    return [
        _impute_take(take, interpolated_take, mean, precision)
        for take, interpolated_take in zip(takes, interpolated, strict=True)
    ]


def _fill_linearly(points: Array) -> Array:
    return np.stack([filters.fill_gaps_linear(track) for track in points.swapaxes(0, 1)], 1)


def _impute_take(points: Array, interpolated: Array, mean: Array, precision: Array) -> Array:
    known = ~np.isnan(points[..., 0])
    offsets = np.nan_to_num(_fill_linearly(interpolated).reshape(len(points), -1) - mean)
    is_imputed = np.zeros(known.shape, bool)
    for pattern, frames in filters.group_by_pattern(known):
        if 0.5 < pattern.mean() < 1:
            seen = np.repeat(pattern, 3)
            gain = np.linalg.solve(precision[np.ix_(~seen, ~seen)], precision[np.ix_(~seen, seen)])
            offsets[np.ix_(frames, ~seen)] = -offsets[np.ix_(frames, seen)] @ gain.T
            is_imputed[frames] = ~pattern
    result = (offsets + mean).reshape(points.shape)
    for marker in np.flatnonzero(is_imputed.any(0) & known.any(0)):
        coordinates = slice(3 * marker, 3 * marker + 3)
        residuals = offsets @ np.linalg.solve(precision[coordinates, coordinates], precision[coordinates]).T
        residuals[~known[:, marker]] = np.nan
        result[is_imputed[:, marker], marker] += filters.fill_gaps_linear(residuals)[is_imputed[:, marker]]
    return np.asarray(result)
