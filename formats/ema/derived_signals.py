"""Telling coils from other signals that have an x, y and z: orientations, velocities, errors and filtered copies."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ...core.errors import quoted
from ...core.recording import Array, Coil, Note

DIRECTION = r"ori|orient|orientation|dir|direction"
# These words never name a coil, whatever else the file holds.
NOT_POSITION = re.compile(
    r"ori|orient|orientation|direction|rot|rotation|eul|euler|quat|quaternion|velocity|speed|acc|accel|acceleration|jerk"
    r"|rms|err|error|resid|residual"
)
# These do so only beside the coil that they qualify. Alone, `vel` is the velum, and `dir` is Portuguese for right.
QUALIFIER = re.compile(r"(dir|ang|angles?|vel|velo|vl|deriv|diff|delta|dt|sd|std|var|vec|normal|axis|zscored?)\d*")
COPY = re.compile(
    r"(raw|orig|original|unfiltered|filt|filtered|flt|smooth|smoothed|sm|lp|lowpass|interp|interpolated|norm"
    r"|normali[sz]ed|centred|centered)\d*(hz)?"
)
UNFILTERED = ("raw", "orig", "original", "unfiltered")
WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[^\W\d_][^\W\dA-Z_]*\d*|\d+")
UNIT_LENGTH_TOLERANCE = 0.01
DERIVATIVE_CORRELATION = 0.9
COPY_DISTANCE_SHARE = 0.5  # of the coil's own movement
LEAST_FRAMES = 10
FEWEST_ROTATED_COILS = 3


def key(name: str) -> str:
    """The same for all spellings of a name."""
    return re.sub(r"[\s_.:-]", "", name).casefold()


def by_name(names: Iterable[str]) -> set[str]:
    """Those names that say that they are no coil's position, or only a further version of one."""
    words = {name: [word.casefold() for word in WORD.findall(name)] for name in names}
    found = {name for name, own in words.items() if any(NOT_POSITION.fullmatch(word) for word in own)}
    versions: dict[str, list[str]] = {}
    for name in (name for name in words if name not in found):
        plain = "".join(word for word in words[name] if not _marks_copy(word, words[name]))
        versions.setdefault(plain or name, []).append(name)
    for plain, own in versions.items():
        # The plain version is best, and then the unfiltered one, since Artirig does its own filtering.
        best = min(own, key=lambda name: ("".join(words[name]) != plain, set(words[name]).isdisjoint(UNFILTERED)))
        found |= {name for name in own if words[name] != words[best]}
        added = (_addition(plain, other) for other in versions)
        if any(QUALIFIER.fullmatch(word) or NOT_POSITION.fullmatch(word) for word in added):
            found.add(best)
    return found | _rotations(words)


def _rotations(names: Iterable[str]) -> set[str]:
    """An `r` after one coil's name may mean right. Where every coil has such a twin, it means rotation."""
    keys = {key(name): name for name in names}
    twins = {name for own, name in keys.items() if own[-1:] == "r" and keys.keys() & {own[:-1], own[:-1] + "t"}}
    return twins if len(keys) == 2 * len(twins) >= 2 * FEWEST_ROTATED_COILS else set()


def by_content(coils: Sequence[Coil]) -> set[str]:
    """The names of those that extend another's name, and hold its orientation, a derivative or a copy of it."""
    keys = [key(coil.name) for coil in coils]
    return {
        coil.name
        for coil, own in zip(coils, keys, strict=True)
        for base, other in zip(coils, keys, strict=True)
        if _addition(own, other) and _follows_from(coil.position, base.position)
    }


def notes_on(names: Sequence[str]) -> list[Note]:
    listed = ", ".join(map(quoted, names))
    return [Note("step", f"These hold no position of a further coil, and were not read as coils: {listed}.")] * bool(
        names
    )


def is_unit_length(vectors: Array) -> bool:
    """Whether the (frames, n) vectors are directions or quaternions. Zeros and NaN count as missing."""
    lengths = np.linalg.norm(vectors[:: max(1, len(vectors) // 500)], axis=1)
    lengths = lengths[lengths > 0]
    return len(lengths) > 0 and bool(np.median(np.abs(lengths - 1)) < UNIT_LENGTH_TOLERANCE)


def _marks_copy(word: str, words: list[str]) -> bool:
    """Two letters at the start of a name are rather the initials of a place."""
    return bool(COPY.fullmatch(word)) and (len(word) > 2 or word != words[0])


def _addition(name: str, base: str) -> str:
    """What `name` adds before or after `base`; empty if it does not extend it."""
    rest = name.removeprefix(base) if name.startswith(base) else name.removesuffix(base)
    return "" if rest == name else rest


def _follows_from(signal: Array, position: Array) -> bool:
    if len(signal) != len(position):
        return False
    known = np.isfinite(signal + position).all(1)
    signal, position = signal[known].astype(float), position[known].astype(float)
    if len(signal) < LEAST_FRAMES:
        return False
    # A position in metres can be about 1 long too, but never so exactly.
    if np.abs(np.linalg.norm(signal, axis=1) - 1).mean() < UNIT_LENGTH_TOLERANCE / 5:
        return True
    if _rms(signal - position) < COPY_DISTANCE_SHARE * _rms(position - position.mean(0)):
        return _is_centred(signal - position)
    velocity = np.gradient(position, axis=0)
    return _is_centred(signal) and any(
        np.vdot(signal, change) > DERIVATIVE_CORRELATION * np.linalg.norm(signal) * np.linalg.norm(change)
        for change in (velocity, np.gradient(velocity, axis=0))
    )


def _rms(vectors: Array) -> float:
    return float(np.sqrt((vectors**2).sum(1).mean()))


def _is_centred(vectors: Array) -> bool:
    return bool(np.linalg.norm(vectors.mean(0)) <= _rms(vectors) / 2)
