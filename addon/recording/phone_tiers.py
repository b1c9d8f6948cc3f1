"""Choosing the phone tier and its alphabet, once for each recording, and saying what was chosen."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import ArtirigError, quoted
from ...core.phonetics import ipa, transcription
from ...core.phonetics.labels import Label
from ...core.phonetics.transcription import Transcription
from ...core.recording import SYNTHESISED_FORMAT, Note, Recording
from ..settings import Settings

NO_TIER = "none"
MAX_LISTED = 20


def choose_transcription(labels: Sequence[Label], source: Path, settings: Settings) -> tuple[Transcription, list[Note]]:
    """Returns the phone tier and alphabet, with notes on the choice. `source` is the file that the labels are from."""
    tiers = list(transcription.interval_tiers(labels))
    if not tiers:
        return Transcription(), []
    if settings.phone_tier:
        candidates = _named_tier(settings.phone_tier, tiers, source)
    else:
        candidates = transcription.phone_tiers(labels, source.stem)
    chosen = transcription.for_phone_tier(labels, next(iter(candidates), None), settings.alphabet)
    if not candidates:
        text = f"No tier of {source.name} seems to hold phones. --phone-tier takes one of {quoted_list(tiers)}."
        return chosen, [] if settings.phone_tier else [Note("guess", text)]
    text = f"The phones are the tier {quoted(candidates[0])}, read as {ipa.TITLES[chosen.alphabet]}."
    given = {"--phone-tier": settings.phone_tier, "--alphabet": settings.alphabet}
    flags = [name for name, value in given.items() if not value]
    notes = [Note("guess", f"{text} {' or '.join(flags)} changes that.") if flags else Note("step", text)]
    if len(candidates) > 1:
        text = f"{source.name} has several tiers of phones, and {quoted(candidates[0])} was used."
        notes.append(Note("warning", f"{text} --phone-tier chooses among {quoted_list(candidates)}."))
    return chosen, notes


def override_transcription(recording: Recording, settings: Settings) -> Recording:
    """Applies the tier and alphabet that the settings name, if any, for a picture of a mouth that is already built."""
    tiers = transcription.interval_tiers(recording.labels)
    if recording.format == SYNTHESISED_FORMAT or not tiers or not (settings.phone_tier or settings.alphabet):
        return recording
    settings = replace(settings, phone_tier=settings.phone_tier or recording.phone_tier)
    return replace(recording, transcription=choose_transcription(recording.labels, recording.source, settings)[0])


def _named_tier(name: str, tiers: list[str], source: Path) -> list[str]:
    matches = [tier for tier in tiers if tier == name] or [tier for tier in tiers if tier.casefold() == name.casefold()]
    if not matches and name.casefold() != NO_TIER:
        cure = f"Give --phone-tier one of {quoted_list(tiers)}, or {NO_TIER}"
        raise ArtirigError(source, f"it has no tier of intervals named {quoted(name)}", cure)
    return matches[:1]


def unknown_symbol_warnings(labels: Sequence[Label], chosen: Transcription) -> list[Note]:
    symbols = dict.fromkeys(label.text for label in chosen.phones_as_written(labels))
    unknown = [text for text in symbols if not ipa.transliterate(text, chosen.alphabet)]
    text = f"Some phones are no symbols of {ipa.TITLES[chosen.alphabet]}, and stay as written: {quoted_list(unknown)}."
    return [Note("warning", text)] if unknown else []


def quoted_list(texts: Iterable[str]) -> str:
    return ", ".join(map(quoted, list(texts)[:MAX_LISTED]))
