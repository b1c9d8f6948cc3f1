"""Virtual coils from phones."""

import itertools
from dataclasses import replace

import numpy as np

from ...core.mesh import ramp
from ...core.phonetics import ipa
from ...core.recording import Array, Label, Note
from ...core.speech_model import Model
from . import coarticulation as equations
from .coarticulation import Chain

# A closure lasts this long at least, so that a frame at 24 a second cannot miss it.
CLOSED_S, CLOSING_S = 0.046, 0.05


def sound_of(unit: str) -> str:
    return "".join(ipa.letters(unit)[1:]) if unit.endswith(">") else unit


def _rows(model: Model, units: list[str]) -> tuple[Array, dict[str, str]]:
    """Each unit's row in the model's tables; and for those that it lacks, the nearest by features."""
    known = {unit: row for row, unit in enumerate(model.units) if "|" not in unit}
    missing = [unit for unit in dict.fromkeys(units) if unit not in known]
    stand_ins = {
        unit: min(known, key=lambda k: (ipa.distance(sound_of(unit), sound_of(k)), len(k))) for unit in missing
    }
    return np.array([known[stand_ins.get(unit, unit)] for unit in units]), stand_ins


def channels(
    model: Model, phones: list[Label], times: Array, blend: float = 1, clarity: float = 1
) -> tuple[Array, list[Note]]:
    """(times, channels). `blend` scales how far sounds reach into each other, `clarity` how far they are from rest."""
    chain = Chain.of(phones, model.by_viseme, halves=model.kind == "timed" or bool(model.closures))
    rows, stand_ins = _rows(model, chain.units)
    tables = {name: table[rows] for name, table in model.tables.items()}
    if model.kind == "timed":
        values: Array = np.zeros((len(times), len(model.channels)))
        for channel, lag in enumerate(model.lag):
            places, until, since = equations.nearby(chain, times - lag)
            ideal, strength, left, right = (
                tables[name][places, channel] for name in ("ideal", "strength", "left", "right")
            )
            values[:, channel] = equations.timed(
                until, since, ideal, strength, left * max(blend, 0.1), right * max(blend, 0.1)
            )[0]
    else:
        targets = (
            _dominance(tables, blend)
            if model.kind == "dominance"
            else _pattern(model, chain.units, tables["ideal"], blend)
        )
        values = equations.holding(chain, times) @ targets
    rest = np.array([model.rest[name[:-2]]["xyz".index(name[-1])] for name in model.channels])
    values = _closed(model, chain, times, rest + clarity * (values - rest), tables["ideal"])
    strangers = ", ".join(f"{sound_of(unit)} as {sound_of(other)}" for unit, other in stand_ins.items() if unit != "h")
    return values, [Note("warning", f"The model lacks some phones, and speaks {strangers}.")] * bool(strangers)


def _dominance(tables: dict[str, Array], blend: float) -> Array:
    places = equations.neighbourhood(len(tables["ideal"]))
    dominances = np.where(tables["dominance"] > 0, tables["dominance"] ** blend, 0)
    pairs = zip(tables["ideal"].T, dominances.T, strict=True)
    return np.column_stack([equations.dominated(ideal[places], own[places] * (places >= 0))[0] for ideal, own in pairs])


def _pattern(model: Model, visemes: list[str], alone: Array, blend: float) -> Array:
    """A pattern that was never seen falls back on its viseme `alone`."""
    known, fallback = dict(zip(model.units, model.tables["ideal"], strict=True)), dict(zip(visemes, alone, strict=True))
    mixes = equations.patterns(visemes)
    mixed = np.array(
        [sum(w * known.get(name, fallback[name.partition("|")[0]]) for name, w in mix.items()) for mix in mixes]
    )
    return np.where(np.array(visemes)[:, None] == "h", mixed, alone + blend * (mixed - alone))


def _closed(model: Model, chain: Chain, times: Array, values: Array, ideals: Array) -> Array:
    """However fast or slurred the speech, a closure is made. The lips come last, since they show most."""
    for number in sorted(range(len(chain.units)), key=lambda n: chain.units[n] == "p"):
        if names := model.closures.get(chain.units[number]):
            start, end = chain.edges[number : number + 2]
            half, which = max(CLOSED_S, 0.5 * (end - start)) / 2, [model.channels.index(name) for name in names]
            near = slice(*np.searchsorted(times, (start - 0.2, end + 0.2)))
            share = ramp(np.abs(times[near] - (start + end) / 2), half + CLOSING_S, half)[:, None]
            values[near, which] += share * (ideals[number, which] - values[near, which])
    return values


def tracks(model: Model, values: Array) -> dict[str, Array]:
    found = {role: np.tile(rest, (len(values), 1)).astype(float) for role, rest in model.rest.items()}
    for name, column in zip(model.channels, values.T, strict=True):
        found[name[:-2]][:, "xyz".index(name[-1])] = column
    return found


def as_kind(model: Model, kind: str) -> Model:
    """A timed model by visemes as one of the paper's two. The patterns are measured as the paper measures them: in
    the middle of CVCVCVCV."""
    if kind == model.kind:
        return model
    ideal, strength = model.tables["ideal"], model.tables["strength"]
    dominance = np.where(np.array(model.units)[:, None] == "h", 0, strength / (strength + 0.5))
    if kind == "dominance":
        return replace(model, kind=kind, tables={"ideal": ideal, "dominance": dominance})
    found = dict(zip(model.units, ideal, strict=True))
    for consonant, vowel in itertools.product(
        *(
            [n for n, unit in enumerate(model.units) if test(unit)]
            for test in (lambda u: u in ipa.PLACES[:-1], ipa.is_vowel)
        )
    ):
        rows = [consonant, vowel] * 4
        targets = _dominance({"ideal": ideal[rows], "dominance": dominance[rows]}, 1)
        first, second = model.units[consonant], model.units[vowel]
        found |= {f"{first}|{second}": targets[4], f"{second}|{first}": targets[5]}
    return replace(model, kind=kind, units=list(found), tables={"ideal": np.array(list(found.values()))})
