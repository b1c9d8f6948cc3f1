"""Finding samples, channels and coordinates in an array that has no names, by how its numbers behave."""

from collections.abc import Sequence

import numpy as np

from ...core.recording import Array
from ..source import Source
from .derived_signals import is_unit_length

# What a channel's values are, by their number.
LAYOUTS = {
    8: "x y z, orientation and errors",
    7: "x y z, orientation and error",
    6: "x y z and orientation or error",
    5: "x y z phi theta",
    3: "x y z",
    2: "x y",
}
CARSTENS_WIDTHS = (56, 84, 112, 168)  # 8, 12, 16 or 24 channels of 7 values
FRAMES_JUDGED = 5000
SMOOTHER = 3  # times, along time than across channels
# The log odds by which one arrangement must beat the other.
CLEAR_EVIDENCE = 3.0
LARGEST_ANGLE_DEGREES = 360


def time_first(values: Array) -> Array:
    """With the axis of time first: the one along which the numbers change far more smoothly than along the first."""
    corner = values[tuple(slice(FRAMES_JUDGED // 10) for _ in values.shape)]
    roughness = [_roughness(corner, axis) for axis in range(values.ndim)]
    for axis in reversed(range(1, values.ndim)):
        is_longest = values.shape[axis] == max(values.shape) or (values.ndim == 2 and values.shape[1] > 8)
        # Two rows have no roughness, but they are no two samples of hundreds of channels either.
        first = roughness[0] if len(values) > 2 else _roughness(corner, 0, order=1) * (values.shape[axis] > 200)
        if is_longest and SMOOTHER * roughness[axis] < first:
            return np.moveaxis(values, axis, 0)
    return values


def _roughness(values: Array, axis: int, order: int = 2) -> float:
    bends = np.abs(np.diff(values, order, axis))
    bends = bends[np.isfinite(bends)]
    return float(bends.mean()) if bends.size else np.nan


def of_matrix(source: Source, values: Array) -> Array:
    """(frames, channels, values) from (frames, columns), each channel's values being side by side."""
    width = values.shape[1]
    if source.channels:
        if width % source.channels or width // source.channels not in LAYOUTS:
            cause = f"{width} columns do not divide into {source.channels} channels of 2, 3, 5, 6, 7 or 8 values"
            raise source.refuse(cause, "Correct --channels")
        return values.reshape(len(values), source.channels, -1)
    options = {size: values.reshape(len(values), -1, size) for size in LAYOUTS if width % size == 0}
    for blocks in options.values():
        if has_orientation(blocks):
            return blocks
    if width in CARSTENS_WIDTHS:
        return options[7]
    if 3 not in options and _is_mostly_triples(values):
        cause = f"its {width} unnamed columns behave like x, y, z, but are one or two too many or too few for that"
        raise source.refuse(cause, "Add a header such as time,jaw_x,jaw_y,..., or give --channels")
    if plain := [options[size] for size in (3, 2) if size in options]:
        return _likeliest(source, plain, f"{width} unnamed columns")
    raise source.refuse(f"its {width} unnamed columns fit no known layout", "Add a header such as time,jaw_x,jaw_y,...")


def _is_mostly_triples(values: Array) -> bool:
    """Whether the columns, less a few at either end, are far likelier to be triples than pairs."""
    width = values.shape[1] // 6 * 6
    if width < 12:
        return False
    return any(
        _coherence(part.reshape(len(part), -1, 3)) - _coherence(part.reshape(len(part), -1, 2)) > 3 * CLEAR_EVIDENCE
        for part in (values[:, :width], values[:, -width:])
    )


def of_cube(source: Source, values: Array) -> Array:
    """(frames, channels, values) from either that or (frames, values, channels)."""
    shape = " x ".join(map(str, values.shape))
    options = [each for each in (values, values.transpose(0, 2, 1)) if each.shape[2] in LAYOUTS]
    if source.channels:
        options = [each for each in options if each.shape[1] == source.channels]
    if not options:
        cause = f"its array of {shape} is not samples by {source.channels or 'some'} channels of 2, 3 or 5 to 8 values"
        raise source.refuse(cause, "Correct --channels" if source.channels else "Save one recording, one row a sample")
    if len(options) == 1:
        return options[0]
    oriented = [each for each in options if has_orientation(each)]
    plain = [each for each in options if each.shape[2] <= 3]
    return _likeliest(source, oriented or plain or options, f"{shape} values")


def _likeliest(source: Source, options: Sequence[Array], what: str) -> Array:
    if len(options) == 1:
        return options[0]
    for blocks in options:
        # Midsagittal data is often saved with a third coordinate of zero.
        if blocks.shape[2] == 3 and (np.nan_to_num(blocks[:FRAMES_JUDGED]).any((0, 1)).sum() == 2):
            return blocks
    first, second = options
    evidence = _coherence(first[..., :3]) - _coherence(second[..., :3])
    if abs(evidence) > CLEAR_EVIDENCE:
        return first if evidence > 0 else second
    readings = " or ".join(f"{each.shape[1]} channels of {LAYOUTS[each.shape[2]]}" for each in options)
    cure = f"Give --channels {first.shape[1]} or --channels {second.shape[1]}"
    if first.shape == second.shape:
        cure = "Save it with one row a sample, and each channel's coordinates side by side"
    raise source.refuse(f"its numbers do not tell whether its {what} are {readings}", cure)


def _coherence(blocks: Array) -> float:
    """A rough log likelihood that the last axis of (frames, channels, axes) holds the axes of space.

    The coils of one mouth lie close together, move most along the same axes, and move together. All three hold for
    the columns of one axis, and fail where columns of different axes are taken for one.
    """
    blocks = blocks[:: max(1, len(blocks) // FRAMES_JUDGED)]
    blocks = blocks[:, (np.isfinite(blocks).all(2) & blocks.any(2)).any(0)].astype(float)
    frames, channels, axes = blocks.shape
    if channels < 2:
        return np.nan
    means, spreads = np.nanmean(blocks, 0), np.nanstd(blocks, 0)
    least = max(1e-3 * spreads.max(), 1e-6 * np.abs(means).max())
    scatter = np.abs(means - np.median(means, 0)).sum(0) / (channels - 1)
    closeness = -np.log(scatter + np.median(spreads) / 2 + least).mean()
    # What is left of the log spreads, once each coil's and each axis's own size is taken out.
    sizes = np.log(spreads + least)
    residuals = sizes - sizes.mean(0) - sizes.mean(1, keepdims=True) + sizes.mean()
    likeness = -np.log((residuals**2).sum() / ((channels - 1) * (axes - 1)) + 0.01) / 2
    scores = np.nan_to_num((blocks - means) / (spreads + least))
    correlations = np.einsum("fia,fja->ij", scores, scores) / (frames * axes)
    together = correlations[np.triu_indices(channels, 1)].mean() + np.diagonal(correlations, 1).mean()
    return float(channels * axes * (closeness + likeness + together))


def has_orientation(blocks: Array) -> bool:
    """Whether the values after each channel's third behave like an orientation and errors, not like positions."""
    blocks = np.nan_to_num(blocks[:FRAMES_JUDGED].astype(float))
    blocks, size = blocks[:, blocks.any((0, 2))], blocks.shape[2]
    if size < 5 or not blocks.size:
        return False
    for end in range(6, min(size, 7) + 1):  # a unit vector, or a quaternion
        if all(is_unit_length(channel[:, 3:end]) for channel in blocks.transpose(1, 0, 2)):
            return True
    return size < 8 and (_has_carstens_angles(blocks) or (size == 6 and _has_euler_angles(blocks)))


def _has_carstens_angles(blocks: Array) -> bool:
    """Phi, theta and perhaps rms."""
    if not blocks[..., 2].any():  # midsagittal coils, each with a z of zero
        return False
    if np.abs(blocks[..., 3]).max() > LARGEST_ANGLE_DEGREES or np.abs(blocks[..., 4]).max() > 90:
        return False
    if blocks.shape[2] == 5:
        return blocks.shape[1] * 5 % 3 != 0 and bool(
            np.ptp(blocks[..., 3]) > 1.5 * np.ptp(blocks[..., :3], (0, 1)).max()
        )
    roughness = np.diff(blocks, 2, 0).std(0) / np.maximum(blocks.std(0), 1e-12) if len(blocks) > 3 else blocks[0] * 0
    noisy = np.median(roughness[:, 5]) > 2 * np.median(roughness[:, :3])
    if blocks.shape[2] == 6:  # These could be two coils in three dimensions, or three in two, so ask for more.
        is_noisiest = np.median(roughness[:, 5]) > 2 * np.median(roughness[:, :5], 0).max()
        noisy = is_noisiest and blocks.shape[1] > 2
    return bool(blocks[..., 5].min() >= 0 and (noisy or not blocks[..., -1].any()))


def _has_euler_angles(blocks: Array) -> bool:
    """Coils are glued on at any angle, so their angles in degrees scatter far more widely than their places."""
    middles = np.median(blocks, 0)
    scatter = np.median(np.abs(middles - np.median(middles, 0)), 0)
    is_wide = np.ptp(middles[:, 3:], axis=0).max() > LARGEST_ANGLE_DEGREES / 2
    is_bounded = np.abs(blocks[..., 3:]).max() <= LARGEST_ANGLE_DEGREES
    return bool(len(middles) > 2 and is_wide and is_bounded and scatter[3:].sum() > 2 * scatter[:3].sum())
