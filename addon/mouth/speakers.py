"""Finding the speaker for a recording: fitted to it, or from a file that holds one fitted to many."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...assets.anatomy.template import template
from ...core.errors import ArtirigError
from ...core.progress import Progress, Work, finish
from ...core.recording import Array, Note, Recording
from ...formats.outputs import replacing
from ...solvers.anatomy import palate, scanned_palate
from ...solvers.anatomy.fit import fit
from ...solvers.anatomy.speaker import Speaker
from ...solvers.anatomy.tongue import Flesh
from ...solvers.anatomy.tracks import usable_tracks
from ...solvers.fem import elasticity
from ...solvers.layout import session
from ...solvers.preprocess.cleaning import from_zero
from ..recording import presets
from ..recording.reading import as_recording, listed
from ..settings import Settings
from . import scans, speaker_file
from .simulation import solid_of
from .speaker_file import Saved

MOST_RECORDINGS = 200
STRANGER_MM = 25  # from a coil's place at the bind pose to its median in another recording


def finding(recording: Recording, settings: Settings) -> Work[tuple[Speaker, dict[str, Array]]]:
    """The speaker, and the weights of its tongue's anchors."""
    if recording.is_standard and (settings.speaker or settings.has_scans):
        raise ArtirigError(
            "--alignment", "the standard tongue is the template's", "Leave out the speaker's own anatomy"
        )
    if settings.speaker:
        return _from_file(Path(settings.speaker), recording, settings)
    usable_tracks(recording)  # refuses before the long work
    own = yield from scans.own_anatomy(settings)
    yield "Fitting", 0.0
    speaker = fit(template(), recording, settings.bind, settings.registered, own, scans.nudge(settings, "nudge"))
    return speaker, Flesh.of(speaker.anatomy).anchors


def _from_file(path: Path, recording: Recording, settings: Settings) -> tuple[Speaker, dict[str, Array]]:
    saved, tracks = speaker_file.read(path), usable_tracks(recording)
    speaker = saved.speaker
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
    assert speaker.solid
    key = elasticity.fingerprint(speaker.solid, saved.poisson, len(saved.stiffness))
    elasticity.remember(key, _modes(saved))  # the file's, though this process may have them to more digits
    return replace(speaker, anatomy=scanned_palate.hiding_scan(anatomy), notes=(*notes, *speaker.notes)), saved.anchors


@lru_cache(1)  # the same object each time, so that what is worked out from it is kept too
def _modes(saved: Saved) -> elasticity.Modes:
    return elasticity.Modes(saved.shapes, saved.stiffness)


def saving(
    path: Path, recording: Recording, speaker: Speaker, anchors: dict[str, Array], settings: Settings
) -> Work[None]:
    if recording.is_standard:
        raise ArtirigError("--alignment", "the standard tongue is no speaker's", "Leave it out")
    with replacing(path, [*recording.files, *settings.files()]) as scratch:
        solid = solid_of(speaker)
        count = min(settings.mode_count, len(solid.nodes))
        modes = yield from elasticity.finding_modes(solid, settings.poisson, count)
        parts = (
            session.Sitting.of(recording),
            anchors,
            settings.poisson,
            modes.shapes,
            modes.stiffness,
            settings.stored(),
        )
        speaker_file.write(scratch, Saved(replace(speaker, solid=solid), *parts))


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
        speaker, anchors = yield from finding(whole, used)
        warnings.extend(
            [f"Left out: {error}" for error in errors] + [n.text for n in speaker.notes if n.kind == "warning"]
        )
        yield from saving(Path(path), whole, speaker, anchors, used)

    finish(steps(), progress)
    return warnings
