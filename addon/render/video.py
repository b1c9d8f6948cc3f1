"""Writing a video, a loop or a folder of frames. The frames are cached on disk, so that a render can resume."""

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
from ...formats.outputs import commit_frames
from ...scene.render import movie
from ...solvers.analysis import acoustics
from ..settings import Settings
from . import moments
from .composers import composing
from .subject import AlignedMouth

UNITS_HIGH, UNITS_WIDE = 600, 800  # the size of a 4:3 picture in drawing units
MAX_LOOP_PIXELS = 600_000_000  # a loop is put together in memory
FRAME_NAME = re.compile(r"\d{6}\.png")


def writing_mp4(mouths: Sequence[AlignedMouth], path: Path, settings: Settings, cache_parent: Path) -> Work[None]:
    """Writes an H.264 video with the first mouth's sound. The frames' cache is a folder in `cache_parent`."""
    first, fps = mouths[0], mouths[0].sampler.mouth.clock.fps
    size = settings.width // 2 * 2, settings.height // 2 * 2  # as H.264 needs
    frames = yield from _rendering_frames(mouths, cache_parent, settings, size, fps, ".mp4")
    yield "Encoding", 0.0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        sound_path = None
        if audio := first.recording.audio:
            sound_path, part = (
                Path(name, "sound.wav"),
                acoustics.excerpt(audio, *moments.clip_span(first.recording, settings)),
            )
            sound_file.write(sound_path, acoustics.time_stretch(part, settings.slow))
        movie.encode(frames, size, fps, sound_path, Path(name, "video.mp4"), settings.look == "diagram")
        shutil.copyfile(Path(name, "video.mp4"), path)
    shutil.rmtree(frames[0].parent, ignore_errors=True)
    yield "Encoding", 1.0


def writing_loop(mouths: Sequence[AlignedMouth], path: Path, settings: Settings) -> Work[None]:
    """Writes an animated GIF or WebP."""
    recording, fps = mouths[0].recording, image_files.loop_rate(mouths[0].sampler.mouth.clock.fps)
    size, count = (settings.width, settings.height), len(moments.frame_times(recording, settings, fps))
    if count * size[0] * size[1] > MAX_LOOP_PIXELS:
        cause = f"{count} frames of this size are too many for a loop"
        raise ArtirigError(
            recording.source, cause, "Choose a part with --clip, a smaller --width and --height, or .mp4"
        )
    frames = yield from _rendering_frames(mouths, path.parent, settings, size, fps, path.suffix)
    image_files.write_loop(path, frames, fps)
    shutil.rmtree(frames[0].parent, ignore_errors=True)


def writing_frames(mouths: Sequence[AlignedMouth], folder: Path, settings: Settings) -> Work[None]:
    """Writes numbered PNG frames with transparency. A folder that holds anything but frames is refused."""
    with writing_to(folder):
        earlier = ownership.frames_in(folder) if folder.is_dir() else []
        if folder.is_file() or not all(FRAME_NAME.fullmatch(path.name) for path in earlier):
            raise ArtirigError(folder, "it is there already, and is not just frames", "Name a new or empty folder")
        folder, size = folder.resolve(), (settings.width, settings.height)
        frames = yield from _rendering_frames(
            mouths, folder.parent, settings, size, mouths[0].sampler.mouth.clock.fps, ""
        )
        numbered = Path(tempfile.mkdtemp(dir=frames[0].parent))
        for number, frame in enumerate(frames, 1):
            windows.rename(frame, numbered / f"{number:06}.png")
    commit_frames(folder, numbered)
    shutil.rmtree(frames[0].parent, ignore_errors=True)


def _rendering_frames(
    mouths: Sequence[AlignedMouth],
    cache_parent: Path,
    settings: Settings,
    size: tuple[int, int],
    fps: float,
    suffix: str,
) -> Work[list[Path]]:
    """Returns the frames' files. Each is named by a hash of all that it shows, so one that exists can be reused."""
    job, is_transparent = (
        repr([[mouth.recording.source for mouth in mouths], settings.stored(), fps, suffix]),
        not suffix,
    )
    folder, frames = cache_parent / f".frames-{hashlib.sha256(job.encode()).hexdigest()[:12]}", []
    times = moments.frame_times(mouths[0].recording, settings, fps).tolist()
    scale = min(size[1] / UNITS_HIGH, size[0] / UNITS_WIDE) ** 0.75  # the words of a small picture stay readable
    ending, options = ".png", {"compress_level": 4 if is_transparent else 1}
    if suffix == ".mp4":  # A PNG would take about as long to compress as to draw, and H.264 loses far more.
        ending, options = ".jpg", {"quality": 97, "subsampling": 0}
    with composing(mouths, settings, size, scale) as composer:
        for time in times:
            frames.append(folder / f"{composer.pose(time)}{ending}")
            if not frames[-1].exists():
                with replacing_private(frames[-1]) as scratch:
                    composer.picture(is_transparent).save(scratch, **options)
            yield "Rendering", len(frames) / len(times)
    return frames
