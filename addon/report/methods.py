"""What a paper would say of a bake: a methods paragraph, the works to cite, and the command that repeats it."""

import shlex
from pathlib import Path
from typing import Any

import bpy

from ...core.recording import SYNTHESISED_FORMAT, Recording
from ...core.roles import ARTICULATORS
from ..settings import OPTIONS, Settings, flag, object_name
from ..settings.commands import COMMAND_SETTINGS, setting_names

STEINER = (
    "Steiner, I., Richmond, K., & Ouni, S. (2013). Speech animation using electromagnetic articulography as motion "
    "capture data. In Proceedings of the 12th International Conference on Auditory-Visual Speech Processing, "
    "55\u201360."
)
YANG = (
    "Yang, Y., Guo, X., Vick, J., Torres, L. G., & Campbell, T. F. (2013). Physics-based deformable tongue "
    "visualization. IEEE Transactions on Visualization and Computer Graphics."
)
FAGEL = (
    "Fagel, S., & Clemens, C. (2003). Two articulation models for audiovisual speech synthesis \u2013 description and "
    "determination. In Proceedings of the International Conference on Audio-Visual Speech Processing, 215\u2013220."
)


def references(report: dict[str, Any]) -> list[str]:
    is_cited = {FAGEL: report["format"] == SYNTHESISED_FORMAT, STEINER: True, YANG: "fem" in report}
    return [work for work in is_cited if is_cited[work]]


def paragraph(report: dict[str, Any], recording: Recording, inputs: list[str]) -> str:
    """Returns the methods paragraph. Steps that only say which of the `inputs` was read are left out."""
    settings, tongue = Settings(**report["settings"]), report["tongue"]
    roles = [role_in_words(role) for role in ARTICULATORS if role in recording.tracks]
    points = f"{len(roles)} points ({_join_with_and(roles)})"
    if report["format"] == SYNTHESISED_FORMAT:
        source = f"The motion of {points} was synthesised from timed phones, after Fagel and Clemens (2003)."
    else:
        plane = " in the midsagittal plane" if recording.planar else ""
        source = f"The positions of {points} were read{plane} at {report['rate_hz']:.5g} Hz."
    steps = [note.text for note in recording.notes if note.kind == "step"]
    sentences = [source, *(step for step in steps if not any(step.endswith(f"{Path(p).name}.") for p in inputs))]
    sentences.append(
        f"The mouth was built with Artirig {report['artirig_version']} in Blender {bpy.app.version_string}."
    )
    sentences += _anatomy_sentences(report, recording, settings) + _tongue_sentences(report, settings)
    if settings.contact and not recording.is_standard:
        obstacles = "palate, teeth, velum and pharynx wall" if "provenance" in report else "palate and teeth"
        sentences.append(f"It was kept from passing through the {obstacles}.")
    if "provenance" in report:
        sentences += provenance_sentences(report)
    elif report["inferred"]:  # a report of version 1
        inferred = _join_with_and([role_in_words(role) for role in report["inferred"]])
        sentences.append(f"Without coils of their own, these were inferred: {inferred}.")
    if segmentation := report.get("segmentation"):
        count, modes = len(report["segments"]), segmentation["modes"]
        sentences.append(f"The tongue was segmented into {count} parts with {modes} modes (Yang et al., 2013).")
    correlation = "" if tongue["correlation"] is None else f"; mean r = {tongue['correlation']:.3f}"
    errors = f"{tongue['error_mm']:.3f} mm on average ({tongue['max_error_mm']:.3f} mm at most{correlation})"
    sentences.append(f"The tongue's surface followed its coils within {errors}. Between them its shape is a model.")
    return " ".join(sentences)


def provenance_sentences(report: dict[str, Any]) -> list[str]:
    """Returns a sentence each on what was measured, what was modelled, and what phone labels shaped."""
    reach = f" (by at most {report['shaping']['reach_mm']:g} mm, and never at a coil)"
    openings = {"measured": "Measured", "modelled": "Modelled", "shaped_by_labels": f"Shaped by phone labels{reach}"}
    parts = {kind: [role_in_words(part) for part in report["provenance"][kind]] for kind in openings}
    return [f"{opening}: {'; '.join(parts[kind]) or 'nothing'}." for kind, opening in openings.items()]


def role_in_words(role: str) -> str:
    """Returns a role as prose, for example "left lip" for `lip_left`."""
    *rest, last = role.split("_")
    return " ".join([last, *rest] if last in ("left", "right") else [*rest, last])


def _join_with_and(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _anatomy_sentences(report: dict[str, Any], recording: Recording, settings: Settings) -> list[str]:
    if recording.is_standard:
        return ["The coils were aligned to a standard tongue."]
    if "registration" in report:
        line = "The {what} lay {mean_mm:.2f} mm from the {onto} on average."
        fits = [line.format(**fit) for fit in report["registration"]["fits"]]
        return ["Scans supplied the anatomy that they showed, and a fitted template the rest.", *fits]
    if settings.speaker:
        return ["Its anatomy was fitted to the speaker beforehand."]
    palate = "the hull of the tongue's motion" if recording.palate is None else "a trace"
    return [f"A template anatomy was fitted to the coils, and its palate to {palate}."]


def _tongue_sentences(report: dict[str, Any], settings: Settings) -> list[str]:
    if not (fem := report.get("fem")):
        return [
            "The coils drove the jaw and lips and, through a spline-IK rig, the tongue (after Steiner et al., 2013)."
        ]
    return [
        "The coils drove the jaw and lips through a rig (after Steiner et al., 2013).",
        f"The tongue was an elastic solid of {fem['tetrahedra']:,} tetrahedra (Young's modulus {settings.young:g} Pa, "
        f"Poisson's ratio {settings.poisson:g}, density {settings.density:g} kg/m³), solved by modal warping with "
        f"{fem['modes']} modes (after Yang et al., 2013).",
    ]


def used_settings(report: dict[str, Any]) -> dict[str, Any]:
    """Returns the settings of the build together with those of any segmentation."""
    return dict(report["settings"] | report.get("segmentation", {}).get("settings", {}))


def command_line(report: dict[str, Any], source: str, inputs: list[str]) -> str | None:
    """Returns the POSIX shell command that repeats the bake, or None if the mouth was made from Blender objects."""
    settings = used_settings(report)
    if any(OPTIONS[name].kind is not str and object_name(value) for name, value in settings.items()):
        return None
    if report["format"] == SYNTHESISED_FORMAT:
        unnamed = [path for path in inputs if path not in settings.values()]  # the phones, then their sound
        start = ["speak", *([] if settings.get("text") else unnamed[:1])]
    else:
        start = ["segment" if "segmentation" in report else "bake", source]
    flags = [
        flag(name if value else f"no_{name}") if isinstance(value, bool) else f"{flag(name)}={value}"
        for name, value in settings.items()
        if value is not None
        and name in setting_names(*COMMAND_SETTINGS[start[0]])  # the sidebar also keeps other commands' settings
    ]
    return shlex.join(["artirig", *start, "-o", "out", *flags])
