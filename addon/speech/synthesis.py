"""From phones or text to a recording of virtual coils, and from labelled recordings to a model."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...assets.speech_model import voice
from ...core.errors import ArtirigError, quoted
from ...core.phonetics import ipa, transcription
from ...core.phonetics.labels import PHONES, Label
from ...core.phonetics.transcription import Transcription
from ...core.progress import Progress, Work, finish
from ...core.recording import Audio, Coil, Note, Recording
from ...core.roles import ARTICULATORS, side
from ...core.speech_model import Model
from ...formats import companions, windows
from ...formats.annotation import cues, labels
from ...formats.audio import espeak, sound_file
from ...formats.outputs import replacing
from ...formats.stored import speech_model
from ...solvers.layout import session
from ...solvers.speech import fitting, synthesis
from ...solvers.speech.fitting import Utterance
from ..recording import phone_tiers
from ..recording.reading import as_recording, listed
from ..settings import Settings

RATE, TAIL_S, LONGEST_S, AROUND_SPEECH_S = 200, 0.25, 3600, 0.02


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


def utterance(recording: Recording, spoken: list[Label], channels: list[str], rate: float, margin: float) -> Utterance:
    """From `margin` seconds before its first phone to as long after its last."""
    speech = [each for each in spoken if each.text != ipa.SILENCE]
    times = np.arange(
        max(speech[0].start - margin, recording.times[0]), min(speech[-1].end + margin, recording.times[-1]), 1 / rate
    )
    absent = np.full((recording.frames, 3), np.nan)
    columns = [recording.tracks.get(name[:-2], absent)[:, "xyz".index(name[-1])] for name in channels]
    return Utterance(spoken, times, np.column_stack([np.interp(times, recording.times, column) for column in columns]))


def learning(
    sources: list[Recording | Path], settings: Settings, warnings: list[str]
) -> Work[tuple[Model, list[Path]]]:
    """The model, and the files that were read. One that cannot be used is left out with a warning."""
    recordings: list[Recording] = []
    errors = []
    for number, source in enumerate(sources):
        yield "Reading", number / len(sources)
        try:
            recording = session.thinned(as_recording(source, settings))
            if not any(each.start < recording.end for each in recording.phones):
                raise ArtirigError(recording.source, "it has no phone labels", "Put a TextGrid or .lab file beside it")
            recordings.append(session.seated(recording, session.Sitting.of(recordings[0])) if recordings else recording)
        except ArtirigError as error:
            errors.append(error)
    if not recordings:
        raise errors[0] if errors else ArtirigError("fit-speech", "there is no recording", "Name at least one")
    # A short sentence may fit several alphabets, so the whole corpus decides.
    alphabet = settings.alphabet or ipa.likeliest_alphabet(p.text for r in recordings for p in r.phones_as_written)
    spoken = [in_ipa([each for each in r.labels if each.tier == r.phone_tier], alphabet) for r in recordings]
    warnings += [f"Left out: {error}" for error in errors] + list(
        dict.fromkeys(n.text for _, notes in spoken for n in notes)
    )
    roles = [role for role in ARTICULATORS if sum(role in each.tracks for each in recordings) > len(recordings) / 2]
    rest = {
        role: np.nanmean(np.concatenate([r.tracks[role] for r in recordings if role in r.tracks]), 0) for role in roles
    }
    channels = [f"{role}_{axis}" for role in roles for axis in ("xyz" if side(role) else "xz")]
    if not channels:
        raise ArtirigError(recordings[0].source, "none of its coils is on an articulator", "Name them with --coils")
    parts = [
        utterance(r, own, channels, fitting.RATE, AROUND_SPEECH_S)
        for r, (own, _) in zip(recordings, spoken, strict=True)
    ]
    model = yield from fitting.fitting(parts, channels, rest, settings.kind or "timed", settings.visemes)
    origin = f"fitted to {len(parts)} recordings with labels in {alphabet.upper()}"
    return replace(model, palate=recordings[0].palate, origin=origin), [
        file for each in recordings for file in each.files
    ]


def saving_model(path: Path, sources: list[Recording | Path], settings: Settings) -> Work[dict[str, Any]]:
    warnings: list[str] = []
    model, inputs = yield from learning(sources, settings, warnings)
    with replacing(path, inputs) as scratch:
        speech_model.write(scratch, model)
    return {"kind": model.kind, "origin": model.origin, "units": len(model.units), "warnings": warnings}


def fit_speech(
    recordings: Iterable[Recording | Path | str],
    path: Path | str,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Learns a model from one speaker's labelled recordings (or folders of them) and writes it, for `Settings.model`.
    Returns its `kind`, `origin`, number of `units`, and `warnings`."""
    return dict(finish(saving_model(Path(path), listed(recordings), settings or Settings()), progress))
