"""Bare matrices, one sample a row: headerless text, plain .mat and .npy. The layout is read off the numbers."""

from dataclasses import replace

import numpy as np

from ..core.recording import Array, Coil, Note, Recording
from . import carstens
from .files import check_size
from .source import Source

MOCHA_COILS = ("ui", "li", "ul", "ll", "tt", "tb", "td", "v", "spare", "bn")
XRMB_PELLETS = ("UL", "LL", "T1", "T2", "T3", "T4", "MNI", "MNM")
XRMB_LOST = 1_000_000
LAYOUTS = {7: "x y z phi theta rms extra", 6: "x y z phi theta rms", 5: "x y z phi theta", 3: "x y z", 2: "x y"}


def read(source: Source, values: Array, container: str) -> Recording:
    """`container` ("text", "mat" or "npy") only names the format."""
    if values.ndim == 3:
        values = values.reshape(len(values), -1)
    if values.ndim != 2 or min(values.shape) < 2:
        raise source.refuse("it holds no table of samples", "Export one row a sample and x, y, z columns a coil")
    check_size(source.path, len(values), -(-values.shape[1] // 7))
    timed = _is_clock(values[:, 0])
    if timed and values.shape[1] == 17 and values[1, 0] - values[0, 0] > 1000:
        return _microbeam(source, values)
    if timed and values.shape[1] == 22 and np.isin(values[:, 1], (0, 1)).all():
        return _mocha(source, values)
    # Counting columns look like a clock too, so take one only where the rest then makes sense.
    timed = timed and values.shape[1] % 7 != 0 and any((values.shape[1] - 1) % n == 0 for n in LAYOUTS)
    times, values = (values[:, 0], values[:, 1:]) if timed else (None, values)
    refuse_normalised(source, values)
    stride = _stride(source, values)
    blocks = values.reshape(len(values), -1, stride)
    if stride == 2:
        blocks = np.concatenate([blocks, np.zeros_like(blocks[..., :1])], -1)
    notes = []
    if not source.channels and stride != 7:
        text = f"The columns have no names: read as {blocks.shape[1]} channels of {LAYOUTS[stride]}."
        notes.append(Note("guess", text + " --channels changes it."))
    if times is not None and times[1] - times[0] >= 0.5:
        notes.append(Note("step", "The first column counts, but not in seconds: it was left out."))
        times = None
    format = "carstens-text" if stride == 7 and container == "text" else f"matrix-{container}"
    usual = carstens.usual_rate(blocks.shape[1])
    return source.recording(format, carstens.to_coils(blocks), times=times, usual_rate=usual, notes=notes)


def refuse_normalised(source: Source, values: Array) -> None:
    """Coils lie further apart than they move; columns that all centre on zero have lost that."""
    sample = values[:: max(1, len(values) // 2000)]
    sample = sample[:, np.isfinite(sample).sum(0) >= 10]
    spread = np.nanstd(sample, 0) if sample.size else np.zeros(0)
    moving = spread > 0
    if moving.sum() >= 4 and np.abs(np.nanmean(sample[:, moving], 0)).mean() < 0.75 * np.median(spread[moving]):
        cause = "the data looks normalised (z-scored or mean-centred), so the coils' positions are lost"
        raise source.refuse(cause, "Use the raw positions, or multiply by each channel's spread and add its mean")


def _is_clock(column: Array) -> bool:
    steps = np.diff(column)
    return bool((steps > 0).all() and np.percentile(steps, 90) < 1.5 * np.percentile(steps, 10))


def _stride(source: Source, values: Array) -> int:
    width = values.shape[1]
    if source.channels:
        if width % source.channels or width // source.channels not in LAYOUTS:
            cause = f"{width} columns do not divide into {source.channels} channels of 2, 3, 5, 6 or 7 values"
            raise source.refuse(cause, "Correct --channels")
        return width // source.channels
    sample = np.nan_to_num(values[:5000].astype(float))
    for stride in (7, 6, 5):
        if width % stride == 0 and _has_angles(sample.reshape(len(sample), -1, stride)):
            return stride
    for stride in (7, 3, 2) if width in (56, 84, 112, 168) else (3, 2):
        if width % stride == 0:
            return stride
    raise source.refuse(f"its {width} unnamed columns fit no known layout", "Add a header such as time,jaw_x,jaw_y,...")


def _has_angles(blocks: Array) -> bool:
    """Whether values 4 on of each channel behave like Carstens' phi, theta and rms, not like positions."""
    blocks = blocks[:, blocks.any((0, 2))]
    if not blocks.size or np.abs(blocks[..., 3]).max() > 360 or np.abs(blocks[..., 4]).max() > 90:
        return False
    if blocks.shape[2] == 5:
        return blocks.shape[1] * 5 % 3 != 0 and bool(
            np.ptp(blocks[..., 3]) > 1.5 * np.ptp(blocks[..., :3], (0, 1)).max()
        )
    roughness = np.diff(blocks, 2, 0).std(0) / np.maximum(blocks.std(0), 1e-12) if len(blocks) > 3 else blocks[0] * 0
    noisy = np.median(roughness[:, 5]) > 2 * np.median(roughness[:, :3])
    return bool(blocks[..., 5].min() >= 0 and (noisy or not blocks[..., -1].any()))


def _planar(names: tuple[str, ...], x: Array, y: Array) -> list[Coil]:
    points = np.stack([x, y, np.zeros_like(x)], -1)
    return [Coil(i + 1, name, points[:, i]) for i, name in enumerate(names)]


def _mocha(source: Source, values: Array) -> Recording:
    """Time, a presence flag, then two banks of five coils: all their x, then all their y."""
    banks = np.where(values[:, 1:2] == 1, values[:, 2:], np.nan).reshape(-1, 2, 2, 5)
    coils = _planar(MOCHA_COILS, banks[:, :, 0].reshape(-1, 10), banks[:, :, 1].reshape(-1, 10))
    recording = source.recording("mocha-table", [c for c in coils if c.name != "spare"], times=values[:, 0])
    recording = recording.with_coils(replace(coil, channel=i) for i, coil in enumerate(recording.coils, 1))
    return recording.noting("guess", "The columns have no names: read in the order of MOCHA. --coils changes it.")


def _microbeam(source: Source, values: Array) -> Recording:
    pellets = np.where(values[:, 1:] == XRMB_LOST, np.nan, values[:, 1:])
    coils = _planar(XRMB_PELLETS, pellets[:, 0::2], pellets[:, 1::2])
    return source.recording("xrmb", coils, times=values[:, 0] / 1e6, unit="um")
