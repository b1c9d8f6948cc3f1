"""Virtual coils from phones."""

import itertools
from dataclasses import replace

import numpy as np

from ...core.mesh import smoothstep
from ...core.phonetics import ipa
from ...core.recording import Array, Label, Note
from ...core.speech_model import ArticulationModel
from . import coarticulation as equations
from .coarticulation import UnitSequence

# A closure lasts at least this long, so that video at 24 frames a second cannot miss it.
MIN_CLOSURE_S, CLOSURE_TRANSITION_S = 0.046, 0.05
MIN_PAUSE_S = 0.25  # Lips that shut in a shorter pause would seem to say p.
# The mouth opens between these times before a phrase, and closes between those after it.
ONSET_S, OFFSET_S = (0.2, 0.02), (0.02, 0.22)
# How far each channel sinks for each mm that the jaw does.
JAW_SHARES = {"jaw_z": 1, "jaw_x": 0.38, "lower_lip_z": 1.15, "lip_left_z": 0.4, "lip_right_z": 0.4}
JAW_SHARES |= {"tongue_tip_z": 0.5, "tongue_blade_z": 0.3}


def phone_of_unit(unit: str) -> str:
    """Returns the phone that a unit stands for, which for a diphthong's second half is its second part."""
    return "".join(ipa.base_symbols(unit)[1:]) if unit.endswith(">") else unit


def _table_rows(model: ArticulationModel, units: list[str]) -> tuple[Array, dict[str, str]]:
    """Returns each unit's row in the model's tables, and the nearest substitute for each unit that the model lacks."""
    known = {unit: row for row, unit in enumerate(model.units) if "|" not in unit}
    missing = [unit for unit in dict.fromkeys(units) if unit not in known]
    substitutes = {
        unit: min(known, key=lambda k: (ipa.feature_distance(phone_of_unit(unit), phone_of_unit(k)), len(k)))
        for unit in missing
    }
    return np.array([known[substitutes.get(unit, unit)] for unit in units]), substitutes


def synthesise_channels(
    model: ArticulationModel,
    phones: list[Label],
    times: Array,
    blend: float = 1,
    clarity: float = 1,
    jaw_gains: Array | None = None,
) -> tuple[Array, list[Note]]:
    """Returns the (times, channels) trajectories in head-frame mm, and a warning if any phone was substituted.

    `blend` scales the coarticulation, and `clarity` scales the distance from the rest position. The (times,)
    `jaw_gains` scale the jaw's opening.
    """
    sequence = UnitSequence.of(phones, model.by_viseme, halves=model.kind == "timed" or bool(model.closures))
    rows, substitutes = _table_rows(model, sequence.units)
    tables = {name: table[rows] for name, table in model.tables.items()}
    if model.kind == "timed":
        values: Array = np.zeros((len(times), len(model.channels)))
        for channel, lag in enumerate(model.lag):
            neighbours, until_start, since_end = equations.neighbour_timing(sequence, times - lag)
            ideal, strength, left, right = (
                tables[name][neighbours, channel] for name in ("ideal", "strength", "left", "right")
            )
            values[:, channel] = equations.timed_dominance_blend(
                until_start, since_end, ideal, strength, left * max(blend, 0.1), right * max(blend, 0.1)
            )[0]
    else:
        targets = (
            _targets_by_dominance(tables, blend)
            if model.kind == "dominance"
            else _targets_by_pattern(model, sequence.units, tables["ideal"], blend)
        )
        values = equations.interpolation_matrix(sequence, times) @ targets
    rest = np.array([model.rest[name[:-2]]["xyz".index(name[-1])] for name in model.channels])
    values = rest + clarity * (values - rest)
    if jaw_gains is not None and "jaw_z" in model.channels:
        height = values[:, model.channels.index("jaw_z")]
        extra_drop = (jaw_gains - 1) * np.maximum(np.percentile(height, 95) - height, 0)
        values -= np.outer(extra_drop, [JAW_SHARES.get(name, 0) for name in model.channels])
    values = _shut_in_pauses(model, phones, times, _enforce_closures(model, sequence, times, values, tables["ideal"]))
    substitutions = ", ".join(
        f"{phone_of_unit(unit)} as {phone_of_unit(other)}" for unit, other in substitutes.items() if unit != "h"
    )
    if not substitutions:
        return values, []
    return values, [Note("warning", f"The model lacks some phones, and speaks {substitutions}.")]


def _targets_by_dominance(tables: dict[str, Array], blend: float) -> Array:
    neighbours = equations.neighbourhood(len(tables["ideal"]))
    dominances = np.where(tables["dominance"] > 0, tables["dominance"] ** blend, 0)
    pairs = zip(tables["ideal"].T, dominances.T, strict=True)
    return np.column_stack(
        [
            equations.dominance_targets(ideal[neighbours], dominance[neighbours] * (neighbours >= 0))[0]
            for ideal, dominance in pairs
        ]
    )


