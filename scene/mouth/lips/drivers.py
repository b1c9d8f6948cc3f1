"""The drivers that work out the lips' aperture, rounding and tuck in each frame, from the coils and the gestures.

Each result is the height of a mechanism bone. The lips' rims follow them, and so do the corrective shape keys.
"""

from typing import Any

import numpy as np

from ....solvers.anatomy.lips import CORNERS
from ....solvers.anatomy.parameters import CORNER_FROM_UPPER_LIP_GAIN
from ....solvers.anatomy.speaker import Speaker, source_point
from ....solvers.shaping import lip_gestures
from ....solvers.shaping.postures import REACH_MM
from ...blender import armatures, arrays
from .. import rig

# All of these were chosen by eye.
PARTED_MM, BARED_MM, ROUNDED_MM = 1.8, 2.8, 3.2  # the least aperture in each of those gestures
BARED_TEETH_MM, MAX_LIFT_MM = 2.6, 3  # the upper lip rises to show this much of the incisors, but by at most this
TUCK_CONTACT_MM = 3.5  # the incisors touch the lower lip this far behind its seam...
TUCK_PRESS_MM = 1.0  # ...and press this far into it
ROUNDING_RAMP, SPREADING_RAMP = (0.2, 1.1), (-0.2, -1.4)  # by the upper lip's protrusion, from neutral (0) to full (1)
LOWERING_GAIN, MAX_LOWERING_MM = 0.4, 1.5  # the upper lip also comes down in rounding, which counts as protrusion
ROUNDED_DRAW_MM, SPREAD_DRAW_MM = 2.2, -0.8  # how far those gestures draw in a corner that has no coil
DEFAULT_PROTRUSION_MM = np.array([[0, 0, 0], [3, 0, 0]])  # for a version 1 speaker, which has no range of its own

# The expressions are in mm, with activations from 0 to 1. Each variable is a bone, an axis of the scene, and the
# factor that converts its metres.
MM, FRACTION = 1 / arrays.METRES_PER_MM, 1 / arrays.METRES_PER_MM / rig.SLIDER_MM
VARIABLES = {
    "upper_x": ("DEF-upper_lip", 1, -MM),
    "upper_z": ("DEF-upper_lip", 2, MM),
    "lower_x": ("DEF-lower_lip", 1, -MM),
    "lower_z": ("DEF-lower_lip", 2, MM),
    "aperture": (rig.APERTURE, 2, MM),
    "lift": (rig.LIFT, 2, MM),
    "rounding": (rig.ROUNDING, 2, FRACTION),
    "spreading": (rig.SPREADING, 2, FRACTION),
    **{kind: (rig.GESTURE_PREFIX + kind, 2, FRACTION) for kind in lip_gestures.KINDS},
}


def drive(owner: Any, path: str, index: int, expression: str, armature: Any) -> None:
    """Adds a driver whose `expression` names VARIABLES in braces."""
    used = {name: variable for name, variable in VARIABLES.items() if f"{{{name}}}" in expression}
    text = expression.format(**{name: f"({name}*{factor:g})" for name, (_, _, factor) in used.items()})
    variables = {name: (bone, axis) for name, (bone, axis, _) in used.items()}
    armatures.drive(owner, path, index, text, armature, **variables)


def add(armature: Any, speaker: Speaker) -> None:
    """Adds the drivers to a rig that has just been built."""
    landmarks, rest = speaker.anatomy.landmarks, speaker.handles["upper_lip"].rest
    (neutral, _, level_z), (full, _, _) = landmarks.get("lip_protrusion", rest + DEFAULT_PROTRUSION_MM) - rest
    edge_x, _, edge_z = landmarks["upper_incisor"] - landmarks["mouth"]
    protrusion, gap = f"({{upper_x}}-{neutral:.2f})", "{upper_z}-{lower_z}"
    least = f"{PARTED_MM}*{{parted}},{BARED_MM}*{{bared}},{ROUNDED_MM}*{{rounded}}"
    upper_rim, lower_rim = (f"({{upper_z}}+{{lower_z}}{sign}{{aperture}})/2" for sign in "+-")
    low, high = np.multiply(ROUNDING_RAMP, full - neutral)
    slight, flat = np.multiply(SPREADING_RAMP, neutral - full)
    drawn = f"{-CORNER_FROM_UPPER_LIP_GAIN[1, 0]}*{protrusion}"
    lowering = f"clamp({level_z:.2f}-{{upper_z}},-{MAX_LOWERING_MM},{MAX_LOWERING_MM})*(1-{{bilabial}})"
    pouting = f"smoothstep({low:.2f},{high:.2f},{protrusion}+{LOWERING_GAIN}*{lowering})"
    heights_mm = {
        # Once the lips touch, their rims stop, and the flesh behind them is squeezed.
        rig.APERTURE: f"lerp(max({gap},{least}),max({gap}-{REACH_MM},0),{{bilabial}})",
        rig.ROUNDING: f"{rig.SLIDER_MM}*max({{rounded}},{pouting}*(1-{{spread}}))*(1-{{labiodental}})",
        rig.SPREADING: f"{rig.SLIDER_MM}*max({{spread}},smoothstep({slight:.2f},{flat:.2f},-{protrusion}))"
        "*(1-{rounding})",
        rig.LIFT: f"{{bared}}*(1-{{bilabial}})*clamp({edge_z + BARED_TEETH_MM:.2f}-{upper_rim},0,{MAX_LIFT_MM})",
        rig.TUCK: f"{{labiodental}}*(1-{{bilabial}})*clamp({edge_z + TUCK_PRESS_MM:.2f}-{lower_rim},"
        f"-{REACH_MM},{REACH_MM})",
    }
    if all(speaker.handles[role].inferred for role in CORNERS):
        heights_mm[rig.DRAW] = f"{{rounded}}*clamp({ROUNDED_DRAW_MM}-{drawn},0,{REACH_MM})+{{spread}}*{SPREAD_DRAW_MM}"
    for bone, expression in heights_mm.items():
        drive(armature, armatures.location_path(bone), 2, f"({expression})/{MM:g}", armature)
    backwards = f"{{labiodental}}*clamp({{lower_x}}-{edge_x + TUCK_CONTACT_MM:.2f},0,{REACH_MM})/{MM:g}"
    drive(armature, armatures.location_path(rig.TUCK), 1, backwards, armature)

    level, height = np.diag([1.0, 1, 0]), np.diag([0, 0, 1.0])
    seam = (source_point("DEF-upper_lip", 0.5) + source_point("DEF-lower_lip", 0.5)).times(height)
    for lip, share, gesture in (("upper_lip", 0.5, rig.LIFT), ("lower_lip", -0.5, rig.TUCK)):
        rim = source_point(f"DEF-{lip}").times(level) + seam + source_point(rig.APERTURE, share).times(height)
        armatures.drive_location(armature, f"DEF-{lip}_rim", rim + source_point(gesture))
