"""Finding the markers that move only with the head, and holding them still. Points are (frames, markers, 3) in mm."""

import numpy as np

from ...core.recording import Array
from ..geometry.transforms import nearest_rotation
from ..preprocess import filters

# References must lie this far from their best-fitting line, as a root mean square.
MIN_REFERENCE_SPREAD_MM = 3.0
# The distance between two markers on the skull has a standard deviation below this.
MAX_DISTANCE_STD_MM = 0.7
NOISE_FLOOR_MM = 0.01
SUBSAMPLE_COUNT, ROTATION_LAG_S, MAX_CANDIDATES, MAX_GROUP_SIZE = 400, 0.1, 100, 12
BURST_OFFSETS_S = (0, 0.01, 0.02, 0.03, 0.04)
# The mean squared rotations of two groups on the same rigid body differ by no more than this factor.
SAME_BODY_ROTATION_RATIO = 1.25
CUTOFFS_HZ, NOISE_MARGIN = (3, 5, 8, 12, 20), 1.15


def spread_from_line(positions: Array) -> float:
    """Returns the RMS spread of (n, 3) positions along their second principal axis, or 0 if they are collinear."""
    if len(positions) < 3:
        return 0.0
    return float(np.linalg.svd(positions - positions.mean(0), compute_uv=False)[1] / np.sqrt(len(positions)))


def rms_motion(points: Array) -> Array:
    """Returns each marker's root mean square distance from its mean."""
    return np.asarray(np.sqrt(np.nanvar(points, 0).sum(1)))


def fit_head_poses(points: Array, target: Array) -> tuple[Array, Array]:
    """Returns the (frames, 3, 3) rotations and (frames, 3) shifts that take the references to the (n, 3) `target`.

    Each is a Procrustes fit (Kabsch 1976) to the visible references, and is NaN if they are too few or nearly
    collinear.
    """
    known = ~np.isnan(points[..., 0])
    weights = known / np.maximum(known.sum(1, keepdims=True), 1)
    points = np.nan_to_num(points)
    centroids, target_centroids = np.einsum("fm,fmi->fi", weights, points), weights @ target
    cross_covariances = (weights[..., None] * (target - target_centroids[:, None])).transpose(0, 2, 1) @ (
        points - centroids[:, None]
    )
    rotations = nearest_rotation(cross_covariances)
    shifts = target_centroids - np.einsum("fij,fj->fi", rotations, centroids)
    # If the visible references are nearly collinear, their noise would rotate the head.
    min_spread = max(MIN_REFERENCE_SPREAD_MM, spread_from_line(target) / 3)
    for pattern, frames in filters.group_by_pattern(known):
        if spread_from_line(target[pattern]) < min_spread:
            rotations[frames], shifts[frames] = np.nan, np.nan
    return rotations, shifts


def remove_head_motion(points: Array, references: Array, target: Array) -> Array:
    """Returns the points in the frame in which the (frames, n, 3) references are at `target`."""
    rotations, shifts = fit_head_poses(references, target)
    return np.asarray(points @ rotations.transpose(0, 2, 1) + shifts[:, None])


def smooth_as_rigid_body(
    references: Array, target: Array, rate: float, longest_gap: int, cutoff: float | None
) -> Array:
    """Returns the references' tracks as those of one rigid body, low-passed at `cutoff` Hz.

    Gaps of up to `longest_gap` frames are filled. The references' noise rotates the head, which shakes the distant chin
    several times as much. So if `cutoff` is None, the lowest is taken that removes no more than that noise accounts
    for.
    """
    rotations, shifts = fit_head_poses(references, target)
    raw = (target - shifts[:, None]) @ rotations
    rigid = filters.fill_gaps_cubic(raw, longest_gap)
    if cutoff is not None:
        return filters.butterworth_lowpass(rigid, rate, cutoff) if cutoff else rigid
    # Second differences have 6 times white noise's power; a pose takes up 6 of the 3n degrees of freedom.
    noise = np.nanmean(np.square(np.diff(references - raw, 2, 0))) / (target.size - 6)
    for hz in CUTOFFS_HZ:
        smooth = filters.butterworth_lowpass(rigid, rate, hz)
        if np.nanmean(np.square(smooth - raw)) < NOISE_MARGIN * noise:
            return smooth
    return rigid


