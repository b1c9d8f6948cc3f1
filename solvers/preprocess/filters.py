"""One trajectory at a time: gaps, spikes, resampling and low-pass. Samples run along the first axis."""

from collections.abc import Iterator

import numpy as np

from ...core.recording import Array

MIN_SPIKE_MM = 2.0
MAX_SPIKE_S = 0.02
MAX_SPEED_MM_PER_S = 1500  # about twice a tongue tip's peak speed
FILTER_ORDER = 4
MAX_CHUNK_SAMPLES = 2**16
FAST_FFT_FACTORS = (2, 6, 10, 18, 30)  # times a power of two


def true_runs(mask: Array) -> Array:
    """Returns the (n, 2) starts and stops of the runs in which `mask` is true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def is_frozen(position: Array) -> bool:
    """Whether the (frames, 3) position has several samples, and all are the same but for rounding."""
    points = position[~missing_mask(position)]
    return len(points) > 1 and bool(np.abs(points - points[0]).max() <= 1e-6 * np.abs(points[0]).max())


def missing_mask(samples: Array) -> Array:
    """Returns a (frames,) mask of the samples that are NaN."""
    return np.isnan(samples.reshape(len(samples), -1)[:, 0])


def fill_gaps_linear(samples: Array) -> Array:
    """Fills all gaps by linear interpolation, and holds the nearest sample at the ends."""
    is_missing = missing_mask(samples)
    if not is_missing.any() or is_missing.all():
        return samples
    flat = samples.reshape(len(samples), -1).copy("K")
    edges = true_runs(is_missing) - (1, 0)
    known, gap_frames = np.unique(edges[(edges >= 0) & (edges < len(is_missing))]), np.flatnonzero(is_missing)
    for column in flat.T:
        column[gap_frames] = np.interp(gap_frames, known, column[known])
    return flat.reshape(samples.shape)


def long_gaps(is_missing: Array, max_frames: int) -> Array:
    """Returns a mask of the missing samples that lie in a gap of more than `max_frames`."""
    result = np.zeros(len(is_missing), bool)
    gaps = true_runs(is_missing)
    for start, stop in gaps[gaps[:, 1] - gaps[:, 0] > max_frames]:
        result[start:stop] = True
    return result


def fill_gaps_cubic(samples: Array, max_frames: int) -> Array:
    """Fills gaps of up to `max_frames` samples with a cubic Hermite curve that meets the slopes on both sides.

    Longer gaps stay NaN. A short gap at either end holds the nearest sample.
    """
    is_missing = missing_mask(samples)
    if not is_missing.any() or is_missing.all():
        return samples
    result = fill_gaps_linear(samples).reshape(len(samples), -1)
    gaps = true_runs(is_missing)
    gaps = gaps[(gaps[:, 1] - gaps[:, 0] <= max_frames) & (gaps[:, 0] > 0) & (gaps[:, 1] < len(is_missing))]
    lengths = gaps[:, 1] - gaps[:, 0]
    before, after = np.repeat(gaps[:, 0] - 1, lengths), np.repeat(gaps[:, 1], lengths)
    inside = before + 1 + np.arange(len(before)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    span = (after - before)[:, None]
    # Slopes are measured over a stretch in proportion to the gap, so that noise is not amplified across it.
    slope_frames = np.maximum(1, span[:, 0] // 5)
    slope_before = (result[before] - result[np.maximum(before - slope_frames, 0)]) / slope_frames[:, None]
    slope_after = (result[np.minimum(after + slope_frames, len(is_missing) - 1)] - result[after]) / slope_frames[
        :, None
    ]
    chord, t = result[after] - result[before], (inside - before)[:, None] / span
    result[inside] += t * (1 - t) * ((1 - t) * (slope_before * span - chord) - t * (slope_after * span - chord))
    result[long_gaps(is_missing, max_frames)] = np.nan
    return result.reshape(samples.shape)


def find_spikes(position: Array, rate: float) -> Array:
    """Returns a mask of the samples of a (frames, 3) position, in mm, that leap away and return within MAX_SPIKE_S.

    A spike lies far from the running median, and has a large second difference.
    """
    track = fill_gaps_linear(position)
    steps = np.diff(track, axis=0)
    second_differences = np.diff(steps, axis=0, prepend=0, append=0)
    is_spike = np.zeros(len(track), bool)
    is_corner = np.einsum("fi,fi->f", second_differences, second_differences) > MIN_SPIKE_MM**2
    suspects = np.flatnonzero(is_corner)
    if not len(suspects) or len(track) < 5:
        return is_spike
    half_window = max(2, round(MAX_SPIKE_S * rate))
    near = np.zeros(len(track), bool)
    for offset in range(-half_window, half_window + 1):
        near[np.clip(suspects + offset, 0, len(track) - 1)] = True
    # At a low rate, real movements turn within a few samples, so the limit grows with the step.
    limit = max(MIN_SPIKE_MM, MAX_SPEED_MM_PER_S / rate / 3)
    for chunk in np.array_split(np.flatnonzero(near), 1 + near.sum() * half_window // MAX_CHUNK_SAMPLES):
        window = np.abs(chunk[:, None] + np.arange(-half_window, half_window + 1))
        window = len(track) - 1 - np.abs(len(track) - 1 - window) % len(track)
        is_spike[chunk] = np.linalg.norm(track[chunk] - np.median(track[window], 1), axis=1) > limit
    # A smooth peak also stands off the median; a spike begins or ends with a corner.
    for start, stop in true_runs(is_spike):
        is_spike[start:stop] = is_corner[max(start - 1, 0) : stop + 1].any()
    return is_spike & ~missing_mask(position)


def resample(samples: Array, times: Array, grid: Array, period: float) -> Array:
    """Interpolates linearly from `times` onto `grid`. Samples are missing where the clock skipped a `period`."""
    right = np.clip(np.searchsorted(times, grid), 1, len(times) - 1)
    step = times[right] - times[right - 1]
    fraction = np.clip((grid - times[right - 1]) / np.maximum(step, 1e-12), 0, 1)
    nearest = np.where(fraction < 0.5, right - 1, right)
    flat = samples.reshape(len(samples), -1)
    result = flat[right - 1] + (flat[right] - flat[right - 1]) * fraction[:, None].astype(flat.dtype)
    unusable = np.isnan(result[:, 0]) | (step > 1.75 * period)
    close = np.abs(times[nearest] - grid) <= period / 2
    result[unusable] = np.where(close[unusable, None], flat[nearest[unusable]], np.nan)
    return np.asarray(result.reshape(len(grid), *samples.shape[1:]))


def butterworth_lowpass(samples: Array, rate: float, cutoff: float) -> Array:
    """Low-passes with the response of a Butterworth filter run forwards and backwards, which has zero phase.

    `rate` and `cutoff` are in Hz, and gaps stay gaps. The filter is applied by FFT in overlapping blocks
    (overlap-save). That avoids SciPy, which takes longer to import than a sentence takes to filter.
    """
    is_missing = missing_mask(samples)
    if cutoff >= rate / 2 or len(samples) < 4 or is_missing.all():
        return samples
    flat = fill_gaps_linear(samples).reshape(len(samples), -1)
    margin = min(int(6 * rate / cutoff), 10 * len(flat)) + 16
    # A point reflection at the ends keeps the position and the slope there.
    reflected = min(margin, len(flat) - 1)
    padded = np.pad((flat - flat[0]).T, ((0, 0), (reflected, reflected)), "reflect", reflect_type="odd")
    padded = np.pad(padded, ((0, 0), (margin - reflected,) * 2), "edge") if reflected < margin else padded
    needed = min(len(flat), max(MAX_CHUNK_SAMPLES, 4 * margin)) + 2 * margin
    size = min(factor << ((needed - 1) // factor).bit_length() for factor in FAST_FFT_FACTORS)
    ratio = np.tan(np.pi * np.fft.rfftfreq(size)) / np.tan(np.pi * cutoff / rate)
    gain = (1 / (1 + np.minimum(ratio, 1e4) ** (2 * FILTER_ORDER))).astype(flat.dtype)
    result = np.empty_like(flat)
    for start in range(0, len(flat), size - 2 * margin):
        block = result[start : start + size - 2 * margin]
        smooth = np.fft.irfft(np.fft.rfft(padded[:, start : start + size], size) * gain, size)
        block[:] = smooth[:, margin : margin + len(block)].T + flat[0]
    result[is_missing] = np.nan
    return result.reshape(samples.shape)


def group_by_pattern(known: Array) -> Iterator[tuple[Array, Array]]:
    """Yields each distinct row of a (samples, channels) mask, with the indices of the samples that have it."""
    packed = np.ascontiguousarray(np.packbits(known, axis=1))
    pattern_indices = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
    for samples in np.split(np.argsort(pattern_indices, kind="stable"), np.cumsum(np.bincount(pattern_indices))[:-1]):
        yield known[samples[0]], samples
