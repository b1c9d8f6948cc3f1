"""Lays out the HTML report of a bake."""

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
from .trajectory_plot import BOTTOM_PX, LEFT_PX, TOP_PX, WIDTH_PX

VIEWS = {"cut": "Midsagittal", "whole": "Three-quarter", "front": "Front", "top": "Top"}
SPEEDS = {"1": "Real time", "0.5": "Half speed", "0.25": "Quarter speed"}
MAX_GESTURE_ROWS = 200


@dataclass(frozen=True, eq=False)
class Page:
    """Everything that the report page shows.

    `blender` is Blender's version, `model` is the data of the 3-D view, `figures` are the trajectory plots by role, and
    `overlay` is an SVG document. `left_out` says what was reduced to keep the page small.
    """

    report: dict[str, Any]
    blender: str
    model: dict[str, Any]
    labels: list[Label]
    sound: Audio | None
    video: bytes | None
    figures: dict[str, Figure]
    overlay: str | None
    left_out: list[str]
    provenance: list[str]
    methods: str
    references: list[str]
    command: str | None
    settings: dict[str, Any]


def render_html(page: Page) -> str:
    report = page.report
    labels = [[round(label.start, 4), round(label.end, 4), label.text] for label in page.labels]
    plot = {"left": LEFT_PX, "width": WIDTH_PX, "top": TOP_PX, "foot": BOTTOM_PX}
    return html.document(
        f"{report['file']} \u00b7 Artirig",
        _header(report),
        _section("Warnings", _bullet_list(report["warnings"]), kind="warnings") if report["warnings"] else None,
        _section("The mouth", _player(page)),
        _section("Video", _video_element(page.video), kind="screen") if page.video else None,
        _section("Measured and modelled", _provenance(page)) if page.provenance else None,
        _section("Measured and animated trajectories", _trajectories(page.figures)),
        _section("Coils and errors", _errors(report)),
        _section("Registration", _registration(report, page.overlay)),
        _section("Guesses", _bullet_list(report["guesses"])) if report["guesses"] else None,
        _section("Steps", _bullet_list(report["steps"])) if report["steps"] else None,
        _section(
            "Methods", [tag("p", page.methods, id="methods"), tag("h3", "To cite"), _bullet_list(page.references)]
        ),
        _section("To repeat it", _reproduction(page)),
        html.json_script("data", viewer_data.pack_arrays(page.model | {"labels": labels, "plot": plot})),
        scripts=("model.js", "viewer.js", "player.js"),
    )


def _section(title: str, contents: Any, kind: str | None = None) -> Markup:
    return tag("section", tag("h2", title), contents, class_=kind)


def _bullet_list(texts: list[str]) -> Markup:
    return tag("ul", (tag("li", item) for item in texts))


def _note(*pieces: str) -> Markup:
    return tag("p", " ".join(pieces), class_="note")


def _format_decimals(value: float | None, digits: int) -> str | None:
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
    description = "The mouth in 3-D. Drag or use the arrow keys to turn it, and + or - to zoom."
    stage = [
        tag("canvas", id="view", tabindex=0, role="img", aria_label=description),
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
        _audio_element(page.sound) if page.sound else None,
        _note(
            "Blue dots are the coils. Drag to turn the view; scroll with Ctrl to zoom.",
            "It blends a few poses of the mouth, so measure in the .blend or an export.",
        ),
        _note(f"To keep this page small, {'; '.join(page.left_out)}.") if page.left_out else None,
    ]


def _audio_element(sound: Audio) -> Markup:
    with tempfile.TemporaryDirectory() as folder:
        sound_file.write(path := Path(folder, "sound.wav"), sound)
        return tag("audio", id="sound", preload="auto", src=html.data_url("audio/wav", path.read_bytes()))


def _video_element(video: bytes) -> Markup:
    return tag("video", controls="", playsinline="", preload="auto", src=html.data_url("video/mp4", video))


def _trajectories(figures: dict[str, Figure]) -> list[Markup]:
    def figure_element(role: str, figure: Figure) -> Markup:
        drawing = svg.render_figure(figure).replace("<svg ", f'<svg viewBox="0 0 {figure.width} {figure.height}" ', 1)
        return tag(
            "figure", Markup(drawing), tag("a", "Save as SVG", href="#", download=f"{role}.svg", class_="screen")
        )

    return [
        _note(
            "Each coil, and the nearest vertex of the animated mesh, in the head frame (compare Steiner et al., 2013,",
            "figure 4). A constant distance between the two is the coil's offset from the surface. Of a long",
            "recording, the coil's line keeps only the extremes, and the vertex is shown at evenly spread moments.",
        ),
        tag("div", (figure_element(role, figure) for role, figure in figures.items()), class_="figures"),
    ]


