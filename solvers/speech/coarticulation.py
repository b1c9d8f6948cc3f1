"""The equations of the three coarticulation models (pattern, dominance and timed), with their derivatives."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit

from ...core.phonetics import ipa
from ...core.recording import Array, Label

# A target is held for this fraction of its unit.
HOLD_FRACTION = 0.6
# A unit is influenced by this many units on either side.
CONTEXT_UNITS = 4
# A transition takes no more than this from either end of a unit, however long the unit is.
MAX_TRANSITION_MARGIN_S = 0.12


@dataclass(frozen=True, eq=False)
class UnitSequence:
    """An utterance's units in order and without gaps. Unit k lasts from `edges[k]` to `edges[k + 1]`, in seconds."""

    units: list[str]
    edges: Array

    @classmethod
    def of(cls, phones: list[Label], by_viseme: bool, halves: bool) -> "UnitSequence":
        """Builds it from ordered IPA phones, adding silence at the ends. With `halves`, a diphthong is two units."""
        units, edges = [ipa.SILENCE], [min(phones[0].start, 0) - 0.3, phones[0].start]
        for phone in [*phones, Label(phones[-1].end, phones[-1].end + 0.3, ipa.SILENCE)]:
            if phone.start > edges[-1] + 0.03:
                units, edges = [*units, ipa.SILENCE], [*edges, phone.start]
            letters, names = ipa.base_symbols(phone.text), [ipa.viseme(phone.text) if by_viseme else phone.text]
            if halves and len(letters) > 1 and letters[0] in ipa.VOWELS:
                names.append(ipa.viseme(letters[1]) if by_viseme else phone.text + ">")
            for name, end in zip(
                names, np.linspace(edges[-1], max(phone.end, edges[-1] + 1e-3), len(names) + 1)[1:], strict=True
            ):
                if name == ipa.SILENCE == units[-1]:
                    edges.pop()
                else:
                    units.append(name)
                edges.append(float(end))
        return cls(units, np.array(edges))


def interpolation_matrix(sequence: UnitSequence, times: Array) -> sparse.csr_array:
    """Returns the sparse (times, units) matrix that turns the units' targets into a trajectory.

    Each target is held for the middle HOLD_FRACTION of its unit, and a half cosine leads to the next.
    """
    margins = np.minimum((1 - HOLD_FRACTION) / 2 * np.diff(sequence.edges), MAX_TRANSITION_MARGIN_S)
    knots = np.column_stack([sequence.edges[:-1] + margins, sequence.edges[1:] - margins]).ravel()
    position = np.interp(times, knots, np.repeat(np.arange(len(margins)), 2))
    first = np.minimum(position.astype(int), max(len(margins) - 2, 0))
    fraction, rows = (1 - np.cos(np.pi * (position - first))) / 2, np.tile(np.arange(len(times)), 2)
    columns = np.concatenate([first, np.minimum(first + 1, len(margins) - 1)])
    return sparse.csr_array((np.concatenate([1 - fraction, fraction]), (rows, columns)), (len(times), len(margins)))


def pattern_weights(visemes: list[str]) -> list[dict[str, float]]:
    """Returns, for each viseme, the weights of the patterns `viseme|context` that make up its target.

    This is the pattern model of Fagel and Clemens (2003, section 2.3, equation 1). The nearer of the two contexts
    counts more. A glottal, which has no mouth shape of its own, takes the mean of its neighbours.
    """
    mixes: list[dict[str, float]] = []
    for index, viseme in enumerate(visemes):
        weights: dict[str, float] = {}
        for step in (-1, 1) if viseme not in (ipa.SILENCE, "h") else ():
            for distance, other in enumerate(visemes[index::step][1:], 1):
                if other == ipa.SILENCE:
                    break
                if other != "h" and ipa.is_vowel(other) != ipa.is_vowel(viseme):
                    weights[f"{viseme}|{other}"] = weights.get(f"{viseme}|{other}", 0) + 1 / distance
                    break
        mixes.append({name: weight / sum(weights.values()) for name, weight in weights.items()} or {viseme: 1.0})
    for index in (n for n, viseme in enumerate(visemes) if viseme == "h"):
        sides = [
            next(mixes[k] for k in ks if visemes[k] != "h") for ks in (range(index, -1, -1), range(index, len(mixes)))
        ]
        mixes[index] = {name: (sides[0].get(name, 0) + sides[1].get(name, 0)) / 2 for name in (*sides[0], *sides[1])}
    return mixes


