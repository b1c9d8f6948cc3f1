"""`Source` is the input of every recording reader. It also has the checks that all readers end with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import ArtirigError
from ..core.recording import Array, Coil, Note, Recording, mark_missing
from .files import MAX_FRAMES, MAX_SECONDS, RATE_LIMITS_HZ, check_size

COMMON_RATES_HZ = (50, 100, 200, 250, 400, 500, 1000, 1250)
MAX_COORDINATE = 1e9  # in any unit


@dataclass(frozen=True)
class Source:
    """A file to read, with the user's options for it. `audio_seconds` helps to guess a rate that it does not store.

    `column_order`, `select` and `axes` are the settings of those names.
    """

    path: Path
    rate: float | None = None
    channels: int | None = None
    allow_truncated: bool = False
    audio_seconds: float | None = None
    column_order: str | None = None
    select: str | None = None
    axes: str | None = None

    def refuse(self, cause: str, cure: str = "Copy or export the file again") -> ArtirigError:
        """Returns an error about this file, for the reader to raise."""
        return ArtirigError(self.path, cause, cure)

    def report_truncation(self, cause: str) -> list[Note]:
        """Refuses a truncated file, or returns a warning if the user asked to read what is left."""
        if not self.allow_truncated:
            cure = "Copy the file again, or pass --allow-truncated to read what is there"
            raise self.refuse(f"it is truncated: {cause}", cure)
        return [Note("warning", f"The file is truncated: {cause}.")]

    def check_frame_count(self, declared: int, actual: int) -> list[Note]:
        """Compares the number of frames that the header declares with the number that the file holds."""
        if actual > declared:
            cause = f"the header promises {declared} frames but the file has {actual}"
            raise self.refuse(cause, "Correct the header, or export the file again")
        if actual < declared:
            return self.report_truncation(f"the header promises {declared} frames but the file has {actual}")
        return []

    def recording(
        self,
        format: str,
        coils: Sequence[Coil],
        *,
        times: Array | None = None,
        rate: float | None = None,
        default_rate: float = 200,
        unit: str | None = None,
        notes: Sequence[Note] = (),
    ) -> Recording:
        """Checks what a reader found, blanks invalid samples, and returns it as a `Recording`.

        The sampling rate is the first there is of these: the user's, that of `times` (seconds), `rate` (Hz), and a
        guess, which is reported. The guess matches the length of the audio, or else is `default_rate`.
        """
        frames = len(coils[0].position) if coils else 0
        if frames == 0:
            raise self.refuse("it holds no samples")
        check_size(self.path, frames, len(coils))
        notes = list(notes)
        if self.rate:
            rate, times = self.rate, None
        elif times is not None and frames > 1:
            rate = self._estimate_rate(times)
        elif rate is None:
            matching = self.rate_matching_audio(frames)
            rate = matching or float(default_rate)
            reason = "which matches the length of the audio" if matching else "the usual one for such files"
            notes.append(Note("guess", f"The file stores no rate: assumed {rate:g} Hz, {reason}. --rate changes it."))
            times = None
        if not RATE_LIMITS_HZ[0] <= rate <= RATE_LIMITS_HZ[1]:
            raise self.refuse(f"a sampling rate of {rate:g} Hz is not plausible", "Give the true rate with --rate")
        if times is None:
            times = np.arange(frames) / rate
        span = times[-1] - times[0]
        if span > MAX_SECONDS or span * rate > min(MAX_FRAMES, 100 * frames):
            cause = f"its clock spans {span:g} s for {frames} frames"
            raise self.refuse(cause, "Mend the time column, split the file, or give the true rate with --rate")
        coils = [_blank_invalid(coil) for coil in coils]
        planar = any(all(_is_all_zero(coil.position[:, axis]) for coil in coils) for axis in range(3))
        return Recording(self.path, format, rate, times, tuple(coils), unit, planar, notes=tuple(notes))

    def _estimate_rate(self, times: Array) -> float:
        """Returns the sampling rate in Hz. It refuses time stamps that are missing or run backwards."""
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

    def rate_matching_audio(self, frames: int) -> float | None:
        """Returns the usual rate in Hz at which so many frames last as long as the audio, if there is one."""
        rates = (rate for rate in COMMON_RATES_HZ if abs(frames / rate / (self.audio_seconds or np.inf) - 1) < 0.05)
        return next(map(float, rates), None)


def _is_all_zero(values: Array) -> bool:
    return not (np.abs(values[:: max(1, len(values) // 5000)]) > 0).any()


def _blank_invalid(coil: Coil) -> Coil:
    """Sets lost or unused samples to NaN. Machines write them as zeros, infinities or huge numbers."""
    norms = _l1_norm(coil.position)
    invalid, zero = ~(norms < MAX_COORDINATE), norms == 0
    if zero.any() and not _passes_origin(coil.position[np.flatnonzero(~zero)[:: 1 + len(norms) // 5000]]):
        invalid |= zero
    orientation = coil.orientation
    if orientation is not None:
        unknown = invalid | ~(np.abs(_l1_norm(orientation[:, 0]) - 1.4) < 0.9)  # A unit vector's L1 norm is 1 to 1.73.
        orientation = None if unknown.all() else mark_missing(orientation, unknown)
    return replace(coil, position=mark_missing(coil.position, invalid), orientation=orientation)


def _l1_norm(vectors: Array) -> Array:
    return np.asarray(np.abs(vectors[:, 0]) + np.abs(vectors[:, 1]) + np.abs(vectors[:, 2]))


def _passes_origin(points: Array) -> bool:
    """Returns whether the points come near the origin, as a reference coil's do, so that a zero may be real."""
    points = points[np.isfinite(points).all(1)]
    return len(points) > 0 and bool(
        np.percentile(_l1_norm(points), 1) < 0.25 * np.percentile(_l1_norm(points - points[0]), 90)
    )
