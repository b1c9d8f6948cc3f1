"""Every setting, defined once. The command line's flags and the sidebar's properties are made from these."""

import math
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ..core.errors import ArtirigError, quoted
from ..core.ipa import ALPHABETS
from ..core.recording import MM_PER_UNIT
from ..core.roles import ARTICULATORS
from ..core.speech import KINDS

ORGANS = ("tongue", "palate", "maxilla", "mandible")
OBJECT = "object:"  # before a name, in place of a path
SIX = "X,Y,Z,ROLL,PITCH,YAW"


@dataclass(frozen=True)
class Option:
    """How a setting is shown and checked. `kind` is bool, int, float, str or Path."""

    kind: type
    group: str
    label: str
    help: str
    metavar: str = ""
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] = (0, math.inf)


def _setting(default: Any, *arguments: Any, **keywords: Any) -> Any:
    return field(default=default, metadata={"option": Option(*arguments, **keywords)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None means that Artirig finds the value itself, and reports what it found.

    Each of ORGANS is a path or a mesh object.
    """

    coils: str | None = _setting(
        None,
        str,
        "layout",
        "Coils",
        "Roles by channel number or name, as in tongue_tip=7,jaw=JAW; none=5 leaves a channel out",
        "ROLE=CHANNEL,...",
    )
    rate: float | None = _setting(
        None, float, "layout", "Rate", "Samples a second, in place of the file's clock", "HZ", limits=(0.1, 100_000)
    )
    units: str | None = _setting(
        None, str, "layout", "Units", "The length unit of the file's numbers", choices=tuple(MM_PER_UNIT)
    )
    axes: str | None = _setting(
        None, str, "layout", "Axes", "The file's anterior, left and up axes, as in -x,+z,+y", "A,L,U"
    )
    channels: int | None = _setting(
        None, int, "layout", "Channels", "How many channels a file without a header has", "N", limits=(1, 512)
    )
    preset: Path | str | None = _setting(
        None, Path, "layout", "Preset", "A lab's saved layout; settings given beside it win", "FILE"
    )
    registered: bool = _setting(
        False, bool, "layout", "Already in Head Frame", "The data is in the head frame already: move nothing"
    )
    allow_truncated: bool = _setting(
        False, bool, "layout", "Allow Truncated", "Read what is left of a file that was cut short"
    )

    audio: Path | str | None = _setting(None, Path, "companions", "Audio", "The recording's WAV file", "FILE")
    labels: Path | str | None = _setting(None, Path, "companions", "Labels", "A TextGrid, .lab or MLF file", "FILE")
    palate_trace: Path | str | None = _setting(
        None,
        Path,
        "companions",
        "Palate Trace",
        "An outline of the palate, or a sweep in which a probe traces it",
        "FILE",
    )
    bite_plate: Path | str | None = _setting(
        None, Path, "companions", "Bite Plate", "A sweep in which the speaker bites on a plate with sensors", "FILE"
    )
    speaker: Path | str | None = _setting(
        None, Path, "companions", "Speaker", "A saved speaker, in place of fitting one to this recording", "FILE"
    )
    companions: bool = _setting(
        True,
        bool,
        "companions",
        "Find Companions",
        "Look beside the recording for audio, labels, palate and bite plate",
    )

    head_correction: bool = _setting(
        True, bool, "preparation", "Head Correction", "Remove head motion with the references, unless that is done"
    )
    occlusal: bool = _setting(
        True, bool, "preparation", "Occlusal Plane", "Turn the data into the occlusal plane, measured or estimated"
    )
    despike: bool = _setting(True, bool, "preparation", "Remove Spikes", "Remove samples that leap away and back")
    max_gap: float = _setting(
        0.1,
        float,
        "preparation",
        "Longest Gap",
        "Fill gaps of up to this many seconds; 0 fills none",
        "SECONDS",
        limits=(0, 10),
    )
    lowpass: float | None = _setting(
        None,
        float,
        "preparation",
        "Low-Pass",
        "Cut-off in Hz, 0 for none; by default 20, and none for a table already in the head frame",
        "HZ",
        limits=(0, 100_000),
    )
    reference_lowpass: float | None = _setting(
        None,
        float,
        "preparation",
        "References",
        "Cut-off in Hz for reference coils, 0 for none; by default a quarter of the other",
        "HZ",
        limits=(0, 100_000),
    )
    check_coils: bool = _setting(
        True, bool, "preparation", "Check Coils", "Warn of coils that are dead, loose or were glued on again"
    )
    alignment: str = _setting(
        "speaker",
        str,
        "preparation",
        "Alignment",
        "The speaker's own mouth, or the standard tongue without the jaw's motion, on which speakers can be compared",
        choices=("speaker", "standard"),
    )

    engine: str = _setting(
        "rig",
        str,
        "mouth",
        "Engine",
        "A live spline rig, or an elastic tongue baked to shape keys",
        choices=("rig", "fem"),
    )
    bind: float | None = _setting(
        None, float, "mouth", "Bind Time", "The moment, in seconds, at which the coils match the meshes", "SECONDS"
    )
    contact: bool = _setting(True, bool, "mouth", "Contact", "Keep the tongue from passing through palate and teeth")
    colour: str = _setting(
        "none",
        str,
        "mouth",
        "Colour",
        "What the tongue is painted with; strain_energy needs the FEM",
        choices=("none", "strain_energy", "displacement", "palate_distance"),
    )

    tongue: Any = _setting(
        None,
        Path,
        "anatomy",
        "Tongue",
        "The speaker's tongue: OBJ, PLY, STL, TetGen's .node or .ele, or a label mask",
        "MESH",
    )
    palate: Any = _setting(None, Path, "anatomy", "Palate", "The palate from MRI: a mesh or a label mask", "MESH")
    maxilla: Any = _setting(None, Path, "anatomy", "Maxilla", "A scan of the upper teeth: OBJ, PLY or STL", "MESH")
    mandible: Any = _setting(None, Path, "anatomy", "Mandible", "A scan of the lower teeth: OBJ, PLY or STL", "MESH")
    mri: Path | str | None = _setting(
        None, Path, "anatomy", "MRI Volume", "An unlabelled NIfTI or DICOM volume to fit tongue and palate to", "VOLUME"
    )
    landmarks: Path | str | None = _setting(
        None, Path, "anatomy", "Landmarks", "A table of name,x,y,z, each in the coordinates of its scan", "FILE"
    )
    tongue_label: int | None = _setting(
        None, int, "anatomy", "Tongue Label", "The tongue's number in a mask that has several", "N", limits=(1, 65535)
    )
    palate_label: int | None = _setting(
        None, int, "anatomy", "Palate Label", "The palate's number in a mask that has several", "N", limits=(1, 65535)
    )
    nudge: str | None = _setting(
        None,
        str,
        "anatomy",
        "Nudge",
        "Moves all scans among the coils: mm forward, left and up, then degrees about those",
        SIX,
    )
    mri_nudge: str | None = _setting(
        None, str, "anatomy", "MRI Nudge", "Moves tongue and palate against the teeth, likewise", SIX
    )

    young: float = _setting(6912.0, float, "fem", "Young's Modulus", "Stiffness in Pa", "PA", limits=(100, 1e7))
    poisson: float = _setting(
        0.49,
        float,
        "fem",
        "Poisson's Ratio",
        "Poisson's ratio; 0.5 would keep the volume exactly",
        "NU",
        limits=(0, 0.499),
    )
    density: float = _setting(1040.0, float, "fem", "Density", "Density in kg/m3", "KG_M3", limits=(100, 10_000))
    mass_damping: float = _setting(
        6.22, float, "fem", "Mass Damping", "Rayleigh's alpha, in 1/s", "ALPHA", limits=(0, 1000)
    )
    stiffness_damping: float = _setting(
        0.11, float, "fem", "Stiffness Damping", "Rayleigh's beta, in s", "BETA", limits=(0, 10)
    )
    muscle_spread: float = _setting(
        10.0,
        float,
        "fem",
        "Muscle Spread",
        "How broadly, in mm, the flesh is moved; 0 pulls at the coils alone",
        "MM",
        limits=(0, 50),
    )
    mode_count: int = _setting(100, int, "fem", "Modes", "How many modes the tongue deforms in", "N", limits=(20, 400))
    jaw_anchors: int = _setting(
        3, int, "fem", "Jaw Anchors", "At how many points the tongue is tied to the jaw", "N", limits=(0, 12)
    )
    hyoid_anchors: int = _setting(
        2, int, "fem", "Hyoid Anchors", "At how many points the tongue is tied to the hyoid", "N", limits=(0, 12)
    )
    bake_error: float = _setting(
        0.1,
        float,
        "fem",
        "Bake Error",
        "How far, in mm, the shape keys may stray from the solution",
        "MM",
        limits=(0.005, 5),
    )

    at: float | None = _setting(None, float, "time", "Moment", "One frame, at this time in seconds", "SECONDS")
    start: float | None = _setting(None, float, "time", "From", "Where the range starts, in seconds", "SECONDS")
    end: float | None = _setting(None, float, "time", "To", "Where the range ends, in seconds", "SECONDS")
    label: str | None = _setting(None, str, "time", "Labels", "Only the intervals with one of these labels", "TEXT,...")
    syllables: bool = _setting(False, bool, "time", "Syllables Only", "Take the syllables as the intervals")

    syllable_coil: str = _setting(
        "tongue_tip", str, "syllables", "Coil", "The coil whose highest points cut the syllables", "ROLE", ARTICULATORS
    )
    keep_ends: bool = _setting(
        False, bool, "syllables", "Keep First and Last", "Keep each train's first and last syllable"
    )

    modes: str = _setting(
        "constraint",
        str,
        "segments",
        "Modes",
        "Parts that are rigid, or that bend so as to stay joined",
        choices=("rigid", "constraint"),
    )
    parts: int | None = _setting(
        None,
        int,
        "segments",
        "Parts",
        "How many; by default, as many as leave a twentieth of the error",
        "N",
        limits=(1, 100_000),
    )
    seeds: str | None = _setting(
        None,
        str,
        "segments",
        "Seeds",
        "Where parts start: coils, jaw, hyoid or x,y,z, with ; between them",
        "PLACE;...",
    )
    hold: str | None = _setting(
        None, str, "segments", "Held Places", "Where constraint modes must be exact, besides the anchors", "PLACE;..."
    )
    adjust: bool = _setting(
        True, bool, "segments", "Adjust Boundaries", "Move the parts' boundaries where that lowers the error"
    )

    group: str = _setting(
        "label",
        str,
        "comparison",
        "Group by",
        "What curves are averaged by; file and folder add to the label",
        choices=("label", "file", "folder"),
    )
    normalise: bool = _setting(False, bool, "comparison", "Normalise Time", "Stretch every interval to the same length")
    morph: str | None = _setting(
        None,
        str,
        "comparison",
        "Morph",
        "Also morph from a time or label of the first file to one of the last",
        "FROM,TO",
    )

    text: str | None = _setting(
        None, str, "speech", "Text", "Words to speak with eSpeak NG, in place of a file of phones", "TEXT"
    )
    language: str = _setting(
        "en", str, "speech", "Language", "The eSpeak NG voice for the text, such as en, en-us or de", "CODE"
    )
    model: Path | str | None = _setting(
        None, Path, "speech", "Model", "A model from fit-speech, in place of the default", "FILE"
    )
    blend: float = _setting(
        1.0, float, "speech", "Blend", "How strongly sounds blend into each other", "FACTOR", limits=(0, 3)
    )
    clarity: float = _setting(
        1.0, float, "speech", "Clarity", "How far the mouth moves from rest", "FACTOR", limits=(0.2, 1.5)
    )

    kind: str | None = _setting(
        None, str, "models", "Kind", "Which articulation model; by default timed", choices=KINDS
    )
    alphabet: str | None = _setting(
        None, str, "models", "Alphabet", "How the phones are spelled", choices=("ipa", *ALPHABETS)
    )
    visemes: bool = _setting(False, bool, "models", "By Viseme", "Learn one target for all phones that look alike")

    mapping: Path | str | None = _setting(
        None,
        Path,
        "character",
        "Mapping",
        "A saved mapping onto the character, in place of the one found by name",
        "FILE",
    )
    add_mouth: bool = _setting(
        False, bool, "character", "Add Tongue and Teeth", "Also fit the tongue and teeth into the head"
    )

    video: bool = _setting(False, bool, "output", "Video", "Also render an MP4 of the midsagittal cutaway")
    fps: float = _setting(
        30.0, float, "output", "Frame Rate", "Frames a second of scene and video", "FPS", limits=(1, 240)
    )

    def __post_init__(self) -> None:
        for name in ORGANS:
            if hasattr(getattr(self, name), "bl_rna"):
                object.__setattr__(self, name, OBJECT + getattr(self, name).name)
        for name in ("nudge", "mri_nudge"):
            if getattr(self, name):
                six_numbers(flag(name), getattr(self, name))
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if value is None:
                continue
            if option.choices and value not in option.choices:
                raise ArtirigError(flag(name), f"{value!r} is not known", f"Use one of {', '.join(option.choices)}")
            low, high = option.limits
            if option.kind in (int, float) and not (low <= value <= high and math.isfinite(value)):
                cure = f"Give a number from {low:g}" + (f" to {high:g}" if math.isfinite(high) else " up")
                raise ArtirigError(flag(name), f"{value:g} is out of range", cure)
        if self.hold and self.modes != "constraint":
            raise ArtirigError("--hold", "a rigid part cannot be held to single places", "Use --modes constraint")
        if self.at is not None and (self.label or self.syllables or (self.start, self.end) != (None, None)):
            raise ArtirigError("--at", "one moment has no range, label or syllables", "Give one or the other")
        if self.colour == "strain_energy" and self.engine != "fem":
            raise ArtirigError("--colour", "the spline rig has no strain energy", "Add --engine fem")

    @property
    def has_scans(self) -> bool:
        return any(getattr(self, name) for name in (*ORGANS, "mri"))

    def stored(self) -> dict[str, Any]:
        """The settings that differ from their defaults, as plain values."""
        changed = {name: value for name in OPTIONS if (value := getattr(self, name)) != DEFAULTS[name]}
        return changed | {name: str(path.absolute()) for name, path in self._paths().items()}

    def with_group(self, group: str, other: "Settings") -> "Settings":
        return replace(
            self, **{name: getattr(other, name) for name, option in OPTIONS.items() if option.group == group}
        )

    def files(self) -> list[Path]:
        """The input files that the settings name."""
        return list(self._paths().values())

    def _paths(self) -> dict[str, Path]:
        values = {name: getattr(self, name) for name, option in OPTIONS.items() if option.kind is Path}
        return {name: Path(value) for name, value in values.items() if value and not object_name(value)}


OPTIONS: dict[str, Option] = {item.name: item.metadata["option"] for item in fields(Settings)}
DEFAULTS: dict[str, Any] = {item.name: item.default for item in fields(Settings)}
BUILDING = ("mouth", "anatomy", "fem")


def object_name(source: Path | str | None) -> str:
    """Empty unless the source is an object in the Blender file."""
    return source.removeprefix(OBJECT) if isinstance(source, str) and source.startswith(OBJECT) else ""


def six_numbers(source: str, text: str) -> list[float]:
    """Three may stand for a shift alone."""
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in (3, 6) or not all(abs(value) <= 180 for value in values):
        raise ArtirigError(
            source, f"{quoted(text)} is not three or six numbers up to 180", "Write it as 1,0,-0.5,0,2,0"
        )
    return values + [0.0] * (6 - len(values))


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
