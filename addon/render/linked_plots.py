"""The plots of the linked views (Yang et al. 2013, section 6.1)."""

import numpy as np

from ...core import colour
from ...core.progress import Work
from ...core.recording import Array
from ...figures import raster, strip_plot
from ...figures.marks import Box, Figure
from ...figures.strip_plot import Curves, Heatmap, Row, Tier
from ...scene.blender import fonts
from ...scene.mouth import coils
from ...scene.mouth.objects import Mouth
from ...solvers.analysis import energy
from ..mouth import construction, operations
from . import signal_rows

PLOTTED_MODES, MAX_SAMPLES = 24, 4000
AXES = ("forward", "left", "up")


def solving(mouth: Mouth) -> Work[None]:
    """Stores the elastic tongue's first modal coordinates and its energy with the mouth, whichever engine built it."""
    if mouth.fetch("modal"):
        return
    recording = coils.get_recording(operations.require_built(mouth))
    tongue, handles = yield from construction.preparing_elastic_tongue(mouth, recording, operations.settings_of(mouth))
    kept = np.arange(0, recording.frames, 1 + recording.frames // MAX_SAMPLES)
    q = yield from tongue.solving_modal_coordinates(recording, handles, kept)
    values = {
        "times": recording.times[kept].round(5),
        "q": (q[:, :PLOTTED_MODES] / max(np.abs(q[:, :PLOTTED_MODES]).max(), 1e-12)).round(3),
        "energy": energy.elastic_energy(q, tongue.modes, tongue.material).round(6),
    }
    mouth.store("modal", {name: array.tolist() for name, array in values.items()})


def plot_rows(mouth: Mouth, role: str) -> list[Row]:
    """Returns the plots for the coil with that role or, if the recording lacks it, for its first coil."""
    recording = operations.recording_of(mouth)
    role = role if role in recording.tracks else next(iter(recording.tracks))
    times, track = recording.times, recording.tracks[role]
    velocity = np.gradient(track, times, axis=0)
    motion = {
        f"Displacement of {role} (mm)": track - np.nanmean(track, 0),
        "Velocity (mm/s)": velocity,
        "Acceleration (m/s²)": np.gradient(velocity, times, axis=0) / 1000,
    }
    plots: list[Row] = [
        Curves(title, times, dict(zip(AXES, values.T, strict=True))) for title, values in motion.items()
    ]
    if modal := mouth.fetch("modal"):
        modal_times, q = np.array(modal["times"]), np.array(modal["q"])

        def shades(at: Array) -> Array:
            signed = np.array([np.interp(at, modal_times, coordinate, 0, 0) for coordinate in q.T[::-1]])
            rgb = colour.blue_to_red(0.5 + np.sign(signed).ravel() * np.sqrt(np.abs(signed).ravel()) / 2)
            return np.repeat((255 * colour.to_srgb(rgb)).astype(np.uint8).reshape(*signed.shape, 3), 8, 0)

        plots.append(Heatmap("Modal coordinates (blue below 0, red above)", shades, ("1", str(q.shape[1]))))
        plots.append(Curves("Elastic energy (mJ)", modal_times, {"": np.array(modal["energy"])}))
    if recording.audio:
        plots += [signal_rows.waveform(recording.audio), signal_rows.spectrogram(recording.audio, is_dark=False)]
    if recording.phones:
        plots.append(Tier(recording.phones, 0.25))
    return plots


def rasterise(shown: list[Row], size: tuple[int, int], start: float, end: float, margin: int, scale: float) -> Array:
    """Returns RGBA pixels from 0 to 1, bottom row first. Time runs from the `margin`, in points, to the right edge."""
    width, height, inks = round(size[0] / scale), round(size[1] / scale), colour.COLOUR_SCHEMES["illustration"]
    box = Box(margin, 6, size[0] / scale - margin, height - 28)
    marks = strip_plot.draw(shown, box, start, end, inks) + strip_plot.time_axis(box, start, end, inks)
    image = raster.render_figure(Figure(width, height, marks), fonts.bundled_fonts(), scale).convert("RGBA")
    return np.asarray(image, np.float32)[::-1] / 255
