"""Choosing the phone tier and its alphabet, once for each recording, and saying what was chosen."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import ArtirigError, quoted
from ...core.phonetics import ipa, transcription
from ...core.phonetics.labels import Label
from ...core.phonetics.transcription import Transcription
from ...core.recording import Note, Recording
from ..settings import Settings

NO_TIER = "none"
MOST_LISTED = 20


def choose(labels: Sequence[Label], source: Path, settings: Settings) -> tuple[Transcription, list[Note]]:
    """`source` is the file that the labels are from."""
    tiers = list(transcription.interval_tiers(labels))
    if not tiers:
        return Transcription(), []
    if settings.phone_tier:
        candidates = _named_tier(settings.phone_tier, tiers, source)
    else:
        candidates = transcription.phone_tiers(labels, source.stem)
    chosen = transcription.of_tier(labels, next(iter(candidates), None), settings.alphabet)
    if not candidates:
        text = f"No tier of {source.name} seems to hold phones. --phone-tier takes one of {listing(tiers)}."
        return chosen, [Note("guess", text)] * (not settings.phone_tier)
    text = f"The phones are the tier {quoted(candidates[0])}, read as {ipa.TITLES[chosen.alphabet]}."
    flags = ["--phone-tier"] * (not settings.phone_tier) + ["--alphabet"] * (not settings.alphabet)
    notes = [Note("guess", f"{text} {' or '.join(flags)} changes that.") if flags else Note("step", text)]
    if len(candidates) > 1:
        text = f"{source.name} has several tiers of phones, and {quoted(candidates[0])} was used."
        notes.append(Note("warning", f"{text} --phone-tier chooses among {listing(candidates)}."))
    return chosen, notes


def overruled(recording: Recording, settings: Settings) -> Recording:
    """For a picture of a mouth that is built already: with the tier and the alphabet that the settings name, if any."""
    tiers = transcription.interval_tiers(recording.labels)
    if recording.format == "speech" or not tiers or not (settings.phone_tier or settings.alphabet):
        return recording
    settings = replace(settings, phone_tier=settings.phone_tier or recording.phone_tier)
    return replace(recording, transcription=choose(recording.labels, recording.source, settings)[0])


def _named_tier(name: str, tiers: list[str], source: Path) -> list[str]:
    found = [tier for tier in tiers if tier == name] or [tier for tier in tiers if tier.casefold() == name.casefold()]
    if not found and name.casefold() != NO_TIER:
        cure = f"Give --phone-tier one of {listing(tiers)}, or {NO_TIER}"
        raise ArtirigError(source, f"it has no tier of intervals named {quoted(name)}", cure)
    return found[:1]


def unknown_symbols(labels: Sequence[Label], chosen: Transcription) -> list[Note]:
    symbols = dict.fromkeys(label.text for label in chosen.phones_as_written(labels))
    unknown = [text for text in symbols if not ipa.spelled(text, chosen.alphabet)]
    text = f"Some phones are no symbols of {ipa.TITLES[chosen.alphabet]}, and stay as written: {listing(unknown)}."
    return [Note("warning", text)] * bool(unknown)


def listing(texts: Iterable[str]) -> str:
    return ", ".join(map(quoted, list(texts)[:MOST_LISTED]))