def neighbourhood(count: int) -> Array:
    """Returns (count, 2 * CONTEXT_UNITS + 1) indices: each unit between its neighbours, with -1 beyond the ends."""
    indices = np.arange(count)[:, None] + np.arange(-CONTEXT_UNITS, CONTEXT_UNITS + 1)
    return np.where((indices >= 0) & (indices < count), indices, -1)


def dominance_targets(ideals: Array, dominances: Array) -> tuple[Array, Array, Array]:
    """Returns the (units,) targets of the dominance model, and their derivatives by each ideal and each dominance.

    The model is that of Fagel and Clemens (2003, section 2.4, equation 2). The arguments and the derivatives have one
    row for each unit, laid out as in `neighbourhood`. The dominance must be 0 beyond the ends of the utterance.
    """
    central = dominances[:, CONTEXT_UNITS]
    sides = (slice(CONTEXT_UNITS - 1, None, -1), slice(CONTEXT_UNITS + 1, None))
    transmission = np.ones_like(dominances)
    for side in sides:
        remaining = 1 - dominances[:, side]
        transmission[:, side] = (
            (1 - central)[:, None] / 2 * np.cumprod(np.column_stack([np.ones(len(central)), remaining[:, :-1]]), 1)
        )
    weights = transmission * dominances
    total = np.maximum(weights.sum(1, keepdims=True), 1e-12)
    targets = (weights * ideals).sum(1) / total[:, 0]
    deviations = ideals - targets[:, None]
    weighted_deviations, beyond = weights * deviations, np.zeros_like(weights)
    for side in sides:  # A unit's dominance also weakens all the units beyond it.
        beyond[:, side] = np.cumsum(weighted_deviations[:, side][:, ::-1], 1)[:, ::-1] - weighted_deviations[:, side]
    beyond[:, CONTEXT_UNITS] = weighted_deviations.sum(1) - weighted_deviations[:, CONTEXT_UNITS]
    return targets, weights / total, (transmission * deviations - beyond / np.maximum(1 - dominances, 1e-9)) / total


def neighbour_timing(sequence: UnitSequence, times: Array) -> tuple[Array, Array, Array]:
    """Returns the neighbourhood of the unit at each time, and the seconds until each neighbour starts and since it
    ended.

    All three are (times, neighbours). A neighbour beyond the ends of the utterance is 9 s away, and so has no weight.
    """
    current = np.clip(np.searchsorted(sequence.edges, times, "right") - 1, 0, len(sequence.units) - 1)
    neighbours = neighbourhood(len(sequence.units))[current]
    until_start, since_end = (
        sequence.edges[neighbours] - times[:, None],
        times[:, None] - sequence.edges[neighbours + 1],
    )
    return neighbours, np.where(neighbours < 0, 9, until_start), np.where(neighbours < 0, 9, since_end)


def timed_dominance_blend(
    until_start: Array, since_end: Array, ideals: Array, strengths: Array, lefts: Array, rights: Array
) -> tuple[Array, list[Array]]:
    """Returns one channel's (times,) trajectory as a mean of ideal targets, weighted by dominance functions of time.

    The idea is that of Cohen and Massaro (1993), here with logistic functions. A unit's dominance rises before it with
    the time constant `lefts`, and fades after it with `rights`, in seconds. A short phone never reaches its full
    dominance, and so is undershot. All arguments are (times, neighbours).

    It also returns the derivatives by each ideal, by the logarithms of the strengths, lefts and rights, and by a lag.
    """
    before, after = until_start / lefts, since_end / rights
    rising, fading = expit(-before), expit(-after)
    weights = strengths * rising * fading + 1e-30
    weights /= weights.sum(1, keepdims=True)
    values = (weights * ideals).sum(1)
    weighted_deviations = weights * (ideals - values[:, None])
    rising, fading = weighted_deviations * (1 - rising), weighted_deviations * (1 - fading)
    return values, [
        weights,
        weighted_deviations,
        rising * before,
        fading * after,
        (fading / rights - rising / lefts).sum(1),
    ]
