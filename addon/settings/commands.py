"""Which settings each command that writes a report takes. Its flags and the report's command line both follow this."""

from dataclasses import dataclass

from . import BUILDING, OPTIONS, READING


@dataclass(frozen=True)
class Selection:
    """The settings of those `groups`, in the order of the help text, `without` some."""

    groups: tuple[str, ...]
    without: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [name for name, option in OPTIONS.items() if option.group in self.groups and name not in self.without]


COMMANDS = {
    "bake": Selection(("output", "batch", "picture", "film", "models", *BUILDING, *READING), ("kind", "visemes")),
    "segment": Selection(
        ("segments", "time", "syllables", "output", "picture", "film", *BUILDING, *READING), ("engine", "colour")
    ),
    "speak": Selection(
        ("speech", "models", "labels", "companions", "output", "picture", "film", *BUILDING),
        ("visemes", "bind", "labels", "palate_trace", "bite_plate", "speaker", "companions"),
    ),
}
