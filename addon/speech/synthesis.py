"""Synthesising a recording of virtual coils from a recorded line, timed phones or a text."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...assets.speech_model import default_speech_model
from ...core.errors import ArtirigError, quoted
from ...core.phonetics import ipa, transcription
from ...core.phonetics.labels import PHONES, Label
from ...core.phonetics.transcription import Transcription
from ...core.recording import SYNTHESISED_FORMAT, Coil, Note, Recording
from ...core.speech_model import ArticulationModel
from ...formats.stored import speech_model
from ...solvers.speech import loudness, synthesis
from ..settings import Settings
from . import lines
from .lines import Line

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


def model_of(settings: Settings) -> ArticulationModel:
    """Returns the speech model that the settings name, or else the default one."""
    if not settings.model:
        return synthesis.convert_model(default_speech_model(), settings.kind or "timed")
    model = speech_model.read(Path(settings.model))
    if settings.kind not in (None, model.kind):
        raise ArtirigError(settings.model, f"it is a {model.kind} model, not a {settings.kind} one", "Leave --kind out")
    return model


def synthesise(phones: Path | str | None = None, settings: Settings | None = None) -> Recording:
    """Returns virtual coils, in the head frame, for a sound file, a file of timed phones, or `settings.text` alone.

    A sound is aligned to `settings.text`. Without a text, its phones are recognised.
    """
    settings = settings or Settings()
    model = model_of(settings)
    return recording_of(lines.read(Path(phones) if phones else None, settings), model, settings)


def recording_of(line: Line, model: ArticulationModel, settings: Settings) -> Recording:
    """Returns the virtual coils with which the `model` speaks the line."""
    chosen, audio = line.transcription, line.audio
    spoken, more = in_ipa([label for label in line.labels if label.tier == chosen.phone_tier], chosen.alphabet)
    phone_tier_names = {PHONES, chosen.phone_tier, *transcription.phone_tiers(line.labels)}
    others = [label for label in line.labels if label.tier not in phone_tier_names]
    if all(label.text == ipa.SILENCE for label in spoken) or spoken[-1].end > MAX_DURATION_S:
        raise ArtirigError(line.source, "it has no phone to speak, or lasts over an hour", "Give a line of speech")
    phones = [label for label in spoken if label.text != ipa.SILENCE]
    duration = max(max(label.end for label in phones) + TAIL_S, spoken[-1].end, audio.duration if audio else 0)
    times = np.arange(round(duration * RATE_HZ)) / RATE_HZ
    gains = loudness.jaw_gains(audio, phones, times) if audio and line.is_recorded else None
    values, model_notes = synthesis.synthesise_channels(model, spoken, times, settings.blend, settings.clarity, gains)
    coils = [
        Coil(channel, role, track, None, role, 1)
        for channel, (role, track) in enumerate(synthesis.channels_to_tracks(model, values).items(), 1)
    ]
    origin_note = Note("step", f"The coils are virtual, from a {model.kind} model: {model.origin}.")
    recording = Recording(
        Path(f"{line.name}.speech"),
        SYNTHESISED_FORMAT,
        RATE_HZ,
        times,
        tuple(coils),
        "mm",
        False,
        audio,
        (*others, *phones),
        model.palate,
    )
    return replace(
        recording,
        notes=(origin_note, *line.notes, *more, *model_notes),
        inputs=(*settings.files(), *line.files),
        transcription=Transcription(PHONES, "ipa", chosen.word_tier),
    )
