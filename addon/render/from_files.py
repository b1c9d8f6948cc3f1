"""Rendering recordings or baked files, starting from an empty Blender file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ...core.errors import ArtirigError
from ...core.progress import Work
from ...formats.files import read_bytes
from ...scene.blender.console import quiet
from ...scene.mouth import stage
from ...scene.mouth.objects import KEY, Mouth
from ...scene.timing import timeline
from ..mouth import operations
from ..recording.reading import read
from ..settings import DEFAULTS, Settings
from . import dispatch

MAX_FILES = 4


def rendering_files(paths: Sequence[Path], output: Path, settings: Settings) -> Work[list[str]]:
    """Builds or appends a mouth for each file, and renders them.

    Without `settings.fps`, the first file's rate holds.
    """
    dispatch.checked_suffix(output)
    if len(paths) > MAX_FILES:
        raise ArtirigError(paths[-1], f"at most {MAX_FILES} fit side by side", "For a video of each, use bake --video")
    fps, settings = settings.fps, replace(settings, fps=settings.fps or DEFAULTS["fps"])
    recordings = [None if path.suffix.lower() == ".blend" else read(path, settings) for path in paths]
    scene, mouths, warnings = stage.empty_scene(settings.fps), list[Mouth](), []
    for path, recording in zip(paths, recordings, strict=True):
        if recording:
            mouth = Mouth(operations.import_recording(recording, settings))
            yield from operations.building(mouth, settings)
            warnings += [f"warning: {path.name}: {text}" for text in mouth.fetch("report")["warnings"]]
        else:
            mouth = _append_mouth(path, scene)
            if not (mouths or fps):
                stage.set_frame_rate(scene, mouth.clock.fps)
            timeline.keep_in_step(mouth, scene)
            if settings.colour != "none":
                operations.show_colour(mouth.coils, settings.colour)
        mouths.append(mouth)
    return warnings + (yield from dispatch.rendering(mouths, output, settings, inputs=paths))


def _append_mouth(path: Path, scene: Any) -> Mouth:
    """Appends a baked file's objects to the scene, which runs none of the file's scripts."""
    read_bytes(path, count=1)
    libraries: Any = bpy.data.libraries
    try:
        with quiet(), libraries.load(str(path.absolute())) as (available, appended):
            appended.objects = list(available.objects)
    except OSError as error:
        raise ArtirigError(path, "Blender cannot open it", "Bake it again, with this version of Blender") from error
    for obj in filter(None, appended.objects):
        scene.collection.objects.link(obj)
    roots = [obj for obj in appended.objects if obj and obj.type == "ARMATURE" and KEY in obj]
    if len(roots) != 1:
        raise ArtirigError(path, f"it holds {len(roots)} mouths", "Name a file from bake, or render from the sidebar")
    return operations.mouth_of(roots[0])
