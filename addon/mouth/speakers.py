"""Finding the speaker for a recording: fitted to it, or from a file that holds one fitted to many."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...assets.anatomy.template import template
from ...core.errors import ArtirigError
from ...core.progress import Progress, Work, finish
from ...core.recording import Array, Note, Recording
from ...formats.files import stamp
from ...formats.outputs import replacing
from ...solvers.anatomy import palate, scanned_palate
from ...solvers.anatomy.fit import fit
from ...solvers.anatomy.speaker import Speaker
from ...solvers.anatomy.tongue import Flesh
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.fem.modal_model import ModalModel
from ...solvers.layout import session
from ...solvers.preprocess.cleaning import from_zero
from ..recording import presets
from ..recording.reading import as_recording, listed
from ..settings import Settings
from . import scans, speaker_file
from .simulation import modelling
from .speaker_file import SavedSpeaker

MOST_RECORDINGS = 200
STRANGER_MM = 25  # from a coil's place at the bind pose to its median in another recording


@dataclass(frozen=True, eq=False)
class FittedSpeaker:
    """A speaker with the weights of its tongue's `anchors` and, once it has been solved, its tongue's modal model."""

    speaker: Speaker
    anchors: dict[str, Array]
    model: ModalModel | None = None


@dataclass(eq=False)
class Carryover:
    """What one recording hands on to the next in a batch: the speaker file as it was read, and the last modal model."""

    model: ModalModel | None = None
    _file: tuple[object, SavedSpeaker] | None = None

    def speaker_file(self, path: Path) -> SavedSpeaker:
        if self._file is None or self._file[0] != (path, stamp(path)):
            self._file = (path, stamp(path)), speaker_file.read(path)
            self.model = self._file[1].model
        return self._file[1]


def fitting(recording: Recording, settings: Settings, carryover: Carryover | None = None) -> Work[FittedSpeaker]:
    """Fitted to the recording and any scans, or else taken from the speaker file that the settings name."""
    carryover = carryover or Carryover()
    if recording.is_standard and (settings.speaker or settings.has_scans):
        raise ArtirigError(
            "--alignment", "the standard tongue is the template's", "Leave out the speaker's own anatomy"
        )
    if settings.speaker:
        saved = carryover.speaker_file(Path(settings.speaker))
        return FittedSpeaker(_adapted(saved.speaker, recording, settings), saved.anchors, carryover.model)
    usable_tracks(recording)  # refuses before the long work
    own = yield from scans.own_anatomy(settings)
    yield "Fitting", 0.0
    speaker = fit(template(), recording, settings.bind, settings.registered, own, scans.nudge(settings, "nudge"))
    return FittedSpeaker(speaker, Flesh.of(speaker.anatomy).anchors, carryover.model)


def _adapted(speaker: Speaker, recording: Recording, settings: Settings) -> Speaker:
    """A saved speaker, with its palate raised where this recording's tongue needs that. Refuses a stranger."""
    path, tracks = Path(settings.speaker or ""), usable_tracks(recording)
    if missing := sorted(speaker.coils - tracks.keys()):
        cause = f"it lacks {', '.join(missing)}, which the speaker in {path.name} is attached to"
        raise ArtirigError(recording.source, cause, "Name the coils with --coils, or bake it without --speaker")
    for role in speaker.tongue_coils:
        if (apart := np.linalg.norm(np.median(tracks[role], 0) - speaker.handles[role].rest)) > STRANGER_MM:
            cause = f"its {role} is {apart:.0f} mm from that of the speaker in {path.name}"
            raise ArtirigError(recording.source, cause, "Use the speaker file of this sitting")
    notes = [Note("step", f"The speaker is from {path.name}.")]
    if settings.has_scans or settings.bind is not None:
        notes.append(Note("warning", "The speaker file holds anatomy and bind pose, so those settings were not used."))
    anatomy, raised = palate.cleared(speaker.anatomy, tracks)
    if raised > palate.WORTH_A_WORD_MM:
        notes.append(palate.refitted("speaker's palate", raised))
    return replace(speaker, anatomy=scanned_palate.hiding_scan(anatomy), notes=(*notes, *speaker.notes))


def saving(path: Path, recording: Recording, fitted: FittedSpeaker, settings: Settings) -> Work[None]:
    if recording.is_standard:
        raise ArtirigError("--alignment", "the standard tongue is no speaker's", "Leave it out")
    with replacing(path, [*recording.files, *settings.files()]) as scratch:
        model = yield from modelling(fitted.speaker, settings, fitted.model, is_capped=True)
        saved = SavedSpeaker(fitted.speaker, session.Sitting.of(recording), fitted.anchors, model, settings.stored())
        speaker_file.write(scratch, saved)


def save_speaker(
    path: Path | str,
    recordings: Iterable[Recording | Path | str],
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> list[str]:
    """Fits one speaker to all the recordings (or folders of them), writes it for `Settings.speaker`, and returns the
    warnings. Of several, those that cannot be read are left out."""
    settings, warnings = settings or Settings(), []
    sources = listed(recordings)
    if not sources:
        raise ArtirigError(path, "there is no recording to fit a speaker to", "Name at least one")

    def steps() -> Work[None]:
        parts, errors = [], []
        for number, source in enumerate(chosen := sources[:: -(-len(sources) // MOST_RECORDINGS)]):
            yield "Reading", number / len(chosen)
            try:
                usable_tracks(recording := from_zero(as_recording(source, settings)))
                parts.append(session.thinned(recording))
            except ArtirigError as error:
                errors.append(error)
        if not parts:
            raise errors[0]
        # The recording with the most coils says which there are.
        whole = session.joined(sorted(parts, key=lambda part: -len(part.coils)))
        whole = replace(whole, inputs=tuple(file for part in parts for file in part.files))
        used = presets.applied(settings)
        fitted = yield from fitting(whole, used)
        warnings.extend(
            [f"Left out: {error}" for error in errors] + [n.text for n in fitted.speaker.notes if n.kind == "warning"]
        )
        yield from saving(Path(path), whole, fitted, used)

    finish(steps(), progress)
    return warnings
