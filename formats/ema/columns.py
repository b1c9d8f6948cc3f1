"""Coils from named columns such as `tongue_tip_x`, `Ch1_phi`, `T3_py` or `Upper Lip Z [mm]`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core import orientation
from ...core.errors import quoted
from ...core.recording import MM_PER_UNIT, Array, Coil, Note
from ..files import check_size
from ..source import Source
from . import derived_signals

UNIT_WORDS = {
    "millimet": "mm",
    "centimet": "cm",
    "micro": "um",
    "\u00b5m": "um",
    "\u03bcm": "um",
    "met": "m",
    "inch": "in",
}
BRACKETED = re.compile(r"(.*?)[\s_]*[\[(]\s*(?:in\s+)?([^\])]*?)\s*[\])]\s*(.*)")
TRAILING_UNIT = re.compile(
    r"(.*?)(?:\s+in\s+|\s*/\s*|[\s_.]+)(mm|cm|m|um|ms|msec|us|s|sec|seconds|deg)\.?", re.IGNORECASE
)
POSITION = r"(?:p|pos(?:ition)?[\s_.]?)?([xyz])"
QUANTITY = rf"{POSITION}|((?:o|(?:{derived_signals.DIRECTION})[\s_.]?)[xyz]|phi|theta)"
AXIS = re.compile(POSITION, re.IGNORECASE)
SUFFIXED = re.compile(rf"(.+?)[\s_.:-]+(?:{QUANTITY})", re.IGNORECASE)
PREFIXED = re.compile(rf"(?:{QUANTITY})[\s_.:-]+(.+)", re.IGNORECASE)
JOINED = re.compile(r"(.+?)(?:pos)?([xyz])", re.IGNORECASE)
LETTERS_BEFORE_AXIS = re.compile(r"(.+)[\s_.:-][a-z]+")  # what is left of `tt_vx` or `tt_rotx`
BARE_DIR = re.compile(r"[\s_.:-]dir[\s_.][xyz]", re.IGNORECASE)
OTHER_UNIT = re.compile(r"deg.*|rad|radians?|\u00b0|.*(/|per )\s*s.*|.*s\^?-[12]")  # of an angle or a derivative
TIME_NAMES = re.compile(
    r"t|(audio|wav)?[\s_]?time[\s_]?(stamp)?|seconds?|secs?|zeit|temps|tiempo|tempo|tijd", re.IGNORECASE
)
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "microseconds"), 1e-6),
    "min": 60.0,
}
SLOWEST_RATE_HZ = 2


@dataclass(frozen=True)
class Column:
    index: int
    unit: str


def split_unit(heading: str) -> tuple[str, str]:
    """`Time (s)` gives ("Time", "s"); without a unit, the second is empty."""
    heading = heading.strip()
    if match := BRACKETED.fullmatch(heading):
        if match[2].lower() in ("x", "y", "z"):
            return split_unit(f"{match[1]} {match[2]} {match[3]}")
        return f"{match[1]} {match[3]}".strip(), match[2].lower()
    if match := TRAILING_UNIT.fullmatch(heading):
        return match[1].rstrip("."), match[2].lower()
    return heading, ""


def is_time(heading: str) -> bool:
    return bool(TIME_NAMES.fullmatch(split_unit(heading)[0]))


def to_seconds(source: Source, heading: str, values: Array) -> Array:
    unit = split_unit(heading)[1]
    if unit and unit not in SECONDS_PER_UNIT:
        raise source.refuse(f"the time unit {quoted(unit)} is not known", "Use s or ms, or give the rate with --rate")
    if not unit and len(values) > 2 and (step := np.median(np.diff(values))) > 1 / SLOWEST_RATE_HZ:
        cause = f"its time advances by {step:g} a row, which cannot be seconds"
        raise source.refuse(cause, "Head the column `time [ms]` if that is its unit, or give the rate with --rate")
    return values * SECONDS_PER_UNIT.get(unit, 1)


def _parsed(heading: str) -> tuple[str, str, str] | None:
    """The name, the quantity (x, y, z, ox, oy, oz, phi or theta) and the unit, if the heading has such."""
    text, unit = split_unit(heading)
    if match := SUFFIXED.fullmatch(text):
        name, axis, other = match.groups()
    elif match := PREFIXED.fullmatch(text):
        axis, other, name = match.groups()
    elif match := JOINED.fullmatch(text):
        name, axis, other = match[1], match[2], None
    else:
        return None
    if axis:
        return None if OTHER_UNIT.fullmatch(unit) else (name, axis.lower(), unit)
    other = str(other).lower()
    return name, other if other in ("phi", "theta") else "o" + other[-1], unit


def _grouped(source: Source, headings: Sequence[str]) -> dict[str, dict[str, Column]]:
    """For each name that headings share, its columns by quantity."""
    groups: dict[str, dict[str, Column]] = {}
    spellings: dict[str, str] = {}
    for index, heading in enumerate(headings):
        if parsed := _parsed(heading):
            name, quantity, unit = parsed
            name = spellings.setdefault(derived_signals.key(name), name)
            if groups.setdefault(name, {}).setdefault(quantity, Column(index, unit)).index != index:
                raise source.refuse(f"the column {quoted(heading)} occurs twice", "Rename or delete one of them")
    return dict(_as_position(name, own, headings) for name, own in groups.items())


def _as_position(name: str, own: dict[str, Column], headings: Sequence[str]) -> tuple[str, dict[str, Column]]:
    """`labio_dir_x` is the position of a right coil, in Portuguese, unless a coil `labio` has it for its direction."""
    if all(quantity[0] == "o" and BARE_DIR.search(headings[column.index]) for quantity, column in own.items()):
        return f"{name}_dir", {quantity[1]: column for quantity, column in own.items()}
    return name, own


def group(source: Source, headings: Sequence[str]) -> dict[str, dict[str, Column]]:
    """For each name that has two or three columns of x, y and z, its columns by quantity."""
    return {name: own for name, own in _grouped(source, headings).items() if len(own.keys() & set("xyz")) > 1}


def to_coils(
    source: Source, headings: Sequence[str], numbers: Callable[[list[int]], Array]
) -> tuple[list[Coil], str | None, list[Note]]:
    """The coils, "mm" if the headings state units, and what was left out. `numbers` gives chosen columns' values."""
    groups = group(source, headings)
    check_size(source.path, 0, len(groups))
    others = derived_signals.by_name(groups) | _with_letters_before_axis(groups, headings)
    named = {name: own for name, own in groups.items() if name not in others}
    if not named:
        raise source.refuse("its columns hold orientations, velocities or errors, but no positions", "Export those")
    coils, unit = _coils(source, named, numbers)
    others |= derived_signals.by_content(coils)
    coils = [replace(coil, channel=n) for n, coil in enumerate((c for c in coils if c.name not in others), 1)]
    # An export of some of the channels keeps the machine's numbers.
    if all(re.fullmatch(r"ch[1-9]\d{0,3}", coil.name, re.IGNORECASE) for coil in coils):
        coils = [replace(coil, channel=int(coil.name[2:])) for coil in coils]
    lone = [
        each.index for name, own in _grouped(source, headings).items() if name not in groups for each in own.values()
    ]
    notes = [
        Note("warning", f"Column {quoted(headings[index])} was left out: no other column belongs to the same coil.")
        for index in lone
        if _is_separated(headings[index])
    ]
    return coils, unit, notes + derived_signals.notes_on([name for name in groups if name in others])


