"""What every reader needs to know about its input, and the steps they all end with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import ArtirigError
from ..core.recording import Array, Coil, Note, Recording, blanked
from .files import MAX_FRAMES, MAX_SECONDS, RATES_HZ, check_size

USUAL_RATES = (50, 100, 200, 250, 400, 500, 1000, 1250)
LARGEST_COORDINATE = 1e9  # in any unit


@dataclass(frozen=True)
class Source:
    """A file to read, with what the user said of it. `audio_seconds` helps to guess an unstored rate."""

    path: Path
    rate: float | None = None
    channels: int | None = None
    allow_truncated: bool = False
    audio_seconds: float | None = None

    def refuse(self, cause: str, cure: str = "Copy or export the file again") -> ArtirigError:
        return ArtirigError(self.path, cause, cure)

    def cut_short(self, cause: str) -> list[Note]:
        """Refuses a truncated file, or notes it if the user wants what is left."""
        if not self.allow_truncated:
            cure = "Copy the file again, or pass --allow-truncated to read what is there"
            raise self.refuse(f"it is truncated: {cause}", cure)
        return [Note("warning", f"The file is truncated: {cause}.")]

    def check_promise(self, promised: int, found: int) -> list[Note]:
        if found > promised:
            cause = f"the header promises {promised} frames but the file has {found}"
            raise self.refuse(cause, "Correct the header, or export the file again")
        if found < promised:
            return self.cut_short(f"the header promises {promised} frames but the file has {found}")
        return []

    def recording(
        self,
        format: str,
        coils: Sequence[Coil],
        *,
        times: Array | None = None,
        rate: float | None = None,
        usual_rate: float = 200,
        unit: str | None = None,
        notes: Sequence[Note] = (),
    ) -> Recording:
        """Checks what a reader found and gives it a clock: the user's, the file's, or a reported guess."""
        frames = len(coils[0].position) if coils else 0
        if frames == 0:
            raise self.refuse("it holds no samples")
        check_size(self.path, frames, len(coils))
        notes = list(notes)
        if self.rate:
            rate, times = self.rate, None
        elif times is not None and frames > 1:
            rate = self._rate_of(times)
        elif rate is None:
            rate, why = self._guess_rate(frames, usual_rate)
            notes.append(Note("guess", f"The file stores no rate: assumed {rate:g} Hz, {why}. --rate changes it."))
            times = None
        if not RATES_HZ[0] <= rate <= RATES_HZ[1]:
            raise self.refuse(f"a sampling rate of {rate:g} Hz is not plausible", "Give the true rate with --rate")
        if times is None:
            times = np.arange(frames) / rate
        span = times[-1] - times[0]
        if span > MAX_SECONDS or span * rate > min(MAX_FRAMES, 100 * frames):
            cause = f"its clock spans {span:g} s for {frames} frames"
            raise self.refuse(cause, "Mend the time column, split the file, or give the true rate with --rate")
        coils = [_blank_invalid(coil) for coil in coils]
        planar = any(all(_is_flat(coil.position[:, axis]) for coil in coils) for axis in range(3))
        return Recording(self.path, format, rate, times, tuple(coils), unit, planar, notes=tuple(notes))

    def _rate_of(self, times: Array) -> float:
        if not np.isfinite(times).all():
            raise self.refuse(f"frame {np.isfinite(times).argmin()} has no time", "Fill it in, or delete that row")
        steps = np.diff(times)
        backwards = np.flatnonzero(steps < 0)
        if len(backwards) or times[-1] == times[0]:
            where = f"at frame {backwards[0] + 1}" if len(backwards) else "at all"
            cure = "Keep one sweep in a file, sorted by time, or ignore its clock with --rate"
            raise self.refuse(f"its time does not advance {where}", cure)
        # Rounded time stamps make single steps uneven, so average all that are not dropouts.
        rate = 1 / float(steps[steps < 1.75 * np.percentile(steps[steps > 0], 75)].mean())
        return float(round(rate)) if abs(rate - round(rate)) < 1e-3 * rate else float(f"{rate:.6g}")

    def _guess_rate(self, frames: int, usual: float) -> tuple[float, str]:
        if self.audio_seconds:
            for rate in USUAL_RATES:
                if abs(frames / rate / self.audio_seconds - 1) < 0.05:
                    return float(rate), "which matches the length of the audio"
        return float(usual), "the usual one for such files"


def _is_flat(values: Array) -> bool:
    return not (np.abs(values[:: max(1, len(values) // 5000)]) > 0).any()


def _blank_invalid(coil: Coil) -> Coil:
    """Machines write a lost or unused sample as zeros, infinities or huge numbers; make them all NaN."""
    size = _size(coil.position)
    invalid, zero = ~(size < LARGEST_COORDINATE), size == 0
    if zero.any() and not _passes_origin(coil.position[np.flatnonzero(~zero)[:: 1 + len(size) // 5000]]):
        invalid |= zero
    orientation = coil.orientation
    if orientation is not None:
        unknown = invalid | ~(np.abs(_size(orientation[:, 0]) - 1.4) < 0.9)  # a unit vector's is 1 to 1.73
        orientation = None if unknown.all() else blanked(orientation, unknown)
    return replace(coil, position=blanked(coil.position, invalid), orientation=orientation)


def _size(vectors: Array) -> Array:
    return np.asarray(np.abs(vectors[:, 0]) + np.abs(vectors[:, 1]) + np.abs(vectors[:, 2]))


def _passes_origin(points: Array) -> bool:
    """A coil may truly be at the origin (a reference, often), but then its other samples are close by."""
    points = points[np.isfinite(points).all(1)]
    return len(points) > 0 and bool(
        np.percentile(_size(points), 1) < 0.25 * np.percentile(_size(points - points[0]), 90)
    )
