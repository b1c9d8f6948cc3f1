"""The three models' equations, with their derivatives. A chain is an utterance's units in order."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit

from ...core.phonetics import ipa
from ...core.recording import Array, Label

HOLD = 0.6
REACH = 4  # units to either side
LONGEST_SAY_S = 0.12  # a pause is no stronger for being long


@dataclass(frozen=True, eq=False)
class Chain:
    """Units without gaps, from `edges[0]` to `edges[-1]` in seconds."""

    units: list[str]
    edges: Array

    @classmethod
    def of(cls, phones: list[Label], by_viseme: bool, halves: bool) -> "Chain":
        """`phones` are in the IPA and in order. With `halves`, a diphthong is two units."""
        units, edges = [ipa.SILENCE], [min(phones[0].start, 0) - 0.3, phones[0].start]
        for phone in [*phones, Label(phones[-1].end, phones[-1].end + 0.3, ipa.SILENCE)]:
            if phone.start > edges[-1] + 0.03:
                units, edges = [*units, ipa.SILENCE], [*edges, phone.start]
            letters, names = ipa.letters(phone.text), [ipa.viseme(phone.text) if by_viseme else phone.text]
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


def holding(chain: Chain, times: Array) -> sparse.csr_array:
    """(times, units): each target holds for the middle 60 % of its unit, and a half cosine leads to the next."""
    margins = np.minimum((1 - HOLD) / 2 * np.diff(chain.edges), LONGEST_SAY_S)
    knots = np.column_stack([chain.edges[:-1] + margins, chain.edges[1:] - margins]).ravel()
    place = np.interp(times, knots, np.repeat(np.arange(len(margins)), 2))
    first = np.minimum(place.astype(int), max(len(margins) - 2, 0))
    share, rows = (1 - np.cos(np.pi * (place - first))) / 2, np.tile(np.arange(len(times)), 2)
    columns = np.concatenate([first, np.minimum(first + 1, len(margins) - 1)])
    return sparse.csr_array((np.concatenate([1 - share, share]), (rows, columns)), (len(times), len(margins)))


def patterns(visemes: list[str]) -> list[dict[str, float]]:
    """Equation 1: for each viseme, the patterns `viseme|context` that make its target, with their weights. The nearer
    of the two contexts counts more, and a shapeless consonant takes after its neighbours."""
    found: list[dict[str, float]] = []
    for number, own in enumerate(visemes):
        weights: dict[str, float] = {}
        for step in (-1, 1) if own not in (ipa.SILENCE, "h") else ():
            for distance, other in enumerate(visemes[number::step][1:], 1):
                if other == ipa.SILENCE:
                    break
                if other != "h" and ipa.is_vowel(other) != ipa.is_vowel(own):
                    weights[f"{own}|{other}"] = weights.get(f"{own}|{other}", 0) + 1 / distance
                    break
        found.append({name: weight / sum(weights.values()) for name, weight in weights.items()} or {own: 1.0})
    for number in (n for n, own in enumerate(visemes) if own == "h"):
        sides = [
            next(found[k] for k in ks if visemes[k] != "h") for ks in (range(number, -1, -1), range(number, len(found)))
        ]
        found[number] = {name: (sides[0].get(name, 0) + sides[1].get(name, 0)) / 2 for name in (*sides[0], *sides[1])}
    return found


def neighbourhood(count: int) -> Array:
    """(units, 2 * REACH + 1) places in a chain, the unit's own in the middle; -1 beyond its ends."""
    places = np.arange(count)[:, None] + np.arange(-REACH, REACH + 1)
    return np.where((places >= 0) & (places < count), places, -1)


def dominated(ideals: Array, dominances: Array) -> tuple[Array, Array, Array]:
    """Equation 2, for rows of a unit's neighbourhood: the targets, and their derivatives by each ideal and dominance.

    Beyond a chain's ends the dominance is 0.
    """
    own = dominances[:, REACH]
    sides = (slice(REACH - 1, None, -1), slice(REACH + 1, None))
    passing = np.ones_like(dominances)
    for side in sides:
        left = 1 - dominances[:, side]
        passing[:, side] = (1 - own)[:, None] / 2 * np.cumprod(np.column_stack([np.ones(len(own)), left[:, :-1]]), 1)
    weights = passing * dominances
    total = np.maximum(weights.sum(1, keepdims=True), 1e-12)
    targets = (weights * ideals).sum(1) / total[:, 0]
    apart = ideals - targets[:, None]
    pulls, shaded = weights * apart, np.zeros_like(weights)
    for side in sides:  # a dominance also shades all that lies beyond it
        shaded[:, side] = np.cumsum(pulls[:, side][:, ::-1], 1)[:, ::-1] - pulls[:, side]
    shaded[:, REACH] = pulls.sum(1) - pulls[:, REACH]
    return targets, weights / total, (passing * apart - shaded / np.maximum(1 - dominances, 1e-9)) / total


def nearby(chain: Chain, times: Array) -> tuple[Array, Array, Array]:
    """For each time, its unit's neighbourhood, and the seconds until each of those starts and since it ended."""
    here = np.clip(np.searchsorted(chain.edges, times, "right") - 1, 0, len(chain.units) - 1)
    places = neighbourhood(len(chain.units))[here]
    until, since = chain.edges[places] - times[:, None], times[:, None] - chain.edges[places + 1]
    return places, np.where(places < 0, 9, until), np.where(places < 0, 9, since)


def timed(
    until: Array, since: Array, ideals: Array, strengths: Array, lefts: Array, rights: Array
) -> tuple[Array, list[Array]]:
    """A mean of ideals in which each has a say that rises before its unit and fades after it, each at its own rate
    (after Cohen and Massaro 1993). A short phone never gets its full say, and so is undershot.

    Also returns the derivatives by each ideal, by the logarithms of the other three, and by a lag.
    """
    before, after = until / lefts, since / rights
    rising, fading = expit(-before), expit(-after)
    weights = strengths * rising * fading + 1e-30
    weights /= weights.sum(1, keepdims=True)
    values = (weights * ideals).sum(1)
    pulls = weights * (ideals - values[:, None])
    rising, fading = pulls * (1 - rising), pulls * (1 - fading)
    return values, [weights, pulls, rising * before, fading * after, (fading / rights - rising / lefts).sum(1)]
