"""From phones or text to a recording of virtual coils."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...assets.speech_model import voice
from ...core.errors import ArtirigError, quoted
from ...core.phonetics import ipa, transcription
from ...core.phonetics.labels import PHONES, Label
from ...core.phonetics.transcription import Transcription
from ...core.recording import Audio, Coil, Note, Recording
from ...core.speech_model import Model
from ...formats import companions, windows
from ...formats.annotation import cues, labels
from ...formats.audio import espeak, sound_file
from ...formats.stored import speech_model
from ...solvers.speech import synthesis
from ..recording import phone_tiers
from ..settings import Settings

RATE, TAIL_S, LONGEST_S = 200, 0.25, 3600


def in_ipa(timed: list[Label], alphabet: str) -> tuple[list[Label], list[Note]]:
    """With the pauses. Every phone must be spoken somehow, so one that the alphabet lacks is guessed."""
    spelling = {text: ipa.spelled(text, alphabet) for text in dict.fromkeys(label.text for label in timed)}
    notes = []
    if unknown := [text for text, phone in spelling.items() if phone is None]:
        listing = ", ".join(f"{quoted(text)} as {ipa.guessed(text)}" for text in unknown[:20])
        notes.append(Note("warning", f"{len(unknown)} phones are unknown, and spoken by their look: {listing}."))
    ordered = sorted((label for label in timed if label.end > label.start), key=lambda label: label.start)
    return [Label(each.start, each.end, spelling[each.text] or ipa.guessed(each.text)) for each in ordered], notes


def _read(path: Path, audio: Audio | None, settings: Settings) -> tuple[list[Label], Transcription, list[Note]]:
    """Its labels, which are sure to have a tier of phones."""
    notes: list[Note] = []
    if path.suffix.lower() == ".pho":
        found = cues.pho(path)
    elif (shapes := cues.rhubarb(path)) is not None:
        return shapes, Transcription(PHONES, "rhubarb"), []
    else:
        found, notes = labels.read(path, path.stem, *((audio.rate, audio.duration) if audio else (None, None)))
    chosen, more = phone_tiers.choose(found, path, settings)
    if chosen.phone_tier is None:
        tiers = phone_tiers.listing(transcription.interval_tiers(found))
        cause = f"it has no tier of phones, only {tiers or 'points in time'}"
        if tiers == quoted(PHONES):
            cause = "its labels look like words or syllables, not phones"
        raise ArtirigError(path, cause, "Name the tier with --phone-tier, or type the words with --text")
    return found, chosen, notes + more


def _sound_of(source: Path, settings: Settings) -> Path | None:
    return Path(settings.audio) if settings.audio else companions.audio(source) if settings.companions else None


def model_of(settings: Settings) -> Model:
    if not settings.model:
        return synthesis.as_kind(voice(), settings.kind or "timed")
    model = speech_model.read(Path(settings.model))
    if settings.kind not in (None, model.kind):
        raise ArtirigError(settings.model, f"it is a {model.kind} model, not a {settings.kind} one", "Leave --kind out")
    return model


def synthesise(phones: Path | str | None = None, settings: Settings | None = None) -> Recording:
    """Virtual coils, in the head frame, for a file of timed phones or else for `settings.text`."""
    settings = settings or Settings()
    if bool(phones) == bool(settings.text):
        raise ArtirigError("speak", "it needs either a file of phones or a text", "Give one of the two")
    model, inputs, audio = model_of(settings), settings.files(), None
    notes: list[Note] = []
    if phones:
        source = Path(phones)
        name, inputs = source.stem, [*inputs, source]
        if sound := _sound_of(source, settings):
            (audio, notes), inputs = sound_file.read(sound), [*inputs, sound]
        found, chosen, more = _read(source, audio, settings)
        notes += more
    else:
        source, chosen = Path("--text"), Transcription(PHONES, "ipa")
        found, audio = espeak.speak(str(settings.text), settings.language)
        name = windows.portable_stem("_".join(re.findall(r"\w+", str(settings.text).lower())[:4])[:60] or "speech")
        if settings.audio:
            notes.append(Note("warning", "A text is spoken in the voice of eSpeak NG, so --audio was not used."))
    spoken, more = in_ipa([each for each in found if each.tier == chosen.phone_tier], chosen.alphabet)
    unspoken = {PHONES, chosen.phone_tier, *transcription.phone_tiers(found)}
    others = [each for each in found if each.tier not in unspoken]
    if all(each.text == ipa.SILENCE for each in spoken) or spoken[-1].end > LONGEST_S:
        raise ArtirigError(source, "it has no phone to speak, or lasts over an hour", "Give a line of speech")
    last = max(each.end for each in spoken if each.text != ipa.SILENCE)
    times = np.arange(round(max(last + TAIL_S, spoken[-1].end, audio.duration if audio else 0) * RATE)) / RATE
    values, lacking = synthesis.channels(model, spoken, times, settings.blend, settings.clarity)
    coils = [
        Coil(n, role, track, None, role, 1)
        for n, (role, track) in enumerate(synthesis.tracks(model, values).items(), 1)
    ]
    made = Note("step", f"The coils are virtual, from a {model.kind} model: {model.origin}.")
    shown = [*others, *(each for each in spoken if each.text != ipa.SILENCE)]
    recording = Recording(
        Path(f"{name}.speech"), "speech", RATE, times, tuple(coils), "mm", False, audio, tuple(shown), model.palate
    )
    return replace(
        recording,
        notes=(made, *notes, *more, *lacking),
        inputs=tuple(inputs),
        transcription=Transcription(PHONES, "ipa", chosen.word_tier),
    )
