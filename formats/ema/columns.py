"""Builds coils from named columns such as `tongue_tip_x`, `Ch1_phi`, `T3_py` or `Upper Lip Z [mm]`."""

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
QUANTITY_AFTER_NAME = re.compile(rf"(.+?)[\s_.:-]+(?:{QUANTITY})", re.IGNORECASE)
QUANTITY_BEFORE_NAME = re.compile(rf"(?:{QUANTITY})[\s_.:-]+(.+)", re.IGNORECASE)
AXIS_JOINED_TO_NAME = re.compile(r"(.+?)(?:pos)?([xyz])", re.IGNORECASE)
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
MIN_RATE_HZ = 2


@dataclass(frozen=True)
class Column:
    index: int
    unit: str


def split_unit(heading: str) -> tuple[str, str]:
    """Splits a heading such as `Time (s)` into ("Time", "s"). The unit is empty if the heading states none."""
    heading = heading.strip()
    if match := BRACKETED.fullmatch(heading):
        if match[2].lower() in ("x", "y", "z"):
            return split_unit(f"{match[1]} {match[2]} {match[3]}")
        return f"{match[1]} {match[3]}".strip(), match[2].lower()
    if match := TRAILING_UNIT.fullmatch(heading):
        return match[1].rstrip("."), match[2].lower()
    return heading, ""


def is_time_heading(heading: str) -> bool:
    return bool(TIME_NAMES.fullmatch(split_unit(heading)[0]))


def time_column(headings: Sequence[str]) -> int | None:
    """Returns the index of the first heading that names the time."""
    return next((index for index, heading in enumerate(headings) if is_time_heading(heading)), None)


def to_seconds(source: Source, heading: str, values: Array) -> Array:
    """Converts a time column to seconds, by the unit in its heading."""
    unit = split_unit(heading)[1]
    if unit and unit not in SECONDS_PER_UNIT:
        raise source.refuse(f"the time unit {quoted(unit)} is not known", "Use s or ms, or give the rate with --rate")
    if not unit and len(values) > 2 and (step := np.median(np.diff(values))) > 1 / MIN_RATE_HZ:
        cause = f"its time advances by {step:g} a row, which cannot be seconds"
        raise source.refuse(cause, "Head the column `time [ms]` if that is its unit, or give the rate with --rate")
    return values * SECONDS_PER_UNIT.get(unit, 1)


def _parse_heading(heading: str) -> tuple[str, str, str] | None:
    """Returns the heading's coil name, quantity (x, y, z, ox, oy, oz, phi or theta) and unit, or None."""
    text, unit = split_unit(heading)
    if match := QUANTITY_AFTER_NAME.fullmatch(text):
        name, axis, other = match.groups()
    elif match := QUANTITY_BEFORE_NAME.fullmatch(text):
        axis, other, name = match.groups()
    elif match := AXIS_JOINED_TO_NAME.fullmatch(text):
        name, axis, other = match[1], match[2], None
    else:
        return None
    if axis:
        return None if OTHER_UNIT.fullmatch(unit) else (name, axis.lower(), unit)
    other = str(other).lower()
    return name, other if other in ("phi", "theta") else "o" + other[-1], unit


def _group_by_name(source: Source, headings: Sequence[str]) -> dict[str, dict[str, Column]]:
    """Returns the columns by name and then by quantity, including names that have too few columns for a coil."""
    groups: dict[str, dict[str, Column]] = {}
    spellings: dict[str, str] = {}
    for index, heading in enumerate(headings):
        if parsed := _parse_heading(heading):
            name, quantity, unit = parsed
            name = spellings.setdefault(derived_signals.name_key(name), name)
            if groups.setdefault(name, {}).setdefault(quantity, Column(index, unit)).index != index:
                raise source.refuse(f"the column {quoted(heading)} occurs twice", "Rename or delete one of them")
    return dict(_dir_as_position(name, quantities, headings) for name, quantities in groups.items())


def _dir_as_position(
    name: str, quantities: dict[str, Column], headings: Sequence[str]
) -> tuple[str, dict[str, Column]]:
    """Reinterprets a group that has nothing but `dir` columns as the position of a coil called `<name>_dir`.

    In Portuguese, `labio_dir_x` belongs to the right lip coil. It is a direction only if there is a coil `labio` too.
    """
    if all(quantity[0] == "o" and BARE_DIR.search(headings[column.index]) for quantity, column in quantities.items()):
        return f"{name}_dir", {quantity[1]: column for quantity, column in quantities.items()}
    return name, quantities


