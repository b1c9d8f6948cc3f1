"""Learning a speech model from one speaker's labelled recordings."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import ArtirigError
from ...core.phonetics import ipa
from ...core.phonetics.labels import Label
from ...core.progress import Progress, Work, finish
from ...core.recording import Recording
from ...core.roles import ARTICULATORS, side
from ...core.speech_model import ArticulationModel
from ...formats.outputs import replacing
from ...formats.stored import speech_model
from ...solvers.layout import session
from ...solvers.speech import fitting
from ...solvers.speech.fitting import Utterance
from ..recording.reading import as_recording, expand_sources
from ..settings import Settings
from .synthesis import in_ipa

SPEECH_MARGIN_S = 0.02


def utterance(recording: Recording, spoken: list[Label], channels: list[str], rate: float, margin: float) -> Utterance:
    """Resamples the `channels`, such as `jaw_z`, from `margin` seconds before the first phone to as long after the
    last.
    """
    speech = [phone for phone in spoken if phone.text != ipa.SILENCE]
    times = np.arange(
        max(speech[0].start - margin, recording.times[0]), min(speech[-1].end + margin, recording.times[-1]), 1 / rate
    )
    absent = np.full((recording.frames, 3), np.nan)
    columns = [recording.tracks.get(name[:-2], absent)[:, "xyz".index(name[-1])] for name in channels]
    return Utterance(spoken, times, np.column_stack([np.interp(times, recording.times, column) for column in columns]))


def learning(
    sources: list[Recording | Path], settings: Settings, warnings: list[str]
) -> Work[tuple[ArticulationModel, list[Path]]]:
    """Returns the model and the files that were read. A recording that cannot be used is left out, with a warning."""
    recordings: list[Recording] = []
    errors = []
    for number, source in enumerate(sources):
        yield "Reading", number / len(sources)
        try:
            recording = session.downsample_for_fitting(as_recording(source, settings))
            if not any(phone.start < recording.end for phone in recording.phones):
                raise ArtirigError(recording.source, "it has no phone labels", "Put a TextGrid or .lab file beside it")
            recordings.append(
                session.align_to_session(recording, session.RecordingSession.of(recordings[0]))
                if recordings
                else recording
            )
        except ArtirigError as error:
            errors.append(error)
    if not recordings:
        raise errors[0] if errors else ArtirigError("fit-speech", "there is no recording", "Name at least one")
    # A short sentence may fit several alphabets, so the whole corpus decides.
    alphabet = settings.alphabet or ipa.likeliest_alphabet(p.text for r in recordings for p in r.phones_as_written)
    spoken = [in_ipa([label for label in r.labels if label.tier == r.phone_tier], alphabet) for r in recordings]
    warnings += [f"Left out: {error}" for error in errors] + list(
        dict.fromkeys(n.text for _, notes in spoken for n in notes)
    )
    roles = [role for role in ARTICULATORS if sum(role in r.tracks for r in recordings) > len(recordings) / 2]
    rest = {
        role: np.nanmean(np.concatenate([r.tracks[role] for r in recordings if role in r.tracks]), 0) for role in roles
    }
    channels = [f"{role}_{axis}" for role in roles for axis in ("xyz" if side(role) else "xz")]
    if not channels:
        raise ArtirigError(recordings[0].source, "none of its coils is on an articulator", "Name them with --coils")
    utterances = [
        utterance(r, phones, channels, fitting.SAMPLE_RATE_HZ, SPEECH_MARGIN_S)
        for r, (phones, _) in zip(recordings, spoken, strict=True)
    ]
    model = yield from fitting.fitting_model(utterances, channels, rest, settings.kind or "timed", settings.visemes)
    origin = f"fitted to {len(utterances)} recordings with labels in {alphabet.upper()}"
    return replace(model, palate=recordings[0].palate, origin=origin), [file for r in recordings for file in r.files]


def saving_model(path: Path, sources: list[Recording | Path], settings: Settings) -> Work[dict[str, Any]]:
    """Does the work of `fit_speech` in steps."""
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
    return dict(finish(saving_model(Path(path), expand_sources(recordings), settings or Settings()), progress))
