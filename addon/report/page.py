"""A built mouth's report as one HTML file."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.errors import ArtirigError
from ...core.recording import Audio, Recording
from ...core.roles import ARTICULATORS
from ...figures import report_page, trajectory_plot
from ...figures.marks import Figure
from ...figures.trajectory_plot import Trajectory
from ...formats.files import read_bytes
from ...formats.outputs import replacing
from ...scene.mouth import coils
from ...scene.mouth.objects import Mouth
from ...scene.timing import timeline
from ..mouth import operations
from ..settings import OPTIONS
from . import methods, viewer

CLEAR_S, CLEAR_HZ, LONGEST_SOUND_S, PLAIN_HZ = 10, 16_000, 60, 8000
LARGEST_VIDEO_BYTES = 30 * 2**20


def save_page(obj: Any, path: Path | str, video: Path | str | None = None) -> None:
    """Writes a built mouth's report as an HTML page that needs no other file. `video` is an MP4 to put into it."""
    mouth, videos = operations.built(operations.mouth_of(obj)), [Path(video)] if video else []
    with replacing(Path(path), [*operations.inputs_of(mouth), *videos]) as scratch:
        write(mouth, scratch, *videos)


def write(mouth: Mouth, path: Path, video: Path | None = None) -> None:
    report, recording = mouth.fetch("report"), coils.get_recording(mouth)
    inputs = mouth.fetch("recording").get("inputs", [])
    model, sound, film = viewer.of_mouth(mouth, recording), timeline.sound_of(mouth), _film(video)
    left_out = []
    if model["moments"] == viewer.MOST_MOMENTS:
        left_out.append(f"the 3-D view has {model['moments'] / recording.end:.2g} poses a second")
    if sound and sound.duration > CLEAR_S:
        cut = f" and ends after {LONGEST_SOUND_S} s" * (sound.duration > LONGEST_SOUND_S)
        left_out.append(f"the sound is of telephone quality{cut}")
    if video and not film:
        left_out.append(f"the video, of over {LARGEST_VIDEO_BYTES >> 20} MiB, is left out")
    settings = methods.used_settings(report)
    page = report_page.Page(
        report=report,
        blender=bpy.app.version_string,
        model=model,
        labels=[*recording.phones, *recording.words],
        sound=sound and _lighter(sound),
        video=film,
        figures=_figures(mouth, recording),
        overlay=mouth.fetch("overlay"),
        left_out=left_out,
        methods=methods.paragraph(report, recording, inputs),
        references=methods.references(report),
        command=methods.command(report, str(mouth.source), inputs),
        settings={OPTIONS[name].label: value for name, value in settings.items()},
    )
    path.write_text(report_page.text(page), "utf-8", newline="\n")


def _film(video: Path | None) -> bytes | None:
    if video and read_bytes(video, count=8)[4:] != b"ftyp":
        raise ArtirigError(video, "it is not an MP4 file", "Give a video that Artirig rendered")
    return read_bytes(video) if video and video.stat().st_size <= LARGEST_VIDEO_BYTES else None


def _lighter(sound: Audio) -> Audio:
    """Resampled through its spectrum, in a length whose transform is fast."""
    rate, samples = CLEAR_HZ if sound.duration <= CLEAR_S else PLAIN_HZ, sound.samples[: LONGEST_SOUND_S * sound.rate]
    if sound.rate <= rate:
        return Audio(samples, sound.rate)
    seconds = -(-len(samples) // sound.rate)
    fewer = np.fft.irfft(np.fft.rfft(samples, seconds * sound.rate), seconds * rate) * rate / sound.rate
    return Audio(fewer[: len(samples) * rate // sound.rate], rate)


def _figures(mouth: Mouth, recording: Recording) -> dict[str, Figure]:
    followed, figures = mouth.fetch("followed") or {"paths": {}}, {}
    for role in ARTICULATORS:
        if role in recording.tracks and not np.isnan(track := recording.tracks[role]).all():
            path = followed["paths"].get(role)
            animated = path and Trajectory(np.array(followed["times"]), np.array(path))
            title = methods.words(role).capitalize()
            figures[role] = trajectory_plot.draw(
                title, Trajectory(recording.times, track), animated, recording.end, recording.phones
            )
    return figures
