"""Reads Carstens AG500 and AG501 position files, which hold seven float32 values for each channel and frame."""

import re
from dataclasses import replace

import numpy as np

from ...core import orientation
from ...core.recording import Array, Coil, Note, Recording
from ..files import check_size, read_bytes
from ..source import Source
from .derived_signals import is_unit_length

MAGIC = b"AG50xDATA_V"
VALUES_PER_CHANNEL = 7
MAX_HEADER_BYTES = 2**20
REFERENCE_FILTER_HZ = 20


def read_ag501(source: Source) -> Recording:
    head = read_bytes(source.path, count=MAX_HEADER_BYTES)
    stated = re.match(rb"AG50xDATA_V\d+\r?\n(\d{8})\r?\n", head)
    if not stated or not stated.end() <= int(stated[1]) <= len(head):
        raise source.refuse("its AG501 header is truncated or damaged")
    size = int(stated[1])
    header = head[:size].decode("latin-1")
    if "Calf_Channel_" in header or source.path.suffix.lower() == ".amp":
        raise _amplitudes_error(source)
    channels = re.search(r"^NumberOfChannels=(\d{1,9})\s*$", header, re.MULTILINE)
    rate = re.search(r"^SamplingFrequencyHz=(\d{1,9}(\.\d+)?)\s*$", header, re.MULTILINE)
    if not channels or not rate:
        raise source.refuse("its AG501 header gives no channel count or rate")
    blocks, notes = _read_samples(source, size, int(channels[1]))
    # Head correction smooths the reference coils harder than the others, and lists them by filter.
    filters = re.findall(r"^normpos\.FIR_\w*?_(\d{1,5})_\d+_\d+_\d+=([\d,]+)", header, re.MULTILINE)
    references = {n for hz, listed in filters if int(hz) < REFERENCE_FILTER_HZ for n in listed.split(",")}
    coils = to_coils(blocks)
    if len({hz for hz, _ in filters}) > 1:
        coils = [replace(coil, hint="reference") if str(coil.channel) in references else coil for coil in coils]
    return source.recording("ag501", coils, rate=float(rate[1]), unit="mm", notes=notes)


def looks_like_ag500(head: bytes) -> bool:
    """Returns whether the bytes read as floats of everyday size. Other data rarely does, and there is no header."""
    values = np.abs(np.frombuffer(head[: len(head) // 4 * 4], "<f4"))
    values = values[(values != 0) & ~np.isnan(values)]
    return len(values) >= VALUES_PER_CHANNEL and bool(((values > 1e-6) & (values < 1e5)).mean() > 0.97)


def read_ag500(source: Source) -> Recording:
    if source.path.suffix.lower() == ".amp":
        raise _amplitudes_error(source)
    channels = source.channels or _guess_channel_count(source)
    blocks, notes = _read_samples(source, 0, channels)
    if not source.channels:
        notes.append(Note("guess", f"The file has no header: read as {channels} channels. --channels changes it."))
    return source.recording("ag500", to_coils(blocks), unit="mm", notes=notes)


def default_rate(channels: int) -> float:
    """Returns the rate in Hz for an export that stores none. Twelve channels mean an AG500, and others an AG501."""
    return 200 if channels == 12 else 250


def to_coils(blocks: Array) -> list[Coil]:
    """Returns a coil for each channel of the (frames, channels, values) array.

    The values are x, y and z, which may be followed by the angles phi and theta or by a unit vector.
    """
    # Each quantity is copied into contiguous memory, on which numpy is several times faster.
    columns = [np.empty((min(6, blocks.shape[2]), len(blocks)), blocks.dtype) for _ in range(blocks.shape[1])]
    for start in range(0, len(blocks), 2048):
        for channel, column in enumerate(columns):
            column[:, start : start + 2048] = blocks[start : start + 2048, channel, :6].T
    coils = []
    for channel in range(blocks.shape[1]):
        values = columns.pop(0).T
        direction = None
        if values.shape[1] > 5 and is_unit_length(values[:, 3:6]):
            direction = values[:, None, 3:6].copy("K")
        elif values.shape[1] > 4 and values[:, 3:5].any():
            direction = orientation.from_angles(values[:, 3], values[:, 4])
        coils.append(Coil(channel + 1, f"Ch{channel + 1}", values[:, :3].copy("K"), direction))
    return coils


def _amplitudes_error(source: Source) -> Exception:
    return source.refuse("it holds raw Carstens amplitudes, not positions", "Run CalcPos on it and use the .pos file")


def _guess_channel_count(source: Source) -> int:
    """Returns 12, the AG500's count, unless another count makes successive frames far more alike."""
    head = read_bytes(source.path, count=200_000)
    points = np.nan_to_num(np.frombuffer(head[: len(head) // 28 * 28], "<f4").reshape(-1, VALUES_PER_CHANNEL)[:, :3])
    jumps = {n: np.abs(points[n:] - points[:-n]).mean(dtype=float) for n in (12, 8, 16, 24) if len(points) > 2 * n}
    if not jumps:
        return 12
    best = min(jumps.values())
    return next((count for count, jump in jumps.items() if jump <= 4 * best), 12)


def _read_samples(source: Source, offset: int, channels: int) -> tuple[Array, list[Note]]:
    """Returns the (frames, channels, 7) values that start at the byte `offset`, and a note if they are truncated."""
    check_size(source.path, 0, channels)
    frames, surplus = divmod(source.path.stat().st_size - offset, channels * VALUES_PER_CHANNEL * 4)
    check_size(source.path, frames, channels)
    notes = source.report_truncation(f"it ends inside frame {frames} of {channels} channels") if surplus else []
    values = np.fromfile(source.path, "<f4", frames * channels * VALUES_PER_CHANNEL, offset=offset)
    return values.reshape(frames, channels, VALUES_PER_CHANNEL), notes
