"""The palate traces and bite plates among a speaker's files. The name suggests one, and the content decides."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from ...core.errors import ArtirigError
from ...formats import companions
from ...formats.contents import ANY_RATE_HZ
from ...formats.detect import read_recording
from ...formats.files import stamp
from ...formats.source import Source
from ...solvers.preprocess import sweeps

PALATE_TRACE, BITE_PLATE = "a palate trace", "a bite plate"


def kind_of(path: Path) -> str | None:
    """One of the two, unless the file is not named so or holds speech, as a recording of the word "bite" does."""
    is_palate = bool(companions.PALATE_WORDS.search(path.stem.casefold()))
    if not (is_palate or companions.BITE_WORDS.search(path.stem.casefold())) or not companions.may_be_trace(path):
        return None
    return None if _is_speech(path, is_palate, stamp(path)) else PALATE_TRACE if is_palate else BITE_PLATE


@lru_cache(4096)  # every recording of a corpus asks about the same files
def _is_speech(path: Path, may_trace_palate: bool, _stamp: object) -> bool:
    try:
        try:
            sweep = read_recording(Source(path, allow_truncated=True))
        except ArtirigError:  # perhaps only for want of a clock
            sweep = read_recording(Source(path, ANY_RATE_HZ, allow_truncated=True))
    except ArtirigError:  # an outline, for example
        return False
    return sweeps.is_speech(sweep, may_trace_palate)


def palate_trace(recording: Path) -> Path | None:
    return _first(companions.palate_traces(recording), PALATE_TRACE, recording)


def bite_plate(recording: Path) -> Path | None:
    return _first(companions.bite_plates(recording), BITE_PLATE, recording)


def files_of(recording: Path) -> list[Path]:
    return [path for path in (palate_trace(recording), bite_plate(recording)) if path]


def _first(candidates: Iterable[Path], kind: str, recording: Path) -> Path | None:
    found = next((path for path in candidates if kind_of(path) == kind), None)
    return None if found and kind_of(recording) == kind else found
