"""Tells coils from other signals that have an x, y and z: orientations, velocities, errors and filtered copies."""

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
# These words mark a derived signal only beside the coil that they qualify. Alone, `vel` is the velum, and `dir` is
# Portuguese for right.
QUALIFIER = re.compile(r"(dir|ang|angles?|vel|velo|vl|deriv|diff|delta|dt|sd|std|var|vec|normal|axis|zscored?)\d*")
COPY_WORD = re.compile(
    r"(raw|orig|original|unfiltered|filt|filtered|flt|smooth|smoothed|sm|lp|lowpass|interp|interpolated|norm"
    r"|normali[sz]ed|centred|centered)\d*(hz)?"
)
UNFILTERED = ("raw", "orig", "original", "unfiltered")
WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[^\W\d_][^\W\dA-Z_]*\d*|\d+")
UNIT_LENGTH_TOLERANCE = 0.01
DERIVATIVE_CORRELATION = 0.9
COPY_DISTANCE_FRACTION = 0.5  # of the coil's own movement
MIN_FRAMES = 10
MIN_ROTATED_COILS = 3


def name_key(name: str) -> str:
    """Returns the name without separators or case, which is the same for all its spellings."""
    return re.sub(r"[\s_.:-]", "", name).casefold()


def find_by_name(names: Iterable[str]) -> set[str]:
    """Returns the names that describe something other than a position, or a further version of another signal."""
    words = {name: [word.casefold() for word in WORD.findall(name)] for name in names}
    derived = {name for name, parts in words.items() if any(NOT_POSITION.fullmatch(word) for word in parts)}
    versions: dict[str, list[str]] = {}
    for name in (name for name in words if name not in derived):
        plain = "".join(word for word in words[name] if not _marks_copy(word, words[name]))
        versions.setdefault(plain or name, []).append(name)
    for plain, variants in versions.items():
        # The plain version is best, and then the unfiltered one, since Artirig does its own filtering.
        best = min(variants, key=lambda name: ("".join(words[name]) != plain, set(words[name]).isdisjoint(UNFILTERED)))
        derived |= {name for name in variants if words[name] != words[best]}
        affixes = (_affix(plain, other) for other in versions)
        if any(QUALIFIER.fullmatch(word) or NOT_POSITION.fullmatch(word) for word in affixes):
            derived.add(best)
    return derived | _rotation_names(words)


def _rotation_names(names: Iterable[str]) -> set[str]:
    """Returns the names whose final `r` means rotation, not right. It does if every coil has such a twin."""
    keys = {name_key(name): name for name in names}
    twins = {
        name
        for signal_key, name in keys.items()
        if signal_key[-1:] == "r" and keys.keys() & {signal_key[:-1], signal_key[:-1] + "t"}
    }
    return twins if len(keys) == 2 * len(twins) >= 2 * MIN_ROTATED_COILS else set()


def find_by_content(coils: Sequence[Coil]) -> set[str]:
    """Returns the names of the signals that extend a coil's name and hold its orientation, derivative or copy."""
    keys = [name_key(coil.name) for coil in coils]
    return {
        coil.name
        for coil, signal_key in zip(coils, keys, strict=True)
        for base, base_key in zip(coils, keys, strict=True)
        if _affix(signal_key, base_key) and _is_derived_from(coil.position, base.position)
    }


def left_out_notes(names: Sequence[str]) -> list[Note]:
    """Returns a note that the named signals were not read as coils, or no note if there are none."""
    if not names:
        return []
    listed = ", ".join(map(quoted, names))
    return [Note("step", f"These hold no position of a further coil, and were not read as coils: {listed}.")]


def is_unit_length(vectors: Array) -> bool:
    """Returns whether the (frames, n) vectors are directions or quaternions. Zeros and NaN count as missing."""
    lengths = np.linalg.norm(vectors[:: max(1, len(vectors) // 500)], axis=1)
    lengths = lengths[lengths > 0]
    return len(lengths) > 0 and bool(np.median(np.abs(lengths - 1)) < UNIT_LENGTH_TOLERANCE)


def _marks_copy(word: str, words: list[str]) -> bool:
    """Returns whether the word marks a processed copy. Two letters that begin a name are a coil's initials."""
    return bool(COPY_WORD.fullmatch(word)) and (len(word) > 2 or word != words[0])


def _affix(name: str, base: str) -> str:
    """Returns what `name` adds before or after `base`, or an empty string if it does not extend `base`."""
    rest = name.removeprefix(base) if name.startswith(base) else name.removesuffix(base)
    return "" if rest == name else rest


def _is_derived_from(signal: Array, position: Array) -> bool:
    """Returns whether the (frames, 3) signal is a unit vector, or the position's copy, velocity or acceleration."""
    if len(signal) != len(position):
        return False
    known = np.isfinite(signal + position).all(1)
    signal, position = signal[known].astype(float), position[known].astype(float)
    if len(signal) < MIN_FRAMES:
        return False
    # A position in metres can be about 1 long too, but never so exactly.
    if np.abs(np.linalg.norm(signal, axis=1) - 1).mean() < UNIT_LENGTH_TOLERANCE / 5:
        return True
    if _rms(signal - position) < COPY_DISTANCE_FRACTION * _rms(position - position.mean(0)):
        return _is_centred(signal - position)
    velocity = np.gradient(position, axis=0)
    return _is_centred(signal) and any(
        np.vdot(signal, derivative) > DERIVATIVE_CORRELATION * np.linalg.norm(signal) * np.linalg.norm(derivative)
        for derivative in (velocity, np.gradient(velocity, axis=0))
    )


def _rms(vectors: Array) -> float:
    return float(np.sqrt((vectors**2).sum(1).mean()))


def _is_centred(vectors: Array) -> bool:
    return bool(np.linalg.norm(vectors.mean(0)) <= _rms(vectors) / 2)
