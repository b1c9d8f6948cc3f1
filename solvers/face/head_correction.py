"""Finding the markers that move only with the head, and holding them still. Points are (frames, markers, 3) in mm."""

import numpy as np

from ...core.recording import Array
from ..layout.head_pose import nearest_rotation
from ..preprocess import filters

NARROWEST_MM = 3.0  # how far references must lie from their best line, as a root mean square
LOOSEST_MM = 0.7  # the standard deviation of a distance on the skull
FINEST_MM = 0.01
SAMPLES, STEP_S, MOST_CANDIDATES, MOST_MEMBERS = 400, 0.1, 100, 12
BURST_S = (0, 0.01, 0.02, 0.03, 0.04)
ALIKE = 1.25  # between the turning of two groups on one body
CUTOFFS_HZ, NOISE_MARGIN = (3, 5, 8, 12, 20), 1.15


def width(places: Array) -> float:
    """How far (n, 3) places are from lying on one line."""
    if len(places) < 3:
        return 0.0
    return float(np.linalg.svd(places - places.mean(0), compute_uv=False)[1] / np.sqrt(len(places)))


def motion(points: Array) -> Array:
    """Each marker's root mean square distance from its mean."""
    return np.asarray(np.sqrt(np.nanvar(points, 0).sum(1)))


def poses(points: Array, target: Array) -> tuple[Array, Array]:
    """For each frame, the rotation and shift that take the references that it shows to `target`; NaN if they are
    too few or in a line."""
    known = ~np.isnan(points[..., 0])
    weights = known / np.maximum(known.sum(1, keepdims=True), 1)
    points = np.nan_to_num(points)
    here, there = np.einsum("fm,fmi->fi", weights, points), weights @ target
    spread = (weights[..., None] * (target - there[:, None])).transpose(0, 2, 1) @ (points - here[:, None])
    rotations = nearest_rotation(spread)
    shifts = there - np.einsum("fij,fj->fi", rotations, here)
    # Without one of a narrow set, the rest would turn the head by their noise.
    narrowest = max(NARROWEST_MM, width(target) / 3)
    for pattern, frames in filters.patterns(known):
        if width(target[pattern]) < narrowest:
            rotations[frames], shifts[frames] = np.nan, np.nan
    return rotations, shifts


def held_still(points: Array, references: Array, target: Array) -> Array:
    """In the frame in which the (frames, n, 3) references are at `target`."""
    rotations, shifts = poses(references, target)
    return np.asarray(points @ rotations.transpose(0, 2, 1) + shifts[:, None])


def as_rigid(references: Array, target: Array, rate: float, longest_gap: int, cutoff: float | None) -> Array:
    """The references' tracks as those of one rigid body, with short gaps bridged and low-passed at `cutoff` Hz.

    Their noise turns the head, which shakes the far chin several times as much. So without a cut-off, the lowest is
    taken that removes no more than their noise accounts for.
    """
    rotations, shifts = poses(references, target)
    raw = (target - shifts[:, None]) @ rotations
    rigid = filters.filled(raw, longest_gap)
    if cutoff is not None:
        return filters.lowpassed(rigid, rate, cutoff) if cutoff else rigid
    # Second differences have 6 times white noise's power; a pose takes up 6 of the 3n degrees of freedom.
    noise = np.nanmean(np.square(np.diff(references - raw, 2, 0))) / (target.size - 6)
    for hz in CUTOFFS_HZ:
        smooth = filters.lowpassed(rigid, rate, hz)
        if np.nanmean(np.square(smooth - raw)) < NOISE_MARGIN * noise:
            return smooth
    return rigid


