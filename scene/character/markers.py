"""A line's word markers on the timeline."""

import json
from dataclasses import asdict
from typing import Any

from ...core.recording import Label
from ..blender.keys import Clock
from .lines import Line


def put(line: Line, scene: Any, clock: Clock, words: list[Label]) -> None:
    for word in words:
        scene.timeline_markers.new(word.text, frame=round(clock.frames(word.start))).select = False
    line.store("markers", json.dumps({"clock": asdict(clock), "words": [(word.text, word.start) for word in words]}))


def _markers_of(line: Line, scene: Any) -> list[tuple[Any, float]]:
    """Returns the line's markers that the user has neither moved nor renamed, each with its time in seconds."""
    stored = json.loads(line.record.get("markers", "{}"))
    unclaimed = {(marker.name, marker.frame): marker for marker in scene.timeline_markers}
    return [
        (marker, start)
        for text, start in stored.get("words", [])
        if (marker := unclaimed.pop((text, round(Clock(**stored["clock"]).frames(start))), None))
    ]


def remove(line: Line, scene: Any) -> None:
    for marker, _ in _markers_of(line, scene):
        scene.timeline_markers.remove(marker)


def retime(line: Line, scene: Any, fps: float) -> None:
    """Moves the markers to another frame rate."""
    if "markers" in line.record:
        stored = json.loads(line.record["markers"])
        clock = Clock(**stored["clock"]).with_fps(fps)
        for marker, start in _markers_of(line, scene):
            marker.frame = round(clock.frames(start))
        line.store("markers", json.dumps(stored | {"clock": asdict(clock)}))