def group_by_coil(source: Source, headings: Sequence[str]) -> dict[str, dict[str, Column]]:
    """Returns the columns by name and then by quantity, for each name that has at least two of x, y and z."""
    return {
        name: quantities
        for name, quantities in _group_by_name(source, headings).items()
        if len(quantities.keys() & set("xyz")) > 1
    }


def to_coils(
    source: Source, headings: Sequence[str], read_columns: Callable[[list[int]], Array]
) -> tuple[list[Coil], str | None, list[Note]]:
    """Returns the coils, their unit ("mm" if the headings state units, else None), and notes on what was left out.

    `read_columns` takes column indices, and returns those columns' (frames, columns) values.
    """
    groups = group_by_coil(source, headings)
    check_size(source.path, 0, len(groups))
    derived = derived_signals.find_by_name(groups) | _names_of_other_quantities(groups, headings)
    named = {name: quantities for name, quantities in groups.items() if name not in derived}
    if not named:
        raise source.refuse("its columns hold orientations, velocities or errors, but no positions", "Export those")
    coils, unit = _build_coils(source, named, read_columns)
    derived |= derived_signals.find_by_content(coils)
    coils = [replace(coil, channel=n) for n, coil in enumerate((c for c in coils if c.name not in derived), 1)]
    # An export of some of the channels keeps the machine's numbers.
    if all(re.fullmatch(r"ch[1-9]\d{0,3}", coil.name, re.IGNORECASE) for coil in coils):
        coils = [replace(coil, channel=int(coil.name[2:])) for coil in coils]
    lone_columns = [
        column.index
        for name, quantities in _group_by_name(source, headings).items()
        if name not in groups
        for column in quantities.values()
    ]
    notes = [
        Note("warning", f"Column {quoted(headings[index])} was left out: no other column belongs to the same coil.")
        for index in lone_columns
        if _is_separated(headings[index])
    ]
    return coils, unit, notes + derived_signals.left_out_notes([name for name in groups if name in derived])


def _is_separated(heading: str) -> bool:
    """Returns whether a separator stands between the heading's name and its quantity."""
    text = split_unit(heading)[0]
    return bool(QUANTITY_AFTER_NAME.fullmatch(text) or QUANTITY_BEFORE_NAME.fullmatch(text))


def _names_of_other_quantities(groups: dict[str, dict[str, Column]], headings: Sequence[str]) -> set[str]:
    """Returns names such as `tt_v`. Beside `tt_x`, the column `tt_vx` is another quantity of the same coil."""
    separated = {
        derived_signals.name_key(name)
        for name, quantities in groups.items()
        if any(_is_separated(headings[quantities[axis].index]) for axis in quantities.keys() & set("xyz"))
    }
    return {
        name
        for name in groups
        if derived_signals.name_key(name) not in separated
        and (match := LETTERS_BEFORE_AXIS.fullmatch(name.casefold()))
        and derived_signals.name_key(match[1]) in separated
    }


def _build_coils(
    source: Source, named: dict[str, dict[str, Column]], read_columns: Callable[[list[int]], Array]
) -> tuple[list[Coil], str | None]:
    axes = {axis for columns in named.values() for axis in columns if axis in "xyz"}
    for name, columns in named.items():
        if missing_axes := axes - columns.keys():
            cause = f"coil {quoted(name)} has no {min(missing_axes)} column, unlike the others"
            raise source.refuse(cause, "Add that column, or correct its heading")
    used = sorted(column.index for columns in named.values() for column in columns.values())
    values = dict(zip(used, read_columns(used).T, strict=True))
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
            degrees_per_unit = np.degrees(1) if columns["phi"].unit.startswith("rad") else 1
            direction = orientation.from_angles(data["phi"] * degrees_per_unit, data["theta"] * degrees_per_unit)
        elif data.keys() >= {"ox", "oy", "oz"}:
            # Three angles go by the same headings, in an order that no file states.
            vectors = np.stack([data["ox"], data["oy"], data["oz"]], -1)
            direction = orientation.unit(vectors)[:, None] if derived_signals.is_unit_length(vectors) else None
        coils.append(Coil(channel, name, position, direction))
    return coils, "mm" if stated else None


def length_unit(source: Source, written: str) -> str:
    """Returns the key of `MM_PER_UNIT` for a unit as a file spells it, or an empty string if none is written."""
    written = written.replace(" ", "").strip("-")
    if not written or written in MM_PER_UNIT:
        return written
    for start, unit in UNIT_WORDS.items():
        if written.startswith(start):
            return unit
    raise source.refuse(f"the unit {quoted(written)} is not known", f"Use one of {', '.join(MM_PER_UNIT)}")
