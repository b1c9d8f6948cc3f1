"""The settings that `bake`, `segment` and `speak` take. Their flags and the report's command line both follow this."""

from dataclasses import dataclass

from . import BUILDING_GROUPS, OPTIONS, READING_GROUPS


@dataclass(frozen=True)
class SettingSelection:
    """The settings of some `groups`, except those named in `without`. The help text keeps the groups' order."""

    groups: tuple[str, ...]
    without: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [name for name, option in OPTIONS.items() if option.group in self.groups and name not in self.without]


COMMAND_SETTINGS = {
    "bake": SettingSelection(
        ("output", "batch", "picture", "film", "models", *BUILDING_GROUPS, *READING_GROUPS), ("kind", "visemes")
    ),
    "segment": SettingSelection(
        ("segments", "time", "syllables", "output", "picture", "film", *BUILDING_GROUPS, *READING_GROUPS),
        ("engine", "colour"),
    ),
    "speak": SettingSelection(
        ("speech", "models", "labels", "companions", "output", "picture", "film", *BUILDING_GROUPS),
        ("visemes", "bind", "labels", "palate_trace", "bite_plate", "speaker", "companions"),
    ),
}
