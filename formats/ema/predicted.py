"""Reads coils that a network predicted from sound: unnamed columns in a tool's own order, often as z-scores."""

from dataclasses import dataclass

import numpy as np

from ...core.errors import ArtirigError, quoted
from ...core.recording import Array, Coil, Note
from ...core.roles import ROLES
from ..source import Source

TIP, BLADE, DORSUM = "tongue_tip", "tongue_blade", "tongue_dorsum"
MNGU0_ORDER, HPRC_ORDER = (
    (DORSUM, BLADE, TIP, "jaw", "upper_lip", "lower_lip"),
    ("jaw", "upper_lip", "lower_lip", TIP, BLADE, DORSUM),
)
INITIALS = {"tt": TIP, "tb": BLADE, "td": DORSUM, "li": "jaw", "ul": "upper_lip", "ll": "lower_lip", "v": "velum"}


@dataclass(frozen=True)
class ColumnOrder:
    """The `roles` of the pairs or triples of columns, whether x points `backward`, and the only `rate`, if any."""

    roles: tuple[str, ...]
    backward: bool = False
    rate: float | None = None
    is_tools: bool = True  # and not a list of the user's


# As each tool's own source or manual has it. The models of `articulatory` run at 100 or 200 Hz.
TOOLS = {
    "sparc": ColumnOrder(MNGU0_ORDER, backward=True, rate=50),
    "mngu0": ColumnOrder(MNGU0_ORDER, backward=True, rate=200),
    "articulatory": ColumnOrder(HPRC_ORDER),
    "wav2avatar": ColumnOrder(HPRC_ORDER, rate=50),
}
CURE = f"Name the tool that made it with --column-order {', '.join(TOOLS)}, or list the coils' roles there"
# A typical adult's coil: how far forward and up it lies on average, and its standard deviations in speech, in
# head-frame mm. They are round numbers, chosen with five speakers in view.
TYPICAL_MM = {
    "jaw": ((-3, -15), (1, 2)),
    "upper_lip": ((11, 10), (1, 1.5)),
    "lower_lip": ((8, -14), (1.5, 3.5)),
    TIP: ((-15, 0), (3.5, 3.5)),
    BLADE: ((-32, 5), (3.5, 3.5)),
    DORSUM: ((-46, 6), (3, 3.5)),
    "tongue_back": ((-58, 2), (3, 3.5)),
    "velum": ((-62, 14), (1.5, 1.5)),
}
Z_SCORE_SPREADS = (0.45, 1.8)  # A sentence's columns have such standard deviations if a whole corpus was z-scored.
MAX_Z_SCORE_MEAN = 2
MIN_SEPARATION = 3  # Real coils lie at least this many standard deviations apart.
NOT_MEASURED = (
    "These coils are not in measured mm. They were normalised, and have been given a typical speaker's places and "
    "ranges: timing and direction are the file's, but sizes and contacts are not."
)
# These move together in any speech: each is two roles and an axis.
COUPLED = (("jaw", "lower_lip", 1), (TIP, BLADE, 0), (BLADE, DORSUM, 0), (BLADE, DORSUM, 1))
MIN_COUPLING_GAIN = 0.15


def parse_order(text: str) -> ColumnOrder:
    """Parses a tool's name, or a list of roles in which `none` passes over a coil."""
    words = [word.strip().lower() for word in text.split(",")]
    if len(words) == 1 and words[0] in TOOLS:
        return TOOLS[words[0]]
    roles = tuple(INITIALS.get(word, word) for word in words)
    named = [role for role in roles if role != "none"]
    if unknown := [role for role in named if role not in ROLES]:
        cure = f"Use one of {', '.join(TOOLS)}, or roles such as {','.join(HPRC_ORDER)}"
        raise ArtirigError("--column-order", f"{quoted(unknown[0])} is neither a tool nor a role", cure)
    if len(set(named)) < max(len(named), 2):
        raise ArtirigError("--column-order", "it needs two roles or more, each once", "List them in the columns' order")
    return ColumnOrder(roles, is_tools=False)


def is_normalised(blocks: Array) -> bool:
    """Returns whether (frames, coils, axes) have lost their places, so that all coils lie on top of each other."""
    blocks = blocks[np.isfinite(blocks).all((1, 2))]
    return len(blocks) > 9 and bool(np.ptp(blocks.mean(0), axis=0).max() < MIN_SEPARATION * np.median(blocks.std(0)))


def looks_like(values: Array) -> bool:
    """Returns whether (frames, columns) begin with six normalised coils, whatever other features follow them."""
    coils = values[:, :12]
    return coils.shape[1] == 12 and is_normalised(coils.reshape(-1, 6, 2)) and _is_near_zero(coils)


def _is_near_zero(values: Array) -> bool:
    return bool(np.abs(np.nanmean(values, 0)).max() <= MAX_Z_SCORE_MEAN)