def usual_places(points: Array) -> Array | None:
    """The references' mean shape, in their most ordinary pose; None if no frame shows them all."""
    whole = points[~np.isnan(points[..., 0]).any(1)]
    if not len(whole):
        return None
    whole = whole[:: 1 + len(whole) // SAMPLES]
    typical = whole[np.linalg.norm(whole - np.median(whole, 0), axis=(1, 2)).argmin()]
    return np.asarray(typical if width(typical) < NARROWEST_MM else held_still(whole, whole, typical).mean(0))


def find(takes: list[Array], rates: list[float]) -> list[int]:
    """Of the groups of markers that keep their distances, those that turn least are on the head: the jaw is rigid
    too, but adds its own turning. Of those, the one that leaves the face stillest.

    Empty if there is none, and all markers if they move as one body.
    """
    count = takes[0].shape[1]
    stride, step = 1 + sum(map(len, takes)) // SAMPLES, 1 + count // MOST_CANDIDATES

    def sampled(seconds: float) -> Array:
        """Frames from all over the takes, each that much later."""
        parts = (
            take[np.minimum(np.arange(0, len(take), stride) + round(seconds * rate), len(take) - 1), ::step]
            for take, rate in zip(takes, rates, strict=True)
        )
        return np.concatenate(list(parts))

    # Averaged over a few neighbouring frames, the cameras' noise no longer hides skin that moves a little.
    bursts, later = np.array([sampled(seconds) for seconds in BURST_S]), sampled(STEP_S)
    now, every = bursts[0], np.concatenate(bursts)
    before, turning, unrest = motion(now), {}, {}
    for group in _rigid_groups(bursts):
        if (target := usual_places(now[:, group])) is None:
            continue
        after = motion(held_still(every, every[:, group], target).reshape(bursts.shape).mean(0))
        if after.max() < 3 * after[list(group)].max() + 1e-3 and after.max() < 0.1 * before.max():
            return list(range(count))
        # Holding the head still calms every marker; holding the jaw still shakes the upper face.
        if not (after > 1.3 * before + 0.5).any():
            turns = poses(later[:, group], target)[0] - poses(now[:, group], target)[0]
            turning[group] = np.nan_to_num(np.nanmean(np.square(turns)), nan=np.inf) + 1e-12
            after[list(group)] *= np.sqrt(len(group) / (len(group) - 2))  # what the pose took up of their noise
            unrest[group] = float(np.nanmean(np.log(after + FINEST_MM)))
    on_head = [(unrest[group], group) for group in turning if turning[group] <= ALIKE * min(turning.values())]
    return [step * member for member in min(on_head)[1]] if on_head else []


def _quantile(values: Array, share: float) -> Array:
    """Of each column, without its NaN; many times as fast as numpy's."""
    ranks = (share * np.maximum((~np.isnan(values)).sum(0) - 1, 0)).astype(int)
    return np.asarray(np.take_along_axis(np.sort(values, 0), ranks[None], 0)[0])


def _rigid_groups(bursts: Array) -> set[tuple[int, ...]]:
    """Grown from each marker, as far as they are nearly as rigid as the best triangle."""
    points, count = bursts[0], bursts.shape[2]
    lengths, wobble = np.zeros((2, count, count))
    for marker in range(count):
        distances = np.linalg.norm(bursts - bursts[:, :, marker, None], axis=3).mean(0)
        lengths[marker] = _quantile(distances, 0.5)
        # Clipped, so that a few swapped labels do not count against a marker.
        errors = np.abs(distances - lengths[marker])
        wobble[marker] = np.sqrt(np.nanmean(np.minimum(errors, _quantile(errors, 0.97)) ** 2, 0))
    # Neighbours on the skin keep their distance wherever they are, so a long one counts for more.
    strain = np.where(wobble < LOOSEST_MM, (wobble + FINEST_MM) / np.sqrt(np.maximum(lengths, 1)), np.inf)
    places = points[np.isnan(points[..., 0]).sum(1).argmin()]
    strain[np.isnan(places[:, 0])] = strain[:, np.isnan(places[:, 0])] = np.inf
    np.fill_diagonal(strain, np.inf)
    grown = []
    for seed in range(count):
        members, levels, worst, enough = [seed], [0.0], strain[seed], np.inf
        while np.isfinite(worst.min()) and len(members) < MOST_MEMBERS:
            members.append(int(worst.argmin()))
            levels.append(float(worst.min()))
            worst = np.maximum(worst, strain[members[-1]])
            if np.isinf(enough) and width(places[members]) > 2 * NARROWEST_MM:
                enough = levels[-1]
        grown.append((enough, np.array(members), np.array(levels)))
    best = min(enough for enough, _, _ in grown)
    return {
        tuple(sorted(members[levels <= max(enough, 1.7 * best)].tolist()))
        for enough, members, levels in grown
        if enough <= 4 * best and np.isfinite(enough)
    }
