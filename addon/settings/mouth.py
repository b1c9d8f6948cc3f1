"""The settings for building a mouth: its engine, its anatomy and the finite-element model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .option import setting


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class MouthSettings:
    engine: str = setting(
        "rig",
        str,
        "mouth",
        "Engine",
        "A live spline rig, or an elastic tongue baked to shape keys",
        choices=("rig", "fem"),
        titles=("Spline Rig", "Elastic (FEM)"),
    )
    bind: float | None = setting(
        None,
        float,
        "mouth",
        "Bind Time (s)",
        "The moment, in seconds, at which the coils match the meshes",
        "SECONDS",
        start=0,
    )
    contact: bool = setting(
        True, bool, "mouth", "Palate Contact", "Keep the tongue out of palate, teeth and throat, and make its gestures"
    )
    measured_only: bool = setting(
        False,
        bool,
        "mouth",
        "Measured Only",
        "Move the mouth by the coils alone, so that no phone label shapes the tongue, lips or velum",
    )
    colour: str = setting(
        "none",
        str,
        "mouth",
        "Colour Map",
        "What the tongue is painted with; strain_energy needs the FEM",
        choices=("none", "strain_energy", "displacement", "palate_distance", "coil_distance"),
        titles=("None", "Strain Energy", "Displacement", "Palate Distance", "Coil Distance"),
    )

    tongue: Any = setting(
        None,
        Path,
        "anatomy",
        "Tongue",
        "The speaker's tongue: OBJ, PLY, STL, TetGen's .node or .ele, or a label mask",
        "MESH",
    )
    palate: Any = setting(None, Path, "anatomy", "Palate", "The palate from MRI: a mesh or a label mask", "MESH")
    maxilla: Any = setting(None, Path, "anatomy", "Maxilla", "A scan of the upper teeth: OBJ, PLY or STL", "MESH")
    mandible: Any = setting(None, Path, "anatomy", "Mandible", "A scan of the lower teeth: OBJ, PLY or STL", "MESH")
    mri: Path | str | None = setting(
        None, Path, "anatomy", "MRI Volume", "An unlabelled NIfTI or DICOM volume to fit tongue and palate to", "VOLUME"
    )
    series: str | None = setting(
        None, str, "anatomy", "DICOM Series", "The number or description of the series, if there are several", "SERIES"
    )
    point_pairs: str | None = setting(
        None,
        str,
        "anatomy",
        "Point Pairs",
        "Three or more places, each on the palate and then on the maxilla, in the coordinates of their files",
        "X,Y,Z,X,Y,Z;...",
    )
    landmarks: Path | str | None = setting(
        None, Path, "anatomy", "Landmarks", "A table of name,x,y,z, each in the coordinates of its scan", "FILE"
    )
    tongue_label: int | None = setting(
        None,
        int,
        "anatomy",
        "Tongue Label",
        "The tongue's number in a mask that has several",
        "N",
        limits=(1, 65535),
        start=1,
    )
    palate_label: int | None = setting(
        None,
        int,
        "anatomy",
        "Palate Label",
        "The palate's number in a mask that has several",
        "N",
        limits=(1, 65535),
        start=2,
    )
    nudge: str | None = setting(
        None,
        str,
        "anatomy",
        "Scan Offset",
        "Moves all scans among the coils: mm forward, left and up, then degrees about those",
        "X,Y,Z,ROLL,PITCH,YAW",
    )
    mri_nudge: str | None = setting(
        None,
        str,
        "anatomy",
        "MRI Offset",
        "Moves tongue and palate against the teeth, in mm and degrees",
        "X,Y,Z,ROLL,PITCH,YAW",
    )

    young: float = setting(6912.0, float, "fem", "Young's Modulus (Pa)", "Stiffness in Pa", "PA", limits=(100, 1e7))
    poisson: float = setting(
        0.49,
        float,
        "fem",
        "Poisson's Ratio",
        "Poisson's ratio; 0.5 would keep the volume exactly",
        "NU",
        limits=(0, 0.499),
    )
    density: float = setting(1040.0, float, "fem", "Density (kg/m³)", "Density in kg/m3", "KG_M3", limits=(100, 10_000))
    mass_damping: float = setting(
        6.22, float, "fem", "Mass Damping", "Rayleigh's alpha, in 1/s", "ALPHA", limits=(0, 1000)
    )
    stiffness_damping: float = setting(
        0.11, float, "fem", "Stiffness Damping", "Rayleigh's beta, in s", "BETA", limits=(0, 10)
    )
    muscle_spread: float = setting(
        10.0,
        float,
        "fem",
        "Muscle Spread (mm)",
        "How broadly, in mm, the flesh is moved; 0 pulls at the coils alone",
        "MM",
        limits=(0, 50),
    )
    mode_count: int = setting(
        100, int, "fem", "Vibration Modes", "How many modes the tongue deforms in", "N", limits=(20, 400)
    )
    jaw_anchors: int = setting(
        3, int, "fem", "Jaw Anchors", "At how many points the tongue is tied to the jaw", "N", limits=(0, 12)
    )
    hyoid_anchors: int = setting(
        2, int, "fem", "Hyoid Anchors", "At how many points the tongue is tied to the hyoid", "N", limits=(0, 12)
    )
    bake_error: float = setting(
        0.1,
        float,
        "fem",
        "Bake Tolerance (mm)",
        "How far, in mm, the shape keys may stray from the solution",
        "MM",
        limits=(0.005, 5),
    )

    separate: bool = setting(
        False, bool, "batch", "Separate Mouths", "Fit a mouth to each recording, not one to each speaker"
    )
