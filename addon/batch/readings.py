"""The recordings that a worker has read in one run of a batch, so that it reads each only once."""

from dataclasses import dataclass, field
from pathlib import Path

from ...core.recording import Recording
from ..recording.reading import prepare, with_settings
from ..settings import Settings

MAX_BYTES = 2**28  # beyond this, recordings are read again when their turn comes


@dataclass(eq=False)
class Readings:
    """The recordings of the `run`, by path. All of a run's tasks have the same settings for reading."""

    run: str = ""
    _prepared: dict[str, Recording] = field(default_factory=dict)
    _bytes: int = 0

    def read(self, path: str, settings: Settings) -> Recording:
        prepared = self._prepared.get(path) or prepare(Path(path), settings)
        if path not in self._prepared and self._bytes + _size(prepared) <= MAX_BYTES:
            self._prepared[path] = prepared
            self._bytes += _size(prepared)
        return with_settings(prepared, settings)

    def has(self, path: str) -> bool:
        return path in self._prepared

    def forget(self, path: str) -> None:
        if prepared := self._prepared.pop(path, None):
            self._bytes -= _size(prepared)


def _size(recording: Recording) -> int:
    arrays = [array for coil in recording.coils for array in (coil.position, coil.orientation) if array is not None]
    return sum(array.nbytes for array in arrays) + (recording.audio.samples.nbytes if recording.audio else 0)
