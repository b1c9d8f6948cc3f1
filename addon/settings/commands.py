"""The settings that `bake`, `segment` and `speak` take. Their flags and the report's command line both follow this."""

from collections.abc import Sequence

from . import BUILDING_GROUPS, OPTIONS, READING_GROUPS


def setting_names(groups: Sequence[str], without: Sequence[str] = ()) -> list[str]:
    """Returns the settings of those `groups`, except those named in `without`."""
    return [name for name, option in OPTIONS.items() if option.group in groups and name not in without]


# For each command, the groups in the order of its help text, and the settings of theirs that it does not take.
COMMAND_SETTINGS: dict[str, tuple[Sequence[str], Sequence[str]]] = {
    "bake": (("output", "batch", "picture", "film", "models", *BUILDING_GROUPS, *READING_GROUPS), ("kind", "visemes")),
    "segment": (
        ("segments", "time", "syllables", "output", "picture", "film", *BUILDING_GROUPS, *READING_GROUPS),
        ("engine", "colour"),
    ),
    "speak": (
        ("text", "speech", "cues", "models", "labels", "companions", "output", "picture", "film", *BUILDING_GROUPS),
        ("visemes", "bind", "palate_trace", "bite_plate", "speaker"),
    ),
}
