"""Finding the palate traces and bite plates among a speaker's files. The name suggests one, and the content decides."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from ...core.errors import ArtirigError
from ...formats import companions
from ...formats.contents import PLACEHOLDER_RATE_HZ
from ...formats.detect import read_recording
from ...formats.emu import bundle
from ...formats.files import modification_stamp
from ...formats.source import Source
from ...solvers.preprocess import sweeps

PALATE_TRACE, BITE_PLATE = "a palate trace", "a bite plate"


def calibration_kind(path: Path) -> str | None:
    """Returns PALATE_TRACE, BITE_PLATE or None.

    A file that is named like one but holds speech, for example a recording of the word "bite", is neither.
    """
    is_palate = bool(companions.PALATE_WORDS.search(path.stem.casefold()))
    if not (is_palate or companions.BITE_WORDS.search(path.stem.casefold())) or not companions.may_be_trace(path):
        return None
    return None if _is_speech(path, is_palate, modification_stamp(path)) else PALATE_TRACE if is_palate else BITE_PLATE


@lru_cache(4096)  # every recording of a corpus asks about the same files
def _is_speech(path: Path, may_trace_palate: bool, _stamp: object) -> bool:
    """`_stamp` is only part of the cache's key, so that a file that has changed is read again."""
    try:
        try:
            sweep = read_recording(Source(path, allow_truncated=True))
        except ArtirigError:  # perhaps only for want of a clock
            sweep = read_recording(Source(path, PLACEHOLDER_RATE_HZ, allow_truncated=True))
    except ArtirigError:  # an outline, for example
        return False
    return sweeps.is_speech(sweep, may_trace_palate)


def find_palate_trace(recording: Path) -> Path | None:
    named = _first_of_kind(companions.find_palate_traces(recording), PALATE_TRACE, recording)
    return named or bundle.find_palate(recording)


def find_bite_plate(recording: Path) -> Path | None:
    return _first_of_kind(companions.find_bite_plates(recording), BITE_PLATE, recording)


def find_files(recording: Path) -> list[Path]:
    """Returns the palate trace and the bite plate that belong to a recording, where they exist."""
    return [path for path in (find_palate_trace(recording), find_bite_plate(recording)) if path]


def _first_of_kind(candidates: Iterable[Path], kind: str, recording: Path) -> Path | None:
    """A recording that is itself of this kind gets none."""
    match = next((path for path in candidates if calibration_kind(path) == kind), None)
    return None if match and calibration_kind(recording) == kind else match
