"""Synthesising a recording of virtual coils from phones or text."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...assets.speech_model import default_speech_model
from ...core.errors import ArtirigError, quoted
from ...core.phonetics import ipa, transcription
from ...core.phonetics.labels import PHONES, Label
from ...core.phonetics.transcription import Transcription
from ...core.recording import SYNTHESISED_FORMAT, Audio, Coil, Note, Recording
from ...core.speech_model import ArticulationModel
from ...formats import companions, windows
from ...formats.annotation import cues, labels
from ...formats.audio import espeak, sound_file
from ...formats.stored import speech_model
from ...solvers.speech import synthesis
from ..recording import phone_tiers
from ..settings import Settings

RATE_HZ = 200
TAIL_S = 0.25  # the least time after the last phone
MAX_DURATION_S = 3600


def in_ipa(timed: list[Label], alphabet: str) -> tuple[list[Label], list[Note]]:
    """Returns the phones and pauses in the IPA, in order.

    Every phone must be spoken somehow, so one that the alphabet lacks is guessed, with a warning.
    """
    spelling = {text: ipa.transliterate(text, alphabet) for text in dict.fromkeys(label.text for label in timed)}
    notes = []
    if unknown := [text for text, phone in spelling.items() if phone is None]:
        listing = ", ".join(f"{quoted(text)} as {ipa.guess_phone(text)}" for text in unknown[:20])
        notes.append(Note("warning", f"{len(unknown)} phones are unknown, and spoken by their look: {listing}."))
    ordered = sorted((label for label in timed if label.end > label.start), key=lambda label: label.start)
    return [
        Label(label.start, label.end, spelling[label.text] or ipa.guess_phone(label.text)) for label in ordered
    ], notes


def _read_labels(path: Path, audio: Audio | None, settings: Settings) -> tuple[list[Label], Transcription, list[Note]]:
    """Returns the file's labels, their transcription and notes. Refuses a file without a tier of phones."""
    notes: list[Note] = []
    if path.suffix.lower() == ".pho":
        file_labels = cues.read_pho(path)
    elif (shapes := cues.read_rhubarb(path)) is not None:
        return shapes, Transcription(PHONES, "rhubarb"), []
    else:
        file_labels, notes = labels.read(path, path.stem, *((audio.rate, audio.duration) if audio else (None, None)))
    chosen, tier_notes = phone_tiers.choose_transcription(file_labels, path, settings)
    if chosen.phone_tier is None:
        tiers = phone_tiers.quoted_list(transcription.interval_tiers(file_labels))
        cause = f"it has no tier of phones, only {tiers or 'points in time'}"
        if tiers == quoted(PHONES):
            cause = "its labels look like words or syllables, not phones"
        raise ArtirigError(path, cause, "Name the tier with --phone-tier, or type the words with --text")
    return file_labels, chosen, notes + tier_notes


def _sound_of(source: Path, settings: Settings) -> Path | None:
    return Path(settings.audio) if settings.audio else companions.find_audio(source) if settings.companions else None


def model_of(settings: Settings) -> ArticulationModel:
    """Returns the speech model that the settings name, or else the default one."""
    if not settings.model:
        return synthesis.convert_model(default_speech_model(), settings.kind or "timed")
    model = speech_model.read(Path(settings.model))
    if settings.kind not in (None, model.kind):
        raise ArtirigError(settings.model, f"it is a {model.kind} model, not a {settings.kind} one", "Leave --kind out")
    return model


def synthesise(phones: Path | str | None = None, settings: Settings | None = None) -> Recording:
    """Returns virtual coils, in the head frame, for a file of timed phones or else for `settings.text`."""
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
        all_labels, chosen, more = _read_labels(source, audio, settings)
        notes += more
    else:
        source, chosen = Path("--text"), Transcription(PHONES, "ipa")
        all_labels, audio = espeak.speak(str(settings.text), settings.language)
        name = windows.portable_stem("_".join(re.findall(r"\w+", str(settings.text).lower())[:4])[:60] or "speech")
        if settings.audio:
            notes.append(Note("warning", "A text is spoken in the voice of eSpeak NG, so --audio was not used."))
    spoken, more = in_ipa([label for label in all_labels if label.tier == chosen.phone_tier], chosen.alphabet)
    phone_tier_names = {PHONES, chosen.phone_tier, *transcription.phone_tiers(all_labels)}
    others = [label for label in all_labels if label.tier not in phone_tier_names]
    if all(label.text == ipa.SILENCE for label in spoken) or spoken[-1].end > MAX_DURATION_S:
        raise ArtirigError(source, "it has no phone to speak, or lasts over an hour", "Give a line of speech")
    last = max(label.end for label in spoken if label.text != ipa.SILENCE)
    times = np.arange(round(max(last + TAIL_S, spoken[-1].end, audio.duration if audio else 0) * RATE_HZ)) / RATE_HZ
    values, model_notes = synthesis.synthesise_channels(model, spoken, times, settings.blend, settings.clarity)
    coils = [
        Coil(channel, role, track, None, role, 1)
        for channel, (role, track) in enumerate(synthesis.channels_to_tracks(model, values).items(), 1)
    ]
    origin_note = Note("step", f"The coils are virtual, from a {model.kind} model: {model.origin}.")
    shown = [*others, *(label for label in spoken if label.text != ipa.SILENCE)]
    recording = Recording(
        Path(f"{name}.speech"),
        SYNTHESISED_FORMAT,
        RATE_HZ,
        times,
        tuple(coils),
        "mm",
        False,
        audio,
        tuple(shown),
        model.palate,
    )
    return replace(
        recording,
        notes=(origin_note, *notes, *more, *model_notes),
        inputs=tuple(inputs),
        transcription=Transcription(PHONES, "ipa", chosen.word_tier),
    )
