"""Keyframes in real time."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...core.recording import Array
from . import arrays

LINEAR = 1
CLOCK = "artirig_clock"  # the custom property of an action or a sound that holds its clock
# Frame rates that differ by a smaller share are the same. 29.97 and 30 differ by 1e-3, and a key's frame is in single
# precision.
RATE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Clock:
    """Time 0 is at frame `start`."""

    start: int
    fps: float

    @classmethod
    def of(cls, scene: Any) -> "Clock":
        return cls(scene.frame_start, scene.render.fps / scene.render.fps_base)

    def at(self, fps: float) -> "Clock":
        """With the same start, at another frame rate."""
        return replace(self, fps=fps)

    def has_rate_of(self, other: "Clock") -> bool:
        return abs(self.fps - other.fps) < RATE_TOLERANCE * other.fps

    def frames(self, seconds: Any) -> Any:
        return self.start + seconds * self.fps

    def seconds(self, frames: Any) -> Any:
        return (frames - self.start) / self.fps

    def last_frame(self, duration: float) -> int:
        return self.start + max(0, round(duration * self.fps) - 1)


def store_clock(block: Any, clock: Clock) -> None:
    block[CLOCK] = asdict(clock)


def stored_clock(block: Any) -> Clock | None:
    return Clock(**block[CLOCK]) if CLOCK in block else None


def set_keys(fcurves: Any, path: str, frames: Array, values: Array) -> None:
    """Replaces the curves of `path` with one linear key a sample of (frames, n) `values`, skipping NaN."""
    known = ~np.isnan(values[:, 0])
    points = np.empty((known.sum(), 2), np.float32)
    points[:, 0] = frames[known]
    interpolation = np.full(len(points), LINEAR, np.int32)
    remove_keys(fcurves, path)
    for index, column in enumerate(values[known].T):
        keys = fcurves.new(path, index=index).keyframe_points
        points[:, 1] = column
        keys.add(len(points))
        # Left at the origin, the handles would clutter the graph editor.
        for name in ("co", "handle_left", "handle_right"):
            arrays.put(keys, name, points)
        arrays.put(keys, "interpolation", interpolation)


def remove_keys(fcurves: Any, path: str) -> None:
    for curve in [curve for curve in fcurves if curve.data_path == path]:
        fcurves.remove(curve)


def refresh(curve: Any) -> None:
    """Has Blender evaluate the curve's action again, which it does not do after keys are set in bulk.

    Setting the scene's frame would do so too, but would also discard the user's unkeyed changes to animated objects.
    """
    curve.mute = curve.mute


def retime(curve: Any, old: Clock, new: Clock) -> None:
    for name in ("co", "handle_left", "handle_right"):
        points = arrays.get(curve.keyframe_points, name, 2).astype(float)
        points[:, 0] = new.frames(old.seconds(points[:, 0]))
        arrays.put(curve.keyframe_points, name, points)
