"""The layout of a bake's HTML report."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.recording import Audio, Label
from ..formats import html
from ..formats.audio import sound_file
from ..formats.html import Markup, tag
from . import svg, viewer_data
from .marks import Figure
from .trajectory_plot import FOOT, LEFT, TOP, WIDTH

VIEWS = {"cut": "Midsagittal", "whole": "Three-quarter", "front": "Front", "top": "Top"}
SPEEDS = {"1": "Real time", "0.5": "Half speed", "0.25": "Quarter speed"}


@dataclass(frozen=True, eq=False)
class Page:
    """`model` is for the 3-D view, `figures` are by role, `overlay` is SVG, and `left_out` says what was thinned."""

    report: dict[str, Any]
    blender: str
    model: dict[str, Any]
    labels: list[Label]
    sound: Audio | None
    video: bytes | None
    figures: dict[str, Figure]
    overlay: str | None
    left_out: list[str]
    methods: str
    references: list[str]
    command: str | None
    settings: dict[str, Any]


def text(page: Page) -> str:
    report = page.report
    labels = [[round(each.start, 4), round(each.end, 4), each.text] for each in page.labels]
    plot = {"left": LEFT, "width": WIDTH, "top": TOP, "foot": FOOT}
    return html.document(
        f"{report['file']} \u00b7 Artirig",
        _header(report),
        _section("Warnings", _items(report["warnings"]), kind="warnings") if report["warnings"] else None,
        _section("The mouth", _player(page)),
        _section("Video", _video(page.video), kind="screen") if page.video else None,
        _section("Measured and animated trajectories", _trajectories(page.figures)),
        _section("Coils and errors", _errors(report)),
        _section("Registration", _registration(report, page.overlay)),
        _section("Guesses", _items(report["guesses"])) if report["guesses"] else None,
        _section("Steps", _items(report["steps"])) if report["steps"] else None,
        _section("Methods", [tag("p", page.methods, id="methods"), tag("h3", "To cite"), _items(page.references)]),
        _section("To repeat it", _repeating(page)),
        html.data_block("data", viewer_data.packed(page.model | {"labels": labels, "plot": plot})),
        scripts=("model.js", "viewer.js", "player.js"),
    )


def _section(title: str, contents: Any, kind: str | None = None) -> Markup:
    return tag("section", tag("h2", title), contents, class_=kind)


def _items(texts: list[str]) -> Markup:
    return tag("ul", (tag("li", each) for each in texts))


def _note(*words: str) -> Markup:
    return tag("p", " ".join(words), class_="note")


def _fixed(value: float | None, digits: int) -> str | None:
    return None if value is None else f"{value:.{digits}f}"


def _header(report: dict[str, Any]) -> Markup:
    tongue = report["tongue"]
    facts = {
        "Duration": f"{report['duration_s']:.2f} s",
        "Rate": f"{report['rate_hz']:.5g} Hz",
        "Tongue": "Elastic (FEM)" if report["engine"] == "fem" else "Spline rig",
        "Tongue to coils, at worst": f"{tongue['max_error_mm']:.2f} mm",
        "Warnings": len(report["warnings"]),
    }
    listed = tag("dl", (tag("div", tag("dt", name), tag("dd", value)) for name, value in facts.items()), class_="facts")
    return tag("header", tag("p", "Artirig report", class_="note"), tag("h1", report["file"]), listed)


def _player(page: Page) -> list[Markup | None]:
    about = "The mouth in 3-D. Drag or use the arrow keys to turn it, and + or - to zoom."
    stage = [
        tag("canvas", id="view", tabindex=0, role="img", aria_label=about),
        tag("p", "The 3-D view needs a browser with JavaScript and WebGL 2.", id="fallback", class_="note"),
        tag("output", id="label"),
        tag("div", "10 mm", id="scale"),
    ]
    views = (tag("button", title, data_view=name, aria_pressed="false") for name, title in VIEWS.items())
    controls = [
        tag("button", "Play", id="play"),
        tag(
            "input", id="time", type="range", min=0, max=page.model["duration"], step="any", value=0, aria_label="Time"
        ),
        tag("output", "0.000 s", id="clock"),
        tag(
            "select",
            (tag("option", title, value=speed) for speed, title in SPEEDS.items()),
            id="speed",
            aria_label="Speed",
        ),
    ]
    return [
        tag("div", stage, class_="stage"),
        tag("div", controls, class_="controls screen"),
        tag("div", views, tag("a", "Save as PNG", id="picture", href="#"), class_="controls screen"),
        _sound(page.sound) if page.sound else None,
        _note(
            "Blue dots are the coils. Drag to turn the view; scroll with Ctrl to zoom.",
            "It blends a few poses of the mouth, so measure in the .blend or an export.",
        ),
        _note(f"To keep this page small, {'; '.join(page.left_out)}.") if page.left_out else None,
    ]


def _sound(sound: Audio) -> Markup:
    with tempfile.TemporaryDirectory() as folder:
        sound_file.write(path := Path(folder, "sound.wav"), sound)
        return tag("audio", id="sound", preload="auto", src=html.data_address("audio/wav", path.read_bytes()))


def _video(video: bytes) -> Markup:
    return tag("video", controls="", playsinline="", preload="auto", src=html.data_address("video/mp4", video))


def _trajectories(figures: dict[str, Figure]) -> list[Markup]:
    def shown(role: str, figure: Figure) -> Markup:
        drawing = svg.of_figure(figure).replace("<svg ", f'<svg viewBox="0 0 {figure.width} {figure.height}" ', 1)
        return tag(
            "figure", Markup(drawing), tag("a", "Save as SVG", href="#", download=f"{role}.svg", class_="screen")
        )

    return [
        _note(
            "Each coil, and the nearest vertex of the animated mesh, in the head frame (compare Steiner et al., 2013,",
            "figure 4). A constant distance between the two is the coil's offset from the surface. Of a long",
            "recording, the coil's line keeps only the extremes, and the vertex is shown at evenly spread moments.",
        ),
        tag("div", (shown(role, figure) for role, figure in figures.items()), class_="figures"),
    ]


def _errors(report: dict[str, Any]) -> list[Markup]:
    heads = ("Channel", "Role", "Confidence", "Missing (%)", "r", "Mean error (mm)", "Worst (mm)", "Offset (mm)")
    digits = {"confidence": 2, "missing_percent": 1, "correlation": 3, "error_mm": 3, "max_error_mm": 3, "offset_mm": 2}
    rows = (
        [f"{coil['channel']}  {coil['name']}", coil["role"], *(_fixed(coil.get(key), n) for key, n in digits.items())]
        for coil in report["coils"]
    )
    shown = [
        html.table(heads, rows, words=2),
        _note(
            "The error is how far a vertex strays from its coil's path, and r their correlation on the axes along",
            "which the coil moves. The coils drive the mouth, so neither says how true it is between them.",
        ),
    ]
    if fem := report.get("fem"):
        volume = fem["volume_restored_percent"]
        baked = f"The elastic tongue is baked to within {fem['bake_error_mm']:.2f} mm of the solution."
        shown.append(tag("p", f"{baked} Its volume needed restoring by {volume['max']:.1f} % at most."))
    if export := report.get("export"):
        size = f"{export['morph_targets']} morph targets and {export['keys']:,} keys"
        shown.append(
            tag("p", f"The exported tongue has {size}, at which it is within {export['error_at_keys_mm']} mm.")
        )
    if segments := report.get("segments"):
        parts = ([n, _fixed(each["volume_cm3"], 1), _fixed(each["rms_mm"], 2)] for n, each in enumerate(segments, 1))
        shown.append(html.table(("Segment", "Volume (cm³)", "Error (mm)"), parts))
    return shown


def _registration(report: dict[str, Any], overlay: str | None) -> list[Markup | None]:
    frame = tag("p", f"The coils match the meshes at {report['bind_s']:.3f} s, the bind pose.")
    if "registration" not in report:
        return [frame, tag("p", "No scans were registered: the anatomy is a template, fitted to the coils.")]
    heads = ("What", "Onto", "Mean (mm)", "Median (mm)", "95 % (mm)", "Overlap (%)")
    rows = [
        [
            fit["what"],
            fit["onto"],
            *(_fixed(fit[key], 2) for key in ("mean_mm", "median_mm", "p95_mm")),
            round(100 * fit["overlap"]),
        ]
        for fit in report["registration"]["fits"]
    ]
    picture = overlay and html.data_address("image/svg+xml", overlay.encode())
    about = "Sections through the registered scans, with the coils"
    return [
        frame,
        html.table(heads, rows, words=2) if rows else None,
        tag("img", src=picture, alt=about) if picture else None,
    ]


def _repeating(page: Page) -> list[Markup | None]:
    report = page.report
    rows = [("Artirig", report["artirig_version"]), ("Blender", page.blender), ("Format", report["format"])]
    rows += [(f"{name.capitalize()}, as found", value) for name, value in report["found"].items()]
    rows += [
        (name, ("off", "on")[value] if isinstance(value, bool) else value) for name, value in page.settings.items()
    ]
    made = (
        tag("pre", page.command, id="command")
        if page.command
        else tag("p", "It was built from objects in a Blender file.")
    )
    return [
        made,
        html.table(("Setting", "Value"), rows, words=2),
        _note("All other settings had their defaults. Edits made in Blender are not listed."),
    ]