def _coupling(blocks: Array, roles: tuple[str, ...]) -> float:
    """Returns the mean correlation of the coordinates that should move together, if the columns have those roles."""
    blocks = blocks[np.isfinite(blocks).all((1, 2))]
    pairs = [(blocks[:, roles.index(a), axis], blocks[:, roles.index(b), axis]) for a, b, axis in COUPLED]
    return float(np.nan_to_num(np.mean([np.corrcoef(*pair)[0, 1] for pair in pairs]))) if len(blocks) > 9 else 0.0


def likelier_tools(blocks: Array, than: tuple[str, ...] | None = None) -> str:
    """Names the tools whose order suits six coils' (frames, 6, 2) motion clearly better than the other, or `than`."""
    scores = {order: _coupling(blocks, order) for order in (MNGU0_ORDER, HPRC_ORDER)}
    best = max(scores, key=scores.__getitem__)
    is_clear = scores[best] > MIN_COUPLING_GAIN + (_coupling(blocks, than) if than else min(scores.values()))
    return " and ".join(name for name, tool in TOOLS.items() if tool.roles == best) if is_clear else ""


def refusal(source: Source, values: Array) -> ArtirigError:
    """Returns the error for normalised (frames, columns) whose order was not given."""
    cause = "the data looks normalised (z-scored or mean-centred), so the numbers do not tell which coil is which"
    if values.shape[1] >= 12 and (tools := likelier_tools(values[:, :12].reshape(-1, 6, 2))):
        cause += f", although they move as they would in the order of {tools}"
    return source.refuse(cause, CURE)


def read(source: Source, values: Array) -> tuple[list[Coil], str | None, list[Note]]:
    """Returns the coils of (frames, columns) in the user's order, "mm" if they were given a size, and notes."""
    order, notes = parse_order(source.column_order or ""), []
    count, width = len(order.roles), values.shape[1]
    axes = 3 if width == 3 * count and not order.is_tools else 2
    if width < axes * count:
        raise source.refuse(f"it has {width} columns, and --column-order names {count} coils", "Correct the order")
    if width > axes * count:
        notes.append(Note("guess", f"The first {axes * count} of its {width} columns were taken for the coils."))
    blocks: Array = values[:, : axes * count].reshape(-1, count, axes)
    unit = None
    if axes == 2 and set(order.roles) == set(HPRC_ORDER) and (tools := likelier_tools(blocks, order.roles)):
        notes.append(
            Note("warning", f"The columns move more as they would in the order of {tools}. Check --column-order.")
        )
    kept = [number for number, role in enumerate(order.roles) if role != "none"]
    roles, blocks = [order.roles[number] for number in kept], blocks[:, kept]
    if is_normalised(blocks):
        blocks, unit = _typical_positions(source, blocks, roles, order, notes), "mm"
    blocks = np.pad(blocks, ((0, 0), (0, 0), (0, 3 - blocks.shape[2])))
    return [Coil(n + 1, role, blocks[:, n]) for n, role in enumerate(roles)], unit, notes


def _typical_positions(source: Source, blocks: Array, roles: list[str], order: ColumnOrder, notes: list[Note]) -> Array:
    """Returns z-scores as a typical speaker's positions, with x still pointing the way that it does in the file."""
    if blocks.shape[2] == 3 or not set(roles) <= TYPICAL_MM.keys():
        cause = f"it is normalised, and a typical speaker is known only for x and y of {', '.join(TYPICAL_MM)}"
        raise source.refuse(cause, "Use the raw positions, or pass over the other coils with `none` in --column-order")
    notes.append(Note("warning", NOT_MEASURED))
    spreads = np.nanstd(blocks, 0)
    if not Z_SCORE_SPREADS[0] < np.median(spreads) < Z_SCORE_SPREADS[1] or not _is_near_zero(blocks):
        blocks = (blocks - np.nanmean(blocks, 0)) / np.where(spreads > 0, spreads, 1)
        notes.append(Note("guess", "The numbers are no z-scores, so they were z-scored over this recording."))
    backward = source.axes.strip().lower().startswith("-x") if source.axes else order.backward
    if not source.axes and not order.is_tools:
        notes.append(Note("guess", "x was taken to point forward. If it points backward, give --axes -x,+z,+y."))
    means, deviations = np.array([TYPICAL_MM[role] for role in roles], float).swapaxes(0, 1)
    return np.asarray(means * (-1 if backward else 1, 1) + deviations * blocks)


def rate_of(source: Source, frames: int) -> tuple[float, Note]:
    """Returns the rate that matches the sound, or else the tool's. It refuses to guess any further."""
    if rate := source.rate_matching_audio(frames):
        reason = "which matches the length of the audio"
    elif rate := parse_order(source.column_order or "").rate:
        reason = f"that of {source.column_order}"
    else:
        raise source.refuse(
            "it stores no rate, and no sound beside it tells one", "Give --rate, such as 50, 100 or 200"
        )
    return rate, Note("guess", f"The file stores no rate: assumed {rate:g} Hz, {reason}. --rate changes it.")