def _is_separated(heading: str) -> bool:
    """Whether a separator stands between the name and the quantity."""
    text = split_unit(heading)[0]
    return bool(SUFFIXED.fullmatch(text) or PREFIXED.fullmatch(text))


def _with_letters_before_axis(groups: dict[str, dict[str, Column]], headings: Sequence[str]) -> set[str]:
    """Beside `tt_x`, the column `tt_vx` is another quantity of that coil, whatever its letters stand for."""
    separated = {
        derived_signals.key(name)
        for name, own in groups.items()
        if any(_is_separated(headings[own[axis].index]) for axis in own.keys() & set("xyz"))
    }
    return {
        name
        for name in groups
        if derived_signals.key(name) not in separated
        and (match := LETTERS_BEFORE_AXIS.fullmatch(name.casefold()))
        and derived_signals.key(match[1]) in separated
    }


def _coils(
    source: Source, named: dict[str, dict[str, Column]], numbers: Callable[[list[int]], Array]
) -> tuple[list[Coil], str | None]:
    axes = {axis for columns in named.values() for axis in columns if axis in "xyz"}
    for name, columns in named.items():
        if lacking := axes - columns.keys():
            cause = f"coil {quoted(name)} has no {min(lacking)} column, unlike the others"
            raise source.refuse(cause, "Add that column, or correct its heading")
    used = sorted(column.index for columns in named.values() for column in columns.values())
    values = dict(zip(used, numbers(used).T, strict=True))
    stated = {length_unit(source, columns[axis].unit) for columns in named.values() for axis in axes} - {""}
    coils = []
    for channel, (name, columns) in enumerate(named.items(), 1):
        data = {quantity: values[column.index] for quantity, column in columns.items()}
        position = np.zeros((len(values[used[0]]), 3))
        for axis in axes:
            unit = length_unit(source, columns[axis].unit)
            if not unit and len(stated) > 1:
                cause = f"the columns have several units, and {quoted(name)} {axis} states none"
                raise source.refuse(cause, "Give each position column its unit, as in `jaw_x [mm]`")
            position[:, "xyz".index(axis)] = data[axis] * MM_PER_UNIT[unit or min(stated, default="mm")]
        direction = None
        if data.keys() >= {"phi", "theta"}:
            in_degrees = np.degrees(1) if columns["phi"].unit.startswith("rad") else 1
            direction = orientation.from_angles(data["phi"] * in_degrees, data["theta"] * in_degrees)
        elif data.keys() >= {"ox", "oy", "oz"}:
            # Three angles go by the same headings, in an order that no file states.
            vectors = np.stack([data["ox"], data["oy"], data["oz"]], -1)
            direction = orientation.unit(vectors)[:, None] if derived_signals.is_unit_length(vectors) else None
        coils.append(Coil(channel, name, position, direction))
    return coils, "mm" if stated else None


def length_unit(source: Source, written: str) -> str:
    written = written.replace(" ", "").strip("-")
    if not written or written in MM_PER_UNIT:
        return written
    for start, unit in UNIT_WORDS.items():
        if written.startswith(start):
            return unit
    raise source.refuse(f"the unit {quoted(written)} is not known", f"Use one of {', '.join(MM_PER_UNIT)}")
