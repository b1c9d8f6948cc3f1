"""Infers which axes and columns of an unnamed array are time, channels and coordinates, from how its numbers behave."""

from collections.abc import Sequence

import numpy as np

from ...core.recording import Array
from ..source import Source
from .derived_signals import is_unit_length

# The number of values in a channel tells what they are.
LAYOUTS = {
    8: "x y z, orientation and errors",
    7: "x y z, orientation and error",
    6: "x y z and orientation or error",
    5: "x y z phi theta",
    3: "x y z",
    2: "x y",
}
CARSTENS_WIDTHS = (56, 84, 112, 168)  # 8, 12, 16 or 24 channels of 7 values
MAX_FRAMES_EXAMINED = 5000
MIN_ROUGHNESS_RATIO = 3  # The data must be this many times smoother along time than across channels.
# One layout must beat the other by these log odds.
MIN_LOG_ODDS = 3.0
MAX_ANGLE_DEGREES = 360


def move_time_axis_first(values: Array) -> Array:
    """Moves another axis to the front if the numbers change far more smoothly along it than along the first."""
    corner = values[tuple(slice(MAX_FRAMES_EXAMINED // 10) for _ in values.shape)]
    roughness = [_roughness(corner, axis) for axis in range(values.ndim)]
    for axis in reversed(range(1, values.ndim)):
        is_longest = values.shape[axis] == max(values.shape) or (values.ndim == 2 and values.shape[1] > 8)
        # Two rows have no second difference, but they are unlikely to be two samples of hundreds of channels.
        first_roughness = (
            roughness[0] if len(values) > 2 else _roughness(corner, 0, order=1) * (values.shape[axis] > 200)
        )
        if is_longest and MIN_ROUGHNESS_RATIO * roughness[axis] < first_roughness:
            return np.moveaxis(values, axis, 0)
    return values


def _roughness(values: Array, axis: int, order: int = 2) -> float:
    """Returns the mean absolute finite difference of the given order along `axis`."""
    differences = np.abs(np.diff(values, order, axis))
    differences = differences[np.isfinite(differences)]
    return float(differences.mean()) if differences.size else np.nan


def split_into_channels(source: Source, values: Array) -> Array:
    """Reshapes (frames, columns) to (frames, channels, values). Each channel's values must be side by side."""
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
        return _likeliest_layout(source, plain, f"{width} unnamed columns")
    raise source.refuse(f"its {width} unnamed columns fit no known layout", "Add a header such as time,jaw_x,jaw_y,...")


def _is_mostly_triples(values: Array) -> bool:
    """Returns whether the columns, less a few at either end, are far likelier to be triples than pairs."""
    width = values.shape[1] // 6 * 6
    if width < 12:
        return False
    return any(
        _layout_log_likelihood(part.reshape(len(part), -1, 3)) - _layout_log_likelihood(part.reshape(len(part), -1, 2))
        > 3 * MIN_LOG_ODDS
        for part in (values[:, :width], values[:, -width:])
    )


def order_channel_axes(source: Source, values: Array) -> Array:
    """Returns (frames, channels, values) from an array that is either that or (frames, values, channels)."""
    shape = " x ".join(map(str, values.shape))
    options = [option for option in (values, values.transpose(0, 2, 1)) if option.shape[2] in LAYOUTS]
    if source.channels:
        options = [option for option in options if option.shape[1] == source.channels]
    if not options:
        cause = f"its array of {shape} is not samples by {source.channels or 'some'} channels of 2, 3 or 5 to 8 values"
        raise source.refuse(cause, "Correct --channels" if source.channels else "Save one recording, one row a sample")
    if len(options) == 1:
        return options[0]
    oriented = [option for option in options if has_orientation(option)]
    plain = [option for option in options if option.shape[2] <= 3]
    return _likeliest_layout(source, oriented or plain or options, f"{shape} values")


def _likeliest_layout(source: Source, options: Sequence[Array], description: str) -> Array:
    """Chooses between one or two (frames, channels, values) layouts. It refuses if neither is clearly better."""
    if len(options) == 1:
        return options[0]
    for blocks in options:
        # Midsagittal data is often saved with a third coordinate of zero.
        if blocks.shape[2] == 3 and (np.nan_to_num(blocks[:MAX_FRAMES_EXAMINED]).any((0, 1)).sum() == 2):
            return blocks
    first, second = options
    log_odds = _layout_log_likelihood(first[..., :3]) - _layout_log_likelihood(second[..., :3])
    if abs(log_odds) > MIN_LOG_ODDS:
        return first if log_odds > 0 else second
    readings = " or ".join(f"{option.shape[1]} channels of {LAYOUTS[option.shape[2]]}" for option in options)
    cure = f"Give --channels {first.shape[1]} or --channels {second.shape[1]}"
    if first.shape == second.shape:
        cure = "Save it with one row a sample, and each channel's coordinates side by side"
    raise source.refuse(f"its numbers do not tell whether its {description} are {readings}", cure)


def _layout_log_likelihood(blocks: Array) -> float:
    """Returns a heuristic log likelihood that the last axis of (frames, channels, axes) holds the axes of space.

    The coils of one mouth lie close together, move most along the same axes, and move together. All three hold for the
    columns of one axis, and fail where columns of different axes are taken for one.
    """
    blocks = blocks[:: max(1, len(blocks) // MAX_FRAMES_EXAMINED)]
    blocks = blocks[:, (np.isfinite(blocks).all(2) & blocks.any(2)).any(0)].astype(float)
    frames, channels, axes = blocks.shape
    if channels < 2:
        return np.nan
    means, spreads = np.nanmean(blocks, 0), np.nanstd(blocks, 0)
    epsilon = max(1e-3 * spreads.max(), 1e-6 * np.abs(means).max())
    scatter = np.abs(means - np.median(means, 0)).sum(0) / (channels - 1)
    closeness = -np.log(scatter + np.median(spreads) / 2 + epsilon).mean()
    # The residuals are the log spreads, less the mean of each coil and of each axis.
    log_spreads = np.log(spreads + epsilon)
    residuals = log_spreads - log_spreads.mean(0) - log_spreads.mean(1, keepdims=True) + log_spreads.mean()
    spread_similarity = -np.log((residuals**2).sum() / ((channels - 1) * (axes - 1)) + 0.01) / 2
    z_scores = np.nan_to_num((blocks - means) / (spreads + epsilon))
    correlations = np.einsum("fia,fja->ij", z_scores, z_scores) / (frames * axes)
    correlation = correlations[np.triu_indices(channels, 1)].mean() + np.diagonal(correlations, 1).mean()
    return float(channels * axes * (closeness + spread_similarity + correlation))


def has_orientation(blocks: Array) -> bool:
    """Returns whether the values after each channel's third behave like an orientation and errors, not positions."""
    blocks = np.nan_to_num(blocks[:MAX_FRAMES_EXAMINED].astype(float))
    blocks, size = blocks[:, blocks.any((0, 2))], blocks.shape[2]
    if size < 5 or not blocks.size:
        return False
    for end in range(6, min(size, 7) + 1):  # a unit vector, or a quaternion
        if all(is_unit_length(channel[:, 3:end]) for channel in blocks.transpose(1, 0, 2)):
            return True
    return size < 8 and (_has_carstens_angles(blocks) or (size == 6 and _has_euler_angles(blocks)))


def _has_carstens_angles(blocks: Array) -> bool:
    """Returns whether the values after x, y and z behave like phi, theta and perhaps an RMS error."""
    if not blocks[..., 2].any():  # midsagittal coils, each with a z of zero
        return False
    if np.abs(blocks[..., 3]).max() > MAX_ANGLE_DEGREES or np.abs(blocks[..., 4]).max() > 90:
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
    """Detects Euler angles in degrees. Coils are glued on at any angle, so these scatter far more than positions."""
    medians = np.median(blocks, 0)
    scatter = np.median(np.abs(medians - np.median(medians, 0)), 0)
    is_wide = np.ptp(medians[:, 3:], axis=0).max() > MAX_ANGLE_DEGREES / 2
    is_bounded = np.abs(blocks[..., 3:]).max() <= MAX_ANGLE_DEGREES
    return bool(len(medians) > 2 and is_wide and is_bounded and scatter[3:].sum() > 2 * scatter[:3].sum())
