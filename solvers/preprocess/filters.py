"""One trajectory at a time: gaps, spikes, resampling and low-pass. Samples run along the first axis."""

from collections.abc import Iterator

import numpy as np

from ...core.recording import Array

SPIKE_MM = 2.0
SPIKE_SECONDS = 0.02
FASTEST_MM_S = 1500  # about twice a tongue tip's peak speed
FILTER_ORDER = 4
LONGEST_CHUNK = 2**16


def runs(mask: Array) -> Array:
    """(n, 2) starts and stops of the stretches where `mask` holds."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def is_frozen(position: Array) -> bool:
    """Whether the (frames, 3) position has several samples, and all are the same but for rounding."""
    points = position[~missing(position)]
    return len(points) > 1 and bool(np.abs(points - points[0]).max() <= 1e-6 * np.abs(points[0]).max())


def missing(samples: Array) -> Array:
    return np.isnan(samples.reshape(len(samples), -1)[:, 0])


def bridged(samples: Array) -> Array:
    """With straight lines across gaps and the nearest sample held at the ends."""
    lost = missing(samples)
    if not lost.any() or lost.all():
        return samples
    flat = samples.reshape(len(samples), -1).copy("K")
    edges = runs(lost) - (1, 0)
    known, wanted = np.unique(edges[(edges >= 0) & (edges < len(lost))]), np.flatnonzero(lost)
    for column in flat.T:
        column[wanted] = np.interp(wanted, known, column[known])
    return flat.reshape(samples.shape)


def long_gaps(lost: Array, longest: int) -> Array:
    """The samples of `lost` that lie in a stretch of more than `longest`."""
    result = np.zeros(len(lost), bool)
    gaps = runs(lost)
    for start, stop in gaps[gaps[:, 1] - gaps[:, 0] > longest]:
        result[start:stop] = True
    return result


def filled(samples: Array, longest: int) -> Array:
    """With gaps of up to `longest` samples closed by a cubic that meets the slopes on both sides."""
    lost = missing(samples)
    if not lost.any() or lost.all():
        return samples
    result = bridged(samples).reshape(len(samples), -1)
    gaps = runs(lost)
    gaps = gaps[(gaps[:, 1] - gaps[:, 0] <= longest) & (gaps[:, 0] > 0) & (gaps[:, 1] < len(lost))]
    lengths = gaps[:, 1] - gaps[:, 0]
    before, after = np.repeat(gaps[:, 0] - 1, lengths), np.repeat(gaps[:, 1], lengths)
    inside = before + 1 + np.arange(len(before)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    span = (after - before)[:, None]
    # Slopes over a stretch in proportion to the gap, so that noise is not blown up across it.
    reach = np.maximum(1, span[:, 0] // 5)
    entering = (result[before] - result[np.maximum(before - reach, 0)]) / reach[:, None]
    leaving = (result[np.minimum(after + reach, len(lost) - 1)] - result[after]) / reach[:, None]
    chord, t = result[after] - result[before], (inside - before)[:, None] / span
    result[inside] += t * (1 - t) * ((1 - t) * (entering * span - chord) - t * (leaving * span - chord))
    result[long_gaps(lost, longest)] = np.nan
    return result.reshape(samples.shape)


def spikes(position: Array, rate: float) -> Array:
    """The samples (mm) that leap away from their neighbours and come back within SPIKE_SECONDS."""
    track = bridged(position)
    steps = np.diff(track, axis=0)
    bends = np.diff(steps, axis=0, prepend=0, append=0)
    found = np.zeros(len(track), bool)
    sharp = np.einsum("fi,fi->f", bends, bends) > SPIKE_MM**2
    suspects = np.flatnonzero(sharp)
    if not len(suspects) or len(track) < 5:
        return found
    half = max(2, round(SPIKE_SECONDS * rate))
    near = np.zeros(len(track), bool)
    for offset in range(-half, half + 1):
        near[np.clip(suspects + offset, 0, len(track) - 1)] = True
    # At a low rate, real movements turn within a few samples, so the limit grows with the step.
    limit = max(SPIKE_MM, FASTEST_MM_S / rate / 3)
    for chunk in np.array_split(np.flatnonzero(near), 1 + near.sum() * half // LONGEST_CHUNK):
        window = np.abs(chunk[:, None] + np.arange(-half, half + 1))
        window = len(track) - 1 - np.abs(len(track) - 1 - window) % len(track)
        found[chunk] = np.linalg.norm(track[chunk] - np.median(track[window], 1), axis=1) > limit
    # A smooth peak also stands off the median; a spike begins or ends with a corner.
    for start, stop in runs(found):
        found[start:stop] = sharp[max(start - 1, 0) : stop + 1].any()
    return found & ~missing(position)


def resampled(samples: Array, times: Array, grid: Array, period: float) -> Array:
    """Linear interpolation onto `grid`; where the clock skipped samples, they are missing."""
    right = np.clip(np.searchsorted(times, grid), 1, len(times) - 1)
    step = times[right] - times[right - 1]
    share = np.clip((grid - times[right - 1]) / np.maximum(step, 1e-12), 0, 1)
    nearest = np.where(share < 0.5, right - 1, right)
    flat = samples.reshape(len(samples), -1)
    result = flat[right - 1] + (flat[right] - flat[right - 1]) * share[:, None].astype(flat.dtype)
    unusable = np.isnan(result[:, 0]) | (step > 1.75 * period)
    close = np.abs(times[nearest] - grid) <= period / 2
    result[unusable] = np.where(close[unusable, None], flat[nearest[unusable]], np.nan)
    return np.asarray(result.reshape(len(grid), *samples.shape[1:]))


def lowpassed(samples: Array, rate: float, cutoff: float) -> Array:
    """The response of a Butterworth filter run forwards and backwards (zero phase). Gaps stay gaps.

    It is applied as a spectrum, block by block, which needs no scipy.signal: importing that takes longer than
    filtering a sentence.
    """
    from scipy.fft import irfft, next_fast_len, rfft

    lost = missing(samples)
    if cutoff >= rate / 2 or len(samples) < 4 or lost.all():
        return samples
    flat = bridged(samples).reshape(len(samples), -1)
    margin = min(int(6 * rate / cutoff), 10 * len(flat)) + 16
    # A point reflection at the ends keeps the position and the slope there.
    reflected = min(margin, len(flat) - 1)
    padded = np.pad((flat - flat[0]).T, ((0, 0), (reflected, reflected)), "reflect", reflect_type="odd")
    padded = np.pad(padded, ((0, 0), (margin - reflected,) * 2), "edge") if reflected < margin else padded
    size = next_fast_len(min(len(flat), max(LONGEST_CHUNK, 4 * margin)) + 2 * margin, True)
    ratio = np.tan(np.pi * np.fft.rfftfreq(size)) / np.tan(np.pi * cutoff / rate)
    gain = (1 / (1 + np.minimum(ratio, 1e4) ** (2 * FILTER_ORDER))).astype(flat.dtype)
    result = np.empty_like(flat)
    for start in range(0, len(flat), size - 2 * margin):
        block = result[start : start + size - 2 * margin]
        smooth = irfft(rfft(padded[:, start : start + size], size) * gain, size)
        block[:] = smooth[:, margin : margin + len(block)].T + flat[0]
    result[lost] = np.nan
    return result.reshape(samples.shape)


def patterns(known: Array) -> Iterator[tuple[Array, Array]]:
    """Each distinct row of a (samples, channels) mask, with the numbers of the samples that have it."""
    packed = np.ascontiguousarray(np.packbits(known, axis=1))
    kinds = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
    for samples in np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1]):
        yield known[samples[0]], samples
