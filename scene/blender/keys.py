"""Writing F-curves in bulk, and converting between seconds and frames."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...core.recording import Array
from . import arrays

LINEAR_INTERPOLATION = 1  # the value of Keyframe.interpolation "LINEAR", since foreach_set takes numbers
CLOCK_PROPERTY = "artirig_clock"  # the custom property of an action or a sound that holds its clock
# Frame rates that differ by a smaller fraction count as the same. 29.97 and 30 differ by 1e-3, and a keyframe's
# frame number has only single precision.
RATE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Clock:
    """Converts between seconds and frame numbers. Time 0 is at frame `start`."""

    start: int
    fps: float

    @classmethod
    def of(cls, scene: Any) -> "Clock":
        return cls(scene.frame_start, scene.render.fps / scene.render.fps_base)

    def with_fps(self, fps: float) -> "Clock":
        """Returns a clock with the same start and another frame rate."""
        return replace(self, fps=fps)

    def has_rate_of(self, other: "Clock") -> bool:
        return abs(self.fps - other.fps) < RATE_TOLERANCE * other.fps

    def frames(self, seconds: Any) -> Any:
        return self.start + seconds * self.fps

    def seconds(self, frames: Any) -> Any:
        return (frames - self.start) / self.fps

    def last_frame(self, duration: float) -> int:
        """Returns the last whole frame of something that lasts `duration` seconds from time 0."""
        return self.start + max(0, round(duration * self.fps) - 1)


def store_clock(block: Any, clock: Clock) -> None:
    """Records on a data-block, such as an action or a sound, the clock on which it is timed."""
    block[CLOCK_PROPERTY] = asdict(clock)


def stored_clock(block: Any) -> Clock | None:
    return Clock(**block[CLOCK_PROPERTY]) if CLOCK_PROPERTY in block else None


def set_keys(fcurves: Any, path: str, frames: Array, values: Array) -> None:
    """Replaces the F-curves of the data path `path` with one linear keyframe for each row of `values`.

    `values` is (frames, components). Rows that are NaN get no keyframe.
    """
    known = ~np.isnan(values[:, 0])
    points = np.empty((known.sum(), 2), np.float32)
    points[:, 0] = frames[known]
    interpolation = np.full(len(points), LINEAR_INTERPOLATION, np.int32)
    remove_keys(fcurves, path)
    for index, column in enumerate(values[known].T):
        keyframes = fcurves.new(path, index=index).keyframe_points
        points[:, 1] = column
        keyframes.add(len(points))
        # Left at the origin, the handles would clutter the graph editor.
        for name in ("co", "handle_left", "handle_right"):
            arrays.put(keyframes, name, points)
        arrays.put(keyframes, "interpolation", interpolation)


def remove_keys(fcurves: Any, path: str) -> None:
    for curve in [curve for curve in fcurves if curve.data_path == path]:
        fcurves.remove(curve)


def tag_for_update(curve: Any) -> None:
    """Makes the depsgraph evaluate the F-curve's action again, which it does not do after keyframes are set in bulk.

    Setting the scene's frame would do so too, but would also discard the user's unkeyed changes to animated objects.
    """
    curve.mute = curve.mute


def retime(curve: Any, old: Clock, new: Clock) -> None:
    """Moves an F-curve's keyframes and handles from one clock to another, so that they keep their times in seconds."""
    for name in ("co", "handle_left", "handle_right"):
        points = arrays.get(curve.keyframe_points, name, 2).astype(float)
        points[:, 0] = new.frames(old.seconds(points[:, 0]))
        arrays.put(curve.keyframe_points, name, points)
