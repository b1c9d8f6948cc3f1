"""Moving pictures: a video, a loop, or a folder of frames. The frames wait on disk, so a render can resume."""

import hashlib
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ...core.errors import ArtirigError
from ...core.progress import Work
from ...figures import image_files
from ...formats import ownership, windows
from ...formats.audio import sound_file
from ...formats.files import replacing_private, writing_to
from ...formats.outputs import put_frames_in_place
from ...scene.render import movie
from ...solvers.analysis import acoustics
from ..settings import Settings
from . import moments
from .composition import composing
from .subject import Subject

UNITS_HIGH, UNITS_WIDE = 600, 800  # of the marks, in a picture of 4 to 3
MOST_LOOP_PIXELS = 600_000_000  # a loop is put together in memory
FRAME = re.compile(r"\d{6}\.png")


def video(subjects: Sequence[Subject], path: Path, settings: Settings, beside: Path) -> Work[None]:
    first, fps = subjects[0], subjects[0].sampler.mouth.clock.fps
    size = settings.width // 2 * 2, settings.height // 2 * 2  # as H.264 needs
    frames = yield from _rendering(subjects, beside, settings, size, fps, ".mp4")
    yield "Encoding", 0.0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        voice = None
        if audio := first.recording.audio:
            voice, part = Path(name, "sound.wav"), acoustics.between(audio, *moments.span(first.recording, settings))
            sound_file.write(voice, acoustics.slowed(part, settings.slow))
        movie.encode(frames, size, fps, voice, Path(name, "video.mp4"))
        shutil.copyfile(Path(name, "video.mp4"), path)
    shutil.rmtree(frames[0].parent, ignore_errors=True)
    yield "Encoding", 1.0


def loop(subjects: Sequence[Subject], path: Path, settings: Settings) -> Work[None]:
    recording, fps = subjects[0].recording, image_files.loop_rate(subjects[0].sampler.mouth.clock.fps)
    size, count = (settings.width, settings.height), len(moments.frames(recording, settings, fps))
    if count * size[0] * size[1] > MOST_LOOP_PIXELS:
        cause = f"{count} frames of this size are too many for a loop"
        raise ArtirigError(
            recording.source, cause, "Choose a part with --clip, a smaller --width and --height, or .mp4"
        )
    frames = yield from _rendering(subjects, path.parent, settings, size, fps, path.suffix)
    image_files.write_loop(path, frames, fps)
    shutil.rmtree(frames[0].parent, ignore_errors=True)


def sequence(subjects: Sequence[Subject], folder: Path, settings: Settings) -> Work[None]:
    """A folder that holds anything but frames is refused."""
    with writing_to(folder):
        earlier = ownership.frames_in(folder) if folder.is_dir() else []
        if folder.is_file() or not all(FRAME.fullmatch(path.name) for path in earlier):
            raise ArtirigError(folder, "it is there already, and is not just frames", "Name a new or empty folder")
        folder, size = folder.resolve(), (settings.width, settings.height)
        frames = yield from _rendering(subjects, folder.parent, settings, size, subjects[0].sampler.mouth.clock.fps, "")
        numbered = Path(tempfile.mkdtemp(dir=frames[0].parent))
        for number, frame in enumerate(frames, 1):
            windows.rename(frame, numbered / f"{number:06}.png")
    put_frames_in_place(folder, numbered)
    shutil.rmtree(frames[0].parent, ignore_errors=True)


def _rendering(
    subjects: Sequence[Subject], beside: Path, settings: Settings, size: tuple[int, int], fps: float, ending: str
) -> Work[list[Path]]:
    """A frame is named by all that it shows, so one that is there already is right."""
    job, is_clear = repr([[each.recording.source for each in subjects], settings.stored(), fps, ending]), not ending
    folder, frames = beside / f".frames-{hashlib.sha256(job.encode()).hexdigest()[:12]}", []
    times = moments.frames(subjects[0].recording, settings, fps).tolist()
    scale = min(size[1] / UNITS_HIGH, size[0] / UNITS_WIDE) ** 0.75  # the words of a small picture stay readable
    with composing(subjects, settings, size, scale) as composer:
        for time in times:
            frames.append(folder / f"{composer.pose(time)}.png")
            if not frames[-1].exists():
                with replacing_private(frames[-1]) as scratch:
                    composer.picture(is_clear).save(scratch, compress_level=4 if is_clear else 1)
            yield "Rendering", len(frames) / len(times)
    return frames