def _provenance(page: Page) -> list[Markup | None]:
    rows = [
        [each["gesture"], each["label"] or "the coils' motion", f"{each['start_s']:.3f}", f"{each['end_s']:.3f}"]
        for each in page.report["shaping"]["gestures"]
    ]
    table = html.table(("Gesture", "Suggested by", "From (s)", "To (s)"), rows[:MAX_GESTURE_ROWS], words=2)
    return [
        _bullet_list(page.provenance),
        tag("details", tag("summary", f"When the tongue was shaped: {len(rows):,} gestures"), table) if rows else None,
        _note(f"The table has the first {MAX_GESTURE_ROWS}, and the JSON report all.")
        if len(rows) > MAX_GESTURE_ROWS
        else None,
    ]


def _errors(report: dict[str, Any]) -> list[Markup]:
    headings = ("Channel", "Role", "Confidence", "Missing (%)", "r", "Mean error (mm)", "Worst (mm)", "Offset (mm)")
    digits = {"confidence": 2, "missing_percent": 1, "correlation": 3, "error_mm": 3, "max_error_mm": 3, "offset_mm": 2}
    rows = (
        [
            f"{coil['channel']}  {coil['name']}",
            coil["role"],
            *(_format_decimals(coil.get(key), n) for key, n in digits.items()),
        ]
        for coil in report["coils"]
    )
    blocks = [
        html.table(headings, rows, words=2),
        _note(
            "The error is how far a vertex strays from its coil's path, and r their correlation on the axes along",
            "which the coil moves. The coils drive the mouth, so neither says how true it is between them.",
        ),
    ]
    if fem := report.get("fem"):
        volume = fem["volume_restored_percent"]
        baked = f"The elastic tongue is baked to within {fem['bake_error_mm']:.2f} mm of the solution."
        blocks.append(tag("p", f"{baked} Its volume needed restoring by {volume['max']:.1f} % at most."))
    if export := report.get("export"):
        size = f"{export['morph_targets']} morph targets and {export['keys']:,} keys"
        blocks.append(
            tag("p", f"The exported tongue has {size}, at which it is within {export['error_at_keys_mm']} mm.")
        )
    if segments := report.get("segments"):
        parts = (
            [n, _format_decimals(segment["volume_cm3"], 1), _format_decimals(segment["rms_mm"], 2)]
            for n, segment in enumerate(segments, 1)
        )
        blocks.append(html.table(("Segment", "Volume (cm³)", "Error (mm)"), parts))
    return blocks


def _registration(report: dict[str, Any], overlay: str | None) -> list[Markup | None]:
    bind_pose = tag("p", f"The coils match the meshes at {report['bind_s']:.3f} s, the bind pose.")
    if "registration" not in report:
        return [bind_pose, tag("p", "No scans were registered: the anatomy is a template, fitted to the coils.")]
    headings = ("What", "Onto", "Mean (mm)", "Median (mm)", "95 % (mm)", "Overlap (%)")
    rows = [
        [
            fit["what"],
            fit["onto"],
            *(_format_decimals(fit[key], 2) for key in ("mean_mm", "median_mm", "p95_mm")),
            round(100 * fit["overlap"]),
        ]
        for fit in report["registration"]["fits"]
    ]
    spreads = [
        [fit["what"], *(_format_decimals(value, 1) for value in (fit["tongue_mm"], *spread["mm"], *spread["degrees"]))]
        for fit in report["registration"]["fits"]
        if (spread := fit.get("uncertainty"))
    ]
    directions = ("Pose of", "In all (mm)", "Forward", "Sideways", "Up", "Roll (°)", "Pitch (°)", "Yaw (°)")
    meaning = "How well each pose is pinned down, as standard deviations at the tongue. What was not fitted has 0."
    picture = overlay and html.data_url("image/svg+xml", overlay.encode())
    description = "Sections through the registered scans, with the coils"
    return [
        bind_pose,
        html.table(headings, rows, words=2) if rows else None,
        *([tag("p", meaning), html.table(directions, spreads, words=1)] if spreads else []),
        tag("img", src=picture, alt=description) if picture else None,
    ]


def _reproduction(page: Page) -> list[Markup | None]:
    """Returns the section with the command, versions and settings that reproduce the bake."""
    report = page.report
    rows = [("Artirig", report["artirig_version"]), ("Blender", page.blender), ("Format", report["format"])]
    rows += [(f"{name.capitalize()}, as found", value) for name, value in report["found"].items()]
    rows += [
        (name, ("off", "on")[value] if isinstance(value, bool) else value) for name, value in page.settings.items()
    ]
    origin = (
        tag("pre", page.command, id="command")
        if page.command
        else tag("p", "It was built from objects in a Blender file.")
    )
    return [
        origin,
        html.table(("Setting", "Value"), rows, words=2),
        _note("All other settings had their defaults. Edits made in Blender are not listed."),
    ]
