"""The roles of coils, which name the places that a coil can be glued to."""

MIDLINE_TONGUE = ("tongue_tip", "tongue_blade", "tongue_dorsum", "tongue_back")
LATERAL_TONGUE = ("tongue_left", "tongue_right", "tongue_back_left", "tongue_back_right")
TONGUE = MIDLINE_TONGUE + LATERAL_TONGUE
JAW = ("jaw", "jaw_left", "jaw_right")
LIPS = ("upper_lip", "lower_lip", "lip_left", "lip_right")
REFERENCES = ("upper_incisor", "nose", "ref_left", "ref_right")
ARTICULATORS = (*TONGUE, *JAW, *LIPS, "velum")
ROLES = ARTICULATORS + REFERENCES


def side(role: str) -> int:
    """Returns +1 for a role on the speaker's left, -1 for one on the right, and 0 for one in the midline."""
    return role.endswith("_left") - role.endswith("_right")


def as_left_side(role: str) -> str:
    """Replaces a right role with its left twin, so that roles can be compared whatever their side."""
    return role.replace("_right", "_left")


def other_side(role: str) -> str:
    """Returns the role's twin on the opposite side. A midline role is its own twin."""
    return role.replace("_left", "_right") if side(role) > 0 else as_left_side(role)


def title_of(role: str) -> str:
    """Returns a role or a control's name as the sidebar shows it."""
    return role.replace("_", " ").title()
