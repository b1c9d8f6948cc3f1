"""The settings of videos and figures."""

from dataclasses import dataclass

from .option import setting

OVERLAYS = {
    "coils": "Coils",
    "names": "Names",
    "trails": "Trails",
    "palate": "Palate",
    "phones": "Phones",
    "clock": "Clock",
    "scale": "Scale Bar",
    "colour_bar": "Colour Bar",
    "waveform": "Waveform",
    "spectrogram": "Spectrogram",
    "trajectories": "Trajectories",
    "coil_distance": "Coil Distance",
}


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class RenderSettings:
    view: str = setting(
        "side",
        str,
        "picture",
        "View",
        "From where the mouth is seen",
        choices=("side", "three_quarter", "front", "top", "four_up"),
        titles=("Midsagittal", "Three-Quarter", "Front", "Top (Contact)", "Four-Up"),
    )
    look: str = setting(
        "illustration",
        str,
        "picture",
        "Look",
        "A clean drawing on white, wet tissue on a dark ground, greys for print, or a flat midsagittal diagram",
        choices=("illustration", "realistic", "greyscale", "diagram"),
        titles=("Illustration", "Realistic", "Greyscale", "Diagram"),
    )
    renderer: str = setting(
        "draft",
        str,
        "picture",
        "Renderer",
        "The fast draft, or Cycles with soft shadows",
        choices=("draft", "cycles"),
        titles=("Draft", "Cycles"),
    )
    samples: int = setting(16, int, "picture", "Samples", "Cycles' samples per pixel", "N", limits=(1, 4096))
    overlays: str = setting(
        "coils,phones,scale,colour_bar",
        str,
        "picture",
        "Overlays",
        "What is drawn over and under the picture, or all, or none",
        choices=tuple(OVERLAYS),
        titles=tuple(OVERLAYS.values()),
        several=True,
    )
    superimpose: str = setting(
        "none",
        str,
        "picture",
        "Superimpose",
        "What the diagram lays over each other in one panel, with a legend",
        choices=("none", "moments", "recordings", "all"),
        titles=("Nothing", "Moments", "Recordings", "Both"),
    )
    clip: str | None = setting(
        None, str, "picture", "Time Range (s)", "Show only this part, in seconds, as in 0.5,1.25", "FROM,TO"
    )

    width: int = setting(960, int, "film", "Width", "The width of a video, in pixels", "PIXELS", limits=(64, 8192))
    height: int = setting(720, int, "film", "Height", "The height of a video, in pixels", "PIXELS", limits=(64, 8192))
    slow: float = setting(
        1.0, float, "film", "Slow Motion", "How many times slower a video plays", "FACTOR", limits=(1, 100)
    )

    times: str | None = setting(None, str, "sheet", "Times (s)", "Show these moments, as in 0.3,0.5", "SECONDS,...")
    phones: str | None = setting(
        None, str, "sheet", "Phones", "Show the middle of these phones or words, as in t,k", "LABEL,..."
    )
    print_width: float = setting(
        170.0, float, "sheet", "Width (mm)", "The width of a figure on paper, in mm", "MM", limits=(20, 600)
    )
    dpi: int = setting(300, int, "sheet", "DPI", "The resolution of a figure, in dots per inch", "N", limits=(50, 1200))
    columns: int | None = setting(
        None, int, "sheet", "Columns", "How many pictures a row of a figure has", "N", limits=(1, 24), start=4
    )