def _targets_by_pattern(model: ArticulationModel, visemes: list[str], context_free: Array, blend: float) -> Array:
    """Returns (units, channels) targets. A pattern that was never seen falls back on its `context_free` viseme."""
    known, fallback = (
        dict(zip(model.units, model.tables["ideal"], strict=True)),
        dict(zip(visemes, context_free, strict=True)),
    )
    mixes = equations.pattern_weights(visemes)
    mixed = np.array(
        [sum(w * known.get(name, fallback[name.partition("|")[0]]) for name, w in mix.items()) for mix in mixes]
    )
    return np.where(np.array(visemes)[:, None] == "h", mixed, context_free + blend * (mixed - context_free))


def _enforce_closures(
    model: ArticulationModel, sequence: UnitSequence, times: Array, values: Array, ideals: Array
) -> Array:
    """Pulls the channels of each closure to their ideals, in place, however fast or slurred the speech is.

    Bilabials are applied last, since the lips show most.
    """
    for index in sorted(range(len(sequence.units)), key=lambda n: sequence.units[n] == "p"):
        if names := model.closures.get(sequence.units[index]):
            start, end = sequence.edges[index : index + 2]
            half_duration, columns = (
                max(MIN_CLOSURE_S, 0.5 * (end - start)) / 2,
                [model.channels.index(name) for name in names],
            )
            near = slice(*np.searchsorted(times, (start - 0.2, end + 0.2)))
            fraction = smoothstep(
                np.abs(times[near] - (start + end) / 2), half_duration + CLOSURE_TRANSITION_S, half_duration
            )[:, None]
            values[near, columns] += fraction * (ideals[index, columns] - values[near, columns])
    return values


def speech_activity(phones: list[Label], times: Array) -> Array:
    """Returns a (times,) weight that is 1 during speech and eases to 0 in each pause that is long enough."""
    spoken = [phone for phone in phones if phone.text != ipa.SILENCE]
    starts, ends = np.sort([[phone.start for phone in spoken], [phone.end for phone in spoken]])
    is_pause = starts[1:] - ends[:-1] > MIN_PAUSE_S
    activity = np.zeros(len(times))
    for start, end in zip(starts[np.r_[True, is_pause]], ends[np.r_[is_pause, True]], strict=True):
        near = slice(*np.searchsorted(times, (start - ONSET_S[0], end + OFFSET_S[1])))
        rising, falling = smoothstep(start - times[near], *ONSET_S), smoothstep(times[near] - end, *OFFSET_S[::-1])
        activity[near] = np.maximum(activity[near], rising * falling)
    return activity


def _shut_in_pauses(model: ArticulationModel, phones: list[Label], times: Array, values: Array) -> Array:
    """Closes the lips in pauses, in place. A fitted model has no closures, and rests as its speaker did."""
    if names := model.closures.get("p"):
        columns = [model.channels.index(name) for name in names]
        closed = model.tables["ideal"][_table_rows(model, ["p"])[0][0], columns]
        values[:, columns] = closed + speech_activity(phones, times)[:, None] * (values[:, columns] - closed)
    return values


def channels_to_tracks(model: ArticulationModel, values: Array) -> dict[str, Array]:
    """Turns (frames, channels) values into (frames, 3) positions by role. The other coordinates stay at rest."""
    positions = {role: np.tile(rest, (len(values), 1)).astype(float) for role, rest in model.rest.items()}
    for name, column in zip(model.channels, values.T, strict=True):
        positions[name[:-2]][:, "xyz".index(name[-1])] = column
    return positions


def convert_model(model: ArticulationModel, kind: str) -> ArticulationModel:
    """Converts a timed model of visemes to the dominance or pattern model of Fagel and Clemens (2003).

    The patterns are measured as the paper measures them, in the middle of a CVCVCVCV sequence.
    """
    if kind == model.kind:
        return model
    ideal, strength = model.tables["ideal"], model.tables["strength"]
    dominance = np.where(np.array(model.units)[:, None] == "h", 0, strength / (strength + 0.5))
    if kind == "dominance":
        return replace(model, kind=kind, tables={"ideal": ideal, "dominance": dominance})
    ideal_by_unit = dict(zip(model.units, ideal, strict=True))
    for consonant, vowel in itertools.product(
        *(
            [n for n, unit in enumerate(model.units) if test(unit)]
            for test in (lambda u: u in ipa.PLACES[:-1], ipa.is_vowel)
        )
    ):
        rows = [consonant, vowel] * 4
        targets = _targets_by_dominance({"ideal": ideal[rows], "dominance": dominance[rows]}, 1)
        first, second = model.units[consonant], model.units[vowel]
        ideal_by_unit |= {f"{first}|{second}": targets[4], f"{second}|{first}": targets[5]}
    return replace(
        model, kind=kind, units=list(ideal_by_unit), tables={"ideal": np.array(list(ideal_by_unit.values()))}
    )
