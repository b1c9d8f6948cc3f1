"""What a coil can be glued to."""

MIDLINE_TONGUE = ("tongue_tip", "tongue_blade", "tongue_dorsum", "tongue_back")
LATERAL_TONGUE = ("tongue_left", "tongue_right", "tongue_back_left", "tongue_back_right")
TONGUE = MIDLINE_TONGUE + LATERAL_TONGUE
JAW = ("jaw", "jaw_left", "jaw_right")
LIPS = ("upper_lip", "lower_lip", "lip_left", "lip_right")
REFERENCES = ("upper_incisor", "nose", "ref_left", "ref_right")
ARTICULATORS = (*TONGUE, *JAW, *LIPS, "velum")
ROLES = ARTICULATORS + REFERENCES


def side(role: str) -> int:
    """+1 on the speaker's left, -1 on the right, 0 in the midline."""
    return role.endswith("_left") - role.endswith("_right")


def either_side(role: str) -> str:
    """The same for a left role and its right twin."""
    return role.replace("_right", "_left")


def other_side(role: str) -> str:
    return role.replace("_left", "_right") if side(role) > 0 else either_side(role)