def mean_reference_shape(points: Array) -> Array | None:
    """Returns the references' (n, 3) Procrustes mean shape in a typical pose, or None if no frame shows them all."""
    complete_frames = points[~np.isnan(points[..., 0]).any(1)]
    if not len(complete_frames):
        return None
    complete_frames = complete_frames[:: 1 + len(complete_frames) // SUBSAMPLE_COUNT]
    typical = complete_frames[np.linalg.norm(complete_frames - np.median(complete_frames, 0), axis=(1, 2)).argmin()]
    return np.asarray(
        typical
        if spread_from_line(typical) < MIN_REFERENCE_SPREAD_MM
        else remove_head_motion(complete_frames, complete_frames, typical).mean(0)
    )


def find_reference_markers(takes: list[Array], rates: list[float]) -> list[int]:
    """Returns the indices of the markers that move only with the head.

    Of the groups of markers that keep their distances, those that rotate least are on the head: the jaw is rigid too,
    but adds its own rotation. Of those, the group that leaves the face stillest is chosen. The result is empty if there
    is no such group, and holds all markers if they move as one body.
    """
    count = takes[0].shape[1]
    stride, step = 1 + sum(map(len, takes)) // SUBSAMPLE_COUNT, 1 + count // MAX_CANDIDATES

    def sample_frames(seconds: float) -> Array:
        """Returns frames from all over the takes, each delayed by `seconds`."""
        parts = (
            take[np.minimum(np.arange(0, len(take), stride) + round(seconds * rate), len(take) - 1), ::step]
            for take, rate in zip(takes, rates, strict=True)
        )
        return np.concatenate(list(parts))

    # Averaged over a few neighbouring frames, the cameras' noise no longer hides skin that moves a little.
    bursts, later = np.array([sample_frames(seconds) for seconds in BURST_OFFSETS_S]), sample_frames(ROTATION_LAG_S)
    now, all_frames = bursts[0], np.concatenate(bursts)
    motion_before, rotation_by_group, residual_by_group = rms_motion(now), {}, {}
    for group in _rigid_groups(bursts):
        if (target := mean_reference_shape(now[:, group])) is None:
            continue
        motion_after = rms_motion(
            remove_head_motion(all_frames, all_frames[:, group], target).reshape(bursts.shape).mean(0)
        )
        if (
            motion_after.max() < 3 * motion_after[list(group)].max() + 1e-3
            and motion_after.max() < 0.1 * motion_before.max()
        ):
            return list(range(count))
        # Holding the head still calms every marker; holding the jaw still shakes the upper face.
        if not (motion_after > 1.3 * motion_before + 0.5).any():
            rotation_changes = fit_head_poses(later[:, group], target)[0] - fit_head_poses(now[:, group], target)[0]
            rotation_by_group[group] = np.nan_to_num(np.nanmean(np.square(rotation_changes)), nan=np.inf) + 1e-12
            # This restores the part of the group's noise that the pose absorbed.
            motion_after[list(group)] *= np.sqrt(len(group) / (len(group) - 2))
            residual_by_group[group] = float(np.nanmean(np.log(motion_after + NOISE_FLOOR_MM)))
    on_head = [
        (residual_by_group[group], group)
        for group in rotation_by_group
        if rotation_by_group[group] <= SAME_BODY_ROTATION_RATIO * min(rotation_by_group.values())
    ]
    return [step * member for member in min(on_head)[1]] if on_head else []


def _quantile(values: Array, fraction: float) -> Array:
    """Returns a quantile of each column, ignoring NaN. It is many times as fast as `np.nanquantile`."""
    ranks = (fraction * np.maximum((~np.isnan(values)).sum(0) - 1, 0)).astype(int)
    return np.asarray(np.take_along_axis(np.sort(values, 0), ranks[None], 0)[0])


def _rigid_groups(bursts: Array) -> set[tuple[int, ...]]:
    """Grows a group greedily from each marker, for as long as it is nearly as rigid as the best triangle."""
    points, count = bursts[0], bursts.shape[2]
    lengths, length_std = np.zeros((2, count, count))
    for marker in range(count):
        distances = np.linalg.norm(bursts - bursts[:, :, marker, None], axis=3).mean(0)
        lengths[marker] = _quantile(distances, 0.5)
        # The errors are clipped, so that a few swapped labels do not count against a marker.
        errors = np.abs(distances - lengths[marker])
        length_std[marker] = np.sqrt(np.nanmean(np.minimum(errors, _quantile(errors, 0.97)) ** 2, 0))
    # Neighbours on the skin keep their distance wherever they are, so a long one counts for more.
    strain = np.where(
        length_std < MAX_DISTANCE_STD_MM, (length_std + NOISE_FLOOR_MM) / np.sqrt(np.maximum(lengths, 1)), np.inf
    )
    positions = points[np.isnan(points[..., 0]).sum(1).argmin()]
    strain[np.isnan(positions[:, 0])] = strain[:, np.isnan(positions[:, 0])] = np.inf
    np.fill_diagonal(strain, np.inf)
    grown = []
    for seed in range(count):
        members, strains, worst, sufficient_strain = [seed], [0.0], strain[seed], np.inf
        while np.isfinite(worst.min()) and len(members) < MAX_GROUP_SIZE:
            members.append(int(worst.argmin()))
            strains.append(float(worst.min()))
            worst = np.maximum(worst, strain[members[-1]])
            if np.isinf(sufficient_strain) and spread_from_line(positions[members]) > 2 * MIN_REFERENCE_SPREAD_MM:
                sufficient_strain = strains[-1]
        grown.append((sufficient_strain, np.array(members), np.array(strains)))
    best = min(sufficient_strain for sufficient_strain, _, _ in grown)
    return {
        tuple(sorted(members[strains <= max(sufficient_strain, 1.7 * best)].tolist()))
        for sufficient_strain, members, strains in grown
        if sufficient_strain <= 4 * best and np.isfinite(sufficient_strain)
    }
