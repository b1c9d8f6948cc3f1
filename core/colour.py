"""Colour maps whose lightness rises evenly in Oklab (Ottosson 2020), so that equal steps look equal, also in grey."""

from dataclasses import dataclass

import numpy as np

from .recording import Array

# Each ramp lists its stops from dark to light, as chroma and hue in degrees.
RAMPS = {
    "ember": ((0.09, 292), (0.155, 328), (0.175, 12), (0.145, 58), (0.10, 102)),
    "sea": ((0.11, 300), (0.105, 258), (0.095, 200), (0.155, 150), (0.165, 108)),
    "ice": ((0.08, 272), (0.125, 262), (0.12, 245), (0.09, 220), (0.02, 200)),
}
# Okabe and Ito's colour-blind-safe palette, and then five of Tol's muted one.
PALETTE = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#e69f00",
    "#f0e442",
    "#332288",
    "#882255",
    "#999933",
    "#44aa99",
    "#dddddd",
)
# This many colours at the start of the palette are dark enough for thin lines on white.
DARK_COLOUR_COUNT = 6
# A tissue whose name is this prefix and a number gets the palette's colour of that number.
SEGMENT_TISSUE_PREFIX = "segment "
LIGHTNESS_RANGE = (0.34, 0.96)
LMS_FROM_LAB = np.array([[1, 0.39633778, 0.21580376], [1, -0.10556135, -0.06385417], [1, -0.08948418, -1.29148555]])
RGB_FROM_LMS = np.array(
    [[4.07674166, -3.30771159, 0.23096993], [-1.268438, 2.6097574, -0.3413194], [-0.00419609, -0.70341861, 1.7076147]]
)


@dataclass(frozen=True)
class ColourScheme:
    """The colours of a figure, as hex strings. `paper` is the background, and `lines` are for data series."""

    paper: str
    text: str
    faint: str
    coil: str
    palate: str
    contact: str
    cursor: str
    lines: tuple[str, ...]

    def series(self, count: int) -> list[str]:
        """Returns colours for an ordered series: `lines` if there are enough, and otherwise a dark-to-light ramp."""
        if count <= len(self.lines):
            return list(self.lines[:count])
        rgb = to_srgb(colour_map("sea", np.linspace(0, 0.8, count)))
        return to_hex(rgb @ np.tile([[0.3], [0.59], [0.11]], 3) if self.coil == "#000000" else rgb)


_DARK, _GREYS = PALETTE[:DARK_COLOUR_COUNT], ("#000000", "#6e6e6e", "#ababab")
COLOUR_SCHEMES = {
    "illustration": ColourScheme("#ffffff", "#1c1c1c", "#a8a8a8", "#0b63b0", "#00805c", "#ffb000", "#d7263d", _DARK),
    "diagram": ColourScheme("#ffffff", "#1c1c1c", "#a8a8a8", "#0b63b0", "#00805c", "#d7263d", "#d7263d", _DARK),
    "greyscale": ColourScheme("#ffffff", "#000000", "#a8a8a8", "#000000", "#000000", "#ffffff", "#000000", _GREYS),
    "realistic": ColourScheme(
        "#15171c", "#f0f0f0", "#5c6068", "#38b6ff", "#5fe0b0", "#ffd21f", "#ff5a5f", ("#56b4e9", "#f0a030", "#3fd0a0")
    ),
}


def colour_map(name: str, fractions: Array) -> Array:
    """Returns (n, 3) linear RGB from the named ramp, for n `fractions` from 0 to 1."""
    fractions, (chromas, hues) = np.clip(fractions, 0, 1), np.array(RAMPS[name]).T
    stops = np.linspace(0, 1, len(chromas))
    chroma, hue = np.interp(fractions, stops, chromas), np.interp(fractions, stops, np.unwrap(np.radians(hues)))
    lab = np.column_stack([np.interp(fractions, (0, 1), LIGHTNESS_RANGE), chroma * np.cos(hue), chroma * np.sin(hue)])
    return _oklab_to_rgb(lab)


def blue_to_red(fractions: Array) -> Array:
    """Returns (n, 3) linear RGB from a diverging map with a light grey middle and equally dark ends."""
    signed = 2 * np.clip(fractions, 0, 1)[:, None] - 1
    ends = np.where(signed < 0, (0.5, -0.02, -0.17), (0.5, 0.17, 0.075))
    return _oklab_to_rgb((0.92, 0, 0) + np.abs(signed) * (ends - (0.92, 0, 0)))


def _oklab_to_rgb(lab: Array) -> Array:
    return np.asarray(np.clip((lab @ LMS_FROM_LAB.T) ** 3 @ RGB_FROM_LMS.T, 0, 1))


def to_srgb(linear: Array) -> Array:
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def to_linear(srgb: Array) -> Array:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def to_hex(srgb: Array) -> list[str]:
    """Returns (n, 3) colours from 0 to 1 as CSS writes them."""
    return ["#" + bytes(colour).hex() for colour in np.round(255 * srgb).astype(np.uint8)]


def round_up(value: float) -> float:
    """Rounds up to a number that suits the end of a scale, for example 1.5, 20 or 800."""
    power = 10 ** np.floor(np.log10(max(value, 1e-9)))
    return float(f"{next(step * power for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * power >= value):.3g}")
