"""Finding the speaker for a recording: fitted to it, or from a file that holds one fitted to many."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import ArtirigError
from ...core.progress import Progress, Work, finish
from ...core.recording import Array, Note, Recording
from ...formats.files import modification_stamp
from ...formats.outputs import replacing
from ...solvers.anatomy import palate, scanned_palate
from ...solvers.anatomy.speaker import Speaker
from ...solvers.anatomy.tongue import TongueShape
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.layout import session
from ...solvers.preprocess.cleaning import start_at_zero
from ..recording import presets
from ..recording.reading import as_recording, expand_sources
from ..settings import Settings
from . import speaker_file
from .speaker_file import SavedSpeaker

if TYPE_CHECKING:
    from ...solvers.anatomy.scanned_anatomy import ScannedAnatomy
    from ...solvers.fem.modal_model import ModalModel

MAX_RECORDINGS = 200
MAX_COIL_OFFSET_MM = 25  # from a coil's place at the bind pose to its median in another recording


@dataclass(frozen=True, eq=False)
class FittedSpeaker:
    """A speaker with the weights of its tongue's `anchors` and, once it has been solved, its tongue's modal model.

    `packed` is the first two as a mouth stores them, if that is at hand.
    """

    speaker: Speaker
    anchors: dict[str, Array]
    model: "ModalModel | None" = None
    packed: bytes | None = None


@dataclass
class KeptMouth:
    """The mouth that a batch's last bake left in the open file. The speaker's next recording only keys it anew."""

    origin: object  # the settings, and the speaker file's modification stamp
    parts: str = ""  # the fingerprint of its `Parts`, once it is built


@dataclass(eq=False)
class Carryover:
    """What one fit hands on to the next with the same settings, as in a batch: the last modal model, the registered
    scans, the built mouth, and the speaker file as it was read."""

    model: "ModalModel | None" = None
    scanned: "ScannedAnatomy | None" = None
    kept: KeptMouth | None = None
    _file: tuple[object, SavedSpeaker] | None = None

    def speaker_file(self, path: Path) -> SavedSpeaker:
        """Returns the file's contents, and reads it again only if it has changed."""
        if self._file is None or self._file[0] != (path, modification_stamp(path)):
            self._file = (path, modification_stamp(path)), speaker_file.read(path)
            self.model = self._file[1].model
        return self._file[1]


def fitting(recording: Recording, settings: Settings, carryover: Carryover | None = None) -> Work[FittedSpeaker]:
    """Fits a speaker to the recording and any scans, or else takes it from the speaker file that the settings name."""
    carryover = carryover or Carryover()
    if recording.is_standard and (settings.speaker or settings.has_scans):
        raise ArtirigError(
            "--alignment", "the standard tongue is the template's", "Leave out the speaker's own anatomy"
        )
    if settings.speaker:
        saved = carryover.speaker_file(Path(settings.speaker))
        return FittedSpeaker(_adapt_to_recording(saved.speaker, recording, settings), saved.anchors, carryover.model)
    from ...assets.anatomy.template import template
    from ...solvers.anatomy.fit import fit_template

    usable_tracks(recording)  # refuses before the long work
    scanned = nudge = None
    if settings.has_scans or settings.point_pairs or settings.nudge:
        from . import scans  # here, since it is slow to import and most mouths have no scans

        scanned = carryover.scanned = carryover.scanned or (yield from scans.loading_anatomy(settings))
        nudge = scans.nudge_matrix(settings, "nudge")
    yield "Fitting", 0.0
    speaker = fit_template(template(), recording, settings.bind, settings.registered, scanned, nudge)
    return FittedSpeaker(speaker, TongueShape.from_anatomy(speaker.anatomy).anchors, carryover.model)


def _adapt_to_recording(speaker: Speaker, recording: Recording, settings: Settings) -> Speaker:
    """Raises a saved speaker's palate where this recording's tongue needs that. Refuses a recording of someone else."""
    path, tracks = Path(settings.speaker or ""), usable_tracks(recording)
    if missing := sorted(speaker.coil_roles - tracks.keys()):
        cause = f"it lacks {', '.join(missing)}, which the speaker in {path.name} is attached to"
        raise ArtirigError(recording.source, cause, "Name the coils with --coils, or bake it without --speaker")
    for role in speaker.tongue_coils:
        if (offset := np.linalg.norm(np.median(tracks[role], 0) - speaker.handles[role].rest)) > MAX_COIL_OFFSET_MM:
            cause = f"its {role} is {offset:.0f} mm from that of the speaker in {path.name}"
            raise ArtirigError(recording.source, cause, "Use the speaker file of this sitting")
    notes = [Note("step", f"The speaker is from {path.name}.")]
    if settings.has_scans or settings.bind is not None:
        notes.append(Note("warning", "The speaker file holds anatomy and bind pose, so those settings were not used."))
    anatomy, raised = palate.raise_above_coils(speaker.anatomy, tracks)
    if raised > palate.MIN_REPORTED_RAISE_MM:
        notes.append(palate.raised_warning("speaker's palate", raised))
    return replace(speaker, anatomy=scanned_palate.hide_scan_behind_palate(anatomy), notes=(*notes, *speaker.notes))


def saving_speaker_file(path: Path, recording: Recording, fitted: FittedSpeaker, settings: Settings) -> Work[None]:
    """Writes a speaker file, after solving the tongue's modes if that is still to do."""
    from .simulation import solving_modal_model

    if recording.is_standard:
        raise ArtirigError("--alignment", "the standard tongue is no speaker's", "Leave it out")
    with replacing(path, [*recording.files, *settings.files()]) as scratch:
        model = yield from solving_modal_model(fitted.speaker, settings, fitted.model, is_capped=True)
        saved = SavedSpeaker(
            fitted.speaker, session.RecordingSession.of(recording), fitted.anchors, model, settings.stored()
        )
        speaker_file.write(scratch, saved)


def save_speaker(
    path: Path | str,
    recordings: Iterable[Recording | Path | str],
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> list[str]:
    """Fits one speaker to all the recordings (or folders of them) and writes it, for `Settings.speaker`.

    Returns the warnings. Of several recordings, those that cannot be read are left out.
    """
    settings, warnings = settings or Settings(), []
    sources = expand_sources(recordings)
    if not sources:
        raise ArtirigError(path, "there is no recording to fit a speaker to", "Name at least one")

    def steps() -> Work[None]:
        parts, errors = [], []
        for number, source in enumerate(chosen := sources[:: -(-len(sources) // MAX_RECORDINGS)]):
            yield "Reading", number / len(chosen)
            try:
                usable_tracks(recording := start_at_zero(as_recording(source, settings)))
                parts.append(session.downsample_for_fitting(recording))
            except ArtirigError as error:
                errors.append(error)
        if not parts:
            raise errors[0]
        # The recording with the most coils says which there are.
        pooled = session.concatenate_recordings(sorted(parts, key=lambda part: -len(part.coils)))
        pooled = replace(pooled, inputs=tuple(file for part in parts for file in part.files))
        with_preset = presets.apply_preset(settings)
        fitted = yield from fitting(pooled, with_preset)
        warnings.extend(
            [f"Left out: {error}" for error in errors]
            + [note.text for note in fitted.speaker.notes if note.kind == "warning"]
        )
        yield from saving_speaker_file(Path(path), pooled, fitted, with_preset)

    finish(steps(), progress)
    return warnings
