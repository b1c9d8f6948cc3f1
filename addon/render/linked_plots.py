"""The plots of the linked views (Yang et al., section 6.1)."""

import numpy as np

from ...core import colour
from ...core.progress import Work
from ...core.recording import Array
from ...figures import raster, strip_plot
from ...figures.marks import Box, Figure
from ...figures.strip_plot import Curves, Row, Shades, Tier
from ...scene.blender import fonts
from ...scene.mouth import coils
from ...scene.mouth.objects import Mouth
from ...solvers.analysis import energy
from ..mouth import construction, operations
from . import signal_rows

MODES, MOST_MOMENTS = 24, 4000
AXES = ("forward", "left", "up")


def solving(mouth: Mouth) -> Work[None]:
    """Keeps the elastic tongue's first modal coordinates and its energy with the mouth, whichever engine built it."""
    if mouth.fetch("modal"):
        return
    recording = coils.get_recording(operations.built(mouth))
    tongue, handles = yield from construction.elastic_tongue(mouth, recording, operations.settings_of(mouth))
    kept = np.arange(0, recording.frames, 1 + recording.frames // MOST_MOMENTS)
    q = yield from tongue.posing(recording, handles, kept)
    values = {
        "times": recording.times[kept].round(5),
        "q": (q[:, :MODES] / max(np.abs(q[:, :MODES]).max(), 1e-12)).round(3),
        "energy": energy.total(q, tongue.modes, tongue.material).round(6),
    }
    mouth.store("modal", {name: each.tolist() for name, each in values.items()})


def rows(mouth: Mouth, role: str) -> list[Row]:
    """For that coil or, if the recording lacks it, its first."""
    recording = operations.recording_of(mouth)
    role = role if role in recording.tracks else next(iter(recording.tracks))
    times, track = recording.times, recording.tracks[role]
    velocity = np.gradient(track, times, axis=0)
    motion = {
        f"Displacement of {role} (mm)": track - np.nanmean(track, 0),
        "Velocity (mm/s)": velocity,
        "Acceleration (m/s²)": np.gradient(velocity, times, axis=0) / 1000,
    }
    found: list[Row] = [Curves(title, times, dict(zip(AXES, each.T, strict=True))) for title, each in motion.items()]
    if modal := mouth.fetch("modal"):
        when, q = np.array(modal["times"]), np.array(modal["q"])

        def shades(at: Array) -> Array:
            signed = np.array([np.interp(at, when, each, 0, 0) for each in q.T[::-1]])
            rgb = colour.blue_to_red(0.5 + np.sign(signed).ravel() * np.sqrt(np.abs(signed).ravel()) / 2)
            return np.repeat((255 * colour.to_srgb(rgb)).astype(np.uint8).reshape(*signed.shape, 3), 8, 0)

        found.append(Shades("Modal coordinates (blue below 0, red above)", shades, ("1", str(q.shape[1]))))
        found.append(Curves("Elastic energy (mJ)", when, {"": np.array(modal["energy"])}))
    if recording.audio:
        found += [signal_rows.waveform(recording.audio), signal_rows.spectrogram(recording.audio, is_dark=False)]
    if recording.phones:
        found.append(Tier(recording.phones, 0.25))
    return found


def pixels(shown: list[Row], size: tuple[int, int], start: float, end: float, margin: int, scale: float) -> Array:
    """RGBA from 0 to 1, from the bottom up. The times run from the `margin`, in points, to the right edge."""
    width, height, inks = round(size[0] / scale), round(size[1] / scale), colour.INKS["illustration"]
    box = Box(margin, 6, size[0] / scale - margin, height - 28)
    marks = strip_plot.draw(shown, box, start, end, inks) + strip_plot.axis(box, start, end, inks)
    image = raster.of_figure(Figure(width, height, marks), fonts.fonts(), scale).convert("RGBA")
    return np.asarray(image, np.float32)[::-1] / 255
