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

# The page embeds its sound and video, so these limits keep it small.
WIDEBAND_RATE_HZ, NARROWBAND_RATE_HZ = 16_000, 8000
MAX_WIDEBAND_S, MAX_SOUND_S = 10, 60
MAX_VIDEO_BYTES = 30 * 2**20


def save_page(obj: Any, path: Path | str, video: Path | str | None = None) -> None:
    """Writes a built mouth's report as an HTML page that needs no other file. `video` is an MP4 to put into it."""
    mouth, videos = operations.require_built(operations.mouth_of(obj)), [Path(video)] if video else []
    with replacing(Path(path), [*operations.inputs_of(mouth), *videos]) as scratch:
        write(mouth, scratch, *videos)


def write(mouth: Mouth, path: Path, video: Path | None = None) -> None:
    report, recording = mouth.fetch("report"), coils.get_recording(mouth)
    inputs = mouth.fetch("recording").get("inputs", [])
    model, sound, video_bytes = viewer.viewer_data(mouth, recording), timeline.sound_of(mouth), _read_video(video)
    left_out = []
    if model["moments"] == viewer.MAX_FRAMES:
        left_out.append(f"the 3-D view has {model['moments'] / recording.end:.2g} poses a second")
    if sound and sound.duration > MAX_WIDEBAND_S:
        cut = f" and ends after {MAX_SOUND_S} s" if sound.duration > MAX_SOUND_S else ""
        left_out.append(f"the sound is of telephone quality{cut}")
    if video and not video_bytes:
        left_out.append(f"the video, of over {MAX_VIDEO_BYTES >> 20} MiB, is left out")
    settings = methods.used_settings(report)
    page = report_page.Page(
        report=report,
        blender=bpy.app.version_string,
        model=model,
        labels=[*recording.phones, *recording.words],
        sound=sound and _downsample(sound),
        video=video_bytes,
        figures=_trajectory_plots(mouth, recording),
        overlay=mouth.fetch("overlay"),
        left_out=left_out,
        provenance=methods.provenance_sentences(report) if "provenance" in report else [],
        methods=methods.paragraph(report, recording, inputs),
        references=methods.references(report),
        command=methods.command_line(report, str(mouth.source), inputs),
        settings={OPTIONS[name].label: value for name, value in settings.items()},
    )
    path.write_text(report_page.render_html(page), "utf-8", newline="\n")


def _read_video(video: Path | None) -> bytes | None:
    """Returns the MP4 file's bytes, or None if there is no video or it is too large to embed."""
    if video and read_bytes(video, count=8)[4:] != b"ftyp":
        raise ArtirigError(video, "it is not an MP4 file", "Give a video that Artirig rendered")
    return read_bytes(video) if video and video.stat().st_size <= MAX_VIDEO_BYTES else None


def _downsample(sound: Audio) -> Audio:
    """Shortens the sound and resamples it by the Fourier method, padded to whole seconds so that the FFT is fast."""
    rate, samples = (
        WIDEBAND_RATE_HZ if sound.duration <= MAX_WIDEBAND_S else NARROWBAND_RATE_HZ,
        sound.samples[: MAX_SOUND_S * sound.rate],
    )
    if sound.rate <= rate:
        return Audio(samples, sound.rate)
    seconds = -(-len(samples) // sound.rate)
    resampled = np.fft.irfft(np.fft.rfft(samples, seconds * sound.rate), seconds * rate) * rate / sound.rate
    return Audio(resampled[: len(samples) * rate // sound.rate], rate)


def _trajectory_plots(mouth: Mouth, recording: Recording) -> dict[str, Figure]:
    followed, figures = mouth.fetch("followed") or {"paths": {}}, {}
    for role in ARTICULATORS:
        if role in recording.tracks and not np.isnan(track := recording.tracks[role]).all():
            path = followed["paths"].get(role)
            animated = path and Trajectory(np.array(followed["times"]), np.array(path))
            title = methods.role_in_words(role).capitalize()
            figures[role] = trajectory_plot.draw(
                title, Trajectory(recording.times, track), animated, recording.end, recording.phones
            )
    return figures
