"""The error type for what a user can mend."""

from pathlib import Path


class ArtirigError(Exception):
    """Is raised for bad input or usage. `source` is the file or flag, `cause` what is wrong, and `cure` what to do."""

    def __init__(self, source: Path | str, cause: str, cure: str) -> None:
        super().__init__(str(source), cause, cure)
        self.source, self.cause, self.cure = str(source), cause, cure

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}. {self.cure}{'' if self.cure.endswith('?') else '.'}"


class MachineError(ArtirigError):
    """A failure that is no fault of the input, for example a full disk."""


def quoted(text: str, limit: int = 40) -> str:
    """Quotes a piece of a user's file for a message, shortened and with its control characters escaped."""
    return repr(text if len(text) <= limit else text[:limit] + "...")
